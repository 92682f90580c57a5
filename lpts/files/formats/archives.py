"""The file inside gzip or zip."""

import gzip
import io
import zipfile
from pathlib import PurePosixPath

from lpts.errors import InputError
from lpts.files.options import listed
from lpts.files.source import PIECE, check_size

GZIP, ZIP = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06")
# A download may be packed again on its way, but an archive can also hold itself.
_MOST_LAYERS = 3


def unpacked(data: bytes) -> bytes:
    """What the archive holds. A workbook, though a zip, and any other file stay as they are."""
    for _ in range(_MOST_LAYERS + 1):
        if data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:257]:
            raise InputError("The file is a tar archive; unpack it, and name the table inside.")
        if not data.startswith((GZIP, *ZIP)):
            return data
        kind = "gzip" if data.startswith(GZIP) else "zip archive or .xlsx workbook"
        try:
            inner = _from_gzip(data) if kind == "gzip" else _from_zip(data)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # each decompressor has its own
            raise InputError(
                f"The file is not a readable {kind}: it is damaged or cut short; "
                "save or download it again."
            ) from error
        if inner is None:
            return data
        if not inner or inner.isspace():
            raise InputError("The file in the archive is empty; save or download it again.")
        data = inner
    raise InputError("The file is an archive of archives; unpack it, and name the table inside.")


def _from_gzip(data: bytes) -> bytes:
    # The size in the trailer wraps at 4 GB and is only the last member's, so count first.
    with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
        while file.read(PIECE):
            check_size(file.tell())
        size = file.tell()
        file.rewind()
        return file.read(size)


def _from_zip(data: bytes) -> bytes | None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            return None
        files = [each for each in archive.infolist() if not (each.is_dir() or _is_hidden(each))]
        if not files:
            raise InputError("The zip archive is empty; save or download it again.")
        if len(files) > 1:
            names = listed([each.filename for each in files], 5)
            raise InputError(
                f"The zip archive holds several files: {names}; unpack it, and name one."
            )
        if files[0].flag_bits & 1:
            raise InputError(
                "The zip archive has a password; unpack it, and name the table inside."
            )
        check_size(files[0].file_size)
        try:
            with archive.open(files[0]) as file:
                return file.read(files[0].file_size + 1)
        except NotImplementedError:
            raise InputError(
                "The zip archive has an unusual compression; unpack it, and name the table inside."
            ) from None


def _is_hidden(member: zipfile.ZipInfo) -> bool:
    """Whether it is one of the files that macOS adds."""
    return PurePosixPath(member.filename).name.startswith(("._", ".DS_Store"))
