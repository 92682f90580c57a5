"""Checks of the values that laws are evaluated at and fitted to."""

from typing import Any

import numpy as np

from lpts.errors import InputError
from lpts.utils.arrays import Array

# Below this, neither four stable parameters nor a tail index mean anything.
_MIN_VALUES = 10


def real_array(values: Any, name: str) -> Array:
    """A float array of any shape, which may be the caller's own."""
    try:
        if values is None or np.iscomplexobj(values):
            raise TypeError("it is None" if values is None else "it is complex")
        if np.ma.isMaskedArray(values):
            return np.ma.filled(values.astype(np.float64), np.nan)
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold real numbers: {error}.") from None


def check_sample(x: Any) -> Array:
    """The values of one column without its NaN: enough of them, finite and not all equal."""
    values = real_array(x, "x")
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        raise InputError(f"x must be one column of values, not of shape {values.shape}.")
    if np.isinf(values).any():
        first = int(np.argmax(np.isinf(values)))
        raise InputError(f"x holds {values[first]} at position {first}. Replace it with NaN.")
    values = values[~np.isnan(values)]
    if (count := len(values)) < _MIN_VALUES:
        raise InputError(f"x must hold at least {_MIN_VALUES} values besides NaN, not {count}.")
    if values.min() == values.max():
        raise InputError(f"x is constant at {values[0]:g}, so it has no tail. Pass varying values.")
    return values
