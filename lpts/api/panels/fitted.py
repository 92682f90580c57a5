"""A panel's fitted groups with the tables behind them, and the workers that make and use them."""

from collections.abc import Iterator, Set
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, NamedTuple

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
        panel = FittedPanel((*self.tables, later), source, request, self.groups, {})
        return panel.completed(workers)

    def completed(self, workers: "Workers") -> "FittedPanel":
        """With a model for each series that has none, and a new one for each of their totals."""
        new = {each.id for each in self.source.bottom} - self._places.keys()
        panel = self._refitted(new, workers)
        if hierarchy := self.source.hierarchy:
            stale = hierarchy.above(new - panel.failures.keys())
            stale |= self.source.totals - self._places.keys()
            panel = replace(panel, source=self.source.without(panel.failures))
            panel = panel._refitted(stale, workers)
        warn_of(panel.failures, len(panel._places))
        return panel

    def in_turn(
        self, failures: Failures, workers: "Workers"
    ) -> Iterator[tuple[Source, list[Group]]]:
        """The series' groups, and then the totals', refitted if `failures` has grown by then."""
        totals = self.source.totals
        failures |= {name: why for name, why in self.failures.items() if name not in totals}
        yield self.source, [each for each in self.groups if each.ids[0] not in totals]
        if hierarchy := self.source.hierarchy:
            source = self.source.without(failures)
            stale = hierarchy.above(source.left_out - self.source.left_out)
            panel = replace(self, source=source)._refitted(stale, workers)
            failures |= panel.failures
            yield source, [each for each in panel.groups if each.ids[0] in totals]

    def model_of(self, name: Any) -> Model:
        group, number = self._places[name]
        data = self.source.series[name].like(group.samples[number])
        if isinstance(group.model, Fit):
            return group.model._on(data)
        fitted = data
        if group.version < len(self.tables) - 1:
            fitted = self._source_at(group.version).series[name].like(group.samples[number])
        options, ensemble = options_of(name, self.request), group.model.take([number])
        return Forecaster(data, fitted_in_batch(fitted, options, ensemble))

    def _source_at(self, version: int) -> Source:
        """As it was after so many appends."""
        source = Source(merged(self.tables[: version + 1]))
        fitted = (each.ids for each in self.groups if each.version <= version)
        return source.without(set(source.table.rows.index.unique()).difference(*fitted))

    def _refitted(self, ids: Set[Any], workers: "Workers") -> "FittedPanel":
        """With new models for these, and for any that were in a batch with them."""
        kept = [each for each in self.groups if ids.isdisjoint(each.ids)]
        ids = {*ids}.union(*(each.ids for each in self.groups if not ids.isdisjoint(each.ids)))
        series = [each for name, each in self.source.series.items() if name in ids]
        groups, failures = workers.fit(series, self.request)
        groups = [replace(each, version=len(self.tables) - 1) for each in groups]
        earlier = {name: why for name, why in self.failures.items() if name not in ids}
        return replace(self, groups=kept + groups, failures=earlier | failures)

    @cached_property
    def _places(self) -> dict[Any, tuple[Group, int]]:
        return {name: (group, k) for group in self.groups for k, name in enumerate(group.ids)}


class Workers(NamedTuple):
    """`fit_many`'s arguments of these names."""

    n_jobs: int | None = None
    progress: bool | None = None

    def fit(self, series: list[PanelSeries], request: Request) -> tuple[list[Group], Failures]:
        tasks, failures = [(each, request) for each in tasks_of(series, request)], Failures()
        groups = self.run(fit_and_forget, tasks, failures)
        return groups, {each.id: failures[each.id] for each in series if each.id in failures}

    def forecast(self, panel: FittedPanel, job: Job) -> tuple[list[Row], Failures]:
        rows, failures = list[Row](), Failures()
        for source, groups in panel.in_turn(failures, self):
            count, tasks = min(1 + len(source.series) // 32, len(groups)), []
            for share in (groups[start::count] for start in range(count)):
                series = [source.series[name] for group in share for name in group.ids]
                tasks.append((series, share, job))
            rows += self.run(forecast_groups, tasks, failures)
        return rows, failures

    def fit_and_forecast(self, source: Source, job: Job) -> tuple[list[Row], Failures]:
        """No model is kept."""
        rows, failures = list[Row](), Failures()
        for series in source.in_turn(failures):
            tasks = [(each, None, job) for each in tasks_of(series, job.request)]
            rows += self.run(forecast_groups, tasks, failures)
        return rows, failures

    def run(self, work: Any, tasks: list[Any], failures: Failures) -> list[Any]:
        """Each task starts with its series, and gives a list of results and its failures."""
        if not tasks:
            return []
        sizes = [len(task[0]) for task in tasks]
        done = gathered(run_tasks(work, tasks, self.n_jobs, self.progress, "series", sizes))
        failures |= {name: why for _, failed in done for name, why in failed.items()}
        return [each for results, _ in done for each in results]


def fit_panel(source: Source, request: Request, workers: Workers) -> FittedPanel:
    return FittedPanel((source.table,), source, source.complete(request), [], {}).completed(workers)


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
