"""A series over time: with rows marked, with its gaps filled in, simulated, or in its parts."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lpts.plots import axes as ax
from lpts.utils.arrays import Array, Indices, Mask

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# More would only cover each other, and swell an SVG or a PDF.
_MOST_MARKS = 5_000
# As many as fit side by side with their dates legible.
_CLOSE_UPS = 3


def marked(figure: Figure, title: str, series: pd.Series, rows: Indices) -> None:
    axes = ax.style(figure.subplots(), title, ylabel=series.name)
    x, values = ax.times(axes, series.index), series.to_numpy()
    ax.line(axes, x, values, ax.FAINT)
    _mark(axes, x, values, rows, size=6)
    ax.fit_scale(axes, values)


def scale(figure: Figure, title: str, residuals: pd.Series, bounds: list[Array]) -> None:
    """The residuals inside the band that should hold 95% of them."""
    axes = ax.style(figure.subplots(), title, ylabel="residual")
    x = ax.times(axes, residuals.index)
    ax.line(axes, x, residuals.to_numpy(), ax.FAINT, "residual")
    for bound, label in zip(bounds, ("95% band", None), strict=True):
        ax.line(axes, x, bound, ax.MODEL, label)
    ax.fit_scale(axes, residuals, *bounds)
    ax.legend(axes)


def filled(figure: Figure, series: pd.Series, values: pd.Series) -> None:
    """The whole series, and a closer look at its longest gaps."""
    gaps = series.isna().to_numpy()
    close_ups = _close_ups(gaps)
    grid = figure.add_gridspec(2 if close_ups else 1, len(close_ups) or 1)
    figure.set_size_inches(11, 6.5 if close_ups else 4.5)
    title = f"{gaps.sum():,} of {len(gaps):,} values filled in"
    whole = ax.style(figure.add_subplot(grid[0, :]), title, ylabel=series.name)
    _filled_part(whole, series, values)
    ax.legend(whole)
    for column, (rows, length) in enumerate(close_ups):
        axes = ax.style(figure.add_subplot(grid[1, column]), f"A gap of {length:,}")
        axes.tick_params(labelsize="small")
        _filled_part(axes, series.iloc[rows], values.iloc[rows])


def continued(figure: Figure, title: str, past: pd.Series, values: pd.Series) -> None:
    axes = ax.style(figure.subplots(), title, ylabel=past.name)
    x = ax.lead_in(axes, past, values.index)
    ax.line(axes, x, np.append(past.iloc[-1], values), ax.MODEL, "simulated")
    ax.fit_scale(axes, past, values)
    ax.legend(axes)


def simulated(figure: Figure, title: str, values: Array) -> None:
    axes = ax.style(figure.subplots(), title, "step", "value")
    ax.line(axes, ax.times(axes, pd.RangeIndex(1, len(values) + 1)), values, ax.MODEL)
    ax.fit_scale(axes, values)


def stacked(figure: Figure, title: str, table: pd.DataFrame) -> None:
    """Each column in its own row of axes, over the same dates."""
    rows = figure.subplots(table.shape[1], sharex=True, squeeze=False)[:, 0]
    figure.set_size_inches(9, 1 + 1.2 * len(rows))
    for axes, (name, column) in zip(rows, table.items(), strict=True):
        ax.style(axes, title if axes is rows[0] else "", ylabel=name)
        ax.line(axes, ax.times(axes, table.index), column.to_numpy(float))
    figure.align_ylabels()


def _close_ups(gaps: Mask) -> list[tuple[slice, int]]:
    """The rows around the longest gaps, with each gap's length. None repeats another's gap."""
    starts, stops = np.flatnonzero(np.diff(gaps, prepend=False, append=False)).reshape(-1, 2).T
    chosen: list[tuple[slice, int]] = []
    while len(starts) and len(chosen) < _CLOSE_UPS:
        longest = np.argmax(stops - starts)
        length = int(stops[longest] - starts[longest])
        margin = max(10, length)
        rows = slice(max(starts[longest] - margin, 0), stops[longest] + margin)
        chosen.append((rows, length))
        elsewhere = (stops <= rows.start) | (starts >= rows.stop)
        starts, stops = starts[elsewhere], stops[elsewhere]
    return sorted(chosen, key=lambda each: each[0].start)


def _filled_part(axes: Axes, series: pd.Series, values: pd.Series) -> None:
    x, complete = ax.times(axes, series.index), values.to_numpy()
    ax.line(axes, x, series.to_numpy(), label="observed")
    _mark(axes, x, complete, np.flatnonzero(series.isna()), size=3, label="filled in")
    ax.fit_scale(axes, complete)


def _mark(axes: Axes, x: np.ndarray, y: Array, rows: Indices, size: int, label: str = "") -> None:
    rows = rows[:: 1 + len(rows) // _MOST_MARKS]
    axes.plot(x[rows], y[rows], "o", color=ax.MARK, markersize=size, label=label)
