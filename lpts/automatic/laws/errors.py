"""The law of the combination's errors: at each step, a size times a scale times a shape.

A long series shows all three in its own errors. A short one shows only the first step's size. It
takes the growth from its members' theory, and Student's t for the shape.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from lpts.automatic.combination import Combination, weighted
from lpts.automatic.laws.record import settled
from lpts.automatic.laws.scale import AT_LEVEL, Scale, fit_scale, scale_columns
from lpts.automatic.programs.solver import Solver
from lpts.automatic.series.batch import Batch, Pairs
from lpts.prediction.law import GRID, MIDDLE
from lpts.process.averages import interpolation_weights, mean, quantiles, shrunk
from lpts.utils.arrays import Array, Indices

# The tails end at this probability. Beyond it, a power of the t law would swamp every mean.
_LEVELS = np.clip(GRID, 1e-5, 1 - 1e-5)
# The shape without evidence is t₃, of mean size 1. Beyond a sample's extremes the tails are t₄.
PRIOR_SHAPE, _TAIL_DF = 0.9 * stdtrit(3, _LEVELS), 4
_IS_UPPER = 1 * (GRID > 0.5)
# A series' own shape counts for half with this many independent errors.
OWN_SHAPE = 60
# Columns far beyond their past range give a scale that is too. So the quantiles within a sample's
# reach stop at this many times its largest error.
FURTHEST = 1.2
# Past this many times its usual size, the upper scale grows only as a square root, down to this
# share of itself. A foretold flood leaves less room for a surprise than the columns' sum says.
_SURGE, _LEAST_SURGE = 2.0, 0.6
# A trend may stop, so this share of its move is uncertain. Without that, smooth yearly series left
# their intervals too often.
TREND_UNCERTAINTY = 0.4
# That, and the members' disagreement, count for half where the series spans this many horizons.
# With more, its own errors hold them already.
HORIZONS_TO_TRUST = 8
# The variance of the log₂ of a short series' measured growth, per step over its length.
GROWTH_NOISE = 4.0
# The mean size of a normal variable, in standard deviations.
_MEAN_SIZE = 0.8


@dataclass(frozen=True, eq=False)
class ErrorLaw:
    """For each series, at the horizons 1, 2, 4, … Steps between two of them mix both.

    Attributes
    ----------
    sizes
        The mean absolute error to expect of values not yet seen.
    largest
        The largest error, relative to that.
    shapes
        The quantiles of error / (size · scale), at `GRID`.
    """

    sizes: Array
    largest: Array
    shapes: Array
    scale: Scale

    def table(
        self, batch: Batch, combination: Combination, pairs: Pairs, doubt: Array | float
    ) -> Array:
        """The quantiles of the values at the targets. `doubt` is the effects' variance."""
        each = combination.each(batch, pairs)
        centres = weighted(each, combination.weights)
        sizes = self.sizes_at(batch, combination, pairs.steps)
        offsets = self._offsets(batch, combination, pairs, centres) * sizes[..., None]
        unseen = _unseen_variance(batch, combination, pairs, each, sizes) + doubt
        distances = np.hypot(offsets, np.sqrt(unseen)[..., None] * PRIOR_SHAPE)
        for side in (slice(MIDDLE, None), slice(MIDDLE, None, -1)):
            distances[..., side] = np.maximum.accumulate(distances[..., side], axis=2)
        table = centres[..., None] + np.sign(GRID - 0.5) * distances
        return settled(table, batch, combination, pairs)

    def sizes_at(self, batch: Batch, combination: Combination, steps: Indices) -> Array:
        """Beyond a long series' horizons, they grow as they did over the last two doublings."""
        logs, horizons = np.log2(self.sizes), np.arange(self.sizes.shape[1])
        between = interpolation_weights(np.log2(steps), horizons)
        if batch.plan.is_long:
            exponent = np.clip((logs[:, -1:] - logs[:, -3:-2]) / 2, 0, 1)
            return 2 ** (logs @ between + exponent * np.maximum(np.log2(steps) - horizons[-1], 0))
        pairs = zip(combination.members, combination.weights.T, strict=True)
        last = max(steps.max(), 2 ** horizons[-1])
        theory = np.log2(sum(weight[:, None] * each.variances(last) for each, weight in pairs)) / 2
        theory += logs[:, :1]
        noise = GROWTH_NOISE * 2**horizons / batch.seen.sum(axis=1, keepdims=True)
        departures = shrunk(np.nan_to_num(logs - theory[:, 2**horizons - 1]), noise)
        return 2 ** (theory[:, steps - 1] + departures @ between)

    def _offsets(
        self, batch: Batch, combination: Combination, pairs: Pairs, centres: Array
    ) -> Array:
        """The errors' quantiles, in units of their size at each step."""
        offsets, horizons = np.zeros((*centres.shape, len(GRID))), np.arange(self.sizes.shape[1])
        for horizon, share in enumerate(interpolation_weights(np.log2(pairs.steps), horizons)):
            if len(rows := np.flatnonzero(share)):
                at = pairs.take(rows), centres[:, rows]
                scales = self.scale.of(scale_columns(batch, combination, 2**horizon, *at), horizon)
                shaped = self._shaped(batch, combination, scales, horizon)
                offsets[:, rows] += share[rows, None] * shaped
        return offsets

    def _shaped(self, batch: Batch, combination: Combination, scales: Array, horizon: int) -> Array:
        if not batch.plan.is_long:
            return scales[..., _IS_UPPER] * self.shapes[:, None, horizon]
        errors = np.abs(combination.errors(batch, 2**horizon)) / self.sizes[:, horizon, None]
        largest = np.fmax(self.largest[:, horizon], np.fmax.reduce(errors, axis=1))[:, None, None]
        scales = np.minimum(scales, largest / AT_LEVEL)
        upper = scales[..., 1]
        upper[:] = np.sqrt(_SURGE * upper).clip(_LEAST_SURGE * upper, upper)
        offsets = scales[..., _IS_UPPER] * self.shapes[:, None, horizon]
        limit = FURTHEST * largest * _beyond_sample(400)
        return np.clip(offsets, -limit, limit)


def _unseen_variance(
    batch: Batch, combination: Combination, pairs: Pairs, each: Array, sizes: Array
) -> Array:
    """What the past errors do not show: the trend may stop, and members or seasons be wrong."""
    steps, centres = pairs.steps, weighted(each, combination.weights)
    first = pairs._replace(steps=np.ones_like(steps))
    start = combination.forecast(batch, first) - batch.seasonal(first.targets)
    trend = centres - batch.seasonal(pairs.targets) - start
    stop = np.minimum(TREND_UNCERTAINTY * np.abs(trend), sizes * np.sqrt(steps))
    apart = weighted((_MEAN_SIZE * (each - centres[:, None])) ** 2, combination.weights)
    spanned = batch.seen.sum(axis=1, keepdims=True) / steps
    of_members = (stop**2 + apart) * HORIZONS_TO_TRUST / (HORIZONS_TO_TRUST + spanned)
    return of_members + batch.seasonal_variance(pairs.targets) + batch.idle_variance


def fit_errors(batch: Batch, combination: Combination, optimism: Array, solver: Solver) -> ErrorLaw:
    """`optimism` is how much larger each series' errors will be than those that were fitted."""
    horizons = [2**k for k in range(batch.plan.reach.bit_length())]
    errors = np.stack([combination.errors(batch, step) for step in horizons], axis=1)
    sizes, origins = np.maximum(mean(np.abs(errors)), 1e-300), np.arange(batch.end)
    columns = []
    for step, each in zip(horizons, errors.swapaxes(0, 1), strict=True):
        centres = batch.values.take(origins + step, axis=1, mode="clip") - each
        columns.append(
            scale_columns(batch, combination, step, batch.at(origins, 0 * origins + step), centres)
        )
    errors /= sizes[..., None]
    scale = fit_scale(batch, columns, errors, sizes[:, 0], solver)
    shapes = np.tile(PRIOR_SHAPE, (*sizes.shape, 1))
    for horizon, step in enumerate(horizons if batch.plan.is_long else ()):
        each = errors[:, horizon]
        lower, upper = np.moveaxis(scale.of(columns[horizon], horizon), 2, 0)
        independent = np.count_nonzero(~np.isnan(each), axis=1, keepdims=True) / np.sqrt(step)
        own = sample_quantiles(each / np.where(each < 0, lower, upper))
        own = np.nan_to_num(own - own[:, [MIDDLE]])
        shapes[:, horizon] += independent / (independent + OWN_SHAPE) * (own - PRIOR_SHAPE)
    largest = np.fmax.reduce(np.abs(errors), axis=2, initial=0.0)
    return ErrorLaw(sizes * optimism[:, None], largest, shapes, scale)


def sample_quantiles(values: Array) -> Array:
    """At `GRID`, for each row. The next value is below the i-th of n with chance i / (n + 1)."""
    count = np.count_nonzero(~np.isnan(values), axis=1, keepdims=True)
    found = quantiles(values, (GRID * (count + 1) - 1) / np.maximum(count - 1, 1))
    return found[:, [MIDDLE]] + (found - found[:, [MIDDLE]]) * _beyond_sample(count)


def _beyond_sample(count: Indices | int) -> Array:
    """How much further than a sample's extremes the t law's quantiles lie, where they do."""
    extreme = np.fmax(stdtrit(_TAIL_DF, count / (count + 1)), 1.0)
    return np.maximum(np.abs(stdtrit(_TAIL_DF, _LEVELS)) / extreme, 1.0)
