"""Confidence intervals from a self-normalized m-out-of-n bootstrap."""

from dataclasses import replace
from functools import partial

import numpy as np

from lpts.errors import InputError, SolverError, warn
from lpts.estimators.shared import theory_of
from lpts.fitting.estimate import Estimate
from lpts.fitting.pipeline import build_problem
from lpts.fitting.problem import Problem
from lpts.fitting.settings import Settings
from lpts.fitting.solve import solve
from lpts.inference.replicates import MAX_REPLICATES, Resampler, replicate, resampler
from lpts.utils.arguments import Seed, check_count
from lpts.utils.arrays import Array
from lpts.utils.lockstep import run

# Failed replicates beyond this share could move the end of a 95% interval.
_TOLERATED_FAILURES = 0.02


def bootstrap_intervals(
    estimate: Estimate,
    level: float,
    replicates: int | None,
    m: int | None,
    rng: Seed,
    n_jobs: int | None,
    progress: bool | None,
) -> tuple[Array, Array]:
    """The lower and upper ends."""
    settings, count = estimate.require_settings(), _check_replicates(replicates, level)
    if reason := estimate.invalid_because:
        warn(f"The bootstrap's intervals cannot be trusted, because {reason}.")
    if not estimate.spec.size or not estimate.noise.values.any():
        return estimate.params, estimate.params
    settings, problem, point = reference_fit(estimate)
    model, theory = resampler(estimate.data, settings, problem, point), theory_of(problem.estimator)
    length = _check_length(m, model)
    results = replicate(partial(model.pivot, length), count, rng, n_jobs, progress)
    low, high = theory.pivot_range(_successes(results, length), level)
    if (high - low < 1e-6).any() and not (reason or settings.adds_terms):
        warn("Ties give nearly every resample the same estimate, so the intervals are too short.")
    sizes = theory.studentizer(problem.sample, point)
    return model.params - high * sizes, model.params - low * sizes


def reference_fit(estimate: Estimate) -> tuple[Settings, Problem, Array]:
    """The solved problem whose residuals stand in for the noise."""
    own = estimate.require_settings()
    if estimate.spec.has_volatility:
        raise InputError(
            "Resampling and limit laws take the noise as independent, and with volatility it is "
            "not. Use conf_int(), with a method that has standard errors."
        )
    settings = replace(own, estimator=theory_of(own.estimator).reference(estimate.spec))
    problem = run(build_problem(estimate.data, estimate.spec, settings))
    if settings.estimator is own.estimator:
        return settings, problem, problem.sample.from_user(estimate.params)
    return settings, problem, run(solve(problem, settings)).point


def _check_replicates(replicates: int | None, level: float) -> int:
    """With fewer than 2 / (1 − level) − 1, an end of the interval lies beyond them all."""
    least = int(np.ceil(2 / (1 - level) - 1 - 1e-6))
    if 5 * least > MAX_REPLICATES:
        raise InputError(f"A level of {level} needs too many replicates. Use at most 0.9999.")
    if replicates is None:
        return max(399, 5 * least)
    return check_count(replicates, f"At level {level}, replicates", least, MAX_REPLICATES)


def _check_length(m: int | None, model: Resampler) -> int:
    spec, rows, count = model.spec, len(model.exog), len(model.noise.values)
    lags = spec.ar_degree + spec.ma_degree
    if m is not None:
        return check_count(m, "m", min(lags + 2 * spec.size + 1, rows), rows)
    least = theory_of(model.settings.estimator).shortest_resample(count)
    return min(max(round(count**0.75), 20 * spec.size, least) + 4 * lags, rows)


def _successes(results: list[Array | str], length: int) -> Array:
    failures = [each for each in results if isinstance(each, str)]
    if failures:
        count = f"{len(failures)} of {len(results)} replicates of {length:,} values failed"
        if 2 * len(failures) > len(results):
            raise SolverError(f"{count}. Pass a larger m to bootstrap. The first: {failures[0]}")
        if len(failures) > _TOLERATED_FAILURES * len(results):
            warn(f"{count} and were left out. A larger m may help. The first: {failures[0]}")
    return np.array([each for each in results if not isinstance(each, str)])
