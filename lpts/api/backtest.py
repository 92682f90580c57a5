"""Forecasting the past from a rolling origin, beside a naive forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from lpts.api.request import Job, check_request, job_of
from lpts.api.rolling import Schedule, forecast_block, scored
from lpts.data.dataset import check_data, with_past_regressors
from lpts.data.frames import from_foreign, like
from lpts.data.long_table import Layout, LongTable, as_long_table, layout_of, long_table
from lpts.errors import option, warn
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
    by_series : DataFrame or None
        For a long table, each series' scores, with the mean of forecast − actual, `bias`, and
        `mase`: its `mae` over its mean absolute change before the first origin.
    by_level : DataFrame or None
        Their means over the series, and over each level of totals.
    """

    scores: Any
    forecasts: Any
    by_step: Any = None
    exceedances: Any = None
    failures: dict[Any, str] = field(default_factory=dict)
    path_scores: Any = None
    by_series: Any = None
    by_level: Any = None

    def __repr__(self) -> str:
        return repr(self.scores)

    def _repr_html_(self) -> str:
        tables = {
            "Scores": self.scores,
            "Whole paths": self.path_scores,
            "By level": self.by_level,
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
    totals: Any = None,
    pool: bool | None = None,
    **options: Any,
) -> Backtest:
    """Forecast from many origins, each time from the values up to that origin alone.

    The naive forecast is the last value, or the last one of the same season, with an interval from
    its own past errors. The pinball loss of a τ-quantile q is max(τ (y − q), (τ − 1) (y − q)).

    An MA part with a root near 1 remembers the whole series, and its predictor takes a search.
    From 256 values on, neighbouring origins share one, which leaves out at most the oldest 1/16.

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
    totals, pool
        As for `fit_many`. The pool is fitted once, to the dates up to the earliest origin. With
        totals all the series have the same origins, and each origin's forecasts are reconciled.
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
    job = job_of(check_request(order, options | {"pool": pool}), steps, level, quantiles)
    origins = check_count(origins, "origins", 1, _MAX_ROWS // job.steps)
    schedule, table = Schedule(train, origins, check_count(fits, "fits", least=1)), from_foreign(y)
    if columns or totals is not None or (isinstance(table, pd.DataFrame) and table.shape[1] > 2):
        table = as_long_table(table, "y")
        exog = exog if exog is None or isinstance(exog, str | list) else as_long_table(exog, "exog")
        layout = _layout(table, columns, exog, job, totals)
        rows = long_table(table, layout).with_exog(exog if isinstance(exog, pd.DataFrame) else None)
        return _of_table(y, rows, schedule, job, n_jobs, progress)
    data = check_data(y, exog, job.request.log, job.request.has_level)
    data = with_past_regressors(data, job.request.past_exog)
    tasks = [(data, ends, job) for ends in schedule.blocks(data, job.steps)]
    forecasts = pd.concat(gathered(run_tasks(forecast_block, tasks, n_jobs, progress, "fit")))
    forecasts, path_scores = split_path_scores(forecasts)
    rows = scored(forecasts)
    tables = scores(rows, job.level), forecasts, by_step(rows, job.level), _tested(rows, job)
    return Backtest(*tables, path_scores=path_scores)


def _layout(table: pd.DataFrame, columns: Any, exog: Any, job: Job, totals: Any) -> Layout:
    layout = layout_of(table.columns, columns, exog, job.request.past_exog, totals)
    others = [name for name in table.columns if name not in layout.used]
    if exog is not None or columns is not None or not others:
        return layout
    warn(
        f"backtest takes {', '.join(map(repr, others))} as regressors, known in advance. Pass "
        f"them as exog to confirm that, or {option('columns', layout.names)} to leave them out."
    )
    return replace(layout, regressors=tuple(others))


def _of_table(
    original: Any,
    table: LongTable,
    schedule: Schedule,
    job: Job,
    n_jobs: int | None,
    progress: bool | None,
) -> Backtest:
    # A backtest of one model need not wait for these to load.
    from lpts.api.panels import backtest as panels
    from lpts.api.panels.fitted import Workers
    from lpts.api.panels.groups import warn_of
    from lpts.api.panels.source import Source

    source, layout = Source(table), table.layout
    forecasts, scales, failures = panels.forecast_table(
        source, schedule, job, Workers(n_jobs, progress)
    )
    warn_of(failures, len(scales))
    forecasts, path_scores = split_path_scores(forecasts)
    rows = scored(forecasts)
    tests = [_tested(each, job) for _, each in rows.groupby("id", sort=False, observed=True)]
    by_series = panels.by_series(rows, scales, job.level)
    tables = {
        "scores": scores(rows, job.level).rename_axis("forecaster"),
        "forecasts": forecasts,
        "by_step": by_step(rows, job.level),
        "exceedances": pd.concat(tests, keys=scales.index),
        "by_series": by_series,
        "by_level": panels.by_level(by_series, source),
    }
    if path_scores is not None:
        tables["path_scores"] = path_scores.rename_axis("forecaster")
    sources = layout.sources | {"origin": layout.date}
    converted = {name: like(each, original, sources) for name, each in tables.items()}
    return Backtest(**converted, failures=failures)


def _tested(rows: pd.DataFrame, job: Job) -> pd.DataFrame:
    ends = {round((1 - job.level) / 2, 12): "lower", round((1 + job.level) / 2, 12): "upper"}
    return exceedances(rows, ends | {each: str(each) for each in job.quantiles})
