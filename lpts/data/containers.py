"""Turning whatever holds a series or regressors into float64, or saying why it cannot be."""

import reprlib
from collections.abc import Mapping, Sequence, Sized
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from lpts.data.frames import from_foreign
from lpts.data.labels import as_times
from lpts.data.time_order import check_time_order
from lpts.errors import InputError, phrase
from lpts.utils.arguments import MAX_LENGTH
from lpts.utils.arrays import Array

_REAL = float | Real | Decimal | np.bool_


def as_series(y: Any, name: str = "y") -> pd.Series:
    """A float64 copy of one series, with its index and with NaN at its gaps.

    >>> as_series([1, None, 3]).tolist()
    [1.0, nan, 3.0]
    """
    y = as_array(_indexed(y), name)
    if y.ndim == 2:
        if y.shape[1] != 1:
            raise InputError(f"{name} has {y.shape[1]:,} columns; pass the one to model.")
        y = y.iloc[:, 0] if isinstance(y, pd.DataFrame) else y[:, 0]
    values = as_values(y, name)
    if not isinstance(y, pd.Series):
        return pd.Series(values, copy=False)
    check_time_order(y.index, name)
    return pd.Series(values, index=y.index.copy(), name=y.name, copy=False)


def as_values(column: Any, name: str = "y") -> Array:
    """A float64 copy of an array or a Series that has at least one number."""
    values, has_gaps = as_floats(column, name)
    if len(values) == 0 or (has_gaps and np.isnan(values).all()):
        subject = phrase(name, "The series")
        raise InputError(f"{subject} has no values; pass a series with at least one number.")
    return values


def _indexed(y: Any) -> Any:
    """A library that has no index keeps a series' dates in a column beside it."""
    table = from_foreign(y)
    if table is y or table.ndim == 1 or table.shape[1] != 2:
        return table
    others = table.select_dtypes(exclude="number").items()
    dated = [name for name, column in others if as_times(pd.Index(column)) is not None]
    return table.set_index(dated[0]) if len(dated) == 1 else table


def as_pandas(data: Any) -> Any:
    """Other containers of named columns as pandas'."""
    data = from_foreign(data)
    if isinstance(data, np.ndarray | np.void) and data.dtype.names and data.ndim <= 1:
        return pd.DataFrame(np.atleast_1d(np.asarray(data)))
    if hasattr(data, "_asdict"):
        return pd.DataFrame([data._asdict()])
    if isinstance(data, list | tuple) and data and all(map(_is_record, data)):
        rows = [row._asdict() if hasattr(row, "_asdict") else row for row in data]
        return pd.DataFrame(rows)
    return data


def _is_record(row: Any) -> bool:
    if isinstance(row, pd.Series):
        return bool(row.index.inferred_type == "string")
    return isinstance(row, Mapping) or (isinstance(row, tuple) and hasattr(row, "_asdict"))


def as_array(data: Any, name: str) -> Any:
    """A Series, a DataFrame or a NumPy array with one or two dimensions."""
    given = type(data).__name__
    if isinstance(data, Sized) and getattr(data, "ndim", 1) > 0 and len(data) > MAX_LENGTH:
        raise InputError(f"{name} has {len(data):,} values; pass at most {MAX_LENGTH:,}.")
    if isinstance(data, pd.Index | pd.api.extensions.ExtensionArray):
        data = pd.Series(data).rename(None)
    elif isinstance(data, np.matrix):
        data = np.asarray(data)
    elif not isinstance(data, np.ndarray | pd.Series | pd.DataFrame):
        data = _from_sequence(data)
    if data.ndim == 0:
        raise InputError(f"{name} must be a list, an array or a pandas Series, not {given}.")
    if data.ndim > 2:
        raise InputError(f"{name} has shape {data.shape}; pass one row per time.")
    return data


def _from_sequence(data: Any) -> Any:
    try:
        array = np.asarray(data)
    except (TypeError, ValueError):  # rows of unequal lengths
        return np.fromiter(data, dtype=object) if isinstance(data, Sequence) else np.array(None)
    # One word among numbers makes NumPy turn them all into text, which would hide its position.
    return np.array(data, dtype=object) if array.dtype.kind in "USc" else array


def as_floats(column: Any, name: str) -> tuple[Array, bool]:
    """A fresh float64 array without infinities, and whether it has gaps."""
    if column.dtype.kind not in "biuf":
        values = _from_objects(column, name)
    elif isinstance(column, pd.Series):
        values = np.array(column.to_numpy(np.float64, na_value=np.nan))
    elif isinstance(column, np.ma.MaskedArray):
        values = np.ma.filled(column.astype(np.float64), np.nan)
    else:
        values = np.array(column, dtype=np.float64)
    if np.isfinite(values).all():
        return values, False
    if (infinite := np.isinf(values)).any():
        first = int(infinite.argmax())
        raise InputError(
            f"{name} holds {values[first]} at {_place(column, first)}; "
            "replace it with a finite number, or with NaN for a gap."
        )
    return values, True


def _from_objects(column: Any, name: str) -> Array:
    # Dates are left as they are, since NumPy would turn some of them into integers.
    items = column if column.dtype.kind in "mM" else column.astype(object)
    if np.ma.isMaskedArray(items) and items.dtype == object:
        items = np.where(np.ma.getmaskarray(items), np.nan, items.data)
    values = np.full(len(items), np.nan)
    for position, item in enumerate(items):
        if item is None or item is pd.NA or item is np.ma.masked:
            continue
        try:
            # NumPy counts a timedelta among the integers.
            if not isinstance(item, _REAL) or isinstance(item, np.timedelta64):
                raise TypeError
            values[position] = float(item)
        except OverflowError:
            values[position] = np.inf
        except (TypeError, ValueError):
            shown = " ".join(reprlib.repr(item).split())
            raise InputError(
                f"{name} holds {shown} at {_place(column, position)}, which is not a real number; "
                "pass numbers, with NaN for a gap."
            ) from None
    return values


def _place(column: Any, position: int) -> str:
    if isinstance(column, pd.Series) and not isinstance(column.index, pd.RangeIndex):
        return f"position {position} ({column.index[position]})"
    return f"position {position}"
