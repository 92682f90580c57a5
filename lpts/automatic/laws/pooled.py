"""A law for a panel's demand: at each level, one quantile regression over all its series.

A few sales tell little of how large the next may be, or whether a lull will last. Many series do.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lpts.automatic.laws.counts import factors
from lpts.automatic.programs.regression import Regression
from lpts.automatic.series.batch import Batch, Pairs, stacked
from lpts.optimize.losses import Pinball
from lpts.prediction.law import GRID
from lpts.process.averages import exponential_mean, interpolation_weights, thinned
from lpts.utils.arrays import Array

LEVELS = (0.025, 0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99)
PROGRAMS = tuple(f"demand quantiles {level}" for level in LEVELS)
# The spans of the recent means and of the usual ones.
_RECENT, _USUAL = 8, 64
# A row's origin has this many values behind it, and its target is at most as many steps ahead.
_STEPS = 6
# The programs need the first number of rows, and gain nothing beyond the second.
_LEAST_ROWS, _MOST_ROWS = 1800, 16_000
# One sale in a dead season must not count as a hundred.
_LEAST_FACTOR = 0.25
# The ridge, which only makes the answer unique.
_RIDGE = 0.3


@dataclass(frozen=True, eq=False)
class PooledLaw:
    """By column, for each series, the coefficient at each of the `LEVELS`."""

    coefficients: Mapping[str, Array]

    @classmethod
    def of(cls, priors: Mapping[str, Mapping[str, float]], count: int) -> "PooledLaw | None":
        """For so many series, if the pool has solved the `PROGRAMS`."""
        if PROGRAMS[0] not in priors:
            return None
        by_level = [priors[name] for name in PROGRAMS]
        return cls({k: np.tile([each[k] for each in by_level], (count, 1)) for k in by_level[0]})

    def table(self, batch: Batch, pairs: Pairs) -> Array:
        """Between the levels, and beyond the last, the quantiles rise as an exponential law's."""
        columns = batch.once(PooledLaw, lambda: _columns(_adjusted(batch)))
        terms = (
            np.nan_to_num(columns[name][:, pairs.origins, None]) * each[:, None]
            for name, each in self.coefficients.items()
        )
        found = (
            np.sort(np.maximum(sum(terms), 0.0))
            * factors(batch, pairs).clip(_LEAST_FACTOR)[..., None]
        )
        knots, points = -np.log1p(-np.array(LEVELS)), -np.log1p(-GRID.clip(max=1 - 1e-5))
        beyond = np.maximum(points - knots[-1], 0.0) / (knots[-1] - knots[-2])
        return found @ interpolation_weights(points, knots) + np.diff(found[..., -2:]) * beyond


def demand_programs(batches: Sequence[Batch]) -> Iterator[tuple[str, Regression]]:
    """Each row counts in its series' mean change up to its origin."""
    values = stacked([values for batch in batches for values in _adjusted(batch)])
    origins = np.arange(values.shape[1])
    columns = {name: np.tile(each, _STEPS) for name, each in _columns(values).items()}
    later = np.pad(values, ((0, 0), (0, _STEPS)), constant_values=np.nan)
    target = np.hstack([later[:, origins + step + 1] for step in range(_STEPS)])
    is_ready = np.tile(np.cumsum(~np.isnan(values), axis=1) >= _STEPS, _STEPS)
    # After a long lull that mean is tiny, and one row would outweigh all the others.
    moves = columns["change"] > 1e-2 * columns["size"]
    usable = (is_ready & moves & ~np.isnan(target)).ravel()
    rows = np.flatnonzero(thinned(usable, np.arange(usable.size), _MOST_ROWS))
    if len(rows) < _LEAST_ROWS:
        return
    units, weights = columns["change"].take(rows)[None], np.ones((1, len(rows)))
    design = {name: each.take(rows) / units for name, each in columns.items()}
    for name, level in zip(PROGRAMS, LEVELS, strict=True):
        loss = Pinball(2 * level, 2 - 2 * level)
        yield name, Regression(design, target.take(rows) / units, weights, rows, _RIDGE, loss=loss)


def _adjusted(batch: Batch) -> Array:
    """Without the seasons and the effects."""
    return batch.observed / factors(batch).clip(_LEAST_FACTOR)


def _columns(values: Array) -> dict[str, Array]:
    """Running means, in the series' units. That of the roots gives one large order less say."""
    columns = {}
    for span in (_RECENT, _USUAL):
        columns[f"mean.{span}"] = exponential_mean(values, span)
        columns[f"root.{span}"] = exponential_mean(np.sqrt(values.clip(0)), span) ** 2
    sales = exponential_mean(np.where(values > 0, values, np.nan), _USUAL)
    changes = exponential_mean(np.abs(np.diff(values, prepend=np.nan)), _USUAL)
    return columns | {"size": sales, "change": changes}
