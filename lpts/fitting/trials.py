"""Rough fits that can be compared with each other, for choosing a model."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lpts.data.dataset import Data
from lpts.estimators.shared import Estimator, Sample
from lpts.estimators.shared.weights import skipping, sparing_regressors
from lpts.estimators.wlad import WLAD
from lpts.fitting.gaps import clear_of_gaps
from lpts.fitting.problem import Problem
from lpts.fitting.solve import with_better_guess
from lpts.fitting.standardize import standardize
from lpts.optimize.outer import minimize
from lpts.optimize.solvers import DIRECT
from lpts.process.specification import Specification
from lpts.utils.arrays import Array
from lpts.utils.batches import in_batch

LAD = WLAD()


class Trial(NamedTuple):
    point: Array
    objective: float


async def common_sample(data: Data, spec: Specification) -> Sample:
    sample = await with_better_guess(await standardize(data, spec))
    skip = sparing_regressors(spec.ar_degree, sample)
    weights = sample.weights * await in_batch(sample, "_clipped")
    return replace(sample, weights=skipping(skip, weights))


async def solve_once(sample: Sample, method: Estimator = LAD) -> Trial:
    """From one start only: the other minima of a needlessly large model would only overfit."""
    # On a copy, so that its cached design is freed: a panel holds all its series' samples at once.
    found = await minimize(Problem(method, replace(sample)), sample.guess, DIRECT, 1e-3, 30)
    return Trial(found.point, found.objective)


def usable_lags(data: Data, base: Specification) -> int:
    """The longest lag, up to 10, that stays inside a season and that gaps leave rows enough for."""
    missing = data.missing[data.span]
    most = min(10, base.period - 1) if base.seasonal_p or base.seasonal_q else 10
    while most and missing.any():
        spec = replace(base, p=most)
        rows = np.count_nonzero(clear_of_gaps(spec, missing)[spec.lost + spec.ar_degree :])
        if rows >= max(data.present // 4, 4 * spec.size):
            break
        most -= 1
    return most
