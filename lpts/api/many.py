"""Fitting and forecasting every series of a long table."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from lpts.api.panels.fitted import Workers
from lpts.api.panels.panel import Panel
from lpts.api.panels.results import ManyForecasts
from lpts.api.request import check_request
from lpts.data.frames import emptied, is_dask
from lpts.data.long_table import as_long_table, layout_of
from lpts.errors import InputError, option, warn


def fit_many(
    table: Any,
    order: Any = None,
    *,
    exog: Any = None,
    columns: Sequence[Any] | None = None,
    totals: Any = None,
    pool: bool | None = None,
    holidays: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Panel:
    """Fit each series of a long table, with what they share. One that fails loses no other.

    The pool is one regression over the series, on the logarithmic scale, for the seasons and the
    effects of regressors and holidays. With its coefficients m, a series' own minimize
    Σ_t |ε_t(β)| + Σ_j λ_j (β_j − m_j)². Held-out loss decides which effects are pooled, and λ.

    Parameters
    ----------
    table : DataFrame
        A row for each series and date, in any order, from pandas, polars, Arrow or Dask. Dates left
        out become gaps. With Dask nothing is computed until a result is used.
    order : tuple, "auto" or lpts.auto, optional
        As for `fit`. Without it each series gets `auto`, unless an option such as `method` asks
        for one model. So does `constraints`, unless an option that only `auto` takes is given too.
        To constrain `auto` without one, pass `lpts.auto` itself here.
    exog : DataFrame or list of names, optional
        The regressors: the names of the table's columns, or a long table of further rows of them.
        Rows without ids hold for every series. By default, unless `columns` is given, they are the
        table's further columns that change over time.
    columns : (ids, date, value), optional
        The names of those columns; `ids` may be a list. By default they are "id", "date" and
        "value", or statsforecast's, or else the table's only three columns in that order.
    totals : list of lists of names, optional
        Each list gives a total for each combination of those columns, with an id such as
        "state=Tasmania/purpose=Holiday". The grand total, "total", is always among them.
    pool : bool, optional
        False fits each series alone. An explicit order is never pooled.
    holidays : str, mapping or list, optional
        As for `auto`.
    n_jobs : int, optional
        joblib's number of workers; -1 is one per core.
    progress : bool, optional
        Whether to show a bar. By default, on a terminal.
    **options
        Passed to `auto` or `fit`. `past_exog` is a list of the names of columns of `table`.

    Returns
    -------
    Panel
        It forecasts, simulates, appends and saves.

    Raises
    ------
    InputError
        If the table's columns cannot be told, a series is under two totals of one level, or an
        option would fail on every series.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> table = pd.DataFrame({"id": [*"abc"] * 20, "date": np.arange(60) // 3, "value": 5.0})
    >>> table["value"] += np.random.default_rng(0).normal(size=60)
    >>> panel = fit_many(table.assign(region=[*"nns"] * 20), totals=[["region"]])
    >>> [*panel]
    ['a', 'b', 'c', 'total', 'region=n', 'region=s']
    """
    options |= {"totals": totals, "pool": pool, "holidays": holidays}
    panel, unused = unfitted_panel(table, order, exog, columns, n_jobs, progress, **options)
    if exog is None and unused:
        rows = table.head(10_000, -1) if is_dask(table) else as_long_table(table)
        counts = rows[unused].groupby(panel._layout.ids_of(rows), observed=True).nunique()
        changing = tuple(name for name in unused if counts[name].max() > 1)
        panel = replace(panel, _layout=replace(panel._layout, regressors=changing))
    if is_dask(table):
        return panel
    return replace(panel, _table=emptied(table), _exog=None)._holding(panel._fitted)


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
    totals: Any = None,
    pool: bool | None = None,
    mean: bool = False,
    **options: Any,
) -> ManyForecasts:
    """`fit_many` and then `Panel.forecast`, without keeping the models.

    Parameters
    ----------
    table, order, columns, totals, pool, holidays, n_jobs, progress
        As for `fit_many`.
    steps, level, quantiles, mean
        As for `Panel.forecast`.
    exog : DataFrame, optional
        A long table of future dates and regressors; without ids, it holds for every series. Their
        past is in `table`'s columns of the same names, or else in further rows here.
    **options
        As for `fit_many`. With `totals`, `constraints` are those of `Panel.forecast`.

    Returns
    -------
    ManyForecasts
        `forecasts` as a long table, and `models` and `failures` by id.

    Raises
    ------
    InputError
        As for `fit_many`.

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
    constraints = None if totals is None else options.pop("constraints", None)
    options |= {"totals": totals, "pool": pool, "holidays": holidays}
    panel, unused = unfitted_panel(table, order, exog, columns, n_jobs, progress, **options)
    if unused:
        warn(
            f"forecast_many leaves out {', '.join(map(repr, unused))}. To use them as regressors, "
            f"pass their future rows as exog; if they are none, pass "
            f"{option('columns', panel._layout.names)}."
        )
    return panel.forecast(
        steps, level=level, quantiles=quantiles, mean=mean, constraints=constraints
    )


def unfitted_panel(
    table: Any,
    order: Any,
    exog: Any = None,
    columns: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    totals: Any = None,
    **options: Any,
) -> tuple[Panel, list[Any]]:
    """With the columns that have no use, unless the user named those that have."""
    request, workers = check_request(order, options), Workers(n_jobs, progress)
    available = (table if is_dask(table) else as_long_table(table)).columns
    is_listed = exog is None or isinstance(exog, str | list | tuple)
    exog = exog if is_listed or (is_dask(exog) and is_dask(table)) else as_long_table(exog, "exog")
    layout = layout_of(available, columns, exog, request.past_exog, totals)
    unused = [name for name in available if name not in layout.used and columns is None]
    return Panel(table, None if is_listed else exog, layout, request, workers), unused
