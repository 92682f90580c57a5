"""The limit laws of the truncated MA(1) estimator (Feigin, Kratz and Resnick, 1994).

Both are Weibull: P(θ̂ − θ > x) = exp(−(x / scale)^shape). The functions return (shape, scale) for
n constraints, from a sample of the noise that is all above zero.
"""

import math

import numpy as np
from scipy.special import betaln, logsumexp

from lpts.distributions.hill import tail_index
from lpts.utils.arrays import Array

# Pairs of noise values behind each expectation: simulation error against time.
_PAIRS = 100_000
# Hill's estimate is infinite if the extremes are tied, and the constants need a finite index.
_MAX_ALPHA = 1e3


def error_law(noise: Array, theta: float, n: int) -> tuple[float, float]:
    """Of the two laws, the one with the faster rate n^(1/shape), whose constraints bind first."""
    return min(right_tail_law(noise, theta, n), left_tail_law(noise, theta, n))


def right_tail_law(noise: Array, theta: float, n: int) -> tuple[float, float]:
    """Theorem 3.1: shape α and scale c^(−1/α) / b_n, with c = E (Y + θ³Y')^(−α)."""
    alpha, b_n = _power_tail(noise, n)
    y, other = _pairs(noise)
    log_c = _log_mean_power(y + theta**3 * other, -alpha, len(y))
    return alpha, math.exp(-log_c / alpha) / b_n


def left_tail_law(noise: Array, theta: float, n: int) -> tuple[float, float]:
    """Theorem 4.1: shape 2α and scale k^(−1/2α) a(√n), with k = θ^(−3α) c(α) E (Y − θY')₊^(2α).

    The paper prints θ³Y' where its proof has θY'. It also counts only Y > Y', but a constraint
    with θY' < Y < Y' binds too: the other constraints exclude the values above its upper root.
    """
    alpha, inverse_a = _power_tail(1 / noise, math.sqrt(n))
    y, other = _pairs(noise)
    slopes = y - theta * other
    log_k = _log_mean_power(slopes[slopes > 0], 2 * alpha, len(y))
    log_k += math.log(alpha) + betaln(alpha, alpha + 1) - 3 * alpha * math.log(theta)
    return 2 * alpha, math.exp(-log_k / (2 * alpha)) / inverse_a


def _power_tail(values: Array, period: float) -> tuple[float, float]:
    """Hill's index from the 2√n largest values, and what that tail exceeds once in `period`."""
    k = min(round(2 * math.sqrt(len(values))), len(values) // 2)
    tail = tail_index(values, tail="upper", k=k, center=0.0)
    alpha = min(tail.alpha, _MAX_ALPHA)
    return alpha, tail.threshold * (k * period / len(values)) ** (1 / alpha)


def _pairs(noise: Array) -> tuple[Array, Array]:
    """Independent copies of the noise, in each of which every value appears equally often."""
    y = np.tile(noise, -(-_PAIRS // len(noise)))
    return y, np.random.default_rng(0).permutation(y)


def _log_mean_power(values: Array, power: float, count: int) -> float:
    return float(logsumexp(power * np.log(values)) - math.log(count))
