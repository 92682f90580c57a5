"""The least sum of any power of the residuals."""

from dataclasses import dataclass

import numpy as np

from lpts.estimators.least_squares import LeastSquares
from lpts.estimators.shared import Covariance, Estimator, Sample, SamplingTheory, score_covariance
from lpts.estimators.wlad import WLAD
from lpts.optimize.elemental import best_vertices
from lpts.optimize.losses import ABSOLUTE, Loss
from lpts.optimize.steps import Step
from lpts.utils.arguments import check_number
from lpts.utils.arrays import Array

_ROUNDING = 1e-12


class _PowerTheory(SamplingTheory):
    @property
    def needs_variance(self) -> bool:
        return self.estimator.power > 1


@dataclass(frozen=True)
class LeastPower(Estimator):
    """Minimize Σ |ε_t|^power: the least-gamma estimator of Nassiuma (1992).

    Below 1 the loss is concave on each side. The step is then LAD weighted by the loss's slope,
    and the answer is the best local minimum found near LAD's. `EstimatingFunction` has the full
    reference.

    Parameters
    ----------
    power : float
        Above 0 and below 10; best kept below the noise's tail index.

    Examples
    --------
    >>> import lpts
    >>> y = lpts.ARMA(ar=[0.6], alpha=0.8).simulate(500, rng=0)
    >>> lpts.fit(y, (1, 0), method=LeastPower(0.5)).params["ar.L1"].round(2).item()
    0.6
    """

    power: float

    sampling_theory = _PowerTheory

    def __post_init__(self) -> None:
        check_number(self.power, "power", above=0, below=10)

    @property
    def degree(self) -> float:
        return self.power

    def objective(self, sample: Sample, params: Array) -> float:
        sizes = np.abs(sample.residuals(params))
        # A small power would magnify the rounding error of a residual that should be zero.
        return float(sample.weights @ np.where(sizes > _ROUNDING, sizes, 0.0) ** self.power)

    def step(self, sample: Sample, params: Array) -> Step:
        design, residuals = sample.design(params), sample.residuals(params)
        if self.power >= 1:
            return Step(design, residuals, sample.weights, Loss.power(self.power))
        slopes = self.power * np.maximum(np.abs(residuals), 1e-7) ** (self.power - 1)
        return Step(design, residuals, sample.weights * slopes, ABSOLUTE)

    def covariance(self, sample: Sample, params: Array) -> Covariance:
        if self.power < 1:
            return "a power below 1 has no smooth minimum"
        if self.power == 1:
            return WLAD().covariance(sample, params)
        if self.power == 2:
            return LeastSquares().covariance(sample, params)
        return score_covariance(sample, params, Loss.power(self.power).slope)

    def pilot(self, sample: Sample) -> Estimator | None:
        return WLAD(weights=None) if self.power < 1 else None

    def starting_points(self, sample: Sample, pilot_params: Array) -> list[Array]:
        moves = best_vertices(WLAD().step(sample, pilot_params), self.power, count=4)
        return [pilot_params, *(pilot_params + moves)]
