"""Forecasting every series of a long table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from lpts.api.panel import forecast_panel, warn_of
from lpts.api.request import check_job
from lpts.data.frames import is_dask, like
from lpts.data.long_table import as_long_table, column_names, past_columns, regressor_columns, split
from lpts.errors import InputError, option, warn
from lpts.results.pages import panel_page


@dataclass(frozen=True)
class ManyForecasts:
    """What `forecast_many` returns. Its tables are of the kind that was passed.

    Attributes
    ----------
    forecasts : DataFrame
        A long table: id, date, step, forecast, lower, upper, dispersion and any quantiles. The date
        is missing for a series whose own dates are irregular.
    models : DataFrame
        By id, the `model` that was fitted and any `notes` on it.
    failures : dict
        By id, why a series has no forecast.
    """

    forecasts: Any
    models: Any
    failures: Mapping[Any, str]

    def __repr__(self) -> str:
        if is_dask(self.forecasts):
            return repr(self.forecasts)
        return f"{self.forecasts!r}\n{len(self.models):,} series, {len(self.failures):,} failed"

    def _repr_html_(self) -> str:
        return panel_page(self.forecasts, self.models, self.failures)


def forecast_many(
    table: Any,
    order: Any = None,
    steps: int | None = None,
    *,
    level: float = 0.95,
    quantiles: Any = None,
    exog: Any = None,
    columns: Sequence[Any] | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    holidays: Any = None,
    **options: Any,
) -> ManyForecasts:
    """Fit and forecast each series of a long table. One that fails loses none of the others.

    Parameters
    ----------
    table : DataFrame
        A row for each series and date, in any order, from pandas, polars, Arrow or Dask. Dates left
        out become gaps. With Dask nothing is computed until a result is used.
    order : tuple, "auto" or lpts.auto, optional
        As for `fit`. Without it each series gets `auto`, unless an option such as `method` asks
        for one model. So does `constraints`, unless an option that only `auto` takes is given too.
        To constrain `auto` without one, pass `lpts.auto` itself here.
    steps : int
        How many values to forecast.
    level : float, default 0.95
        The intervals' level.
    quantiles : sequence of float, optional
        Adds a column for each.
    exog : DataFrame, optional
        A long table of ids, future dates and regressors. Their past is in `table`'s columns of the
        same names, or else in further rows here.
    columns : tuple of three names, optional
        The names of the id, date and value columns. By default they are those three words, or
        statsforecast's, or else the table's only three columns in that order.
    n_jobs : int, optional
        joblib's number of workers; -1 is one per core.
    progress : bool, optional
        Whether to show a bar. By default, on a terminal.
    holidays : str, mapping or list, optional
        As for `auto`.
    **options
        Passed to `auto` or `fit`. `past_exog` is a list of the names of columns of `table`.

    Returns
    -------
    ManyForecasts
        `forecasts` as a long table, and `models` and `failures` by id.

    Raises
    ------
    InputError
        If the table's columns cannot be told, or an option would fail on every series.

    Examples
    --------
    >>> import lpts, numpy as np, pandas as pd
    >>> values = lpts.ARMA(ar=[0.6], alpha=1.5).simulate(200, rng=0)
    >>> dates = np.arange(200) // 2
    >>> table = pd.DataFrame({"id": ["a", "b"] * 100, "date": dates, "value": values})
    >>> forecast_many(table, (1, 0), steps=2).forecasts[["id", "date"]].values.tolist()
    [['a', 100], ['a', 101], ['b', 100], ['b', 101]]
    """
    if steps is None:
        raise InputError("Say how many values to forecast, as in steps=12.")
    job = check_job(order, options | {"holidays": holidays}, steps, level, quantiles)
    rows = table if is_dask(table) else as_long_table(table)
    past = past_columns(rows.columns, job.request.past_exog)
    names, regressors = column_names(rows.columns.drop(past), columns), []
    if exog is not None:
        exog = exog if is_dask(exog) and is_dask(table) else as_long_table(exog, "exog")
        regressors = regressor_columns(exog, names)
    unused = [name for name in rows.columns if name not in (*names, *regressors, *past)]
    if unused and columns is None:
        warn(
            f"forecast_many leaves out {', '.join(map(repr, unused))}. To use them as regressors, "
            f"pass their future rows as exog; if they are none, pass {option('columns', names)}."
        )
    if is_dask(table):
        from lpts.api.partitions import forecast_partitions

        return ManyForecasts(*forecast_partitions(table.drop(columns=unused), names, exog, job))
    panel = split(rows, names, exog, past)
    forecasts, models, failures = forecast_panel(panel, job, n_jobs, progress)
    warn_of(failures, len(models))
    sources = {"id": names[0], "date": names[1]}
    return ManyForecasts(like(forecasts, table, sources), like(models, table, sources), failures)
