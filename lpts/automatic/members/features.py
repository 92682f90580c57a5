"""What the past of a series says about a later value, as columns of a regression."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lpts.automatic.series.batch import Batch, Pairs
from lpts.process.averages import (
    at,
    exponential_mean,
    interpolation_weights,
    lagged,
    quantiles,
    trailing_mean,
)
from lpts.utils.arrays import Array, Indices

SPANS = (4, 16, 64, 256)
# Times with a like pattern are sought over so many cycles. Without a season, a cycle is 8 rows.
_ALIKE_CYCLES, _PLAIN_CYCLE = (1, 4, 20), 8
# The pattern's height is sorted between these knots, in standard deviations from its running mean.
_HEIGHTS = np.linspace(-3, 3, 7)
# A height that had this share of the recent times counts for half.
_RARE = 0.01
# The usual cycle is the median of this many: of the shortest season, and of any other.
_USUAL_CYCLES = (10, 5)
# Analogues are sought among this many cycles. With weights of distance⁻⁶, about five count.
_CANDIDATES = 56
# An analogue at the same point of a longer season, such as the same weekday, is this much nearer.
_SAME_WEEKDAY = 0.7
# Effects may add less, or more, once they lift a series this many deviations above its mean.
_PEAK = 1.5


class Analogues(NamedTuple):
    """The weighted mean of similar cycles at the origin and the target, and their spread there."""

    origin: Array
    target: Array
    spread: Array


class Features:
    """Each column is in the series' units, uses no value after the origin, and has no level.

    `seasons` have columns of their own. The others have too few cycles for that, so `values` are
    without their profiles, and two columns can correct it. What is not known yet is NaN.
    """

    def __init__(self, batch: Batch) -> None:
        self.batch, self.seasons = batch, batch.plan.learned
        self.values = batch.values - self.profile(np.arange(batch.end))
        self.means = {span: exponential_mean(self.values, span) for span in SPANS}

    def profile(self, times: Indices) -> Array:
        return self.batch.seasonal(times, without=self.seasons)

    def columns(self, pairs: Pairs) -> dict[str, Array]:
        origins, plan = pairs.origins, self.batch.plan
        last = self.values[:, origins]
        change = last - at(self.values, origins - 1)
        columns = {"change": change, "rise": np.maximum(change, 0.0)}
        columns |= {f"mean.{span}": means[:, origins] - last for span, means in self.means.items()}
        if plan.seasons != self.seasons:
            columns["outline"] = self.profile(origins)
            columns["outline_change"] = self.profile(pairs.targets) - columns["outline"]
        if self.seasons:
            columns |= self._cycle_columns(pairs)
        if plan.has_effects:
            columns |= self._effect_columns(pairs)
        if self.seasons or plan.has_effects:
            columns |= self._alike_columns(pairs)
        for name, lags in plan.leads:
            columns |= self._lead_columns(name, lags, pairs)
        return columns

    def _cycle_columns(self, pairs: Pairs) -> dict[str, Array]:
        z, origins, columns = self.values, pairs.origins, {}
        last, cycle_before = z[:, origins], self.seasons[0].same_phase(origins, pairs.steps)
        for season, (usual, surprises) in zip(self.seasons, self._usual, strict=True):
            period, earlier = season.period, season.same_phase(origins, pairs.steps)
            columns[f"usual.{period}"] = at(usual, earlier) - last
            columns[f"last_cycle.{period}"] = at(z, earlier) - last
            columns[f"cycle_change.{period}"] = last - at(z, origins - period)
            columns |= {f"{name}.{period}": each[:, origins] for name, each in surprises.items()}
            if season != self.seasons[0]:
                columns[f"last_surprise.{period}"] = at(surprises["surprise"], cycle_before)
        analogues = self.analogues(origins, pairs.steps)
        columns["analogue"] = analogues.target - last
        columns["analogue_surprise"] = last - analogues.origin
        seasonal = self.batch.seasonal
        profile = seasonal(pairs.targets)
        columns["profile.change"] = profile - seasonal(origins)
        columns["profile.cycle_change"] = profile - seasonal(cycle_before.clip(0))
        return columns

    def _effect_columns(self, pairs: Pairs) -> dict[str, Array]:
        """The effects were fitted for all horizons at once, and at the series' usual level."""
        past, origins = self.batch.effects[1], pairs.origins
        usual, level, swing, unit = self._effect_setting
        change = pairs.free_effect - past[:, origins]
        columns = {
            "effect.change": change,
            "effect.rise": np.maximum(change, 0.0),
            "effect.unusual": pairs.free_effect - usual[:, origins],
            "effect.by_level": change * level[:, origins],
            "effect.by_swing": change * swing[:, origins],
            "effect.peak": np.maximum(change + ((level - _PEAK) * unit)[:, origins], 0.0),
        }
        for season in self.seasons[:1]:
            earlier = season.same_phase(origins, pairs.steps)
            columns["effect.cycle_change"] = pairs.free_effect - at(past, earlier)
        return columns

    def _alike_columns(self, pairs: Pairs) -> dict[str, Array]:
        """How the series has lately strayed from its pattern, when that stood as high as it will.

        The pattern is the seasons plus the effects. If peaks have been dearer than usual this
        week, tomorrow's is too.
        """
        origins, (usual, unit, strays) = pairs.origins, self._strays
        pattern = self.batch.seasonal(pairs.targets) + pairs.free_effect
        shares, columns = _by_height((pattern - usual[:, origins]) / unit[:, origins]), {}
        for cycles, (by_height, now) in strays.items():
            columns[f"alike.{cycles}"] = np.sum(shares * by_height[..., origins], axis=0)
            columns[f"alike_now.{cycles}"] = now[:, origins]
        return columns

    def _lead_columns(self, name: str, lags: tuple[int, ...], pairs: Pairs) -> dict[str, Array]:
        """At a lag, the leader's values are known that many steps ahead."""
        x, (origins, steps) = self.batch.leaders[name], pairs[:2]
        means = self.batch.once((name, SPANS), lambda: [exponential_mean(x, s) for s in SPANS[:3]])
        last, usual = x[:, origins], means[1][:, origins]
        columns = {"change": last - at(x, origins - 1)}
        columns |= {f"mean.{s}": last - m[:, origins] for s, m in zip(SPANS, means, strict=False)}
        for lag in lags:
            columns[f"lag.{lag}"] = at(x, origins + np.minimum(steps - lag, 0)) - usual
            columns[f"last.{lag}"] = at(x, origins - lag) - usual
            columns[f"beyond.{lag}"] = (steps > lag) * (last - usual)
        return {f"{name}: {label}": column for label, column in columns.items()}

    def analogues(self, origins: Indices, steps: Indices) -> Analogues:
        """What followed the earlier cycles that were most like the latest one."""
        season, (weights, now) = self.seasons[0], self._similarity
        # One that is too recent to have reached the target gives way to the latest that has.
        lags = season.period * np.arange(1, _CANDIDATES + 1)[:, None]
        times = np.minimum(origins + steps - lags, season.same_phase(origins, steps))
        target, spread = np.empty((2, len(now), len(origins)))
        # One series' candidates fit in the processor's cache, and a batch's do not.
        for k, values in enumerate(self._known):
            then, shares = values.take(times, mode="clip"), weights[k].take(origins, axis=1)
            target[k] = np.einsum("kn,kn->n", shares, then)
            then -= target[k]
            spread[k] = np.einsum("kn,kn->n", shares, np.abs(then, out=then))
        return Analogues(now[:, origins], target, spread)

    @cached_property
    def _effect_setting(self) -> tuple[Array, Array, Array, Array]:
        """The recent effect; the level from its mean and from a slow one; and the unit of those."""
        past = self.batch.effects[1]
        level = self.batch.adjusted + past
        distances = level - exponential_mean(level, np.inf), self.values - self.means[SPANS[-1]]
        unit = _size_so_far(distances[0])
        level, swing = ((each / unit).clip(-4, 4) for each in distances)
        return exponential_mean(past, SPANS[1]), level, swing, unit

    @cached_property
    def _strays(self) -> tuple[Array, Array, dict[int, tuple[Array, Array]]]:
        """The pattern's running mean and size; by span, the stray at each height and at its own."""
        batch, cycle = self.batch, self.seasons[0].period if self.seasons else _PLAIN_CYCLE
        pattern = batch.seasonal(np.arange(batch.end)) + batch.effects[1]
        usual = exponential_mean(pattern, _USUAL_CYCLES[0] * cycle)
        unit = _size_so_far(pattern - usual)
        shares, strays = _by_height((pattern - usual) / unit), {}
        for cycles in _ALIKE_CYCLES:
            parts = shares, shares * batch.adjusted, batch.adjusted
            weight, total, level = (exponential_mean(each, cycles * cycle) for each in parts)
            by_height = (total - weight * level) / (weight + _RARE)
            strays[cycles] = by_height, np.sum(by_height * shares, axis=0)
        return usual, unit, strays

    @cached_property
    def _known(self) -> Array:
        return np.nan_to_num(self.values)

    @cached_property
    def _usual(self) -> list[tuple[Array, dict[str, Array]]]:
        """For each season: the median of the latest cycles, and the next cycle's surprise."""
        found = []
        for number, season in enumerate(self.seasons):
            cycles = self._cycles(season.period, _USUAL_CYCLES[number > 0])
            usual = quantiles(np.ascontiguousarray(cycles.mT), 0.5)[..., 0]
            surprise = self.values - lagged(usual, season.period)
            surprise[np.isnan(surprise) & ~np.isnan(self.values)] = 0.0
            surprises = {
                "surprise": surprise,
                "recent_surprise": exponential_mean(surprise, SPANS[0]),
                "cycle_surprise": trailing_mean(surprise, season.period),
            }
            found.append((usual, surprises))
        return found

    @cached_property
    def _similarity(self) -> tuple[Array, Array]:
        """At each time, the weight of each earlier cycle, and their mean. NaN during the first."""
        period = self.seasons[0].period
        earlier = self._cycles(period, _CANDIDATES + 1)[:, 1:]
        span = max(period / 2, SPANS[0])
        distances = exponential_mean(np.abs(earlier - self.values[:, None]), span) + 1e-300
        for longer in self.seasons[1:]:
            alike = period * np.arange(1, _CANDIDATES + 1) % longer.period == 0
            distances[:, alike] *= _SAME_WEEKDAY
        nearest = np.fmin.reduce(distances, axis=1, keepdims=True)
        weights = np.fmax(nearest / distances, 0.0) ** 2
        weights *= weights**2
        weights /= np.where(np.isnan(nearest), np.nan, weights.sum(axis=1, keepdims=True))
        return weights, np.einsum("skn,skn->sn", weights, np.where(weights > 0, earlier, 0.0))

    def _cycles(self, period: int, count: int) -> Array:
        """The values 0, 1, 2, … cycles before each time."""
        padded = np.pad(self.values, ((0, 0), ((count - 1) * period, 0)), constant_values=np.nan)
        return sliding_window_view(padded, self.batch.end, axis=1)[:, ::-period]


def _size_so_far(values: Array) -> Array:
    return np.sqrt(exponential_mean(values**2, np.inf)) + 1e-150


def _by_height(heights: Array) -> Array:
    return interpolation_weights(heights, _HEIGHTS)


def features_of(batch: Batch) -> Features:
    return batch.once(Features, lambda: Features(batch))
