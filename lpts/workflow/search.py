"""Where the outer loop starts from, and when it is worth starting again elsewhere."""

from dataclasses import replace

import numpy as np

from lpts.arrays import Array
from lpts.errors import InfeasibleError, InputError, SolverError
from lpts.estimators.base import Estimator
from lpts.estimators.sample import Sample
from lpts.estimators.wlad import WLAD
from lpts.noise.tails import noise_alpha
from lpts.optimize.outer import Descent, minimize
from lpts.optimize.solvers import SolverChoice
from lpts.process.guesses import other_guesses, root_separation
from lpts.process.stability import stabilize
from lpts.workflow.problem import Problem
from lpts.workflow.scaling import Scaling

DIRECT = SolverChoice()
_SHORT, _LONG = 2500, 20_000
_ROUGH = 1e-3


def pose(
    method: Estimator, sample: Sample, scaling: Scaling, known: Array | None = None
) -> tuple[Problem, list[Array]]:
    """The problem with its tuning and weights settled, and the starts that its pilot gives.

    `known` stands in for the pilot's answer.
    """
    method._check(sample)
    pilot = method.pilot(sample)
    if pilot is None:
        return Problem(method, _weighted(method, sample), scaling), []
    point = search(*pose(pilot, sample, scaling)).point if known is None else known
    if method._needs_alpha and sample.alpha is None:
        sample = replace(sample, alpha=noise_alpha(sample.residuals(point)[sample.counted]))
    method = method.tuned(_weighted(method, sample), point)
    sample = _weighted(method, sample)
    return Problem(method, sample, scaling), method._starts(sample, point) if len(point) else []


def with_better_guess(sample: Sample, scaling: Scaling) -> Sample:
    """The cheap guess understates a strong MA part, which must be known to skip its first echo."""
    if not sample.has_ma_root_above(0.62):
        return sample
    lad = _head(pose(WLAD(weights=None), sample, scaling)[0])
    return replace(
        sample, guess=minimize(lad, sample.guess, DIRECT, 10 * _ROUGH, max_steps=5).point
    )


def _weighted(method: Estimator, sample: Sample) -> Sample:
    weighted = replace(sample, weights=sample.weights * method.weigh(sample))
    counted, needed = weighted.count, sample.spec.size + 1
    if counted < needed:
        raise InputError(
            f"{sample.spec} needs at least {needed} residuals that count, but gaps, skipped rows "
            f"and zero weights leave {counted}. Pass more values or lower the order."
        )
    return weighted


def search(problem: Problem, starts: list[Array], choice: SolverChoice = DIRECT) -> Descent:
    """The best minimum found from the given starts, or if there are none, from guesses."""
    if not starts:
        best = _best_of_guesses(problem)
        return best if choice.is_direct else _descend(problem, best.point, choice)
    descents, failure = [], None
    for start in starts:
        try:
            descents.append(_descend(problem, stabilize(problem.sample.spec, start), choice))
        except InfeasibleError as error:
            failure = error
    if failure and not descents:
        raise failure
    return min(descents, key=lambda descent: descent.objective)


def _descend(problem: Problem, start: Array, choice: SolverChoice) -> Descent:
    if not choice.adds_terms:
        return minimize(problem, start, choice)
    from lpts.optimize.conic import conflicting, inspect_extras

    chart = problem.chart(start)
    names, involved = inspect_extras(chart, choice)
    try:
        return minimize(replace(problem, holds_intercept="intercept" in involved), start, choice)
    except (InfeasibleError, SolverError) as error:
        # Some solvers just fail on an infeasible program.
        if culprits := conflicting(problem.region(start), chart, choice):
            raise _infeasible(culprits, "") from None
        if isinstance(error, SolverError) or not names:
            raise
        if problem.method._centres_noise:
            raise _infeasible(names, " in a stationary, invertible model") from None
        raise _infeasible(names, " and leave every residual nonnegative") from None


def _infeasible(names: list[str], condition: str) -> InfeasibleError:
    cause = f"No coefficients meet {' and '.join(map(repr, names))}{condition}."
    unit_roots = ", or pass stationary=False" if "stationar" in cause else ""
    return InfeasibleError(f"{cause} Relax or drop a constraint{unit_roots}.")


def _best_of_guesses(problem: Problem, tolerance: float = 1e-7) -> Descent:
    sample = problem.sample
    head = _head(problem)
    if head is not problem and len(sample.y) > _LONG:
        start = _best_of_guesses(head, _ROUGH).point
    else:
        start = sample.guess
    best = minimize(problem, start, DIRECT, tolerance)
    rivals = []
    if _may_have_missed_a_valley(sample, best.point):
        unweighted = replace(problem, sample=replace(sample, weights=sample.counted.astype(float)))
        rivals.append(minimize(unweighted, start, DIRECT, _ROUGH).point)
    if _has_rival_minima(sample, best):
        guesses = other_guesses(sample.spec, best.point)
        scouts = [minimize(head, each, DIRECT, 10 * _ROUGH, max_steps=12).point for each in guesses]
        rivals += sorted(scouts, key=problem.objective)[:3]
    for start in rivals:
        rival = minimize(problem, start, DIRECT, tolerance)
        if rival.objective < best.objective - 1e-12 * abs(best.objective):
            best = rival
    return best


def _head(problem: Problem) -> Problem:
    """The first eighth of a long series, on which a start is found cheaply."""
    head = problem.sample.head(max(len(problem.sample.y) // 8, _SHORT))
    usable = len(problem.sample.y) > 2 * _SHORT and head.count > _SHORT // 2
    return replace(problem, sample=head) if usable else problem


def _may_have_missed_a_valley(sample: Sample, point: Array) -> bool:
    """Whether a huge value still echoes through the residuals, in rows that the weights mute.

    The truth may then lie in a narrow valley of its own. The unweighted objective, which that echo
    dominates, leads straight to it.
    """
    if not sample.spec.has_ma:
        return False
    sizes = np.abs(sample.residuals(point))
    shock = int(sizes.argmax())
    after = slice(shock + 1, shock + 6)
    muted = (sample.weights[after] > 0) & (sample.weights[after] < 0.5)
    echo = sizes[after][muted].max(initial=0.0)
    return bool(sizes[shock] > max(len(sizes) / 8, 20) and echo > 0.1 * sizes[shock])


def _has_rival_minima(sample: Sample, descent: Descent) -> bool:
    """Local minima come with an MA part that is at its boundary or nearly cancels the AR part."""
    if not sample.spec.has_ma or sample.fits_exactly(descent.point):
        return False
    at_boundary = descent.solution.multipliers.any()
    sampling_error = sample.count**-0.5
    near = root_separation(sample.spec, descent.point) < 8 * sampling_error
    return bool(near or at_boundary or not descent.converged)
