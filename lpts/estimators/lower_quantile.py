"""A low quantile regression: a soft version of keeping the residuals nonnegative."""

from dataclasses import dataclass

import numpy as np

from lpts.arrays import Array, typical_size
from lpts.estimators.base import Estimator
from lpts.estimators.sample import Sample
from lpts.optimize.losses import Loss
from lpts.optimize.steps import Step


@dataclass(frozen=True)
class LowerQuantile(Estimator):
    """The pilot of `PositiveLP`. It has no constraints, so no start is infeasible."""

    level: float

    def weigh(self, sample: Sample) -> Array:
        return super().weigh(sample) * relative_weights(sample)

    def objective(self, sample: Sample, params: Array) -> float:
        return float(sample.weights @ self._loss(sample.residuals(params)))

    def step(self, sample: Sample, params: Array) -> Step:
        return Step(sample.design(params), sample.residuals(params), sample.weights, self._loss)

    @property
    def _loss(self) -> Loss:
        return Loss.pinball(self.level, 1 - self.level)


def relative_weights(sample: Sample) -> Array:
    """1 over the size of the values that a row is predicted from, so that none has leverage."""
    sizes = np.abs(sample.y)
    recent = np.full(len(sizes), typical_size(sizes) or 1.0)
    for lag in range(1, max(sample.spec.p, sample.spec.q) + 1):
        np.maximum(recent[lag:], sizes[:-lag], out=recent[lag:])
    return 1 / recent
