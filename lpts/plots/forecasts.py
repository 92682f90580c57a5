"""Forecasts with their intervals: one series', many series', and a backtest's."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lpts.plots import axes as ax

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Three columns of four: with more, the dates under a panel cannot be read.
MOST_PANELS = 12
# Far ahead, a fit to the logarithm can pass what matplotlib's arithmetic holds.
_LARGEST = 1e100
_COLUMNS = ["forecast", "lower", "upper"]


def fan(figure: Figure, title: str, past: pd.Series, tables: dict[float, pd.DataFrame]) -> None:
    """`tables` holds a forecast for each level, the widest first."""
    axes = ax.style(figure.subplots(), title, ylabel=past.name)
    _fan(axes, past, tables)
    ax.legend(axes)


def paths(
    figure: Figure, title: str, past: pd.Series, forecast: pd.Series, members: pd.DataFrame
) -> None:
    """A forecast, and the paths that it combines."""
    axes = ax.style(figure.subplots(), title, ylabel=past.name)
    x = ax.lead_in(axes, past, forecast.index)[1:]
    axes.plot(x, forecast.to_numpy(), color=ax.MODEL, linewidth=2.2, label="forecast")
    for number, (label, path) in enumerate(members.items(), start=1):
        axes.plot(x, path.to_numpy(), "--", color=f"C{number}", linewidth=1.1, label=label)
    ax.fit_scale(axes, past.to_numpy(), members)
    ax.legend(axes)


def effects(figure: Figure, title: str, pairs: dict[str, tuple[Any, Any]]) -> None:
    """By regressor, its values and its part of the series. A delay shows as scatter."""
    columns = min(len(pairs), 3)
    rows = -(-len(pairs) // columns)
    figure.set_size_inches(max(6, 3.6 * columns), 0.6 + 3 * rows)
    figure.suptitle(title, x=0.01, ha="left")
    for number, (name, (values, parts)) in enumerate(pairs.items(), start=1):
        axes = ax.style(figure.add_subplot(rows, columns, number), "", ax.literal(name))
        axes.axhline(0, color=ax.FAINT, linewidth=0.8)
        alpha = min(1.0, 10 / np.sqrt(len(values)))
        axes.plot(values, parts, ".", color=ax.MODEL, markersize=4, alpha=alpha, label=name)


def past_rows(steps: int, period: int = 0) -> int:
    """Enough to keep the forecast to a fifth of the picture, and to show a season repeat."""
    return max(60, 4 * steps, 3 * period)


def many(
    figure: Figure,
    past: dict[Any, pd.Series],
    forecasts: pd.DataFrame,
    labels: pd.Series,
    level: float,
) -> None:
    """A fan for each of the first series of a long table. `labels` names each one's model."""
    models = labels.iloc[:MOST_PANELS]
    columns = min(len(models), 2 if len(models) <= 4 else 3)
    rows = -(-len(models) // columns)
    figure.set_size_inches(12, 1 + 2.3 * rows)
    for number, (name, model) in enumerate(models.items(), start=1):
        table = forecasts[forecasts["id"] == name]
        table = table.set_index("step" if table["date"].isna().any() else "date")[_COLUMNS]
        axes = ax.style(figure.add_subplot(rows, columns, number), f"{name}, {model}")
        axes.tick_params(labelsize="small")
        _fan(axes, past[name].iloc[-past_rows(len(table)) :], {level: table})
    ax.legend(axes)
    if len(models) < len(labels):
        figure.suptitle(f"The first {len(models)} of {len(labels):,} series")


def backtest(figure: Figure, forecasts: pd.DataFrame, name: Any, level: float) -> None:
    """The furthest step from each origin, and how the error adds up beside the naive one."""
    step = forecasts["step"].max()
    table = forecasts[forecasts["step"] == step]
    actual, lower, upper = (table[each].to_numpy() for each in ("actual", "lower", "upper"))
    figure.set_size_inches(9, 6.5)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    x = ax.times(top, table.index)
    missed = (actual < lower) | (actual > upper)
    title = (
        f"{step}-step forecasts: {missed.sum():,} of {table['actual'].count():,} values "
        f"fell outside the {_percent(level)} interval"
    )
    ax.style(top, title, ylabel=name)
    top.fill_between(x, lower, upper, color=ax.MODEL, alpha=0.2, linewidth=0, label="interval")
    ax.line(top, x, table["forecast"].to_numpy(), ax.MODEL, "forecast")
    top.plot(x[~missed], actual[~missed], ".", color=ax.DATA, markersize=3, label="actual")
    top.plot(x[missed], actual[missed], ".", color=ax.MARK, markersize=6, label="outside")
    ax.fit_scale(top, actual, lower, upper)
    ax.legend(top)

    ax.style(bottom, "Absolute error so far")
    errors = table[["forecast", "naive"]].sub(actual, axis=0).abs()
    totals = errors.where(errors.notna().all(axis=1), 0.0).cumsum()
    bottom.plot(x, totals["forecast"].to_numpy(), color=ax.MODEL, label="model")
    bottom.plot(x, totals["naive"].to_numpy(), "--", color=ax.FAINT, label="naive")
    bottom.legend(loc="upper left", frameon=False)


def _fan(axes: Axes, series: pd.Series, tables: dict[float, pd.DataFrame]) -> None:
    tables = {level: table.where(table.abs() < _LARGEST) for level, table in tables.items()}
    widest, values = next(iter(tables.values())), series.to_numpy()
    # The fan opens from the last value, so that even a single step has a width.
    x = ax.lead_in(axes, series, widest.index)
    start = widest["forecast"].iloc[0] if np.isnan(values[-1]) else values[-1]
    path = np.append(start, widest["forecast"])
    axes.plot(x, path, color=ax.MODEL, linewidth=1.6, label="forecast")
    for shade, (level, table) in enumerate(tables.items()):
        lower, upper = (np.append(start, table[end]) for end in ("lower", "upper"))
        alpha, label = 0.15 + 0.08 * shade, _percent(level)
        axes.fill_between(x, lower, upper, color=ax.MODEL, alpha=alpha, linewidth=0, label=label)
    ax.fit_scale(axes, values, widest[_COLUMNS])


def _percent(level: float) -> str:
    return f"{100 * level:g}%"
