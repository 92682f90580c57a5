"""Putting rows in the order of time, one for each date of their calendar."""

import re

import numpy as np
import pandas as pd

from lpts.data.calendar import regular_calendar
from lpts.data.labels import shown
from lpts.errors import InputError, warn
from lpts.files.column import Column, Lines, combination_codes
from lpts.files.options import REPEATED, listed, spelled
from lpts.files.times.spellings import read_day, split_clock
from lpts.utils.arrays import Indices, Mask

# Fewer dates than this are evenly spaced by chance.
_FEWEST_OF_A_FREQUENCY = 5
_FREQUENCIES = {
    "?": "daily", "d": "daily", "j": "daily", "w": "weekly", "m": "monthly", "q": "quarterly",
    "h": "half-yearly", "y": "yearly",
}  # fmt: skip


def of_one_frequency(dates: Column, ids: list[Column]) -> Mask:
    """The rows of each series' commonest frequency, with a note on any others."""
    found = {}
    for shape in () if dates.is_typed else dates.shapes:
        roles = day.roles if (day := read_day(split_clock(shape)[0])) else ""
        found[shape] = next((name for role, name in _FREQUENCIES.items() if role in roles), "")
    if len(set(found.values()) - {""}) < 2:
        return np.ones(len(dates), dtype=bool)
    own = pd.Series([found[re.sub(r"[0-9]", "1", cell)] for cell in dates])
    series = own.groupby(combination_codes(ids, np.zeros(len(own), np.intp)))
    usual = series.transform(lambda each: each.mode()[0])
    # A cell that is no date is kept, so that the error later names its line.
    kept = ((own == usual) | (own == "")).to_numpy()
    if not kept.all():
        first = int(kept.argmin())
        warn(
            f"The file mixes frequencies. {dates.cite(first)} is {own[first]}; only the "
            f"{usual[first]} rows are read, which leaves out {np.sum(~kept):,}."
        )
    return kept


def has_repeats(times: pd.Index) -> bool:
    # Once pandas has seen that they are in order, it needs no hash table of them to tell.
    _ = times.is_monotonic_increasing
    return times.has_duplicates


def _in_time_order(rows: pd.DataFrame, lines: Lines, repeated: str | None) -> pd.DataFrame:
    """Oldest first, with the rows of a repeated date combined as `repeated` says."""
    if not has_repeats(rows.index):
        return rows.sort_index()
    if repeated is None:
        second = rows.index.duplicated().argmax()
        first = (rows.index == rows.index[second]).argmax()
        both = f"Lines {lines[first]} and {lines[second]} are both for {shown(rows.index[first])}"
        raise InputError(f"{both}; set {spelled('repeated')} to one of {', '.join(REPEATED)}.")
    groups = rows.groupby(level=0)
    combined = groups.last() if repeated == "last" else groups.first()
    # Text has neither a sum nor a mean, and a sum of nothing but gaps is a gap.
    if repeated in ("mean", "sum"):
        numbers = groups.agg(repeated, numeric_only=True)
        combined[numbers.columns] = numbers.where(combined.notna())
    return combined


def _without_events(rows: pd.DataFrame, lines: Lines) -> tuple[pd.DataFrame, Lines]:
    """Drop a logger's events: rows without a number that are off the calendar of the others."""
    empty, times = rows.isna().all(axis=1).to_numpy(), rows.index
    if not empty.any():
        return rows, lines
    events = empty & times.isin(times[~empty]) if has_repeats(times) else np.zeros_like(empty)
    regular = _calendar(times[~empty].unique()) if _calendar(times.unique()) is None else None
    if regular is not None:
        events |= ~times.isin(regular)
    if events.any():
        problem = f"Line {lines[events.argmax()]} has no value and no place on the calendar"
        warn(f"{problem}, and is left out as an event ({events.sum():,} in all).")
    return rows[~events], lines[~events]


def _calendar(times: pd.Index) -> pd.Index | None:
    """The times in order, with the absent ones; None if they are irregular."""
    times = times if times.is_monotonic_increasing else times.sort_values()
    if times.dtype.kind != "i":
        return times if times.dtype.kind == "f" else regular_calendar(times)
    # Integers are read as nanoseconds, so that the rule for dates finds their step too.
    ticks = regular_calendar(pd.DatetimeIndex(times.to_numpy().astype("M8[ns]")))
    return None if ticks is None else pd.Index(ticks.asi8, name=times.name)


def arrange(rows: pd.DataFrame, lines: Lines, repeated: str | None) -> pd.DataFrame:
    """One series in order and on its calendar, with a note on each change to it."""
    rows, lines = _without_events(rows, lines)
    ordered = _in_time_order(rows, lines, repeated)
    if not (rows.index.is_monotonic_increasing or rows.index.is_monotonic_decreasing):
        warn("The rows are not in the order of their dates, and have been sorted.")
    full = _calendar(ordered.index)
    if full is None and (part := _longer_frequency(ordered)) is not None:
        ordered, full = part, _calendar(part.index)
    if full is None:
        warn("The dates follow no regular calendar, so the rows are taken as evenly spaced.")
        return ordered
    if added := len(full) - len(ordered):
        first = shown(full[np.argmin(full[: len(ordered)] == ordered.index)])
        several = f"{added:,} dates absent from the file are read as gaps, the first being {first}."
        warn(several if added > 1 else f"{first} is absent from the file and is read as a gap.")
    return ordered.reindex(full)


def arrange_each(
    rows: pd.DataFrame, lines: Lines, codes: Indices, names: list[str], repeated: str | None
) -> tuple[pd.DataFrame, Indices]:
    """As `arrange` for the series that `codes` tell apart. Also the codes of the result's rows."""
    ticks = rows.index.asi8 if rows.index.dtype.kind in "mM" else rows.index.to_numpy()
    cells, times, values, with_holes, irregular = rows.to_numpy(), [], [], [], []
    # The series of a panel mostly share their dates, so each calendar is found once.
    known: dict[bytes, tuple[pd.Index, Indices]] = {}
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    for name, own in zip(names, groups, strict=True):
        if (key := ticks[own].tobytes()) not in known:
            dates = rows.index[own]
            if dates.is_unique and (full := _calendar(dates)) is not None:
                known[key] = full, dates.get_indexer(full)
        if key in known:
            (full, places), given = known[key], cells[own]
        else:
            ordered = _in_time_order(*_without_events(rows.iloc[own], lines[own]), repeated)
            if (full := _calendar(ordered.index)) is None:
                full = ordered.index
                irregular.append(name)
            places, given = ordered.index.get_indexer(full), ordered.to_numpy()
        times.append(full)
        values.append(np.where(places[:, None] < 0, np.nan, given[places]))
        if len(full) > len(given):
            with_holes.append(name)
    if with_holes:
        warn(f"Dates absent from the file are read as gaps in {listed(with_holes, 3)}.")
    if irregular:
        warn(f"The irregular dates of {listed(irregular, 3)} are taken as evenly spaced.")
    result = pd.DataFrame(np.vstack(values), times[0].append(times[1:]), rows.columns)
    return result.infer_objects(), np.repeat(np.arange(len(names)), list(map(len, values)))


def _longer_frequency(rows: pd.DataFrame) -> pd.DataFrame | None:
    """The longer part, if the dates change once from one regular calendar to another."""
    if not isinstance(rows.index, pd.DatetimeIndex) or len(rows) < 2 * _FEWEST_OF_A_FREQUENCY:
        return None
    steps = np.log(np.diff(rows.index.asi8))
    first, last = np.median(steps[:3]), np.median(steps[-3:])
    is_late = abs(steps - last) < abs(steps - first)
    cut = int(np.sum(~is_late))
    if abs(first - last) < np.log(2) or not is_late[cut:].all():
        return None
    # The step between the parts belongs to neither, so the row at the cut may be of either.
    for parts in ((rows.iloc[:k], rows.iloc[k:]) for k in (cut, cut + 1)):
        if all(len(p) >= _FEWEST_OF_A_FREQUENCY and _calendar(p.index) is not None for p in parts):
            shorter, longer = sorted(parts, key=len)
            span = f"the rows from {shown(longer.index[0])} to {shown(longer.index[-1])} are read"
            warn(f"The file mixes frequencies; only {span}, which leaves out {len(shorter):,}.")
            return longer
    return None
