"""Solving with the user's constraints, penalty or solver, and naming constraints that conflict."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from lpts.errors import InfeasibleError, SolverError
from lpts.fitting.covariance import of_length_one
from lpts.fitting.multistart import best_of
from lpts.fitting.problem import Problem
from lpts.fitting.settings import Settings
from lpts.fitting.standardize import redundant_moves, refuse_collinear
from lpts.optimize.losses import Loss
from lpts.optimize.modelling.conic import conflicting
from lpts.optimize.modelling.scaled_terms import ScaledTerms
from lpts.optimize.outer import Solution, minimize
from lpts.optimize.routes import solve_step
from lpts.optimize.solvers import SolverSettings, infeasible
from lpts.optimize.steps import Step, has_constraint_rows
from lpts.utils.arrays import Array
from lpts.utils.lockstep import run

# The search for a feasible start: its random restarts, and how far inside the region it puts each
# centre in turn. Far inside, a centre's core is wide; near the edge, it reaches the edge.
_RESTARTS = 8
_RADII = (0.7, 0.85, 0.9, 0.95, 0.97, 0.99, 0.995, 0.999)
# The share of a core's room that the search tries to leave, and how far it may move.
_MARGIN, _REACH = 0.2, 1e6


class _Inside(Problem):
    """A move that leaves the region is refused, so the loop stays feasible but may stall.

    Near a repeated root, pulling a point back moves it too far from the user's constraints.
    """

    def advance(self, point: Array, move: Array) -> tuple[Array, bool]:
        trial, pulled_back = super().advance(point, move)
        return point if pulled_back else trial, pulled_back


async def solve_constrained(problem: Problem, starts: list[Array], settings: Settings) -> Solution:
    spec, coordinates = problem.sample.spec, problem.coordinates(starts[0])
    hull = spec.region(starts[0], "hull")
    terms = ScaledTerms(coordinates, settings.constraints, settings.penalty, hull.names)
    if settings.adds_terms:
        _check_identified(problem, starts[0], terms)
    solver = SolverSettings(settings.solver, settings.options, terms)
    search = partial(minimize, problem, settings=solver)
    try:
        return _finished(await best_of(search, starts), terms)
    except (InfeasibleError, SolverError) as error:
        # Some solvers just fail on an infeasible program.
        if culprits := conflicting(hull, coordinates, terms):
            raise infeasible(culprits) from None
        if isinstance(error, SolverError) or not terms.constraints:
            raise
    for start in _feasible_starts(problem, starts[0], solver):
        with suppress(InfeasibleError):
            return _finished(await search(start), terms)
        with suppress(InfeasibleError):
            inside = await minimize(_Inside(problem.estimator, problem.sample), start, solver)
            return _finished(replace(inside, converged=False), terms)
    if has_constraint_rows(problem.step(starts[0])):
        raise infeasible(list(terms.constraints), " and leave every residual nonnegative")
    # The constraints can be met in the convex hull, so a failed search proves nothing.
    raise infeasible(list(terms.constraints), " in any stationary, invertible model tried")


def _check_identified(problem: Problem, point: Array, terms: ScaledTerms) -> None:
    """Refuse collinear regressors, unless the user's terms choose among their coefficients."""
    sample, spec = problem.sample, problem.sample.spec
    moves = redundant_moves(spec, sample.exog)
    if not moves.size or terms.integers or terms.penalizes("exog"):
        return
    # The intercept makes up for a constant in the regression only after the AR filter.
    moves[: spec.intercept] *= spec.polynomial(point, ar=True).sum()
    fixed = of_length_one(terms.restrictions.fixed @ sample.jacobian(point))[:, : len(moves)]
    _, singular_values, directions = np.linalg.svd(fixed @ of_length_one(moves.T).T)
    left_free = directions[np.count_nonzero(singular_values > 1e-9) :]
    refuse_collinear(spec, (left_free @ of_length_one(moves.T)).T.round(6))


def _finished(solution: Solution, terms: ScaledTerms) -> Solution:
    for variable, value in solution.last.own_values.items():
        variable.save_value(value)
    return replace(solution, last=replace(solution.last, restrictions=terms.restrictions))


def _feasible_starts(problem: Problem, start: Array, solver: SolverSettings) -> Iterator[Array]:
    """Points of the region that meet the user's constraints, where the region is not convex.

    A linear program finds the point that meets them and is least outside the convex core around
    a centre. If that is outside the region, it is pulled in to make the next centre.
    """
    spec, rng = problem.sample.spec, np.random.default_rng(0)
    curved = [block for block in spec.factors if block.boundary and not block.is_convex]
    if not curved:
        return

    def nearest(centre: Array) -> Array:
        core, hull = spec.region(centre, "core"), spec.region(centre, "hull")
        # Heavy, so that the user's penalty is negligible.
        weights = np.full(len(core.slack), float(len(problem.sample.y)))
        step = Step(core.matrix, (1 - _MARGIN) * core.slack, weights, Loss.pinball(0, 1))
        where = partial(problem.coordinates, centre)
        return centre + run(solve_step(step, replace(hull, radius=_REACH), where, solver)).move

    for restart in range(_RESTARTS):
        point = start.copy()
        for block in spec.bounded if restart else ():
            point[block.at] = rng.normal(size=len(block.labels))
        for radius in _RADII:
            point = nearest(spec.project(point, radius))
            if spec.project(point) is point:
                yield point
                break
    # Coefficients are largest where all the roots coincide, which random centres seldom reach.
    for radius, sign in product(_RADII, (1, -1)):
        centre = start.copy()
        for block in curved:
            centre[block.at] = block.sign * np.poly([sign * radius] * len(block.labels))[1:]
        point = nearest(spec.project(centre))
        if spec.project(point) is point:
            yield point
