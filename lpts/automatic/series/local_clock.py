"""Rows that are evenly spaced in elapsed time, moved to the local clock, which people live by.

The hour that a change of the clocks skips becomes a gap, and of a repeated hour the last is kept.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from lpts.data.dataset import Data
from lpts.utils.arrays import Indices

_HOUR = pd.Timedelta(hours=1)


def follows_local_clock(data: Data) -> bool:
    """Unless its daily pattern is clearly sharper in elapsed time, as the sun's or a tide's is."""
    index = data.series.index
    if _step(index) is None:
        return False
    changes = data.series.diff().rank()

    def spread(times: pd.DatetimeIndex) -> float:
        return float(changes.groupby((times - times.normalize()).to_numpy()).var().mean())

    return not spread(index.tz_convert(None)) < 0.95 * spread(index.tz_localize(None))


def on_local_clock(data: Data) -> Data:
    index = data.series.index
    if (step := _step(index)) is None:
        return data
    wall = index.tz_localize(None)
    grid = pd.date_range(min(wall[0], wall[-1]), wall[-1], freq=step, name=index.name)
    rows = pd.Series(np.arange(len(wall)), wall).groupby(level=0).last().reindex(grid)
    at = rows.ffill().to_numpy(int)
    series = data.series.iloc[at].set_axis(grid).where(rows.notna())
    past = data.past and replace(data.past, series=series, exog=data.past.exog[at], given=None)
    return replace(data, series=series, exog=data.exog[at], given=None, past=past)


def local_positions(grid: pd.Index, ahead: pd.Index) -> Indices:
    """Where each of the times `ahead` lies, as a `grid` on the local clock goes on."""
    if getattr(ahead, "tz", None) is None or getattr(grid, "tz", 0) is not None or not grid.freq:
        return np.arange(len(ahead))
    steps = (ahead.tz_localize(None) - grid[-1]) // pd.Timedelta(grid.freq)
    return np.maximum(steps.to_numpy(), 1) - 1


def _step(index: pd.Index) -> pd.Timedelta | None:
    """That between the rows, if they have a zone, are evenly spaced and divide an hour."""
    if getattr(index, "tz", None) is None or len(index) < 2:
        return None
    steps = (index[1:] - index[:-1]).unique()
    return steps[0] if len(steps) == 1 and not _HOUR % steps[0] else None
