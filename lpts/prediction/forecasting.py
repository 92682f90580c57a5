"""Minimum-dispersion forecasts from a series of any length, with gaps anywhere."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from lpts.errors import InputError
from lpts.optimize.alpha_norm.affine import power_sum
from lpts.optimize.alpha_norm.cone_program import check_convex
from lpts.optimize.alpha_norm.minimize import Minima, minimize_terms
from lpts.prediction.dynamics import Dynamics
from lpts.prediction.interpolators import warn_if_material
from lpts.prediction.truncated import fill_forward, truncated_error, truncated_forecast
from lpts.prediction.window import MAX_UNKNOWNS, Window, max_length, window_around
from lpts.utils.arrays import Array, Indices, Mask, largest
from lpts.utils.deferred import Memo

# Under half a second of search, since backtests and panels forecast many times.
_WORK = 4e8
# Above this many cells a window is slow enough that the truncated predictor is tried first.
_LARGE_WINDOW = 100_000
# The share of the dispersion that truncating may lose, to spare a small window and a large one.
_SMALL_WINDOW_GAP, _LARGE_WINDOW_GAP = 1e-10, 1e-6
# Weights on past noise are kept up to 16 MB, for a number of steps between these two.
_MAX_WEIGHTS, _MIN_ROWS, _MAX_ROWS = 2_000_000, 30, 1000
# Products spent on filtering a series: time against how far back the forecast looks.
_MAX_FILTERING = 100_000_000


@dataclass(frozen=True)
class Prediction:
    """Forecasts by step, and their errors as weighted sums of the noise."""

    point: Array  # The forecasts.
    dispersion: Array  # Σ |weight|^α of each error, which is relative to the noise's dispersion.
    psi: Array  # The weights on the noise that arrives after the last observed value, newest first.
    # A row of weights on earlier noise for each step after the last observed value. They matter
    # less and less beside `psi`, so far steps reuse the last row.
    past: Array
    skipped: int  # The number of missing values at the end of the series.
    alpha: float  # The tail index of the noise.

    def weights(self, index: int) -> Array:
        """The weights of the error of `point[index]` on the noise."""
        ahead = self.skipped + index
        return np.concatenate([self.psi[: ahead + 1], self.past[min(ahead, len(self.past) - 1)]])

    def totals(self, indices: Indices) -> Array:
        """The sums of those errors' positive weights, and in a second row of their negative."""
        ahead = self.skipped + indices
        rows = np.minimum(ahead, len(self.past) - 1)
        return np.array(
            [
                side(self.psi, 0.0).cumsum()[ahead] + side(self.past, 0.0).sum(axis=1)[rows]
                for side in (np.maximum, np.minimum)
            ]
        )


def predict(
    dynamics: Dynamics, y: Array, steps: int, solver: str | None = None, memo: Memo | None = None
) -> Prediction:
    """Forecast the values after the last row of y. Forecasts from one model may share a `memo`."""
    memo, missing = memo or Memo(), np.isnan(y)
    skipped = final_run(missing)
    end, ahead = len(y) - skipped, skipped + steps
    psi, future = memo.get("psi", ahead, lambda: dynamics.psi(ahead))
    check_overflow(future[skipped:])
    with np.errstate(over="ignore", invalid="ignore"):
        if solver:
            best = _forecast_with(solver, dynamics, y[:end], ahead)
        else:
            best = _forecast(dynamics, y[:end], missing[:end], future, memo)
        rows = np.minimum(np.arange(skipped, ahead), len(best.past) - 1)
        dispersion = future[skipped:] + best.value[rows]
    check_overflow(best.point[skipped:])
    check_overflow(dispersion)
    return Prediction(best.point[skipped:], dispersion, psi, best.past, skipped, dynamics.alpha)


def final_run(flags: Mask) -> int:
    """How many flags in a row are true at the end."""
    return len(flags) if flags.all() else int(flags[::-1].argmin())


@dataclass(frozen=True)
class _Candidate:
    point: Array
    past: Array = field(default_factory=lambda: np.zeros((1, 0)))
    value: Array = field(default_factory=lambda: np.zeros(1))  # The dispersion of `past`.
    bound: Array | float = 0.0  # On the least that it can be; inf where that was searched for.


def _forecast(dynamics: Dynamics, y: Array, missing: Mask, future: Array, memo: Memo) -> _Candidate:
    steps, degree = len(future), dynamics.p + dynamics.d + dynamics.q
    affordable = max(_MAX_FILTERING // (degree + 20), 4 * degree)
    too_wide = dynamics.q > MAX_UNKNOWNS // 3
    if too_wide and dynamics.invertible and missing[-affordable:].any():
        # No window can hold this model, and the values after the last gap may not span a season.
        y = fill_forward(dynamics, y[-affordable:])
        missing = np.isnan(y)
    usable = min(final_run(~missing), affordable)
    most = max(usable, min(len(y), max_length(dynamics)))
    reach = memo.get("reach", most, lambda: dynamics.reach(most))
    if dynamics.invertible and reach <= usable:
        # Twice the reach, so that not even a huge value further back would have counted.
        recent = y[len(y) - min(2 * reach, usable) :]
        return _Candidate(truncated_forecast(dynamics, recent, steps))

    # A window costs a search, or cannot hold all the values: see first if truncating will do.
    large, truncated = usable * dynamics.q > _LARGE_WINDOW, None
    costly = too_wide or large or dynamics.alpha <= 1 or usable > max_length(dynamics)
    if dynamics.invertible and costly and usable > dynamics.d:
        error = memo.get("truncated", (usable, steps), partial(_truncated, dynamics, usable, steps))
        truncated = _Candidate(truncated_forecast(dynamics, y[-usable:], steps), *error)
    gap = _gap(truncated, future) if truncated else 1.0
    if truncated and (too_wide or gap < (_LARGE_WINDOW_GAP if large else _SMALL_WINDOW_GAP)):
        best = truncated
    else:
        solve = partial(_solved_window, dynamics, missing, reach, steps)
        best = _project(y, steps, *memo.get("window", (missing.tobytes(), steps), solve))
        gap = min(gap, _gap(best, future))
        if truncated and _clearly_better(truncated, best):
            best = truncated
    warn_if_material(gap)
    return best


def _truncated(dynamics: Dynamics, count: int, steps: int) -> tuple[Array, Array]:
    """The truncated predictor's weights on past noise, and their dispersion."""
    weights = dynamics.p + dynamics.d + dynamics.q + len(dynamics.tail)
    past = truncated_error(dynamics, count, _rows(steps, weights))
    return past, power_sum(past, dynamics.alpha)


def _forecast_with(solver: str, dynamics: Dynamics, y: Array, steps: int) -> _Candidate:
    """By the program, even where truncating would do."""
    check_convex(dynamics.alpha)
    reach = dynamics.reach(min(len(y), max_length(dynamics)))
    return _project(y, steps, *_solved_window(dynamics, np.isnan(y), reach, steps, solver))


def _clearly_better(one: _Candidate, other: _Candidate) -> bool:
    rows = min(len(one.past), len(other.past))
    return bool(one.value[:rows].sum() < (1 - 1e-6) * other.value[:rows].sum())


def _solved_window(
    dynamics: Dynamics, missing: Mask, reach: int, steps: int, solver: str | None = None
) -> tuple[int, Window, Minima | None]:
    """Where the last window starts, the window, and the errors' least weights on it."""
    start, window = window_around(dynamics, missing, len(missing), len(missing), reach, {})
    if not (space := window.space).equations:
        return start, window, None
    targets = window.targets(_rows(steps, space.size + len(space.tail)))
    return start, window, minimize_terms(space, targets, dynamics.alpha, _WORK, solver)


def _project(y: Array, steps: int, start: int, window: Window, best: Minima | None) -> _Candidate:
    dynamics, space, y = window.dynamics, window.space, y[start:]
    residuals = window.residuals(y)
    unknowns = -space.least_squares @ residuals
    point = dynamics.extrapolate(*window.complete(y, unknowns), steps, dynamics.mean)
    if best is None:
        return _Candidate(point)
    # The least-squares forecasts, which serve for the far steps, are corrected for the near ones.
    point[: len(best.terms)] -= best.terms[:, : space.size] @ (residuals + space.matrix @ unknowns)
    return _Candidate(point, best.terms, best.value, np.where(best.searched, np.inf, best.bound))


def _rows(steps: int, weights: int) -> int:
    """For how many steps to keep the weights on past noise."""
    return min(steps, max(_MAX_WEIGHTS // max(weights, 1), _MIN_ROWS), _MAX_ROWS)


def _gap(candidate: _Candidate, future: Array) -> float:
    """The largest share of a step's dispersion that a better predictor might save."""
    past = candidate.value
    return float(np.max((past - candidate.bound) / (past + future[: len(past)])))


def check_overflow(values: Array) -> None:
    if not largest(values) < np.inf:
        step = int(np.argmin(np.isfinite(values))) + 1
        raise InputError(
            f"The forecast overflows at step {step}, because the model is explosive or the values "
            "are huge. Ask for fewer steps, or use a stationary model."
        )
