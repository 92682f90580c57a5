"""The law of an estimate's error, where its sampling theory has one that is not normal."""

from typing import Any

from lpts.errors import InputError
from lpts.estimators.shared import theory_of
from lpts.fitting.estimate import Estimate
from lpts.inference.bootstrap import reference_fit

# The laws' constants are tail estimates, which fewer residuals leave too rough.
_MIN_RESIDUALS = 100


def limit_law(estimate: Estimate) -> Any:
    if reason := why_no_limit_law(estimate):
        raise InputError(f"This fit has no known limit law: {reason}. Use bootstrap().")
    _, problem, point = reference_fit(estimate)
    theory = theory_of(estimate.require_settings().estimator)
    return theory.limit_law(problem.sample, point, estimate.params, estimate.noise)


def why_no_limit_law(estimate: Estimate) -> str | None:
    settings = estimate.require_settings()
    theory = theory_of(settings.estimator)
    if reason := theory.why_no_limit_law(estimate.spec, estimate.params, estimate.noise):
        return reason
    if settings.adds_terms:
        return "the theorems allow no constraints or penalty"
    if len(estimate.noise.values) < _MIN_RESIDUALS:
        return f"its constants need at least {_MIN_RESIDUALS} residuals"
    return estimate.invalid_because
