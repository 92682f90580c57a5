"""A panel's fitted groups with the tables behind them, and the workers that make and use them."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from lpts.api.panels.forecasts import Row, forecast_groups
from lpts.api.panels.groups import (
    Failures,
    Group,
    fit_and_forget,
    options_of,
    tasks_of,
    warn_of,
    warn_of_some,
)
from lpts.api.panels.source import Source
from lpts.api.request import Job, Request
from lpts.automatic.fitted import fitted_in_batch
from lpts.automatic.forecaster import Forecaster
from lpts.data.comparison import warn_of_other_units
from lpts.data.long_table import LongTable
from lpts.data.panel_series import PanelSeries, rows_by_id
from lpts.errors import InputError, collected_warnings
from lpts.results.fit import Fit
from lpts.results.model import Model
from lpts.utils.parallel import gathered, run_tasks


@dataclass(frozen=True, eq=False)
class FittedPanel:
    """`tables` are the one that was fitted and each that was appended. `source` has them all."""

    tables: tuple[LongTable, ...]
    source: Source
    request: Request
    groups: list[Group]
    failures: Failures

    def appended(self, later: LongTable, refit: bool, workers: "Workers") -> "FittedPanel":
        source = Source(self.source.table.updated(later))
        _warn_of_other_units(self.source, later)
        if refit:
            return fit_panel(source, self.request, workers)
        request = replace(self.request, totals=source.totals)
        new = [each for name, each in source.series.items() if name not in self._places]
        groups, failures = workers.fit(new, request)
        warn_of(failures, len(source.series) - len(failures))
        groups = [*self.groups, *(replace(each, version=len(self.tables)) for each in groups)]
        return FittedPanel((*self.tables, later), source, request, groups, failures)

    def model_of(self, name: Any) -> Model:
        group, number = self._places[name]
        data = self.source.series[name].like(group.samples[number])
        if isinstance(group.model, Fit):
            return group.model._on(data)
        fitted = data
        if group.version < len(self.tables) - 1:
            then = Source(merged(self.tables[: group.version + 1]))
            fitted = then.series[name].like(group.samples[number])
        options, ensemble = options_of(name, self.request), group.model.take([number])
        return Forecaster(data, fitted_in_batch(fitted, options, ensemble))

    @cached_property
    def _places(self) -> dict[Any, tuple[Group, int]]:
        return {name: (group, k) for group in self.groups for k, name in enumerate(group.ids)}


class Workers(NamedTuple):
    """`fit_many`'s arguments of these names."""

    n_jobs: int | None = None
    progress: bool | None = None

    def fit(self, series: list[PanelSeries], request: Request) -> tuple[list[Group], Failures]:
        tasks = tasks_of(series, request)
        groups, failures = self.run(fit_and_forget, [(each, request) for each in tasks])
        return groups, {each.id: failures[each.id] for each in series if each.id in failures}

    def forecast(
        self, source: Source, fitted: FittedPanel | None, job: Job
    ) -> tuple[list[Row], Failures]:
        """Unless the panel is fitted, each task fits its series too."""
        if fitted is None:
            job = job._replace(request=source.complete(job.request))
            tasks = tasks_of([*source.series.values()], job.request)
            return self.run(forecast_groups, [(each, None, job) for each in tasks])
        parts = np.array_split(np.arange(len(fitted.groups)), 1 + len(source.series) // 32)
        shares = ([fitted.groups[k] for k in each] for each in parts if len(each))
        work = [([source.series[k] for g in each for k in g.ids], each, job) for each in shares]
        rows, failures = self.run(forecast_groups, work)
        return rows, fitted.failures | failures

    def run(self, work: Any, tasks: list[Any]) -> tuple[list[Any], Failures]:
        """Each task starts with its series, and gives a list of results and its failures."""
        sizes = [len(task[0]) for task in tasks]
        done = gathered(run_tasks(work, tasks, self.n_jobs, self.progress, "series", sizes))
        results = [each for results, _ in done for each in results]
        return results, {name: why for _, failures in done for name, why in failures.items()}


def fit_panel(source: Source, request: Request, workers: Workers) -> FittedPanel:
    request = source.complete(request)
    groups, failures = workers.fit([*source.series.values()], request)
    warn_of(failures, len(source.series) - len(failures))
    return FittedPanel((source.table,), source, request, groups, failures)


def merged(tables: tuple[LongTable, ...]) -> LongTable:
    return reduce(LongTable.updated, tables)


def _warn_of_other_units(source: Source, later: LongTable) -> None:
    values, notes = later.rows[later.layout.value].to_numpy(), []
    for name, rows in rows_by_id(later.rows).items():
        old = source.series.get(name)
        with collected_warnings() as found, suppress(InputError):
            if old and values.dtype.kind in "iuf":
                warn_of_other_units(old.plain(False).values, 1.0 * values[rows])
        notes += [(name, note) for note in found]
    if notes:
        warn_of_some([name for name, _ in notes], notes[0][1])
