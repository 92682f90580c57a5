"""A law for small counts and sparse demand: a negative binomial around a running rate."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lpts.automatic.programs.regression import Regression, nonnegative
from lpts.automatic.programs.solver import Solver
from lpts.automatic.series.batch import Batch, Pairs
from lpts.optimize.losses import SQUARES
from lpts.prediction.law import GRID
from lpts.process.averages import exponential_mean, mean, shrunk
from lpts.utils.arrays import Array, Indices

# The rate is a weighted mean of the running means over these spans. The weights start as these.
SPANS = {4: 0.1, 16: 0.6, 64: 0.15, 256: 0.15}
# The ridge toward them, and how many steps ahead the rate is fitted.
RIDGE, _FITTED_STEPS = 30.0, 6
# A count's probabilities are found up to this many of the series' smallest steps, or coarser ones.
_COUNTS = 128
# Each of the table's quantiles is the mean of a law's between two of these, which keeps its mean.
_EDGES = np.concatenate([[0.0], (GRID[1:] + GRID[:-1]) / 2, [1.0]])


@dataclass(frozen=True, eq=False)
class CountLaw:
    """For each series: the rate's coefficients by name, and the variance over the rate."""

    rate: Mapping[str, Array]
    dispersion: Array

    def table(self, batch: Batch, pairs: Pairs, at: Indices) -> Array:
        """The quantiles at these places in the grid, in the user's units."""
        rates = _rates(self.rate, _columns(batch, pairs))
        lattice = np.array([[each.support.step] for each in batch.series])
        finest = np.fmax(3 * np.nanmax(batch.observed, axis=1, keepdims=True) / _COUNTS, 1e-300)
        units = np.where(
            lattice > 0, lattice * np.ceil(finest / (lattice + (lattice == 0))), finest
        )
        laws = zip(rates / units, self.dispersion / units[:, 0], strict=True)
        return units[..., None] * np.array([_count_quantiles(*each, at) for each in laws])


def fit_counts(batch: Batch, solver: Solver) -> CountLaw:
    """By least squares, which finds a mean."""
    pairs, usable = batch.pairs(np.arange(_FITTED_STEPS) + 1, batch.end - batch.lengths)
    columns = _columns(batch, pairs)
    target, prior = batch.observed[:, pairs.targets], np.array([*SPANS.values(), 1.0])
    bounds = {**nonnegative(columns), "total": ([1.0] * len(SPANS) + [0.0], 1.0, 1.0)}
    times = pairs.targets
    regression = Regression(columns, target, 1.0 * usable, times, RIDGE, prior, SQUARES, bounds)
    rate = solver.regression("demand rate", batch.labels, regression)
    fitted, target = _rates(rate, columns), np.where(usable, target, np.nan)
    dispersion = mean((target - fitted) ** 2) / np.fmax(mean(target + fitted) / 2, 1e-300)
    # It is Poisson's, unless it is clearly another.
    poisson, count = np.array([each.support.step for each in batch.series]), usable.sum(axis=1)
    dispersion = poisson + shrunk(dispersion - poisson, 4 * poisson**2 / count)
    return CountLaw(rate, dispersion)


def _columns(batch: Batch, pairs: Pairs) -> dict[str, Array]:
    """The running means, and the change that the seasons and the effects at the target make."""
    observed, origins = batch.observed, pairs.origins
    means = batch.once(CountLaw, lambda: {s: exponential_mean(observed, s) for s in SPANS})
    columns = {f"mean.{span}": each[:, origins] for span, each in means.items()}
    past = np.where(np.isnan(observed), np.nan, factors(batch))
    change = factors(batch, pairs) / exponential_mean(past, 16)[:, origins] - 1
    return columns | {"pattern": columns["mean.16"] * change}


def factors(batch: Batch, pairs: Pairs | None = None) -> Array:
    """What the seasons and the effects multiply each series' mean by: at the targets, or so far."""
    times, effect = (
        (pairs.targets, pairs.effect) if pairs else (np.arange(batch.end), batch.effects[0])
    )
    found, offsets = [], batch.seasonal(times) + effect
    for series, level, each in zip(batch.series, mean(batch.observed), offsets, strict=True):
        found.append(series.invert(series.transformed(level) + each) / (level or 1.0))
    return np.maximum(found, 0.01)


def _rates(coefficients: Mapping[str, Array], columns: Mapping[str, Array]) -> Array:
    terms = (each[:, None] * np.nan_to_num(columns[name]) for name, each in coefficients.items())
    return np.maximum(sum(terms), 0.0)


def _count_quantiles(rates: Array, dispersion: float, at: Indices) -> Array:
    """Of the negative binomial law, or the binomial if variance / rate is below 1 (Katz's family).

    Both have P(k + 1) / P(k) = (rate + k (dispersion − 1)) / ((k + 1) dispersion).
    """
    rates, most = np.minimum(rates, _COUNTS)[:, None], max(dispersion, 1.0)
    # Beyond this count lies less than a float's precision.
    size = int(min(rates.max() + 9 * np.sqrt(rates.max() * most) + 36 * most, _COUNTS))
    counts, dispersions = np.arange(size - 1), np.maximum(dispersion, np.maximum(1 - rates, 0.1))
    ratios = np.maximum(rates + counts * (dispersions - 1), 0.0) / ((counts + 1) * dispersions)
    cdf = np.hstack([np.ones(rates.shape), ratios]).cumprod(axis=1).cumsum(axis=1)
    cdf /= cdf[:, -1:]
    # The integral of the quantile function up to p is Σ_k max(p − cdf_k, 0).
    rows, edges = np.arange(len(rates))[:, None], np.union1d(at, at + 1)
    below = (cdf + 2 * rows).ravel().searchsorted(_EDGES[edges] + 2 * rows) - size * rows
    below = np.minimum(below, size - 1)
    integrals = below * _EDGES[edges] - (cdf.cumsum(axis=1) - cdf)[rows, below]
    means = np.diff(integrals) / np.diff(_EDGES[edges])
    return np.maximum.accumulate(means[:, edges.searchsorted(at)], axis=1)
