"""Writing a file so that a reader sees the old content or the new, never a part."""

import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from lpts.errors import InputError

_OPEN_FILES = "/proc/self/fd"


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace the file at `path`, keeping its permissions. Text is written as UTF-8."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name, not {type(path).__name__}.")
    try:
        data = content.encode() if isinstance(content, str) else content
        target = Path(os.path.expanduser(path))
        if target.exists() and not target.is_file():
            # A pipe or a device such as /dev/null must be written to, not replaced.
            target.write_bytes(data)
        else:
            _replace(Path(os.path.realpath(target)), data)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"Cannot write {os.fspath(path)!r}: {cause}. Name a file in a folder you can write to."
        ) from None


def _replace(target: Path, data: bytes) -> None:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError("the file is read-only")
    # Beside the target, since a rename is atomic only within one file system. Unlike tempfile,
    # open() gives a new file the permissions that the umask asks for.
    temporary = target.with_name(f".lpts-{secrets.token_hex(8)}.tmp")
    unnamed = _unnamed_file(target.parent)
    path = temporary if unnamed is None else f"{_OPEN_FILES}/{unnamed}"
    try:
        with open(temporary if unnamed is None else unnamed, "xb") as file:
            if target.exists():
                shutil.copymode(target, path)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
            if unnamed is not None:
                # Only with a descriptor does Python ask for a link that follows the one in /proc.
                os.link(path, temporary, src_dir_fd=unnamed)
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def _unnamed_file(folder: Path) -> int | None:
    """A file that vanishes if the process is killed, where the system has those, as Linux does."""
    if hasattr(os, "O_TMPFILE") and os.path.isdir(_OPEN_FILES):
        with suppress(OSError):
            return os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
    return None
