"""From the columns of a time to the time of each row."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
import pandas as pd

from lpts.errors import InputError, warn
from lpts.files.column import Column, Texts
from lpts.files.rows import compact
from lpts.files.times.dates import parse_times
from lpts.files.times.parts import Parts, slot_numbers
from lpts.files.times.spellings import dated_season
from lpts.files.times.timeline import of_one_frequency
from lpts.files.times.words import SLOTS_PER_DAY, WHOLE_YEAR, YEAR
from lpts.utils.arrays import Indices, Mask

_TWO_YEARS = re.compile(rf"({YEAR})[-/](\d\d)")
_ROMAN = {"I": "1", "II": "2", "III": "3", "IV": "4"}
_PACKED_WEEK = re.compile(rf"({YEAR})[-/]?([0-4]\d|5[0-3])")
# With an hour and no more, ten digits before 1900 are Unix time. Month 13 is the year's total.
_PACKED = re.compile(
    rf"(?!1[6-8]\d{{8}}$){YEAR}(13|(0[1-9]|1[0-2])"
    r"((0[1-9]|[12]\d|3[01])(([01]\d|2[0-4])([0-5]\d){0,2})?)?)?"
)
# Other dates that pass for numbers, and how to spell them, if a whole column fits.
_AS_NUMBERS: dict[str, str | Callable[[re.Match[str]], str]] = {
    rf"(0[1-9]|1[0-2])\.({YEAR})": r"\2-\1",
    rf"({YEAR})\.?([1-4])": r"\1Q\2",
    # As a number, October is 2024.1.
    rf"({YEAR})\.(0[1-9]|1[0-2]?)": lambda found: f"{found[1]}-{found[2]:0<2}",
    rf"({YEAR})(?!000)([0-2]\d\d|3[0-6]\d)": r"\1-\2",
    rf"([0-3]?\d)([0-3]\d)({YEAR})": r"\1.\2.\3",
}


def read_times(parts: Parts, ids: list[Column], day_first: bool | None) -> tuple[pd.Index, Mask]:
    """The times, and a mask of the rows kept: those of each series' commonest frequency."""
    column = _joined(parts)
    kept = of_one_frequency(column, ids)
    times = parse_times(column.only(kept), day_first)
    if "slot" in parts:
        times = _with_slots(times, parts["slot"].only(kept), parts.get("hour"))
    if isinstance(times, pd.DatetimeIndex) and not (times.unit == "ns" and times.nanosecond.any()):
        with suppress(pd.errors.OutOfBoundsDatetime):  # The resolution that pandas gives to dates.
            times = times.as_unit(pd.to_datetime(["2000-01-01"]).unit)
    return times.rename(column.heading or None), kept


def is_packed(column: Column) -> bool:
    """Whether the cells are dates such as 202401 or 2024013113, with perhaps some bare years."""
    return all(map(_PACKED.fullmatch, column)) and column.shapes != {"1111"}


def spelled_out(column: Column) -> Column:
    """Rewrite cells such as 202401 as dates if the whole column fits; else return it as it is."""

    def spell(cell: str) -> str:
        day = "-".join(filter(None, (cell[:4], cell[4:6].replace("13", ""), cell[6:8])))
        return f"{day} {cell[8:10]}:{cell[10:12]:0<2}:{cell[12:]:0<2}" if cell[8:] else day

    dates = partial(replace, column, kind="date", sources=(column,))
    is_weekly = re.search("week|woche|semaine|semana", column.heading, re.I)
    if is_weekly and all(map(_PACKED_WEEK.fullmatch, column)):
        return dates(stored=_weeks(column.texts(lambda c: c[:4]), column.texts(lambda c: c[-2:])))
    if is_packed(column):
        return dates(stored=compact(map(spell, column)))
    for pattern, spelling in _AS_NUMBERS.items() if column.kind == "number" else ():
        if all(re.fullmatch(pattern, cell) for cell in column):
            return dates(stored=column.texts(partial(re.sub, f"^{pattern}$", spelling)))
    spans = map(_TWO_YEARS.fullmatch, column)
    if all(span and (int(span[1]) + 1) % 100 == int(span[2]) for span in spans):  # 2001-02, 2002-03
        return dates(stored=column.texts(lambda cell: cell[:4]))
    return column


def _joined(parts: Parts) -> Column:
    """One column of dates in a known spelling, or of numbers that are no packed dates."""
    first, sources = next(iter(parts.values())), tuple(parts.values())
    if "year" in parts:
        first = Column(first.number, ["date"], "date", _days(parts), first.lines, sources)
    else:
        first = spelled_out(first)
    pieces: list[Iterable[str]] = [first]
    if "clock" in parts or "hour" in parts:
        days = map(lru_cache(partial(re.sub, r"[T ]\d\d?:\d\d.*", "")), first)
        pieces = [days, parts["clock"] if "clock" in parts else _clocks(parts)]
    if "zone" in parts and (len(pieces) > 1 or ":" in first[0]):
        pieces.append(parts["zone"])
    if len(pieces) == 1:
        return _with_seasons(first)
    cells = compact(map(" ".join, zip(*pieces, strict=True)))
    return replace(first, stored=cells, sources=sources)


def _full_year(year: str) -> str:
    """Years in two digits are those of POSIX: 69 is 1969, and 68 is 2068."""
    return ("19" if year >= "69" else "20") + year if len(year) == 2 else year.removesuffix(".0")


def _days(parts: Parts) -> Texts:
    years = parts["year"].texts(_full_year)
    # A spreadsheet's merged cell gives the year in its first row only.
    years = years[np.maximum.accumulate(np.where(years == "", 0, np.arange(len(years))))]
    part, column = list(parts.items())[1]
    numbers = column.texts(lambda cell: _ROMAN.get(cell) or re.sub(r"^\D*0?(\d+).*", r"\1", cell))
    if part in ("quarter", "half"):
        return np.where(numbers == "5", years, years + part[0] + numbers)
    is_counted = all(cell.isdigit() and len(cell) < 5 for cell in {*years, *numbers})
    if part == "week" and is_counted:
        return _weeks(years, numbers)
    if part == "day of year" and is_counted:
        return (_new_year(years) + (numbers.astype(int) - 1)).astype(str).astype(object)
    months = column.texts(lambda cell: "-" + re.sub(r"^[Mm](?=\d)", "", cell))
    if "day" in parts:
        return years + months + parts["day"].texts("-{}".format)
    return np.where(column.texts(WHOLE_YEAR.fullmatch), years, years + months)


def _weeks(years: Texts, weeks: Texts) -> Texts:
    """ISO weeks from Monday, or epidemiological weeks from Sunday if those join up better."""
    readings = []
    for weekday in ("Mon", "Sun"):  # In both, the first week holds 4 January.
        start = np.busday_offset(_new_year(years) + 3, 0, roll="backward", weekmask=weekday)
        readings.append(start + 7 * (weeks.astype(int) - 1))
    best = min(readings, key=lambda days: (-len(np.unique(days)), np.ptp(days)))
    return best.astype(str).astype(object)


def _new_year(years: Texts) -> np.ndarray:
    return (years.astype(int) - 1970).astype("M8[Y]").astype("M8[D]")


def _clocks(parts: Parts) -> Texts:
    hours = parts["hour"]
    if "minute" in parts:
        clocks = hours.texts(partial(re.sub, r"^\D+|\s*-.*", ""))
        for part in filter(parts.__contains__, ("minute", "second")):
            clocks += parts[part].texts(":{:0>2}".format)
        return clocks
    if not all(map(str.isdigit, hours.shapes)):
        return hours.texts()
    if (width := max(map(len, hours.shapes))) <= 2:
        return hours.texts("{}:00".format)
    # 930 is 09:30.
    return hours.texts(lambda cell: ":".join(re.findall("..", cell.zfill(width + width % 2))))


def _with_seasons(column: Column) -> Column:
    """With each season as its first month.

    Publishers differ on which year a winter belongs to, so the order of the rows decides.
    """
    if not any(dated_season(column[k]) for k in (0, len(column) // 2, -1)):
        return column
    seasons = column.texts(dated_season)
    known = seasons.astype(bool)
    years, months, leads = np.array(seasons[known].tolist()).T
    # In each reading, a year's first season starts that many months before January.
    shifts = sorted(range(-5, 7), key=lambda shift: abs(shift - leads.min()))
    readings = [12 * (years - 1970) + (months + shift) % 12 - shift for shift in shifts]
    steps = map(np.diff, readings)  # A step of a year or more may start another series.
    is_ordered = [len(set(np.sign(each[abs(each) < 12])) - {0}) < 2 for each in steps]
    best = readings[np.argmax(is_ordered)]
    cells = column.texts()
    cells[known] = best.astype("M8[M]").astype(str)
    if (moved := (best != readings[0]) & (months < 10)).any():
        row = np.flatnonzero(known)[moved.argmax()]
        warn(f"{column.cite(row)} is read as {cells[row]}, which keeps the rows in order.")
    return replace(column, stored=cells, sources=column.sources or (column,))


def _with_slots(starts: pd.Index, column: Column, hours: Column | None) -> pd.DatetimeIndex:
    """The start of each row's slot, given that of its day, or of its hour if there are `hours`."""
    is_daily = starts.dtype.kind == "M" and (starts.day.max() > 1 or len(set(starts.date)) == 1)
    if (numbers := slot_numbers(column)) is None or not is_daily:
        raise InputError(f"{column.cite(0)} is no part of a day; use --id, or write whole dates.")
    slots = numbers - (numbers.min() > 0)
    count = int(slots.max()) + 1
    if hours is not None:  # If they count to 24, hour 1 ends at 01:00.
        return starts + (3600 * slots // count - 3600 * ("24" in hours.distinct[1])).astype("m8[s]")
    if count not in (2, 3, 4, 6, 8):  # A day may have 25 hours.
        count = next((usual for usual in SLOTS_PER_DAY if 24 * count <= 25 * usual), count)
        # As in any column of hours, hour 24 is the next midnight.
        slots = _across_clock_changes(starts, slots, count) + (count == 24 and numbers.min() > 0)
    return starts + (86_400 * slots // count).astype("m8[s]")


def _across_clock_changes(days: pd.DatetimeIndex, slots: Indices, count: int) -> Indices:
    """The slots in elapsed time, so that a day of 23 or 25 hours joins up with the next."""
    by_day = pd.Series(slots, days).groupby(level=0)
    extra = by_day.nunique() - count
    is_usual = (extra.index.day_of_week == 6) & extra.index.month.isin([3, 4, 9, 10])
    is_short = (24 * extra == -count) & is_usual & (extra.index < days.max())
    changes = extra[is_short | (24 * extra == count)]
    if (changes := changes[changes != changes.shift()]).empty:  # Short and long days alternate.
        return slots
    day = f"{changes.index[0]:%Y-%m-%d} has {count + changes.iloc[0]} slots"
    warn(f"{day}, as when the clocks change; all times are read on the clock of the first day.")
    shifts = changes.reindex(extra.index, fill_value=0).cumsum().shift(fill_value=0)
    slots = np.where(days.isin(changes.index), by_day.rank("dense").astype(int) - 1, slots)
    return slots + shifts[days].to_numpy()
