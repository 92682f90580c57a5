"""The library's messages, reworded for someone who types flags."""

import re
import sys

_REWORDINGS = {
    # The reader names both spellings: "day_first=True (--day-first)".
    r"\w+(?:=\w+)? \((--[a-z, -]+)\)": r"\1",
    r"\bmethod='dispersion'": "--fill dispersion",
    r"\b(method|solver)='(\w+)'": r"--\1 \2",
    r"\border=\((\d+), (\d+)\)": r"--order \1,\2",
    r"^(steps|level|alpha|train|solver|scale|n) must\b": r"--\1 must",
    r"^n_jobs must\b": "--jobs must",
    r"\b(with|without) exog\b": r"\1 --exog",
    r"\bChange train or steps\b": "Change --train or --steps",
    r"\bLower train, or raise origins\b": "Lower --train",
    r"^y (has|is)\b": r"The series \1",
    r"\bbut y (has|is)\b": r"but the series \1",
    r"\bFit\.save\b": "lpts fit --save",
    r", or pass start| or keep stationary=True|, or set PositiveLP\(.*share": "",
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
