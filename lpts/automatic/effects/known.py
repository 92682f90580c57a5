"""What is known in advance of a run of rows: their regressors and their place in the calendar."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from lpts.automatic.effects.holidays import day_numbers
from lpts.data.dataset import Data
from lpts.data.labels import stated_times, unpacked
from lpts.process.averages import exponential_mean
from lpts.utils.arrays import Array, Indices, median

YEAR = 365


@dataclass(frozen=True, eq=False)
class Known:
    """`dates` are on the local clock, and None if the rows have none."""

    count: int
    dates: pd.DatetimeIndex | None
    exog: Mapping[str, Array]
    _views: dict[tuple[str, int, int], Array] = field(default_factory=dict, init=False, repr=False)

    def view(self, name: str, lag: int, span: int) -> Array:
        """A regressor, averaged over a span of rows and then delayed. Its first value goes back."""
        if (name, lag, span) not in self._views:
            values = self.exog[name] if span == 1 else exponential_mean(self.exog[name], span)
            self._views[name, lag, span] = values[np.maximum(np.arange(self.count) - lag, 0)]
        return self._views[name, lag, span]

    @cached_property
    def days(self) -> Indices:
        assert self.dates is not None
        return day_numbers(self.dates)

    @cached_property
    def hours(self) -> Array:
        assert self.dates is not None
        return self.dates.to_numpy().astype("datetime64[m]").astype(np.intp) % 1440 / 60

    @property
    def weekdays(self) -> Indices:
        return (self.days + 3) % 7

    @cached_property
    def row_days(self) -> float:
        """The usual time from one row to the next, in days; infinite if that is not known."""
        if self.dates is None or self.count < 2:
            return np.inf
        return median(np.diff(self.days + self.hours / 24))

    @cached_property
    def varying(self) -> list[str]:
        return [name for name, values in self.exog.items() if np.ptp(values)]

    @property
    def ranges(self) -> dict[str, Array]:
        """By regressor: its lowest value, its mean and its highest."""
        return {name: np.array([x.min(), x.mean(), x.max()]) for name, x in self.exog.items()}

    def periods(self, row_days: float, shift: int) -> Indices:
        """The first day of the row so many after each, and the first day after that row.

        A label is its period's first day, unless it is a month's last or a week's from Friday on.
        """
        if not 27 < row_days < 370:
            length = max(round(row_days), 1)
            first = self.days - 6 * (length == 7 and self.weekdays[-1] >= 4)
            return first + length * np.c_[[shift, shift + 1]]
        dates, length = self.days.astype("datetime64[D]"), round(row_days / 30.4)
        months = dates.astype("datetime64[M]")
        first = months - (length - 1) * (np.median((dates - months).astype(int)) > 26)
        return (first + length * np.c_[[shift, shift + 1]]).astype("datetime64[D]").astype(np.intp)

    def phases(self, days: int) -> Array:
        """From 0 to 1, around the day, the week or the year. Every month has the same share."""
        assert self.dates is not None
        if days == YEAR:
            in_month = (self.dates.day - 1 + self.hours / 24) / self.dates.days_in_month
            return np.asarray(self.dates.month - 1 + in_month) / 12
        return (self.weekdays + self.hours / 24) / days % 1


def known_of(
    data: Data, rows: slice, ahead: pd.Index | None = None, exog: Array | None = None
) -> Known:
    """These rows of the data, and after them any rows to come."""
    dates, table = local_dates(data.series.index[rows]), data.exog[rows]
    if ahead is not None and exog is not None:
        later, table = local_dates(ahead), np.vstack([table, exog])
        dates = None if dates is None or later is None else dates.append(later)
    return Known(len(table), dates, dict(zip(data.regressors, table.T, strict=True)))


def local_dates(index: pd.Index) -> pd.DatetimeIndex | None:
    times = None if index.name == "step" else stated_times(index)
    if isinstance(times, pd.PeriodIndex):
        return times.start_time
    if times is not None and times.dtype.kind == "i":
        return (unpacked(times) or [None])[0]
    return times.tz_localize(None) if isinstance(times, pd.DatetimeIndex) else None


def cyclic_weights(cycles: Array, knots: int) -> Array:
    """For each of these evenly spaced knots, its weight in linear interpolation around a cycle."""
    left, share = np.divmod(cycles * knots, 1)
    weights, rows = np.zeros((knots, len(cycles))), np.arange(len(cycles))
    weights[left.astype(int) % knots, rows] = 1 - share
    weights[(left.astype(int) + 1) % knots, rows] += share
    return weights
