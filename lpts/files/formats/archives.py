"""The file inside gzip or zip."""

import gzip
import io
import re
import zipfile

from lpts.errors import InputError
from lpts.files.options import listed
from lpts.files.source import PIECE, check_size, reading_as

GZIP, ZIP = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06")
# A download may be packed again on its way, but an archive can also hold itself.
_MOST_LAYERS = 3
_NO_DATA = re.compile(r"/$|(^|/)\.(_|DS_Store)[^/]*$")  # folders, and the files that macOS adds
_UNPACK = "unpack it, and name the table inside."


def unpacked(data: bytes) -> bytes:
    """What the archive holds. A workbook, though a zip, and any other file stay as they are."""
    for _ in range(_MOST_LAYERS + 1):
        if not data or data.isspace():
            raise InputError("The file is empty; save or download it again.")
        if data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:257]:
            raise InputError(f"The file is a tar archive; {_UNPACK}")
        if not data.startswith((GZIP, *ZIP)):
            return data
        with reading_as("gzip" if data.startswith(GZIP) else "zip archive or .xlsx workbook"):
            inner = _from_gzip(data) if data.startswith(GZIP) else _from_zip(data)
        if inner is None:
            return data
        data = inner
    raise InputError(f"The file is an archive of archives; {_UNPACK}")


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
        files = [each for each in archive.infolist() if not _NO_DATA.search(each.filename)]
        if not files:
            return b""
        if len(files) > 1:
            names = listed([each.filename for each in files], 5)
            raise InputError(f"The zip archive holds several files: {names}; {_UNPACK}")
        if files[0].flag_bits & 1:
            raise InputError(f"The zip archive has a password; {_UNPACK}")
        check_size(files[0].file_size)
        try:
            with archive.open(files[0]) as file:
                return file.read(files[0].file_size + 1)
        except NotImplementedError:
            raise InputError(f"The zip archive has an unusual compression; {_UNPACK}") from None
