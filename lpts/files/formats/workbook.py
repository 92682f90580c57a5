"""From an Excel workbook to rows of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

from lpts.errors import InputError
from lpts.files.cells import Grid, grid_of
from lpts.files.formats.archives import ZIP
from lpts.files.numbers import as_cell, is_number, is_quantity
from lpts.files.options import Options, find_name, listed, spelled
from lpts.files.rows import Row
from lpts.files.source import check_size

# A formula without its value, as libraries write it. An empty text result is marked t="str".
_UNCOMPUTED = re.compile(
    rb'<c (?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>|</c>)'
)
# Adding 1/24 to a date for decades drifts by less than this, in microseconds.
_DRIFT = 100_000


def is_workbook(data: bytes) -> bool:
    return data.startswith(ZIP)


def read_workbook(data: bytes, options: Options) -> Grid:
    """The chosen sheet, or the only one that holds numbers."""
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            "Reading .xlsx needs the extra lpts[excel]; run pip install openpyxl, or save as CSV."
        ) from None
    try:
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
    except InputError:
        raise
    except Exception as error:  # a damaged file fails in zipfile, zlib, the XML parser or openpyxl
        raise InputError(
            "The file is not a readable .xlsx workbook; save the table again as .xlsx or CSV."
        ) from error
    if is_uncomputed and 2 * sum(any(c[:1] == "=" for c in row[:2]) for row in rows) >= len(rows):
        raise InputError(
            "The workbook's formulas have no saved values; open it in a spreadsheet and save it."
        )
    return grid_of(rows)


def _chosen_rows(sheets: list[Any], options: Options) -> list[Row]:
    """Each sheet comes as its values and, if some were never computed, as its formulas too."""
    option = spelled("sheet")
    if options.sheet is not None:
        chosen = find_name(options.sheet, [[sheet[0].title] for sheet in sheets], "sheet", option)
        return _rows(sheets[chosen], options.decimal)
    visible = [sheet for sheet in sheets if sheet[0].sheet_state == "visible"]
    tables = {sheet[0].title: _rows(sheet, options.decimal) for sheet in visible}
    titles = [title for title, rows in tables.items() if _holds(rows, is_number)]
    titles = titles or [title for title, rows in tables.items() if _holds(rows, is_quantity)]
    if len(titles) > 1:
        raise InputError(f"Several sheets hold numbers: {listed(titles)}; set {option} to one.")
    return tables[titles[0]] if titles else []


def _holds(rows: list[Row], test: Callable[[str], bool]) -> bool:
    return any(any(map(test, row)) for row in rows)


def _rows(views: tuple[Any, ...], decimal: str | None) -> list[Row]:
    for view in views:
        view.reset_dimensions()  # some programs record a wrong size
    rows, cells = [], 0
    for both in zip(*(view.iter_rows(values_only=True) for view in views), strict=True):
        cells += len(both[0]) + 1
        check_size(cells=cells)
        # A formula in place of its absent value is then reported as any cell that is no number.
        rows.append([b if a is None else a for a, b in zip(both[0], both[-1], strict=True)])
    times = {value for row in rows for value in row if isinstance(value, datetime)}
    whole = {time: (time + timedelta(microseconds=_DRIFT)).replace(microsecond=0) for time in times}
    is_drift = all(min(t.microsecond, 10**6 - t.microsecond) < _DRIFT for t in times)
    if is_drift and 2 * len(set(whole.values())) > len(times):
        rows = [[whole.get(value, value) for value in row] for row in rows]
    texts = (tuple(_text(value, decimal) for value in row) for row in rows)
    return [row if any(row) else () for row in texts]


def _text(value: Any, decimal: str | None) -> str:
    if isinstance(value, float):
        return as_cell(repr(value), decimal)
    return "" if value is None else str(value)
