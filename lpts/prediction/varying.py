"""Forecasts and interpolation under a model that changes with time (Nassiuma, 1992, chapter 4).

The process starts from rest, so the only unknowns of its regression are the missing values.
"""

from functools import partial

import numpy as np
import scipy

from lpts.errors import InputError
from lpts.optimize.alpha_norm.affine import Solutions, power_sum
from lpts.optimize.alpha_norm.cone_program import NormProblem, check_convex
from lpts.optimize.alpha_norm.minimize import FULL_WORK, minimize_terms
from lpts.prediction.forecasting import check_overflow
from lpts.prediction.interpolators import Interpolator, warn_if_material
from lpts.prediction.linear_predictor import Predictor
from lpts.prediction.window import UNDERFLOW, provisional_level
from lpts.process.varying import Schedule, TimeVaryingARMA, apply, last_weights, schedule, solve
from lpts.utils.arguments import check_count
from lpts.utils.arrays import Array

# Each step has weights of its own, so the cost is quadratic in the horizon.
_MAX_STEPS = 5000
# The regression on the gaps is dense, and this keeps each copy of it to 160 MB.
_MAX_CELLS = 20_000_000
# A unit change that inverting the moving average magnifies this much leaves under six digits.
_MAX_GROWTH = 1e10


def predict_varying(
    model: TimeVaryingARMA, y: Array, steps: int, solver: str | None = None
) -> tuple[Array, Array]:
    """The forecasts after the last row of y, and their dispersions."""
    n = len(y)
    if solver:
        check_convex(model.alpha)
    by_time = schedule(model, n + check_count(steps, "steps", least=1, most=_MAX_STEPS))
    with np.errstate(over="ignore", invalid="ignore"):
        values, noise = _regression(by_time, y, steps)
        # With the future at zero, what is left of each equation is what the past forces on it.
        forcing = (apply(by_time.theta, noise) - apply(by_time.phi, values))[n:]
        forcing[:, 0] += by_time.intercept[n:]
        ahead = solve(by_time.phi[n:], forcing)
        check_overflow(ahead.sum(axis=1))
        point, dispersion = ahead[:, 0], np.zeros(steps)
        for step, stop in enumerate(range(n + 1, n + steps + 1)):
            weights = last_weights(by_time.phi[n:stop], by_time.theta[n:stop])
            dispersion[step] = power_sum(weights * by_time.scale[n:stop], model.alpha)
    check_overflow(dispersion)
    if ahead.shape[1] > 1:
        space, residuals = _standardized(by_time, noise[:n])
        best = minimize_terms(space, ahead[:, 1:], model.alpha, FULL_WORK, solver)
        point, dispersion = point - best.terms @ residuals, dispersion + best.value
        gaps = (best.value - best.bound) / dispersion
        warn_if_material(float(gaps.max(where=~best.searched, initial=0.0)))
    return point, dispersion


def fill_varying(
    model: TimeVaryingARMA, y: Array, method: str, power: float | None, solver: str | None = None
) -> tuple[Array, Array]:
    """y with its NaNs filled, and the dispersion of each value's error."""
    interpolator, missing = Interpolator(method, model.alpha, power, solver), np.isnan(y)
    filled, dispersion = y.copy(), np.zeros(len(y))
    if missing.any():
        by_time = schedule(model, len(y))
        space, residuals = _standardized(by_time, _regression(by_time, y, 0)[1])
        problem = space, np.arange(space.equations), FULL_WORK
        rule = interpolator.rule(*problem)
        warn_if_material(rule.gap)
        filled[missing] = provisional_level(y) + interpolator.estimate(*problem, rule, residuals)
        dispersion[missing] = rule.dispersion
    return filled, dispersion


def varying_predictor(model: TimeVaryingARMA, n: int, horizon: int, alpha: float) -> Predictor:
    """The n values give all their noise, so the error is just the noise that follows them."""
    total = n + check_count(horizon, "horizon", least=1, most=_MAX_STEPS)
    by_time = schedule(model, total)
    with np.errstate(over="ignore", invalid="ignore"):
        error = np.pad(last_weights(by_time.phi[n:], by_time.theta[n:]), (n, 0))
        on_equations = solve(by_time.theta, error[:, None], transposed=True)[:, 0]
        coef = 0.0 - (_banded(by_time.phi).T @ on_equations)[:n][::-1]
        dispersion = power_sum(error * by_time.scale, alpha)
    check_overflow(np.atleast_1d(dispersion + np.abs(coef).sum()))
    return Predictor(coef, float(dispersion), 0.0, True, partial(_problem, by_time, n, alpha))


def _problem(by_time: Schedule, n: int, alpha: float) -> NormProblem:
    """With u the weights on the model's equations, Θ'u is on the noise and Φ'u on the values."""
    total = len(by_time.scale)
    newest_first = scipy.sparse.eye_array(total, format="csr")[::-1]
    on_values = scipy.sparse.eye_array(total, n, format="csc")[:, ::-1]
    unscaled = newest_first / by_time.scale[:, None]
    left = scipy.sparse.vstack([unscaled, scipy.sparse.csr_array((total, total))])
    right = scipy.sparse.block_array(
        [[None, -_banded(by_time.theta).T], [on_values, _banded(by_time.phi).T]]
    )
    target, to_coef = np.eye(1, 2 * total, 2 * total - 1)[0], scipy.sparse.eye_array(n, n + total)
    return NormProblem(left, right, target, np.zeros((0, total)), alpha, to_coef)


def _banded(polynomials: Array) -> "scipy.sparse.csr_array":
    lags = range(min(polynomials.shape))
    bands = [polynomials[lag:, lag] for lag in lags]
    return scipy.sparse.diags_array(bands, offsets=[-lag for lag in lags]).tocsr()


def _regression(by_time: Schedule, y: Array, steps: int) -> tuple[Array, Array]:
    """The series and its noise: a column at provisional values, then one per unit of each gap."""
    n, gaps = len(y), np.flatnonzero(np.isnan(y))
    if (n + steps) * len(gaps) > _MAX_CELLS or steps * n * bool(len(gaps)) > _MAX_CELLS:
        raise InputError(
            f"With gaps, a time-varying model takes a series whose length times its missing "
            f"values, and times the steps, is at most {_MAX_CELLS:,}. Use a shorter stretch."
        )
    values, noise = np.zeros((2, n + steps, 1 + len(gaps)))
    values[:n, 0] = np.where(np.isnan(y), provisional_level(y), y)
    values[gaps, 1 + np.arange(len(gaps))] = 1.0
    moving_average = apply(by_time.phi[:n], values[:n])
    moving_average[:, 0] -= by_time.intercept[:n]
    noise[:n] = solve(by_time.theta[:n], moving_average)
    chirp = np.cos(np.arange(n) ** 2.0)[:, None]  # A test signal that has every frequency.
    if not np.abs(solve(by_time.theta[:n], chirp)).max() < _MAX_GROWTH:
        raise InputError(
            "The noise cannot be recovered from the series, because the moving average is not "
            "invertible for too long. Use smaller ma coefficients."
        )
    noise[:, 1:][np.abs(noise[:, 1:]) < UNDERFLOW] = 0.0
    return values, noise


def _standardized(by_time: Schedule, noise: Array) -> tuple[Solutions, Array]:
    scaled = noise / by_time.scale[: len(noise), None]
    return Solutions(scaled[:, 1:], np.zeros((0, 0))), scaled[:, 0]
