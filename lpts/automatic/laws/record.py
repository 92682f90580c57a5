"""Far ahead, a series that forgets its present has the law of its record."""

import numpy as np
from scipy.special import expit, logit

from lpts.automatic.combination import Combination
from lpts.automatic.series.batch import Batch, Pairs
from lpts.automatic.series.prepared import Prepared
from lpts.prediction.law import GRID, MIDDLE, interpolate
from lpts.process.averages import interpolation_weights, mean, quantiles
from lpts.process.outliers import outlier_limit
from lpts.utils.arrays import Array, Indices

# The record takes over between these steps,
_FAR_STEPS = (32, 128)
# and as the model's errors grow between these shares of those that the record alone would make.
_FORGOTTEN = (0.8, 0.95)
# So many quantiles of the seasons' effect stand for a cycle.
_PHASES = 32


def settled(table: Array, batch: Batch, combination: Combination, pairs: Pairs) -> Array:
    """The table, moved toward the record's quantiles where the model knows no more than that."""
    shares, table = forgotten(batch, combination, pairs.steps), table.copy()
    seasonal = batch.seasonal(pairs.targets)
    for k in np.flatnonzero(shares.any(axis=1)).tolist():
        table[k] += shares[k, :, None] * (_record_table(batch.series[k], seasonal[k]) - table[k])
    return table


def forgotten(batch: Batch, combination: Combination, steps: Indices) -> Array:
    """From 0 to 1, how far each series has forgotten its present by these steps."""
    far = np.interp(np.log(steps), np.log(_FAR_STEPS), [0.0, 1.0])
    sizes = np.zeros((len(batch.series), len(steps)))
    if not (far.any() and batch.plan.is_long):
        return sizes
    horizons = np.arange(batch.plan.reach.bit_length())
    for horizon, weights in enumerate(interpolation_weights(np.log2(steps), horizons)):
        if (far * weights).any():
            sizes += np.outer(mean(np.abs(combination.errors(batch, 2**horizon))), weights)
    spreads = mean(np.abs(batch.adjusted - quantiles(batch.adjusted, 0.5)))[:, None]
    return far * np.interp(np.nan_to_num(sizes / np.fmax(spreads, 1e-300)), _FORGOTTEN, [0, 1])


def _record_table(series: Prepared, seasonal: Array) -> Array:
    """The quantiles at times that have this seasonal effect.

    The dry season's largest anomaly on top of the wet season's level would be a flood unlike any
    seen. So the sum of the two only orders the values, and a whole cycle has the record's own law.
    """
    # What the members took for outliers may be the floods.
    raw = series.transformed(series.observed) - series.offsets
    record = np.where(series.outliers, raw, series.given)
    anomalies = _extended_quantiles(record - series.seasonal)
    phases = np.quantile(series.seasonal, (np.arange(_PHASES) + 0.5) / _PHASES)
    sums = seasonal[:, None] + anomalies
    below = np.zeros(sums.shape)
    for phase in phases:
        below += expit(np.interp(sums - phase, anomalies, logit(GRID))) / _PHASES
    return interpolate(_extended_quantiles(record)[None], below)


def _extended_quantiles(values: Array) -> Array:
    """At `GRID`. Beyond the extremes the tails are exponential, so Pareto's under a logarithm."""
    values = np.sort(values[~np.isnan(values)])
    count, middle = len(values), np.median(values)
    limit = outlier_limit(np.abs(values - middle))
    values = values.clip(middle - limit, middle + limit)
    found = np.interp(GRID * (count + 1), np.arange(count) + 1, values)
    tail = int(np.sqrt(count))
    beyond = np.maximum(-np.log((count + 1) * GRID[:MIDDLE].clip(1e-6)), 0.0)
    found[:MIDDLE] += beyond * (values[:tail].mean() - values[tail - 1])
    found[:MIDDLE:-1] += beyond * (values[-tail:].mean() - values[-tail])
    return found
