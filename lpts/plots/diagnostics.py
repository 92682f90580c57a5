"""Pictures for judging a fit: its residuals, their tail, and the outer loop's progress."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lpts.distributions.hill import hill_path
from lpts.distributions.noise import Noise
from lpts.distributions.stable import Stable
from lpts.inference.correlogram import rank_correlogram
from lpts.plots import axes as ax
from lpts.utils.arrays import Array, Indices

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NO_TAIL = "Too few distinct residuals"


def residuals(
    figure: Figure, model: str, series: pd.Series, counted: Array, lags: int, noise: Noise
) -> None:
    """All residuals over time, and the correlograms and tails of those that the estimator counted.

    `counted` has NaN at the other rows of `series`.
    """
    figure.set_size_inches(11, 6.5)
    panels = figure.subplot_mosaic([["time"] * 3, ["ranks", "sizes", "tails"]])
    values, axes = series.to_numpy(), panels["time"]
    ax.style(axes, f"Residuals of {model}", ylabel="residual")
    ax.line(axes, ax.times(axes, series.index), values)
    ax.fit_scale(axes, values)

    _stems(panels["ranks"], rank_correlogram(counted, lags), "Rank autocorrelation")
    # Intervals assume noise of a steady size. Volatility clustering shows here.
    sizes = np.abs(counted - noise.centre)
    _stems(panels["sizes"], rank_correlogram(sizes, lags), "Rank autocorrelation of the sizes")
    _tails(panels["tails"], noise)


def correlogram(figure: Figure, series: pd.Series, lags: int) -> None:
    """The series' rank autocorrelations beside the partial ones."""
    left, right = figure.subplots(1, 2, sharey=True)
    table, name = rank_correlogram(series.to_numpy(), lags), series.name
    _stems(left, table, f"Rank autocorrelation of {'the series' if name is None else name}")
    _stems(right, table.filter(like="partial"), "Partial rank autocorrelation")
    if left.collections:
        ax.legend(left)


def hill(figure: Figure, model: str, noise: Noise) -> None:
    """Hill's estimate against the number of extremes, with the chosen one marked."""
    axes, title = figure.subplots(), f"Hill plot of the residuals of {model}"
    ax.style(axes, title, "number of extremes, k", "tail index")
    if (chosen := noise.tail) is None or not np.isfinite(chosen.alpha):
        ax.placeholder(axes, _NO_TAIL)
        return
    path = hill_path(noise.values)
    # The inner half of the sample is not part of the tail.
    rows = _log_spaced(max(len(path[0]) // 2, chosen.k))[2:] - 1
    k, alpha, lower, upper = (each[rows] for each in path)
    axes.plot(k, alpha, color=ax.MODEL, label="estimate")
    axes.fill_between(k, lower, upper, color=ax.MODEL, alpha=0.2, linewidth=0, label="95% interval")
    label = f"chosen: {chosen.alpha:.2f} at k = {chosen.k:,}"
    axes.plot(chosen.k, chosen.alpha, "o", color=ax.MARK, label=label)
    axes.axhline(2, color=ax.FAINT, linestyle="--", label="infinite variance below")
    axes.set(xscale="log", ylim=(0, max(3, 2 * chosen.alpha)), xmargin=0)
    ax.legend(axes)


def history(figure: Figure, model: str, steps: pd.DataFrame, status: str) -> None:
    """The objective and the step's length at each row of `Diagnostics.history`."""
    from matplotlib.ticker import MaxNLocator

    left, right = figure.subplots(1, 2, sharex=True)
    figure.suptitle(ax.literal(f"The outer loop of {model}: {status}"))
    ax.style(left, "Objective", "outer step")
    ax.style(right, "Largest change in a standardized coefficient", "outer step")
    left.plot(steps["objective"], "o-", color=ax.MODEL, markersize=4)
    left.ticklabel_format(axis="y", useOffset=False)
    left.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    moves = steps["move"].where(steps["move"] > 0)
    if moves.isna().all():
        right.set_visible(False)
        return
    right.plot(moves, "o-", color=ax.MODEL, markersize=4, label="tried")
    rejected = moves[~steps["accepted"].astype(bool)].dropna()
    if len(rejected):
        right.plot(rejected, "x", color=ax.MARK, markersize=8, label="not taken")
    if np.isfinite(steps["radius"]).any():
        right.plot(steps["radius"], "_--", color=ax.FAINT, label="allowed")
    right.set_yscale("log")
    ax.legend(right)


def _stems(axes: Axes, table: pd.DataFrame, title: str) -> None:
    """The table's first column, on the band between its next two."""
    ax.style(axes, title, "lag")
    lags, (values, *ends) = table.index.to_numpy(), table.to_numpy().T[:3]
    if np.isnan(values).all():
        ax.placeholder(axes, "Too few distinct values")
        return
    edges, (lower, upper) = np.add.outer(lags, [-0.5, 0.5]).ravel(), np.repeat(ends, 2, axis=1)
    label = "95% band for independent values"
    axes.fill_between(edges, lower, upper, color=ax.FAINT, alpha=0.3, linewidth=0, label=label)
    axes.vlines(lags, 0, values, ax.MODEL, linewidth=min(60 / len(lags), 3))
    axes.axhline(0, color=ax.DATA, linewidth=0.6)
    axes.locator_params(axis="x", integer=True, nbins=5)


def _tails(axes: Axes, noise: Noise) -> None:
    """On these axes a power tail is a straight line of slope −α."""
    ax.style(axes, "Share of residuals beyond a size", "distance from the median")
    if noise.tail is None:
        ax.placeholder(axes, _NO_TAIL)
        return
    values = noise.values - np.median(noise.values)
    for sign, color, label in ((1, ax.MODEL, "above"), (-1, ax.MARK, "below")):
        sizes = np.sort(sign * values[sign * values > 0])[::-1]
        ranks = _log_spaced(int(0.8 * len(sizes)))
        shares = ranks / len(values)
        axes.plot(sizes[ranks - 1], shares, ".", color=color, markersize=3, label=label)
    law = Stable(noise.alpha, scale=noise.stable_scale)
    shares = np.geomspace(1 / (len(values) + 2), 0.4, 20)
    axes.plot(-law.ppf(shares), shares, color=ax.FAINT, label=f"stable, α = {law.alpha:.2f}")
    axes.set(xscale="log", yscale="log")
    axes.tick_params(which="minor", labelbottom=False, labelleft=False)
    axes.legend(loc="lower left", frameon=False, fontsize="small")


def _log_spaced(most: int) -> Indices:
    """Some of the counts 1, …, `most`: about one per pixel of a logarithmic axis."""
    return np.unique(np.geomspace(1, max(most, 1), 600).round().astype(np.intp))[:most]
