"""Finding the columns that hold the time, by their names or else by their cells."""

import re
from itertools import chain

import numpy as np
import pandas as pd

from lpts.errors import InputError, warn
from lpts.files.column import Column
from lpts.files.numbers import is_missing, is_quantity, plain_numbers
from lpts.files.options import listed, quoted, spelled
from lpts.files.times.dates import are_short_dates, is_ordered, short_readings, ticks_per_second
from lpts.files.times.joining import is_packed, spelled_out
from lpts.files.times.parts import Parts, find_parts, spells
from lpts.files.times.words import DATE_NAME, END_NAME, TIME_NAME, YEARS, names_part
from lpts.utils.arrays import Array

# Fewer numbers than this are in order, or evenly spaced, by chance.
_MIN_EVIDENCE = 5
_DATE_IN_DIGITS = re.compile(r"\d{4}|\d\d\.\d{4}$|.*[eE]\+?\d")
_YEAR_IN_TEXT = re.compile(r"(?<!\d)(?:1[89]|20)\d\d")
_LIKE_A_TIME = re.compile(_YEAR_IN_TEXT.pattern + r"|\d[-/.:]\d|^\d\d?\W?[^\W\d]{3}|\w{3}\W\d\d?$")


def find_time(free: list[Column], chosen: Column | None, ids: list[Column], spare: int) -> Parts:
    """The columns that together give the time of a row; none if the rows are only in order.

    `spare` columns of numbers are left for the values.
    """
    numeric = [column for column in free if column.kind == "number"]
    first = chosen or _date_column([column for column in free if column.kind == "date"])
    for year in numeric if first is None else [first]:
        if year.kind == "number" and (names_part(year.heading, "year") or _holds_years(year)):
            parts = find_parts(year, "year", free, ids)
            if len(parts) > 1:
                return parts
    # A name is better evidence than the numbers are, and dates are better than steps.
    numeric = numeric if len(numeric) > spare else []
    tests = (_is_named_time, _holds_dates, _numbers_rows)
    found = chain(filter(_is_elapsed, free), (c for test in tests for c in numeric if test(c)))
    first = first or next(found, None)
    return {} if first is None else find_parts(first, "date", free, ids)


def report_unread_times(unused: list[Column]) -> None:
    """Name what may be the time of rows that are read in order: they may be newest first."""
    for column in unused:
        name = quoted(column.name)
        if column.kind == "number":
            if len(column) >= _MIN_EVIDENCE and _may_count_time(column):
                doubt = f"Column {name} may be the time, but the rows are read in the file's order"
                warn(f"{doubt}; if it is, set {spelled('date_column')} to it.")
            continue
        is_named = TIME_NAME.fullmatch(column.heading) is not None
        is_like = _is_like_a_time(column)
        problem = f"{column.cite(0)} is no known spelling of a date"
        if is_named and DATE_NAME.search(column.heading) and not is_missing(column[0]):
            advice = f"write dates as 2024-01-31, or rename the column {name} to read the rows"
            raise InputError(f"{problem}; {advice} in order.")
        years = [y[0] for y in map(_YEAR_IN_TEXT.search, column) if y] if is_like else []
        if len(set(years)) > 1 and years == sorted(years, reverse=True):
            raise InputError(f"{problem}, and the rows are newest first; write it as 2024-01-31.")
        if (is_named or is_like) and column.varies:
            warn(f"{problem}, so the rows are read in the file's order, as oldest first.")


def repeats_time(column: Column, times: pd.DatetimeIndex) -> bool:
    """Whether numbers beside the dates repeat the time, or a part of it such as the month."""
    numbers = plain_numbers(column)
    fields = ("year", "quarter", "month", "day", "day_of_year", "hour", "minute")
    is_part = numbers[0].is_integer() and any((numbers == getattr(times, f)).all() for f in fields)
    return is_part or _holds_dates(column)


def _is_like_a_time(column: Column) -> bool:
    """Whether most cells have the look of a date, or are labels with a digit that all differ."""
    cells = column.only(slice(100))
    like = sum(bool(_LIKE_A_TIME.search(cell)) or spells(cell, "month") for cell in cells)
    labels = {cell for cell in cells if re.search(r"\d", cell) and not is_quantity(cell)}
    return 2 * like > len(cells) or len(labels) == len(cells) >= _MIN_EVIDENCE


def _date_column(dated: list[Column]) -> Column | None:
    # A date that never changes is that of the download or the release.
    varying = [column for column in dated if column.varies]
    dated = [column for column in dated if column.heading.lower() == "date"] or varying or dated
    if len(dated) == 2 and _are_intervals(*dated):
        return min(dated, key=lambda column: bool(END_NAME.search(column.heading)))
    if any(any(map(str.__ne__, column, dated[0])) for column in dated[1:]):
        names = listed([column.name for column in dated])
        raise InputError(f"Several columns hold dates: {names}; set {spelled('date_column')}.")
    return next(iter(dated), None)


def _are_intervals(one: Column, other: Column) -> bool:
    """Whether one is named as the end, or most rows end where the next in time starts."""
    if bool(END_NAME.search(one.heading)) != bool(END_NAME.search(other.heading)):
        return True
    a, b = one.texts(), other.texts()
    return 2 * max(np.sum(a[1:] == b[:-1]), np.sum(b[1:] == a[:-1])) > len(a) > 2


def _is_named_time(column: Column) -> bool:
    if TIME_NAME.fullmatch(column.heading) is None:
        return False
    numbers = plain_numbers(column)
    # Steps start over with each series of a long table, but "time" may also be a duration.
    name, steps = column.heading.lower(), np.diff(numbers)
    counts = name.startswith("time") and 2 * np.sum(steps == 1) > len(steps)
    is_step = counts or (name in ("t", "step") and np.isfinite(numbers).all())
    is_date = DATE_NAME.search(name) or ticks_per_second(numbers)
    return bool(is_step or _is_strictly_ordered(numbers) or is_date)


def _holds_dates(column: Column) -> bool:
    """Whether the numbers are packed dates, years or Unix time, under whatever name."""
    # The first cell rules out most columns quickly.
    if not (_DATE_IN_DIGITS.match(column[0]) and (numbers := plain_numbers(column)).min() >= 1):
        return False
    is_long, is_first = len(np.unique(numbers)) >= _MIN_EVIDENCE, column.number == 1
    is_sorted = _is_strictly_ordered(numbers)
    if is_packed(column):
        return is_long or (is_first and is_sorted and len(column[0]) >= 8)
    if is_long and (is_first or is_sorted) and spelled_out(column) is not column:
        return True
    if are_short_dates(column):
        return is_first or any(map(is_ordered, short_readings(column).values()))
    if _are_years(numbers):
        is_placed = is_sorted or (is_first and pd.Index(numbers).is_unique)
        is_named = names_part(column.heading, "year")
        return is_named or (is_long and is_placed and _evenly_spaced(numbers))
    return is_long and ticks_per_second(numbers) is not None and _evenly_spaced(numbers, 1e-3)


def _holds_years(column: Column) -> bool:
    """Whether the numbers are years that each last for some rows."""
    if len(column[0]) != 4 or not _are_years(numbers := plain_numbers(column)):
        return False
    return bool(2 * np.sum(np.diff(numbers) == 0) > len(column) - 1 >= _MIN_EVIDENCE)


def _is_elapsed(column: Column) -> bool:
    """Whether durations are the time since a start: in order, or even steps that start over."""
    if column.stored.dtype.kind != "m" or len(ticks := pd.Index(column.stored).unique().asi8) < 3:
        return False
    return _is_strictly_ordered(ticks) and (len(ticks) == len(column) or _evenly_spaced(ticks))


def _numbers_rows(column: Column) -> bool:
    is_first = column.number == 1 and not column.headings and len(column) > 2
    return is_first and bool((np.diff(plain_numbers(column)) == 1).all())


def _may_count_time(column: Column) -> bool:
    if any(is_ordered(days) and days[0] > days[-1] for days in short_readings(column).values()):
        return True
    # The first rows rule out most columns, and are quick to read.
    if not is_ordered(plain_numbers(column.only(slice(100)))):
        return False
    numbers = plain_numbers(column)
    # If rising numbers are the time, the order is right and only the dates are lost.
    is_dated = _are_years(numbers) or ticks_per_second(numbers) is not None
    is_count = numbers[0] > numbers[-1] and (column.number == 1 or _evenly_spaced(numbers))
    return is_ordered(numbers) and column.varies and bool(is_dated or is_count)


def _are_years(numbers: Array) -> bool:
    return bool(YEARS[0] <= numbers.min() and numbers.max() <= YEARS[1])


def _is_strictly_ordered(numbers: Array) -> bool:
    steps = np.diff(numbers)
    return bool((steps > 0).all() or (steps < 0).all())


def _evenly_spaced(numbers: Array, tolerance: float = 0.04) -> bool:
    """Whether most steps are equal. The default allows for months of 30 and 31 days."""
    steps = np.diff(np.unique(numbers))
    usual = np.quantile(steps, 0.5, method="lower")
    return bool(np.mean(abs(steps - usual) <= tolerance * usual) > 0.5)
