"""The pilots of `PositiveLP`: LAD, and from there a quantile regression at the noise's lower end.

Unless the residuals are linear in the coefficients, the best of those that leave none negative lie
on an island about 1/n across. Linearized constraints miss it from even a short way off, but a
penalty on negative residuals leads there from anywhere near.
"""

from dataclasses import dataclass, replace

import numpy as np

from lpts.estimators.shared import Estimator, Sample
from lpts.estimators.shared.weights import skipping
from lpts.estimators.wlad import WLAD
from lpts.optimize.losses import ABSOLUTE, Loss
from lpts.optimize.steps import Step, row_sizes
from lpts.process.polynomials import inverse_roots
from lpts.utils.arrays import Array


@dataclass(frozen=True)
class LowerQuantile(Estimator):
    """Leave the share `level` of the residuals negative; at 0 none, if that can be done.

    Each row is divided by its size at `near`, so that no large value has leverage, then or later.
    """

    level: float
    near: Array | None = None

    def objective(self, sample: Sample, params: Array) -> float:
        return float(sample.weights @ self._loss(sample)(sample.residuals(params)))

    def step(self, sample: Sample, params: Array) -> Step:
        design, residuals = sample.design(params), sample.residuals(params)
        return Step(design, residuals, sample.weights, self._loss(sample))

    def weigh(self, sample: Sample) -> Array:
        near = np.zeros(sample.spec.size) if self.near is None else self.near
        return skipping(burn_in(sample, near), 1 / leverages(sample.design(near)))

    def pilot(self, sample: Sample) -> Estimator | None:
        return None if sample.spec.is_linear else central_pilot(sample, guarded=self.level > 0)

    def tuned(self, sample: Sample, pilot_params: Array) -> Estimator:
        return replace(self, near=pilot_params)

    def _loss(self, sample: Sample) -> Loss:
        level = self.level or 0.1 / len(sample.y)
        return Loss.pinball(level, 1 - level)


@dataclass(frozen=True)
class _AboutTheMedian(WLAD):
    """LAD for noise that is off centre, in a model without an intercept to take that up."""

    def objective(self, sample: Sample, params: Array) -> float:
        return float(sample.weights @ np.abs(_less_median(sample.residuals(params), sample)))

    def step(self, sample: Sample, params: Array) -> Step:
        design = _less_median(sample.design(params), sample)
        residuals = _less_median(sample.residuals(params), sample)
        return Step(np.asfortranarray(design), residuals, sample.weights, ABSOLUTE)


def central_pilot(sample: Sample, guarded: bool = False) -> Estimator:
    """Large values tell the most, so they are weighted down only if they may be bad readings."""
    kind = WLAD if sample.spec.intercept else _AboutTheMedian
    return kind("clipped" if guarded else None)


def _less_median(values: Array, sample: Sample) -> Array:
    return values - np.quantile(values, 0.5, axis=0, weights=sample.weights, method="inverted_cdf")


def leverages(design: Array) -> Array:
    """The size of each row, and no less than that of a typical standardized value."""
    return np.maximum(row_sizes(design), 1.0)


def burn_in(sample: Sample, params: Array) -> int:
    """Rows until the unknown start has died out of the residuals, and at most a quarter."""
    length = 0.0
    for factor in sample.spec.side(ar=False):
        largest = np.abs(inverse_roots(np.append(1.0, params[factor.at]))).max()
        length += factor.period * np.log(1e-8) / np.log(np.clip(largest, 0.3, 0.999))
    return sample.spec.ar_degree + int(min(length, len(sample.y) / 4))
