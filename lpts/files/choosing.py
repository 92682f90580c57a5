"""Which column holds the values, and which tells series apart."""

import re

import pandas as pd

from lpts.errors import InputError, phrase, warn
from lpts.files.cells import sampled_cells
from lpts.files.column import Column
from lpts.files.numbers import is_quantity, plain_numbers
from lpts.files.options import listed, quoted, spelled
from lpts.files.times.finding import repeats_time


def has_units(column: Column) -> bool:
    """Whether a column of text is one of numbers with units, which count where no others are."""
    if column.kind != "text":
        return False
    cells = sampled_cells(column)
    return 2 * sum(map(is_quantity, cells)) > len(cells) and len(set(cells)) > 1


def value_column(free: list[Column], times: pd.Index | None) -> Column:
    """The only column of numbers, leaving aside row numbers, constants and the time again."""
    numeric = [column for column in free if column.kind == "number"]
    if all(map(_is_label, numeric)):
        numeric += filter(has_units, free)
    if not numeric:
        raise InputError("The file holds no numbers beside its dates; add a column of values.")
    candidates = [column for column in numeric if not _is_label(column)] or numeric
    if len(candidates) > 1 and times is not None:
        candidates = [c for c in candidates if not repeats_time(c, times)] or candidates
    if len(candidates) == 1:
        if others := [c for c in free if c not in numeric and has_units(c)]:
            warn(
                f"Column {_names(candidates)} is read, and not the numbers with units in "
                f"{_names(others)}; set {spelled('column')} to choose."
            )
        return candidates[0]
    advice = f"set {spelled('column')} to one"
    if len(free) == 2 and not any(column.headings for column in free):
        advice += f", or {spelled('decimal')} to ',' if that is the decimal mark"
    raise InputError(f"Several columns hold numbers: {_names(candidates)}; {advice}.")


def refuse_long_table(free: list[Column], values: Column | None, times: pd.Index) -> None:
    """Explain repeated times if a column tells several series apart."""
    labels = sorted(free, key=lambda column: column.kind == "number")
    if values is None and labels:
        values = labels.pop()
    # A row without a value may be a logger's event, which can share its time with a reading.
    if values is None or times[~values.is_empty].is_unique:
        return
    for column in labels:
        codes, names = column.distinct
        if 2 * len(names) <= len(times) and pd.MultiIndex.from_arrays([codes, times]).is_unique:
            name, use = quoted(column.name), phrase("forecast each with", "use lpts forecast")
            raise InputError(
                f"The file holds several series, named in column {name}; {use} --id {name}, "
                f"or combine them by date with {spelled('repeated')}."
            )


def _is_label(column: Column) -> bool:
    if len(column) < 3:
        return False
    if not column.varies:
        return True
    if not re.fullmatch(r"|#|id|n|no\.?|row|index|rownames|unnamed: 0", column.heading, re.I):
        return False
    numbers = plain_numbers(column) if column.number == 1 else None
    return numbers is not None and bool((numbers[1:] == numbers[:-1] + 1).all())


def _names(columns: list[Column]) -> str:
    return listed([column.name for column in columns])
