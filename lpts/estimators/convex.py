"""Any convex loss of the residuals, written in cvxpy."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lpts.errors import InputError
from lpts.estimators.least_squares import refuse_volatility
from lpts.estimators.shared import Estimator, Sample, SamplingTheory
from lpts.estimators.shared.weights import skipping
from lpts.estimators.wlad import WLAD
from lpts.optimize.steps import Step
from lpts.utils.arrays import Array


class _FullLengthTheory(SamplingTheory):
    """The 20 largest of fewer residuals would be another loss, and weights would not fit them."""

    normal = False

    def shortest_resample(self, count: int) -> int:
        return count

    def for_resample(self, count: int, length: int) -> Estimator:
        return _OnLastRows(self.estimator.loss, count)


@dataclass(frozen=True)
class Convex(Estimator):
    """Minimize loss(ε), for any convex function of the vector of residuals, starting from LAD.

    `conf_int` comes from the bootstrap, whose series have as many residuals as the fit.

    Parameters
    ----------
    loss : callable
        It takes the residuals that count, as a cvxpy vector in the data's units, and returns a
        convex scalar. Gaps and the first rows, which lack their lags, do not count.

    Raises
    ------
    InputError
        From `fit`, if the loss is not a convex scalar by cvxpy's rules.

    Examples
    --------
    >>> import cvxpy as cp, lpts
    >>> midrange = Convex(lambda r: cp.sum_largest(cp.abs(r), 1))
    >>> lpts.fit([1, 2, 3, 9], (0, 0), method=midrange).params.round(6).tolist()
    [5.0]
    """

    loss: Any

    sampling_theory = _FullLengthTheory

    def __post_init__(self) -> None:
        if not callable(self.loss):
            raise InputError(f"loss must be a function of the residuals, not {self.loss!r}.")

    def check_sample(self, sample: Sample) -> None:
        refuse_volatility(sample.spec, "Convex")

    def pilot(self, sample: Sample) -> Estimator:
        return WLAD(weights=None)

    def tuned(self, sample: Sample, pilot_params: Array) -> Estimator:
        from lpts.optimize.modelling.user_loss import UserLoss

        residuals = sample.residuals(pilot_params)
        return replace(self, loss=UserLoss(self.loss, residuals, sample.counted, sample.unit))

    def objective(self, sample: Sample, params: Array) -> float:
        return float(self.loss(sample.residuals(params)).sum())

    def step(self, sample: Sample, params: Array) -> Step:
        return Step(sample.design(params), sample.residuals(params), sample.weights, self.loss)


@dataclass(frozen=True)
class _OnLastRows(Convex):
    count: int

    def weigh(self, sample: Sample) -> Array:
        return skipping(max(len(sample.y) - self.count, 0), np.ones(len(sample.y)))
