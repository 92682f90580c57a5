"""From a column of cells to the times of the rows."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta, timezone
from itertools import chain, count
from typing import NoReturn

import numpy as np
import pandas as pd

from lpts.data.calendar import regular_calendar
from lpts.data.clocks import Stamps
from lpts.errors import InputError, warn
from lpts.files.column import Column
from lpts.files.numbers import plain_numbers
from lpts.files.options import quoted, spelled
from lpts.files.times.spellings import Day, on_calendar, read_clock, read_day, split_clock
from lpts.files.times.words import DATE_NAME, YEARS
from lpts.utils.arrays import Array, Mask, row_blocks

_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?)?")
_ZONED_ISO = re.compile(r"(1111-11-11[T ]11:11(?::11(?:\.1{1,9})?)?)(Z|[+-]11:?11)")
_STEP_NAMES = ("t", "step", "index", "obs")
# The least that YYMMDD jumps from one month to the next: from 0131 to 0201.
_MONTH_END = 70
_SPREADSHEET_DAYS_TO_1970 = 25_569
_SHORT_ORDERS = {"yymmdd": "ymd", "ddmmyy": "dmy", "mmddyy": "mdy"}


def parse_times(column: Column, day_first: bool | None) -> pd.Index:
    """The dates of a column. Numbers that are no dates, such as a count of steps, stay numbers."""
    if column.stored.dtype.kind in "mM":
        return _from_typed(column)
    if column.kind != "number":
        return _from_text(column, day_first)
    return _from_short(column, day_first) if are_short_dates(column) else _from_numbers(column)


def short_readings(column: Column) -> dict[str, Stamps]:
    """Six digits in each order that makes all cells dates, or in the one that the heading names."""
    # A spreadsheet drops the zero in front, but five digits alone are its serial numbers.
    if len(column[0]) not in (5, 6) or not {"111111"} <= column.shapes <= {"11111", "111111"}:
        return {}
    codes, cells = column.distinct
    pairs = cells.astype(np.int64)[:, None] // [10_000, 100, 1] % 100
    readings = {
        order: on_calendar([Day(roles, each) for each in pairs.tolist()])[codes]
        for order, roles in _SHORT_ORDERS.items()
        if pairs[:, roles.index("m")].max() <= 12  # This rules out most columns quickly.
    }
    readings = {order: dates for order, dates in readings.items() if not np.isnat(dates).any()}
    name = re.sub(r"[\W_]", "", column.heading.lower())
    return {order: dates for order, dates in readings.items() if order in name} or readings


def is_ordered(times: np.ndarray) -> bool:
    return bool((times[1:] >= times[:-1]).all() or (times[1:] <= times[:-1]).all())


def ticks_per_second(numbers: Array) -> float | None:
    """The unit in which the numbers are Unix times from 1973 to 2128, if there is one."""
    low, high = numbers.min(), numbers.max()
    return next((n for n in (1, 1e3, 1e6, 1e9) if low >= 1e8 * n and high < 5e9 * n), None)


def are_short_dates(column: Column) -> bool:
    """Whether six digits are dates: by their name, or by a regular calendar that no count has."""
    readings = short_readings(column).values()
    if not readings or DATE_NAME.search(column.heading):
        return bool(readings)
    is_count = np.diff(np.unique(column.distinct[1].astype(np.int64))).max(initial=0) < _MONTH_END
    return not is_count and any(_is_regular(np.unique(days)) for days in readings)


def _from_typed(column: Column) -> pd.Index:
    if (times := pd.Index(column.stored)).hasnans:
        _refuse(column, times.isna())
    if getattr(times, "tz", None) is None:
        return times
    wall = times.tz_localize(None)
    return _with_zone(column, wall, (wall - times.tz_convert(None)).total_seconds().to_numpy())


def _from_short(column: Column, day_first: bool | None) -> pd.DatetimeIndex:
    found = short_readings(column)
    readings = {k: days for k, days in found.items() if day_first in (None, k == "ddmmyy")}
    if not readings:
        _refuse(column, np.ones(1, dtype=bool))
    readings = {k: days for k, days in readings.items() if is_ordered(days)} or readings
    # Take the shortest span: if day and year are swapped, one month spreads over 30 years.
    best = min(readings, key=lambda order: np.ptp(readings[order]))
    year_last = [days for order, days in readings.items() if order != "yymmdd"]
    days = readings[best] if best == "yymmdd" else _choose_reading(column, year_last)
    if others := " or ".join(quoted(k) for k, each in readings.items() if (each != days).any()):
        warn(f"{column.cite(0)} is read as {days[0]}; if that is wrong, name the column {others}.")
    return pd.DatetimeIndex(days.astype("M8[s]"))


def _from_numbers(column: Column) -> pd.Index:
    heading = column.heading.lower()
    if not np.isfinite(numbers := plain_numbers(column)).all():
        _refuse(column, ~np.isfinite(pd.to_numeric(column.texts(), errors="coerce")))
    low, high = numbers.min(), numbers.max()
    whole = (numbers == numbers.round()).all() and max(-low, high) < 2**53
    first, last = (1000, 2999) if re.search("year|date", heading) else YEARS
    if whole and heading not in _STEP_NAMES and low >= first and high <= last:
        return pd.DatetimeIndex((numbers - 1970).astype(np.int64).astype("M8[Y]").astype("M8[s]"))
    if re.search("dat[eu]", heading) and low >= 3000 and high < 80_000:
        seconds = ((numbers - _SPREADSHEET_DAYS_TO_1970) * 86_400).round()
    elif (unit := ticks_per_second(numbers)) is not None:
        seconds = numbers / unit
    # pandas writes dates to JSON in milliseconds. Before 1973, only their round hours show that.
    elif DATE_NAME.search(heading) and 0 < max(-low, high) < 1e13 and not (numbers % 3.6e6).any():
        seconds = numbers / 1e3
    else:
        return pd.Index(numbers.astype(np.int64) if whole else numbers)
    return pd.DatetimeIndex((seconds * 1e6).round().astype(np.int64).astype("M8[us]"))


def _from_text(column: Column, day_first: bool | None) -> pd.DatetimeIndex:
    with suppress(ValueError):  # the slower way below names the line
        if all(map(_PLAIN_ISO.fullmatch, column.shapes)):
            return _from_iso(column)
        if (times := _from_zoned_iso(column)) is not None:
            return times
    # Days and times of day both repeat, so each distinct one is read once.
    day_texts: dict[str, int] = defaultdict(count().__next__)
    clock_texts: dict[str, int] = defaultdict(count().__next__)
    codes = ((day_texts[day], clock_texts[clock]) for day, clock in map(split_clock, column))
    day_codes, clock_codes = np.fromiter(chain.from_iterable(codes), np.int32).reshape(-1, 2).T
    days = [read_day(text) for text in day_texts]
    clocks = np.array([read_clock(text) for text in _zoneless([*clock_texts])])
    seconds, ahead = clocks[clock_codes].T
    unread = np.array([day is None for day in days])[day_codes] | np.isnan(seconds)
    if unread.any():
        _refuse(column, unread)
    orders = [True, False] if day_first is None else [day_first]
    readings = [on_calendar([day for day in days if day], order)[day_codes] for order in orders]
    wall = _choose_reading(column, readings) + (seconds * 1e6).round().astype("m8[us]")
    return _with_zone(column, pd.DatetimeIndex(wall), ahead)


def _from_iso(column: Column) -> pd.DatetimeIndex:
    if max(map(len, column.shapes)) > len("2024-01-31 13:30:05.123456"):
        parts = (list(column.only(part)) for part in row_blocks(len(column)))
        first, *others = [pd.to_datetime(part, format="ISO8601") for part in parts]
        return first.append(others)
    # NumPy is quicker, since it takes bytes, but it must be told the unit and has a year 0.
    stamps = np.empty(len(column), "M8[us]")
    for part in row_blocks(len(column)):
        stamps[part] = column.stored[part].tolist()
    if stamps.min() < np.datetime64("0001"):
        raise ValueError("year 0")
    return pd.DatetimeIndex(stamps)


def _from_zoned_iso(column: Column) -> pd.DatetimeIndex | None:
    """The times if all are in ISO 8601 with an offset, and their parts are in the same places."""
    found = [_ZONED_ISO.fullmatch(shape) for shape in column.shapes]
    if len(cuts := {each.end(1) if each else 0 for each in found}) > 1 or not (cut := cuts.pop()):
        return None
    cells = column.stored.astype(f"S{max(map(len, column.shapes))}", copy=False)
    halves = cells.view([("wall", f"S{cut}"), ("zone", f"S{cells.itemsize - cut}")])
    codes, zones = replace(column, stored=halves["zone"]).distinct
    seconds, ahead = np.array([read_clock("00:00" + zone) for zone in zones]).T
    if np.isnan(seconds).any() or len(zones) > 2:  # With more, 13:00-14:00 may be an interval.
        return None
    return _with_zone(column, _from_iso(replace(column, stored=halves["wall"])), ahead[codes])


def _zoneless(clocks: list[str]) -> list[str]:
    """Drop suffixes that only look like UTC offsets: an interval's end, or a lone zone name."""
    spans = [re.fullmatch(r"(\d\d?:\d\d)-(\d\d?:\d\d)", clock) for clock in clocks]
    if len({span[2] for span in spans if span}) > 2:  # A zone has at most two offsets.
        return [span[1] if span else clock for span, clock in zip(spans, clocks, strict=True)]
    names = set(re.findall("[A-Z]{3,4}", " ".join(clocks))) - {"UTC", "GMT"}
    if len(names) == 1 and all(name in clock for name in names for clock in clocks):
        # A name alone gives no certain offset: CST is used in both Chicago and China.
        return [re.sub(rf"\s*\(?{min(names)}\)?$", "", clock) for clock in clocks]
    return clocks


def _choose_reading(column: Column, readings: list[Stamps]) -> Stamps:
    """Day first or month first: the one that is possible, or else the one that is regular."""
    possible = [days for days in readings if not np.isnat(days).any()]
    if not possible:
        _refuse(column, np.isnat(min(readings, key=lambda days: np.isnat(days).sum())))
    if len(possible) == 1 or (possible[0] == possible[1]).all():
        return possible[0]
    regular = [days for days in possible if _is_regular(np.unique(days))]
    if len(regular) == 1:
        return regular[0]
    cell = column.cite((possible[0] != possible[1]).argmax())
    flags = spelled("day_first=True", "--day-first"), spelled("day_first=False", "--month-first")
    raise InputError(f"{cell} may have the day or the month first; set {' or '.join(flags)}.")


def _is_regular(days: Stamps) -> bool:
    # Up to twelve dates can be regular by chance.
    calendar = regular_calendar(pd.DatetimeIndex(days)) if len(days) > 12 else None
    # Monthly dates with day and month swapped are 1 to 12 January, a mostly empty daily calendar.
    return calendar is not None and len(calendar) <= 2 * len(days)


def _with_zone(column: Column, wall: pd.DatetimeIndex, ahead: Array) -> pd.DatetimeIndex:
    if (unstated := np.isnan(ahead)).all():
        return wall
    if unstated.any():
        problem = f"{column.cite(unstated.argmax())} has no time zone, unlike other lines"
        raise InputError(f"{problem}; give all of them one, or none.")
    if (ahead == ahead[0]).all():
        return wall.tz_localize(timezone(timedelta(seconds=ahead[0])))
    # Daily values at one local time are regular on the local clock, but not in UTC.
    # Once a year the clocks may skip that time, and the day is then labelled an hour later.
    days = wall.normalize()
    late = (wall - days - (wall - days).min()) / pd.Timedelta(hours=1)
    skipped = (late == 1) & (ahead == ahead.max()) & days.is_unique
    if ((late == 0) | skipped).all() and skipped.sum() <= wall.year.nunique():
        return days + (wall - days).min()
    return (wall - ahead.astype("m8[s]")).tz_localize("UTC")


def _refuse(column: Column, unread: Mask) -> NoReturn:
    flags = f"{spelled('date_column')} and {spelled('day_first', '--day-first, --month-first')}"
    cell = column.cite(unread.argmax())
    raise InputError(f"{cell} is not a date like the others; correct it, or check {flags}.")
