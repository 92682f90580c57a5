"""Fitting a stable law to a sample, through its characteristic function."""

import math
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from lpts.distributions.characteristic import (
    FREQUENCIES,
    Complex,
    covariance,
    informative_band,
    skew_term,
)
from lpts.distributions.stable import Stable
from lpts.distributions.standard_stable import drift
from lpts.distributions.validation import check_sample
from lpts.utils.arguments import check_choice
from lpts.utils.arrays import Array, Indices, sorted_quantile

# Bounds on α, log σ, β and the centre, which is the location in the form S0. Those on log σ and
# the lower one on α keep the powers within the range of floats.
_LOWER = np.array([0.05, -200.0, -1.0, -np.inf])
_UPPER = np.array([2.0, 200.0, 1.0, np.inf])
# Press's estimate is a consistent start, so a few Gauss–Newton steps reach the sampling error.
_STEPS = 3
# The weights are those of a law inside α = 2 and |β| = 1, with a ridge on its covariance. More
# shrinkage costs efficiency on stable data, and gains robustness on other data.
_MAX_WEIGHTING_ALPHA, _BETA_SHRINKAGE, _RIDGE = 1.99, 0.8, 0.003


def fit_stable(x: Any, method: str = "gmm") -> Stable:
    """Estimate all four parameters of a stable law from independent values.

    Both methods match the sample's characteristic function φ(t) = mean(exp(itx)) to

        log φ(t) = −(σt)^α + i (loc t + β (σt)^α tan(πα/2)),    t > 0,

    at frequencies chosen from the data, so the result follows any change of units or level.

    Parameters
    ----------
    x : array_like
        At least 10 values. NaN are dropped.
    method : {"gmm", "press"}, default "gmm"
        "gmm", the generalized method of moments, weights a band of frequencies by the inverse of
        their covariance. "press" solves the equation at two frequencies, and is less accurate.

    Returns
    -------
    Stable
        The fitted law. α is kept in [0.05, 2], and is at or near 2 for normal and lighter tails;
        at 2, β is 0.

    Raises
    ------
    InputError
        If x is too short, constant or infinite somewhere, or the method is unknown.

    Notes
    -----
    This describes the whole law. For the tail alone of a law that is not stable, see `tail_index`.
    Near α = 1, `loc` is poorly determined even though the fitted law is not: see `Stable`.

    References
    ----------
    Press, S. J. (1972). Estimation of univariate and multivariate stable distributions. *Journal of
    the American Statistical Association* 67, 842–846.

    Nassiuma (1992), section 1.2, cited in full under `interpolate`.

    Examples
    --------
    >>> import lpts
    >>> law = lpts.fit_stable(lpts.Stable(1.5, scale=3.0).rvs(100_000, random_state=0))
    >>> round(law.alpha, 1), round(law.scale, 1)
    (1.5, 3.0)
    """
    check_choice(method, "method", ("gmm", "press"))
    return fit_stables([np.sort(check_sample(x))], _STEPS if method == "gmm" else 0)[0]


def fit_stables(samples: Sequence[Array], steps: int = _STEPS) -> list[Stable]:
    """The law of each checked, sorted sample. Those with equally wide bands are fitted together."""
    levels, units, standardized = zip(*map(_standardized, samples), strict=True)
    log_phi, starts, stops = informative_band(standardized)
    estimates, counts = np.empty((len(samples), 4)), np.array([*map(len, samples)])
    for width in set((stops - starts).tolist()):
        rows = np.flatnonzero(stops - starts == width)
        band = starts[rows, None] + np.arange(width)
        t, values = FREQUENCIES[band], log_phi[rows[:, None], band]
        estimates[rows] = _refined(_press(t, values), t, values, counts[rows], steps)
    return [*map(_law, estimates, levels, units)]


def _standardized(ordered: Array) -> tuple[float, float, Array]:
    level = sorted_quantile(ordered, 0.5)
    centred = ordered - level
    # An interpolated quartile could take in part of a huge neighbour.
    distances = np.sort(np.abs(centred[centred != 0]))
    unit = float(distances[3 * (len(distances) - 1) // 4])
    with np.errstate(over="ignore"):
        return level, unit, centred / unit


def _law(estimate: Array, level: float, unit: float) -> Stable:
    alpha, log_scale, beta, centre = estimate.tolist()
    scale = max(unit * math.exp(log_scale), sys.float_info.min)
    shift = 2 / math.pi * beta * math.log(scale) if alpha == 1 else drift(alpha, beta)
    return Stable(alpha, beta if alpha < 2 else 0.0, scale, level + unit * centre - scale * shift)


def _press(t: Array, log_phi: Complex) -> Array:
    """The solution at the frequencies where the decay is near 1 and near a fifth of that."""
    decay, rows = -log_phi.real, np.arange(len(t))[:, None]
    high = 2 + np.abs(decay[:, 2:] - 1).argmin(axis=1, keepdims=True)
    misses = np.where(np.arange(t.shape[1]) < high - 1, decay - decay[rows, high] / 5, np.inf)
    pair = rows, np.hstack([np.abs(misses).argmin(axis=1, keepdims=True), high])
    t, log_decay, phase = t[pair], np.log(decay[pair]), log_phi.imag[pair] / t[pair]
    alpha = np.clip(np.diff(log_decay) / np.diff(np.log(t)), _LOWER[0], _UPPER[0])
    log_scale = np.maximum(log_decay[:, 1:] / alpha - np.log(t[:, 1:]), _LOWER[1])
    skew = skew_term(np.exp(log_scale) * t, alpha) / t
    contrast = np.diff(skew)
    beta = np.clip(np.diff(phase) / np.where(contrast == 0, np.inf, contrast), -1.0, 1.0)
    return np.hstack([alpha, log_scale, beta, (phase - beta * skew)[:, 1:]])


def _refined(estimates: Array, t: Array, log_phi: Complex, counts: Indices, steps: int) -> Array:
    rows = np.arange(len(t))
    for _ in range(steps):
        before = estimates[rows]
        estimates[rows] = after = _gauss_newton_step(before, t[rows], log_phi[rows])
        # A further step would be lost in the sampling error.
        rows = rows[np.abs(after - before)[:, :2].max(axis=1) >= 0.5 / np.sqrt(counts[rows])]
        if not len(rows):
            break
    return estimates


def _gauss_newton_step(estimates: Array, t: Array, log_phi: Complex) -> Array:
    """One step of generalized least squares, weighted for the law at the current estimate."""
    alpha, log_scale, beta, centre = estimates.T[:, :, None]
    scaled = np.exp(log_scale) * t
    decay, skew = scaled**alpha, skew_term(scaled, alpha)
    skew_by_alpha = (skew - skew_term(scaled, alpha - 1e-5)) / 1e-5
    skew_by_log_scale = (skew_term(scaled * (1 + 1e-5), alpha) - skew) / 1e-5
    slopes_and_misfit = [
        -decay * np.log(scaled) + 1j * beta * skew_by_alpha,
        -alpha * decay + 1j * beta * skew_by_log_scale,
        1j * skew,
        1j * t,
        log_phi + decay - 1j * (beta * skew + centre * t),
    ]
    columns = np.stack(slopes_and_misfit, axis=2)
    system = np.concatenate([columns.real, columns.imag], axis=1)
    products = system.mT @ np.linalg.solve(_regularized_covariance(scaled, alpha, beta), system)
    radius = np.hstack([0.5 * alpha, 1 / alpha, np.full((len(t), 2), [2, np.inf])])
    lower, upper = np.maximum(_LOWER, estimates - radius), np.minimum(_UPPER, estimates + radius)
    gram = products[:, :-1, :-1]
    targets = products[:, :-1, -1] + np.vecdot(gram, estimates[:, None])
    return _clipped_least_squares(gram, targets, lower, upper)


def _regularized_covariance(t: Array, alpha: Array, beta: Array) -> Array:
    """The model's covariance, widened for data that are not exactly stable.

    At α = 2 and at |β| = 1 the exact one is nearly singular. Its weights then alternate in sign,
    and would read the fast decay of a light-tailed sample as a heavy tail.
    """
    t = np.minimum(t, 4 ** (1 / alpha))
    matrix = covariance(t, np.minimum(alpha, _MAX_WEIGHTING_ALPHA), _BETA_SHRINKAGE * beta)
    ridge, each = _RIDGE + (alpha / 2) ** 4 * np.hstack([t, t]) ** alpha, np.arange(2 * t.shape[1])
    matrix[:, each, each] = (1 + ridge) * matrix[:, each, each] + 1e-14
    return matrix


def _clipped_least_squares(gram: Array, targets: Array, lower: Array, upper: Array) -> Array:
    """Normal equations, in which unknowns that leave their bounds are held there, one at a time."""
    identity = np.eye(gram.shape[1])
    # At α = 2 nothing depends on β, which the ridge then keeps at zero.
    gram = gram * (1 + 1e-14 * identity) + 1e-200 * identity
    solution, free = np.zeros(lower.shape), np.ones(lower.shape, dtype=bool)
    while True:
        rest = (targets - np.vecdot(gram, (solution * ~free)[:, None])) * free
        system = np.where(free[:, None] & free[:, :, None], gram, identity)
        solution = np.where(free, np.linalg.solve(system, rest[:, :, None])[:, :, 0], solution)
        outside = (solution < lower) | (solution > upper)
        if not outside.any():
            return solution
        free &= ~outside | (outside.cumsum(axis=1) > 1)
        solution = np.where(free, solution, np.clip(solution, lower, upper))
