"""From the user's data to the series that the members read, and the way back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lpts.automatic.effects.model import NO_EFFECTS, Effects, fit_effects
from lpts.automatic.programs.solver import Solver
from lpts.automatic.support import Bounds, Support, is_demand, support_of
from lpts.automatic.transforms import Transform, candidates, straightest
from lpts.data.calendar import calendar_periods
from lpts.data.dataset import Data, check_magnitude, fill_linearly
from lpts.errors import InputError, option, phrase
from lpts.inference.residual_tests import rank_autocorrelations
from lpts.process.outliers import idle_stretch, jumps, level_shifts, spikes
from lpts.process.seasons import USUAL, Profile, Season, find_seasons, given_seasons
from lpts.utils.arrays import Array, Mask

# Only the latest rows are used: this many, or this many of the longest cycle, up to the third.
_LATEST, _LATEST_CYCLES, _MOST_LATEST = 8192, 5, 60_000
# The share of the series that the members do not see until their weights are settled.
HELD_OUT = 0.3
# A regression learns a season from this many cycles before the held-out values,
_LEARNED_CYCLES = 3
# and needs this many rows there.
_LEAST_ROWS = 108
# The share of its earlier changes' size that is still expected of a series that has stopped.
_IDLE_SHARE = 0.05
# Independence is judged over this many lags, from at least this many pairs of neighbours.
_INDEPENDENT_LAGS, _LEAST_INDEPENDENT = 6, 50
# Errors are measured at steps 1, 2, 4, … up to this share of a long series, or of a short one.
LONG_REACH, SHORT_REACH = 1 / 16, 1 / 6


class Options(NamedTuple):
    """What the user chose."""

    periods: tuple[int, ...] | None = None
    log: bool | None = None
    solver: str | None = None
    bounds: Bounds | None = None


class Plan(NamedTuple):
    """What series must have in common to be fitted as one batch.

    Attributes
    ----------
    learned
        The seasons that have enough cycles for a regression to learn them.
    reach
        The furthest step at which errors are measured, a power of two.
    is_long
        Whether there are enough rows for regressions of the series' own.
    is_demand
        Whether the values are small counts, or are often zero.
    is_independent
        Whether nothing in the series' past seems to tell of its future.
    """

    seasons: tuple[Season, ...]
    learned: tuple[Season, ...] = ()
    reach: int = 1
    is_long: bool = False
    is_demand: bool = False
    is_independent: bool = False

    @property
    def cycle(self) -> int:
        """The longest period whose every phase has its own effect, or 1."""
        return max((each.period for each in self.seasons if each.window == 1), default=1)

    @property
    def warm_up(self) -> int:
        return max((each.period for each in self.learned), default=0)


@dataclass(frozen=True, eq=False)
class Preparation:
    """transform(y) = effects + values, on the `latest` rows. It applies to any series."""

    latest: int
    transform: Transform
    effects: Effects
    plan: Plan
    bounds: Bounds | None = None

    def apply(self, data: Data) -> "Prepared":
        rows, given, idle = window(data, self.latest)
        effects, none = self.effects.total(data.exog[rows]), np.zeros(len(given))
        series = Prepared(
            self, data, rows, self.transform(given) - effects, effects, none, none > 0, idle
        )
        # The grossest outliers would spoil the profiles, without which the others do not show.
        series = series.cleaned(0.0)
        return series.cleaned(series.seasonal) if self.plan.seasons else series


@dataclass(frozen=True, eq=False)
class Prepared:
    """One series, on the `rows` of its data that are used.

    Attributes
    ----------
    given
        Transformed, without the effects and the shifts; NaN at gaps, outliers and an idle stretch.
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
        return sum((each.effect[: len(self.given)] for each in self.profiles), 0 * self.effects)

    @cached_property
    def values(self) -> Array:
        """With straight lines across the gaps, beside the seasons."""
        bridged = fill_linearly(self.given - self.seasonal) + self.seasonal
        return np.where(np.isnan(self.given), bridged, self.given)

    @property
    def offsets(self) -> Array:
        """What `values` lack of the transformed series."""
        return self.effects + self.shifts

    @cached_property
    def looks_independent(self) -> bool:
        return not self.shifts.any() and _looks_independent(self.given)

    @property
    def skipped(self) -> int:
        """How many of the data's rows follow the last value."""
        return len(self.data.series) - self.rows.stop

    @cached_property
    def support(self) -> Support:
        values = self.data.series.to_numpy()[self.data.span][-self.preparation.latest :]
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


def prepare(data: Data, options: Options, solver: Solver) -> Preparation:
    """Choose the rows, the transform, the regressors' effects and the seasons."""
    offered = calendar_periods(data.series.index, every=True)
    possible = (offered or USUAL) if options.periods is None else options.periods
    latest = max(_LATEST, min(_LATEST_CYCLES * max(possible, default=1), _MOST_LATEST))
    rows, given, _ = window(data, latest)
    check_magnitude(float(np.nanmax(np.abs(given))), phrase("y", "The series"))
    can_be_negative = options.bounds is not None and options.bounds[0] < 0
    clean = np.where(spikes(given, possible), np.nan, given)
    transforms = candidates(clean, can_be_negative) if options.log is None else [Transform()]
    seasons, effects = _seasons(transforms[0](given), options, offered), NO_EFFECTS
    if data.regressors:
        transform, effects = fit_effects(data.part(rows), given, transforms, seasons, solver)
        seasons = _seasons(transform(given) - effects.total(data.exog[rows]), options, offered)
    else:
        transform = straightest(transforms, fill_linearly(clean), Plan(seasons).cycle)
    plan = _plan(seasons, data.to_user(given), can_be_negative, bool(data.regressors))
    return Preparation(latest, transform, effects, plan, options.bounds)


def window(data: Data, latest: int) -> tuple[slice, Array, slice]:
    """The rows to use, their values, and any idle stretch.

    Such a stretch is a gap. But if the series ends in it, nothing before it counts.
    """
    start, stop = max(data.span.start, data.span.stop - latest), data.span.stop
    values = data.values[start:stop].copy()
    idle = idle_stretch(values)
    exog, inside = (
        data.exog[start:stop],
        np.isin(np.arange(len(values)), range(idle.start, idle.stop)),
    )
    if not inside.all() and (np.ptp(exog, axis=0) > 0)[np.ptp(exog[~inside], axis=0) == 0].any():
        idle = slice(0, 0)  # A regressor marks it.
    if idle.stop == len(values):
        values[: idle.start] = np.nan
    elif np.count_nonzero(~np.isnan(values[idle.stop :])) >= 3:
        values[idle] = np.nan
    first = int(np.isnan(values).argmin())
    return slice(start + first, stop), values[first:], slice(start + idle.start, start + idle.stop)


def _seasons(values: Array, options: Options, offered: Sequence[int]) -> tuple[Season, ...]:
    if options.periods is None:
        return find_seasons(values, offered)
    if len(values) < 2 * (longest := max(options.periods, default=0)):
        raise InputError(
            f"A season of {longest:,} rows needs at least {2 * longest:,} values, but there are "
            f"{len(values):,} to use. Pass more, or leave it out of {option('periods')}."
        )
    return given_seasons(values, options.periods)


def _plan(
    seasons: tuple[Season, ...], values: Array, can_be_negative: bool, has_regressors: bool
) -> Plan:
    seen = ~np.isnan(values)
    pairs = np.count_nonzero(seen[1:] & seen[:-1])
    if pairs < 2:
        raise InputError(
            "The automatic forecast needs at least 3 values in a row. Pass more values, or "
            f"{option('order')} for one model."
        )
    early = (1 - HELD_OUT) * pairs
    learned = tuple(s for s in seasons if s.window == 1 and _LEARNED_CYCLES * s.period <= early)
    is_long = bool(early - Plan(seasons, learned).warm_up >= _LEAST_ROWS)
    reach = max(int(pairs * LONG_REACH), 8) if is_long else max(int(pairs * SHORT_REACH), 1)
    independent = not (is_long or seasons or has_regressors) and _looks_independent(values)
    return Plan(
        seasons,
        learned * is_long,
        2 ** (reach.bit_length() - 1),
        is_long,
        not can_be_negative and is_demand(values[seen]),
        independent,
    )


def _looks_independent(values: Array) -> bool:
    """By the first rank autocorrelations, of the values and of their distances from the median."""
    for each in (values, np.abs(values - np.nanmedian(values))):
        correlations, pairs = rank_autocorrelations(each, _INDEPENDENT_LAGS)
        scores = np.nan_to_num(correlations) * np.sqrt(pairs)
        largest = max(abs(scores[0]), scores.sum() / np.sqrt(len(scores)))
        if pairs[0] < _LEAST_INDEPENDENT or largest > 3:
            return False
    return True
