"""Fitting a stable law to a sample, through its characteristic function."""

import math
from typing import Any

import numpy as np

from lpts.distributions.characteristic import Complex, covariance, informative_band, skew_term
from lpts.distributions.stable import Stable
from lpts.distributions.standard_stable import drift
from lpts.distributions.validation import check_sample
from lpts.utils.arguments import check_choice
from lpts.utils.arrays import Array, median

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
    values = check_sample(x)
    level = median(values)
    # An interpolated quartile could take in part of a huge neighbour.
    unit = float(np.quantile(np.abs(values[values != level] - level), 0.75, method="lower"))
    with np.errstate(over="ignore"):
        t, log_phi = informative_band((values - level) / unit)
    estimate = _press(t, log_phi)
    if method == "gmm":
        for _ in range(_STEPS):
            before, estimate = estimate, _gauss_newton_step(estimate, t, log_phi)
            # A further step would be lost in the sampling error.
            if np.abs(estimate - before)[:2].max() < 0.5 / math.sqrt(len(values)):
                break

    alpha, log_scale, beta, centre = estimate.tolist()
    scale = max(unit * math.exp(log_scale), np.finfo(float).tiny.item())
    shift = 2 / math.pi * beta * math.log(scale) if alpha == 1 else drift(alpha, beta)
    return Stable(alpha, beta if alpha < 2 else 0.0, scale, level + unit * centre - scale * shift)


def _press(t: Array, log_phi: Complex) -> Array:
    """The solution at the frequencies where the decay is near 1 and near a fifth of that."""
    decay = -log_phi.real
    high = 2 + int(np.argmin(np.abs(decay[2:] - 1)))
    low = int(np.argmin(np.abs(decay[: high - 1] - decay[high] / 5)))
    alpha = math.log(decay[high] / decay[low]) / math.log(t[high] / t[low])
    alpha = min(max(alpha, _LOWER[0]), _UPPER[0])
    log_scale = max(math.log(decay[high]) / alpha - math.log(t[high]), _LOWER[1])
    pair = t[[low, high]]
    phase = log_phi.imag[[low, high]] / pair
    skew = skew_term(math.exp(log_scale) * pair, alpha) / pair
    contrast = skew[1] - skew[0]
    beta = min(max((phase[1] - phase[0]) / contrast, -1.0), 1.0) if contrast else 0.0
    return np.array([alpha, log_scale, beta, phase[1] - beta * skew[1]])


def _gauss_newton_step(estimate: Array, t: Array, log_phi: Complex) -> Array:
    """One step of generalized least squares, weighted for the law at the current estimate."""
    alpha, log_scale, beta, centre = estimate.tolist()
    scaled = math.exp(log_scale) * t
    decay, skew = scaled**alpha, skew_term(scaled, alpha)
    skew_by_alpha = (skew - skew_term(scaled, alpha - 1e-5)) / 1e-5
    skew_by_log_scale = (skew_term(scaled * (1 + 1e-5), alpha) - skew) / 1e-5
    columns = np.column_stack(
        [
            -decay * np.log(scaled) + 1j * beta * skew_by_alpha,
            -alpha * decay + 1j * beta * skew_by_log_scale,
            1j * skew,
            1j * t,
            log_phi + decay - 1j * (beta * skew + centre * t),
        ]
    )
    root = np.linalg.cholesky(_regularized_covariance(scaled, alpha, beta))
    system = np.linalg.solve(root, np.vstack([columns.real, columns.imag]))
    radius = np.array([0.5 * alpha, 1 / alpha, 2, np.inf])
    lower, upper = np.maximum(_LOWER, estimate - radius), np.minimum(_UPPER, estimate + radius)
    design = system[:, :-1]
    return _clipped_least_squares(design, system[:, -1] + design @ estimate, lower, upper)


def _regularized_covariance(t: Array, alpha: float, beta: float) -> Array:
    """The model's covariance, widened for data that are not exactly stable.

    At α = 2 and at |β| = 1 the exact one is nearly singular. Its weights then alternate in sign,
    and would read the fast decay of a light-tailed sample as a heavy tail.
    """
    t = np.minimum(t, 4 ** (1 / alpha))
    matrix = covariance(t, min(alpha, _MAX_WEIGHTING_ALPHA), _BETA_SHRINKAGE * beta)
    ridge = _RIDGE + (alpha / 2) ** 4 * np.tile(t**alpha, 2)
    return matrix + np.diag(ridge * np.diag(matrix) + 1e-14)


def _clipped_least_squares(design: Array, target: Array, lower: Array, upper: Array) -> Array:
    """Least squares in which unknowns that leave their bounds are held there, one at a time."""
    norms = np.maximum(np.linalg.norm(design, axis=0), 1e-100)
    solution, free = np.zeros(len(lower)), np.ones(len(lower), dtype=bool)
    while True:
        rest = target - design[:, ~free] @ solution[~free]
        solution[free] = np.linalg.lstsq((design / norms)[:, free], rest)[0] / norms[free]
        outside = np.flatnonzero((solution < lower) | (solution > upper))
        if not len(outside):
            return solution
        first = outside[0]
        solution[first], free[first] = min(max(solution[first], lower[first]), upper[first]), False
