"""What the optimization says about a fit, in the user's units."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from lpts.data.frames import preview
from lpts.fitting.problem import Problem
from lpts.fitting.score import UNCONSTRAINED, Scores, score_tests
from lpts.optimize.losses import Pinball
from lpts.optimize.outer import Iteration, Solution
from lpts.optimize.steps import Report, has_constraint_rows, row_sizes
from lpts.utils.arrays import Array, Mask
from lpts.utils.notebook import page


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """How the solver found a fit. Duals are those of the convex step at the estimate.

    Attributes
    ----------
    solver : str
        The last step's route: "HIGHS" for an LP, "NEWTON" for a smooth loss, "INTERIOR" for several
        terms, or a cvxpy solver. An LP reaches HiGHS only if lpts' own pivots prove no optimum.
    status : str
        "optimal", or "step_limit" if the outer loop had not settled. Where the problem is not
        convex, "optimal" is the best local minimum found. "given" if nothing was solved.
    duality_gap : float
        The last step's primal objective less its dual one.

    Examples
    --------
    >>> import lpts
    >>> y = lpts.ARMA(ar=[0.8], alpha=1.5).simulate(500, rng=0)
    >>> fit = lpts.fit(y, (1, 0), constraints=lambda v: {"cap": v.ar[0] <= 0.5})
    >>> fit.diagnostics.constraints["active"].to_dict()
    {'cap': True, 'stationarity': False}
    """

    solver: str
    status: str
    duality_gap: float
    _history: list[Iteration] = field(repr=False)
    _constraints: Report = field(repr=False)
    _observations: dict[str, np.ndarray] = field(repr=False)
    _index: pd.Index = field(repr=False)
    _scores: Scores = field(default=UNCONSTRAINED, repr=False)

    @cached_property
    def history(self) -> pd.DataFrame:
        """A row per outer step.

        `objective` and `violation` (of constraints on the residuals) are those after the step.
        `move` is the largest change tried in a standardized coefficient, `radius` the most allowed.
        """
        steps = pd.RangeIndex(1, len(self._history) + 1, name="step")
        return pd.DataFrame(self._history, index=steps, columns=Iteration._fields)

    @cached_property
    def constraints(self) -> pd.DataFrame:
        """By name, the user's and the model's own bounds: slack, dual, active, pvalue.

        The dual is how much the objective falls per unit that the bound is relaxed; for an
        equality, per unit that its right side is raised. `pvalue` is the score test that the
        constraint is true, given that the others are; see `Fit.score_test`. It is 1 for one that
        does not bind, and NaN where no theory covers it.
        """
        table = pd.DataFrame(
            list(self._constraints.values()),
            index=pd.Index(list(self._constraints), name="constraint"),
            columns=["slack", "dual", "active"],
        )
        table["pvalue"] = [self._scores.pvalues.get(name, np.nan) for name in table.index]
        return table.astype({"slack": float, "dual": float, "active": bool, "pvalue": float})

    @cached_property
    def observations(self) -> pd.DataFrame:
        """By time: residual, weight, dual, active.

        The dual is how much the objective rises per unit that the residual is raised; where
        residuals must be nonnegative, how much it falls per unit that one may go below zero. The
        active observations pin the fit: their residuals are zero, and they alone fix the estimate.
        """
        return pd.DataFrame(self._observations, index=self._index)

    def _repr_html_(self) -> str:
        rows = self.observations
        return page(
            "Diagnostics",
            {"Solver": f"{self.solver}, {self.status}", "Duality gap": f"{self.duality_gap:.1e}"},
            preview("Constraints", self.constraints),
            preview("Outer steps", self.history),
            preview("Observations that pin the fit", rows[rows["active"]].drop(columns="active")),
        )


def diagnose(
    problem: Problem, solution: Solution, missing: Mask, index: pd.Index, no_theory: str | None
) -> Diagnostics:
    sample, last, unit = problem.sample, solution.last, problem.unit
    residuals, duals = sample.residuals(solution.point), last.duals
    if has_constraint_rows(solution.step):
        step = problem.step(solution.point)
        residuals = step.rhs[: len(residuals)]
        duals = step.weights * step.loss.slope(step.rhs) - duals
    if solution.step.instruments is not None:
        duals = solution.step.instruments @ duals
    if len(duals) != len(residuals):
        duals = np.pad(duals, (0, len(residuals)))[: len(residuals)]
    columns = {
        "residual": (residuals * sample.unit, np.nan),
        "weight": (sample.weights, 0.0),
        "dual": (duals * (unit / sample.unit), 0.0),
        "active": (_pinning(solution, len(sample.y)), False),
    }
    observations = {}
    for name, (values, blank) in columns.items():
        observations[name] = np.full(sample.total_rows, blank)
        observations[name][sample.rows] = values
    observations["residual"][missing] = np.nan
    history = [record._replace(objective=record.objective * unit) for record in solution.history]
    status = "given" if solution.is_given else "optimal" if solution.converged else "step_limit"
    boundaries = boundaries_of(problem, solution)
    constraints = last.constraints | boundaries
    scores = score_tests(problem, solution, boundaries, no_theory)
    return Diagnostics(
        last.solver, status, last.gap * unit, history, constraints, observations, index, scores
    )


def boundaries_of(problem: Problem, solution: Solution) -> Report:
    region, last = solution.region, solution.last
    slack = problem.region(solution.point).slack
    if len(slack) != len(region.slack):
        slack = region.slack
    rows = {}
    for name in dict.fromkeys(region.names):
        faces = [i for i, each in enumerate(region.names) if each == name]
        room = min(map(slack.item, faces))
        active = room <= 1e-7
        dual = float(last.multipliers[faces].sum()) * problem.unit if active else 0.0
        rows[name] = (room, dual, active)
    return rows


def _pinning(solution: Solution, count: int) -> Mask:
    """The rows at a kink of the loss, where the dual lies strictly between its two slopes."""
    step, last = solution.step, solution.last
    if solution.is_given or not isinstance(step.loss, Pinball) or len(step.rhs) < count:
        return np.zeros(count, dtype=bool)
    residuals: Array = np.abs(step.rhs - step.matrix @ last.move)
    near = np.flatnonzero((residuals < 1e-3) & (step.weights > 0))
    sizes = np.maximum(row_sizes(step.matrix[near]), 1e-3)
    slopes = last.duals[near] / step.weights[near]
    margin = 1e-4 * (np.abs(slopes).max(initial=0.0) if step.loss.is_constraint else 1.0)
    inside = (slopes < step.loss.above - margin) & (slopes > margin - step.loss.below)
    at_zero = residuals[near] <= 1e-9 * sizes
    # Without ties, a row at zero pins the fit even if its dual happens to be at a limit.
    if np.count_nonzero(inside | at_zero) <= len(last.move):
        inside |= at_zero
    pinning = np.zeros(len(step.rhs), dtype=bool)
    pinning[near[inside]] = True
    return pinning[:count]
