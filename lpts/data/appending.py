"""Adding later rows to a series."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lpts.data.calendar import MAX_ABSENT, complete, future_index
from lpts.data.comparison import warn_of_other_units
from lpts.data.containers import as_series
from lpts.data.dataset import (
    Data,
    check_positive,
    same_past_regressors,
    same_regressors,
    within_limits,
)
from lpts.data.labels import as_times, spelled_like
from lpts.data.opening import Week
from lpts.data.time_order import check_time_order
from lpts.errors import InputError, renamed, warn
from lpts.utils.arrays import Indices, fill_linearly

# The calendar is continued by this factor at a time, until it reaches the new rows.
_GROWTH = 4


def extended(data: Data, y: Any, exog: Any, week: Week, past_exog: Any = None) -> Data:
    """The data followed by more. `week` is as for `complete`."""
    new = _new_values(y)
    index, before, after = _joined(data, new.index, week)
    values = np.full(len(index), np.nan)
    values[before], values[after] = data.observed[data.rows], new.to_numpy()
    series = pd.Series(values, index, name=data.series.name)
    if data.log:
        check_positive(series)

    start = before[-1] + 1
    regressors = np.full((len(index), len(data.regressors)), np.nan)
    regressors[before] = data.exog[data.rows]
    if start == len(data.series):
        regressors[:start] = data.exog
    needed = ~np.isnan(values[start:])
    regressors[start:] = same_regressors(data, exog, index[start:], after - start, needed)

    rows = np.append(before, np.arange(start, len(index)))
    labels = None if len(rows) == len(index) else index[rows]
    if len(rows) == len(before) + len(new) and _are_text(data.labels) and _are_text(new.index):
        labels = data.labels.append(new.index)
    given = None if labels is None else pd.Series(rows, labels)
    whole = within_limits(replace(data, series=series, exog=fill_linearly(regressors), given=given))
    warn_of_other_units(data.observed[data.span], new.to_numpy())
    if data.past is None or past_exog is None:
        return same_past_regressors(whole, past_exog)
    past = np.full((len(index), len(data.past.regressors)), np.nan)
    past[before] = data.past.exog[data.rows]
    with renamed("exog", "past_exog"):
        past[start:] = same_regressors(
            data.past, past_exog, index[start:], after - start, needed & False
        )
    return same_past_regressors(whole, pd.DataFrame(past, columns=data.past.regressors))


def _new_values(y: Any) -> pd.Series:
    """Unlike a whole series, this may be one number, or nothing but gaps."""
    y = [y] if np.isscalar(y) else y
    if isinstance(y, list | np.ndarray | pd.Series) and np.size(pd.isna(y)) and np.all(pd.isna(y)):
        gaps = pd.Series(np.nan, index=y.index if isinstance(y, pd.Series) else range(len(y)))
        check_time_order(gaps.index, "y")
        return gaps
    return as_series(y)


def _joined(data: Data, new: pd.Index, week: Week) -> tuple[pd.Index, Indices, Indices]:
    """The whole index, and where in it the user's earlier rows and the new ones are."""
    index = data.series.index
    old, times = as_times(index), as_times(new)
    following = len(index) + np.arange(len(new))
    undated = isinstance(new, pd.RangeIndex) and new.start == 0
    if undated:
        if old is None or (ahead := future_index(old, len(new), week)).name == "step":
            return pd.RangeIndex(len(index) + len(new)), data.rows, following
        return spelled_like(old.append(ahead), index), data.rows, following
    if old is None and (_are_text(new) or _is_later(new, index)):
        return index.append(new), data.rows, following
    if old is None or times is None or not _is_later(times, old):
        raise InputError(
            f"The new values start at {new[0]}, which does not follow {index[-1]}. "
            "Append only later ones, dated in the same way."
        )
    if getattr(old, "tz", None) is not None:
        times = times.tz_convert(old.tz)
    ahead = reaching(old, times, week)
    if ahead is not None:
        found = ahead.get_indexer(times)
        if found[0] >= 0 and (np.diff(found) > 0).all():
            whole = old.append(ahead[: found[-1] + 1])
            return spelled_like(whole, index), data.rows, len(old) + found

    # The new dates are off the calendar, so it is found again from all of them.
    whole = old[data.rows].append(times.rename(old.name))
    found = complete(whole)
    whole, rows = found or (whole, np.arange(len(whole)))
    before, after = np.split(rows, [len(data.rows)])
    if ahead is not None and (found is None or (before != data.rows).any()):
        warn(
            "The new dates are off the series' calendar, so lags and seasons no longer span the "
            "times that they did. Drop those rows, or fit the whole series again."
        )
    return spelled_like(whole, index), before, after


def reaching(old: pd.Index, times: pd.Index, week: Week) -> pd.Index | None:
    """The calendar's next times, as far as the last of `times`. None if it has none."""
    steps, most = len(times), 2 * len(times) + MAX_ABSENT
    while (ahead := future_index(old, steps, week)).name != "step":
        if ahead[-1] >= times[-1]:
            return ahead if ahead.is_unique else None
        if steps == most:
            raise InputError(
                f"Over {MAX_ABSENT:,} dates are absent between {old[-1]} and {times[-1]}. "
                "Check the dates, or use apply on the new values alone."
            )
        steps = min(_GROWTH * steps, most)
    return None


def _is_later(new: pd.Index, old: pd.Index) -> bool:
    with suppress(TypeError, ValueError):
        return bool(new[0] > old[-1])
    return False


def _are_text(labels: pd.Index) -> bool:
    return bool(labels.inferred_type == "string")
