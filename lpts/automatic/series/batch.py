"""Prepared series side by side, as the members read them."""

from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from lpts.automatic.series.plan import Plan
from lpts.automatic.series.prepared import Prepared
from lpts.process.averages import thinned
from lpts.process.seasons import Season
from lpts.utils.arrays import Array, Indices, Mask

Result = TypeVar("Result")

# Multiples of this irrational spread evenly over (0, 1), in step with no season.
_MIXING = 2**0.5


class Pairs(NamedTuple):
    """Origins and the steps after them, with each series' effect at the targets.

    `free_effect` is the part of it that no constraint holds, which a member may rescale.
    """

    origins: Indices
    steps: Indices
    effect: Array
    free_effect: Array

    @property
    def targets(self) -> Indices:
        return self.origins + self.steps

    def take(self, rows: Indices) -> "Pairs":
        return Pairs._make(each[..., rows] for each in self)


@dataclass(frozen=True, eq=False)
class Batch:
    """Series with the same plan. Arrays have a row for each, and the times on the last axis.

    The series end together, at their last values, and the shorter ones start with NaN. Rows are
    chosen by counting from that end, so no series' result depends on the others.
    """

    series: Sequence[Prepared]
    _memo: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    def once(self, key: Hashable, work: Callable[[], Result]) -> Result:
        """What has been worked out from the series, kept for the next question."""
        if key not in self._memo:
            self._memo[key] = work()
        return self._memo[key]

    @property
    def plan(self) -> Plan:
        return self.series[0].preparation.plan

    @property
    def seasons(self) -> tuple[Season, ...]:
        return self.plan.seasons

    @cached_property
    def lengths(self) -> Indices:
        return np.array([len(each.given) for each in self.series])

    @cached_property
    def end(self) -> int:
        return int(self.lengths.max())

    @cached_property
    def warmed_up(self) -> Indices:
        """Each series' first origin that has a cycle of every learned season behind it."""
        return self.end - self.lengths + self.plan.warm_up

    @cached_property
    def values(self) -> Array:
        """Transformed, without the regressors' effect, and with the gaps bridged."""
        return stacked([each.values for each in self.series])

    @cached_property
    def adjusted(self) -> Array:
        """Those without the seasons."""
        return self.values - self.seasonal(np.arange(self.end))

    @cached_property
    def seen(self) -> Mask:
        """Where a value is no gap."""
        return ~np.isnan(stacked([each.given for each in self.series]))

    @cached_property
    def effects(self) -> Array:
        """The whole effect, and its free part."""
        return np.array([stacked([each.effects[k] for each in self.series]) for k in (0, 1)])

    @cached_property
    def leaders(self) -> dict[str, Array]:
        """The regressors that are known only up to the origin, on the series' scale."""
        return {
            name: stacked([each.leaders[name] for each in self.series])
            for name, _ in self.plan.leads
        }

    @cached_property
    def offsets(self) -> Array:
        """What `values` lack of the transformed series."""
        return stacked([each.offsets for each in self.series])

    @cached_property
    def observed(self) -> Array:
        """The values that were seen, in the user's units."""
        return np.where(self.seen, stacked([each.observed for each in self.series]), np.nan)

    @cached_property
    def idle_variance(self) -> Array:
        """A series that has stopped has no errors of its own to give its intervals a width."""
        return np.array([[each.idle_size**2] for each in self.series])

    def seasonal(self, times: Indices, without: Collection[Season] = ()) -> Array:
        """The seasons' effect, at past times or future ones."""
        total = np.zeros((len(self.series), len(times)))
        for season, effects in zip(self.seasons, self._profiles, strict=True):
            if season not in without:
                # A profile ends one cycle after the series, and then repeats.
                total += effects[
                    :, np.minimum(times, self.end + (times - self.end) % season.period)
                ]
        return total

    def seasonal_variance(self, times: Indices) -> Array:
        """How uncertain that effect is, beyond what the past errors show of that."""
        total = np.zeros((len(self.series), len(times)))
        for number, season in enumerate(self.seasons):
            variances = np.array([each.profiles[number].variance for each in self.series])
            if season.window > 1:
                # Its past effects came from the other cycles, so only a phase seldom seen is worse.
                variances = np.maximum(variances - 2 * np.median(variances, axis=1)[:, None], 0)
            if season not in self.plan.learned:
                total += variances[:, (times - self.end) % season.period]
        return total

    def pairs(
        self, steps: Indices, first: Any = 0, stop: Any = None, most: int | None = None
    ) -> tuple[Pairs, Mask]:
        """Origins, one of `steps` for each, and which series can use each pair.

        A series can if both ends are seen, the origin is at `first` or later, and the target is
        before `stop`. If it has more than about `most` pairs, they are thinned evenly.
        """
        origins = np.arange(self.end)
        ages = self.end - origins
        steps = steps[(ages * _MIXING % 1 * len(steps)).astype(int)]
        pairs = self.at(origins, steps)
        usable = self.usable(pairs, first, self.end if stop is None else stop)
        usable = usable if most is None else thinned(usable, ages, most)
        used = usable.any(axis=0)
        return pairs.take(np.flatnonzero(used)), usable[:, used]

    def usable(self, pairs: Pairs, first: Any, stop: Any) -> Mask:
        seen = self.seen[:, pairs.origins] & self.seen.take(pairs.targets, axis=1, mode="clip")
        return seen & (pairs.origins >= np.c_[first]) & (pairs.targets < np.c_[stop])

    def at(self, origins: Indices, steps: Indices) -> Pairs:
        """With targets in the past. Later ones get the last effect."""
        return Pairs(origins, steps, *self.effects.take(origins + steps, axis=2, mode="clip"))

    def as_known_at(self, stop: Indices) -> "Batch":
        """With profiles that have not seen each series' values from `stop` on."""
        pairs = zip(self.series, self.end - stop, strict=True)
        return Batch([replace(each, held_out=n) for each, n in pairs]) if self.seasons else self

    def labels(self, number: int, times: Indices) -> pd.Index:
        """One series' dates at these times."""
        series = self.series[number]
        return series.data.series.index[series.rows][times - self.end]

    @cached_property
    def _profiles(self) -> list[Array]:
        profiles = zip(*(each.profiles for each in self.series), strict=True)
        return [stacked([each.effect for each in season]) for season in profiles]


def stacked(rows: Sequence[np.ndarray]) -> Array:
    """Arrays that end together."""
    table = np.full((len(rows), max(map(len, rows))), np.nan)
    for target, row in zip(table, rows, strict=True):
        target[len(target) - len(row) :] = row
    return table


def joined(parts: Sequence[tuple[Pairs, Mask]]) -> tuple[Pairs, Mask]:
    *fields, usable = (np.hstack(each) for each in zip(*((*p, u) for p, u in parts), strict=True))
    return Pairs._make(fields), usable
