"""The outer loop from a guess, and again from others where a better minimum may lie."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lpts.errors import InfeasibleError
from lpts.estimators.shared import Sample
from lpts.fitting.problem import Problem
from lpts.optimize.outer import Solution, minimize
from lpts.optimize.solvers import DIRECT
from lpts.process.guesses import other_guesses, root_separation
from lpts.utils.arrays import Array
from lpts.utils.lockstep import Task

# The fewest rows that give a good start, and the length from which finding one on them pays.
_SHORT, _LONG = 2500, 20_000
# The tolerance for a point that is only a start.
ROUGH = 1e-3
# Roots of φ and θ nearer than this many standard errors may cancel.
_CANCELLING_ERRORS = 8
# A run this near a minimum ends in it. In simulations, LAD had distinct minima 0.005 apart.
_SAME_BASIN = 0.003


async def best_of(run: Callable[[Array], Task[Solution]], starts: list[Array]) -> Solution:
    """The lowest end of a run from each start. One that finds no feasible point is passed over."""
    solutions, failure = [], None
    for start in starts:
        try:
            solutions.append(await run(start))
        except InfeasibleError as error:
            failure = error
    if failure and not solutions:
        raise failure
    return min(solutions, key=lambda solution: solution.objective)


async def best_of_guesses(problem: Problem, tolerance: float) -> Solution:
    sample = problem.sample
    head = head_of(problem)
    if head is not problem and len(sample.y) > _LONG:
        start = (await best_of_guesses(head, ROUGH)).point
    else:
        start = sample.guess
    best = await minimize(problem, start, DIRECT, tolerance)
    starts = []
    if _may_have_missed_a_basin(sample, best.point):
        unweighted = replace(problem, sample=replace(sample, weights=sample.counted.astype(float)))
        starts.append((await minimize(unweighted, start, DIRECT, ROUGH)).point)
    if _has_other_minima(sample, best):
        ends = await _short_runs(head, best.point)
        lowest = sorted(ends, key=problem.objective)[:3]
        starts += {end.tobytes(): end for end in lowest if end is not best.point}.values()
    for start in starts:
        other = await minimize(problem, start, DIRECT, tolerance)
        if other.objective < best.objective - 1e-12 * abs(best.objective):
            best = other
    return best


async def _short_runs(problem: Problem, minimum: Array) -> list[Array]:
    """Roughly where each other guess leads. Runs that are about to reach `minimum` end there."""
    least = problem.objective(minimum)

    def is_near(point: Array, objective: float) -> bool:
        return objective >= least and np.abs(point - minimum).max() < _SAME_BASIN

    ends = {minimum.tobytes(): minimum}
    # Some guesses coincide, but for the sign of a zero.
    guesses = [guess + 0.0 for guess in other_guesses(problem.sample.spec, minimum)]
    for guess in guesses:
        if (key := guess.tobytes()) not in ends:
            run = await minimize(problem, guess, DIRECT, 10 * ROUGH, max_steps=12, until=is_near)
            ends[key] = minimum if is_near(run.point, run.objective) else run.point
    return [ends[guess.tobytes()] for guess in guesses]


def head_of(problem: Problem) -> Problem:
    """The first eighth of a long series, on which a start is found cheaply."""
    if (rows := len(problem.sample.y)) <= 2 * _SHORT:
        return problem
    head = problem.sample.head(max(rows // 8, _SHORT))
    return replace(problem, sample=head) if head.count > _SHORT // 2 else problem


def _may_have_missed_a_basin(sample: Sample, point: Array) -> bool:
    """Whether a huge value still carries over into the residuals, in rows of small weight.

    The truth may then lie in a narrow basin of its own. The unweighted objective, which those rows
    dominate, leads straight to it.
    """
    if not sample.spec.has_ma:
        return False
    sizes = np.abs(sample.residuals(point))
    if sizes[shock := int(sizes.argmax())] <= max(len(sizes) / 8, 20):
        return False
    after = slice(shock + 1, shock + 6)
    downweighted = (sample.weights[after] > 0) & (sample.weights[after] < 0.5)
    carried = sizes[after][downweighted].max(initial=0.0)
    return bool(carried > 0.1 * sizes[shock])


def _has_other_minima(sample: Sample, solution: Solution) -> bool:
    """Local minima come with an MA part that is at its boundary or nearly cancels the AR part."""
    if not sample.spec.has_ma:
        return False
    at_boundary = solution.last.multipliers.any()
    sampling_error = sample.count**-0.5
    near = root_separation(sample.spec, solution.point) < _CANCELLING_ERRORS * sampling_error
    in_doubt = near or at_boundary or not solution.converged
    return bool(in_doubt) and not sample.fits_exactly(solution.point)
