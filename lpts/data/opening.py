"""The days and hours at which a series is observed, week after week."""

from dataclasses import dataclass
from math import gcd

import numpy as np

from lpts.data.clocks import Clock, Integers
from lpts.utils.arrays import Mask

# A time counts as closed if random holes would leave it always empty less often than this.
_MAX_PVALUE = 0.05
# A time of day that is seen less often than this, beside the commonest, may be a stray.
_MIN_VISIT_SHARE = 0.1
# A slot for each second. Finer data are not searched for opening hours.
_MAX_SLOTS_IN_DAY = 86_400
_FIRST_MONDAY = 4  # Days from the start of 1970.


@dataclass(frozen=True, eq=False)
class Week:
    """Which slots are open, in a row for each day from Monday. A slot is `width` ticks long."""

    open: Mask
    origin: int = 0
    width: int = 1

    def count(self, ticks: Integers) -> Integers:
        """How many open slots lie between the origin and each tick."""
        weeks, slots = np.divmod((ticks - self.origin) // self.width, self.open.size)
        return weeks * np.count_nonzero(self.open) + np.cumsum(self.open)[slots] - 1

    def ticks(self, counts: Integers) -> Integers:
        """The inverse of `count`."""
        slots = np.flatnonzero(self.open)
        weeks, places = np.divmod(counts, len(slots))
        return self.origin + self.width * (weeks * self.open.size + slots[places])


ALWAYS_OPEN = Week(np.ones((1, 1), dtype=bool))


def opening_week(clock: Clock, known: Week = ALWAYS_OPEN) -> Week:
    """Close the hours, days and hours of one day that are always absent, and not by chance.

    `known` is the week of a longer series. It stands if the ticks fit it.
    """
    ticks = clock.ticks
    width = gcd(int(np.gcd.reduce(np.diff(ticks))), clock.day)
    if not 0 < clock.day // width <= _MAX_SLOTS_IN_DAY:
        return ALWAYS_OPEN
    origin, shape = _FIRST_MONDAY * clock.day + int(ticks[0]) % width, (7, clock.day // width)
    if known.open.shape == shape:
        week = Week(known.open, origin, width)
        if (week.ticks(week.count(ticks)) == ticks).all():
            return week
    if broken_share(ticks) == 0:
        return ALWAYS_OPEN
    slots, each = (ticks - origin) // width, np.arange(7 * shape[1]).reshape(shape)
    visits = np.bincount(slots % each.size, minlength=each.size)[each]
    by_hour, seen = visits.sum(axis=0), visits > 0
    usual = np.flatnonzero(by_hour >= _MIN_VISIT_SHARE * by_hour.max())
    if np.gcd.reduce(np.diff(usual), initial=shape[1]) > 1:
        return ALWAYS_OPEN  # Only stray times made the slots this narrow.
    passes = (slots[-1] - each) // each.size - (slots[0] - 1 - each) // each.size
    is_open = np.ones(shape, dtype=bool)
    if clock.dated and not seen[5:].any() and passes[5:].all():
        is_open[5:] = False  # So usual that one skipped weekend shows it.
    hours = seen.any(axis=0), (passes * is_open).sum(axis=0)
    days = seen.any(axis=1, keepdims=True), passes.min(axis=1, keepdims=True)
    for present, chances in (hours, days, (seen, passes)):
        # Integers have no weeks for sure, so they need one more repeat.
        closed = ~present & (chances >= (2 if clock.dated else 3))
        if (closed & is_open).any():
            holes = broken_share(Week(is_open & ~closed, origin, width).count(ticks))
            if present.size * holes ** chances[closed].min() < _MAX_PVALUE:
                is_open &= ~closed
    return ALWAYS_OPEN if is_open.all() else Week(is_open, origin, width)


def broken_share(counts: Integers) -> float:
    """The share of neighbours that are more than the common step apart."""
    spacing = np.diff(counts)
    return float(np.mean(spacing != np.gcd.reduce(spacing)))
