"""What the pictures share: time axes, long lines, and scales that one spike cannot flatten."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lpts.data.labels import as_dates
from lpts.utils.arrays import Array, Indices

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DATA, MODEL, MARK, FAINT = "#3b4350", "#1f6fb4", "#d9480f", "#9aa1ab"

# About two for each column of pixels.
_BUCKETS = 2_000
# A scale is compressed if the middle 90% of the values would get less of it, and so look flat.
_LEAST_SHARE = 0.15


def literal(name: Any) -> str:
    """A name as text that matplotlib will not take for a formula."""
    return "value" if name is None else str(name).replace("$", r"\$")


def style(axes: Axes, title: str, xlabel: str = "", ylabel: Any = "") -> Axes:
    axes.set_title(literal(title), loc="left", fontsize="medium")
    axes.set(xlabel=xlabel, ylabel=literal(ylabel), axisbelow=True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", alpha=0.25)
    return axes


def legend(axes: Axes) -> None:
    """Below the picture, where it hides nothing."""
    handles, labels = axes.get_legend_handles_labels()
    columns = 5 if sum(map(len, labels)) < 70 else 3
    axes.figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)


def placeholder(axes: Axes, text: str) -> None:
    """Write a message on axes that have nothing to show."""
    axes.text(0.5, 0.5, text, ha="center", va="center", color=FAINT, transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])


def times(axes: Axes, index: pd.Index) -> np.ndarray:
    """Where rows go on the x axis: at their dates or numbers, or else at their positions."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    axes.set_xmargin(0.01)
    if isinstance(index, pd.PeriodIndex):
        with suppress(ValueError):
            index = index.to_timestamp()
    dates = as_dates(index)
    if dates is not None and not dates.hasnans:
        locator = AutoDateLocator(minticks=3, maxticks=9)  # type: ignore[no-untyped-call]
        formatter = ConciseDateFormatter(locator)  # type: ignore[no-untyped-call]
        axes.xaxis.set(major_locator=locator, major_formatter=formatter)
        return dates.tz_localize(None).to_numpy()
    if index.dtype.kind in "iuf" and index.is_monotonic_increasing:
        return index.to_numpy(float)
    return np.arange(len(index))


def line(axes: Axes, x: np.ndarray, y: Array, color: str = DATA, label: str | None = None) -> None:
    """A series of any length, broken at its gaps."""
    if len(y) > 2 * _BUCKETS:
        kept = _extremes(y)
        x, y = x[kept], y[kept]
    axes.plot(x, y, color=color, linewidth=1.1 if len(y) < 500 else 0.6, label=label)
    # A line does not show a value that has a gap on both sides.
    gaps = np.pad(np.isnan(y), 1, constant_values=True)
    alone = gaps[:-2] & ~gaps[1:-1] & gaps[2:]
    axes.plot(x[alone], y[alone], ".", color=color, markersize=3)


def lead_in(axes: Axes, past: pd.Series, future: pd.Index) -> np.ndarray:
    """Draw the past, and return where its last row and the future ones go on the x axis."""
    index = past.index
    if future.name == "step":  # The dates are irregular.
        axes.set_xlabel("step")
        index, future = pd.RangeIndex(1 - len(past), 1), pd.RangeIndex(1, len(future) + 1)
    x = times(axes, index.append(future))
    line(axes, x[: len(past)], past.to_numpy(), label="observed")
    return x[len(past) - 1 :]


def fit_scale(axes: Axes, *parts: Any) -> None:
    """Make the y axis logarithmic, or linear only near the median, if spikes would flatten it."""
    values = np.concatenate([np.ravel(part) for part in parts])
    values = values[np.isfinite(values)]
    if not len(values):
        return
    least, low, middle, high, most = np.quantile(values, [0, 0.05, 0.5, 0.95, 1])
    if not 0 < high - low < _LEAST_SHARE * (most - least):
        return
    if least > 0 and high > 3 * low:
        axes.set_yscale("log")
        axes.set_ylabel(f"{axes.get_ylabel()} (log scale)".lstrip())
    else:
        _compress(axes, least, most, middle, (high - low) / 2)
        axes.set_ylabel(f"{axes.get_ylabel()} (asinh scale)".lstrip())


def _compress(axes: Axes, least: float, most: float, centre: float, width: float) -> None:
    def forward(y: Any) -> Any:
        return np.arcsinh((y - centre) / width)

    def inverse(height: Any) -> Any:
        return centre + width * np.sinh(np.clip(height, -700, 700))

    bottom, top = forward(least), forward(most)
    spacing = (top - bottom) / 7
    heights = spacing * np.arange(np.ceil(bottom / spacing), top / spacing)
    # Evenly spaced ticks, each moved to a round number that is much nearer than the next tick.
    room = 0.8 * (inverse(np.abs(heights)) - inverse(np.abs(heights) - spacing))
    decades = 10 ** np.floor(np.log10(room))
    units = decades * np.select([room >= 5 * decades, room >= 2 * decades], [5, 2], 1)
    ticks = np.round(inverse(heights) / units) * units + 0.0
    axes.set_yscale("function", functions=(forward, inverse))
    axes.set_yticks(ticks, [f"{tick:.12g}".replace("-", "−") for tick in ticks])
    axes.set_ylim(inverse(bottom - spacing / 3), inverse(top + spacing / 3))


def _extremes(y: Array) -> Indices:
    """The lowest and highest value of each short stretch: the same picture, every spike kept."""
    size = -(-len(y) // _BUCKETS)
    buckets = np.pad(y, (0, -len(y) % size), constant_values=np.nan).reshape(-1, size)
    gaps = np.isnan(buckets)
    lowest = np.where(gaps, np.inf, buckets).argmin(axis=1)
    highest = np.where(gaps, -np.inf, buckets).argmax(axis=1)
    return np.unique(np.stack([lowest, highest]) + size * np.arange(len(buckets)))
