"""Running an estimator: its pilot, its weights, and the outer loop from each of its starts."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from lpts.errors import InputError
from lpts.estimators.registry import check_method
from lpts.estimators.shared import Estimator, Sample
from lpts.estimators.shared.weights import is_clipped
from lpts.estimators.wlad import WLAD
from lpts.fitting.multistart import ROUGH, best_of, best_of_guesses, head_of
from lpts.fitting.problem import Problem
from lpts.fitting.settings import Settings
from lpts.optimize.outer import TOLERANCE, Solution, minimize
from lpts.optimize.solvers import DIRECT
from lpts.utils.arrays import Array
from lpts.utils.batches import in_batch
from lpts.utils.lockstep import run_all

# A guessed MA root above this may stand for a true one that needs a burn-in.
_SUSPECT_ROOT = 0.62
# After a move this short, another would change nothing that is tuned to the pilot.
_PILOT_TOLERANCE = 1e-5


async def tune(estimator: Estimator, sample: Sample, known: Array | None = None) -> Problem:
    """The problem with its tuning and weights settled, and the starts that its pilot gives.

    `known`, in the user's units, stands in for the pilot's answer.
    """
    estimator.check_sample(sample)
    pilot = estimator.pilot(sample)
    if pilot is None:
        return Problem(estimator, await _weighted(estimator, sample))
    if known is None:
        point = (await solve(await tune(check_method(pilot), sample), None, _PILOT_TOLERANCE)).point
    else:
        point = sample.from_user(known)
    sample = replace(sample, pilot_residuals=sample.residuals(point)[sample.counted])
    estimator = estimator.tuned(await _weighted(estimator, sample), point)
    sample = await _weighted(estimator, sample)
    starts = estimator.starting_points(sample, point) if len(point) else []
    return Problem(estimator, sample, starts)


async def with_better_guess(sample: Sample) -> Sample:
    """The cheap guess understates a strong MA part, which must be known to choose the burn-in."""
    if not sample.slow_ma_period(_SUSPECT_ROOT):
        return sample
    lad = head_of(await tune(WLAD(weights=None), sample))
    rough = await minimize(lad, sample.guess, DIRECT, 10 * ROUGH, max_steps=5)
    return replace(sample, guess=rough.point)


async def _weighted(estimator: Estimator, sample: Sample) -> Sample:
    if is_clipped(getattr(estimator, "weights", None), sample):
        # `weigh` is a public hook that cannot await, so what it will read is found first.
        await in_batch(sample, "_clipped")
    weighted = replace(sample, weights=sample.weights * estimator.weigh(sample))
    counted, needed = weighted.count, sample.spec.size + 1
    if counted < needed:
        raise InputError(
            f"{sample.spec} needs at least {needed} residuals that count, but gaps, skipped rows "
            f"and zero weights leave {counted}. Pass more values or lower the order."
        )
    return weighted


def solve_many(problems: Iterable[Problem], settings: Settings | None = None) -> list[Solution]:
    """Each one's `solve`, with their steps in batches."""
    return run_all(solve(each, settings) for each in problems)


async def solve(
    problem: Problem, settings: Settings | None = None, tolerance: float = TOLERANCE
) -> Solution:
    """The best minimum found from its starts, or if there are none, from guesses."""
    direct = settings is None or settings.is_direct or not problem.sample.spec.size
    starts = [problem.sample.spec.project(start) for start in problem.starts]
    if not starts:
        best = await best_of_guesses(problem, tolerance)
        if direct:
            return best
        starts = [best.point]
    if settings is None or direct:
        return await best_of(
            partial(minimize, problem, settings=DIRECT, tolerance=tolerance), starts
        )
    from lpts.fitting.constrained import solve_constrained

    return await solve_constrained(problem, starts, settings)
