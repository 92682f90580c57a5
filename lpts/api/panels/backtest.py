"""`backtest` on a long table: each series from its own origins, or with totals from the same."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lpts.api.panels.fitted import Workers
from lpts.api.panels.forecasts import reconciled
from lpts.api.panels.groups import Failures, data_of, each_alone, options_of
from lpts.api.panels.results import reconciliation
from lpts.api.panels.source import Source
from lpts.api.panels.totals import BOTTOM, GRAND_TOTAL
from lpts.api.request import Job, Request
from lpts.api.rolling import SUPPORT, Schedule, forecast_block, scored
from lpts.data.dataset import Data
from lpts.data.panel_series import PanelSeries
from lpts.errors import InputError, collected_warnings
from lpts.inference.scores import FORECASTERS, losses
from lpts.prediction.law import MOMENTS
from lpts.utils.arrays import Indices

# With totals, a series that starts late joins once it has this many rows.
_LEAST_ROWS = 4


def forecast_table(
    source: Source, schedule: Schedule, job: Job, workers: Workers
) -> tuple[pd.DataFrame, pd.Series, Failures]:
    """All the forecasts; by id, the size of its changes before its first origin; the failures."""
    ages = None
    if source.hierarchy:
        total = source.series[GRAND_TOTAL].plain(False)
        ages = [len(total.series) - each for each in schedule.blocks(total, job.steps)]
    request = _pooled_early(source, schedule, job, ages)
    job = job._replace(request=request, needs_moments=ages is not None)
    done, failures = [], Failures()
    for series in source.in_turn(failures):
        tasks = [([each], schedule, ages, job) for each in series]
        done += workers.run(_forecast_series, tasks, failures)
    if not done:
        first, cause = next(iter(failures.items()))
        raise InputError(f"No series could be tested. The first, {first!r}: {cause}")
    names, tables, scales = zip(*done, strict=True)
    ids = pd.Index(names, name="id", tupleize_cols=False)
    rows = pd.concat(tables, keys=ids, names=["id", "date"]).reset_index()
    if source.hierarchy:
        starts = pd.Series({name: source.series[name].dates.given.min() for name in names})
        parts = [_reconciled(each, starts, source, job) for _, each in rows.groupby("origin")]
        rows = pd.concat(parts).sort_index().drop(columns=[*MOMENTS, *SUPPORT])
    return rows.reset_index(drop=True), pd.Series(scales, ids), failures


def by_series(rows: pd.DataFrame, scales: pd.Series, level: float) -> pd.DataFrame:
    tables = {}
    for name, (point, *_) in FORECASTERS.items():
        table = losses(rows, name, level).assign(bias=rows[point] - rows["actual"])
        tables[name] = table.groupby(pd.Index(rows["id"]), sort=False, observed=True).mean()
    table = pd.concat(tables, names=["forecaster"]).swaplevel().loc[[*scales.index]]
    table["mase"] = table["mae"].div(scales.where(scales > 0), level="id")
    return table[["bias", "mae", "mase", "pinball", "coverage"]]


def by_level(table: pd.DataFrame, source: Source) -> pd.DataFrame:
    """The means of the series' own scores."""
    ids, forecasters = map(table.index.get_level_values, ("id", "forecaster"))
    levels = source.hierarchy.levels[ids] if source.hierarchy else [BOTTOM] * len(ids)
    return table.groupby([pd.Index(levels, name="level"), forecasters], sort=False).mean()


def _pooled_early(source: Source, schedule: Schedule, job: Job, ages: Any) -> Request:
    """The pool sees nothing after the earliest of all the series' origins."""
    request, origins = replace(job.request, totals=source.totals), []
    for each in source.series.values() if request.may_pool else ():
        with suppress(InputError, IndexError):
            data = each.plain(False)
            origins.append(data.series.index[_blocks(data, schedule, ages, job)[0][0] - 1])
    if not origins:
        return request
    rows = source.table.rows
    early = Source(replace(source.table, rows=rows[rows[source.table.layout.date] <= min(origins)]))
    with collected_warnings():
        return replace(request, pool=early.complete(request).pool)


def _blocks(data: Data, schedule: Schedule, ages: Any, job: Job) -> list[Indices]:
    if ages is None:
        return schedule.blocks(data, job.steps)
    blocks = (len(data.series) - each for each in ages)
    return [kept for ends in blocks if len(kept := ends[ends >= data.span.start + _LEAST_ROWS])]


def _forecast_series(
    series: Sequence[PanelSeries], schedule: Schedule, ages: Any, job: Job
) -> tuple[list[tuple[Any, pd.DataFrame, float]], Failures]:
    def work(one: PanelSeries) -> tuple[Any, pd.DataFrame, float]:
        data, request = data_of(one, job.request), job.request
        if request.order is None:
            request = replace(request, automatic=options_of(one.id, request))
        if not (blocks := _blocks(data, schedule, ages, job)):
            raise InputError("The series starts after the last origin.")
        own = job._replace(request=request)
        rows = pd.concat([forecast_block(data, ends, own) for ends in blocks])
        scored(rows)  # With nothing to score, the series fails here, and alone.
        return one.id, rows, float(data.series.iloc[: blocks[0][0]].dropna().diff().abs().mean())

    failures: Failures = {}
    return [*each_alone(work, series, failures)], failures


def _reconciled(rows: pd.DataFrame, starts: pd.Series, source: Source, job: Job) -> pd.DataFrame:
    """One origin's. `starts` has each series' first date."""
    assert source.hierarchy is not None
    ids = source.hierarchy.among(pd.Index(rows["id"].unique())).ids
    rows = rows[rows["id"].isin(ids)]
    shown = [*FORECASTERS["model"], *map(str, job.quantiles)]
    columns = {name: rows[name].to_numpy().reshape(len(ids), -1) for name in (*shown, *MOMENTS)}
    # A total has no say while one of its series is too young to forecast, or the rest would grow.
    young = {*starts.index[starts <= rows["origin"].iloc[0]]} - {*ids}
    is_muted = ids.isin(source.hierarchy.above(young))
    columns["size"] = columns["size"] * np.where(is_muted, 1e3, 1.0)[:, None]
    supports = rows[[*SUPPORT]].to_numpy()[:: job.steps]
    columns = reconciled(columns, supports, reconciliation(source, [*ids], columns, supports, job))
    return rows.assign(**{name: np.ravel(columns[name]) for name in shown})
