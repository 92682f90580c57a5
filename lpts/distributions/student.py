"""Maximum likelihood for the scale and degrees of freedom of a centred Student t law."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betaln, digamma, zeta

from lpts.utils.arrays import Array, row_blocks

# The likelihood flattens as the law nears the normal, and with ties it grows as df nears 0.
FEWEST_DF, MOST_DF = 0.2, 1000.0
# A guard only: Newton's method usually ends within ten steps, each at most a factor of e².
_MAX_STEPS, _LONGEST_MOVE = 100, 2.0
# Below this predicted decrease in the mean cost, the quadratic model is exact to rounding.
_MIN_DECREASE = 1e-10


class StudentFit(NamedTuple):
    """The estimates, and the weighted negative log likelihood at them."""

    scale: float
    df: float
    cost: float


def fit_student(values: Array, weights: Array, scale: float, df: float, floor: float) -> StudentFit:
    """Minimize the weighted negative log likelihood by Newton's method, from a first scale and df.

    Without the `floor` under the scale, ties at zero would make the likelihood infinite.
    """
    squares, total = values * values, weights.sum()
    lower, upper = np.log([floor, FEWEST_DF]), np.array([np.log(floor) + 50, np.log(MOST_DF)])
    logs = np.clip(np.log([scale, df]), lower, upper)
    cost, gradient, hessian = _expansion(logs, squares, weights, total)
    for _ in range(_MAX_STEPS):
        free = np.where(gradient > 0, logs > lower, logs < upper)
        curvatures, axes = np.linalg.eigh(hessian * np.outer(free, free))
        move = -axes @ (gradient * free @ axes / np.maximum(np.abs(curvatures), 1e-12))
        move /= max(np.abs(move).max() / _LONGEST_MOVE, 1.0)
        while True:
            trial = np.clip(logs + move, lower, upper)
            if not -gradient @ move > _MIN_DECREASE:
                move = trial - logs
                cost += (gradient + hessian @ move / 2) @ move
                return StudentFit(math.exp(trial[0]), math.exp(trial[1]), float(cost * total))
            found = _expansion(trial, squares, weights, total)
            if found[0] < cost:
                break
            move /= 4
        logs, (cost, gradient, hessian) = trial, found
    return StudentFit(math.exp(logs[0]), math.exp(logs[1]), float(cost * total))


def _expansion(
    logs: Array, squares: Array, weights: Array, total: float
) -> tuple[float, Array, Array]:
    """The mean cost, and its gradient and Hessian in the logarithms of the scale and df."""
    sigma, nu = np.exp(logs).tolist()
    sums = np.zeros(3)
    for rows in row_blocks(len(squares)):
        ratios, weight = squares[rows] / (nu * sigma**2), weights[rows]
        totals = 1 + ratios
        shares = ratios / totals
        sums += weight @ np.log(totals), weight @ shares, weight @ (shares / totals)
    mean_log, share, share_slope = (sums / total).tolist()
    cost = logs[0] + logs[1] / 2 + betaln(nu / 2, 0.5) + (nu + 1) / 2 * mean_log
    by_scale, mixed = 1 - (nu + 1) * share, (nu + 1) * share_slope - nu * share
    shape = nu * (digamma(nu / 2) - digamma((nu + 1) / 2) + mean_log)
    trigamma = (zeta(2, nu / 2) - zeta(2, (nu + 1) / 2)) / 2
    by_df_twice = (mixed + shape + nu * (nu * trigamma - share)) / 2
    hessian = np.array([[2 * (nu + 1) * share_slope, mixed], [mixed, by_df_twice]])
    return cost, np.array([by_scale, (by_scale + shape) / 2]), hessian
