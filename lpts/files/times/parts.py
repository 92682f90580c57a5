"""The columns that make a time finer, as a month does a year, or a slot's number does a date."""

import re

import numpy as np

from lpts.errors import warn
from lpts.files.column import Column, combination_codes
from lpts.files.numbers import plain_numbers
from lpts.files.options import quoted
from lpts.files.times import words
from lpts.files.times.spellings import read_season
from lpts.files.times.words import HOUR_WORD, folded, mentions_part, names_part
from lpts.utils.arrays import Indices

# The columns of a time by the part that each gives, from the coarsest to the finest.
Parts = dict[str, Column]

_FINER = {
    "year": ("month", "week", "day of year", "quarter", "half", "season"),
    "month": ("day",),
    **dict.fromkeys(("date", "day", "day of year"), ("clock", "hour", "slot")),
    "hour": ("minute", "slot"),
    "minute": ("second",),
}
_HOUR = r"\d\d?([:.h]\d\d|h|00)?"
_SPELLED_PARTS = {
    "half": "h[12]|s0[12]",
    "month": "|".join([*words.MONTHS, r"m\d\d"]),
    "quarter": r"[qt][1-4]|q0[1-5]|[1-4]\w{0,2}\.? ?(q|t|qtr|quart(er|al)|trim\w*)",
    "week": r"k?w ?\d\d?",
    "hour": rf"(({HOUR_WORD})\.? ?)?{_HOUR}\s*[-–]\s*{_HOUR}( uhr)?|({HOUR_WORD})\.? ?{_HOUR}",
}
# An unnamed column is taken for a part only if its largest number is one of these.
_LARGEST = {
    "quarter": [4], "month": range(5, 13), "week": [52, 53], "day of year": range(54, 367),
    "day": range(13, 32), "hour": range(12, 25), "minute": range(30, 60),
    "slot": [most for count in words.SLOTS_PER_DAY for most in (count - 1, count, count * 25 / 24)],
}  # fmt: skip


def find_parts(first: Column, part: str, columns: list[Column], ids: list[Column]) -> Parts:
    """The column `first`, which gives `part`, with the columns that make its time finer."""
    parts = {part: first}
    others = [column for column in columns if column is not first]
    others.sort(key=lambda column: bool(words.END_NAME.search(column.heading)))
    while part in _FINER and (found := _finer_parts(part, parts[part], others)):
        finer, column = found[0]
        # Beside times that do not repeat, a time of day is something else, such as a peak's time.
        is_sure = part != "date" and finer in ("month", "day", "hour")
        is_doubtful = finer in ("slot", "half", "season") or column.stored.dtype.kind == "m"
        known = [*parts.values(), *(ids if is_doubtful else [])]
        if not is_sure and combination_codes(known).max() + 1 == len(first):
            break
        is_known = part == "date" or names_part(first.heading, part)
        is_few = finer == "slot" and part != "hour" and len(column.distinct[1]) < 23
        is_named = not column.heading or mentions_part(column.heading) or _holds_part(column, finer)
        if is_few or (is_known and not is_named):
            name = quoted(column.name)
            warn(f"Column {name} is read as the {finer}; if it names series, use --id {name}.")
        parts[part := finer] = column
        others.remove(column)
    for column in others:
        if column[0] in words.ZONES and column.varies and set(column) <= set(words.ZONES):
            parts["zone"] = column
    return parts


def spells(cell: str, part: str) -> bool:
    """Whether a cell such as "Jan" or "Q1" says by itself which part of a time it is."""
    if part == "season":
        return read_season(cell) is not None
    pattern = _SPELLED_PARTS.get(part)
    return pattern is not None and re.fullmatch(pattern, folded(cell).rstrip(".")) is not None


def slot_numbers(column: Column) -> Indices | None:
    """The numbers in cells such as 7 or SP07; None unless they are a run, as those of slots are."""
    if not all(re.fullmatch(r"\D*1{1,4}(\.1)?", shape) for shape in column.shapes):
        return None
    numbers = column.texts(lambda cell: int(re.sub(r"^\D+|\.\d$", "", cell))).astype(np.intp)
    return numbers if 0 < np.ptp(numbers) < 1.5 * len(column.distinct[1]) else None


def _finer_parts(part: str, last: Column, others: list[Column]) -> list[tuple[str, Column]]:
    """The finer parts that names or cells identify, or else a counter in the next column."""
    others = [column for column in others if not words.ID_NAME.fullmatch(column.heading)]
    found = [(finer, c) for finer in _FINER[part] for c in others if _holds_part(c, finer)]
    if not any(names_part(c.heading, "day") for c in others):  # A week is then finer than a month.
        found.sort(key=lambda each: each[0] not in ("week", "day of year"))
    after = {c.number - last.number: c for c in others}
    if (found and found[0][0] != "slot") or 1 not in after:
        return found
    is_dated = part == "year" and 2 in after and _counts_through(after[2], "day")
    if is_dated and set(plain_numbers(after[1])) <= set(range(1, 13)):
        return [("month", after[1])]
    return [(finer, after[1]) for finer in _FINER[part] if _counts_through(after[1], finer)] + found


def _holds_part(column: Column, part: str) -> bool:
    if part == "clock" or column.kind in ("clock", "date"):
        return column.kind == part
    ends = [column[k] for k in (0, len(column) // 2, -1)]
    if sum(spells(cell, part) for cell in ends) > 1:
        return True
    if part == "day of year" and names_part(column.heading, "day"):
        return _counts_through(column, part)
    if part == "hour" and folded(column.heading).strip("<>") == "time":
        return len(max(ends, key=len)) > 2 and ends[1].isdigit()
    if part == "slot":
        is_named = mentions_part(column.heading, part) or names_part(column.heading, "hour")
        return is_named and slot_numbers(column) is not None
    if part == "season" or not names_part(column.heading, part) or spells(ends[1], "season"):
        return False
    if part == "hour":  # Hours that count to 25 or to 48 are slots.
        return "25" not in column.distinct[1] or slot_numbers(column) is None
    # "Min" and "mm" are also a temperature and a rainfall.
    return part not in ("minute", "second") or all(map(str.isdigit, column.shapes))


def _counts_through(column: Column, part: str) -> bool:
    """Whether the numbers run through the values of a part, whatever their name."""
    if part not in _LARGEST or not all(map(str.isdigit, column.shapes)):
        return False
    steps = np.diff(numbers := plain_numbers(column))
    _, counts = np.unique(steps[steps != 0], return_counts=True)
    return numbers.max() in _LARGEST[part] and 2 * counts.max(initial=0) >= counts.sum() > 0
