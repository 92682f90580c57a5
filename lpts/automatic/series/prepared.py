"""One series as the members read it: transformed, and without its effects, outliers and shifts."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from lpts.automatic.effects.known import Known, known_of
from lpts.automatic.effects.model import Effects
from lpts.automatic.series.local_clock import local_positions, on_local_clock
from lpts.automatic.series.plan import Plan
from lpts.automatic.series.support import Bounds, Support, support_of
from lpts.automatic.series.transforms import Transform
from lpts.data.dataset import Data
from lpts.inference.residual_tests import rank_autocorrelations
from lpts.process.outliers import idle_stretch, jumps, level_shifts, spikes
from lpts.process.seasons import Profile
from lpts.utils.arrays import Array, Indices, Mask, fill_linearly

# The share of its earlier changes' size that is still expected of a series that has stopped.
_IDLE_SHARE = 0.05
# Independence is judged over this many lags, from at least this many pairs of neighbours.
_INDEPENDENT_LAGS, _LEAST_INDEPENDENT = 6, 50


@dataclass(frozen=True, eq=False)
class Preparation:
    """transform(y) = effects + values, on the `latest` rows. It applies to any series.

    `ranges` are the regressors' when it was fitted, as `Known` gives them. `leaders` put the
    regressors without future values on the scale of `values`.
    """

    latest: int
    transform: Transform
    effects: Effects
    plan: Plan
    bounds: Bounds | None = None
    local_clock: bool = False
    ranges: Mapping[str, Array] = field(default_factory=dict)
    leaders: Mapping[str, Transform] = field(default_factory=dict)

    @property
    def elapsed_cycle(self) -> int:
        """The longest period that may slip against the local clock, or 1."""
        return 1 if self.local_clock else self.plan.cycle

    def apply(self, data: Data) -> "Prepared":
        return self.read(on_local_clock(data) if self.local_clock else data)

    def read(self, data: Data) -> "Prepared":
        """The data are on the right clock already."""
        rows, given, idle = window(data, self.latest)
        effects, none = np.zeros((2, len(given))), np.zeros(len(given))
        if self.effects.terms:
            effects = self.effects.totals(known_of(data, rows))
        values = self.transform(given) - effects[0]
        series = Prepared(self, data, rows, values, effects, none, none > 0, idle)
        # The grossest outliers would spoil the profiles, without which the others do not show.
        series = series.cleaned(0.0)
        return series.cleaned(series.seasonal) if self.plan.seasons else series


class Ahead(NamedTuple):
    """A series' next rows: their steps from its last value, and their `rows` in what is `known`."""

    steps: Indices
    known: Known
    rows: Indices


@dataclass(frozen=True, eq=False)
class Prepared:
    """One series, on the `rows` of its data that are used.

    Attributes
    ----------
    given
        Transformed, without the effects and the shifts; NaN at gaps, outliers and an idle stretch.
    effects
        As `Effects.totals` gives them.
    shifts
        How far the level was from the last one, where it has jumped since.
    idle
        The data's rows that hold one value for implausibly long.
    held_out
        How many of the last values the seasons' profiles must not see.
    """

    preparation: Preparation
    data: Data
    rows: slice
    given: Array
    effects: Array
    shifts: Array
    outliers: Mask
    idle: slice
    held_out: int = 0

    def under(self, preparation: Preparation) -> "Prepared":
        """The same series and profiles, once the plan is complete."""
        series = replace(self, preparation=preparation)
        vars(series)["profiles"] = self.profiles
        return series

    def ahead(self, index: pd.Index, exog: Array) -> Ahead:
        """`index` and `exog` are those of the rows after the data's last."""
        rows = positions = np.arange(len(index))
        if self.preparation.local_clock:
            positions = local_positions(self.data.series.index, index)
        first = max(self.rows.start, self.rows.stop - self.preparation.effects.memory)
        known = known_of(self.data, slice(first, None), index, exog)
        return Ahead(self.skipped + 1 + positions, known, known.count - len(index) + rows)

    def cleaned(self, seasonal: Array | float) -> "Prepared":
        """Without the spikes and level shifts that show beside this seasonal effect."""
        periods = [each.period for each in self.preparation.plan.seasons]
        if not jumps(self.given - seasonal, periods).any():
            return self
        outliers = spikes(self.given - seasonal, periods)
        given = np.where(outliers, np.nan, self.given)
        shifts = level_shifts(given - seasonal, periods)
        return replace(
            self,
            given=given - shifts,
            shifts=self.shifts + shifts,
            outliers=self.outliers | outliers,
        )

    @cached_property
    def profiles(self) -> list[Profile]:
        """Each season's, from what the shorter ones leave."""
        profiles, rest = [], self.given[: len(self.given) - self.held_out]
        for season in self.preparation.plan.seasons:
            effect, variance = season.profile(rest)
            rest = rest - effect[: len(rest)]
            later = np.resize(effect[len(rest) :], self.held_out + season.period)
            profiles.append(
                Profile(np.append(effect[: len(rest)], later), np.roll(variance, -self.held_out))
            )
        return profiles

    @cached_property
    def seasonal(self) -> Array:
        return sum((each.effect[: len(self.given)] for each in self.profiles), 0 * self.shifts)

    @cached_property
    def values(self) -> Array:
        """With straight lines across the gaps, beside the seasons."""
        bridged = fill_linearly(self.given - self.seasonal) + self.seasonal
        return np.where(np.isnan(self.given), bridged, self.given)

    @property
    def offsets(self) -> Array:
        """What `values` lack of the transformed series."""
        return self.effects[0] + self.shifts

    @property
    def observed(self) -> Array:
        """In the user's units."""
        return self.data.observed[self.rows]

    @cached_property
    def leaders(self) -> dict[str, Array]:
        past = self.data.past
        columns = dict(zip(past.regressors, past.exog[self.rows].T, strict=True)) if past else {}
        return {name: each(columns[name]) for name, each in self.preparation.leaders.items()}

    @cached_property
    def looks_independent(self) -> bool:
        return not self.shifts.any() and _looks_independent(self.given)

    @property
    def skipped(self) -> int:
        """How many of the data's rows follow the last value."""
        return len(self.data.series) - self.rows.stop

    @cached_property
    def support(self) -> Support:
        values = self.data.observed[self.data.span][-self.preparation.latest :]
        return support_of(
            values[~np.isnan(values)], self.preparation.bounds, bool(self.data.regressors)
        )

    @property
    def has_stopped(self) -> bool:
        return self.idle == self.rows and self.idle.start > self.data.span.start

    @property
    def idle_size(self) -> float:
        """If it has stopped, a small share of the size of its changes before that."""
        if not self.has_stopped:
            return 0.0
        before = self.preparation.transform(self.data.values[: self.idle.start + 1])
        return _IDLE_SHARE * float(np.abs(np.diff(before[~np.isnan(before)])).mean())

    def transformed(self, values: Array) -> Array:
        return self.preparation.transform(np.log(values) if self.data.log else values)

    def invert(self, values: Array) -> Array:
        """From the transformed scale to the user's units."""
        return self.data.to_user(self.preparation.transform.inverse(values))


def window(data: Data, latest: int) -> tuple[slice, Array, slice]:
    """The rows to use, their values, and any idle stretch.

    Such a stretch is a gap. But if the series ends in it, nothing before it counts.
    """
    start, stop = max(data.span.start, data.span.stop - latest), data.span.stop
    values = data.values[start:stop].copy()
    idle = idle_stretch(values)
    exog, others = data.exog[start:stop], np.delete(data.exog[start:stop], idle, axis=0)
    if len(others) and (np.ptp(exog, axis=0) > 0)[np.ptp(others, axis=0) == 0].any():
        idle = slice(0, 0)  # A regressor marks it.
    if idle.stop == len(values):
        values[: idle.start] = np.nan
    elif np.count_nonzero(~np.isnan(values[idle.stop :])) >= 3:
        values[idle] = np.nan
    first = int(np.isnan(values).argmin())
    return slice(start + first, stop), values[first:], slice(start + idle.start, start + idle.stop)


def _looks_independent(values: Array) -> bool:
    """By the first rank autocorrelations, of the values and of their distances from the median."""
    for each in (values, np.abs(values - np.nanmedian(values))):
        correlations, pairs = rank_autocorrelations(each, _INDEPENDENT_LAGS)
        scores = np.nan_to_num(correlations) * np.sqrt(pairs)
        largest = max(abs(scores[0]), scores.sum() / np.sqrt(len(scores)))
        if pairs[0] < _LEAST_INDEPENDENT or largest > 3:
            return False
    return True
