"""The stages of one fit: from data to a problem, and from its solution to an estimate."""

from dataclasses import replace
from functools import partial

import numpy as np

from lpts.data.dataset import Data
from lpts.errors import InputError, phrase, warn
from lpts.estimators.positive.pilots import central_pilot
from lpts.estimators.registry import describe
from lpts.estimators.shared import theory_of
from lpts.estimators.shared.sample import ROUNDING, Sample
from lpts.estimators.shared.weights import late_start
from lpts.fitting.covariance import (
    EXACT,
    deferred_covariance,
    on_a_bound,
    why_no_theory,
    why_on_a_bound,
)
from lpts.fitting.diagnostics import boundaries_of, diagnose
from lpts.fitting.estimate import Estimate, predict_rows
from lpts.fitting.gaps import uncontaminated
from lpts.fitting.problem import Problem
from lpts.fitting.settings import Settings
from lpts.fitting.solve import solve, tune, with_better_guess
from lpts.fitting.specify import check_size
from lpts.fitting.standardize import standardize
from lpts.fitting.volatility import with_volatility
from lpts.optimize.outer import Solution, held_at
from lpts.optimize.steps import is_lopsided
from lpts.process.scales import GivenScale
from lpts.process.specification import Specification
from lpts.utils.arrays import Array, fill_linearly
from lpts.utils.deferred import Deferred
from lpts.utils.lockstep import run, stage


async def build_problem(
    data: Data,
    spec: Specification,
    settings: Settings,
    start: Array | None = None,
    known: Array | None = None,
) -> Problem:
    """Fill, standardize and tune.

    In the user's units, `start` replaces the estimator's starts, and `known` every rough fit.
    """
    check_size(data, spec)
    if spec.has_volatility:
        start_of_mean, known_of_mean = (
            v if v is None else v[: spec.mean.size] for v in (start, known)
        )
        mean = await build_problem(data, spec.mean, settings, start_of_mean, known_of_mean)
        problem = await with_volatility(mean, spec, settings.estimator, known)
    else:
        problem = await _problem_of_mean(data, spec, settings, known)
    return problem if start is None else replace(problem, starts=[problem.sample.from_user(start)])


async def _problem_of_mean(
    data: Data, spec: Specification, settings: Settings, known: Array | None
) -> Problem:
    name = "log y" if data.log else phrase("y", "The series")
    settings.estimator.noise_law.check_series(data.values, name)
    await stage("standardize")
    sample = await with_better_guess(await standardize(data, spec, settings))
    if spec.has_ma and data.missing[data.span].any():
        return await _refilled(data, sample, settings, known)
    return await tune(settings.estimator, sample, known)


async def _refilled(data: Data, sample: Sample, settings: Settings, known: Array | None) -> Problem:
    """How far an MA part carries a gap's error depends on it, so find it roughly first."""
    spec, values, law = sample.spec, data.values[data.span], settings.estimator.noise_law
    # One badly filled gap would decide the noise's lower end, so there only LAD fills them.
    rough = central_pilot(sample, guarded=True) if law.one_sided else settings.estimator
    problem, filled = await tune(rough, sample, known), fill_linearly(values)
    for _ in range(1 if law.one_sided else 2):
        params = problem.sample.to_user((await solve(problem)).point) if known is None else known
        predicted = predict_rows(data, spec, params, problem.sample.presample(params))[data.span]
        predicted = np.where(np.isfinite(predicted), predicted, filled)
        filled = np.where(np.isnan(values), predicted, filled)
        usable, clean = uncontaminated(spec, params, values - predicted, law.gap_tolerance)
        sample = await standardize(data, spec, settings, filled)
        sample = await with_better_guess(replace(sample, weights=usable[spec.lost :].astype(float)))
        problem = await tune(settings.estimator, sample, known)
        problem = replace(problem, starts=problem.starts or [sample.from_user(params)])
    note = (
        "The MA part carries the gaps' errors into nearly every residual. The least affected were "
        "used, and the estimates may be biased. A model with only AR terms avoids this."
    )
    return problem if clean else replace(problem, notes=(note,))


async def estimate_model(
    data: Data, spec: Specification, settings: Settings, start: Array | None = None
) -> Estimate:
    problem = await build_problem(data, spec, settings, start)
    await stage("solve")
    solution = await solve(problem, settings)
    await stage("estimate")
    return estimate_from(data, problem, solution, settings)


def estimate_at(data: Data, spec: Specification, settings: Settings, params: Array) -> Estimate:
    """What the data say of these coefficients. Nothing is solved."""
    problem = run(build_problem(data, spec, settings, known=params))
    solution = held_at(problem, problem.sample.from_user(params))
    return replace(estimate_from(data, problem, solution, settings), params=params)


def estimate_from(data: Data, problem: Problem, solution: Solution, settings: Settings) -> Estimate:
    estimator, sample, point = problem.estimator, problem.sample, solution.point
    invalid = why_no_theory(problem, solution, settings)
    diagnostics = problem.deferred(
        partial(diagnose, problem, solution, data.missing, data.series.index, invalid)
    )
    constraints = solution.last.constraints | boundaries_of(problem, solution)
    invalid = invalid or why_on_a_bound(sample.spec, solution, constraints)
    covariance: Deferred[Array | str]
    covariance = Deferred(invalid) if invalid else deferred_covariance(problem, solution)
    notes = [*problem.notes, *_shortfalls(sample)]
    if invalid == EXACT:
        notes.append(f"There are no standard errors, because {EXACT}.")
    elif not solution.is_given:
        notes += estimator.caveats(sample, point)
    if not solution.converged:
        notes.append(
            f"The outer loop did not settle. Lower the order{phrase(', or pass start', '')}."
        )
    for note in notes:
        warn(note)
    is_bound = any(active for _, _, active in constraints.values())
    if not invalid and is_bound and (held := on_a_bound(sample.spec, point)).any():
        names = " and ".join(np.array(sample.spec.names)[held])
        notes.append(
            f"At a bound an estimate is not normal, so {names} can have no standard error."
        )
    params, residuals = sample.to_user(point), _counted_residuals(sample, point)
    off_centre = is_lopsided(solution.step)
    return Estimate(
        data=data,
        spec=sample.spec,
        settings=settings,
        method_name=describe(settings.estimator),
        params=params,
        presample=sample.presample(params),
        deferred_covariance=covariance,
        no_theory=invalid,
        normal=theory_of(estimator).normal,
        needs_variance=theory_of(estimator).needs_variance,
        objective=solution.objective * problem.unit,
        extras={name: float(each) for name, each in estimator.extra_params(sample, point).items()},
        notes=notes,
        residuals=residuals,
        law=estimator.noise_law(
            np.zeros(0), settings.alpha, settings.alpha is not None, off_centre
        ),
        deferred_diagnostics=diagnostics,
        given_scale=_given_scale(estimator.noise_scale(sample, point), sample),
    )


def _shortfalls(sample: Sample) -> list[str]:
    """Warnings that a fit rests on fewer values than it was given, or than it needs."""
    spec, notes = sample.spec, []
    if (start := late_start(sample.y, spec)) and not sample.weights[:start].any():
        notes.append(
            f"The series starts late: its first {start + spec.lost:,} values do not vary, and are "
            "left out of the fit. Drop them, or mark them as missing."
        )
    if spec.seasonal_q and spec.seasonal_q * spec.period >= len(sample.y):
        notes.append(
            f"Differencing leaves no two values {spec.seasonal_q * spec.period} steps apart, so "
            "that seasonal MA coefficient cannot be estimated. Pass more values, or lower Q."
        )
    return notes


def _given_scale(sizes: Array | GivenScale | None, sample: Sample) -> GivenScale | None:
    if sizes is None or isinstance(sizes, GivenScale):
        return sizes
    sizes = np.asarray(sizes, dtype=float)
    if sizes.shape != sample.y.shape or not (np.isfinite(sizes) & (sizes > 0)).all():
        raise InputError(
            "An estimator's noise_scale must return a positive size for each residual."
        )
    return GivenScale(np.pad(sizes / np.median(sizes), (sample.rows.start, 0), "edge"), alpha=1.0)


def _counted_residuals(sample: Sample, point: Array) -> Array:
    standardized = sample.residuals(point)
    # Left in, the rounding where a residual should be zero would pass for a very heavy tail.
    standardized = np.where(np.abs(standardized) > ROUNDING, standardized, 0.0)
    residuals = np.full(sample.total_rows, np.nan)
    np.multiply(standardized, sample.unit, out=residuals[sample.rows], where=sample.counted)
    return residuals
