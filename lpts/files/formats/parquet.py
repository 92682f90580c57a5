"""The columns of a Parquet file, with their types."""

import re
from dataclasses import replace
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from lpts.errors import InputError
from lpts.files.column import Column, Kind, as_text
from lpts.files.layout import NO_NUMBERS, usual_kind
from lpts.files.rows import BATCH, compact
from lpts.files.source import check_size, reading_as

# A CSV's first column may be called PAR1, but a byte that is no text never follows that.
PARQUET = re.compile(rb"PAR1[\0-\x08\x0e-\x1f]")
_KINDS: dict[str, Kind] = {"i": "number", "u": "number", "f": "number", "M": "date", "m": "clock"}


def read_parquet(data: bytes) -> list[Column]:
    """The columns, after those of a pandas index."""
    with reading_as("Parquet file", "lpts[parquet]; run pip install pyarrow"):
        frame = _read_frame(data)
    if frame.empty:
        raise InputError(NO_NUMBERS)
    levels = [(name, frame.index.get_level_values(k)) for k, name in enumerate(frame.index.names)]
    is_default = not frame.index.name and frame.index.equals(pd.RangeIndex(len(frame)))
    columns = [_column(*each) for each in [*([] if is_default else levels), *frame.items()]]
    if any(column.kind == "date" for column in columns):
        # Beside dates, unnamed integers are row numbers that a filter or a sort left behind.
        columns = [c for c in columns if c.headings or c.stored.dtype.kind not in "iu"]
        filled = ~np.logical_and.reduce([column.is_empty for column in columns])
        columns = [column.only(filled) for column in columns]
    return [replace(column, number=k + 1) for k, column in enumerate(columns)]


def _read_frame(data: bytes) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet as pq

    pa.array(pd.PeriodIndex([], freq="D"))  # pandas then teaches Arrow its type for periods.
    file = pq.ParquetFile(pa.BufferReader(data))
    meta, parts, size = file.metadata, [], 0
    groups = map(meta.row_group, range(meta.num_row_groups))
    check_size(sum(each.total_byte_size for each in groups), meta.num_rows * meta.num_columns)
    for part in file.iter_batches(BATCH, use_threads=False):
        check_size(size := size + part.nbytes)  # The file stores a repeated text only once.
        parts.append(part)
    table = pa.Table.from_batches(parts, file.schema_arrow)
    while (flat := table.flatten()).column_names != table.column_names:
        table = flat  # The fields of a struct are named as in JSON.
    return table.to_pandas(date_as_object=False, use_threads=False)


def _column(name: Any, values: pd.Series | pd.Index) -> Column:
    heading = " ".join(map(as_text, name if isinstance(name, tuple) else [name])).strip()
    lines = np.arange(1, len(values) + 1, dtype=np.int32)
    column = Column(0, [heading] if heading else [], "text", _stored(values), lines)
    cells = column.only(~column.is_empty).sample
    kind = _KINDS[column.stored.dtype.kind] if column.is_typed and cells else usual_kind(cells)
    return replace(column, kind=kind)


def _stored(values: pd.Series | pd.Index) -> Any:
    """Numbers, timestamps and durations as such, and anything else as text."""
    if isinstance(values.dtype, pd.PeriodDtype):
        return pd.array(pd.PeriodIndex(values).to_timestamp().to_numpy())
    values = values.astype(np.float32) if values.dtype == np.float16 else values
    index = pd.Index(values if values.dtype.kind in "mM" else values.to_numpy())
    if zone := getattr(getattr(index, "tz", None), "zone", None):
        index = index.tz_convert(ZoneInfo(zone))  # pandas 2's pytz has no summer time after 2037.
    if index.dtype == np.float32 or index.dropna().inferred_type == "decimal":
        return np.array([as_text(x) or "nan" for x in index.to_numpy()], float)  # 0.1 stays 0.1.
    if index.dtype.kind in _KINDS:
        return index.array if index.dtype.kind in "mM" else index.to_numpy()
    return compact(map(as_text, index))
