"""What an estimator must say about itself, and what it may."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from lpts.distributions.noise import Noise
from lpts.estimators.shared.sample import Sample
from lpts.estimators.shared.theory import SamplingTheory
from lpts.estimators.shared.weights import default_skip, skipping
from lpts.optimize.steps import Step
from lpts.process.scales import GivenScale
from lpts.utils.arrays import Array

Covariance = tuple[Array, Array] | str


class Estimator(ABC):
    """An objective, its convex step at a point and, if it has one, its covariance.

    Subclass it and pass an instance as `method`. The outer loop, the solvers, constraints,
    diagnostics and forecasts come with it. Only `objective` and `step` must be written. The
    built-in estimators use no hook that is not listed here.

    The methods receive standardized data as `sample`, and standardized coefficients as `params`:
    `sample.residuals(params)`, `sample.design(params)` (minus their Jacobian), `sample.weights`,
    `sample.counted` (where those are positive), `sample.count`, `sample.noise_size(params)` (the
    median absolute residual), `sample.y`, `sample.exog`, `sample.spec` (the model's orders) and
    `sample.unit` (the size of 1 in your units).

    Attributes
    ----------
    noise_law : type
        What the residuals are a sample of: where its centre is, and how to forecast with it and
        draw from it. For nonnegative noise, set it to `lpts.PositiveLP.noise_law`.
    sampling_theory : type
        The law of the estimate's error, and how the bootstrap studentizes it. To change it,
        subclass `lpts.Estimator.sampling_theory`.

    Examples
    --------
    >>> import lpts
    >>> class UpperDecile(lpts.Estimator):
    ...     loss = lpts.Loss.pinball(0.9, 0.1)
    ...
    ...     def objective(self, sample, params):
    ...         return sample.weights @ self.loss(sample.residuals(params))
    ...
    ...     def step(self, sample, params):
    ...         matrix, rhs = sample.design(params), sample.residuals(params)
    ...         return lpts.Step(matrix, rhs, sample.weights, self.loss)
    >>> lpts.fit(range(1, 100), (0, 0), method=UpperDecile()).params.round(6).tolist()
    [90.0]
    """

    noise_law: ClassVar[type[Noise]] = Noise
    sampling_theory: ClassVar[type[SamplingTheory]] = SamplingTheory

    @property
    def degree(self) -> float:
        """Multiplying the data by c multiplies the objective by c ** degree."""
        return 1.0

    @abstractmethod
    def objective(self, sample: Sample, params: Array) -> float:
        """The value to minimize."""

    @abstractmethod
    def step(self, sample: Sample, params: Array) -> Step:
        """A convex problem in the move from `params` that agrees with it to first order."""

    def covariance(self, sample: Sample, params: Array) -> Covariance:
        """The parts of the estimate's covariance, H⁻¹ M H⁻¹.

        Returns
        -------
        (H, M) or str
            The objective's expected Hessian and the variance of its gradient, both sums over the
            rows; or words that complete "There are no standard errors, because".
        """
        return "this estimator has no formula for them"

    def check_sample(self, sample: Sample) -> None:  # noqa: B027
        """Raise `InputError` if the estimator's theory does not cover this model or these data."""

    def weigh(self, sample: Sample) -> Array:
        """The weight of each row. By default 1, except for the first few."""
        return skipping(default_skip(sample), np.ones(len(sample.y)))

    def pilot(self, sample: Sample) -> Estimator | None:
        """An easier estimator whose answer this one starts from, and takes `sample.alpha` from."""
        return None

    def tuned(self, sample: Sample, pilot_params: Array) -> Estimator:
        """This estimator, with options taken from the pilot's residuals. It needs a `pilot`."""
        return self

    def starting_points(self, sample: Sample, pilot_params: Array) -> list[Array]:
        """The points to start the outer loop from. It needs a `pilot`."""
        return [pilot_params]

    def caveats(self, sample: Sample, params: Array) -> list[str]:
        """What the user should be warned of at the estimate, each as a sentence or two."""
        return []

    def extra_params(self, sample: Sample, params: Array) -> dict[str, float]:
        """What was estimated besides the coefficients, in the user's units."""
        return {}

    def noise_scale(self, sample: Sample, params: Array) -> Array | GivenScale | None:
        """How the noise's size changes with time, if it does: a relative size for each residual."""
        return None


def theory_of(estimator: Estimator) -> SamplingTheory:
    return estimator.sampling_theory(estimator)
