"""From an Excel workbook to rows of cells."""

import io
import re
import warnings
import zipfile
from datetime import datetime, timedelta
from itertools import chain
from typing import Any

from lpts.errors import InputError
from lpts.files.cells import COMMENT, Context, has_number, without_comments
from lpts.files.column import as_text
from lpts.files.numbers import as_cell, is_number
from lpts.files.options import Options, find_name, listed, spelled
from lpts.files.rows import Row, Rows, rows_of
from lpts.files.source import check_size, reading_as

# A formula without its value, as libraries write it. An empty text result is marked t="str".
_UNCOMPUTED = re.compile(
    rb'<c (?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>|</c>)'
)
_SHOWS_DAY = re.compile(r"[dy](?![^[]*])", re.I)  # outside the brackets of [Red] or [$-de-DE]
# Adding 1/24 to a date for decades drifts by less than this, in microseconds.
_DRIFT = 100_000


def read_workbook(data: bytes, options: Options) -> tuple[Rows, Context]:
    """The chosen sheet, or the only one that holds numbers."""
    with reading_as(".xlsx workbook", "lpts[excel]; run pip install openpyxl, or save as CSV"):
        import openpyxl

        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size(sum(member.file_size for member in archive.infolist()))
            sheets = [name for name in archive.namelist() if "worksheets/" in name]
            is_uncomputed = any(_UNCOMPUTED.search(archive.read(name)) for name in sheets)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and the like
            books = [
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
                for data_only in (True, False)[: 1 + is_uncomputed]
            ]
            rows = _chosen_rows(list(zip(*(b.worksheets for b in books), strict=True)), options)
    if is_uncomputed and 2 * sum(any(c[:1] == "=" for c in row[:2]) for row in rows) >= len(rows):
        advice = "open it in a spreadsheet and save it"
        raise InputError(f"The workbook's formulas have no saved values; {advice}.")
    marked = {k: " ".join(row) for k, row in enumerate(rows) if row and COMMENT.match(row[0])}
    grid = without_comments(rows_of(row if any(row) else () for row in rows), marked)
    return grid, Context([line for k, line in marked.items() if not grid[k]])


def _chosen_rows(sheets: list[Any], options: Options) -> list[Row]:
    """Each sheet comes as its values and, if some were never computed, as its formulas too."""
    option = spelled("sheet")
    if options.sheet is not None:
        chosen = find_name(options.sheet, [[sheet[0].title] for sheet in sheets], "sheet", option)
        return _rows(sheets[chosen], options.decimal)
    visible = [sheet for sheet in sheets if sheet[0].sheet_state == "visible"]
    tables = {sheet[0].title: _rows(sheet, options.decimal) for sheet in visible}
    titles = [title for title, rows in tables.items() if any(map(is_number, chain(*rows)))]
    titles = titles or [title for title, rows in tables.items() if any(map(has_number, rows))]
    if len(titles) > 1:
        raise InputError(f"Several sheets hold numbers: {listed(titles)}; set {option} to one.")
    return tables[titles[0]] if titles else []


def _rows(views: tuple[Any, ...], decimal: str | None) -> list[Row]:
    for view in views:
        view.reset_dimensions()  # some programs record a wrong size
    rows, cells = [], 0
    for both in zip(*(view.iter_rows() for view in views), strict=True):
        check_size(cells=(cells := cells + len(both[0]) + 1))
        rows.append(list(map(_value, both[0], both[-1])))
    times = {value for row in rows for value in row if isinstance(value, datetime)}
    whole = {time: (time + timedelta(microseconds=_DRIFT)).replace(microsecond=0) for time in times}
    is_drift = all(min(t.microsecond, 10**6 - t.microsecond) < _DRIFT for t in times)
    if is_drift and 2 * len(set(whole.values())) > len(times):
        rows = [[whole.get(value, value) for value in row] for row in rows]
    return [
        tuple(as_cell(repr(x), decimal) if isinstance(x, float) else as_text(x) for x in row)
        for row in rows
    ]


def _value(cell: Any, formula: Any) -> Any:
    # A formula without a saved value stays as text, and is reported as a cell that is no number.
    value = formula.value if cell.value is None else cell.value
    if isinstance(value, datetime) and not _SHOWS_DAY.search(cell.number_format):
        # 24:00 is stored as the number 1, which openpyxl takes for the calendar's first day.
        epoch = max(cell.parent.parent.epoch, datetime(1899, 12, 31))
        return value - epoch if value - epoch < timedelta(days=2) else value
    return value
