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

# With two unknowns, plain floats are ten times as fast as arrays.
Pair = tuple[float, float]
Hessian = tuple[float, float, float]  # Its upper triangle.


class StudentFit(NamedTuple):
    """The estimates, and the weighted negative log likelihood at them."""

    scale: float
    df: float
    cost: float


def fit_student(values: Array, weights: Array, scale: float, df: float, floor: float) -> StudentFit:
    """Minimize the weighted negative log likelihood by Newton's method, from a first scale and df.

    Without the `floor` under the scale, ties at zero would make the likelihood infinite.
    """
    squares, total, least = values * values, float(weights.sum()), math.log(floor)
    lower, upper = (least, math.log(FEWEST_DF)), (least + 50, math.log(MOST_DF))

    def within(log_scale: float, log_df: float) -> Pair:
        return min(max(log_scale, lower[0]), upper[0]), min(max(log_df, lower[1]), upper[1])

    logs = within(math.log(scale), math.log(df))
    cost, gradient, hessian = _expansion(logs, squares, weights, total)
    for _ in range(_MAX_STEPS):
        free = [logs[k] > lower[k] if gradient[k] > 0 else logs[k] < upper[k] for k in (0, 1)]
        x, y = _newton_move(gradient, hessian, *free)
        while True:
            trial = within(logs[0] + x, logs[1] + y)
            if not -(gradient[0] * x + gradient[1] * y) > _MIN_DECREASE:
                x, y = trial[0] - logs[0], trial[1] - logs[1]
                cost += gradient[0] * x + gradient[1] * y + _curvature(hessian, x, y) / 2
                return StudentFit(math.exp(trial[0]), math.exp(trial[1]), cost * total)
            found = _expansion(trial, squares, weights, total)
            if found[0] < cost:
                break
            x, y = x / 4, y / 4
        logs, (cost, gradient, hessian) = trial, found
    return StudentFit(math.exp(logs[0]), math.exp(logs[1]), cost * total)


def _newton_move(gradient: Pair, hessian: Hessian, scale_free: bool, df_free: bool) -> Pair:
    """Downhill along each of the Hessian's axes, whatever the sign of its curvature."""
    first, mixed, second = hessian
    turn = math.atan2(2 * mixed * scale_free * df_free, abs(first - second)) / 2
    cos, sin = math.cos(turn), math.sin(turn if first >= second else -turn)
    x = y = 0.0
    for u, v in ((cos, sin), (-sin, cos)):
        slope = gradient[0] * scale_free * u + gradient[1] * df_free * v
        length = slope / max(abs(_curvature(hessian, u, v)), 1e-12)
        x, y = x - length * u, y - length * v
    excess = max(abs(x), abs(y), _LONGEST_MOVE) / _LONGEST_MOVE
    return x / excess, y / excess


def _curvature(hessian: Hessian, x: float, y: float) -> float:
    return hessian[0] * x * x + 2 * hessian[1] * x * y + hessian[2] * y * y


def _expansion(
    logs: Pair, squares: Array, weights: Array, total: float
) -> tuple[float, Pair, Hessian]:
    """The mean cost, and its gradient and Hessian in the logarithms of the scale and df."""
    sigma, nu = map(math.exp, logs)
    mean_log = share = share_slope = 0.0
    for rows in row_blocks(len(squares)):
        ratios, weight = squares[rows] / (nu * sigma**2), weights[rows]
        totals = 1 + ratios
        shares = ratios / totals
        mean_log += float(weight.dot(np.log(totals))) / total
        share += float(weight.dot(shares)) / total
        share_slope += float(weight.dot(shares / totals)) / total
    halves = np.array([nu / 2, (nu + 1) / 2])
    digammas, trigammas = digamma(halves).tolist(), zeta(2, halves).tolist()
    cost = logs[0] + logs[1] / 2 + float(betaln(nu / 2, 0.5)) + (nu + 1) / 2 * mean_log
    by_scale, mixed = 1 - (nu + 1) * share, (nu + 1) * share_slope - nu * share
    shape = nu * (digammas[0] - digammas[1] + mean_log)
    by_df_twice = (mixed + shape + nu * (nu * (trigammas[0] - trigammas[1]) / 2 - share)) / 2
    hessian = 2 * (nu + 1) * share_slope, mixed, by_df_twice
    return cost, (by_scale, (by_scale + shape) / 2), hessian
