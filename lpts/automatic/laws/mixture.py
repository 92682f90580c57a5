"""The law of the values: up to four laws, averaged quantile by quantile.

The first is that of the members' errors, and for most series the only one. The series' own values
suit noise that has two modes or a mass at zero, and a count law suits demand. Both of those have
the right mean, which no law of errors around a median of zero has.
"""

from dataclasses import dataclass, replace

import numpy as np

from lpts.automatic.combination import Combination, as_weights, on_simplex
from lpts.automatic.laws.counts import CountLaw, fit_counts
from lpts.automatic.laws.errors import ErrorLaw, sample_quantiles
from lpts.automatic.laws.pooled import PooledLaw
from lpts.automatic.programs.solver import Solver
from lpts.automatic.series.batch import Batch, Pairs
from lpts.automatic.series.prepared import Prepared
from lpts.optimize.losses import Pinball
from lpts.prediction.law import GRID, MIDDLE
from lpts.process.averages import mean
from lpts.results.continuation import RUNAWAY
from lpts.utils.arrays import Array, Indices

# The laws' weights before any evidence: for demand, and for values that look independent.
DEMAND_PRIOR = {"errors": 0.2, "own values": 0.2, "counts": 0.6}
_INDEPENDENT_PRIOR = {"errors": 0.1, "own values": 0.9}
# A pool's law counts as much as this many values of the series' own.
POOL_WORTH = 70
# The ridge toward those, in held-out values.
RIDGE = 20.0
# The laws are judged at these quantiles, from at most this many origins.
_JUDGED, _MOST_ORIGINS = np.flatnonzero(np.isin(GRID.round(6), (0.1, 0.5, 0.8, 0.95))), 150
# The series' own values are its latest so many.
_OWN_VALUES = 500


@dataclass(frozen=True, eq=False)
class Mixture:
    """For each series, a row of `weights` for the errors' law and as many others as there are."""

    errors: ErrorLaw
    counts: CountLaw | None
    weights: Array
    pooled: PooledLaw | None = None

    def table(self, batch: Batch, combination: Combination, pairs: Pairs, doubt: Array) -> Array:
        """The quantiles at targets after the end, in the user's units."""
        table = self.errors.table(batch, combination, pairs, doubt) + pairs.effect[..., None]
        end = np.full(len(table), batch.end)
        tables = self.tables(batch, pairs, table, end, np.arange(len(GRID)))
        weights = self.weights.copy()
        if batch.plan.is_independent and not self.counts:
            # New values may have shown that it is not.
            weights[[not each.looks_independent for each in batch.series]] = 1.0, 0.0
        mixed = np.einsum("lsng,sl->sng", tables, weights)
        if self.counts and not self.pooled:
            # Around a median of zero the errors say little of the mean, so it is the count law's.
            counts, masses = tables[2], np.gradient(GRID)
            is_sparse = counts[..., MIDDLE] < 1e-9 * counts[..., -1]
            ratios = counts @ masses / np.fmax(mixed @ masses, 1e-300)
            mixed *= np.where(is_sparse, ratios, 1.0)[..., None]
        return mixed

    def tables(
        self, batch: Batch, pairs: Pairs, table: Array, known: Indices, at: Indices
    ) -> list[Array]:
        """Each law's at these places in the grid, given the errors' `table`.

        Own values are those before the time `known`.
        """
        errors = np.array([*map(to_user, batch.series, table)])
        tables = [errors[..., at]]
        if self.weights.shape[1] > 1:
            ages = known[:, None] - np.arange(batch.end)
            own = sample_quantiles(
                np.where((ages > 0) & (ages <= _OWN_VALUES), batch.observed, np.nan)
            )
            tables.append(np.broadcast_to(own[:, None, at], tables[0].shape))
        if self.counts:
            counts = self.counts.table(batch, pairs, np.append(at, len(GRID) - 1))
            # Squaring a heavy tail back from the root's scale would give orders never seen.
            tables[0] = tables[0].clip(0.0, np.maximum(counts[..., -1:], 2 * errors[..., [MIDDLE]]))
            tables.append(counts[..., :-1])
        return tables + ([self.pooled.table(batch, pairs)[..., at]] if self.pooled else [])


def alone(errors: ErrorLaw) -> Mixture:
    return Mixture(errors, None, np.ones((len(errors.sizes), 1)))


def fit_mixture(
    batch: Batch, combination: Combination, errors: ErrorLaw, split: Indices, solver: Solver
) -> Mixture:
    """The weights have the least pinball loss on the values from `split` on."""
    if not (batch.plan.is_demand or batch.plan.is_independent):
        return alone(errors)
    named = DEMAND_PRIOR if batch.plan.is_demand else _INDEPENDENT_PRIOR
    names, prior = [*named], np.array([[*named.values()]] * len(split))
    counts = fit_counts(batch, solver) if batch.plan.is_demand else None
    if pooled := PooledLaw.of(solver.priors, len(split)) if counts else None:
        share = POOL_WORTH / (POOL_WORTH + batch.seen.sum(axis=1, keepdims=True))
        names, prior = [*names, "pooled"], np.hstack([(1 - share) * prior, share])
    mixture = Mixture(errors, counts, prior, pooled)
    horizons = 2 ** np.arange(min(batch.plan.reach, 8).bit_length())
    pairs, usable = batch.pairs(horizons, split - 1, most=_MOST_ORIGINS)
    if not usable.any():
        return mixture
    targets = pairs.targets
    table = errors.table(batch, combination, pairs, 0.0) + batch.offsets[:, targets, None]
    tables = mixture.tables(batch, pairs, table, split, _JUDGED)
    misses = batch.observed[:, targets, None] - np.array(tables)
    # The pinball loss is the positive part of the miss times τ, and of its negative times 1 − τ.
    misses = np.concatenate([misses, -misses], axis=3).reshape(len(tables), len(usable), -1)
    shares = np.append(GRID[_JUDGED], 1 - GRID[_JUDGED])
    rows = 2 * (usable[..., None] * shares).reshape(len(usable), -1)
    rivals, times = dict(zip(names, misses, strict=True)), targets.repeat(len(shares))
    # Through a lull, a law that allows no sale at all has no loss.
    zeros = np.sum(batch.observed == 0, axis=1) / batch.seen.sum(axis=1)
    noise = zeros * np.nan_to_num(mean(np.abs(np.diff(batch.observed))))
    ridge = RIDGE / usable.sum(axis=1).clip(1)
    program = on_simplex(rivals, rows, times, prior, ridge, Pinball(1.0, 0.0), noise)
    return replace(mixture, weights=as_weights(solver.regression("laws", batch.labels, program)))


def to_user(series: Prepared, table: Array) -> Array:
    """From rows on the transformed scale."""
    if series.data.log or series.preparation.transform.is_exponential:
        # The exponential of a heavy tail has no limit.
        past, centres = series.values + series.offsets, np.median(table, axis=1, keepdims=True)
        low, high = np.minimum(past.min(), centres), np.maximum(past.max(), centres)
        table = table.clip(low - np.log(RUNAWAY), high + np.log(RUNAWAY))
    return series.invert(table)
