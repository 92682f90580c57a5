"""Adding a changing scale to a problem for the mean."""

from dataclasses import fields, replace

import numpy as np

from lpts.errors import InputError, option
from lpts.estimators.registry import describe
from lpts.estimators.shared import Estimator, Sample
from lpts.estimators.shared.sample import ROUNDING
from lpts.estimators.volatility import ScaledSample, ScaleLikelihood, WithVolatility
from lpts.fitting.problem import Problem
from lpts.fitting.solve import solve
from lpts.optimize.outer import minimize
from lpts.optimize.solvers import DIRECT
from lpts.optimize.steps import Step, has_constraint_rows, is_lopsided
from lpts.process.scales import History, RecursiveScale
from lpts.process.specification import Specification
from lpts.process.volatility import outlier_threshold
from lpts.utils.arrays import Array, median, typical_size

# Four coefficients of a size cannot be told from fewer residuals.
_MIN_RESIDUALS = 30
# A row weighs at most this many typical ones, or a stretch of stale values would decide the fit.
_MAX_WEIGHT = 10.0
# The start: Σ b, and the share of the rest of σ that comes from recent residuals.
_START_PERSISTENCE, _SHOCK_SHARE = 0.85, 0.6
_OUTLIER_NOTE = (
    "A few residuals are so far beyond the rest that they were taken for recording errors, and "
    "left out of the scale and the intervals. If they are mistakes, mark those values as missing."
)


async def with_volatility(
    mean: Problem, spec: Specification, estimator: Estimator, known: Array | None
) -> Problem:
    """Fit the scale to the mean's residuals, and weigh the mean's rows by it.

    `estimator` is the mean's before it was tuned. `known`, in the user's units, replaces both fits.
    """
    sample, size = mean.sample, mean.sample.spec.size
    point = (await solve(mean)).point if known is None else sample.from_user(known[:size])
    step, errors = mean.step(point), sample.residuals(point)
    _check_supported(replace(sample, spec=spec), step, errors, estimator)
    if is_lopsided(step):
        errors = errors - median(errors[sample.counted])
    errors = np.where(np.abs(errors) > ROUNDING, errors, 0.0)
    noise = typical_size(errors[sample.counted])
    errors = np.where(sample.counted, errors / noise, np.nan)
    joint = replace(sample, spec=spec, noise_unit=noise * sample.unit)
    used = np.abs(errors) < outlier_threshold(errors)
    residuals, notes = _of_residuals(errors[used], spec), mean.notes
    if not used[sample.counted].all():
        notes = (*notes, _OUTLIER_NOTE)
    if known is None:
        likelihood = Problem(ScaleLikelihood(), residuals)
        values = (await minimize(likelihood, residuals.guess, DIRECT)).point
    else:
        values = joint.from_user(known)[size:]

    law = RecursiveScale.fitted(spec.volatility_block, values, errors)
    scale = law.past(History(errors, sample.y, np.arange(len(errors))))
    scale = np.maximum(scale / median(scale), 1 / _MAX_WEIGHT)
    if is_lopsided(step):
        # Weighted, a quantile would hold in calm times alone.
        scale = np.ones(len(scale))
    parts = {each.name: getattr(sample, each.name) for each in fields(sample) if each.init}
    scaled = ScaledSample(**parts, scale=scale)
    if estimator.pilot(sample) is not None:
        estimator = estimator.tuned(scaled, point)
    start = np.append(point, values)
    joint = replace(joint, weights=sample.weights / scale, guess=start)
    return Problem(WithVolatility(estimator, scaled, residuals), joint, [start], notes)


def _of_residuals(errors: Array, spec: Specification) -> Sample:
    """A sample whose only coefficients are the volatility's."""
    (p, q), count = spec.volatility, len(errors)
    rest, mean_size = 1 - _START_PERSISTENCE * bool(q), np.minimum(np.abs(errors), 10.0).mean()
    shocks = np.full(2 * p, _SHOCK_SHARE * rest / (p * mean_size))
    persistence = np.full(q, _START_PERSISTENCE / max(q, 1))
    guess = np.concatenate([[(1 - _SHOCK_SHARE) * rest], shocks, persistence])
    alone, none = Specification(intercept=False, volatility=(p, q)), np.zeros(0)
    # An exact zero moves σ, but says nothing of it: σ would gain by vanishing wherever they run.
    rows = np.zeros((count, 0)), (errors != 0).astype(float), guess, slice(0, count), count
    return Sample(alone, 0.0, 1.0, none, none, errors, *rows)


def _check_supported(sample: Sample, step: Step, errors: Array, estimator: Estimator) -> None:
    estimator.check_sample(sample)
    if has_constraint_rows(step) or step.instruments is not None or len(step.rhs) != len(sample.y):
        raise InputError(
            f"{option('volatility')} needs a method that sums a loss over the residuals, which "
            f"{describe(estimator)} does not. Use {option('method', 'wlad')} or 'student'."
        )
    varying = np.count_nonzero(np.abs(errors[sample.counted]) > 1e-9)
    if varying < _MIN_RESIDUALS:
        raise InputError(
            f"{option('volatility')} needs at least {_MIN_RESIDUALS} residuals that are not "
            f"zero, but there are {varying}. Pass more values, or leave it out."
        )
