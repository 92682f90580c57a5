"""The result of `lpts.fit_many`."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from lpts.api.panels import storage
from lpts.api.panels.fitted import FittedPanel, Workers, fit_panel
from lpts.api.panels.forecasts import Part, parts_of
from lpts.api.panels.groups import Failures, warn_of, warn_of_some
from lpts.api.panels.joint import coherent_law, stacked_law
from lpts.api.panels.results import (
    ManyForecasts,
    as_given,
    check_alike,
    many_forecasts,
    reconciliation,
    usable_ids,
)
from lpts.api.panels.source import Source
from lpts.api.panels.summary import summarize
from lpts.api.request import Job, Request, job_of
from lpts.data.frames import is_dask
from lpts.data.long_table import Layout, as_long_table, id_text, long_table
from lpts.errors import InputError, nearest
from lpts.optimize.convex import Constraints
from lpts.results import document
from lpts.results.model import Model
from lpts.results.predictive import Predictive
from lpts.utils.arguments import MAX_LENGTH, Seed, check_count, check_rng


@dataclass(frozen=True, eq=False, repr=False)
class Panel:
    """What `fit_many` returns: a model for each series and each total, and what they share.

    `panel[id]` is one series' `Forecaster` or `Fit`, as it is before any reconciliation. The panel
    iterates over the ids that have one.

    Examples
    --------
    >>> import lpts
    >>> table = pd.DataFrame({"id": [*"ab"] * 9, "date": np.arange(18) // 2, "value": range(18)})
    >>> panel = lpts.fit_many(table, totals=[])
    >>> [*panel], panel.forecast(1).forecasts["forecast"].round().tolist()
    (['a', 'b', 'total'], [18.0, 19.0, 37.0])
    """

    # The table and `exog` as they were passed. Once it is fitted, they only show their kind.
    _table: Any
    _exog: Any
    _layout: Layout
    _request: Request
    _workers: Workers

    @property
    def failures(self) -> dict[Any, str]:
        """By id, why a series has no model."""
        return dict(self._fitted.failures)

    def forecast(
        self,
        steps: int,
        *,
        level: float = 0.95,
        quantiles: Any = None,
        exog: Any = None,
        mean: bool = False,
        constraints: Constraints = None,
    ) -> ManyForecasts:
        """Each series' next values, as `forecast_many` gives them.

        With totals, let S be the summing matrix, and c, s and n each node's own mean, its standard
        deviation and its number of series. The series' forecasts b minimize
        Σ_i ρ(√n_i ((S b)_i − c_i) / s_i) within their bounds, where ρ is a broken line that follows
        Huber's loss. So `forecast` is then a mean, not a median, and the quantiles move with it.

        Parameters
        ----------
        steps : int
            How many values to forecast.
        level : float, default 0.95
            The intervals' level.
        quantiles : sequence of float, optional
            Adds a column for each.
        exog : DataFrame, optional
            A long table of the regressors' future. Without ids, it holds for every series.
        mean : bool, default False
            Adds the column `mean`.
        constraints : callable, optional
            With totals: given v, convex constraints as for `fit`. `v[id]` is the vector of that
            series' or total's forecasts.

        Returns
        -------
        ManyForecasts

        Raises
        ------
        InputError
            If an argument cannot be used.
        InfeasibleError
            If the constraints cannot all be met.

        References
        ----------
        Wickramasuriya, S. L., Athanasopoulos, G. and Hyndman, R. J. (2019). Optimal forecast
        reconciliation for hierarchical and grouped time series through trace minimization.
        *Journal of the American Statistical Association* 114, 804–819.
        """
        has_totals = self._layout.totals is not None
        job = job_of(self._request, steps, level, quantiles, mean, has_totals)
        if constraints is not None and not has_totals:
            raise InputError("A forecast's constraints need totals. For the sum alone, totals=[].")
        fitted = vars(self).get("_fitted")
        if is_dask(self._table) and not (fitted or has_totals):
            from lpts.api.panels.partitions import forecast_partitions

            exogs = [each for each in (self._exog, exog) if each is not None]
            return ManyForecasts(*forecast_partitions(self._table, self._layout, exogs, job))
        source = self._with(exog, job)
        if fitted:
            rows, failures = self._workers.forecast(replace(fitted, source=source), job)
        else:
            job = job._replace(request=source.complete(job.request))
            rows, failures = self._workers.fit_and_forecast(source, job)
        result = many_forecasts(source, rows, failures, job, constraints)
        return as_given(result, source, self._table)

    def distribution(self, steps: int, *, exog: Any = None, rng: Seed = 0) -> Predictive:
        """The joint law of all the series' next values. Means and paths add up to their totals.

        Parameters
        ----------
        steps, exog
            As for `forecast`.
        rng : int or Generator, default 0
            The seed of whatever is found by simulation.

        Returns
        -------
        Predictive
            Its rows are by id and date, and after `sum`, `max` or `min` by id.
        """
        check_rng(rng)
        job = job_of(self._request, steps)
        fitted = replace(self._fitted, source=self._with(exog, job))
        source, parts, failures = fitted.source, list[Part](), Failures()
        for current, groups in fitted.in_turn(failures, self._workers):
            parts += parts_of(groups, current.series, job, failures)
        by_id = {each.id: each for part in parts for each in part.series}
        if not (ids := usable_ids(source, by_id, failures)):
            raise InputError(f"No series has a forecast. {next(iter(failures.values()))}")
        warn_of(failures, len(ids))
        _warn_of_caveats(parts, ids)
        row = pd.Series(range(len(ids)), pd.Index(ids, tupleize_cols=False))
        rows = [row.reindex([each.id for each in part.series]).to_numpy() for part in parts]
        law = stacked_law([part.forecast.law for part in parts], rows)
        dates = [by_id[name].dates for name in ids]
        if source.hierarchy:
            check_alike(ids, dates)
            supports = np.array([by_id[name].support for name in ids])
            program = reconciliation(source, ids, law.moments(), supports, job)
            law = coherent_law(law, program, supports)
        labels = [row.index.repeat(job.steps), dates[0].append(dates[1:])]
        return Predictive(law, pd.MultiIndex.from_arrays(labels, names=["id", "date"]), None, rng)

    def simulate(
        self, n: int, *, exog: Any = None, paths: int | None = None, rng: Seed = None
    ) -> pd.Series | pd.DataFrame:
        """Ways that all the series might go on together: a sample from `distribution`.

        Parameters
        ----------
        n : int
            How many steps.
        exog : DataFrame, optional
            As for `forecast`.
        paths : int, optional
            How many ways to draw.
        rng : int or Generator, optional
            A seed or a NumPy generator.

        Returns
        -------
        Series or DataFrame
            By id and date; with `paths`, a column for each.
        """
        table = self.distribution(n, exog=exog).sample(1 if paths is None else paths, rng)
        return table[0].rename("value") if paths is None else table

    def append(self, table: Any, refit: bool = False, *, exog: Any = None) -> Self:
        """The panel with later values, restated ones and new series.

        Parameters
        ----------
        table : DataFrame
            Rows with the fitted table's columns. One for a date that is there replaces it.
        refit : bool, default False
            Whether to estimate everything again. If not, the pool and the models stay as under
            `Forecaster.append`. Only series that have no model are fitted, with their totals.
        exog : DataFrame, optional
            Their regressors, unless the table has them.

        Returns
        -------
        Panel
            A new one.
        """
        later = long_table(as_long_table(table), self._layout).with_exog(exog)
        return self._holding(self._fitted.appended(later, refit, self._workers))

    def summary(self) -> str:
        """How many series there are, what they share, which models they got, and the notes.

        Returns
        -------
        str
            Text that a prompt or a notebook shows as it would print.
        """
        return summarize(self._fitted)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the models and the table as JSON, atomically. `lpts.load` reads it back.

        Parameters
        ----------
        path : str or path-like
            The file to write or replace.
        """
        document.write(path, storage.PANEL, storage.encode(self._fitted))

    def __getitem__(self, name: Any) -> Model:
        fitted = self._fitted
        if isinstance(name, tuple) and len(name) == len(ids := self._layout.ids) > 1:
            name = self._layout.ids_of(pd.DataFrame([name], columns=[*ids]))[0]
        name = name if self._layout.totals is None else id_text(name)
        if name in fitted.failures:
            raise InputError(f"The series {name!r} has no model: {fitted.failures[name]}")
        if name not in fitted.source.series:
            raise _NoSeries(f"There is no series {name!r}. {nearest(name, self)}")
        return fitted.model_of(name)

    def __iter__(self) -> Iterator[Any]:
        return (name for name in self._fitted.source.series if name not in self._fitted.failures)

    def __len__(self) -> int:
        return len(self._fitted.source.series) - len(self._fitted.failures)

    def __repr__(self) -> str:
        if "_fitted" not in vars(self):
            return "<Panel: not computed yet>"
        return f"<Panel: {len(self):,} series, {len(self.failures):,} failed>"

    @cached_property
    def _source(self) -> Source:
        return Source(long_table(as_long_table(self._table), self._layout).with_exog(self._exog))

    @cached_property
    def _fitted(self) -> FittedPanel:
        return fit_panel(self._source, self._request, self._workers)

    def _holding(self, fitted: FittedPanel) -> Self:
        panel = replace(self)
        vars(panel).update(_fitted=fitted, _source=fitted.source)
        return panel

    def _with_workers(self, n_jobs: int | None) -> Self:
        return replace(self, _workers=Workers(n_jobs))._holding(self._fitted)

    def _with(self, exog: Any, job: Job) -> Source:
        source = self._fitted.source if "_fitted" in vars(self) else self._source
        if exog is not None:
            source = replace(source, table=source.table.with_exog(exog))
        cells = len(source.series) * job.steps
        check_count(cells, "The number of series times steps", 0, MAX_LENGTH)
        return source


class _NoSeries(InputError, KeyError):
    __str__ = InputError.__str__


def _warn_of_caveats(parts: list[Part], ids: list[Any]) -> None:
    places = {each.id: (part, k) for part in parts for k, each in enumerate(part.series)}
    noted: dict[str, list[Any]] = {}
    for name in ids:
        part, number = places[name]
        for note in part.forecast.caveats(number, 0.025):
            noted.setdefault(note, []).append(name)
    for note, names in noted.items():
        warn_of_some(names, note)


def loaded_panel(fitted: FittedPanel) -> Panel:
    return Panel(None, None, fitted.source.table.layout, fitted.request, Workers())._holding(fitted)
