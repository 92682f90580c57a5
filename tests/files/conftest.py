import pytest


@pytest.fixture
def saved(tmp_path):
    """A function that saves text or bytes as a file, and returns its path."""

    def save(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
