"""Short series drawn from a fitted model, and the estimator's errors on them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from lpts.data.dataset import Data
from lpts.data.row_options import at_rows
from lpts.distributions.noise import Noise
from lpts.errors import LptsError
from lpts.estimators.shared import theory_of
from lpts.fitting.problem import Problem
from lpts.fitting.settings import Settings
from lpts.fitting.solve import solve, tune, with_better_guess
from lpts.fitting.standardize import standardize
from lpts.process.polynomials import divide, multiply
from lpts.process.specification import Specification
from lpts.utils.arguments import Seed, check_rng
from lpts.utils.arrays import Array, Indices, fill_linearly, median
from lpts.utils.lockstep import Task, run_all
from lpts.utils.parallel import run_tasks

Result = TypeVar("Result")

MAX_REPLICATES = 1_000_000
# This many short fits outweigh the cost of sending a task to a worker.
_BATCH = 20


@dataclass(frozen=True)
class Resampler:
    """A fitted model of the differenced series, taken as the truth."""

    spec: Specification
    settings: Settings
    params: Array
    noise: Noise
    rows: slice  # The rows of the data that the differenced series has.
    total_rows: int
    exog: Array  # The differenced regressors at those rows.
    first_level: float  # The value that the regression errors start from.

    async def pivot(self, length: int, rng: np.random.Generator) -> Array | str:
        """The studentized error on a new series, or why its fit failed."""
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                return await self.settings.scheduled(self._pivot(length, rng), length)
        except (LptsError, FloatingPointError, np.linalg.LinAlgError) as error:
            return str(error)

    async def _pivot(self, length: int, rng: np.random.Generator) -> Array:
        spec, theory = self.spec, theory_of(self.settings.estimator)
        # Rows from all over the series, in order, keep a regressor's trend, steps and extremes.
        chosen = np.sort(rng.choice(len(self.exog), length, replace=False))
        exog = self.exog[chosen]
        y = self._errors(self.noise.draw(length, rng)) + exog @ self.params[spec.at["exog"]]
        data = Data(
            pd.Series(y), exog, spec.regressors, False, may_be_collinear=self.settings.adds_terms
        )
        sample = await standardize(data, spec, self.settings)
        estimator = theory.for_resample(len(self.noise.values), length)
        estimator = at_rows(estimator, self.rows.start + chosen, self.total_rows)
        truth = sample.from_user(self.params)
        problem = await tune(estimator, await with_better_guess(sample), self.params)
        if not (problem.starts and theory.multistart):
            problem = replace(problem, starts=[truth])
        point = (await solve(problem, self.settings)).point
        sizes = theory_of(problem.estimator).studentizer(problem.sample, point)
        return (sample.to_user(point) - self.params) / np.maximum(sizes, 1e-200)

    def _errors(self, noise: Array) -> Array:
        phi, theta = (self.spec.polynomial(self.params, ar) for ar in (True, False))
        drift = self.params[self.spec.at["intercept"]].sum() - phi.sum() * self.first_level
        return self.first_level + divide(drift + multiply(noise, theta), phi)


def resampler(data: Data, settings: Settings, problem: Problem, point: Array) -> Resampler:
    sample = problem.sample
    spec, params = sample.spec, sample.to_user(point)
    residuals = sample.residuals(point)[sample.counted] * sample.unit
    noise = problem.estimator.noise_law(residuals).for_bootstrap(len(point))
    exog = spec.difference(data.exog[data.span])
    y = spec.difference(fill_linearly(data.values[data.span]))
    first_level = median((y - exog @ params[spec.at["exog"]])[:9])
    undifferenced = replace(spec, d=0, seasonal_d=0)
    settings = replace(settings, alpha=sample.alpha)
    return Resampler(
        undifferenced, settings, params, noise, sample.rows, sample.total_rows, exog, first_level
    )


def replicate(
    function: Callable[[np.random.Generator], Task[Result]],
    count: int,
    rng: Seed,
    n_jobs: int | None,
    progress: bool | None,
) -> list[Result]:
    """Call it `count` times, each with a seed of its own, so that `n_jobs` changes nothing."""
    seeds = check_rng(rng).integers(2**63, size=count)
    tasks = [(function, seeds[i : i + _BATCH]) for i in range(0, count, _BATCH)]
    outcomes = run_tasks(_batch, tasks, n_jobs, progress, "batch")
    return [result for results, _ in outcomes for result in results]


def _batch(function: Callable[[np.random.Generator], Task[Result]], seeds: Indices) -> list[Result]:
    return run_all(function(np.random.default_rng(seed)) for seed in seeds)
