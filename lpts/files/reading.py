"""Reading a series, a series with its regressors, or a long table of many series."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lpts.errors import InputError
from lpts.files import choosing
from lpts.files.cells import Context, split_text
from lpts.files.codes import without_codes
from lpts.files.column import Column, Texts, combination_codes
from lpts.files.formats.archives import ZIP, unpacked
from lpts.files.formats.parquet import PARQUET, read_parquet
from lpts.files.formats.records import is_json, read_json
from lpts.files.formats.workbook import read_workbook
from lpts.files.numbers import is_missing, parse_numbers, shown_mark
from lpts.files.options import Name, Options, find_name, quoted, spelled
from lpts.files.source import FilePath, as_utf8, read_bytes
from lpts.files.table import find_columns
from lpts.files.times import timeline
from lpts.files.times.finding import find_time, report_unread_times
from lpts.files.times.joining import read_times
from lpts.files.wide import unfolded
from lpts.utils.arrays import Array

_FROM_THE_FILE = Options()


def read_series(
    path: FilePath,
    column: Name | None = None,
    *,
    date_column: Name | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    repeated: str | None = None,
    sheet: Name | None = None,
) -> pd.Series:
    """Read one series from a text table, .xlsx, Parquet or JSON, perhaps inside gzip or zip.

    The format, the encoding, the separator, the header and the spelling of numbers and dates are
    found from the content. The arguments after `path` are needed only where it is ambiguous.

    Parameters
    ----------
    path : str or path-like
        The file, or "-" for standard input.
    column : str or int, optional
        The column of the values: its name, in any case, or its number counted from 1. In a wide
        table, which has a period in each column, the label of the row, a measure, or "row/measure".
    date_column : str or int, optional
        The column of the dates, named in the same way.
    day_first : bool, optional
        Whether 01/02/2024 is in February.
    decimal : {".", ","}, optional
        The decimal mark.
    repeated : {"mean", "sum", "first", "last"}, optional
        How to combine the values of one date. Without it, a repeated date is an error.
    sheet : str or int, optional
        The sheet of a workbook, named as a column is, the path of a list in JSON, or the number of
        one of the tables that are stacked in a text file.

    Returns
    -------
    pandas.Series
        Float64, oldest first, and indexed by the dates if there are any. Missing values, cells
        that are no number and dates absent from a regular calendar are NaN.

    Raises
    ------
    InputError
        If the file holds no readable series, or is ambiguous. The message says what to set.

    Warns
    -----
    LptsWarning
        If a cell that is no number or an absent date becomes NaN, if what may be data or the time
        is left out, if a number may be a missing-value code, or if dates are unsorted or irregular.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "river.csv")
    ...     _ = path.write_text("Day;Flow\\n31.01.2024;1.204,5\\n30.01.2024;980\\n")
    ...     read_series(path)
    Day
    2024-01-30     980.0
    2024-01-31    1204.5
    Name: Flow, dtype: float64
    """
    options = Options(date_column, day_first, decimal, repeated, sheet)
    return read_with_regressors(path, column, (), options)[0]


def read_with_regressors(
    path: FilePath,
    column: Name | None,
    regressors: Sequence[Name],
    options: Options = _FROM_THE_FILE,
) -> tuple[pd.Series, pd.DataFrame | None, pd.DataFrame | None]:
    """The series, its regressors, and the regressors in the rows after its last value.

    Either frame is None if there is nothing to put in it. A regressor of words stays text.
    """
    rows, values, _ = _read_rows(path, column, options, regressors)
    if not isinstance(rows.index, pd.RangeIndex):
        rows = timeline.arrange(rows, values.lines, options.repeated)
    series = rows.iloc[:, 0].rename(values.heading or None)
    if not regressors:
        return series, None, None
    end = np.flatnonzero(series.notna())[-1] + 1
    future = rows.iloc[end:, 1:]
    return series.iloc[:end], rows.iloc[:end, 1:], future if len(future) else None


def read_long_table(
    path: FilePath,
    id_column: Name | Sequence[Name],
    column: Name | None = None,
    options: Options = _FROM_THE_FILE,
    regressors: Sequence[Name] = (),
    keep: Sequence[Name] = (),
) -> pd.DataFrame:
    """Many series, each on its own calendar, as id, date, value, `regressors` and `keep`.

    Several id columns go by their own names. Without dates in the file, `date` counts each series'
    rows from 0. The columns to `keep` stay text, and a row for an absent date repeats the last.
    """
    id_names = [id_column] if isinstance(id_column, str | int) else id_column
    rows, values, ids = _read_rows(path, column, options, regressors, id_names, keep)
    for each in ids:
        if (unnamed := each.is_empty).any():
            raise InputError(f"{each.cite(unnamed.argmax())} names no series; fill it in.")
    codes = combination_codes(ids)
    if isinstance(rows.index, pd.RangeIndex):
        rows = rows.set_axis(pd.Series(codes).groupby(codes).cumcount().to_numpy())
    firsts = np.unique(codes, return_index=True)[1]
    labels = pd.DataFrame({c.name if len(ids) > 1 else "id": c.only(firsts).texts() for c in ids})
    names = list(map("/".join, labels.to_numpy()))
    rows, codes = timeline.arrange_each(rows, values.lines, codes, names, options.repeated)
    rows = rows.set_axis(["value", *rows.columns[1:]], axis=1)
    kept = rows.columns[1 + len(regressors) :]
    rows[kept] = rows[kept].ffill()
    dated = rows.reset_index(names="date", allow_duplicates=True)
    return pd.concat([labels.iloc[codes].reset_index(drop=True), dated], axis=1)


def _read_rows(
    path: FilePath,
    column: Name | None,
    options: Options,
    regressors: Sequence[Name],
    id_names: Sequence[Name] = (),
    keep: Sequence[Name] = (),
) -> tuple[pd.DataFrame, Column, list[Column]]:
    """The values, regressors and kept text in the file's order; the values' column; the ids."""
    columns, context = _read_columns(path, column, options)
    if long := unfolded(columns, column, is_long=bool(id_names)):
        columns, column = long, long[-1].name
    free, names = list(columns), [each.headings or [each.name] for each in columns]

    def take(name: Name, option: str, shared: Sequence[Column] = ()) -> Column:
        found = columns[find_name(name, names, "column", option)]
        if found in free:
            free.remove(found)
        elif found not in shared:
            raise InputError(f"Column {quoted(found.name)} is named twice; change {option}.")
        return found

    values = None if column is None else take(column, spelled("column"))
    ids = [take(name, "--id") for name in id_names]
    exog = [take(n, "--past-exog" if n in options.past_exog else "--exog") for n in regressors]
    kept = [take(name, "--totals", shared=ids) for name in dict.fromkeys(keep)]
    kept = [each for each in kept if len(ids) == 1 or each not in ids]
    dates = options.date_column
    first = None if dates is None else take(dates, spelled("date_column"))
    spare = values is None and not any(map(choosing.has_units, free))
    index = None
    if parts := find_time(free, first, ids, spare):
        index, rows = read_times(parts, ids, options.day_first)
        free = [other for other in free if other not in parts.values()]
        free, ids, exog, kept = ([c.only(rows) for c in each] for each in (free, ids, exog, kept))
        values = None if values is None else values.only(rows)
        if not options.repeated and timeline.has_repeats(index):
            choosing.refuse_long_table(free, values, ids, index)
    if values is None:
        values = choosing.value_column(free, index)
    if index is None or index.dtype.kind not in "mM":  # A count may stand beside the real time.
        report_unread_times([other for other in free if other is not values])
    mark = shown_mark([cell for c in free if c.kind == "number" for cell in c.sample])

    def cells(each: Column) -> Array | Texts:
        if each is not values and choosing.holds_labels(each):
            return each.texts(lambda c: np.nan if is_missing(c) and c.lower() != "none" else c)
        numbers = parse_numbers(each, options.decimal, context.separator, mark or context.decimal)
        return without_codes(numbers, each, context.remarks)

    arrays = [*map(cells, [values, *exog]), *(each.texts() for each in kept)]
    frame = pd.DataFrame(dict(enumerate(arrays)), index, copy=False)
    frame.columns = [each.name for each in (values, *exog, *kept)]
    return frame, values, ids


def _read_columns(
    path: FilePath, column: Name | None, options: Options
) -> tuple[list[Column], Context]:
    data = unpacked(read_bytes(path))
    if data.startswith(ZIP):
        return find_columns(*read_workbook(data, options), column, None)
    if PARQUET.match(data):
        if options.sheet is not None:
            raise InputError(f"The file is not a workbook; leave out {spelled('sheet')}.")
        return read_parquet(data), Context([])
    if is_json(data := as_utf8(data)):
        return read_json(data, column, options)
    rows, context = split_text(data, options.decimal)
    del data  # It is as large as the rows.
    return find_columns(rows, context, column, options.sheet)
