"""The series of a long table, each with its own rows."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lpts.data.calendar import even_step, future_index, with_absent
from lpts.data.containers import as_array, as_values
from lpts.data.dataset import Data, spread, with_past_regressors, with_regressors, with_same
from lpts.data.long_table import LongTable
from lpts.data.regressors import Categories
from lpts.errors import InputError, warn
from lpts.utils.arrays import Indices


@dataclass(frozen=True, eq=False)
class Dates:
    """Series with the same dates share the work on their calendar."""

    given: pd.Index
    _futures: dict[int, pd.Index] = field(default_factory=dict)

    @cached_property
    def calendar(self) -> tuple[Indices, pd.Index, pd.Index, Indices]:
        """The rows' order in time, their dates, those with the absent ones, and the rows there."""
        if even_step(self.given) and not self.given.hasnans:
            rows = np.arange(len(self.given))
            return rows, self.given, self.given, rows
        if self.given.hasnans or self.given.has_duplicates:
            raise InputError("A date is missing or repeated. Keep one dated row for each time.")
        order = self.given.argsort()
        return order, (dates := self.given[order]), *with_absent(dates)

    def future(self, steps: int) -> pd.Index:
        if steps not in self._futures:
            self._futures[steps] = future_index(self.calendar[2], steps)
        return self._futures[steps]


@dataclass(frozen=True, eq=False)
class PanelSeries:
    """One series as the table has it, not yet checked.

    Attributes
    ----------
    exog
        Tables of its regressors by date. Where they overlap, the first has the say.
    past
        Its regressors that have no future values, row by row.
    """

    id: Any
    dates: Dates
    values: np.ndarray
    exog: tuple[pd.DataFrame, ...] = ()
    past: pd.DataFrame | None = None

    def for_auto(self, log: bool, categories: Categories) -> Data:
        """With all its regressors, since a pool may know what the series cannot tell."""
        data = replace(self.plain(log), may_be_collinear=True)
        if not self.exog:
            return with_past_regressors(data, self._past)
        known = self.known_regressors
        is_text = known.infer_objects().dtypes.map(lambda each: each.kind == "O")
        is_pooled = known.columns.astype(str).isin([*categories])
        usable = (known.nunique() != 1) | ~is_text.astype(bool) | is_pooled
        return self._with_regressors(data, usable, True, categories)

    def for_fit(self, log: bool, level: bool) -> Data:
        """Without the regressors that never change."""
        data = self.plain(log)
        if not self.exog:
            return data
        return self._with_regressors(data, self.known_regressors.nunique() != 1, level, {})

    def like(self, fitted: Data) -> Data:
        """With the regressors of the data that it was fitted to."""
        data = self.plain(fitted.log)
        exog = self.regressors.reindex(data.series.index) if fitted.regressors else None
        return with_same(fitted, data, exog, self._past)

    def future(self, data: Data, steps: int) -> tuple[pd.Index, pd.DataFrame | None]:
        """The next dates and regressors. With irregular dates, those are the next that it has."""
        future = self.dates.future(steps)
        if not data.regressors:
            return future, None
        later = self.regressors[self.regressors.index > data.series.index[-1]]
        dates = later.index[:steps] if future.name == "step" else future
        if len(dates) < steps or len(absent := dates.difference(later.index)):
            which = f"{steps:,} later rows" if future.name == "step" else f"a row for {absent[0]}"
            raise InputError(
                f"exog needs {which} of this series. Add the regressors' future values."
            )
        return future, later.loc[dates].set_axis(future)

    @cached_property
    def regressors(self) -> pd.DataFrame:
        """By date, past and future."""
        if not self.exog:
            return _NO_REGRESSORS
        if any(each.index.has_duplicates for each in self.exog):
            raise InputError("A date is repeated in exog. Keep one row for each series and time.")
        table = pd.concat([each for each in self.exog if each.size] or self.exog[:1])
        if table.index.has_duplicates:
            table = table.groupby(level=0).first()
        names = dict.fromkeys(name for each in self.exog for name in each)
        return table.sort_index().reindex(columns=[*names])

    @property
    def known_regressors(self) -> pd.DataFrame:
        """Those of the past."""
        return self.regressors.reindex(self.dates.calendar[1]) if self.exog else self.regressors

    @property
    def _past(self) -> pd.DataFrame | None:
        order, dates, _, _ = self.dates.calendar
        return None if self.past is None else self.past.iloc[order].set_axis(dates)

    def plain(self, log: bool) -> Data:
        order, dates, calendar, rows = self.dates.calendar
        series = pd.Series(as_values(as_array(self.values[order], "y")), dates, copy=False)
        return spread(series, calendar, rows, log)

    def _with_regressors(self, data: Data, usable: Any, level: bool, known: Categories) -> Data:
        data = with_past_regressors(data, self._past)
        for name in usable.index[~usable]:
            warn(f"The regressor {name!r} never changes, so it is left out.")
        if not usable.any():
            return data
        table = self.regressors.loc[:, usable].reindex(data.series.index)
        return with_regressors(data, table, level, known)


_NO_REGRESSORS = pd.DataFrame()


def series_of(table: LongTable) -> list[PanelSeries]:
    """In the order in which they first appear."""
    layout, rows, found = table.layout, table.rows, []
    dates, values = pd.Index(rows[layout.date]), rows[layout.value].to_numpy()
    own, given, common = (
        None if each is None else each.set_index(layout.date).filter(layout.regressors)
        for each in (rows, table.exog, table.common)
    )
    theirs = {} if table.exog is None else rows_by_id(table.exog)
    codes, calendars = dates.factorize()[0], dict[bytes, Dates]()
    for name, at in rows_by_id(rows).items():
        if (key := codes[at].tobytes()) not in calendars:
            calendars[key] = Dates(dates[at])
        exog = [own.iloc[at]] if own is not None and layout.regressors else []
        exog += [] if given is None else [given.iloc[theirs.get(name, [])]]
        exog += [] if common is None else [common]
        past = rows.iloc[at].reindex(columns=[*layout.past]) if layout.past else None
        found.append(PanelSeries(name, calendars[key], values[at], tuple(exog), past))
    return found


def rows_by_id(table: pd.DataFrame) -> dict[Any, Indices]:
    codes, ids = table.index.factorize()
    order = np.argsort(codes, kind="stable")
    return dict(zip(ids.tolist(), np.split(order, np.bincount(codes).cumsum()[:-1]), strict=False))
