"""Solve a long piecewise-linear step exactly, from the few rows that can change sign.

The rows far from zero keep their sign, so they add only a linear cost. Solve with the rest, check
every sign, and bring back the rows that were wrong: the idea of Portnoy and Koenker. For
constraints this is row generation.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lpts.optimize.steps import Step, StepSolution, has_constraint_rows, linear_cost, row_sizes
from lpts.utils.arrays import Array, Mask, quantile

# A rough solve uses one row in this many. It is odd, so that it seldom keeps step with a season.
_THINNING = 7
# Rows kept at first, per unknown for constraints and per √(rows · unknowns) otherwise. Too few cost
# another round, and too many a larger program.
_CONSTRAINT_BUDGET, _LOSS_BUDGET = 40, 2.5
# Screening takes as long as HiGHS does on about this many more rows.
_OVERHEAD = 60


def solve_screened(step: Step, solve: Callable[[Step], StepSolution]) -> StepSolution:
    count, unknowns = step.matrix.shape
    budget = int(_LOSS_BUDGET * np.sqrt(count * unknowns))
    if has_constraint_rows(step):
        budget = _CONSTRAINT_BUDGET * unknowns
    if count <= 2 * budget + _OVERHEAD:
        return solve(step)
    sizes, guess = row_sizes(step.matrix), step.rhs
    while 2 * budget < count:
        solution = _solve_near(step, guess, sizes, budget, solve)
        if solution is not None:
            return solution
        if guess is step.rhs and count > 50 * budget / _THINNING:
            guess = step.rhs - step.matrix @ solve_screened(_thinned(step), solve).move
        budget *= 2
    return solve(step)


def _solve_near(
    step: Step, guess: Array, sizes: Array, budget: int, solve: Callable[[Step], StepSolution]
) -> StepSolution | None:
    """The optimum, or None if too many of its residuals differ in sign from `guess`."""
    constraints = has_constraint_rows(step)
    used = step.weights > 0
    kept = _smallest((guess if constraints else np.abs(guess)) / sizes, used, budget)
    if not constraints:
        kept |= _heavy(step.weights * sizes)
    duals = step.weights * step.loss.slope(guess)
    negative = np.zeros_like(used) if constraints else np.signbit(guess)
    while True:
        rows = kept.nonzero()[0]
        duals[rows] = 0.0
        cost = linear_cost(step) - duals @ step.matrix
        solution = solve(
            Step(step.matrix[rows], step.rhs[rows], step.weights[rows], step.loss, cost)
        )
        residuals = step.rhs - step.matrix @ solution.move
        wrong = (np.signbit(residuals) != negative) & used & ~kept
        if not (mistakes := np.count_nonzero(wrong)):
            break
        if mistakes > 2 * budget:
            if not constraints:
                return None
            wrong = _smallest(residuals / sizes, wrong, budget)
        kept |= wrong
    gain = solution.decrease
    if guess is not step.rhs:
        # The linear cost misjudges δ = 0 on the rows whose sign there is not the guessed one.
        gain += float((step.weights * step.loss(step.rhs) - duals * step.rhs) @ ~kept)
    duals[rows] = solution.duals
    return replace(solution, duals=duals, decrease=gain)


def _smallest(distances: Array, candidates: Mask, budget: int) -> Mask:
    """About `budget` of the candidates. A sample places the threshold well enough."""
    stride = 1 + 2 * (budget // 200)
    sample = distances[::stride][candidates[::stride]]
    if len(sample) * stride <= budget:
        return candidates.copy()
    return candidates & (distances <= quantile(sample, budget / stride / len(sample)))


def _heavy(pulls: Array) -> Mask:
    """Rows so large that the others would vanish in a sum with them."""
    sample = np.sort(pulls[:: 1 + len(pulls) // 100])
    return pulls > 1e6 * sample[9 * len(sample) // 10]


def _thinned(step: Step) -> Step:
    rows = slice(None, None, _THINNING)
    matrix = np.asfortranarray(step.matrix[rows])
    return Step(matrix, step.rhs[rows], _THINNING * step.weights[rows], step.loss, step.cost)
