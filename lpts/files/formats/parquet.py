"""From a Parquet file to the cells that its CSV would have."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from lpts.errors import InputError
from lpts.files.cells import Grid
from lpts.files.rows import BATCH, Batch, batch_of, joined
from lpts.files.source import check_size

_UNNAMED = re.compile(r"^__index_level_\d+__$")


def is_parquet(data: bytes) -> bool:
    # A CSV's first column may be called PAR1, but a byte that is no text never follows that.
    return re.match(rb"PAR1[\0-\x08\x0e-\x1f]", data) is not None


def read_parquet(data: bytes, decimal: str | None) -> Grid:
    """The columns, after those of a pandas index."""
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise InputError(
            "Reading Parquet needs the extra lpts[parquet]; run pip install pyarrow."
        ) from None
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        meta = file.metadata
        groups = map(meta.row_group, range(meta.num_row_groups))
        check_size(sum(each.total_byte_size for each in groups), meta.num_rows * meta.num_columns)
        names: list[str] = []
        return Grid(joined(_batches(file, names, decimal)), names=names)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file fails in Arrow, or in pandas' metadata
        raise InputError(
            "The Parquet file is damaged or cut short; save or download it again."
        ) from error


def _batches(file: Any, names: list[str], decimal: str | None) -> Iterator[Batch]:
    """The rows. `names` is filled with the names of their columns."""
    import pyarrow as pa

    schema = _flat(file.schema_arrow.empty_table()).schema
    fields, pandas = schema.names, file.schema_arrow.pandas_metadata or {}
    index = pandas.get("index_columns", [])
    types = {each.get("field_name"): each.get("numpy_type") for each in pandas.get("columns", [])}
    order = sorted(range(len(fields)), key=lambda k: fields[k] not in index)
    # Beside dates, whole numbers without a name are those of the rows before a filter or a sort.
    is_dated = any(pa.types.is_timestamp(each) or pa.types.is_date(each) for each in schema.types)
    if is_dated:
        is_whole = list(map(pa.types.is_integer, schema.types))
        order = [k for k in order if not (is_whole[k] and _UNNAMED.fullmatch(fields[k]))]
    # pandas stores a range, such as a run of years, as its ends. Its default one says nothing.
    ranges = [
        (each["name"] or "", steps)
        for each in index
        if isinstance(each, dict)
        if each["name"] or not (is_dated or (each["start"], each["step"]) == (0, 1))
        if len(steps := range(each["start"], each["stop"], each["step"])) == file.metadata.num_rows
    ]
    names += [str(name) for name, _ in ranges]
    names += [_UNNAMED.sub("", fields[k]) for k in order]
    done = size = 0
    for nested in file.iter_batches(BATCH, use_threads=False):
        batch = _flat(pa.Table.from_batches([nested]))
        check_size(size + batch.nbytes)
        columns = [list(map(str, steps[done : done + len(batch)])) for _, steps in ranges]
        columns += [_cells(batch.column(k), types.get(fields[k]) or "", decimal) for k in order]
        cells, widths = batch_of(list(zip(*columns, strict=True)))
        done, size = done + len(batch), size + len(cells)
        yield cells, widths


def _flat(table: Any) -> Any:
    """With a column for each field of a struct, named as in JSON."""
    while (flat := table.flatten()).column_names != table.column_names:
        table = flat
    return table


def _cells(column: Any, pandas_type: str, decimal: str | None) -> list[str]:
    import pyarrow as pa

    array = column.combine_chunks()
    array = getattr(array, "storage", array)
    if pandas_type.startswith("period["):
        ordinals = array.fill_null(np.iinfo(np.int64).min).to_numpy()
        periods = pd.PeriodIndex.from_ordinals(ordinals, freq=pd.PeriodDtype(pandas_type).freq)
        array = pa.array(periods.to_timestamp())
    if pa.types.is_timestamp(array.type):
        with suppress(pa.ArrowInvalid):  # Nine zeros after each time would count towards the limit.
            array = array.cast(pa.timestamp("s", array.type.tz))
    try:
        cells = array.cast(pa.string()).fill_null("").to_numpy(zero_copy_only=False).tolist()
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):  # lists, bytes and the like
        return ["" if value is None else str(value) for value in array.to_pylist()]
    if decimal == "," and (pa.types.is_floating(array.type) or pa.types.is_decimal(array.type)):
        return [cell.replace(".", ",") for cell in cells]
    return cells
