"""Reading a series, a series with its regressors, or a long table of many series."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lpts.errors import InputError
from lpts.files import choosing
from lpts.files.cells import Grid, sampled_cells, split_text
from lpts.files.codes import without_codes
from lpts.files.column import Column, Lines
from lpts.files.formats.archives import unpacked
from lpts.files.formats.parquet import is_parquet, read_parquet
from lpts.files.formats.records import is_json, read_records
from lpts.files.formats.workbook import is_workbook, read_workbook
from lpts.files.numbers import parse_numbers, shown_mark
from lpts.files.options import Name, Options, find_name, quoted, spelled
from lpts.files.source import FilePath, as_utf8, read_bytes
from lpts.files.table import find_columns
from lpts.files.times import timeline
from lpts.files.times.dates import parse_times
from lpts.files.times.finding import find_time, report_unread_times
from lpts.files.times.frequencies import of_one_frequency
from lpts.files.times.parts import joined
from lpts.files.wide import unfolded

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
        table, which has a period in each column, the label of the row.
    date_column : str or int, optional
        The column of the dates, named in the same way.
    day_first : bool, optional
        Whether 01/02/2024 is in February.
    decimal : {".", ","}, optional
        The decimal mark.
    repeated : {"mean", "sum", "first", "last"}, optional
        How to combine the values of one date. Without it, a repeated date is an error.
    sheet : str or int, optional
        The sheet of a workbook, named as a column is, or the number of one of the tables that are
        stacked in a text file.

    Returns
    -------
    pandas.Series
        Float64, oldest first, and indexed by the dates if there are any. Missing values, cells
        that are no number and dates absent from a regular calendar are NaN.

    Raises
    ------
    InputError
        If the file cannot be read or holds no series, or if it is ambiguous. The message then
        names the argument to set.

    Warns
    -----
    LptsWarning
        If a cell that is no number or an absent date becomes NaN, if lines that may be data are
        left out, if a number may be a code for a missing value, if a column that may be the time
        is not read, or if the dates are out of order or irregular.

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

    Either frame is None if there is nothing to put in it.
    """
    table = _read_table(path, column, options, regressors=regressors)
    rows = table.rows
    if table.is_timed:
        rows = timeline.arrange(rows, table.lines, options.repeated)
    series = rows.iloc[:, 0].rename(table.heading or None)
    if not regressors:
        return series, None, None
    end = np.flatnonzero(series.notna())[-1] + 1
    future = rows.iloc[end:, 1:]
    return series.iloc[:end], rows.iloc[:end, 1:], future if len(future) else None


def read_long_table(
    path: FilePath,
    id_column: Name,
    column: Name | None = None,
    options: Options = _FROM_THE_FILE,
    regressors: Sequence[Name] = (),
) -> pd.DataFrame:
    """Many series as the columns id, date, value and any regressors, each on its own calendar.

    Without dates in the file, `date` counts each series' rows from 0.
    """
    table = _read_table(path, column, options, regressors, id_column)
    assert table.ids is not None
    if (unnamed := table.ids.is_empty).any():
        raise InputError(f"{table.ids.cite(unnamed.argmax())} names no series; fill it in.")
    codes, names = table.ids.distinct
    rows = table.rows
    if not table.is_timed:
        rows = rows.set_axis(pd.Series(codes).groupby(codes).cumcount().to_numpy())
    return timeline.arrange_each(rows, table.lines, codes, names, options.repeated)


@dataclass(frozen=True)
class _Table:
    """The numbers of a file in the file's order: the values first, and then the regressors."""

    rows: pd.DataFrame
    is_timed: bool
    heading: str
    lines: Lines
    ids: Column | None


def _read_table(
    path: FilePath,
    column: Name | None,
    options: Options,
    regressors: Sequence[Name] = (),
    id_column: Name | None = None,
) -> _Table:
    grid, table_number = _read_grid(path, options)
    columns, remarks = find_columns(grid, column, table_number)
    separator, likely = grid.separator, grid.decimal
    del grid  # It is as large as the file.
    if (long := unfolded(columns, column, is_long=id_column is not None)) is not None:
        columns, column = long, long[-1].name
    free, names = list(columns), [each.headings or [each.name] for each in columns]

    def take(name: Name, option: str) -> Column:
        found = columns[find_name(name, names, "column", option)]
        if found not in free:
            raise InputError(f"Column {quoted(found.name)} is named twice; change {option}.")
        free.remove(found)
        return found

    values = None if column is None else take(column, spelled("column"))
    ids = None if id_column is None else take(id_column, "--id")
    exog = [take(name, "--exog") for name in regressors]
    dates = None
    if options.date_column is not None:
        dates = take(options.date_column, spelled("date_column"))
        free.insert(0, dates)
    parts = find_time(free, dates, spare=values is None and not any(map(choosing.has_units, free)))
    free = [other for other in free if other not in parts.values()]
    index, kept = None, np.ones(len(columns[0]), dtype=bool)
    if parts:
        times = joined(parts)
        kept = of_one_frequency(times, ids)
        index = parse_times(times.only(kept), options.day_first)
    free, exog = [c.only(kept) for c in free], [c.only(kept) for c in exog]
    values, ids = (None if c is None else c.only(kept) for c in (values, ids))
    if ids is None and not options.repeated and index is not None and timeline.has_repeats(index):
        choosing.refuse_long_table(free, values, index)
    if values is None:
        values = choosing.value_column(free, index)
    if not isinstance(index, pd.DatetimeIndex):  # a count of rows may stand beside the real time
        report_unread_times([other for other in free if other is not values])
    numeric = [values, *exog]
    others = [cell for c in free if c.kind == "number" for cell in sampled_cells(c)]
    likely = shown_mark(others) or likely
    numbers = [
        without_codes(parse_numbers(each, options.decimal, separator, likely), each, remarks)
        for each in numeric
    ]
    rows = pd.DataFrame(dict(enumerate(numbers)), index, copy=False)
    rows.columns = [each.name for each in numeric]
    return _Table(rows, bool(parts), values.heading, values.lines, ids)


def _read_grid(path: FilePath, options: Options) -> tuple[Grid, Name | None]:
    """The cells, and the number of the table among them: in text, `sheet` counts tables."""
    data = unpacked(read_bytes(path))
    if not data or data.isspace():
        raise InputError("The file is empty; save or download it again.")
    if is_workbook(data):
        return read_workbook(data, options), None
    if is_parquet(data):
        return read_parquet(data, options.decimal), options.sheet
    data = as_utf8(data)
    return (read_records if is_json(data) else split_text)(data, options.decimal), options.sheet
