"""A test of independence built on the positive autoregression's estimate."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from lpts.data.dataset import Data
from lpts.errors import InputError, LptsError
from lpts.fitting.estimate import Estimate
from lpts.fitting.pipeline import build_problem
from lpts.fitting.settings import Settings
from lpts.fitting.solve import solve
from lpts.inference.replicates import MAX_REPLICATES, replicate
from lpts.process.specification import Specification
from lpts.utils.arguments import Seed, check_count
from lpts.utils.arrays import Array


@dataclass(frozen=True)
class PermutationTest:
    """A statistic, and the share of the series' orderings that give one at least as large."""

    statistic: float
    pvalue: float


def independence_test(
    estimate: Estimate, replicates: int, rng: Seed, n_jobs: int | None
) -> PermutationTest:
    spec, settings = estimate.spec, estimate.require_settings()
    autoregression = spec.factors and not (spec.has_ma or spec.regressors or spec.lost)
    if not (estimate.noise.one_sided and autoregression):
        raise InputError(
            "The test needs an autoregression by method='positive', without regressors or "
            "differences. Fit order=(p, 0) that way, or use portmanteau()."
        )
    replicates = check_count(replicates, "replicates", 19, MAX_REPLICATES)
    shuffled = partial(_shuffled_objective, estimate.data, spec, settings)
    objectives = np.array(replicate(shuffled, replicates, rng, n_jobs, None))
    as_low = np.count_nonzero(objectives <= estimate.objective + 1e-9)
    return PermutationTest(1 - estimate.objective, (1 + int(as_low)) / (1 + replicates))


async def _shuffled_objective(
    data: Data, spec: Specification, settings: Settings, rng: np.random.Generator
) -> float:
    values = data.observed.copy()
    values[~data.missing] = rng.permutation(values[~data.missing])
    try:
        return await settings.scheduled(_objective(data, values, spec, settings), len(values))
    except LptsError:
        return -np.inf  # A failed fit counts against rejection, so the test keeps its size.


async def _objective(data: Data, values: Array, spec: Specification, settings: Settings) -> float:
    problem = await build_problem(replace(data, series=pd.Series(values)), spec, settings)
    return (await solve(problem, settings)).objective
