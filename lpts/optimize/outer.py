"""The one outer loop: convex steps inside a trust region, until none lowers the objective."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from lpts.errors import InfeasibleError, phrase
from lpts.optimize.routes import solve_step
from lpts.optimize.solvers import SolverSettings, UnboundedError
from lpts.optimize.steps import (
    Coordinates,
    Region,
    Step,
    StepSolution,
    has_constraint_rows,
    natural_moves,
    row_sizes,
)
from lpts.utils.arrays import Array, largest
from lpts.utils.lockstep import Task

# The move of a standardized coefficient at which the loop ends.
TOLERANCE = 1e-7
# A quarter of the range of an AR(1) coefficient.
_FIRST_RADIUS = 0.5
# Integer solutions lie apart, so the first step must see them all: as far as its model holds.
_INTEGER_RADIUS = {True: 1e3, False: 2.0}
# A pull back into the region that undoes more of a step than this may leave no way on.
_MAX_DRIFT = 0.02
# Steps that meet the constraints but leave the region. More only repeat themselves.
_MAX_RESTORATIONS = 12
# Beyond this a standardized coefficient has lost its digits, and the program counts as unbounded.
_LARGEST_RADIUS = 1e12
_SMALLEST_RADIUS = 1e-15
# The relative duality gap beyond which a point is not called optimal.
_MAX_GAP = 1e-6
# The total violation that counts as none: ten times the LP's tolerance.
_MAX_VIOLATION = 1e-6
# The trust region grows if a step gains this share of what it promised, the customary value.
_GOOD_AGREEMENT = 0.75
_NO_POINT = (
    "No coefficients were found that keep every residual nonnegative. "
    "Add an intercept, allow some violations, or use another method."
)


class NonlinearProblem(Protocol):
    """A function to minimize, and its convex model near any point."""

    @property
    def is_linear(self) -> bool:
        """Whether the residuals are linear in the point, so that one step may be the whole job."""

    def prepare(self, point: Array) -> Task[None]:
        """Do the work on this point that other problems can share."""

    def objective(self, point: Array) -> float: ...

    def step(self, point: Array) -> Step: ...

    def region(self, point: Array) -> Region: ...

    def coordinates(self, point: Array) -> Coordinates: ...

    def advance(self, point: Array, move: Array) -> tuple[Array, bool]:
        """Where a move ends, and whether it had to be pulled back into the region."""


class Iteration(NamedTuple):
    """One outer step. The objective is that of the point held after it."""

    objective: float
    violation: float
    move: float
    radius: float
    accepted: bool


@dataclass(frozen=True)
class Solution:
    """Where the loop ended, and the last step that it solved, with its region and answer."""

    point: Array
    objective: float
    converged: bool
    step: Step
    region: Region
    last: StepSolution
    history: list[Iteration]

    @property
    def is_given(self) -> bool:
        return not self.history


async def minimize(
    problem: NonlinearProblem,
    point: Array,
    settings: SolverSettings,
    tolerance: float = TOLERANCE,
    max_steps: int = 300,
    until: Callable[[Array, float], bool] | None = None,
) -> Solution:
    """Step from `point` until the coefficients move by less than `tolerance`.

    A step is accepted only if it lowers the ℓ₁ merit function: the true objective, plus twice its
    dual for each unit by which a constraint is broken. Without constraints that is the objective.
    `until` may end the search early, given the point held and its objective.
    """
    await problem.prepare(point)
    value, step, region = problem.objective(point), problem.step(point), problem.region(point)
    terms, penalty, merit, drift = settings.terms, 0.0, 0.0, _Drift()
    radius = _INTEGER_RADIUS[problem.is_linear] if terms and terms.integers else _FIRST_RADIUS
    # Only a solver can tell whether the start meets the user's constraints.
    unchecked, restorations = bool(terms and terms.alone.variables()), 0
    history: list[Iteration] = []
    converged = False
    while not converged and len(history) < max_steps and restorations <= _MAX_RESTORATIONS:
        region = Region(region.matrix, region.slack, region.names, radius, natural_moves(step))
        solution, reach = await _solve_within(problem, point, step, region, settings)
        widened, radius = reach > radius, reach
        length = largest(solution.move / region.scales)
        trial, pulled_back = problem.advance(point, solution.move)
        await problem.prepare(trial)
        trial_value, trial_drift = problem.objective(trial), _drift(problem, trial, solution, terms)
        # Constraint rows are needed at once, to tell how far the trial breaks them.
        trial_step = problem.step(trial) if has_constraint_rows(step) else None

        saving = penalty + drift.cost - solution.penalty
        predicted = solution.decrease + saving
        actual = value - trial_value + saving - trial_drift.cost
        if pulled_back and trial_drift.size > _MAX_DRIFT * length:
            actual = -np.inf
        if trial_step is not None:
            merit = max(merit / 2, _merit_weight(step, solution), 1e-3)
            predicted += merit * _violation(step)
            actual += merit * (_violation(step) - _violation(trial_step))
        # Capped, because one huge residual says nothing about the precision of the rest.
        negligible = 1e-13 * min(abs(value), len(step.rhs))
        cut_short = length > 0.999 * radius or pulled_back
        whole = problem.is_linear and not cut_short and abs(actual - predicted) <= negligible
        # Beside a huge regressor, a tiny move may still gain much.
        tiny = length <= tolerance and actual <= 10 * tolerance * (abs(value) + len(step.rhs))
        settled = tiny or predicted <= negligible
        forced = widened or unchecked or (settled and drift.matters)
        # A fall too small to see in a huge total still counts, but a move along a flat does not.
        accepted = actual > 0 or (actual == 0 and predicted > negligible)
        if forced:
            accepted = bool(np.isfinite(trial_value)) and (
                widened or not unchecked or not pulled_back
            )
            restorations += pulled_back

        solved = step, region
        if accepted:
            point, value, penalty, drift = trial, trial_value, solution.penalty, trial_drift
            unchecked = False
        # The step's own solver works in scaled units. This gap is in the objective's.
        proved = solution.gap <= _MAX_GAP * (abs(value) + len(step.rhs))
        feasible = not (unchecked or drift.matters)
        converged = (whole or (settled and not forced)) and feasible and proved
        stopped = until is not None and until(point, value)
        if accepted and not (converged or stopped):
            step, region = trial_step or problem.step(point), problem.region(point)
        violation = _violation(trial_step if accepted and trial_step else step)
        history.append(Iteration(value + penalty, violation, length, radius, bool(accepted)))
        if stopped:
            break
        if forced:
            radius = radius if accepted else max(length, tolerance) / 4
        elif not converged:
            agreement = actual / predicted if predicted > 0 else 0.0
            radius = min(_next_radius(radius, length, agreement), _LARGEST_RADIUS)
            if length <= tolerance or not proved:
                # Solvers resolve a move only to a share of the radius.
                radius = max(min(radius, 100 * length), _SMALLEST_RADIUS)
    if unchecked or drift.size > _MAX_VIOLATION or history[-1].violation > _MAX_VIOLATION:
        raise InfeasibleError(_NO_POINT)
    return Solution(point, value + penalty, converged, *solved, solution, history)


def held_at(problem: NonlinearProblem, point: Array, penalty: float = 0.0) -> Solution:
    """A point that is given, not solved for. Its duals are the loss's slopes."""
    step, region = problem.step(point), problem.region(point)
    duals, multipliers = step.weights * step.loss.slope(step.rhs), np.zeros(len(region.slack))
    last = StepSolution(np.zeros(len(point)), 0.0, duals, multipliers, np.nan, "none")
    return Solution(point, problem.objective(point) + penalty, True, step, region, last, [])


class _Drift(NamedTuple):
    """How far a point's coefficients and residuals are from those that met the user's terms.

    They part where the model is not linear, or where the point was pulled back into the region.
    """

    size: float = 0.0
    cost: float = 0.0

    @property
    def matters(self) -> bool:
        return self.size > 1e-4 * _MAX_VIOLATION


def _drift(problem: NonlinearProblem, point: Array, solution: StepSolution, terms: Any) -> _Drift:
    if solution.linked is None or solution.link_duals is None:
        return _Drift()
    offset, matrix = terms.link(problem.coordinates(point))
    errors = np.abs(offset - solution.linked)
    size = float(np.max(errors / np.maximum(row_sizes(matrix), np.abs(offset)), initial=0.0))
    return _Drift(size, 2 * float(np.abs(solution.link_duals) @ errors) * (size > 1e-13))


async def _solve_within(
    problem: NonlinearProblem, point: Array, step: Step, region: Region, settings: SolverSettings
) -> tuple[StepSolution, float]:
    """Solve a step, widening the trust region if it holds no point that meets the constraints."""
    if region.radius >= _LARGEST_RADIUS and step.cost is not None:
        raise UnboundedError(
            "The program is unbounded: no observation limits some combination of the coefficients. "
            "Pass more values, lower the order" + phrase(" or keep stationary=True.", ".")
        )
    while True:
        try:
            solution = await solve_step(step, region, lambda: problem.coordinates(point), settings)
            return solution, region.radius
        except InfeasibleError:
            region = replace(region, radius=max(4 * region.radius, region.radius**2))
            if region.radius > _LARGEST_RADIUS:
                raise InfeasibleError(_NO_POINT) from None


def _next_radius(radius: float, length: float, agreement: float) -> float:
    """`agreement` is the actual decrease over the predicted one."""
    if agreement >= _GOOD_AGREEMENT:
        return max(radius, (8 if abs(agreement - 1) < 1e-3 else 2) * length)
    if not np.isfinite(agreement):
        return length / 4
    # A parabola through the two ends of the step has its minimum this share of the way along.
    share = 1 / (2 * (1 - agreement))
    return length * max(abs(1 - share) if agreement >= 0 else share, 0.1)


def _violation(step: Step) -> float:
    """How far the coefficients are from meeting the step's constraint rows, summed over them."""
    if not has_constraint_rows(step):
        return 0.0
    broken = np.flatnonzero((step.rhs < 0) & (step.weights > 0))
    return float(np.sum(-step.rhs[broken] / np.maximum(row_sizes(step.matrix[broken]), 1.0)))


def _merit_weight(step: Step, solution: StepSolution) -> float:
    """More than the objective can gain from a unit of violation."""
    binding = np.flatnonzero(solution.duals)
    sizes = np.maximum(row_sizes(step.matrix[binding]), 1.0)
    return 2 * float(np.abs(solution.duals[binding] * sizes).max(initial=0.0))
