"""A checked series with its regressors."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lpts.data.calendar import week_of, with_absent
from lpts.data.comparison import warn_of_other_calendar
from lpts.data.containers import as_series
from lpts.data.opening import ALWAYS_OPEN, Week
from lpts.data.regressors import (
    Categories,
    as_table,
    by_date,
    by_name,
    columns_behind,
    encode,
    find_categories,
    regressor_names,
)
from lpts.errors import InputError, option, phrase, renamed
from lpts.utils.arrays import Array, Indices, Mask, fill_linearly

# Fourth powers of a value this large, or of its inverse, still fit in a float.
LARGEST = 1e60


@dataclass(frozen=True)
class Data:
    """A row for each time of the calendar, with NaN at the gaps and at any missing ends.

    Attributes
    ----------
    regressors
        The names of the columns of `exog`, in which `categories` are dummies.
    given
        By the user's own labels, the row of each. None if the series is as it was passed.
    may_be_collinear
        Whether constraints or a penalty may yet tell the regressors apart.
    past
        The same series with the regressors that have no future values, if there are any.
    """

    series: pd.Series
    exog: Array
    regressors: tuple[str, ...]
    log: bool
    categories: Categories = field(default_factory=dict)
    given: pd.Series | None = None
    may_be_collinear: bool = False
    past: "Data | None" = None

    @property
    def rows(self) -> Indices:
        """The rows that the user passed."""
        return np.arange(len(self.series)) if self.given is None else self.given.to_numpy()

    @property
    def labels(self) -> pd.Index:
        """Their labels."""
        return (self.series if self.given is None else self.given).index

    @property
    def sources(self) -> Indices:
        """For each row, the latest of the user's at or before it."""
        return np.searchsorted(self.rows, np.arange(len(self.series)), side="right") - 1

    @cached_property
    def week(self) -> Week:
        """Its closed days and hours, which a short series under `apply` may not show."""
        return week_of(self.series.index)

    @cached_property
    def observed(self) -> Array:
        """The series, in the user's units."""
        return self.series.to_numpy()

    @cached_property
    def values(self) -> Array:
        """What the model describes: the series, or its logarithm."""
        return np.log(self.observed) if self.log else self.observed

    @cached_property
    def missing(self) -> Mask:
        return np.isnan(self.values)

    @cached_property
    def span(self) -> slice:
        """From the first value to the last."""
        missing = self.missing
        return slice(int(missing.argmin()), len(missing) - int(missing[::-1].argmin()))

    @property
    def present(self) -> int:
        """How many values there are."""
        return len(self.missing) - int(np.count_nonzero(self.missing))

    @cached_property
    def lowest(self) -> float:
        """The series' lowest value, in the user's units."""
        return float(np.fmin.reduce(self.observed))

    def to_user(self, values: Array) -> Array:
        """Undo the logarithm."""
        with np.errstate(over="ignore"):
            return np.exp(values) if self.log else values

    def continues(self, earlier: "Data") -> bool:
        """Whether it opens with those values, as it does after `append`."""
        return np.array_equal(self.values[: len(earlier.values)], earlier.values, equal_nan=True)

    def part(self, rows: slice | list[int]) -> "Data":
        series, past = self.series.iloc[rows], self.past and self.past.part(rows)
        return replace(self, series=series, exog=self.exog[rows], given=None, past=past)


def check_data(y: Any, exog: Any = None, log: bool = False, level: bool = True) -> Data:
    """`level` says whether the model has an intercept or differences, which dummies leave to it."""
    if isinstance(y, Data):
        return y
    data = _on_calendar(y, log)
    return data if exog is None else with_regressors(data, exog, level)


def with_regressors(
    data: Data, exog: Any, level: bool = True, known: Categories | None = None
) -> Data:
    """`known` categories come first, whether or not they occur."""
    needed = ~data.missing
    table = by_date(as_table(exog, len(data.rows)), data.series.index, data.rows, needed)
    categories = find_categories(table, needed, known)
    names = regressor_names(table, categories, level)
    values = fill_linearly(encode(table, names, categories, needed))
    return replace(data, exog=values, regressors=names, categories=categories)


def with_past_regressors(data: Data, past_exog: Any, like: Data | None = None) -> Data:
    """They may have gaps anywhere. A gap keeps the last value, since no later one was known then.

    `like` has those that a model was fitted to.
    """
    if past_exog is None:
        if like is not None:
            raise InputError(
                f"The model needs {', '.join(like.regressors)}. Pass them as past_exog."
            )
        return data
    index, optional = data.series.index, np.zeros(len(data.series), dtype=bool)
    with renamed("exog", "past_exog"):
        if like is None:
            table = by_date(as_table(past_exog, len(data.rows)), index, data.rows, optional)
            categories = find_categories(table, ~optional)
            like = replace(
                data, regressors=regressor_names(table, categories, True), categories=categories
            )
        values = pd.DataFrame(same_regressors(like, past_exog, index, data.rows, optional))
    for name in np.array(like.regressors)[values.isna().all()].tolist():
        raise InputError(f"The regressor {name!r} has no value on the series' dates. Check them.")
    past = replace(like, series=data.series, exog=values.ffill().bfill().to_numpy(), given=None)
    return replace(data, past=within_limits(past))


def check_like(fitted: Data, y: Any, exog: Any, past_exog: Any = None) -> Data:
    """Another series for the model of `fitted`, with the same regressors and closed times."""
    data = _on_calendar(y, fitted.log, fitted.week)
    warn_of_other_calendar(fitted.series.index, fitted.week, data.series.index)
    return with_same(fitted, data, exog, past_exog)


def with_same(fitted: Data, data: Data, exog: Any, past_exog: Any) -> Data:
    """A series, with values of the regressors that `fitted` has."""
    values = same_regressors(fitted, exog, data.series.index, data.rows, ~data.missing)
    data = replace(fitted, series=data.series, exog=fill_linearly(values), given=data.given)
    return within_limits(same_past_regressors(data, past_exog))


def same_past_regressors(data: Data, past_exog: Any) -> Data:
    if data.past is None and past_exog is not None:
        raise InputError(f"The model has no such regressors. Leave {option('past_exog')} out.")
    return with_past_regressors(data, past_exog, data.past)


def within_limits(data: Data) -> Data:
    """The data, unless the series or a regressor has a size that a fit would refuse."""
    names = [phrase("y", "The series"), *map(repr, data.regressors)]
    for name, values in zip(names, [data.values, *data.exog.T], strict=True):
        check_magnitude(np.nanmax(np.abs(values), initial=0.0), name)
    return data


def check_magnitude(largest: float, name: str) -> None:
    if not largest < LARGEST or 0 < largest < 1 / LARGEST:
        raise InputError(f"{name} is of size {largest:.3g}. Rescale it to within 1e-60 to 1e60.")


def check_positive(series: pd.Series) -> None:
    if (nonpositive := series.to_numpy() <= 0).any():
        first = int(nonpositive.argmax())
        raise InputError(
            f"The log transform needs positive values, but {phrase('y', 'the series')} is "
            f"{series.iloc[first]:g} at position {first}. Add a constant, or fit without it."
        )


def same_regressors(
    data: Data, exog: Any, index: pd.Index, given: Indices, needed: Mask, may_be_new: bool = False
) -> Array:
    """The data's regressors at other times. Rows without dates are those at `given`."""
    if not data.regressors:
        if exog is not None:
            raise InputError(f"The model has no regressors. Leave {option('exog')} out.")
        return np.zeros((len(index), 0))
    table = by_name(exog, len(given), data.regressors, data.categories)
    return encode(
        by_date(table, index, given, needed), data.regressors, data.categories, needed, may_be_new
    )


def future_regressors(data: Data, exog: Any, index: pd.Index, may_be_new: bool = False) -> Array:
    """If a category `may_be_new`, its dummies are NaN, with a warning."""
    steps = len(index)
    return same_regressors(
        data, exog, index, np.arange(steps), np.ones(steps, dtype=bool), may_be_new
    )


def users_columns(data: Data) -> pd.DataFrame:
    """All the regressors, with each column of categories in place of its dummies."""
    columns = {}
    for each in (data, data.past) if data.past else (data,):
        table = pd.DataFrame(each.exog, columns=each.regressors)
        for name, dummies in table.T.groupby(columns_behind(each.regressors, each.categories)):
            columns[name] = dummies.iloc[0]
            if name in each.categories:
                codes = np.arange(1, len(dummies) + 1) @ dummies.to_numpy().round()
                columns[name] = np.array(each.categories[name], str)[codes.astype(int)]
    return pd.DataFrame(columns, range(len(data.series)))


def spread(series: pd.Series, index: pd.Index, rows: Indices, log: bool) -> Data:
    """A checked series at these rows of a complete index, without regressors."""
    if log:
        check_positive(series)
    if len(index) == len(series):
        return Data(series, np.zeros((len(index), 0)), (), log)
    values = np.full(len(index), np.nan)
    values[rows] = series.to_numpy()
    whole, given = pd.Series(values, index, name=series.name), pd.Series(rows, series.index)
    return Data(whole, np.zeros((len(index), 0)), (), log, given=given)


def _on_calendar(y: Any, log: bool, week: Week = ALWAYS_OPEN) -> Data:
    series = as_series(y)
    index, rows = with_absent(series.index, week)
    return spread(series, index, rows, log)
