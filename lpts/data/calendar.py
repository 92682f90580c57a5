"""The regular calendar behind an index: its absent times, its next ones and its seasons."""

from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd

from lpts.data.clocks import DAY, Clock, Integers, clocks, in_zone, instants
from lpts.data.labels import as_dates, as_times, sampled, spelled_like, stated_times
from lpts.data.opening import ALWAYS_OPEN, Week, broken_share, opening_week

# Times that are irregular as a whole still go on if this many of the latest are regular.
_RECENT = 2_000
_LAST_YEAR = 9999  # Python's dates end here.
_NANOSECOND_DAYS = 106_751  # From 1970 to 2262, which every unit of time reaches.
# Times are regular with up to half of them absent and half of the neighbours apart. If holes are
# as rare as outages are, they may be longer, up to a bound on the memory that they take.
_MAX_BROKEN, _OUTAGE_SHARE = 0.5, 0.1
MAX_ABSENT = 1_000_000


@dataclass(frozen=True, eq=False)
class _Calendar:
    """Every `step`-th open slot of a clock, from `start`. `rows` are those of the given times."""

    clock: Clock
    week: Week
    start: int
    step: int
    rows: Integers

    @property
    def absent(self) -> int:
        return int(self.rows[-1]) + 1 - len(self.rows)

    def times_at(self, rows: Integers) -> pd.Index:
        return self.clock.times_at(self.week.ticks(self.start + self.step * rows))


def complete(index: pd.Index, week: Week = ALWAYS_OPEN) -> tuple[pd.Index, Integers] | None:
    """The index with its absent times put in, and where its own are. None if it is irregular.

    Days and hours that are always absent, here or in a longer series' `week`, stay out.

    >>> complete(pd.Index([2001, 2002, 2003, 2005]))[0].tolist()
    [2001, 2002, 2003, 2004, 2005]
    """
    if _has_frequency(index) or len(index) < 2:
        return index, np.arange(len(index))
    times = as_times(index)
    if times is None or (calendar := _find(times, week)) is None:
        return None
    if not calendar.absent:
        return index, calendar.rows
    if calendar.absent > max(_OUTAGE_SHARE * len(index), 2) and stated_times(times) is None:
        return None  # These are likelier the row numbers that a filter has left.
    absent = np.setdiff1d(np.arange(calendar.rows[-1]), calendar.rows, assume_unique=True)
    full = times.append(calendar.times_at(absent).astype(times.dtype)).sort_values()
    return (spelled_like(full.rename(index.name), index), calendar.rows) if full.is_unique else None


def with_absent(index: pd.Index, week: Week = ALWAYS_OPEN) -> tuple[pd.Index, Integers]:
    """As `complete`, but an irregular index stays as it is."""
    search = True
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) and len(index) > 1:
        # An absent time about doubles a step, so most series are spared the search.
        spacing = np.diff(index.asi8)
        search = spacing.max() > 1.5 * spacing.min()
    return (complete(index, week) if search else None) or (index, np.arange(len(index)))


def regular_calendar(dates: pd.DatetimeIndex) -> pd.DatetimeIndex | None:
    """Increasing `dates` with their holes filled, or None if they are irregular.

    >>> days = pd.to_datetime(["2024-01-04", "2024-01-05", "2024-01-08", "2024-01-10"])
    >>> regular_calendar(days).strftime("%a").tolist()
    ['Thu', 'Fri', 'Mon', 'Tue', 'Wed']
    """
    found = complete(dates)
    return None if found is None else found[0]


def future_index(index: pd.Index, steps: int, week: Week = ALWAYS_OPEN) -> pd.Index:
    """The `steps` labels that follow a complete `index`, or step numbers if it is irregular.

    >>> future_index(pd.to_datetime(["2024-01-31", "2024-02-29"]), 2).strftime("%F").tolist()
    ['2024-03-31', '2024-04-30']
    >>> future_index(pd.Index([1, 2, 7]), 2)
    RangeIndex(start=1, stop=3, step=1, name='step')
    """
    # pandas reports labels that it cannot represent with either of these.
    with suppress(OverflowError, ValueError):
        times = as_times(index) if len(index) else None
        future = None if times is None else _continue(times, steps, week)
        if future is not None:
            return spelled_like(future.rename(index.name), index)
    return pd.RangeIndex(1, steps + 1, name="step")


def calendar_periods(index: pd.Index, every: bool = False) -> tuple[int, ...]:
    """The seasons that the index's calendar offers, in rows, shortest first.

    They are the day and the week, or the year if the rows are a week or more apart. `every` adds
    the hour, and the year of a daily series, which are seldom worth a seasonal ARIMA's lags.

    >>> hours = pd.date_range("2024-01-01", periods=500, freq="h")
    >>> calendar_periods(hours), calendar_periods(hours[(hours.hour >= 8) & (hours.hour <= 21)])
    ((24, 168), (14, 98))
    """
    times = as_times(index)
    if times is None or (calendar := _find(times)) is None or not calendar.clock.dated:
        return ()
    clock, step = calendar.clock, calendar.step
    if calendar.week is ALWAYS_OPEN:
        day, week = clock.day, 7 * clock.day
    else:
        slots = calendar.week.open.sum(axis=1)
        week, lengths = int(slots.sum()), set(slots.tolist()) - {0}
        day = lengths.pop() if len(lengths) == 1 else 0
    seasons = [day, week, 52 * week if step >= week else 0, clock.season]
    if every:
        seasons.append(day // 24 if day % 24 == 0 and calendar.week is ALWAYS_OPEN else 0)
        seasons.append(step * round(365.25 / 7 * week / step) if day <= step < week else 0)
    return tuple(sorted({each // step for each in seasons if each > step and each % step == 0}))


def week_of(index: pd.Index) -> Week:
    """The days and hours at which the index's calendar is open."""
    times = None if isinstance(index, pd.RangeIndex) or even_step(index) else as_times(index)
    calendar = None if times is None else _find(times)
    return ALWAYS_OPEN if calendar is None else calendar.week


def season_slips(index: pd.Index, period: int, labels: pd.Index) -> bool:
    """Whether `period` rows are always whole days of 24 hours, though the labels' offset varies."""
    dates = as_dates(index) if 1 < period < len(index) else None
    if dates is None or dates.tz is None or np.diff(instants(dates)).min() >= DAY:
        return False
    if ((instants(dates)[period:] - instants(dates)[:-period]) % DAY).any():
        return False
    # Text and objects keep each row's own offset, which their dates in UTC have lost.
    spelled = sampled(dates if labels.nlevels > 1 else labels)
    return len({pd.Timestamp(label).utcoffset() for label in spelled}) > 1


def _has_frequency(index: pd.Index) -> bool:
    dated = isinstance(index, pd.DatetimeIndex)
    return index.freq is not None if dated else isinstance(index, pd.RangeIndex)


def even_step(index: pd.Index) -> int:
    """The ticks between neighbours if they are all equal, else 0."""
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) or len(index) < 2:
        return 0
    ticks = index.asi8
    step = int(ticks[1]) - int(ticks[0])
    return step if step > 0 and (ticks[1:] - ticks[:-1] == step).all() else 0


def _find(times: pd.Index, week: Week = ALWAYS_OPEN) -> _Calendar | None:
    """Of the calendars that hold the times, the one that leaves the fewest absent."""
    if len(times) < 2 or times.hasnans or not times.is_monotonic_increasing:
        return None
    best = None
    for clock in clocks(times):
        calendar = _on_clock(clock, week)
        if calendar is not None and (best is None or calendar.absent < best.absent):
            best = calendar
            if not best.absent:
                break
    return best


def _on_clock(clock: Clock, known: Week) -> _Calendar | None:
    if np.diff(clock.ticks).min() <= 0:
        return None
    week = opening_week(clock, known)
    counts = week.count(clock.ticks)
    start, step = int(counts[0]), int(np.gcd.reduce(np.diff(counts)))
    calendar = _Calendar(clock, week, start, step, (counts - start) // step)
    broken = broken_share(counts)
    allowed = len(counts) + MAX_ABSENT * (broken <= _OUTAGE_SHARE)
    return calendar if broken <= _MAX_BROKEN and calendar.absent <= allowed else None


def _continue(times: pd.Index, steps: int, week: Week) -> pd.Index | None:
    if isinstance(times, pd.RangeIndex):
        start = times[-1] + times.step
        return pd.RangeIndex(start, start + steps * times.step, times.step)
    if isinstance(times, pd.PeriodIndex) and len(times) == 1 and not times.hasnans:
        return pd.period_range(times[0] + 1, periods=steps)
    if not isinstance(times, pd.DatetimeIndex):
        future = _next_on_calendar(times, steps, week)
        # Integers that overflow wrap around.
        return future if future is not None and future[-1] > times[-1] else None
    if (future := _next_ticks(times, steps, week)) is not None:
        return future
    future = _next_dates(times, steps, week)
    if future is None or future.year.max() > _LAST_YEAR:
        return None
    with suppress(pd.errors.OutOfBoundsDatetime):
        future = future.as_unit(times.unit)
    return future


def _next_ticks(dates: pd.DatetimeIndex, steps: int, week: Week) -> pd.DatetimeIndex | None:
    """The usual case, quickly: over a week of one fixed step that is shorter than any month."""
    fixed = dates.freq is None or isinstance(dates.freq, pd.offsets.Tick | pd.offsets.Day)
    if not (fixed and dates.tz is None and week is ALWAYS_OPEN and (step := even_step(dates))):
        return None
    ticks, day = dates.asi8, int(DAY // np.timedelta64(1, dates.unit))
    first, last = int(ticks[0]), int(ticks[-1])
    if last - first < 7 * day or step >= 28 * day or last + steps * step > _NANOSECOND_DAYS * day:
        return None
    return _ticks(last + step, step, steps, dates.unit, dates.freq)


@lru_cache(maxsize=1)  # A panel's series tend to end on one date.
def _ticks(first: int, step: int, count: int, unit: Any, frequency: Any) -> pd.DatetimeIndex:
    dates = (first + step * np.arange(count)).astype(f"M8[{unit}]")
    if frequency is None:
        return pd.DatetimeIndex(dates)
    return pd.date_range(dates[0], periods=count, freq=frequency, unit=unit)


def _next_on_calendar(times: pd.Index, steps: int, week: Week) -> pd.Index | None:
    for part in (times, times[-_RECENT:]):
        if (calendar := _find(part, week)) is not None and not calendar.absent:
            return calendar.times_at(len(part) + np.arange(steps))
    return None


def _next_dates(dates: pd.DatetimeIndex, steps: int, week: Week) -> pd.Index | None:
    frequency = dates.freq
    if frequency is not None:
        dates = dates[-2:]
    if dates.unit == "ns" and not dates.nanosecond.any():
        dates = dates.as_unit("us")  # nanoseconds run out in 2262
    if frequency is None:
        future = _next_on_calendar(dates, steps, week)
        if future is not None and dates[-1] - dates[0] >= 7 * DAY:
            return future
        # pandas knows business hours before their weekend.
        frequency = pd.DatetimeIndex(dates[-_RECENT:], freq="infer").freq
        if future is not None and not isinstance(frequency, pd.offsets.BusinessHour):
            return future
        if frequency is None or frequency.n < 0:
            return None
    following = partial(pd.date_range, periods=steps + 1, freq=frequency, unit=dates.unit)
    within_day = isinstance(frequency, pd.offsets.Tick) and frequency.rule_code != "D"
    if dates.tz is None or within_day:
        return following(dates[-1])[1:]
    # A change of the clocks may have skipped the last date's usual time, such as midnight.
    wall = dates[-2:].tz_localize(None)
    usual = wall[-1:].normalize() + (wall[0] - wall[0].normalize())
    last = usual[0] if in_zone(usual, dates.tz)[0] == dates[-1] else wall[-1]
    return in_zone(following(last)[1:], dates.tz)
