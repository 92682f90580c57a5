"""A step with a smooth loss, by Newton's method. For squares that is one least-squares solve."""

import numpy as np

from lpts.errors import InfeasibleError, SolverError
from lpts.optimize.losses import SQUARES, SmoothLoss
from lpts.optimize.steps import Region, Step, StepSolution, decrease, linear_cost
from lpts.utils.arrays import Array, gram

# A guard only: Newton's method usually ends within ten.
_MAX_ITERATIONS = 100


def solve_smooth(step: Step, region: Region) -> StepSolution:
    loss, matrix, weights, cost = step.loss, step.matrix, step.weights, linear_cost(step)
    assert isinstance(loss, SmoothLoss)
    limits, slack = region.inequalities
    move, residuals = np.zeros(len(cost)), step.rhs
    for _ in range(_MAX_ITERATIONS):
        gradient = cost - (weights * loss.slope(residuals)) @ matrix
        hessian = gram(matrix, weights * loss.curvature(residuals))
        whiten = _whitening(hessian)
        direction, multipliers = _solve_quadratic(whiten, gradient, limits, slack - limits @ move)
        change = matrix @ direction
        if loss == SQUARES:
            move, residuals = direction, residuals - change
            break
        length = _line_search(step, residuals, change, float(cost @ direction))
        move, residuals = move + length * direction, residuals - length * change
        gain = -length * (gradient @ direction)
        if abs(gain) <= 1e-17 * (weights @ loss(residuals)):
            break
    duals = weights * loss.slope(residuals)
    imbalance = cost - duals @ matrix + multipliers @ limits
    gap = np.sum((imbalance @ whiten) ** 2) / 2 + abs(multipliers @ (slack - limits @ move))
    named = multipliers[: len(region.slack)]
    return StepSolution(move, decrease(step, move), duals, named, float(gap), "NEWTON")


def _line_search(step: Step, residuals: Array, change: Array, cost: float) -> float:
    pull = step.weights * change

    def slope(length: float) -> float:
        return float(cost - pull @ step.loss.slope(residuals - length * change))

    if slope(1.0) <= 0:
        return 1.0
    from scipy.optimize import brentq

    return 0.0 if slope(0.0) >= 0 else brentq(slope, 0.0, 1.0, xtol=1e-14, rtol=1e-3, disp=False)


def _whitening(hessian: Array) -> Array:
    """W with W W' = H⁻¹, where a direction with no curvature gets a little."""
    if not np.isfinite(hessian).all():
        raise SolverError("A least-squares step overflowed. Use method='wlad' or take logarithms.")
    sizes = np.sqrt(np.diag(hessian))
    sizes[sizes == 0] = 1.0
    eigenvalues, vectors = np.linalg.eigh(hessian / np.outer(sizes, sizes))
    return vectors / np.sqrt(np.maximum(eigenvalues, 1e-13)) / sizes[:, None]


def _solve_quadratic(
    whiten: Array, gradient: Array, limits: Array, slack: Array
) -> tuple[Array, Array]:
    """min δ'Hδ/2 + g'δ with limits δ ≤ slack, and its multipliers.

    Whitened, this asks for the point of a polyhedron nearest the origin, which is a nonnegative
    least-squares problem.
    """
    free = -whiten @ (gradient @ whiten)
    excess = limits @ free - slack
    if (excess <= 0).all():
        return free, np.zeros(len(slack))
    from scipy.optimize import nnls

    normals = limits @ whiten
    lengths = np.linalg.norm(normals, axis=1)
    lengths[lengths == 0] = 1.0
    distances = excess / lengths
    unit = distances.max()
    system = np.vstack([normals.T / lengths, np.maximum(distances / unit, -1e12)])
    shares, misfit = nnls(system, np.eye(len(system))[-1], maxiter=100 * len(slack))
    if misfit < 1e-12:
        raise InfeasibleError("No coefficients meet the constraints. Relax them.")
    multipliers = unit * shares / misfit**2 / lengths
    return free - whiten @ (multipliers @ normals), multipliers
