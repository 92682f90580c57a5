"""Checking the files that a command will write, before it does the work."""

import os
import sys
from argparse import Namespace
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from lpts.errors import InputError
from lpts.plots import require_matplotlib

_PICTURES = ("png", "svg", "pdf")
_ARCHIVES = ("gz", "zip")
_SYNONYMS = {"ndjson": "jsonl", "pq": "parquet"}
_UNSUPPORTED = ("xlsx", "xls", "tar", "tgz", "bz2", "xz", "zst", *_ARCHIVES)


def check_targets(args: Namespace) -> None:
    if args.output == "-":
        args.output = None
    taken = {_identity(args.load): "the --load file", _identity(args.file): "the input file"}
    for flag, path in {"--output": args.output, "--save": args.save, "--plot": args.plot}.items():
        if path is None:
            continue
        if reason := _why_unwritable(path):
            raise InputError(f"Cannot write {flag} {path!r}: {reason}. Name another file.")
        if (identity := _identity(path)) is not None and identity in taken:
            raise InputError(f"{flag} would overwrite {taken[identity]}. Name another file.")
        taken[identity] = f"the {flag} file"
    _check_format(args)
    if args.plot is not None:
        if suffix(args.plot) not in _PICTURES:
            raise InputError(f"--plot needs a name that ends in .png, .svg or .pdf: {args.plot!r}.")
        require_matplotlib()


def suffix(path: str | None) -> str:
    return Path(path or "").suffix.lower().removeprefix(".")


def output_format(path: str | None) -> str:
    """The format that a name asks for, inside any gzip or zip.

    >>> output_format("out.NDJSON.gz"), output_format("out.zip")
    ('jsonl', '')
    """
    kind = suffix(Path(path or "").stem if suffix(path) in _ARCHIVES else path)
    return _SYNONYMS.get(kind, kind)


def _check_format(args: Namespace) -> None:
    kind = output_format(args.output)
    if kind in _UNSUPPORTED:
        raise InputError(
            f"--output writes CSV, JSON or Parquet, not .{kind}. Name a .csv, .json, .jsonl or "
            ".parquet, and add .gz or .zip to pack it."
        )
    if kind == "parquet" and args.json:
        raise InputError("--output names a Parquet file. Leave out --json, or name a .json.")
    if kind == "parquet" and find_spec("pyarrow") is None:
        raise InputError("Writing Parquet needs the extra lpts[parquet]; run pip install pyarrow.")


def _why_unwritable(path: str) -> str | None:
    if path in ("", "-"):
        return "it is no file name"
    given = os.path.expanduser(path)
    if os.path.isdir(given) or not os.path.basename(given):
        return "it is a folder"
    if os.path.exists(given):
        if not os.access(given, os.W_OK):
            return "it is read-only"
        if not os.path.isfile(given):
            return None  # A device or a pipe is written to, not replaced.
    folder = os.path.dirname(os.path.realpath(given))
    if not os.path.isdir(folder):
        return "its folder does not exist"
    return None if os.access(folder, os.W_OK | os.X_OK) else "its folder is read-only"


def _identity(path: str | None) -> tuple[int, int] | str | None:
    """Equal for all names of one file, links and a redirected stdin included."""
    if path is None:
        return None
    path = os.path.expanduser(path)
    if os.path.exists(path) and not os.path.isfile(path):
        return None
    with suppress(OSError, ValueError, AttributeError):
        status = os.fstat(sys.stdin.fileno()) if path == "-" else os.stat(path)
        return status.st_dev, status.st_ino
    return os.path.realpath(path)
