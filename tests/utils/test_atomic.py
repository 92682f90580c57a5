import os
import stat
import subprocess
import sys

import pytest

from lpts.errors import InputError
from lpts.utils.atomic import write_atomically

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


@pytest.mark.parametrize("content", ["α\n", "α\n".encode()])
def test_replaces_the_file_and_leaves_nothing_else(tmp_path, content):
    path = tmp_path / "out"
    path.write_text("older and longer")
    write_atomically(path, content)
    assert path.read_bytes() == "α\n".encode()
    assert list(tmp_path.iterdir()) == [path]


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "out"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(path, "new")
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


KILLED = """
import os, signal, sys
from lpts.utils.atomic import write_atomically
os.fsync = lambda descriptor: os.kill(os.getpid(), signal.SIGKILL)
write_atomically(sys.argv[1], "new")
"""


@pytest.mark.skipif(not hasattr(os, "O_TMPFILE"), reason="needs files without a name")
def test_a_killed_write_leaves_only_the_old_file(tmp_path):
    path = tmp_path / "out"
    path.write_text("old")
    assert subprocess.run([sys.executable, "-c", KILLED, path]).returncode < 0
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


def test_a_system_without_unnamed_files_is_written_to(tmp_path, monkeypatch):
    monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    write_atomically(tmp_path / "out", "new")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["new"]


@pytest.mark.parametrize("name", ["absent/out", "", "nul\0"])
def test_an_impossible_path_is_an_input_error(tmp_path, name):
    with pytest.raises(InputError, match="Cannot write"):
        write_atomically(tmp_path / name, "new")


@posix_only
def test_permissions_are_the_usual_ones_or_the_old_ones(tmp_path):
    usual, path = tmp_path / "usual", tmp_path / "out"
    usual.write_text("")
    write_atomically(path, "first")
    assert path.stat().st_mode == usual.stat().st_mode
    path.chmod(0o600)
    write_atomically(path, "second")
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


@posix_only
def test_links_and_pipes_are_written_through(tmp_path):
    link, pipe = tmp_path / "link", tmp_path / "pipe"
    link.symlink_to(tmp_path / "real")
    write_atomically(link, "new")
    assert link.is_symlink()
    assert (tmp_path / "real").read_text() == "new"

    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_atomically(pipe, "new")
        assert reader.read() == "new"
