"""A long table, with a row for each series and date, split into its series."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lpts.data.calendar import future_index, with_absent
from lpts.data.containers import as_pandas, as_series
from lpts.data.dataset import Data, spread, with_past_regressors
from lpts.data.frames import without_index
from lpts.data.labels import as_times
from lpts.errors import InputError, warn
from lpts.utils.arrays import Indices

_USUAL_COLUMNS = [("id", "date", "value"), ("unique_id", "ds", "y"), ("series", "date", "value")]
# A batch has at most this many series, and a table at least this many batches, to share them out.
_BATCH, _BATCHES = 16, 64

Names = tuple[Any, Any, Any]


@dataclass(frozen=True)
class Batch:
    """Series with the same dates, which share the work on their calendar.

    Attributes
    ----------
    exog
        For each series, its regressors by date, from the table and from `exog`; or nothing.
    past
        For each series, its regressors that have no future values, row by row; or None.
    """

    dates: pd.Index
    values: list[np.ndarray]
    exog: list[tuple[pd.DataFrame, ...]]
    past: list[pd.DataFrame | None]
    _futures: dict[int, pd.Index] = field(default_factory=dict)

    @cached_property
    def calendar(self) -> tuple[Indices, pd.Index, pd.Index, Indices]:
        """The rows' order in time, their dates, those with the absent ones, and the rows there."""
        if self.dates.hasnans or self.dates.has_duplicates:
            raise InputError("A date is missing or repeated. Keep one dated row for each time.")
        order = self.dates.argsort()
        return order, self.dates[order], *with_absent(self.dates[order])

    def future(self, steps: int) -> pd.Index:
        if steps not in self._futures:
            self._futures[steps] = future_index(self.calendar[2], steps)
        return self._futures[steps]

    def data(self, number: int, log: bool) -> Data:
        """One series, with its past regressors but not the others."""
        order, dates, calendar, rows = self.calendar
        data = spread(as_series(self.values[number][order]).set_axis(dates), calendar, rows, log)
        past = self.past[number]
        return (
            data if past is None else with_past_regressors(data, past.iloc[order].set_axis(dates))
        )

    def regressors(self, number: int, known: pd.Index, for_auto: bool) -> pd.DataFrame | None:
        """By date. Those that never change on the `known` dates are dropped, if a fit would fail.

        `auto` takes any constant but a lone category, or ones, which it takes for an intercept.
        """
        if not self.exog[number]:
            return None
        own, given = self.exog[number]
        if given.index.has_duplicates:
            raise InputError("A date is repeated in exog. Keep one row for each series and time.")
        table = own.reindex(own.index.union(given.index))
        for name, column in given.items():
            table[name] = _joined(own[name], column) if name in own else column
        past = table.reindex(known)
        usable = (past.nunique() > 1) | past.isna().all()
        if for_auto:
            numbers = past.infer_objects().select_dtypes(["number", "bool"])
            usable[numbers.columns[numbers.max() != 1]] = True
        for name in table.columns[~usable]:
            warn(f"The regressor {name!r} never changes, so it is left out.")
        return table.loc[:, usable] if usable.any() else None


@dataclass(frozen=True)
class Panel:
    """`ids` are in the order of the batches' series. `dates` has every row's."""

    ids: pd.Index
    dates: pd.Index
    batches: list[Batch]


def column_names(available: Sequence[Any], names: Any) -> Names:
    """Those of the id, the date and the value."""
    available = list(available)
    if names is None:
        usual = (each for each in _USUAL_COLUMNS if set(each) <= set(available))
        names = next(usual, tuple(available))
    if not isinstance(names, tuple | list) or [available.count(each) for each in names] != [1] * 3:
        raise InputError(
            f"Name the id, date and value columns with columns=(...), from {available}."
        )
    return names[0], names[1], names[2]


def as_long_table(table: Any, name: str = "table") -> pd.DataFrame:
    table = as_pandas(without_index(table))
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise InputError(f"{name} must be a DataFrame with a row for each id and date.")
    return table


def regressor_columns(exog: Any, names: Names) -> list[Any]:
    columns = [name for name in exog.columns if name not in names]
    if not columns or not set(names[:2]) <= set(exog.columns):
        raise InputError(
            f"exog must be a long table too, with the columns {names[0]!r} and {names[1]!r} and "
            f"the regressors, not {list(exog.columns)}."
        )
    return columns


def past_columns(available: Sequence[Any], names: Any) -> list[Any]:
    """The columns that `past_exog` names."""
    names = [] if names is None else [names] if isinstance(names, str) else names
    if not isinstance(names, list | tuple | pd.Index) or not all(map(np.isscalar, names)):
        raise InputError(f"past_exog must be a list of columns' names here, from {[*available]}.")
    for name in names:
        if name not in available:
            nearest = get_close_matches(str(name), map(str, available), n=1, cutoff=0)
            advice = f"The nearest is {nearest[0]!r}." if nearest else "Pass it with the series."
            raise InputError(f"past_exog names {name!r}, which is no column. {advice}")
    return list(dict.fromkeys(names))


def split(
    table: pd.DataFrame, names: Names, exog: pd.DataFrame | None = None, past: Sequence[Any] = ()
) -> Panel:
    """The regressors are `exog`'s columns. Where the table has them too, its values come first.

    `past` names the table's regressors that have no future values.
    """
    ids, dates, values = table[names[0]], times_of(table[names[1]]), table[names[2]].to_numpy()
    if ids.isna().any():
        raise InputError(
            f"The id is missing at row {ids.isna().argmax()}. Fill it or drop the row."
        )
    groups, order = _groups(ids), ids.drop_duplicates().tolist()
    regressors: dict[Any, tuple[pd.DataFrame, ...]] = dict.fromkeys(order, ())
    if exog is not None:
        wanted, theirs = regressor_columns(exog, names), _groups(exog[names[0]])
        if both := [name for name in wanted if name in past]:
            raise InputError(f"{both[0]!r} is in exog and in past_exog. Leave it out of one.")
        own = table[[name for name in wanted if name in table.columns]].set_axis(dates)
        given = exog[wanted].set_axis(times_of(exog[names[1]]))
        if len(given) and not _compare(dates, given.index):
            raise InputError("The dates of exog are not of the table's kind. Spell them alike.")
        regressors = {n: (own.iloc[groups[n]], given.iloc[theirs.get(n, [])]) for n in order}
    most, batches = min(1 + len(order) // _BATCHES, _BATCH), list[Batch]()
    for name in order:
        own_dates = dates[groups[name]]
        if (
            not batches
            or len(batches[-1].values) == most
            or not own_dates.equals(batches[-1].dates)
        ):
            batches.append(Batch(own_dates, [], [], []))
        batches[-1].values.append(values[groups[name]])
        batches[-1].exog.append(regressors[name])
        batches[-1].past.append(table.iloc[groups[name]][list(past)] if past else None)
    return Panel(pd.Index(order, name="id", tupleize_cols=False), dates, batches)


def times_of(column: pd.Series) -> pd.Index:
    labels = pd.Index(column, dtype=column.dtype)
    if (times := as_times(labels)) is not None:
        return times
    if labels.inferred_type == "string" and labels.notna().any():
        raise InputError("The dates are text, but not ISO 8601. Parse them with pd.to_datetime.")
    return labels


def _groups(ids: pd.Series) -> dict[Any, Indices]:
    return ids.to_frame("id").groupby("id", sort=False, observed=True).indices


def _joined(own: pd.Series, given: pd.Series) -> pd.Series:
    parts = [each for each in (own.dropna(), given.dropna()) if len(each)]
    joined = pd.concat(parts) if parts else own
    return joined[~joined.index.duplicated()]


def _compare(dates: pd.Index, others: pd.Index) -> bool:
    try:
        dates[:1] < others[:1]  # noqa: B015
    except (TypeError, ValueError):
        return False
    return True
