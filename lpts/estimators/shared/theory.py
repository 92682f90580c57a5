"""An estimator's sampling theory: the law of its error, and how to resample it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from lpts.distributions.noise import Noise
from lpts.estimators.shared.sample import Sample
from lpts.process.specification import Specification
from lpts.utils.arrays import Array, dense, pseudo_inverse, typical_size


@dataclass(frozen=True)
class SamplingTheory:
    """That of an estimator which solves smooth or quantile equations at a centre of the noise.

    Attributes
    ----------
    normal
        Whether intervals come from `Estimator.covariance`. If not, they come from the limit law,
        or else from the bootstrap.
    needs_variance
        Whether that covariance holds only if the noise has a variance.
    multistart
        Whether a resample is fitted from all of the estimator's starts, or from the truth alone.
    """

    estimator: Any

    normal: ClassVar[bool] = True
    multistart: ClassVar[bool] = True

    @property
    def needs_variance(self) -> bool:
        return False

    def studentizer(self, sample: Sample, params: Array) -> Array:
        """A size for each coefficient's error, in the user's units: here White's standard error.

        It shrinks at the estimator's own rate. An error divided by it therefore has a limit law,
        and short resamples can stand in for the long series.
        """
        step = self.estimator.step(sample, params)
        if step.instruments is not None:
            instruments, design = step.instruments, sample.design(params)
            scores = sample.residuals(params)
        else:
            design = dense(step.matrix)
            instruments = design * step.weights[:, None]
            scores, counted = step.loss.slope(step.rhs), step.weights > 0
            # The loss's curvature matters only through its units.
            scores *= typical_size(step.rhs[counted]) / (typical_size(scores[counted]) or 1.0)
        # Regressors that only a constraint tells apart make this singular.
        bread = instruments.T @ design
        inverse = pseudo_inverse(bread, 1e-12) if step.instruments is None else np.linalg.inv(bread)
        influences = inverse @ (instruments.T * scores)
        return np.linalg.norm(sample.jacobian(params) @ influences, axis=1)

    def pivot_range(self, pivots: Array, level: float) -> Array:
        """The lower and upper ends that hold this share of the studentized errors."""
        # Under heavy tails, equal tails would take their skew from one or two extreme residuals.
        return np.outer([-1, 1], np.quantile(np.abs(pivots), level, axis=0, method="weibull"))

    def reference(self, spec: Specification) -> Any:
        """The estimator whose residuals stand in for the noise."""
        return self.estimator

    def shortest_resample(self, count: int) -> int:
        """The fewest values to draw from `count` residuals, if the estimator needs many."""
        return 0

    def for_resample(self, count: int, length: int) -> Any:
        """The estimator that does on `length` values what this one does on `count`."""
        return self.estimator

    def why_no_limit_law(self, spec: Specification, params: Array, noise: Noise) -> str | None:
        """None if `limit_law` covers the fit."""
        return "there is one for the positive MA(1), and for least squares on one regressor"

    def limit_law(self, sample: Sample, point: Array, params: Array, noise: Noise) -> Any:
        """The law of the error in `params`, given the `reference` estimator's answer, `point`."""
        raise NotImplementedError

    def limit_interval(self, law: Any, params: Array, level: float) -> tuple[Array, Array]:
        """The confidence interval that `limit_law` gives."""
        return params - law.ppf((1 + level) / 2), params - law.ppf((1 - level) / 2)
