"""Forecasting the past from a rolling origin, beside a naive forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd

from lpts.api.panel import for_each_series, warn_of
from lpts.api.request import Job, check_job
from lpts.api.rolling import Schedule, forecast_block, forecast_series, scored
from lpts.data.dataset import check_data, with_past_regressors
from lpts.data.frames import from_foreign, like
from lpts.data.long_table import as_long_table, column_names, past_columns, split
from lpts.errors import InputError, option, warn
from lpts.inference.scores import by_step, exceedances, scores, split_path_scores
from lpts.results.pages import backtest_page
from lpts.utils.arguments import check_count
from lpts.utils.parallel import gathered, run_tasks

_MAX_ROWS = 10_000_000


@dataclass(frozen=True)
class Backtest:
    """What `backtest` returns. For a long table, its tables are of the kind that was passed.

    Attributes
    ----------
    scores : DataFrame
        For "model" and "naive": the mean absolute error `mae`; `pinball`, the mean pinball loss of
        the forecast and the interval's two ends; and the intervals' `coverage`.
    forecasts : DataFrame
        A row for each origin and step, with the actual value and both forecasts.
    by_step : DataFrame
        The scores at each step.
    exceedances : DataFrame
        For the interval's ends and each of `quantiles`, one step ahead: its `pinball` loss, the
        `expected` and `observed` shares of values beyond it, and the p-values of the tests that
        these agree (`kupiec`) and that exceedances do not come in runs (`christoffersen`).
    failures : dict
        For a long table, by id, why a series has no forecasts.
    path_scores : DataFrame or None
        With several steps, for "model" and "naive", whose paths X are its own past errors: the
        `energy` score E‖X − y‖ − E‖X − X′‖ / 2; the `variogram` score, the mean of
        (|y_i − y_j|^½ − E|X_i − X_j|^½)² over steps that are 1, 2, 4, … apart; and how often the
        intervals held the horizon's total and its peak, `total_coverage` and `peak_coverage`.
        They are from up to 25 origins of each fit, whose horizons have no gaps.
    """

    scores: Any
    forecasts: Any
    by_step: Any = None
    exceedances: Any = None
    failures: dict[Any, str] = field(default_factory=dict)
    path_scores: Any = None

    def __repr__(self) -> str:
        return repr(self.scores)

    def _repr_html_(self) -> str:
        tables = {
            "Scores": self.scores,
            "Whole paths": self.path_scores,
            "By step": self.by_step,
            "Exceedances, one step ahead": self.exceedances,
        }
        return backtest_page(tables, self.failures)


def backtest(
    y: Any,
    order: Any = None,
    *,
    steps: int = 1,
    level: float = 0.95,
    train: float = 0.7,
    origins: int = 500,
    fits: int = 5,
    quantiles: Any = None,
    exog: Any = None,
    columns: Sequence[Any] | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Backtest:
    """Forecast from many origins, each time from the values up to that origin alone.

    The naive forecast is the last value, or the last one of the same season, with an interval from
    its own past errors. The pinball loss of a τ-quantile q is max(τ (y − q), (τ − 1) (y − q)).

    Parameters
    ----------
    y : array_like
        The series, or a long table of many as for `forecast_many`. Their scores are pooled.
    order : tuple, "auto" or lpts.auto, optional
        As for `fit`. Without it the model is `auto`, unless an option such as `method` asks for
        one model. So does `constraints`, unless an option that only `auto` takes is given too.
        To constrain `auto` without one, pass `lpts.auto` itself here.
    steps : int, default 1
        How far each forecast goes.
    level : float, default 0.95
        The intervals' level.
    train : float or int, default 0.7
        How much comes before the first origin: a share, or a number of rows.
    origins : int, default 500
        The most origins to use, evenly spread over the rest.
    fits : int, default 5
        How many times to estimate the model as the origin moves on.
    quantiles : sequence of float, optional
        More quantiles to forecast and to test.
    exog : array_like, optional
        Regressors, taken as known in advance. For a long table they are a long table too, and by
        default its own further columns.
    columns : tuple of three names, optional
        As for `forecast_many`.
    n_jobs : int, optional
        joblib's number of workers.
    progress : bool, optional
        Whether to show a bar. By default, on a terminal.
    **options
        Passed to `auto` or `fit`. An estimator's weights are for the whole series. For a long
        table, `past_exog` is a list of its columns' names.

    Returns
    -------
    Backtest
        `scores` for the model and the naive forecast, the `forecasts` behind them, the scores
        `by_step`, the `path_scores`, and tests of the `exceedances`.

    Raises
    ------
    InputError
        If `train` and `steps` leave nothing to forecast, or as for `fit`.

    References
    ----------
    Christoffersen, P. F. (1998). Evaluating interval forecasts. *International Economic Review* 39,
    841–862.

    Kupiec, P. H. (1995). Techniques for verifying the accuracy of risk measurement models.
    *Journal of Derivatives* 3, 73–84.

    Examples
    --------
    >>> import lpts
    >>> y = lpts.ARMA(ma=[-0.6], alpha=1.6).simulate(600, rng=0)
    >>> errors = backtest(y, (0, 1), origins=100).scores["mae"]
    >>> bool(errors["model"] < errors["naive"])
    True
    """
    job = check_job(order, options, steps, level, quantiles)
    origins = check_count(origins, "origins", 1, _MAX_ROWS // job.steps)
    schedule, table = Schedule(train, origins, check_count(fits, "fits", least=1)), from_foreign(y)
    if columns is not None or (isinstance(table, pd.DataFrame) and table.shape[1] > 2):
        return _of_table(
            y, as_long_table(table, "y"), exog, columns, schedule, job, n_jobs, progress
        )
    data = check_data(y, exog, job.request.log, job.request.has_level)
    data = with_past_regressors(data, job.request.past_exog)
    tasks = [(data, ends, job) for ends in schedule.blocks(data, job.steps)]
    forecasts = pd.concat(gathered(run_tasks(forecast_block, tasks, n_jobs, progress, "fit")))
    forecasts, path_scores = split_path_scores(forecasts)
    rows = scored(forecasts)
    tables = scores(rows, job.level), forecasts, by_step(rows, job.level), _tested(rows, job)
    return Backtest(*tables, path_scores=path_scores)


def _of_table(
    original: Any,
    table: pd.DataFrame,
    exog: Any,
    columns: Sequence[Any] | None,
    schedule: Schedule,
    job: Job,
    n_jobs: int | None,
    progress: bool | None,
) -> Backtest:
    past = past_columns(table.columns, job.request.past_exog)
    names = column_names(rest := table.columns.drop(past), columns)
    if exog is not None:
        exog = as_long_table(exog, "exog")
    elif columns is None and (others := [name for name in rest if name not in names]):
        exog = table.iloc[:0][rest]
        warn(
            f"backtest takes {', '.join(map(repr, others))} as regressors, known in advance. Pass "
            f"them as exog to confirm that, or {option('columns', names)} to leave them out."
        )
    work = partial(forecast_series, schedule, job)
    ids, done, failures = for_each_series(work, split(table, names, exog, past), n_jobs, progress)
    if not done:
        first, cause = next(iter(failures.items()))
        raise InputError(f"No series could be tested. The first, {first!r}: {cause}")
    warn_of(failures, len(done))
    forecasts = pd.concat(done, keys=ids, names=["id", "date"]).reset_index()
    forecasts, path_scores = split_path_scores(forecasts)
    tests = pd.concat([_tested(scored(each), job) for each in done], keys=ids)
    rows = scored(forecasts)
    tables = {
        "scores": scores(rows, job.level).rename_axis("forecaster"),
        "forecasts": forecasts,
        "by_step": by_step(rows, job.level),
        "exceedances": tests,
    }
    if path_scores is not None:
        tables["path_scores"] = path_scores.rename_axis("forecaster")
    sources = {"id": names[0], "date": names[1], "origin": names[1]}
    converted = {name: like(each, original, sources) for name, each in tables.items()}
    return Backtest(**converted, failures=failures)


def _tested(rows: pd.DataFrame, job: Job) -> pd.DataFrame:
    ends = {round((1 - job.level) / 2, 12): "lower", round((1 + job.level) / 2, 12): "upper"}
    return exceedances(rows, ends | {each: str(each) for each in job.quantiles})
