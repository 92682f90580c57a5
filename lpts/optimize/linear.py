"""A piecewise-linear step, handed to HiGHS as its dual.

The dual of  min c'δ + Σ w_t pinball(b_t − A_t δ)  is  max b'd  with  A'd = c  and
−w_t · below ≤ d_t ≤ w_t · above. It has one row per coefficient, and δ is its row duals. A row of
the region is one more variable, with no lower bound.
"""

from collections.abc import Iterator

import numpy as np

from lpts.errors import InfeasibleError, SolverError
from lpts.optimize import highs
from lpts.optimize.losses import Pinball
from lpts.optimize.simplex import solve_simplex
from lpts.optimize.steps import Region, Step, StepSolution, decrease, linear_cost
from lpts.utils.arrays import Array, typical_size

# The relative gap and violation that pass: a hundred times what HiGHS is asked for.
_TOLERANCE = 1e-7


def solve_linear(step: Step, region: Region) -> StepSolution:
    """By our own simplex method if that proves its answer, and otherwise by HiGHS."""
    return solve_simplex([(step, region)])[0] or solve_highs(step, region)


def solve_highs(step: Step, region: Region) -> StepSolution:
    assert isinstance(step.loss, Pinball)
    count = len(step.rhs)
    limits, slack = region.inequalities
    matrix = np.concatenate([step.matrix, limits])
    rhs = np.concatenate([step.rhs, slack])
    lower, upper = np.zeros((2, len(rhs)))
    lower[count:] = -np.inf
    np.multiply(-step.loss.below, step.weights, out=lower[:count], where=step.weights > 0)
    upper[:count] = step.loss.above * step.weights
    move, duals, gap = _solve_scaled(matrix, rhs, linear_cost(step), lower, upper, region)
    multipliers = -duals[count : count + len(region.slack)]
    return StepSolution(move, decrease(step, move), duals[:count], multipliers, gap, "HIGHS")


def _solve_scaled(
    matrix: Array, rhs: Array, cost: Array, lower: Array, upper: Array, region: Region
) -> tuple[Array, Array, float]:
    """HiGHS' tolerances are absolute, so rows, moves and duals are each brought near 1."""
    sizes = np.abs(matrix.T, order="C").max(axis=0)
    sizes[sizes < 1e-100] = 1.0
    columns, distances = matrix / sizes[:, None], rhs / sizes
    # A row beyond the box keeps its sign however far away it is.
    radius, hard = region.radius, lower == -np.inf
    reach: Array | float = 2 * len(cost) * radius
    if isinstance(region.scales, np.ndarray):
        reach = np.where(columns[:, np.isinf(region.scales)].any(axis=1), 1e15, reach)
    distances = np.minimum(np.maximum(distances, -reach), reach)
    pulls = np.concatenate([np.where(hard, upper, upper - lower) * sizes, abs(cost)])
    for move_unit, dual_unit in _units(distances, pulls, radius):
        factors = sizes / dual_unit
        answer = highs.maximize(
            distances / move_unit, columns, cost / dual_unit, lower * factors, upper * factors
        )
        if answer is highs.UNBOUNDED and (rhs[hard] < 0).any():
            raise InfeasibleError("No coefficients meet the constraints. Relax them.")
        if isinstance(answer, str):
            continue
        duals = np.minimum(np.maximum(answer[0] / factors, lower), upper)
        move = answer[1] * move_unit
        # The duality gap, as a sum of terms that are each zero at the optimum.
        residuals = distances - columns @ move
        best = np.where(residuals > 0, upper, np.where(hard, duals, lower))
        imbalance = np.abs(cost - (duals * sizes) @ columns)
        gap = float(((best - duals) * sizes) @ residuals + imbalance @ np.abs(move))
        violation = -residuals[hard].min()
        tolerance = _TOLERANCE * max(move_unit, *np.abs(move).tolist())
        if violation <= tolerance and gap <= tolerance * (pulls.sum() + dual_unit):
            return move, duals, gap
    raise SolverError("HiGHS found no answer that passes the optimality check. Try 'CLARABEL'.")


def _units(distances: Array, pulls: Array, radius: float) -> Iterator[tuple[float, float]]:
    """Units that resolve the ordinary rows, then coarser ones for ties and for huge rows."""
    near, pull, strongest = typical_size(distances), typical_size(pulls) or 1.0, pulls.max()
    for finest, widest in ((1e-9, 1e16), (1e-5, 1e16), (1e-5, 1e9), (1e-2, 1e5), (1.0, 1.0)):
        yield max(near, finest * radius), max(pull, strongest / widest)
