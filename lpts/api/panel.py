"""The series of a panel in memory: any work on each, and that of `forecast_many`."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lpts.api.request import Job
from lpts.data.dataset import Data, with_regressors
from lpts.data.long_table import Batch, Panel
from lpts.errors import InputError, LptsError, collected_warnings, warn
from lpts.results.model import Future
from lpts.utils.arguments import MAX_LENGTH, check_count
from lpts.utils.arrays import Array
from lpts.utils.parallel import gathered, run_tasks


class Outcomes(NamedTuple):
    """The ids of the series that were done, their results, and why each of the others failed."""

    ids: pd.Index
    done: list[Any]
    failures: dict[Any, str]


class _Forecast(NamedTuple):
    model: str
    notes: str
    dates: pd.Index
    table: Array


def for_each_series(
    work: Callable[[Batch, int], Any], panel: Panel, n_jobs: int | None, progress: bool | None
) -> Outcomes:
    """`work` is given a batch, and the series' number in it."""
    tasks, sizes = [(work, each) for each in panel.batches], [len(e.values) for e in panel.batches]
    batches = gathered(run_tasks(_work_through, tasks, n_jobs, progress, "series", sizes))
    outcomes = dict(zip(panel.ids, (each for batch in batches for each in batch), strict=True))
    failures = {name: each for name, each in outcomes.items() if isinstance(each, str)}
    done = [each for name, each in outcomes.items() if name not in failures]
    return Outcomes(panel.ids[[name not in failures for name in outcomes]], done, failures)


def forecast_panel(
    panel: Panel, job: Job, n_jobs: int | None, progress: bool | None
) -> tuple[pd.DataFrame, pd.DataFrame, dict[Any, str]]:
    """The forecasts, the models and the failures."""
    check_count(len(panel.ids) * job.steps, "The number of series times steps", 0, MAX_LENGTH)
    ids, done, failures = for_each_series(partial(_forecast, job), panel, n_jobs, progress)
    models = pd.DataFrame([each[:2] for each in done], ids, ["model", "notes"])
    return _long_table(done, ids, panel.dates, job), models, failures


def warn_of(failures: dict[Any, str], successes: int) -> None:
    if failures:
        first, cause = next(iter(failures.items()))
        total = len(failures) + successes
        warn(f"{len(failures):,} of {total:,} series failed, first {first!r}: {cause}")


def _work_through(work: Callable[[Batch, int], Any], batch: Batch) -> list[Any]:
    """Each series' result, or why it has none. Whatever went wrong must not cost the others."""
    outcomes = []
    for number in range(len(batch.values)):
        try:
            outcomes.append(work(batch, number))
        except LptsError as error:
            outcomes.append(str(error))
        except Exception as error:
            outcomes.append(f"{type(error).__name__}: {error}")
    return outcomes


def _forecast(job: Job, batch: Batch, number: int) -> _Forecast:
    future, ahead = batch.future(job.steps), None
    with collected_warnings() as notes:
        data = batch.data(number, job.request.log)
        if (exog := batch.regressors(number, data.labels, job.request.order is None)) is not None:
            data = with_regressors(data, exog.reindex(data.series.index), job.request.has_level)
            ahead = _future_rows(exog, data, future)
        model = job.request.fit(data)
        found = model._forecast(Future(future, model._regressors_at(future, ahead)))
        columns = model._columns(found, job.level, job.quantiles)
        columns["dispersion"] = found.dispersion()[0]
    table = np.column_stack([columns[name] for name in job.columns])
    return _Forecast(model._name, " ".join(notes), future, table)


def _future_rows(exog: pd.DataFrame, data: Data, future: pd.Index) -> pd.DataFrame:
    """Where the dates are irregular, they are the next ones that `exog` has."""
    later = exog[exog.index > data.series.index[-1]]
    dates = later.index[: len(future)] if future.name == "step" else future
    if len(dates) < len(future) or len(absent := dates.difference(later.index)):
        which = f"{len(future):,} later rows" if future.name == "step" else f"a row for {absent[0]}"
        raise InputError(f"exog needs {which} of this series. Add the regressors' future values.")
    return later.loc[dates].set_axis(future)


def _long_table(done: list[_Forecast], ids: pd.Index, dates: pd.Index, job: Job) -> pd.DataFrame:
    undated = dates[:1].repeat(job.steps).where(np.zeros(job.steps, dtype=bool))
    ahead = [undated if each.dates.name == "step" else each.dates for each in done]
    values = np.concatenate([np.zeros((0, len(job.columns))), *(each.table for each in done)])
    labels = {
        "id": ids.repeat(job.steps),
        "date": dates[:0].append(ahead),
        "step": np.tile(np.arange(1, job.steps + 1), len(ids)),
    }
    return pd.DataFrame(labels | dict(zip(job.columns, values.T, strict=True)))
