"""The law of a forecast's error, which is the value less its forecast."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np
from scipy.special import ndtri, stdtrit

from lpts.distributions.stable import Stable
from lpts.optimize.alpha_norm.affine import power_sum
from lpts.prediction.forecasting import Prediction
from lpts.process.arma import ARMA
from lpts.utils.arguments import Seed, check_rng
from lpts.utils.arrays import Array, Indices, Mask, median, side_by_side, sorted_quantiles
from lpts.utils.deferred import Deferred

# Simulated errors per step, which leaves about 100 beyond each end of a 95% interval.
_DRAWS = 4096
# Over a far horizon they are fewer, to keep each array to 160 MB.
_MAX_CELLS, _MIN_DRAWS = 20_000_000, 200
# The largest weights of an error get a draw each, and the others share as many again.
_SINGLE_WEIGHTS = 200
# Weights that add up to less than this share of an error's are lost in the simulation's own error.
_NEGLIGIBLE = 0.01
# Each stable tail probability is an integral, so a far horizon interpolates between this many.
_MAX_TAILS = 2000
# Quantiles change fastest in the first steps. Later ones are simulated 1/20 apart in log(step).
_DENSE_STEPS, _GRID_DENSITY = 100, 20
# The residuals beyond which the tail is a power law: with fewer, its starting point is noisier.
_EXTREMES = 10


def resampled_law(
    predictions: Sequence[Prediction], shocks: Array, rng: Seed = 0
) -> Callable[[Array], Array]:
    """By series and step, the error's quantile function. Each has a row of sorted `shocks` to draw.

    A step that adds next to nothing to the error shares the simulation of the one before it. Far
    steps are simulated on a geometric grid and interpolated, so the cost is bounded.
    """
    powers, grid = _powers(shocks), _grid(predictions[0])
    predictions = [*map(_without_negligible, predictions, powers.tolist())]
    psi = np.array([each.psi for each in predictions])
    # A simulation is of one series at one step. `source` says which serves each step of the grid.
    is_distinct = _distinct(predictions, psi, grid, powers)
    (series, at), source = is_distinct.nonzero(), is_distinct.cumsum().reshape(-1, len(grid)) - 1
    weights = _weights(predictions, psi, series, steps := grid[at])
    counts = (weights != 0).sum(axis=1)
    # An error of one shock needs no simulation.
    several = counts != 1
    errors = Deferred[Array](
        partial(_sorted_errors, weights[several], series[several], shocks, rng)
    )
    # These may have condensed weights, or steps that are not on the grid.
    is_far = (counts > _SINGLE_WEIGHTS) | (len(grid) < len(predictions[0].point))
    far = {
        k: _interpolation(predictions[k], shocks[k], grid, steps[source[k]], weights[source[k]])
        for k in set(series[is_far].tolist())
    }

    def quantile_function(probabilities: Array) -> Array:
        quantiles = sorted_quantiles(shocks, probabilities)[series]
        quantiles[several] = sorted_quantiles(errors.get(), probabilities)
        on_grid = quantiles[source]
        if not far:
            return on_grid
        return np.array([far[k](each) if k in far else each for k, each in enumerate(on_grid)])

    return quantile_function


def stratified_draws(ordered: Array, rows: int, rng: Seed, most: int = _DRAWS) -> Array:
    """A sorted sample's quantiles, shuffled afresh for each row. Every row has the right tails."""
    count = min(max(_MAX_CELLS // rows, _MIN_DRAWS), most)
    # A sample of as many values is its own strata. Interpolating would shorten its tails.
    if len(ordered) != count:
        ordered = sorted_quantiles(ordered, (np.arange(count) + 0.5) / count)
    if not isinstance(rng, int):
        return ordered.take(_shuffles(rows, count, rng))
    # A row's shuffle does not depend on how many follow it, so a few sizes serve every error.
    size = 1 << (rows - 1).bit_length() if rows <= 2 * _SINGLE_WEIGHTS else rows
    return ordered.take(_seeded_shuffles(size, count, rng)[:rows])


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
    distances: Array, probabilities: Array, stderr: Array, freedom: Array, rounding: Array
) -> Array:
    """Quantiles' distances from the median, once each step has an independent error of this size.

    They add in squares, as they do for normal laws. A quantile that is tied with the median, to
    within `rounding`, stays there.
    """
    wider = np.hypot(distances, stderr * stdtrit(freedom, probabilities))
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


def _sorted_errors(weights: Array, series: Indices, shocks: Array, rng: Seed) -> Array:
    """A row for each row of weights. One series' draws at a time fit in the processor's cache."""
    errors = np.empty((len(weights), _DRAWS))
    widths = (weights.shape[1] - (weights != 0)[:, ::-1].argmax(axis=1)).tolist()
    edges = series.searchsorted(np.arange(len(shocks) + 1)).tolist()
    for own, (start, stop) in zip(shocks, pairwise(edges), strict=True):
        if width := max(widths[start:stop], default=0):
            draws = stratified_draws(own, width, rng)
            np.matmul(weights[start:stop, :width], draws, out=errors[start:stop]).sort()
    return errors


def _interpolation(
    prediction: Prediction, shocks: Array, grid: Indices, simulated: Indices, weights: Array
) -> Callable[[Array], Array]:
    """To every step's quantiles, from those that were simulated for the grid with these weights."""
    # Condensed weights keep an error's dispersion, but not its centre or its range.
    centre = shocks.mean() if prediction.alpha > 1 else median(shocks)
    shift = centre * (prediction.totals(simulated).sum(axis=0) - weights.sum(axis=1))[:, None]
    ends = [[shocks[0], shocks[-1]], [shocks[-1], shocks[0]]]
    least, most = (ends @ prediction.totals(grid))[..., None]
    # Against the dispersion, a quantile is smooth even where a season makes both jump.
    future = np.cumsum(np.abs(prediction.psi) ** prediction.alpha)[prediction.skipped :]

    def at_every_step(quantiles: Array) -> Array:
        quantiles = np.clip(quantiles + shift, least, most)
        result = np.column_stack([np.interp(future, future[grid], each) for each in quantiles.T])
        result[grid] = quantiles
        return result

    return at_every_step


def _shuffles(rows: int, count: int, rng: Seed) -> Indices:
    # Full-size indices are faster to use, but many rows of them would fill the memory.
    places = np.arange(count, dtype=np.intp if rows * count < _MAX_CELLS // 40 else np.int16)
    return check_rng(rng).permuted(np.tile(places, (rows, 1)), axis=1)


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


def _powers(shocks: Array) -> Array:
    """A weight counts as its size to this power, which is 1 unless the shocks have far extremes.

    The widest shock times a negligible weight then stays within the shocks' central 95%.
    """
    lowest, low, high, highest = sorted_quantiles(shocks, [0.0, 0.025, 0.975, 1.0]).T
    share = (high - low) / np.maximum(highest - lowest, 1e-300)
    return np.log(_NEGLIGIBLE) / np.log(share.clip(1e-100, _NEGLIGIBLE))


def _without_negligible(prediction: Prediction, power: float) -> Prediction:
    """Less the weights on past noise that add up to next to nothing beside the next shock's 1."""
    if not (past := prediction.past).size:
        return prediction
    least = (_NEGLIGIBLE / past.shape[1]) ** (1 / power)
    return replace(prediction, past=np.where(np.abs(past) < least, 0.0, past))


def _distinct(predictions: Sequence[Prediction], psi: Array, grid: Indices, powers: Array) -> Mask:
    """By series and step of the grid, whether its error differs from the last such one."""
    changes = np.abs(psi) ** powers[:, None]
    for k, each in enumerate(predictions):
        if each.past.size:
            changes[k, 1 : len(each.past)] += power_sum(each.past[1:] - each.past[:-1], powers[k])
    totals = changes.cumsum(axis=1)[:, predictions[0].skipped + grid]
    return np.array([[*_has_grown(each)] for each in totals.tolist()])


def _has_grown(totals: list[float]) -> Iterator[bool]:
    last = 0.0
    for total in totals:
        yield (has_grown := total > (1 + _NEGLIGIBLE) * last)
        last = total if has_grown else last


def _weights(
    predictions: Sequence[Prediction], psi: Array, series: Indices, steps: Indices
) -> Array:
    """For each of these series and steps, a row of its error's weights on the noise, then zeros."""
    psi = psi[:, : (ahead := predictions[0].skipped + steps).max() + 1]
    # The usual case, in which there is nothing to condense.
    is_short = psi.shape[1] <= 2 * _SINGLE_WEIGHTS and psi.all()
    if is_short and not any(each.past.size and each.past.any() for each in predictions):
        return np.where(np.arange(psi.shape[1]) <= ahead[:, None], psi[series], 0.0)
    pairs = zip([predictions[k] for k in series.tolist()], steps.tolist(), strict=True)
    return side_by_side([_condense(each.weights(step), each.alpha) for each, step in pairs]).T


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
