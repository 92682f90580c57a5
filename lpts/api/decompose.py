"""A series as the sum of its trend, seasons, outliers and remainder."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lpts.api.auto import check_auto_options
from lpts.data.calendar import calendar_periods
from lpts.data.dataset import Data, check_data, within_limits
from lpts.decomposition.program import decomposition_program, parts_at
from lpts.decomposition.result import Decomposition
from lpts.errors import InputError, option, phrase, warn
from lpts.fitting.diagnostics import Diagnostics
from lpts.optimize.steps import StepSolution
from lpts.process.seasons import Season, find_seasons, given_seasons
from lpts.results.summary import calendar_notes

_MIN_VALUES = 4


def decompose(
    y: Any,
    periods: Any = None,
    *,
    constraints: Callable[[Any], Any] | None = None,
    solver: str | None = None,
) -> Decomposition:
    """Split a series into trend, level shifts, seasons, outliers and remainder.

    With the noise's scale σ, the smooth trend g, shifts h, seasons s and outliers o minimize

        ‖y − g − h − s − o‖² / 2σ + λ ‖Δ²g‖₁ + Σ_t a_t |Δh_t| + Σ_t b_t |o_t| + κ ‖Δs‖² / σ.

    The first and fourth terms make Huber's loss. A season is a few profiles that each sum to zero,
    and Δs is the change from one to the next. The weights a and b come from a first fit: they are
    low where it has a large shift or outlier, and infinite where it has none.

    Parameters
    ----------
    y : array_like
        As for `fit`: 4 values or more, perhaps with gaps.
    periods : int or sequence of int, optional
        The seasons' lengths in rows, or () for none. By default they are found as by `auto`.
    constraints : callable, optional
        Given v, convex constraints as for `fit`. `v.trend`, `v.seasonal` (all seasons together),
        `v.shifts` and `v.outliers` have an entry for each row of the result, in the units of y.
    solver : str, optional
        Any installed cvxpy solver. By default lpts solves the program directly.

    Returns
    -------
    Decomposition
        The parts, under statsmodels' names, and the `problem` with its `diagnostics`.

    Raises
    ------
    InputError
        If the data or an argument cannot be used. The message says which, and what to do.
    InfeasibleError
        If the constraints cannot all be met.
    SolverError
        If the solver cannot take the program, or does not finish it.

    References
    ----------
    Kim, S.-J., Koh, K., Boyd, S. and Gorinevsky, D. (2009). ℓ₁ trend filtering. *SIAM Review* 51,
    339–360.

    Candès, E. J., Wakin, M. B. and Boyd, S. (2008). Enhancing sparsity by reweighted ℓ₁
    minimization. *Journal of Fourier Analysis and Applications* 14, 877–905.

    Examples
    --------
    >>> y = np.tile([3.0, 0, -3, 0], 30) + np.random.default_rng(0).normal(0, 0.2, 120)
    >>> y[70:] += 10
    >>> y[25] += 40
    >>> parts = decompose(y, 4)
    >>> parts.shifts[[69, 70]].round().tolist(), round(parts.outliers[25])
    ([0.0, 10.0], 40)
    """
    options, data = check_auto_options(periods, solver=solver), within_limits(check_data(y))
    seasons = _seasons(data, options.periods)
    program, cycles = decomposition_program(data.values, seasons)
    solution = program.solve(options.solver, constraints)
    for note in calendar_notes(data, max(cycles, default=1), pressing=True):
        warn(note)

    parts = pd.DataFrame(parts_at(program, solution.move), data.series.index)
    resid = data.series - parts["outliers"] - parts["trend"] - parts["seasonal"]
    by_period = {f"seasonal_{period}": each @ solution.move for period, each in cycles.items()}
    return Decomposition(
        observed=data.series.copy(),
        trend=parts["trend"],
        seasonal=pd.DataFrame(by_period, parts.index) if len(cycles) > 1 else parts["seasonal"],
        shifts=parts["shifts"],
        outliers=parts["outliers"],
        resid=resid.rename("resid"),
        diagnostics=_diagnostics(solution, resid, program.coordinates.unit),
        _periods=tuple(cycles),
        _hand_out=partial(program.hand_out, constraints),
    )


def _seasons(data: Data, periods: tuple[int, ...] | None) -> tuple[Season, ...]:
    values, name = data.values[data.span], phrase("y", "the series")
    if data.present < _MIN_VALUES:
        raise InputError(
            f"A decomposition needs {_MIN_VALUES} values or more, but {name} has {data.present}."
        )
    if periods is None:
        return find_seasons(values, calendar_periods(data.series.index, every=True))
    if (longest := max(periods, default=0)) >= len(values):
        raise InputError(
            f"A period of {longest:,} needs more rows than that, but {name} has {len(values):,}. "
            f"Change {option('periods')}."
        )
    return given_seasons(values, periods)


def _diagnostics(solution: StepSolution, resid: pd.Series, unit: float) -> Diagnostics:
    rows: dict[str, np.ndarray] = {
        "residual": resid.to_numpy(copy=True),
        "weight": resid.notna().to_numpy(float),
        "dual": solution.duals,
        "active": np.zeros(len(resid), dtype=bool),
    }
    return Diagnostics(
        solution.solver, "optimal", solution.gap * unit, [], solution.constraints, rows, resid.index
    )
