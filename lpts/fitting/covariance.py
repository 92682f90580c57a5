"""The estimate's covariance in the user's units, or why it has none."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.linalg import null_space

from lpts.errors import InputError
from lpts.estimators.shared import Estimator, Sample
from lpts.fitting.problem import Problem
from lpts.fitting.settings import Settings
from lpts.optimize.outer import Solution
from lpts.optimize.steps import Report, Restrictions
from lpts.process.specification import Specification
from lpts.utils.arrays import Array, Mask
from lpts.utils.deferred import Deferred

SINGULAR = "the data do not tell the coefficients apart"
EXACT = "the model fits the data exactly"


def why_no_theory(problem: Problem, solution: Solution, settings: Settings) -> str | None:
    """Why no method's tests and intervals are valid, not even a bootstrap's, if that is so."""
    if solution.is_given:
        return "the coefficients were given, or are not the optimum of lpts' own problem"
    if problem.sample.fits_exactly(solution.point):
        return EXACT
    if settings.penalty is not None:
        return "the penalty biases the estimate"
    restrictions = solution.last.restrictions
    if restrictions and restrictions.has_integers:
        return "the integer variables chose the model from the same data"
    return None


def why_on_a_bound(spec: Specification, solution: Solution, constraints: Report) -> str | None:
    restrictions = solution.last.restrictions
    harmless = {block.boundary for block in spec.bounded if not block.bounds_void_errors}
    for name, (_, _, active) in constraints.items():
        if active and name not in harmless.union(restrictions.equalities if restrictions else ()):
            return f"the {name!r} bound is active"
    return None


def on_a_bound(spec: Specification, point: Array) -> Mask:
    """The coefficients that one of the model's own bounds holds. Their errors are not normal."""
    region = spec.region(point)
    return region.matrix[region.slack <= 1e-7].any(axis=0)


def deferred_covariance(problem: Problem, solution: Solution) -> Deferred[Array | str]:
    estimator, sample = problem.estimator, problem.sample
    find = partial(_covariance, estimator, sample, solution.point, solution.last.restrictions)
    return problem.deferred(find)


def _covariance(
    estimator: Estimator, sample: Sample, point: Array, restrictions: Restrictions | None
) -> Array | str:
    if not len(point):
        return np.zeros((0, 0))
    jacobian, free = sample.jacobian(point), None
    if restrictions and len(restrictions.fixed):
        free = null_space(of_length_one(restrictions.fixed @ jacobian), rcond=1e-10)
        free[np.abs(free) < 1e-12] = 0.0
        if not free.size:
            return np.zeros((len(point),) * 2)
        sample = replace(sample, free=free)
    parts = estimator.covariance(sample, point)
    if isinstance(parts, str):
        return parts
    if np.shape(parts) != (2, len(point), len(point)):
        raise InputError("An estimator's covariance must return two square matrices, or a reason.")
    covariance = _sandwich(*parts, np.eye(len(point)) if free is None else free)
    if covariance is None:
        return SINGULAR
    covariance = jacobian @ covariance @ jacobian.T
    # Rounding must not leave a variance where a constraint fixes the coefficient.
    rounding = 1e-14 * (jacobian**2).sum(axis=1) / len(sample.y)
    varies = covariance.diagonal() > (0 if free is None else rounding)
    known = np.where(varies & on_a_bound(sample.spec, point), np.nan, varies)
    return covariance * np.outer(known, known)


def of_length_one(rows: Array) -> Array:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / np.where(lengths > 0, lengths, 1.0)


def _sandwich(bread: Array, meat: Array, free: Array) -> Array | None:
    """H⁻¹ M H⁻¹ along the directions that the equalities leave free; None if H is singular."""
    if not (np.isfinite(bread).all() and np.isfinite(meat).all()):
        return None
    sizes = np.sqrt(np.abs((free.T @ bread @ free).diagonal()))
    if not sizes.all():
        return None
    free = free / sizes
    left, singular_values, right = np.linalg.svd(free.T @ bread @ free)
    if singular_values[-1] < 1e-13 * singular_values[0]:
        return None
    inverse = free @ (right.T / singular_values) @ left.T @ free.T
    covariance = inverse @ meat @ inverse.T
    return (covariance + covariance.T) / 2 if (covariance.diagonal() >= 0).all() else None
