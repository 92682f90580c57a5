"""Warnings that new data are unlike those that a model was fitted to."""

from contextlib import suppress

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from lpts.data.calendar import complete, week_of
from lpts.data.labels import as_times
from lpts.data.opening import Week
from lpts.errors import warn
from lpts.utils.arrays import Array

# The latest rows that are compared, and the fewest values that show how far a series can jump.
_RECENT, _LEAST_VALUES = 2000, 10
# A level is the median size of up to this many values.
_WINDOW = 7
# A jump must pass the series' largest by the first factor. A level must pass its largest value by
# the second, or by the first if the series has both signs, since that rules out floods and bursts.
_BEYOND, _FAR_BEYOND = 5.0, 25.0
# Steps this near count as one: third Fridays are 28 or 35 days apart.
_SAME_STEP = 1.3
# It takes this long to see which days and hours are always closed.
_THREE_WEEKS = pd.Timedelta(days=21)


def warn_of_other_units(past: Array, new: Array) -> None:
    """Where the new values' size jumps far more than it ever has, or far above its record."""
    beyond = _BEYOND if np.nanmin(past) < 0 < np.nanmax(past) else _FAR_BEYOND
    # Neither gaps nor zeros have units.
    past, new = (sizes[sizes > 0] for sizes in (np.abs(past[-_RECENT:]), np.abs(new)))
    if len(past) < _LEAST_VALUES or not len(new):
        return
    count = min(len(new), _WINDOW, len(past) // 4)
    levels = np.median(sliding_window_view(np.log(past), count), axis=1)
    level, record = np.median(np.log(new[:count])), np.abs(levels[count:] - levels[:-count]).max()
    if abs(level - levels[-1]) > record + np.log(_BEYOND) or level > np.log(beyond) + np.log(
        past.max()
    ):
        warn(
            f"The new values are of size {np.exp(level):.3g}, and the last ones before them of "
            f"{np.exp(levels[-1]):.3g}. The series has made no such jump. Check their units."
        )


def warn_of_other_calendar(fitted: pd.Index, week: Week, new: pd.Index) -> None:
    """Where the rows are another time apart, or other days and hours are closed than in `week`."""
    before, after = _spacing(fitted), _spacing(new)
    if before is None or after is None:
        return
    old_step, step = (each.sort_values()[(len(each) - 1) // 2] for each in (before, after))
    if not 1 / _SAME_STEP < step / old_step < _SAME_STEP:
        regular = any(complete(each[-_RECENT:]) for each in (fitted, new))
        cause = regular and f"rows {_spelled(old_step)} apart, and these are {_spelled(step)} apart"
    else:
        shown = min(step * len(new), old_step * len(fitted)) >= _THREE_WEEKS
        other = shown and week_of(new).open.mean() != week.open.mean()
        cause = other and "a calendar with other closed days or hours"
    if cause:
        warn(f"The model was fitted to {cause}, so its lags and seasons do not hold. Fit again.")


def _spacing(index: pd.Index) -> pd.TimedeltaIndex | None:
    """The times between the latest rows, if there are three with dates or durations."""
    times = as_times(index[-_RECENT:])
    if isinstance(times, pd.PeriodIndex):
        with suppress(pd.errors.OutOfBoundsDatetime):
            times = times.to_timestamp()
    if isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex) and len(times) > 2:
        return times[1:] - times[:-1]
    return None


def _spelled(step: pd.Timedelta) -> str:
    for unit in ("day", "hour", "minute", "second"):
        if (count := step / pd.Timedelta(1, unit)) >= 1:
            break
    return f"{count:g} {unit}" + "s" * (count != 1)
