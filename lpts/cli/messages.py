"""Standard error: the library's messages reworded for someone who types flags, and progress."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_REWORDINGS = {
    # The reader names both spellings: "day_first=True (--day-first)".
    r"\w+(?:=\w+)? \((--[a-z, -]+)\)": r"\1",
    r"\bmethod='dispersion'": "--fill dispersion",
    r"\b(method|solver)='(\w+)'": r"--\1 \2",
    r"\border=\((\d+), (\d+)\)": r"--order \1,\2",
    r"^(steps|level|alpha|train|origins|solver|scale|n) must\b": r"--\1 must",
    r"\b(with|without) exog\b": r"\1 --exog",
    r"\bChange train or steps\b": "Change --train or --steps",
    r"\bLower train, or raise origins\b": "Lower --train, or raise --origins",
    r"^y (has|is)\b": r"The series \1",
    r"\bbut y (has|is)\b": r"but the series \1",
    r"\bforecast each with --id\b": "use lpts forecast --id",
    r"\bFit\.save\b": "lpts fit --save",
    r", or pass start| or keep stationary=True|, or set PositiveLP\(.*share": "",
    r"\bconf_int\(\) gives\b": "The result has",
    r"\bLeave exog out\b": "Leave --exog out",
    r"\bUse bootstrap\(\)": "Use --method wlad, or bootstrap() in Python",
}


def reworded(message: str) -> str:
    """On one line, with flags in place of Python's arguments.

    >>> reworded("level must be below 1. Try solver='SCS'.")
    '--level must be below 1. Try --solver SCS.'
    """
    for pattern, replacement in _REWORDINGS.items():
        message = re.sub(pattern, replacement, message)
    return " ".join(message.splitlines())


def tell(kind: str, message: str) -> None:
    """Write one line to standard error."""
    if sys.stderr is not None:
        print(f"{kind}: {reworded(message)}", file=sys.stderr)


@contextmanager
def status(activity: str) -> Iterator[None]:
    """On a terminal, a line that says what the wait is for, and then disappears."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    line = f"{activity}..."
    print(line, end="\r", file=sys.stderr, flush=True)
    try:
        yield
    finally:
        print("\r" + " " * len(line), end="\r", file=sys.stderr, flush=True)
