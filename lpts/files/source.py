"""From a path to bytes, and from any encoding to UTF-8."""

import codecs
import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from lpts.errors import InputError

FilePath = str | os.PathLike[str]

# A file of this size is read in 4 GB of memory.
MAX_BYTES = 500_000_000
MAX_CELLS = 50_000_000
PIECE = 1 << 20

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKED = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8-sig")
_CODE_PAGES = [f"cp{number}" for number in (*range(1250, 1259), 874, 932, 949, 950)] + ["gbk"]
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"BZh91AY": "compressed with bzip2",
    b"\xfd7zXZ": "compressed with xz",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    b"%PDF": "a PDF",
}


def read_bytes(path: FilePath) -> bytes:
    """The content of a file, or of standard input if `path` is "-"."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name or '-', not {type(path).__name__}.")
    try:
        if path == "-":
            return _read_limited(_standard_input())
        with open(os.path.expanduser(path), "rb") as file:
            check_size(os.fstat(file.fileno()).st_size)
            return _read_limited(file)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {os.fspath(path)!r}: {cause}. Check the path.") from None


@contextmanager
def reading_as(kind: str, extra: str = "") -> Iterator[None]:
    """Explain a library's absence or its failure. Each library has errors of its own."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except ImportError:
        raise InputError(f"Reading a {kind} needs the extra {extra}.") from None
    except Exception as error:
        problem = f"The file is not a readable {kind}: it is damaged or cut short"
        raise InputError(f"{problem}; save or download it again.") from error


def check_size(size: int = 0, cells: int = 0) -> None:
    if size > MAX_BYTES or cells > MAX_CELLS:
        problem = f"The file holds more than {MAX_BYTES // 10**6:,} MB or {MAX_CELLS:,} cells"
        raise InputError(f"{problem}; keep only the rows and columns that you need.")


def as_utf8(data: bytes) -> bytes:
    """Text in whichever encoding the bytes mark or suggest, with a line feed after each line."""
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"The file is {kind}; save the table as plain CSV or .xlsx.")
    encoding = _unicode_encoding(data)
    if encoding != "utf-8" or not data.isascii():
        try:
            data = _recoded(data, encoding, "strict")
        except UnicodeDecodeError:
            data = _recoded(data, _code_page(data) if encoding == "utf-8" else encoding, "replace")
    data = data.rstrip(b"\0\x1a")  # padding, and the end-of-file mark of DOS
    if b"\0" in data:
        raise InputError("The file is not text; save the table as CSV or .xlsx.")
    if re.match(rb"\s*<[!?a-z][^>]*[ >]\s*[<a-z]+[ =>]", data[:1000]):
        raise InputError("The file is HTML or XML; save the table as CSV or .xlsx.")
    data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data if data.endswith(b"\n") else data + b"\n"


def _recoded(data: bytes, encoding: str, errors: str) -> bytes:
    """In pieces, since one euro sign doubles the size of a Python string."""
    result, pieces = io.BytesIO(), (data[at : at + PIECE] for at in range(0, len(data), PIECE))
    for text in codecs.iterdecode(pieces, encoding, errors):
        result.write(text.replace("\ufeff", "").encode())
    return result.getvalue()


def _standard_input() -> BinaryIO:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("Nothing is piped to standard input; pipe a table in or name a file.")
    # Notebooks replace it with a text stream.
    return getattr(sys.stdin, "buffer", None) or io.BytesIO(sys.stdin.read(MAX_BYTES + 1).encode())


def _read_limited(stream: BinaryIO) -> bytes:
    """Read in pieces, since a pipe does not tell its size."""
    result = io.BytesIO()
    while piece := stream.read(PIECE):
        check_size(result.tell() + len(piece))
        result.write(piece)
    return result.getvalue()


def _unicode_encoding(data: bytes) -> str:
    for encoding in _MARKED:
        if data.startswith("\ufeff".encode(encoding.removesuffix("-sig"))):
            return encoding
    # In UTF-16 without a mark, every second byte of the digits and separators is zero.
    head = data[:4000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _code_page(data: bytes) -> str:
    # A few accents are too little to detect a code page by, and most often Western. Other
    # scripts show as whole words outside ASCII.
    head = data[:1_000_000]
    if not re.search(rb"[\x80-\xff]{3}", head):
        return "cp1252"
    from charset_normalizer import from_bytes

    sample = b"\n".join([line for line in head.splitlines() if not line.isascii()][:200])
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return "cp1252" if best is None else best.encoding
