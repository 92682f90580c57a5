"""The pilots of `PositiveLP`: LAD, and from there a quantile regression at the noise's lower end.

With an MA part, the coefficients that leave no residual negative form an island about 1/n across.
Linearized constraints miss it from even a short way off, but a price on negative residuals leads
there from anywhere near.
"""

from dataclasses import dataclass, replace

import numpy as np

from lpts.arrays import Array, typical_size
from lpts.estimators.base import Estimator
from lpts.estimators.sample import Sample, skipping
from lpts.estimators.wlad import WLAD
from lpts.optimize.losses import ABSOLUTE, Loss
from lpts.optimize.steps import Step
from lpts.process.polynomials import inverse_roots


@dataclass(frozen=True)
class LowerQuantile(Estimator):
    """Leave the share `level` of the residuals negative; at 0 none, if that can be done."""

    level: float
    skip: int = 0

    def objective(self, sample: Sample, params: Array) -> float:
        return float(sample.weights @ self._loss(sample)(sample.residuals(params)))

    def step(self, sample: Sample, params: Array) -> Step:
        design, residuals = sample.design(params), sample.residuals(params)
        return Step(design, residuals, sample.weights, self._loss(sample))

    def weigh(self, sample: Sample) -> Array:
        return skipping(max(self.skip, sample.spec.ar_degree), relative_weights(sample))

    def pilot(self, sample: Sample) -> Estimator | None:
        return central_pilot(sample, guarded=self.level > 0) if sample.spec.has_ma else None

    def tuned(self, sample: Sample, pilot_params: Array) -> Estimator:
        return replace(self, skip=burn_in(sample, pilot_params))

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


def relative_weights(sample: Sample) -> Array:
    """1 over the size of the values that a row is predicted from, so that none has leverage."""
    sizes = np.abs(sample.y)
    recent = np.full(len(sizes), typical_size(sizes) or 1.0)
    for lag in range(1, max(sample.spec.p, sample.spec.q) + 1):
        np.maximum(recent[lag:], sizes[:-lag], out=recent[lag:])
    return 1 / recent


def burn_in(sample: Sample, params: Array) -> int:
    """Rows until the unknown start has died out of the residuals, and at most a quarter."""
    length = 0.0
    for factor in sample.spec.factors:
        if not factor.is_ar:
            largest = np.abs(inverse_roots(np.append(1.0, params[factor.at]))).max()
            length += factor.period * np.log(1e-8) / np.log(np.clip(largest, 0.3, 0.999))
    return sample.spec.ar_degree + int(min(length, len(sample.y) / 4))
