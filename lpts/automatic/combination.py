"""The members together, weighted by how they forecast values that they had not seen."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lpts.automatic.members.base import Member
from lpts.automatic.programs.regression import Regression, nonnegative
from lpts.automatic.programs.solver import Solver
from lpts.automatic.series.batch import Batch, Pairs, joined
from lpts.optimize.losses import ABSOLUTE, Loss
from lpts.process.averages import mean
from lpts.process.outliers import outlier_limit
from lpts.utils.arrays import Array, Indices

# The most forecasts to judge at each horizon.
_MOST_ORIGINS = 300
# The ridge toward the prior weights, in held-out values. A short series has too few to overrule
# them, and its best member so far is seldom its best from now on.
RIDGE = 50.0
# The interior-point method leaves a weight that should be zero below this.
_NO_WEIGHT = 1e-5


@dataclass(frozen=True, eq=False)
class Combination:
    """Members, and for each series a row of their weights, which add up to 1."""

    members: tuple[Member, ...]
    weights: Array

    def named_weights(self, number: int) -> dict[str, float]:
        """One series' weights, for the members that have any."""
        pairs = zip(self.members, self.weights[number].tolist(), strict=True)
        return {each.name: weight for each, weight in sorted(pairs, key=lambda p: -p[1]) if weight}

    def each(self, batch: Batch, pairs: Pairs) -> Array:
        """For each series, a row for each member."""
        return np.stack([each.forecast(batch, pairs) for each in self.members], axis=1)

    def forecast(self, batch: Batch, pairs: Pairs) -> Array:
        return weighted(self.each(batch, pairs), self.weights)

    def errors(self, batch: Batch, step: int) -> Array:
        """By origin, the error so many steps after it; NaN where that cannot be judged.

        An outlier among them, as at a level shift, says little of later errors, and is cut down.
        """

        def work() -> Array:
            pairs, usable = batch.pairs(np.array([step]), batch.warmed_up)
            errors = np.full(batch.values.shape, np.nan)
            if usable.any():
                found = batch.values[:, pairs.targets] - self.forecast(batch, pairs)
                limits = np.array(
                    [[outlier_limit(np.abs(e[u]))] for e, u in zip(found, usable, strict=True)]
                )
                errors[:, pairs.origins] = np.where(usable, found.clip(-limits, limits), np.nan)
            return errors

        return batch.once((self, step), work)


def weighted(by_member: Array, weights: Array) -> Array:
    return np.einsum("smn,sm->sn", by_member, weights)


class HeldOut(NamedTuple):
    """Forecasts of values that the members had not seen. `actual` is NaN where none is judged."""

    names: list[str]
    pairs: Pairs
    actual: Array
    forecasts: Array


def hold_out(early: Combination, batch: Batch, split: Indices, horizons: Indices) -> HeldOut:
    """The forecasts from `split` on, by members that were fitted to the values before it."""
    pairs, usable = joined(
        [batch.pairs(np.array([step]), split - 1, most=_MOST_ORIGINS) for step in horizons]
    )
    actual = np.where(usable, batch.values[:, pairs.targets], np.nan)
    return HeldOut([each.name for each in early.members], pairs, actual, early.each(batch, pairs))


def weigh(prior: Combination, held: HeldOut, batch: Batch, solver: Solver) -> Array:
    """The weights on a simplex that have the least absolute error on the held-out values."""
    errors = held.actual[:, None] - held.forecasts
    together, sizes = np.abs(weighted(errors, prior.weights)), np.zeros(held.actual.shape)
    for step in np.unique(held.pairs.steps):
        # Errors count relative to their horizon's, and less where they overlap.
        size = np.sqrt(step) * mean(together[:, held.pairs.steps == step])[:, None]
        sizes[:, held.pairs.steps == step] = np.where(size > 0, size, np.inf)
    judged = ~np.isnan(held.actual)
    count = batch.end - 1 - np.where(judged, held.pairs.origins, batch.end).min(axis=1)
    columns = dict(zip(held.names, (errors / sizes[:, None]).swapaxes(0, 1), strict=True))
    times = held.pairs.targets
    program = on_simplex(
        columns, 1.0 * judged, times, prior.weights, RIDGE / count.clip(1), ABSOLUTE
    )
    return as_weights(solver.regression("weights", batch.labels, program))


def on_simplex(
    errors: dict[str, Array],
    rows: Array,
    times: Indices,
    prior: Array,
    ridge: Array,
    loss: Loss,
    noise: Array | float = 0.0,
) -> Regression:
    """Minimize the loss of the rivals' weighted errors. `ridge` is per unit of the rows' weight.

    Errors below each series' `noise` are luck, and are not held in a rival's favour.
    """
    table, luck = np.nan_to_num(np.stack([*errors.values()], axis=1)), noise * rows.sum(axis=1)
    losses = np.vecdot(loss(table), rows[:, None]) + luck[:, None] + 1e-300
    least = losses.min(axis=1, keepdims=True)
    # Rivals whose errors merely cancelled may not do so again, so the prior leans to the best.
    prior = prior * np.maximum(least / losses, 1e-3) ** 2
    prior /= prior.sum(axis=1, keepdims=True)
    together = weighted(table, prior)
    # A few values are enough to show that a rival is far better than the prior.
    trust = least[:, 0] / (np.vecdot(loss(together), rows) + luck + 1e-300)
    ridge = np.clip(trust, 1e-3, 1.0) ** 2 * ridge * np.maximum(rows.sum(axis=1), 1)
    columns = {name: together - each for name, each in errors.items()}
    bounds = {**nonnegative(errors), "total": (np.ones(len(errors)), 1.0, 1.0)}
    settings = ridge[:, None], prior, loss, bounds
    return Regression(columns, together, rows, times, *settings, least_size=noise)


def as_weights(solved: dict[str, Array]) -> Array:
    weights = np.column_stack([*solved.values()])
    weights = np.where(weights > _NO_WEIGHT, weights, 0.0)
    return weights / weights.sum(axis=1, keepdims=True)
