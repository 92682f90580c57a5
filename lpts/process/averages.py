"""Running averages and lags. Time is the last axis, and NaN count for nothing."""

from typing import Any

import numpy as np

from lpts.process.polynomials import divide
from lpts.utils.arrays import Array, Indices, Mask, quantile

_GOLDEN = (5**0.5 - 1) / 2
# A lead is sought up to this many rows, and counts from this many standard errors on.
_LONGEST_LEAD, _CLEAR_LEAD = 60, 3.5


def exponential_mean(values: Array, span: float) -> Array:
    """With weights that fall by 1 / span a row. It is NaN until the first value."""
    rows = values.reshape(-1, values.shape[-1])
    known, decay = ~np.isnan(rows), np.array([1.0, 1 / max(span, 1.0) - 1])
    if (known == known[:1]).all():
        known = known[:1]
    total = divide((rows if known.all() else np.where(known, rows, 0.0)).T, decay).T
    weight = divide(1.0 * known.T, decay).T
    return (total / np.where(weight > 1e-200, weight, np.nan)).reshape(values.shape)


def trailing_mean(values: Array, width: int) -> Array:
    """Of each value and those just before it, as far as there are any."""
    totals = np.array([zeroed(values), ~np.isnan(values)]).cumsum(axis=-1)
    totals[..., width:] -= totals[..., :-width].copy()
    return totals[0] / np.where(totals[1] > 0, totals[1], np.nan)


def mean(values: Array, axis: int = -1) -> Array:
    """NaN, without a warning, where there are no values."""
    counts = (~np.isnan(values)).sum(axis=axis)
    return zeroed(values).sum(axis=axis) / np.where(counts, counts, np.nan)


def zeroed(values: Array) -> Array:
    """With zeros for NaN, several times as fast as `numpy.nan_to_num`."""
    return np.where(np.isnan(values), 0.0, values)


def quantiles(values: Array, levels: Any) -> Array:
    """On a new last axis. The i-th of n values is the quantile at (i − 1) / (n − 1)."""
    ordered, counts = np.sort(values), (~np.isnan(values)).sum(axis=-1, keepdims=True)
    position = np.maximum(counts - 1, 0) * np.minimum(np.maximum(levels, 0.0), 1.0)
    starts = values.shape[-1] * np.arange(counts.size).reshape(counts.shape)
    low, high = (ordered.take(starts + each(position).astype(int)) for each in (np.floor, np.ceil))
    return low + position % 1 * (high - low)


def quantile_of_each(rows: Array, level: float) -> Array:
    """One of the `quantiles`, as a column. A lone row's needs no sorting."""
    if len(rows) > 1:
        return quantiles(rows, level)
    return np.array([[quantile(rows[~np.isnan(rows)], level)]])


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


def thinned(usable: Mask, ages: Indices, most: int) -> Mask:
    """About `most` of each series' usable rows, chosen by their distance from the end.

    Multiples of the golden ratio spread evenly over (0, 1), and keep in step with no season.
    """
    return usable & (ages * _GOLDEN % 1 * usable.sum(axis=-1, keepdims=True) < most)


def leading_lags(leader: Array, follower: Array) -> list[int]:
    """The one or two lags at which the signed ranks of one series clearly foretell another's."""
    ranks = [
        np.nan_to_num(np.sign(each) * np.searchsorted(np.sort(abs(each)), abs(each)))
        for each in (leader, follower)
    ]
    first, second = (each / max(np.sqrt(each @ each), 1e-300) for each in ranks)
    lags = np.arange(1, min(len(first) // 6, _LONGEST_LEAD) + 1)
    scores = np.array([abs(first[:-lag] @ second[lag:]) for lag in lags]) * np.sqrt(len(first))
    return [int(lags[k]) for k in np.argsort(-scores)[:2] if scores[k] > _CLEAR_LEAD]
