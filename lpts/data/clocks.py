"""The ways to count times in whole ticks: months, days, or a clock's own."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lpts.data.labels import unpacked
from lpts.utils.arrays import Mask

Integers = NDArray[np.int64]
Stamps = NDArray[np.datetime64]

_HOUR, DAY = np.timedelta64(1, "h"), np.timedelta64(1, "D")
# Times stored in UTC may keep a local clock. Most clocks change when one of these does.
_USUAL_ZONES = ("Europe/Berlin", "America/New_York", "America/Los_Angeles", "Australia/Sydney")
_WORKDAYS = np.arange(7) < 5
_PERIODS_IN_DAY = {"D": 1, "h": 24, "min": 1_440, "s": 86_400}
_PERIODS_IN_SEASON = {"B": 5, "W": 52, "M": 12, "Q": 4}


@dataclass(frozen=True)
class Clock:
    """Some times as ticks since 1970, and the way back from any ticks."""

    ticks: Integers
    times_at: Callable[[Integers], pd.Index]
    day: int = 0  # The ticks in a day, or 0 if they are longer than one.
    season: int = 0  # For those longer ones, how many make their usual season.
    dated: bool = True  # False for integers, whose `day` is only a guess.


def clocks(times: pd.Index) -> Iterator[Clock]:
    """The clocks that may have made increasing times, the likeliest first."""
    if isinstance(times, pd.DatetimeIndex):
        yield from _date_clocks(times)
    elif isinstance(times, pd.PeriodIndex):
        unit = times.freqstr.lstrip("0123456789").partition("-")[0]
        yield Clock(
            times.asi8,
            lambda ticks: pd.PeriodIndex.from_ordinals(ticks, freq=times.freq),
            _PERIODS_IN_DAY.get(unit, 0),
            _PERIODS_IN_SEASON.get(unit, 0),
        )
    elif isinstance(times, pd.TimedeltaIndex):
        yield Clock(times.asi8, lambda ticks: pd.Index(ticks.astype(times.dtype)), dated=False)
    elif (packed := unpacked(times)) is not None:
        yield from (_packing(clock, packed[1]) for clock in _date_clocks(packed[0]))
    elif not _are_packed(counts := times.to_numpy(np.int64)):
        # The row numbers of a daily or hourly table, less the times when it was closed.
        yield from (Clock(counts, pd.Index, day, dated=False) for day in (1, 24))


def in_zone(wall: Stamps | pd.DatetimeIndex, zone: Any) -> pd.DatetimeIndex:
    """Clock times in a time zone, including those that a change of the clocks skips or repeats."""
    summer = np.ones(len(wall), dtype=bool)
    return pd.DatetimeIndex(wall).tz_localize(zone, ambiguous=summer, nonexistent="shift_forward")


def instants(dates: pd.DatetimeIndex) -> Stamps:
    """The dates as NumPy's, in UTC if they have a zone."""
    return dates.asi8.view(f"M8[{dates.unit}]")


def _packing(clock: Clock, form: str) -> Clock:
    return replace(clock, times_at=lambda at: clock.times_at(at).strftime(form).astype(np.int64))


def _are_packed(counts: Integers) -> bool:
    """Whether they jump as YYYYWW does, with nothing absent."""
    spacing = np.diff(counts)
    return bool(
        counts[0] > 100_000 and spacing.min() == 1 < spacing.max() and (counts % 100 <= 53).all()
    )


def _date_clocks(dates: pd.DatetimeIndex) -> Iterator[Clock]:
    zones = [dates.tz]
    if dates.tz is not None and dates.tz.utcoffset(None) is not None:
        zones += _USUAL_ZONES
    if np.diff(instants(dates)).min() >= DAY - _HOUR:
        # First the zones where the time of day is fixed, then the dates' own with some slack.
        for zone, slack in [*((zone, 0 * _HOUR) for zone in zones), (dates.tz, _HOUR)]:
            yield from _day_clocks(dates, zone, slack)
    if dates.tz is not None:
        yield _tick_clock(dates, "UTC")
    yield from (_tick_clock(dates, zone) for zone in zones)


def _tick_clock(dates: pd.DatetimeIndex, zone: Any) -> Clock:
    wall = _wall(dates, zone)
    return Clock(
        wall.astype(np.int64),
        lambda ticks: _from_wall(ticks.astype(wall.dtype), zone, dates),
        day=int(DAY // np.timedelta64(1, dates.unit)),
    )


def _day_clocks(dates: pd.DatetimeIndex, zone: Any, slack: np.timedelta64) -> Iterator[Clock]:
    """Months and days, if the time of day takes one value, or two that are `slack` apart."""
    wall = _wall(dates, zone)
    usual = np.sort(wall - wall.astype("M8[D]"))[(len(wall) - 1) // 2]
    days = (wall - usual + _HOUR).astype("M8[D]")
    time = wall - days
    if (time != usual).any():
        # Where the clocks change at midnight, that day starts an hour late.
        time[_from_wall(days + usual, zone, dates) == dates] = usual
        if np.ptp(time) > slack or len(np.unique(time)) > 2:
            return

    def on_days(new: Stamps) -> pd.DatetimeIndex:
        latest = np.searchsorted(days, new, side="right") - 1
        return _from_wall(new + time[latest], zone, dates)

    months = days.astype("M8[M]").astype(np.int64)
    if (rule := _monthly_rule(months, days)) is not None:
        yield Clock(months, lambda ticks: on_days(rule(ticks)), season=12)
    yield Clock(days.astype(np.int64), lambda ticks: on_days(ticks.astype("M8[D]")), day=1)


def _monthly_rule(months: Integers, days: Stamps) -> Callable[[Integers], Stamps] | None:
    """The function from a month to its one date that gives `days`, if there is one."""

    def first(months: Integers) -> Stamps:
        return months.astype("M8[M]").astype("M8[D]")

    def last(months: Integers) -> Stamps:
        return first(months + 1) - DAY

    if (np.diff(months) <= 0).any():
        return None
    into_month = (days - first(months)).max()
    rules: list[Callable[[Integers], Stamps]] = [
        last,
        lambda months: np.minimum(first(months) + into_month, last(months)),
    ]

    def counted(end: Any, roll: Any, weekmask: Mask, count: int, months: Integers) -> Stamps:
        return np.busday_offset(end(months), count, roll, weekmask.tolist())

    # The last business day, the third Friday and the like.
    weekday, is_uneven = np.arange(7) == pd.Timestamp(days[0]).weekday(), np.ptp(np.diff(days)) > 0
    for weekmask in (_WORKDAYS, weekday):
        for end, roll in ((last, "backward"), (first, "forward")):
            start = counted(end, roll, weekmask, 0, months[0])
            count = np.busday_count(start, days[0], weekmask.tolist())
            # A few dates four weeks apart fit such a rule by chance.
            if is_uneven or (weekmask is _WORKDAYS and not count):
                rules.append(partial(counted, end, roll, weekmask, int(count)))
    return next((rule for rule in rules if (rule(months) == days).all()), None)


def _wall(dates: pd.DatetimeIndex, zone: Any) -> Stamps:
    return (dates if zone is None else dates.tz_convert(zone).tz_localize(None)).to_numpy()


def _from_wall(wall: Stamps, zone: Any, like: pd.DatetimeIndex) -> pd.DatetimeIndex:
    dates = in_zone(wall, zone)
    return dates if zone is None else dates.tz_convert(like.tz)
