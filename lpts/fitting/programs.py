"""A problem handed out as a cvxpy program, and the way back from its variables to an estimate."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from lpts.data.dataset import Data
from lpts.errors import InfeasibleError, InputError
from lpts.fitting.estimate import Estimate
from lpts.fitting.pipeline import estimate_from
from lpts.fitting.problem import Problem
from lpts.fitting.settings import Settings
from lpts.fitting.solve import solve
from lpts.optimize.modelling.formulation import build_program
from lpts.optimize.modelling.scaled_terms import UnsetError
from lpts.optimize.outer import held_at
from lpts.optimize.program import Program
from lpts.optimize.steps import Region, decrease
from lpts.utils.arrays import Array
from lpts.utils.lockstep import run

# Within this much, in standardized units for each row, solvers' answers count as the same.
_TOLERANCE = 1e-6


def hand_out(
    data: Data,
    problem: Problem,
    settings: Settings,
    at: Array | None,
    as_fit: Callable[[Estimate], Any],
) -> Program:
    """The step from `at`, in the user's units, or else from the optimum."""
    sample, optimum = problem.sample, None
    if at is None:
        # Constraints that cannot be met still make a program, which the user may want to see.
        with suppress(InfeasibleError, UnsetError):
            optimum = run(solve(problem, settings))
        point = (optimum or run(solve(problem))).point
    else:
        point = sample.from_user(at)
    step, coordinates = problem.step(point), problem.coordinates(point)

    def to_fit(move: Array, penalty: float) -> Any:
        params = coordinates.origin + coordinates.jacobian @ move
        inside = sample.spec.project(params)
        if np.abs(inside - params).max() > 10 * _TOLERANCE:
            raise InputError(
                "These values are not stationary and invertible: above degree 2, a program holds "
                "only the convex hull of the models that are. Pass the constraints to lpts.fit, "
                "which keeps to the region itself, or pass stationary=False."
            )
        # The step's value tells more than the distance does, as a piecewise-linear one may be flat.
        near = np.abs(move).max() < sample.count**-0.5
        if optimum and near and abs(decrease(step, move)) <= _TOLERANCE * sample.count:
            solution = optimum
        else:
            solution = held_at(problem, sample.from_user(inside), penalty / problem.unit)
        return as_fit(replace(estimate_from(data, problem, solution, settings), params=inside))

    region, terms = _global_region(problem, point), (settings.constraints, settings.penalty)
    return build_program(step, region, coordinates, problem.objective(point), *terms, to_fit)


def _global_region(problem: Problem, point: Array) -> Region:
    """The convex hull, which cuts off no model; but on the curved boundary, its tangent too."""
    hull, local = problem.sample.spec.region(point, "hull"), problem.region(point)
    on_the_curve = np.sum(local.slack < _TOLERANCE) > np.sum(hull.slack < _TOLERANCE)
    return local if on_the_curve else hull
