"""Forecasting every series of a long table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lpts.arguments import MAX_HORIZON, MAX_LENGTH, check_count, check_level
from lpts.arrays import Array
from lpts.errors import InputError, LptsError, warn
from lpts.workflow.calendar import as_dates, future_index, regular_calendar
from lpts.workflow.fitting import check_options, fit
from lpts.workflow.futures import forecast_columns
from lpts.workflow.parallel import run_tasks

_USUAL_COLUMNS = [("id", "date", "value"), ("unique_id", "ds", "y"), ("series", "date", "value")]
_FORECAST_COLUMNS = ["forecast", "lower", "upper", "dispersion"]

Outcome = tuple[str, pd.Index, Array]


@dataclass(frozen=True)
class ManyForecasts:
    """What `forecast_many` returns.

    Attributes:
        forecasts: A long table: id, date, step, forecast, lower, upper, dispersion. The date is
            missing for a series whose own dates are irregular.
        models: By id, the `model` that was fitted and any `notes` on it.
        failures: By id, why a series has no forecast.
    """

    forecasts: pd.DataFrame
    models: pd.DataFrame
    failures: dict[Any, str]

    def __repr__(self) -> str:
        return f"{self.forecasts!r}\n{len(self.models):,} series, {len(self.failures):,} failed"


def forecast_many(
    table: pd.DataFrame,
    order: Any,
    steps: int,
    *,
    level: float = 0.95,
    columns: Sequence[Any] | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> ManyForecasts:
    """Fit and forecast each series of a long table. One that fails loses none of the others.

    The work goes through joblib, so inside `joblib.parallel_config(backend="dask")` it runs on a
    Dask cluster, with the same results.

    Args:
        table: A row for each series and date, in any order. Dates left out become gaps.
        order: As for `fit`; with "auto" each series gets its own.
        steps: How many values to forecast.
        level: The intervals' level.
        columns: The names of the id, date and value columns. By default they are those three
            words, or statsforecast's, or else the table's only three columns in that order.
        n_jobs: joblib's number of workers; -1 is one per core.
        progress: Whether to show a bar. By default, on a terminal.
        **options: Passed to `fit`.

    Example:
        >>> import lpts
        >>> values = lpts.ARMA(ar=[0.6], alpha=1.5).simulate(200, rng=0)
        >>> dates = np.arange(200) // 2
        >>> table = pd.DataFrame({"id": ["a", "b"] * 100, "date": dates, "value": values})
        >>> forecast_many(table, (1, 0), steps=2).forecasts[["id", "date"]].values.tolist()
        [['a', 100], ['a', 101], ['b', 100], ['b', 101]]
    """
    steps, level = check_count(steps, "steps", 1, MAX_HORIZON), check_level(level)
    check_options(order, options)
    if options.get("exog") is not None:
        raise InputError("forecast_many takes no regressors. Call fit for each series instead.")
    ids, dates, values = _columns(table, columns)
    groups = ids.to_frame("id").groupby("id", sort=False, observed=True).indices
    check_count(len(groups) * steps, "The number of series times steps", 1, MAX_LENGTH)
    names = ids.drop_duplicates().tolist()
    tasks = [
        (dates[groups[name]], values[groups[name]], order, steps, level, options) for name in names
    ]
    outcomes = run_tasks(_forecast_one, tasks, n_jobs, progress, "series")

    done, models, failures = {}, {}, {}
    for name, (outcome, notes) in zip(names, outcomes, strict=True):
        if isinstance(outcome, str):
            failures[name] = outcome
        else:
            done[name], models[name] = outcome, (outcome[0], " ".join(notes))
    if failures:
        first, reason = next(iter(failures.items()))
        warn(f"{len(failures):,} of {len(names):,} series failed, first {first!r}: {reason}")
    index = pd.Index(list(models), name="id", tupleize_cols=False)
    summary = pd.DataFrame(list(models.values()), index=index, columns=["model", "notes"])
    return ManyForecasts(_long_table(done, index, dates, steps), summary, failures)


def _columns(table: Any, names: Sequence[Any] | None) -> tuple[pd.Series, pd.Index, Any]:
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise InputError("table must be a DataFrame with rows of id, date and value.")
    if names is None:
        usual = (each for each in _USUAL_COLUMNS if set(each) <= set(table.columns))
        names = next(usual, tuple(table.columns))
    if (
        not isinstance(names, tuple | list)
        or [list(table.columns).count(n) for n in names] != [1] * 3
    ):
        raise InputError(
            f"Name the id, date and value columns with columns=(...), from {list(table.columns)}."
        )
    ids, dates, values = (table[name] for name in names)
    if ids.isna().any():
        raise InputError(
            f"The id is missing at row {ids.isna().argmax()}. Fill it or drop the row."
        )
    return ids, _as_times(pd.Index(dates)), values.array


def _as_times(labels: pd.Index) -> pd.Index:
    if labels.inferred_type != "string":
        return labels if (dates := as_dates(labels)) is None else dates
    try:
        return pd.DatetimeIndex(pd.to_datetime(labels, format="ISO8601"))
    except ValueError:
        raise InputError(
            "The dates are text, not year first. Parse them with pd.to_datetime."
        ) from None


def _forecast_one(
    dates: pd.Index, values: Any, order: Any, steps: int, level: float, options: dict[str, Any]
) -> Outcome | str:
    try:
        series = _on_calendar(pd.Series(values, index=dates).sort_index())
        fitted = fit(series, order, **options)
        columns = forecast_columns(fitted._data, fitted._estimate, np.zeros((steps, 0)), level)
        forecasts = np.column_stack([columns[name] for name in _FORECAST_COLUMNS])
        return str(fitted._estimate.spec), future_index(series.index, steps), forecasts
    except Exception as error:  # Whatever went wrong here must not cost the other series.
        return str(error) if isinstance(error, LptsError) else f"{type(error).__name__}: {error}"


def _on_calendar(series: pd.Series) -> pd.Series:
    index = series.index
    if index.hasnans or index.has_duplicates:
        raise InputError("A date is missing or repeated. Keep one dated row for each time.")
    calendar = regular_calendar(index) if isinstance(index, pd.DatetimeIndex) else None
    return series if calendar is None or len(calendar) == len(index) else series.reindex(calendar)


def _long_table(
    done: dict[Any, Outcome], ids: pd.Index, dates: pd.Index, steps: int
) -> pd.DataFrame:
    undated = dates[:0].append(pd.Index([pd.NaT if dates.dtype.kind == "M" else None] * steps))
    futures = [undated if index.name == "step" else index for _, index, _ in done.values()]
    values = np.concatenate([np.zeros((0, 4)), *(forecasts for _, _, forecasts in done.values())])
    labels = {
        "id": ids.repeat(steps),
        "date": dates[:0].append(futures),
        "step": np.tile(np.arange(1, steps + 1), len(ids)),
    }
    return pd.DataFrame(labels | dict(zip(_FORECAST_COLUMNS, values.T, strict=True)))
