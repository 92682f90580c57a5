"""Which column holds the values, and which tells series apart."""

import re

import numpy as np
import pandas as pd

from lpts.errors import InputError, phrase, warn
from lpts.files.column import Column, combination_codes
from lpts.files.numbers import is_missing, is_number, is_quantity, plain_numbers
from lpts.files.options import listed, quoted, spelled
from lpts.files.times.finding import repeats_time


def has_units(column: Column) -> bool:
    """Whether a column holds durations or numbers with units. Plain numbers are preferred."""
    if column.kind != "text":
        return column.stored.dtype.kind == "m"
    return 2 * sum(map(is_quantity, cells := column.sample)) > len(cells) and len(set(cells)) > 1


def value_column(free: list[Column], times: pd.Index | None) -> Column:
    """The only column of numbers, apart from row numbers, constants and copies of the time."""
    numeric = [column for column in free if column.kind == "number"]
    is_headed = any(column.headings for column in free)
    labels = [column for column in numeric if _is_label(column, is_headed)]
    if labels == numeric:
        numeric += filter(has_units, free)
    if not numeric:
        raise InputError("The file holds no numbers beside its dates; add a column of values.")
    candidates = [column for column in numeric if column not in labels] or numeric
    if len(candidates) > 1 and isinstance(times, pd.DatetimeIndex):
        candidates = [c for c in candidates if not repeats_time(c, times)] or candidates
    if len(candidates) == 1:
        if others := [c for c in free if c not in numeric and has_units(c)]:
            read = f"Column {_names(candidates)} is read, and not the numbers with units"
            warn(f"{read} in {_names(others)}; set {spelled('column')} to choose.")
        return candidates[0]
    advice = f"set {spelled('column')} to one"
    if len(free) == 2 and not is_headed:
        advice += f", or {spelled('decimal')} to ',' if that is the decimal mark"
    raise InputError(f"Several columns hold numbers: {_names(candidates)}; {advice}.")


def holds_labels(column: Column) -> bool:
    """Whether most of a regressor's cells are words, and not numbers with a bad cell among them."""
    cells = [cell for cell in column.only(~column.is_empty).sample if not is_missing(cell)]
    count = sum(is_number(cell) or is_quantity(cell) for cell in cells)
    return 2 * count < len(cells) and column.kind not in ("date", "clock")


def refuse_long_table(
    free: list[Column], values: Column | None, ids: list[Column], times: pd.Index
) -> None:
    """Explain repeated times if further columns tell several series apart."""
    labels = sorted(free, key=lambda column: column.kind == "number")
    values = values or (labels.pop() if labels else None)
    if values is None or not (labels := [c for c in labels if c.varies]):
        return
    codes = combination_codes(ids, pd.factorize(times)[0])
    # A row without a value may be a logger's event, which can share its time with a reading.
    if pd.Index(codes[~values.is_empty]).is_unique:
        return

    def identify_rows(columns: list[Column]) -> bool:
        return bool(combination_codes(columns, codes).max() + 1 == len(times))

    labels = [column for column in labels if 2 * len(column.distinct[1]) <= len(times)]
    if not identify_rows(labels := next(([c] for c in labels if identify_rows([c])), labels)):
        return
    for column in labels[::-1]:
        if identify_rows(fewer := [other for other in labels if other is not column]):
            labels = fewer
    flags = " ".join(f"--id {quoted(column.name)}" for column in ids + labels)
    raise InputError(
        f"The file holds several series, told apart by {_names(ids + labels)}; "
        f"{phrase('forecast each with', 'use lpts forecast')} {flags}, or combine them by date "
        f"with {spelled('repeated')}. Name a column 'period' if it numbers the parts of a day."
    )


def _is_label(column: Column, is_headed: bool) -> bool:
    """Whether a column of numbers is constant, or only numbers the rows."""
    if len(column) < 3 or not column.varies:
        return len(column) >= 3
    is_named = re.fullmatch(r"|#|id|n|no\.?|row|index|rownames|unnamed: 0", column.heading, re.I)
    if not is_named or column.number > 1:
        return False
    # A pandas index has no name, and need not be consecutive after a filter or a sort.
    is_index = is_headed and not column.heading and all(map(str.isdigit, column.shapes))
    return is_index or bool((np.diff(plain_numbers(column)) == 1).all())


def _names(columns: list[Column]) -> str:
    return listed([column.name for column in columns])
