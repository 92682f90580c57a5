"""Running averages and lags. Time is the last axis, and NaN count for nothing."""

from typing import Any

import numpy as np

from lpts.process.polynomials import divide
from lpts.utils.arrays import Array, Indices


def exponential_mean(values: Array, span: float) -> Array:
    """With weights that fall by 1 / span a row. It is NaN until the first value."""
    rows = values.reshape(-1, values.shape[-1])
    known, decay = ~np.isnan(rows), np.array([1.0, 1 / max(span, 1.0) - 1])
    total = divide(np.where(known, rows, 0.0).T, decay).T
    weight = divide(1.0 * (known[:1] if known.all() else known).T, decay).T
    return (total / np.where(weight > 1e-200, weight, np.nan)).reshape(values.shape)


def trailing_mean(values: Array, width: int) -> Array:
    """Of each value and those just before it, as far as there are any."""
    totals = np.cumsum([np.nan_to_num(values), ~np.isnan(values)], axis=-1)
    totals[..., width:] -= totals[..., :-width].copy()
    return totals[0] / np.where(totals[1] > 0, totals[1], np.nan)


def mean(values: Array, axis: int = -1) -> Array:
    """NaN, without a warning, where there are no values."""
    counts = np.count_nonzero(~np.isnan(values), axis=axis)
    return np.nansum(values, axis=axis) / np.where(counts > 0, counts, np.nan)


def quantiles(values: Array, levels: Any) -> Array:
    """On a new last axis. The i-th of n values is the quantile at (i − 1) / (n − 1)."""
    ordered, counts = np.sort(values), np.count_nonzero(~np.isnan(values), axis=-1, keepdims=True)
    position = np.maximum(counts - 1, 0) * np.clip(np.atleast_1d(levels), 0.0, 1.0)
    low, high = (
        np.take_along_axis(ordered, each(position).astype(int), -1) for each in (np.floor, np.ceil)
    )
    return low + position % 1 * (high - low)


def shrunk(estimate: Any, variance: Any) -> Any:
    """Toward zero, by the share of its square that an error of this variance explains."""
    return estimate * (1 - variance / np.maximum(np.maximum(estimate**2, variance), 1e-300))


def at(values: Array, times: Indices) -> Array:
    """NaN before the start."""
    found = values.take(times, axis=-1, mode="clip")
    found[..., times < 0] = np.nan
    return found


def lagged(values: Array, lag: int) -> Array:
    return at(values, np.arange(values.shape[-1]) - lag)


def interpolation_weights(points: Any, knots: Any) -> Array:
    """For each knot, a row of its weight at each point, when interpolating linearly."""
    return np.array([np.interp(points, knots, each) for each in np.eye(len(knots))])
