"""The duals of linear constraints as tests of them: Rao's score test (Koenker and Bassett, 1982).

At a restricted fit the objective's gradient is R'λ. If the constraints are true, λ is about normal
with mean zero, and its covariance follows from the estimate's H and M.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space, orth
from scipy.special import chdtrc

from lpts.fitting.covariance import SINGULAR, of_length_one, why_on_a_bound
from lpts.fitting.problem import Problem
from lpts.fitting.standardize import redundant_moves
from lpts.optimize.outer import Solution
from lpts.optimize.steps import Report, linear_cost
from lpts.utils.arrays import Array

# Rows of length 1 that come this close to repeating each other count as one.
_RANK_TOLERANCE = 1e-9
# A smaller multiplier for each row is a zero that a solver has not quite reached.
_MIN_MULTIPLIER = 1e-7


class Scores(NamedTuple):
    """A p-value for each constraint that has one; and for all together, or why there is none."""

    pvalues: dict[str, float]
    joint: tuple[float, float, int] | str


UNCONSTRAINED = Scores({}, "the fit has no constraints of yours")


def score_tests(
    problem: Problem, solution: Solution, boundaries: Report, no_theory: str | None
) -> Scores:
    report, restrictions = solution.last.constraints, solution.last.restrictions
    if not report or restrictions is None:
        return UNCONSTRAINED
    if no_theory:
        return Scores({}, no_theory)
    if redundant_moves(problem.sample.spec, problem.sample.exog).size:
        return Scores({}, "only the constraints tell the regressors apart")
    if reason := why_on_a_bound(problem.sample.spec, solution, boundaries):
        return Scores({}, reason)
    active = [name for name, (_, _, binds) in report.items() if binds]
    slack = dict.fromkeys(report.keys() - active, 1.0)
    for name in active:
        if name not in restrictions.rows and name not in restrictions.equalities:
            return Scores(slack, f"{name!r} binds, and is not linear in the coefficients alone")
    bounds = [restrictions.rows[name] for name in active if name not in restrictions.equalities]
    # The tests are along the faces of the region that the fit lies on.
    binding = solution.last.multipliers > _MIN_MULTIPLIER * problem.sample.count
    faces = solution.region.matrix[binding]
    along = null_space(faces) if len(faces) else np.eye(len(solution.point))
    jacobian = problem.sample.jacobian(solution.point) @ along
    gradients = of_length_one(np.vstack([restrictions.fixed, *bounds]) @ jacobian)
    basis = orth(gradients.T, _RANK_TOLERANCE).T
    if not len(basis):
        return Scores(slack, (0.0, 1.0, 0))
    parts = problem.estimator.covariance(problem.sample, solution.point)
    if isinstance(parts, str):
        return Scores({}, parts)
    gradient = linear_cost(solution.step) - solution.last.duals @ solution.step.matrix
    for term in solution.step.others:
        slopes = term.loss.slope(term.rhs - term.matrix @ solution.last.move)
        gradient -= (term.weights * slopes) @ term.matrix
    try:
        duals, covariance = _duals(
            basis, gradient @ along, *(along.T @ each @ along for each in parts)
        )
        statistic = float(duals @ np.linalg.solve(covariance, duals))
    except np.linalg.LinAlgError:
        return Scores({}, SINGULAR)
    # A true inequality binds only half of the time. Among several, the df are those that bind.
    lone_inequality = len(report) == 1 and bool(bounds)
    joint = statistic, float(chdtrc(len(basis), statistic)) / (1 + lone_inequality), len(basis)
    if any(name not in restrictions.rows for name in active):
        return Scores(slack, joint)

    rows = of_length_one(np.array([restrictions.rows[name] for name in active]) @ jacobian)
    shares = np.linalg.pinv(basis @ rows.T, _RANK_TOLERANCE)
    variances = np.sum(shares @ covariance * shares, axis=1)
    # Constraints that repeat each other can split their dual in any way.
    own_dual = np.isclose(np.diag(shares @ basis @ rows.T), 1.0) & (variances > 0)
    pvalues = chdtrc(1, (shares @ duals) ** 2 / np.where(own_dual, variances, np.nan))
    pvalues /= [1 if name in restrictions.equalities else 2 for name in active]
    return Scores(slack | dict(zip(active, pvalues.tolist(), strict=True)), joint)


def _duals(rows: Array, gradient: Array, bread: Array, meat: Array) -> tuple[Array, Array]:
    """λ = (R H⁻¹ R')⁻¹ R H⁻¹ g and its covariance, where g is the gradient."""
    moves = np.linalg.solve(bread, rows.T).T
    influence = np.linalg.solve(moves @ rows.T, moves)
    return influence @ gradient, influence @ meat @ influence.T
