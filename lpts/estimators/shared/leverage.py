"""The default weights, which are small in the rows that follow a large value."""

import numpy as np

from lpts.process.averages import quantile_of_each, quantiles, zeroed
from lpts.process.convolution import sum_over_past
from lpts.process.guesses import guarded_regression
from lpts.process.specification import Specification
from lpts.utils.arrays import Array, median
from lpts.utils.batches import batched, padded

# The share of the rows that keep their full weight.
_UNCLIPPED = 0.95
# If Q is this many times the values' own quantile, it is the aftermath of one enormous value, and
# would leave the next row enough weight to decide the fit. The memory then fades geometrically.
_MAX_QUANTILE_RATIO = 1000
# The rate at which a huge shock is taken to die away.
SHOCK_DECAY = 0.8


def deviations(spec: Specification, y: Array, exog: Array) -> Array:
    """How far from its median a standardized series is, once the regressors' part is taken out."""
    if spec.regressors:
        y = y - exog @ guarded_regression(exog[..., None], y[:, None])[:, 0]
    return np.abs(y if spec.intercept and not spec.regressors else y - median(y))


async def clipped_weights(spec: Specification, y: Array, exog: Array) -> Array:
    """min(1, Q / s_t)², with s_t = Σ_k k⁻³ |y_{t−k} − median| and Q its 95% quantile."""
    sizes, seasons = padded(deviations(spec, y, exog)), max(spec.seasonal_p, spec.seasonal_q)
    return (await batched(_weights, sizes, seasons=seasons, period=spec.period))[: len(y)]


def _weights(columns: Array, seasons: int, period: int) -> Array:
    sizes, padding = columns.T, 0 * columns.T  # The padding is NaN after each series, and else 0.
    past = sum_over_past(zeroed(sizes), _cubic) + padding
    limit, own = (quantile_of_each(each, _UNCLIPPED) for each in (past, sizes))
    if (is_aftermath := (limit > _MAX_QUANTILE_RATIO * own) & (own > 0)).any():
        past = np.where(is_aftermath, sum_over_past(zeroed(sizes), _fading) + padding, past)
    if seasons or is_aftermath.any():
        recent = past.copy()
        # A value one season back has as much leverage as the latest one.
        for shift in period * np.arange(1, seasons + 1) - 1:
            past[:, shift:] += recent[:, :-shift]
        limit = quantile_of_each(past, _UNCLIPPED)
    # On a series that is mostly one value, Q may be only the aftermath of rare events.
    if (is_rare := (sizes == 0).sum(axis=1) > (sizes > 0).sum(axis=1)).any():
        typical = quantiles(np.where(sizes > 0, sizes, np.nan), 0.5)
        limit = np.where(is_rare[:, None], np.fmax(limit, typical), limit)
    is_clipped = (past > limit) & (limit > 0)
    return np.divide(limit, past, out=np.ones(past.shape), where=is_clipped).T ** 2


def _cubic(lags: Array) -> Array:
    return lags**-3


def _fading(lags: Array) -> Array:
    return SHOCK_DECAY ** (lags - 1) / lags**3
