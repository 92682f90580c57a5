"""A piecewise-linear step, handed to HiGHS as its dual.

The dual of  min c'δ + Σ w_t pinball(b_t − A_t δ)  is  max b'd  with  A'd = c  and
−w_t · below ≤ d_t ≤ w_t · above. It has one row per coefficient, and δ is its row duals. A row of
the region is one more variable, with no lower bound.
"""

import numpy as np

from lpts.arrays import Array, typical_size
from lpts.errors import InfeasibleError, SolverError
from lpts.optimize import highs
from lpts.optimize.losses import Pinball
from lpts.optimize.steps import Region, Solution, Step, decrease, linear_cost

_TOLERANCE = 1e-7


def solve_linear(step: Step, region: Region) -> Solution:
    assert isinstance(step.loss, Pinball)
    count = len(step.rhs)
    limits, slack = region.inequalities
    matrix = np.concatenate([step.matrix, limits])
    rhs = np.concatenate([step.rhs, slack])
    lower, upper = np.full(len(rhs), -np.inf), np.zeros(len(rhs))
    lower[:count] = -np.where(step.weights > 0, step.loss.below, 0.0) * step.weights
    upper[:count] = step.loss.above * step.weights
    move, duals, gap = _solve_scaled(matrix, rhs, linear_cost(step), lower, upper, region.radius)
    multipliers = -duals[count : count + len(region.slack)]
    return Solution(move, decrease(step, move), duals[:count], multipliers, gap, "HIGHS")


def _solve_scaled(
    matrix: Array, rhs: Array, cost: Array, lower: Array, upper: Array, radius: float
) -> tuple[Array, Array, float]:
    """HiGHS' tolerances are absolute, so rows, moves and duals are each brought near 1."""
    sizes = np.abs(matrix).max(axis=1)
    sizes[sizes == 0] = 1.0
    columns, distances = matrix / sizes[:, None], rhs / sizes
    move_unit = max(min(typical_size(distances), radius), 1e-9 * radius)
    # A row beyond the box keeps its sign however far away it is.
    reach = 2 * len(cost) * radius
    gains = np.clip(distances, -reach, reach) / move_unit
    pulls = np.concatenate([np.where(np.isfinite(lower), upper - lower, upper) * sizes, abs(cost)])
    failure = SolverError("HiGHS' answer failed the optimality check. Try solver='CLARABEL'.")
    # The first unit resolves the ordinary rows. The others give them up for rows far larger.
    for largest in (1e16, 1e9, 1e4):
        dual_unit = max(typical_size(pulls), pulls.max() / largest) or 1.0
        factors = sizes / dual_unit
        try:
            answer = highs.maximize(
                gains, columns, cost / dual_unit, lower * factors, upper * factors
            )
        except SolverError as error:
            failure = error
            continue
        if answer is None:
            if np.isinf(lower).any() and not (rhs[np.isinf(lower)] >= 0).all():
                raise InfeasibleError("No coefficients meet the constraints. Relax them.")
            continue
        duals, move = np.clip(answer[0] / factors, lower, upper), answer[1] * move_unit
        gap = _duality_gap(matrix, rhs, cost, lower, upper, move, duals)
        if gap <= _TOLERANCE * (pulls.sum() + dual_unit) * max(move_unit, np.abs(move).max()):
            return move, duals, gap
    raise failure


def _duality_gap(
    matrix: Array, rhs: Array, cost: Array, lower: Array, upper: Array, move: Array, duals: Array
) -> float:
    """Primal minus dual objective, as a sum of terms that are each zero at the optimum."""
    residuals = rhs - matrix @ move
    best = np.where(residuals > 0, upper, np.where(np.isfinite(lower), lower, duals))
    return float((best - duals) @ residuals + np.abs(cost - duals @ matrix) @ np.abs(move))
