"""The names of the columns, among the titles, group names and units above a table."""

import re
from itertools import takewhile

from lpts.files.cells import is_prose, kind_of, padded
from lpts.files.column import Kind
from lpts.files.layout import Layout
from lpts.files.rows import Row, Rows
from lpts.files.times.words import TIME_NAME

_UNIT = re.compile(r"[(\[].*[)\]]|\d+[sdn]|\w+/\w+")
# Room for a group, a name, a unit and a format above each column.
_MOST_HEADER_ROWS = 4
# Central banks put a key above each column, and then a row for each of its properties.
_MOST_METADATA_ROWS = 30


def find_headings(
    rows: Rows, start: int, layout: Layout, separator: str | None
) -> tuple[list[list[str]], int]:
    """Each column's headings, its name first, and the row at which the values start.

    Rows above `start` that lie under the header and hold a number are values with a bad cell.
    """
    kinds = layout.kinds
    used = max(k for k, kind in enumerate(kinds) if kind in ("number", "date")) + 1
    top = max(start - _MOST_HEADER_ROWS, 0)
    above = {k: _aligned(rows[k], kinds, separator) for k in range(top, start)}
    # A row narrower than the table is a title, unless it has two cells and is right above it.
    candidates = {k: row for k, row in above.items() if len(row) >= used and any(row)}
    if not candidates and len(above.get(start - 1, ())) > 1 and separator != " ":
        candidates = {start - 1: above[start - 1]}
    if separator == " ":  # Any line of prose with as many words as there are columns would fit.
        candidates = {k: row for k, row in candidates.items() if not is_prose(row, rows[start])}
    if not candidates:
        return [[] for _ in kinds], start
    best = max(candidates, key=lambda k: (*_header_score(candidates[k]), k))
    metadata = reversed(rows[max(top - _MOST_METADATA_ROWS, 0) : top])
    wide = takewhile(lambda row: separator != " " and len(row) >= max(len(kinds), 2), metadata)
    keys = [_text_cells(_aligned(row, kinds, separator)) for row in wide][::-1]
    names = candidates[best]
    with_numbers = (k for k in range(best + 1, start) if "number" in map(kind_of, rows[k]))
    start = next((k for k in with_numbers if not layout.is_labelled(rows[k])), start)
    others = [row for k, row in candidates.items() if k != best and k < start] + keys
    if not _header_score(names)[0]:
        headers = [
            row for row in keys if _header_score(row)[0] or (not row[0] and all(row[1:used]))
        ]
        names, others = (headers[0], [names, *others]) if headers else (names, others)
    # In a file with separators, cells beyond the header are a sign of an unquoted 1,234.
    width = len(names) if separator == "," else max(len(names), len(kinds))
    columns = zip(*(padded(row, width) for row in (names, *others)), strict=True)
    return [list(filter(None, column)) for column in columns], start


def _text_cells(row: Row) -> Row:
    return tuple(cell if kind_of(cell) == "text" else "" for cell in row)


def _header_score(row: Row) -> tuple[bool, int, bool, bool]:
    """A header names the time, has many names, and holds neither "key:" cells nor units."""
    names = set(_text_cells(row)) - {""}
    return (
        any(TIME_NAME.fullmatch(name) for name in names) and len(names) > 1,
        len(names),
        not any(name.endswith(":") for name in names),
        not any(_UNIT.fullmatch(name) for name in names),
    )


def _aligned(row: Row, kinds: list[Kind], separator: str | None) -> Row:
    """A row of tidy names, each above its column."""
    # The apostrophe is what keeps a name from being a formula in a spreadsheet.
    names = tuple(re.sub(r"^'(?=[=+@-])", "", " ".join(cell.split())) for cell in row)
    if separator != " " or len(names) == len(kinds):
        return names
    if len(names) == len(kinds) - 1:
        # One name stands for a date and its time of day, or the row labels have none, as in R.
        unnamed = kinds.index("clock") if "clock" in kinds else 0
        if len(names) > 1 or kinds[0] != "date":
            return (*names[:unnamed], "", *names[unnamed:])
    if len(names) > len(kinds) == 2 and TIME_NAME.fullmatch(names[0]):
        return names[0], " ".join(names[1:])
    return ()
