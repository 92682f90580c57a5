"""The largest point at which many polynomials are all nonnegative."""

import numpy as np

from lpts.utils.arrays import Array

# How many of the most negative polynomials have their roots found in one step.
_BATCH = 12


def largest_feasible(coefficients: Array, top: float, floor: float = 0.0) -> float:
    """The largest s in [floor, top] with Σ_k coefficients[t, k] sᵏ ≥ 0 for all t, or else floor.

    The feasible set is not connected, so s descends from `top`. A polynomial that is negative at
    s stays so down to its next root, and jumping there skips no feasible point.
    """
    sizes = np.abs(coefficients).sum(axis=1)
    rows = coefficients[sizes > 0] / sizes[sizes > 0, None]
    degree = rows.shape[1] - 1
    while top > floor:
        powers = top ** np.arange(degree + 1)
        values = rows @ powers
        negative = np.flatnonzero(values < -1e-14)
        if not len(negative):
            return top
        worst = rows[negative[np.argsort(values[negative])[:_BATCH]]]
        top = min(float(_next_roots(worst, top).min()), top * (1 - 1e-13))
    return floor


def _next_roots(rows: Array, below: float) -> Array:
    """Each polynomial's largest real root under `below`, or 0."""
    degree = rows.shape[1] - 1
    # In 1 / s the leading coefficient is the constant term. If that is zero, s = 0 is a root.
    companions = np.zeros((len(rows), degree, degree))
    companions[:, 0] = -rows[:, 1:] / np.maximum(rows[:, :1], 1e-17)
    companions[:, 1:, :-1] = np.eye(degree - 1)
    inverses = np.linalg.eigvals(companions)
    is_real = np.abs(inverses.imag) <= 1e-9 * np.abs(inverses)
    usable = is_real & (inverses.real * below >= 1 - 1e-9)
    roots = 1 / np.where(usable, inverses.real, np.inf).min(axis=1)
    return np.where(roots > 1e-8, roots, 0.0)
