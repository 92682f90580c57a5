"""Estimates of missing values from the observed ones on both sides (Nassiuma, 1992, chapter 3)."""

from collections.abc import Iterator

import numpy as np

from lpts.errors import warn
from lpts.prediction.dynamics import Dynamics
from lpts.prediction.forecasting import final_run, predict
from lpts.prediction.interpolators import Interpolator, Rule, warn_if_material
from lpts.prediction.window import (
    MAX_RUN,
    UndeterminedError,
    Window,
    margin,
    max_length,
    provisional_level,
    window_around,
)
from lpts.utils.arrays import Array, Indices, Mask

# The gaps share about five seconds of search, with a least and a most for each. So past a few
# thousand gaps, filling takes longer instead of getting worse.
_WORK, _WORK_PER_GAP = 5e9, (3e6, 2e8)
# Gaps solved in one window. More of them share its setup, but each adds an equation for all.
_MIN_GROUP, _MAX_GROUP = 8, 400
# Patterns of gaps recur, as holidays do, but only so many small ones are worth their memory.
_MAX_CACHED_WINDOWS, _MAX_CACHED_CELLS = 200, 20_000
# The share of a dispersion that a window may leave out. A smaller one lengthens every window.
_TOLERANCE = 1e-9


def fill(
    dynamics: Dynamics,
    y: Array,
    method: str = "dispersion",
    power: float | None = None,
    solver: str | None = None,
) -> tuple[Array, Array]:
    """y with its NaNs filled, and the dispersion of each value's error, which is 0 if observed.

    The least-power values are not linear in the data and so have no dispersion of their own: they
    get that of the best linear estimate.
    """
    interpolator, missing = Interpolator(method, dynamics.alpha, power, solver), np.isnan(y)
    filled, dispersion = y.copy(), np.zeros(len(y))
    end = len(y) - final_run(missing)
    if end < len(y):
        ahead = predict(dynamics, y[:end], len(y) - end, solver)
        filled[end:], dispersion[end:] = ahead.point, ahead.dispersion

    missing = missing[:end]
    reach = dynamics.reach(min(end, max_length(dynamics)), _TOLERANCE)
    work = float(np.clip(_WORK / (1 + missing.sum()), *_WORK_PER_GAP))
    windows: dict[bytes, Window] = {}
    rules: dict[tuple[Window, bytes], Rule] = {}
    worst = 0.0
    for group in _groups(dynamics, missing, reach):
        first, stop = int(group[0]), int(group[-1]) + 1
        try:
            start, window = window_around(dynamics, missing, first, stop, reach, windows)
        except UndeterminedError:  # Deep in a very long run of gaps, no window reaches a value.
            ahead = predict(dynamics, y[:first], stop - first, solver)
            filled[group] = ahead.point[group - first]
            dispersion[group] = ahead.dispersion[group - first]
            continue
        stretch = y[start : start + len(window.missing) - window.padding]
        columns = window.columns(group - start)
        key, problem = (window, columns.tobytes()), (window.space, columns, work * len(group))
        if key not in rules:
            rules[key] = interpolator.rule(*problem)
        change = interpolator.estimate(*problem, rules[key], window.residuals(stretch))
        filled[group] = provisional_level(stretch) + change
        dispersion[group], worst = rules[key].dispersion, max(worst, rules[key].gap)
        if window.space.matrix.size > _MAX_CACHED_CELLS or len(windows) > _MAX_CACHED_WINDOWS:
            windows.clear()
            rules.clear()

    warn_if_material(worst)
    if dynamics.d and np.diff(np.flatnonzero(~missing)).max(initial=0) > MAX_RUN:
        warn(
            f"A run of over {MAX_RUN:,} missing values is filled from one side at a time, so it "
            "may show a jump. The dispersions are as reported. Aggregate the series to bridge it."
        )
    return filled, dispersion


def _groups(dynamics: Dynamics, missing: Mask, reach: int) -> Iterator[Indices]:
    """The missing positions, in groups that are worth solving in one window."""
    gaps = np.flatnonzero(missing)
    apart = min(reach, max_length(dynamics))
    for cluster in np.split(gaps, np.flatnonzero(np.diff(gaps) > apart) + 1):
        while len(cluster):
            # Take the gaps that the first one's window holds anyway, and finish the last run.
            outward = missing[cluster[0] :]
            count = max(int(outward[: margin(dynamics, outward, reach)].sum()), _MIN_GROUP)
            limit = cluster[0] + max_length(dynamics, _MIN_GROUP)
            count = min(count, int(np.searchsorted(cluster, limit)))
            breaks = np.flatnonzero(np.diff(cluster[count - 1 : _MAX_GROUP]) > 1)
            count = min(count + breaks[0] if len(breaks) else len(cluster), _MAX_GROUP)
            yield cluster[:count]
            cluster = cluster[count:]
