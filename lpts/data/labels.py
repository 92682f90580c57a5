"""The times that an index's labels stand for, however they are spelled."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

_ISO_DATE = re.compile(r"\s*(\d{4}[-/]\d\d?($|[-/]\d)|[12]\d{3}[01]\d[0-3]\d($|T))")
_ISO_OFFSET = re.compile(r":\d\d(\.\d+)?\s?(Z|[+-]\d\d(:?\d\d)?)\s*$")
_QUARTER = re.compile(r"\d{4}-?Q[1-4]$")
# Wide enough for instrumental records, and narrow enough that few runs of row numbers fit in.
_FIRST_YEAR, _LAST_YEAR = 1500, 2200
# Enough labels to see a summer in each of a century's years.
_SAMPLED_LABELS = 400


def as_times(index: pd.Index) -> pd.Index | None:
    """The labels as dates, periods, durations or int64, or None if they are none of these.

    >>> as_times(pd.Index(["2024-03-31 01:00+01:00", "2024-03-31 03:00+02:00"])).hour.tolist()
    [0, 1]
    """
    if isinstance(index, pd.RangeIndex | pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        return index
    if index.nlevels > 1:
        # One series of a panel keeps its id beside the dates.
        levels = (as_times(index.get_level_values(level)) for level in range(index.nlevels))
        dated = (each for each in levels if each is not None and each.dtype.kind != "i")
        return next((each for each in dated if each.is_unique), None)
    if isinstance(index, pd.CategoricalIndex):
        return as_times(pd.Index(index.tolist(), name=index.name))
    with suppress(TypeError, ValueError, OverflowError):
        if (times := _parsed(index)) is not None:
            return times.rename(index.name)
    return None


def as_dates(index: pd.Index) -> pd.DatetimeIndex | None:
    """The index as a DatetimeIndex if it holds dates or times of any type."""
    times = as_times(index)
    return times if isinstance(times, pd.DatetimeIndex) else None


def stated_times(index: pd.Index) -> pd.Index | None:
    """As `as_times`, but None for integers that may be only the row numbers of some table."""
    times = as_times(index)
    if times is None or times.dtype.kind != "i":
        return times
    stated = times.name is not None or are_years(times) or unpacked(times) is not None
    return times if stated else None


def are_years(times: pd.Index) -> bool:
    return bool(len(times) and times.min() >= _FIRST_YEAR and times.max() <= _LAST_YEAR)


def unpacked(numbers: pd.Index) -> tuple[pd.DatetimeIndex, str] | None:
    """The dates that integers spell as YYYYMM or YYYYMMDD, and that format."""
    if len(numbers) and numbers[0] > 100 * _FIRST_YEAR:
        for form, size in (("%Y%m", 100), ("%Y%m%d", 10_000)):
            if are_years(numbers // size):
                with suppress(ValueError):
                    return pd.to_datetime(numbers.astype(str), format=form), form
    return None


def sampled(index: pd.Index) -> list[Any]:
    """A few labels, from the first to the last, for checks that read them one by one."""
    return [*index[:: 1 + len(index) // _SAMPLED_LABELS], index[-1]]


def spelled_like(times: pd.Index, index: pd.Index) -> pd.Index:
    """The times as `datetime.date`s if the index holds those."""
    plain_days = index.dtype == object and index.inferred_type == "date"
    if plain_days and isinstance(times, pd.DatetimeIndex):
        return pd.Index(times.date, name=times.name)
    return times


def _parsed(index: pd.Index) -> pd.Index | None:
    if index.dtype.kind in "iuf":
        with np.errstate(invalid="ignore"):
            whole = index.to_numpy().astype(np.int64)
        return pd.Index(whole) if (whole == index.to_numpy()).all() else None
    present = index.dropna()
    kind = present.inferred_type
    if kind == "string" and len(present):
        return _from_text(index, present)
    if index.dtype.kind == "M" or kind in ("date", "datetime"):
        labels = index.astype(object).where(index.notna(), None)
        # Offsets that differ from row to row name no zone, so they meet in UTC.
        zones = {getattr(label, "tzinfo", None) for label in present}
        return pd.to_datetime(labels, utc=len(set(map(str, zones))) > 1)
    if kind == "period":
        return pd.PeriodIndex(index)
    if kind == "integer":
        return index.astype(np.int64)
    return None


def _from_text(index: pd.Index, present: pd.Index) -> pd.Index | None:
    first = present[0]
    if _ISO_DATE.match(first):
        offsets = {found and found[2] for found in map(_ISO_OFFSET.search, present)}
        return pd.to_datetime(index, format="ISO8601", utc=len(offsets) > 1)
    if _QUARTER.match(first):
        return pd.PeriodIndex(index, freq="Q")
    if first.isdigit() and are_years(years := index.astype(np.int64)):
        return years
    return None


def shown(label: object) -> str:
    """For a message, where a date needs no midnight."""
    return str(label).removesuffix(" 00:00:00")
