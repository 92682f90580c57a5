"""From cells to numbers, in the ways that people and spreadsheets write them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from math import isnan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lpts.errors import InputError, warn
from lpts.files.column import Column
from lpts.files.options import quoted, spelled
from lpts.files.units import factors, split_suffix
from lpts.utils.arrays import Array, Mask, row_blocks

_MISSING = re.compile(
    r"|[-–—.?*…:]+|: [a-z]{1,2}|#?n[./]?a\.?|n\.?d\.?|-?nan|nat|<na>|null|none|missing|\\n", re.I
)
_DECORATION = re.compile(r"[$€£¥₹%]")
_NEGATIVE = re.compile(r"\((.*)\)|(.*\d)-")
# Digits are grouped in threes, or in India in twos before the last three.
_WHOLE_PART = {
    ".": r"\d+|[1-9]\d{0,2}(?:[, '’]\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3}",
    ",": r"\d+|[1-9]\d{0,2}(?:[. '’]\d{3})+",
}
_WITH_MARK = {
    mark: re.compile(rf"[+-]? ?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?")
    for mark, whole in _WHOLE_PART.items()
}
_TO_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
_UNGROUPED = {mark: re.compile(rf"[+-]?1+(?:[{mark}]1+)?(?:[eE][+-]?1+)?") for mark in ".,"}
_INFINITY = re.compile(r"[+-]?(inf|infinity|∞)", re.I)
_NORMALIZE = partial(unicodedata.normalize, "NFKC")
_CACHED_CELLS = 30_000


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell.strip()) is not None


def is_number(cell: str) -> bool:
    text = _undecorated(cell)
    return any(pattern.fullmatch(text) for pattern in (*_WITH_MARK.values(), _INFINITY))


def is_quantity(cell: str) -> bool:
    """Whether a cell is a number with a unit, a scale or a flag."""
    number = split_suffix(cell)[0]
    return number != cell.strip() and not is_number(cell) and is_number(number)


def as_cell(number: str, decimal: str | None) -> str:
    """A number from JSON or a workbook, as a cell whose decimal mark is unambiguous."""
    # A fourth decimal keeps 1.234 from being taken for a thousand.
    padded = number + "0" if number[-4:-3] == "." and number[-3:].isdecimal() else number
    return padded.replace(".", decimal or ".")


def shown_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that these cells can only be read with, if any."""
    texts = np.array([_undecorated(cell) for cell in cells], dtype=object)
    return _evident_mark(texts, *(~np.isnan([_value(t, mark) for t in texts]) for mark in ".,"))


def parse_numbers(
    column: Column, decimal: str | None, separator: str | None, likely: str | None
) -> Array:
    """The values of a column. A cell that is no number is a gap, and is reported.

    The `likely` decimal mark, which the rest of the file shows, counts if the column shows none.
    """
    if column.stored.dtype.kind == "m":
        warn(f"The durations in column {quoted(column.name)} are read in seconds.")
        return np.asarray(column.stored / np.timedelta64(1, "s"))
    if (values := _quick_numbers(column, decimal, separator)) is None:
        values = _written_numbers(column, decimal, separator, likely)
    if (infinite := np.isinf(values)).any():
        problem = f"{column.cite(infinite.argmax())} is infinite"
        raise InputError(f"{problem}; write a finite number, or leave the cell empty for a gap.")
    gaps = np.flatnonzero(np.isnan(values))
    if len(gaps) == len(values):
        raise InputError(f"Column {quoted(column.name)} holds no numbers; choose one that does.")
    codes, cells = column.only(np.isnan(values)).distinct
    if len(unread := gaps[~np.fromiter(map(is_missing, cells), bool)[codes]]):
        others = f", as are {len(unread) - 1:,} more such cells" if len(unread) > 2 else ""
        others = f", as is line {column.lines[unread[1]]}" if len(unread) == 2 else others
        warn(f"{column.cite(unread[0])} is no number and is read as a gap{others}.")
    return values


def plain_numbers(column: Column, mark: str = ".", gaps: Sequence[str] = ("", ".", "NA")) -> Array:
    """The values if each cell is a gap or a number as programs write them, and else all NaN."""
    if column.stored.dtype.kind in "iuf":
        return column.stored.astype(np.float64)
    values = np.full(len(column), np.nan)
    with suppress(ValueError):
        for part in row_blocks(len(column)):
            cells = column.stored[part]
            if not (is_bytes := column.is_bytes and cells.tobytes().isascii()):
                cells = np.fromiter(column.only(part), object)
            if b"_" in (text := cells.tobytes() if is_bytes else "".join(cells).encode()):
                raise ValueError("Python would read 1_0 as ten.")
            filled = ~np.isin(cells, np.array(gaps, "S" if is_bytes else object))
            cells = np.frombuffer(text.replace(b",", b"."), cells.dtype) if mark == "," else cells
            values[part][filled] = np.fromiter(map(float, cells[filled].tolist()), np.float64)
        return values
    return np.full(len(column), np.nan)


def _quick_numbers(column: Column, decimal: str | None, separator: str | None) -> Array | None:
    """A fast path for `_written_numbers`, if no number has a unit or a thousands separator."""
    is_plain = column.is_typed or not (decimal == "," or separator == ";")
    if is_plain and not np.isnan(values := plain_numbers(column)).all():
        return values
    if not column.is_bytes or not all(map(str.isascii, column.shapes)):
        return None
    numbers = [shape for shape in column.shapes if "1" in shape or is_number(shape)]
    mark = decimal or shown_mark(numbers) or ("." if set("".join(numbers)) <= set("+-1") else None)
    if mark is None or not all(map(_UNGROUPED[mark].fullmatch, numbers)):
        return None
    return plain_numbers(column, mark, list(column.shapes - set(numbers)))


def _written_numbers(
    column: Column, decimal: str | None, separator: str | None, likely: str | None
) -> Array:
    suffixes = {"": 0}

    @lru_cache(_CACHED_CELLS)
    def read(cell: str) -> tuple[float, float, int]:
        for number, suffix in ((cell, ""), split_suffix(cell)):
            text = _undecorated(number)
            point, comma = _value(text, "."), _value(text, ",")
            if not (isnan(point) and isnan(comma)):
                return point, comma, suffixes.setdefault(suffix, len(suffixes))
        return np.nan, np.nan, 0

    values = np.fromiter(map(read, column), "f8,f8,i4", len(column))
    point, comma, codes = values["f0"], values["f1"], values["f2"]
    mark = decimal or _evident_mark(column.stored, ~np.isnan(point), ~np.isnan(comma))
    mark = mark or _customary_mark(point, comma, separator) or likely
    if mark is None:
        raise InputError(
            f"{column.cite(((point < comma) | (point > comma)).argmax())} may have a decimal mark "
            f"or a thousands separator; set {spelled('decimal')} to the decimal mark, '.' or ','."
        )
    chosen = point if mark == "." else comma
    if not any(suffixes):
        return chosen.copy()
    counts = np.bincount(codes[np.isfinite(chosen)]).tolist()
    factor = factors(column, +Counter(dict(zip(suffixes, counts, strict=False))))
    scaled = np.array([factor.get(suffix, np.nan) for suffix in suffixes])[codes]
    return np.multiply(scaled, chosen, out=scaled)


def _evident_mark(cells: NDArray[Any], fits_point: Mask, fits_comma: Mask) -> str | None:
    """The decimal mark under which more distinct cells are numbers, if any tells them apart."""
    point, comma = fits_point & ~fits_comma, fits_comma & ~fits_point
    if point.any() and comma.any():
        return "." if len(np.unique(cells[point])) >= len(np.unique(cells[comma])) else ","
    return "." if point.any() else "," if comma.any() else None


def _customary_mark(point: Array, comma: Array, separator: str | None) -> str | None:
    """The decimal mark if all numbers look like 987, 1,234 or 1.234; None if it is in doubt.

    `point` and `comma` are the values with each as the decimal mark. A cell's value is larger when
    its mark is read as a thousands separator.
    """
    has_comma = np.where(point > 0, point > comma, point < comma)
    has_point = np.where(point > 0, point < comma, point > comma)
    if has_comma.any():
        # Between commas, "1,234" beside 987 is how a spreadsheet writes whole numbers.
        return "." if separator == "," and (np.isfinite(point) & ~has_comma).any() else None
    # Semicolons are the custom where the comma is the decimal mark.
    return None if separator == ";" and has_point.any() else "."


def _value(text: str, mark: str) -> float:
    if _WITH_MARK[mark].fullmatch(text):
        return float(text.translate(_TO_PLAIN[mark]))
    return np.inf if _INFINITY.fullmatch(text) else np.nan


def _undecorated(cell: str) -> str:
    """Without currency and percent signs, and with any minus sign in front."""
    if not cell.isascii():
        # Full-width digits and no-break spaces become plain ones; a footnote's ¹ must not.
        cell = "".join(c if unicodedata.category(c) == "No" else _NORMALIZE(c) for c in cell)
        cell = cell.replace("−", "-").replace("–", "-")
    text = _DECORATION.sub("", cell).strip()
    if text.endswith((")", "-")) and (negative := _NEGATIVE.fullmatch(text)):
        return "-" + (negative[1] or negative[2] or "")
    return text
