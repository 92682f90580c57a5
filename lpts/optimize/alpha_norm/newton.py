"""Minimize Σ |term|^α over an affine set, for α ≥ 1, with a proof of how close it came."""

import numpy as np

from lpts.optimize.alpha_norm.affine import Solutions, Span, power_sum
from lpts.utils.arrays import Array

# A safeguard: at the fast rate, the smoothing takes about 20 steps to reach its finest.
_MAX_STEPS = 120
# The relative duality gap at which to stop, near what rounding allows.
_TOLERANCE = 1e-12
# The smoothing δ shrinks by the first factor at each step. It shrinks by the second after a move
# over 6 times a smoothed term, since Newton's method diverges if δ falls before it has settled.
_SHRINK, _SLOW_SHRINK, _UNSETTLED_MOVE = 0.25, 0.9, 6
# The last smoothing, and the steps allowed at it. Finer means less bias, but worse conditioning.
_FINEST, _STEPS_AT_FINEST = 1e-11, 3


def minimize_convex(space: Span | Solutions, start: Array, alpha: float) -> tuple[Array, Array]:
    """The best terms found from each row of `start`, and a lower bound on each minimum.

    Newton's method on Σ (term² + δ²)^(α/2), with δ falling to nearly zero. An ordinary term
    should be of size 1. The gradient is carried as an unknown of its own (Chan, Golub and Mulet,
    1999), so that full steps converge even at α = 1.
    """
    terms, best, least = start, start.copy(), power_sum(start, alpha)
    bound, dual = np.zeros(len(start)), np.zeros_like(start)
    smoothing = _SHRINK * np.abs(start).max(axis=1, keepdims=True, initial=1.0)
    steps_at_finest = 0
    for _ in range(_MAX_STEPS):
        size = np.hypot(terms, smoothing)
        steepest = size ** (alpha - 1)
        direction = terms / size
        agreement = np.clip(dual / steepest, -1, 1) * direction
        curvature = steepest / size * np.maximum(1 - (2 - alpha) * agreement, 1e-4)
        move, dual = space.step(curvature, steepest * direction)
        terms = terms + move

        value = power_sum(terms, alpha)
        improved = value <= least
        best[improved], least[improved] = terms[improved], value[improved]
        bound = np.maximum(bound, lower_bound(space, terms, dual, alpha))
        steps_at_finest += smoothing.max() == _FINEST
        solved = np.all(least - bound <= _TOLERANCE * least) and np.abs(move).max() < 1e-4
        if solved or steps_at_finest > _STEPS_AT_FINEST:
            break
        relative_move = np.abs(move / np.hypot(terms, smoothing)).max(axis=1, keepdims=True)
        shrink = np.where(relative_move > _UNSETTLED_MOVE, _SLOW_SHRINK, _SHRINK)
        smoothing = np.maximum(shrink * smoothing, _FINEST)
    return best, np.minimum(bound, least)


def lower_bound(space: Span | Solutions, terms: Array, dual: Array, alpha: float) -> Array:
    """A bound on the least Σ |term|^α from any guess at the dual, by Hölder's inequality.

    It holds for α < 1 too, where the α-"norm" is at least the 1-norm.
    """
    dual = space.orthogonal(dual)
    dual /= np.abs(dual).max(axis=1, keepdims=True, initial=1e-300)
    product = np.abs(np.sum(dual * terms, axis=1))
    if alpha <= 1:
        return product**alpha
    return product**alpha / np.maximum(power_sum(dual, alpha / (alpha - 1)), 1) ** (alpha - 1)
