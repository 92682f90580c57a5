"""The law of the next values: its quantiles by step, and a way to draw whole paths."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit, logit

from lpts.utils.arrays import Array, Mask

_TAIL = [1e-9, 1e-7, 1e-5, 1e-4, 2.5e-4, 5e-4, 1e-3, 2.5e-3, 5e-3, 0.01, 0.015, 0.02, 0.025, 0.035]
_HALF = np.concatenate([_TAIL, np.arange(2, 10) / 40, np.arange(5, 10) / 20])
# The table's probabilities. They include the usual levels, which so need no interpolation.
GRID = np.concatenate([_HALF, [0.5], 1 - _HALF[::-1]])
MIDDLE = len(_HALF)
# A tail's mean is an integral over this many quantiles, which crowd toward its end.
_NODES = 200
# The law of a total, a peak or a trough is that of so many paths, or as many as fit in the cells.
_PATHS, _LEAST_PATHS, _CELLS = 20_000, 1000, 20_000_000
# From this many paths on, their own ranks are finer than the quantiles that they are mapped to.
RANKED_PATHS = 1000
MOMENTS = "mean", "centre", "size"

Draw = Callable[[int, np.random.Generator], Array]


@dataclass(frozen=True, eq=False)
class Law:
    """Every array has an axis for the series, one for the steps, and one for what is asked.

    Attributes
    ----------
    quantile_function
        Given probabilities, the quantiles on the model's scale.
    draw
        Given a count and a generator, so many paths on that scale. Laws that are given equally
        seeded generators take their errors from the same past dates.
    to_user
        The nondecreasing map from that scale to the series' values.
    heavy_tails
        For each series and step, whether the lower tail and the upper have no mean.
    errors
        How many past errors the law rests on; for a whole path, how many paths they would fill.
    """

    quantile_function: Callable[[Array], Array]
    draw: Draw
    to_user: Callable[[Array], Array]
    heavy_tails: Callable[[], Mask]
    errors: int

    @cached_property
    def table(self) -> Array:
        """The quantiles at `GRID`, on the model's scale."""
        return self.quantile_function(GRID)

    def quantiles(self, probabilities: Array) -> Array:
        return self.to_user(self.quantile_function(probabilities))

    def paths(self, count: int, rng: np.random.Generator) -> Array:
        return self.to_user(self.draw(count, rng))

    def cdf(self, values: Array) -> Array:
        """The largest probability whose quantile is at most the value, by bisection."""
        shape = np.broadcast_shapes((*self.table.shape[:2], 1), values.shape)
        reach = logit(GRID[-1])
        position = np.zeros(shape)
        for halving in range(1, 36):
            is_below = self.to_user(interpolate(self.table, expit(position))) <= values
            position += np.where(is_below, reach, -reach) / 2**halving
        return np.where(np.abs(position) > reach - 1e-6, 1.0 * (position > 0), expit(position))

    def tail_mean(self, share: float, upper: bool) -> Array:
        """The mean of this share of the lowest values or the highest; infinite if it has none."""
        with np.errstate(all="ignore"):
            nodes = (np.arange(_NODES) + 0.5) / _NODES
            shares, weights = share * nodes**2, 2 * nodes / _NODES
            means = self.to_user(interpolate(self.table, 1 - shares if upper else shares)) @ weights
        return np.where(self._heavy_tails[..., int(upper)], np.inf if upper else -np.inf, means)

    def mean(self) -> Array:
        """NaN if neither tail has a mean."""
        with np.errstate(invalid="ignore"):
            return (self.tail_mean(0.5, False) + self.tail_mean(0.5, True)) / 2

    def moments(self) -> dict[str, Array]:
        """The `MOMENTS`. The centre is the mean, or the median where there is none.

        The size is the standard deviation without the far tails.
        """
        mean, quantiles = self.mean(), self.quantiles((np.arange(20) + 0.5) / 20)
        centre = np.where(np.isfinite(mean), mean, np.median(quantiles, axis=2))
        size = np.sqrt(np.mean((quantiles - centre[..., None]) ** 2, axis=2))
        return dict(zip(MOMENTS, (mean, centre, size), strict=True))

    def of_whole_path(self, function: str, rng: np.random.Generator) -> Law:
        """The law of the paths' "sum", "max" or "min", as a law with one step."""

        def draw(count: int, rng: np.random.Generator) -> Array:
            return getattr(self.paths(count, rng), function)(axis=1, keepdims=True)

        def heavy_tails() -> Mask:
            sides = [function != "max", function != "min"]
            return np.logical_and(self._heavy_tails.any(axis=1, keepdims=True), sides)

        quantiles = sampled_quantiles(draw, self.table[..., 0].size, rng)
        return Law(quantiles, draw, np.asarray, heavy_tails, self.errors // self.table.shape[1])

    def drawn_by(self, draw: Draw, rng: np.random.Generator) -> Law:
        """The law of other paths on the same scale."""
        quantiles = sampled_quantiles(draw, self.table[..., 0].size, rng)
        return replace(self, quantile_function=quantiles, draw=draw)

    @cached_property
    def _heavy_tails(self) -> Mask:
        return np.broadcast_to(self.heavy_tails(), (*self.table.shape[:2], 2))


def sampled_quantiles(draw: Draw, cells: int, rng: np.random.Generator) -> Callable[[Array], Array]:
    """The quantile function of many draws, each of which takes so many cells to make."""
    count = int(np.clip(_CELLS // cells, _LEAST_PATHS, _PATHS))
    ordered = np.sort(draw(count, rng))
    return lambda probabilities: ordered[..., (probabilities * count).astype(int)]


def interpolate(table: Array, probabilities: Array) -> Array:
    """The quantiles at probabilities that are common to all rows, or are each row's own.

    In a tail, the distance from the median is interpolated as a power of the probability.
    """
    position = np.interp(logit(probabilities), logit(GRID), np.arange(len(GRID)))
    left = np.minimum(position.astype(int), len(GRID) - 2)
    share, middle = position - left, table[..., [MIDDLE]]
    left = left.reshape((1,) * (table.ndim - left.ndim) + left.shape)
    low, high = (np.take_along_axis(table, each, axis=-1) for each in (left, left + 1))
    with np.errstate(all="ignore"):
        ratio = (high - middle) / (low - middle)
        curved = (np.abs(position - MIDDLE) > MIDDLE - len(_TAIL)) & (ratio > 0) & (ratio != 1)
        share = np.where(curved & (ratio < np.inf), (ratio**share - 1) / (ratio - 1), share)
        return np.where(share > 0, np.minimum(low + share * (high - low), high), low)


def in_order_of(template: Array, table: Array, rng: np.random.Generator) -> Array:
    """One series' paths that have the table's law at each step, and the template's ranks.

    This is the Schaake shuffle. A rank has one probability at all the steps, so paths stay smooth.
    Ties are broken at random, and alike at each step.
    """
    count = template.shape[1]
    nudges, places = rng.random((2, count))
    sizes = np.abs(template).mean(axis=1, keepdims=True) + 1e-200
    order, paths = np.argsort(template + 1e-9 * sizes * nudges), np.empty(template.shape)
    np.put_along_axis(paths, order, interpolate(table, (np.arange(count) + places) / count), 1)
    return paths
