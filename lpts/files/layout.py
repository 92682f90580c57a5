"""The shape of a table's rows, which tells them from the rows around them."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from lpts.errors import InputError
from lpts.files.cells import kind_of, padded, sampled
from lpts.files.column import Kind
from lpts.files.numbers import is_quantity
from lpts.files.rows import Row, Rows

SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|mean|average|count|rows|records)( \d{4})?\W*", re.I
)
NO_NUMBERS = "The file holds no column of numbers; check it, and write any durations as numbers."
_YEAR = re.compile(r"\s*(1[89]|20)\d\d\s*")


@dataclass(frozen=True)
class Layout:
    """The usual kind of each column's cells, and the function that gives a cell's kind."""

    kinds: list[Kind]
    kind_of: Callable[[str], Kind]

    def under(self, kind: Kind, row: Row) -> list[Kind]:
        """What the row holds in the columns of one kind."""
        cells = zip(padded(row, len(self.kinds)), self.kinds, strict=True)
        return [self.kind_of(cell) for cell, own in cells if own == kind]

    def holds(self, row: Row) -> bool:
        """Whether a row belongs to the table, and is no title, header or footer."""
        numbers = self.under("number", row)
        if "date" in self.kinds:
            date = padded(row, len(self.kinds))[self.kinds.index("date")]
            return kind_of(date) == "date" or (bool(_YEAR.fullmatch(date)) and "number" in numbers)
        if SUMMARY.fullmatch(row[0].strip()) or any(row[len(self.kinds) :]):
            return False
        if len(row) < len(self.kinds) and "number" not in numbers:
            return False
        # pandas writes ",0" above a series without a name.
        return "text" not in numbers and row != ("", "0")

    def is_labelled(self, row: Row) -> bool:
        """Whether a word stands in place of the date, as in the metadata "Battery,3.2"."""
        date = "".join(row[self.kinds.index("date") :][:1]) if "date" in self.kinds else ""
        return kind_of(date) == "text" and not re.search(r"\d", date)

    def surely_holds(self, row: Row) -> bool:
        return self.holds(row) and "number" in self.under("number", row)


def find_layout(rows: Rows) -> Layout:
    sample = list(sampled(rows))
    layout = _layout_of(sample, kind_of)
    # "10 Yr" and "5K" count as numbers only if they share a column with numbers, or there are none.
    with_units = _layout_of(sample, _kind_with_units)
    if "number" in layout.kinds:
        places = [k for k, kind in enumerate(layout.kinds) if kind == "number"]
        later = [padded(row, len(layout.kinds)) for row in sample[1:]]
        is_mixed = any(sum(is_quantity(row[k]) for row in later) > 1 for k in places)
        return with_units if is_mixed else layout
    if "number" not in with_units.kinds:  # The numbers may be few and far between.
        numeric = [row for row in rows[:100_000] if "number" in map(kind_of, row)]
        if "number" not in (with_units := _layout_of(list(sampled(numeric)), kind_of)).kinds:
            raise InputError(NO_NUMBERS)
    return with_units


def usual_kind(cells: Sequence[str], kind_of: Callable[[str], Kind] = kind_of) -> Kind:
    counts = Counter(kind for kind in map(kind_of, cells) if kind != "missing")
    if counts["date"] > counts["number"] / 4 and any(map(_YEAR.fullmatch, cells)):
        return "date"  # years among quarters or months
    # Words among numbers and dates are flags and titles, unless they are nearly all there is.
    values = [kind for kind, count in counts.most_common() if 4 * count >= counts["text"]]
    return min(values, key=lambda kind: kind == "text", default="missing")


def _kind_with_units(cell: str) -> Kind:
    kind = kind_of(cell)
    return "number" if kind == "text" and is_quantity(cell) else kind


def _layout_of(rows: list[Row], kind_of: Callable[[str], Kind]) -> Layout:
    sample = [row for row in rows if any(kind_of(cell) in ("number", "date") for cell in row)]
    # Titles stand above the table, so the later half of the sample shows its width best.
    widths = Counter(len(row) for row in sample[len(sample) // 2 :])
    usual = [width for width, count in widths.items() if 4 * count >= max(widths.values())]
    width = max(usual, default=0)
    columns = zip(*(padded(row, width) for row in reversed(sample)), strict=True)
    return Layout([usual_kind(cells, kind_of) for cells in columns], kind_of)
