"""Tables and series of polars, Arrow and the like, to pandas and back, through narwhals."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from lpts.utils.notebook import Table

_OWN = ("builtins", "numpy", "pandas", "lpts")
# A year of months, and about half a screen.
_SHOWN = 12


def is_dask(data: Any) -> bool:
    return _library(data) in ("dask", "dask_expr") and hasattr(data, "map_partitions")


def from_foreign(data: Any) -> Any:
    """A DataFrame or a Series, or `data` itself if it is from no such library."""
    if is_dask(data):
        table = data.compute()
        return as_numbers(table) if table.ndim == 1 else table
    if (found := _wrapped(data)) is None:
        return data
    is_table = hasattr(found, "columns")
    table = (
        found.collect() if hasattr(found, "collect") else found if is_table else found.to_frame()
    )
    try:
        table = table.to_pandas()
    except ImportError:  # polars goes through pyarrow, which it does not install.
        table = pd.DataFrame(table.to_dict(as_series=False))
    return table if is_table else table.iloc[:, 0].rename(found.name or None)


def without_index(data: Any) -> Any:
    """An Arrow table with all its columns, some of which pandas' metadata would make an index."""
    if not hasattr(data, "replace_schema_metadata"):
        return data
    numbering = [
        each.name
        for each in data.schema
        if each.name.startswith("__index_level_") and "int" in str(each.type)
    ]
    return data.drop_columns(numbering).replace_schema_metadata()


def as_numbers(data: pd.Series, least: float = 0.0) -> pd.Series:
    """Text that spells a number as that number, if more than the share `least` of it does.

    Dask turns a column of objects, such as Decimals, into text.
    """
    if not isinstance(data.dtype, pd.StringDtype):
        return data
    numbers = pd.to_numeric(data, errors="coerce").notna()
    if numbers.sum() <= least * data.count():
        return data
    cells = data.astype(object).where(data.notna(), np.nan)
    return cells.mask(numbers, cells.where(numbers).astype(float)).infer_objects()


def with_numbers(table: pd.DataFrame, labels: tuple[Any, ...], value: Any) -> pd.DataFrame:
    """A partition of a long table. A regressor that is mostly words stays as categories."""
    columns = {
        name: column if name in labels else as_numbers(column, 0.5 * (name != value))
        for name, column in table.items()
    }
    return pd.DataFrame(columns, copy=False)


def first_values(column: Any) -> pd.Series:
    """A value from each partition of a Dask column, whose declared type may not tell its own."""
    found = column.map_partitions(
        lambda part: part.dropna().head(1).astype(object), meta=(None, "O")
    )
    return pd.Series(found.compute().tolist())


def like(table: pd.DataFrame, original: Any, sources: dict[str, Any]) -> Any:
    """The table as the original's kind. Without an index, that has its labels in first columns.

    `sources` names, for some of its columns, those of the original whose types they take.
    """
    if is_dask(original) or (found := _wrapped(original)) is None:
        return table
    import narwhals as nw

    table = table if table.index.names == [None] else table.reset_index()
    columns = {str(name): _cells(column) for name, column in table.items()}
    result, types = nw.from_dict(columns, backend=found.implementation), found.collect_schema()
    original = found.to_native()
    for name in sources.keys() & columns.keys():
        native, source = result.to_native(), sources[name]
        # narwhals merges types that these libraries tell apart, so they cast for themselves.
        if found.implementation.is_pyarrow():
            result = nw.from_native(_as_in_arrow(native, name, original[source].type))
        elif result.schema[name].is_temporal() and not types[source].is_temporal():
            continue  # Dates that came as text stay dates.
        elif found.implementation.is_polars():
            result = nw.from_native(native.cast({name: original.lazy().collect_schema()[source]}))
        else:
            with suppress(NotImplementedError):
                result = result.with_columns(nw.col(name).cast(types[source]))
    return result.to_native()


def emptied(table: Any) -> Any:
    """Enough of a table for `like`."""
    return None if (found := _wrapped(table)) is None else found.head(0).to_native()


def _cells(column: pd.Series) -> Any:
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.array  # Arrow knows periods only by pandas' type.
    if column.dtype.kind == "f" or (column.dtype.kind == "i" and not column.hasnans):
        return column.to_numpy()
    return column.astype(object).where(column.notna(), None).tolist()


def _as_in_arrow(table: Any, name: str, kind: Any) -> Any:
    """With one column cast, unless its values do not fit or are dates that came as text."""
    import pyarrow as pa

    column, plain = table[name], getattr(kind, "value_type", kind)
    if pa.types.is_temporal(plain) or not pa.types.is_temporal(column.type):
        with suppress(pa.ArrowException):
            column = column.cast(plain)
            column = column if plain == kind else column.dictionary_encode().cast(kind)
    return table.set_column(table.column_names.index(name), name, column)


def preview(caption: str, table: Any) -> Table:
    """The first rows of a table of any kind. A Dask one is not computed, and shows its types."""
    if is_dask(table):
        return Table(list(table.columns), [list(table.dtypes)], f"{caption}: not computed yet")
    found = _wrapped(table)
    head = table.head(_SHOWN) if found is None else from_foreign(found.head(_SHOWN).to_native())
    if found is None and (head.index.name or not head.index.equals(pd.RangeIndex(len(head)))):
        names = [name or "" for name in head.index.names]
        head = head.reset_index(names=names, allow_duplicates=True)
    # As text, dates lose a time of day that is always midnight.
    columns = [
        each.astype(str).where(each.notna()) if each.dtype.kind == "M" else each
        for _, each in head.items()
    ]
    cells = [each.astype(object).where(each.notna(), None) for each in columns]
    if len(table) > _SHOWN:
        caption += f": the first {_SHOWN} of {len(table):,} rows"
    return Table(list(head.columns), list(zip(*cells, strict=True)), caption)


def _wrapped(data: Any) -> Any:
    if _library(data) in _OWN or isinstance(data, pd.DataFrame | pd.Series):
        return None
    import narwhals as nw

    if _library(data) == "pyarrow":
        import pyarrow as pa

        # narwhals knows only the chunked kinds.
        data = pa.chunked_array([data]) if isinstance(data, pa.Array) else data
        data = pa.table(data) if isinstance(data, pa.RecordBatch) else data
    found = nw.from_native(data, allow_series=True, pass_through=True)
    return found if isinstance(found, nw.DataFrame | nw.LazyFrame | nw.Series) else None


def _library(data: Any) -> str:
    return type(data).__module__.partition(".")[0]
