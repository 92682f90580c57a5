"""Solve a step with a cvxpy solver, and accept the answer only if it passes a check."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from lpts.errors import InfeasibleError, SolverError
from lpts.optimize import highs
from lpts.optimize.losses import SQUARES, Loss, Pinball, Power
from lpts.optimize.modelling.formulation import Term, region_constraints, step_expression
from lpts.optimize.modelling.rescaling import substituted
from lpts.optimize.modelling.scaled_terms import ScaledTerms
from lpts.optimize.modelling.user_loss import UserLoss
from lpts.optimize.solvers import BIG_M, SolverSettings, failure, round_integers, solve_problem
from lpts.optimize.steps import (
    Coordinates,
    Region,
    Step,
    StepSolution,
    decrease,
    has_constraint_rows,
    linear_cost,
    row_sizes,
)
from lpts.optimize.steps import terms as loss_terms
from lpts.utils.arrays import Array

# The outer loop compares decreases far below these solvers' default tolerances.
_TIGHT: dict[str, dict[str, Any]] = {
    "CLARABEL": {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-12, "tol_feas": 1e-11},
    "HIGHS": highs.TOLERANCES | highs.INTEGER_TOLERANCES,
    "SCS": {"eps_abs": 1e-7, "eps_rel": 1e-7, "max_iters": 20_000},
}
# An answer passes if it is as good as an optimum that is off by this much in standardized units.
_TOLERANCE = 1e-5
# Past this many rows, Clarabel is faster than HiGHS' simplex method.
_SIMPLEX_ROWS = 2000
_OUT_OF_RANGE = "cannot resolve values so far apart. Mark the wildest as gaps, or take logarithms."
_INTEGER_SOLVERS = ("GUROBI", "MOSEK", "CPLEX", "XPRESS", "COPT", "SCIP")


def solve_conic(
    step: Step, region: Region, coordinates: Coordinates, settings: SolverSettings
) -> StepSolution:
    """The first answer that passes, among the solvers and tolerances worth trying."""
    errors, hard = [], any(map(has_constraint_rows, loss_terms(step)))
    is_local = region.radius < np.inf and not settings.terms.integers
    for attempt in _attempts(step, settings):
        # SCS crawls on a power's cones, and the outer loop needs only a local model.
        model = _reweighted(step) if attempt[1] == "SCS" and is_local else step
        try:
            return _solve(model, region, coordinates, settings.terms, *attempt)
        except SolverError as error:
            errors.append((attempt[1], error))
        except InfeasibleError:
            if hard or settings.terms.constraints or (region.slack < 0).any():
                raise
            # δ = 0 is feasible, so the solver has lost its digits.
            errors.append((attempt[1], SolverError(f"{attempt[1]} {_OUT_OF_RANGE}")))
    raise next(error for solver, error in reversed(errors) if solver == errors[0][0])


def _solve(
    step: Step,
    region: Region,
    coordinates: Coordinates,
    terms: ScaledTerms,
    exact_powers: bool,
    solver: str,
    options: dict[str, Any],
) -> StepSolution:
    move, shrink = cp.Variable(step.matrix.shape[1], name="move"), _shrink_factor(step)
    loss, parts = step_expression(step, move, exact_powers)
    (limits, slack), (offset, matrix) = region.inequalities, terms.link(coordinates)
    inside = [limits @ move <= slack] if len(slack) else []
    links, rows = _links(terms, offset, matrix, move), [part.rows for part in parts]
    constraints = [*rows, *inside, *links, *terms.constraints.values()]
    problem = cp.Problem(cp.Minimize((loss + terms.penalty) / shrink), constraints)
    solve_problem(problem, solver, options, checked=True)
    if terms.integers:
        _solve_with_integers_fixed(problem, terms.integers, solver, options)
    if any(each.dual_value is None for each in rows + inside):
        raise failure(problem, solver, "gives no duals")

    best = np.array(move.value)
    multipliers, link_duals = shrink * _duals(inside), shrink * _duals(links)
    duals = [_row_duals(*each, shrink) for each in zip(loss_terms(step), parts, strict=True)]
    # Each part of the gap is zero at an optimum: complementary slackness, then dual feasibility.
    gap = np.abs(multipliers * (slack - limits @ best)).sum()
    imbalance = linear_cost(step) + multipliers @ limits + link_duals @ matrix
    forces, hard = np.abs(linear_cost(step)).sum() + np.abs(link_duals).sum(), inside + links
    for each, part, dual in zip(loss_terms(step), parts, duals, strict=True):
        gap += _slackness(each, each.rhs - each.matrix @ best, dual, part.sizes)
        imbalance -= dual @ each.matrix
        forces += (np.abs(dual) + each.weights) @ row_sizes(each.matrix)
        hard += [part.rows] * has_constraint_rows(each)
    gap += np.abs(imbalance).sum() * min(region.radius, 1.0)
    broken = np.max([terms.violation(), *(np.max(each.violation()) for each in hard)])
    allowed = _TOLERANCE * max(1.0, np.abs(best).max())
    if not (broken <= allowed and gap <= allowed * forces):
        raise failure(problem, solver, "gave an answer that fails the check of optimality")
    found = StepSolution(
        best,
        decrease(step, best),
        duals[0],
        multipliers[: len(region.slack)],
        float(gap),
        solver,
        linked=offset + matrix @ best if links else None,
        link_duals=link_duals,
    )
    return terms.reported(found, shrink)


def _duals(constraints: list[cp.Constraint]) -> Array:
    return np.hstack([[], *(each.dual_value for each in constraints)])


def _row_duals(step: Step, part: Term, shrink: float) -> Array:
    duals = shrink * part.rows.dual_value / part.sizes
    if has_constraint_rows(step):
        return step.weights * step.loss.slope(step.rhs) - duals * (step.weights > 0)
    return duals


def _slackness(step: Step, residuals: Array, duals: Array, sizes: Array) -> float:
    """How far the duals are from being the loss's slopes at the residuals."""
    if isinstance(step.loss, UserLoss):
        # Its kinks are not known, but the plane of any slope lies below it, at zero too.
        rise = np.sum(step.loss(residuals) - step.loss(0 * residuals))
        return max(float(rise - duals @ residuals), 0.0)
    near = np.clip(residuals, -sizes, sizes)
    return float(np.abs((step.weights * step.loss.slope(residuals) - duals) * near).sum())


def _links(terms: ScaledTerms, offset: Array, matrix: Any, move: cp.Variable) -> list[Any]:
    linked = [cp.vec(each, order="C") for each in terms.linked]
    return [offset + matrix @ move == cp.hstack(linked)] if linked else []


def _solve_with_integers_fixed(
    problem: cp.Problem, integers: list[cp.Variable], solver: str, options: dict[str, Any]
) -> None:
    """An integer is whole only to a tolerance, so round it and solve again, for duals too."""
    values, promised = {each: _rounded(each) for each in integers}, problem.value
    fixed = [substituted(each, values) for each in problem.constraints]
    exact = cp.Problem(substituted(problem.objective, values), fixed)
    with suppress(InfeasibleError):
        solve_problem(exact, solver, options, checked=True)
    if not exact.value <= promised + _TOLERANCE * (1 + abs(promised)):
        raise SolverError(f"{solver} used integers that are {BIG_M}")
    for each, value in values.items():
        each.save_value(value.value + 0.0)
    for constraint, copy in zip(problem.constraints, fixed, strict=True):
        for ours, theirs in zip(constraint.dual_variables, copy.dual_variables, strict=True):
            ours.save_value(np.zeros(ours.shape) if theirs.value is None else theirs.value)


def _rounded(variable: cp.Variable) -> cp.Expression:
    """Its integer entries as constants. Any others are still unknown."""
    whole = round_integers(variable)
    constants = cp.Constant(variable.value * whole)
    if whole.all():
        return constants
    free = cp.Variable(variable.shape, **variable.attributes | {"integer": False, "boolean": False})
    return constants + cp.multiply(~whole, free)


def _reweighted(step: Step) -> Step:
    """A power's term as the parabola with the same slope, which lies above it up to power 2."""
    if not isinstance(step.loss, Power):
        return step
    power, sizes = step.loss.exponent, np.maximum(np.abs(step.rhs), 1e-6)
    curvatures = power * max(power - 1, 1) * sizes ** (power - 2)
    rhs, weights = step.loss.slope(step.rhs) / curvatures, step.weights * curvatures / 2
    return replace(step, rhs=rhs, weights=weights, loss=SQUARES)


def _attempts(step: Step, settings: SolverSettings) -> Iterator[tuple[bool, str, dict[str, Any]]]:
    """Whether to use exact power cones, the solver and its options, best first."""
    losses, rows = [each.loss for each in loss_terms(step)], len(step.rhs)
    is_lp = all(map(_is_piecewise_linear, losses)) and settings.terms.alone.is_lp()
    solvers = ["HIGHS"] * is_lp + ["CLARABEL", "SCS"]
    if is_lp and rows > _SIMPLEX_ROWS:
        solvers = ["CLARABEL", "HIGHS", "SCS"]
    if settings.terms.integers:
        others = [name for name in _INTEGER_SOLVERS if name in cp.installed_solvers()]
        solvers = ["HIGHS"] * is_lp + others or ["HIGHS"]
    if settings.solver or settings.options:
        solvers = [settings.solver or solvers[0]]
    has_cones = any(isinstance(loss, Power) and loss.exponent != 2 for loss in losses)
    for solver in solvers:
        for tolerances in [_TIGHT[solver], {}] if solver in _TIGHT else [{}]:
            for exact_powers in (True, False) if has_cones else (False,):
                yield exact_powers, solver, {**tolerances, **(settings.options or {})}


def _is_piecewise_linear(loss: Loss) -> bool:
    return loss.expression.is_pwl() if isinstance(loss, UserLoss) else isinstance(loss, Pinball)


def _shrink_factor(step: Step) -> float:
    """What to divide the objective by, so that its largest slope stays within solvers' range."""
    slopes = (
        each.weights * np.maximum(np.abs(each.loss.slope(each.rhs)), 1.0) * row_sizes(each.matrix)
        for each in loss_terms(step)
    )
    return max(1.0, *(float(each.max(initial=0.0)) / 1e6 for each in slopes))


def conflicting(
    region: Region, coordinates: Coordinates, terms: ScaledTerms, step: Step | None = None
) -> list[str]:
    """Among the region's and the user's. The constraint rows of `step` are taken as given."""
    move = cp.Variable(region.matrix.shape[1])
    given = _links(terms, *terms.link(coordinates), move)
    for each in filter(has_constraint_rows, loss_terms(step) if step else ()):
        given.append(cp.multiply(each.weights > 0, each.rhs - each.matrix @ move) >= 0)
    return conflicting_among(region_constraints(region, move) | terms.constraints, given)


def conflicting_among(named: dict[str, cp.Constraint], links: list[cp.Constraint]) -> list[str]:
    """Constraints that cannot all be met, none of which can be left out; or none."""
    suspects = dict(named)

    def conflict(constraints: list[cp.Constraint]) -> bool:
        problem = cp.Problem(cp.Minimize(0), [*links, *constraints])
        small = sum(each.size for each in problem.constraints) <= _SIMPLEX_ROWS
        try:
            with suppress(SolverError):
                if problem.is_mixed_integer() or (small and problem.is_lp()):
                    solve_problem(problem, "HIGHS", highs.TOLERANCES)
                else:
                    solve_problem(problem, "CLARABEL")
        except InfeasibleError:
            return True
        return False

    if not conflict(list(named.values())):
        return []
    # Dropping them in ever smaller groups takes few solves where few of many conflict.
    size = len(suspects) + 1
    while size := size // 2:
        names = list(suspects)
        for group in (set(names[start : start + size]) for start in range(0, len(names), size)):
            rest = {name: each for name, each in suspects.items() if name not in group}
            suspects = rest if conflict(list(rest.values())) else suspects
    return list(suspects)
