"""The law of a forecast's error, which is the value less its forecast."""

import itertools
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.special import ndtri, stdtrit

from lpts.distributions.stable import Stable
from lpts.optimize.alpha_norm.affine import power_sum
from lpts.prediction.forecasting import Prediction
from lpts.process.arma import ARMA
from lpts.utils.arguments import Seed, check_rng
from lpts.utils.arrays import (
    Array,
    Indices,
    median,
    selected_quantiles,
    side_by_side,
    sorted_quantiles,
)
from lpts.utils.deferred import Deferred

# Simulated errors per step, which leaves about 100 beyond each end of a 95% interval.
_DRAWS = 4096
# Over a far horizon they are fewer, to keep each array to 160 MB.
_MAX_CELLS, _MIN_DRAWS = 20_000_000, 200
# The largest weights of an error get a draw each, and the others share as many again.
_SINGLE_WEIGHTS = 200
# Up to this many quantiles are selected. For more, or a second time, sorting is faster.
_FEW_LEVELS = 8
# Each stable tail probability is an integral, so a far horizon interpolates between this many.
_MAX_TAILS = 2000
# Quantiles change fastest in the first steps. Later ones are simulated 1/20 apart in log(step).
_DENSE_STEPS, _GRID_DENSITY = 100, 20
# The residuals beyond which the tail is a power law: with fewer, its starting point is noisier.
_EXTREMES = 10


def resampled_law(
    prediction: Prediction, residuals: Array, rng: Seed = 0
) -> Callable[[Array], Array]:
    """The error's quantile function, a row per step, if the noise is drawn from `residuals`.

    Far steps are simulated on a geometric grid and interpolated, so the cost is bounded.
    """
    # They usually come sorted, which this kind of sort sees in one pass.
    residuals, grid = np.sort(residuals, kind="stable"), _grid(prediction)
    residuals, matrix = residuals[: residuals.searchsorted(np.nan)], _weights(prediction, grid)
    # An error of one shock needs no simulation.
    several = np.count_nonzero(matrix, axis=1) != 1
    errors: Deferred[Array]
    ordered: Deferred[Array]
    errors = Deferred(lambda: matrix[several] @ stratified_draws(residuals, matrix.shape[1], rng))
    ordered, calls = Deferred(lambda: np.sort(errors.get())), itertools.count()
    totals = prediction.totals(grid)
    centre = residuals.mean() if prediction.alpha > 1 else median(residuals)
    shift = centre * (totals[0] + totals[1] - matrix.sum(axis=1))[:, None]
    lowest, highest = residuals[0], residuals[-1]
    least, most = ([[lowest, highest], [highest, lowest]] @ totals)[..., None]

    def quantile_function(probabilities: Array) -> Array:
        quantiles = sorted_quantiles(residuals, probabilities)[None].repeat(len(grid), axis=0)
        quantiles[several] = (
            selected_quantiles(errors.get(), probabilities)
            if not next(calls) and len(probabilities) <= _FEW_LEVELS
            else sorted_quantiles(ordered.get(), probabilities)
        )
        quantiles = np.minimum(np.maximum(quantiles + shift, least), most)
        if len(grid) == len(prediction.point):
            return quantiles
        # Against the dispersion, a quantile is smooth even where a season makes both jump.
        future = np.cumsum(np.abs(prediction.psi) ** prediction.alpha)[prediction.skipped :]
        result = np.column_stack([np.interp(future, future[grid], each) for each in quantiles.T])
        result[grid] = quantiles
        return result

    return quantile_function


def stratified_draws(ordered: Array, rows: int, rng: Seed, most: int = _DRAWS) -> Array:
    """A sorted sample's quantiles, shuffled afresh for each row. Every row has the right tails."""
    count = min(max(_MAX_CELLS // rows, _MIN_DRAWS), most)
    below, above, share = _strata(len(ordered), count)
    strata = (low := ordered.take(below)) + share * (ordered.take(above) - low)
    if not isinstance(rng, int):
        return strata.take(_shuffles(rows, count, rng))
    # A row's shuffle does not depend on how many follow it, so a few sizes serve every error.
    size = 1 << (rows - 1).bit_length() if rows <= 2 * _SINGLE_WEIGHTS else rows
    return strata.take(_seeded_shuffles(size, count, rng)[:rows])


def stable_quantiles(dispersion: Array, law: ARMA | Stable, probabilities: Array) -> Array:
    """The error's quantiles, a row per step, under symmetric stable noise.

    The error then has the noise's law, scaled by dispersion^(1/α).
    """
    noise = Stable(law.alpha, scale=law.scale).ppf(probabilities)
    with np.errstate(over="ignore", invalid="ignore"):
        return np.where(noise == 0, 0.0, dispersion[:, None] ** (1 / law.alpha) * noise)


def studentized(quantiles: Array, probabilities: Array, freedom: int) -> Array:
    """Symmetric quantiles, stretched as the normal law's are when its scale is estimated."""
    normal = ndtri(probabilities)
    return quantiles * stdtrit(freedom, probabilities) / np.where(normal == 0, np.inf, normal)


def widened(
    distances: Array, probabilities: Array, stderr: Array, freedom: int, rounding: float
) -> Array:
    """Quantiles' distances from the median, once each step has an independent error of this size.

    They add in squares, as they do for normal laws. A quantile that is tied with the median, to
    within `rounding`, stays there.
    """
    wider = np.hypot(distances, stderr[:, None] * stdtrit(freedom, probabilities))
    return np.where(np.abs(distances) > rounding, np.copysign(wider, distances), distances)


def stable_exceedance(dispersion: Array, law: ARMA | Stable, threshold: float) -> Array:
    """P(|error| > threshold) by step, under symmetric stable noise."""
    grid = np.unique(dispersion)
    if len(grid) > _MAX_TAILS:
        grid = np.geomspace(grid[0], grid[-1], _MAX_TAILS)
    with np.errstate(over="ignore"):
        tails = 2 * Stable(law.alpha, scale=law.scale).sf(threshold * grid ** (-1 / law.alpha))
    return np.exp(np.interp(np.log(dispersion), np.log(grid), np.log(np.maximum(tails, 1e-300))))


def residual_exceedance(prediction: Prediction, residuals: Array, threshold: float) -> Array:
    """P(|error| > threshold) by step, from the residuals' tail.

    Far out it is dispersion · P(|ε| > threshold) (Cline and Brockwell, 1985, Theorem 1.1). It is
    computed as P(|ε| > threshold / dispersion^(1/α)), which is the same there and never passes 1.
    Beyond the largest few residuals, the tail is continued as a power law with index α.
    """
    sizes = np.sort(np.abs(residuals[~np.isnan(residuals)]))
    standard = threshold * prediction.dispersion ** (-1 / prediction.alpha)
    share = 1 - np.searchsorted(sizes, standard, side="right") / len(sizes)
    extremes = min(_EXTREMES, len(sizes) // 2)
    anchor = sizes[-1 - extremes]
    if prediction.alpha < 2 and anchor > 0:
        far = standard > anchor
        share[far] = extremes / len(sizes) * (anchor / standard[far]) ** prediction.alpha
    return share


@lru_cache(maxsize=4)
def _strata(size: int, count: int) -> tuple[Indices, Indices, Array]:
    """Between which two of a sample's values each stratum's middle lies, and how far along."""
    share, below = np.modf((np.arange(count) + 0.5) / count * (size - 1))
    return below.astype(int), below.astype(int) + (share > 0), share


def _shuffles(rows: int, count: int, rng: Seed) -> Indices:
    return check_rng(rng).permuted(np.tile(np.arange(count, dtype=np.int16), (rows, 1)), axis=1)


# Backtests and panels ask for the same shuffles again and again.
_seeded_shuffles = lru_cache(maxsize=4)(_shuffles)


def _grid(prediction: Prediction) -> np.ndarray:
    """The steps to simulate: each of the first ones, and then a geometric grid."""
    first, steps = prediction.skipped + 1, len(prediction.point)
    final = first + steps - 1
    if final <= _DENSE_STEPS:
        return np.arange(steps)
    spaced = np.geomspace(first, final, int(_GRID_DENSITY * np.log(final / first)) + 2).round()
    return np.union1d(np.arange(first, _DENSE_STEPS + 1), spaced.astype(int)) - first


def _weights(prediction: Prediction, grid: Indices) -> Array:
    """For each of these steps, a row of its error's weights on the noise, and then zeros."""
    if len(grid) == len(prediction.psi) and prediction.psi.all() and not prediction.past.size:
        return np.where(grid <= grid[:, None], prediction.psi, 0.0)
    weights = [_condense(prediction.weights(index), prediction.alpha) for index in grid.tolist()]
    return side_by_side(weights).T


def _condense(weights: Array, alpha: float) -> Array:
    """A few weights with the same dispersion."""
    weights = weights[weights != 0]
    if len(weights) <= 2 * _SINGLE_WEIGHTS:
        return weights
    order = np.argpartition(-np.abs(weights), _SINGLE_WEIGHTS)
    largest, rest = weights[order[:_SINGLE_WEIGHTS]], np.sort(weights[order[_SINGLE_WEIGHTS:]])
    groups = np.pad(rest, (0, -len(rest) % _SINGLE_WEIGHTS)).reshape(_SINGLE_WEIGHTS, -1)
    sizes = np.minimum(power_sum(groups, alpha), 1e100**alpha) ** (1 / alpha)
    return np.concatenate([largest, np.sign(groups.sum(axis=1)) * sizes])
