"""Conditional least squares. Its outer loop is the Gauss–Newton method."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lpts.distributions.hill import tail_index
from lpts.distributions.noise import Noise, noise_alpha
from lpts.distributions.stable_ratio import TERMS, StableRatio
from lpts.errors import InputError, option, warn
from lpts.estimators.shared import Covariance, Estimator, Sample, SamplingTheory
from lpts.estimators.wlad import WLAD
from lpts.optimize.losses import SQUARES
from lpts.optimize.steps import Step
from lpts.process.specification import Specification
from lpts.utils.arrays import Array, gram, median


class _SquaresTheory(SamplingTheory):
    needs_variance = True

    def why_no_limit_law(self, spec: Specification, params: Array, noise: Noise) -> str | None:
        covered = not spec.factors and len(spec.regressors) == 1
        return None if covered else super().why_no_limit_law(spec, params, noise)

    def limit_law(self, sample: Sample, point: Array, params: Array, noise: Noise) -> Any:
        """Cline (1983), IV.3.1: a ratio of stables, or normal if the regressor has a variance."""
        from scipy.stats import norm

        x, intercept = sample.exog[sample.counted, 0] * sample.exog_units[0], sample.spec.intercept
        x = x - median(x) if intercept else x
        tail = tail_index(x, center=0.0)
        if noise.tail is not None and noise.tail.upper < min(tail.alpha, 2):
            warn(
                "The limit law needs noise with a lighter tail than the regressor's, but their "
                f"indices are {noise.tail.alpha:.2f} and {tail.alpha:.2f}. Use bootstrap()."
            )
        if tail.alpha >= 2:
            x = x - x.mean() if intercept else x
            return norm(scale=np.sqrt(np.mean(noise.values**2) / (x @ x)))
        a_n, terms = tail.threshold * tail.k ** (1 / tail.alpha), min(tail.k, TERMS)
        rest = float(np.sum((np.sort(np.abs(x))[:-terms] / a_n) ** 2))
        return StableRatio(tail.alpha, a_n, terms, rest, noise.values)


@dataclass(frozen=True)
class LeastSquares(Estimator):
    """Minimize Σ ε_t². The Gaussian estimators differ only in which residuals they square."""

    sampling_theory = _SquaresTheory
    degree = 2.0

    def residuals(self, sample: Sample, params: Array) -> Array:
        return sample.residuals(params)

    def design(self, sample: Sample, params: Array) -> Array:
        return sample.design(params)

    def objective(self, sample: Sample, params: Array) -> float:
        return float(sample.weights @ self.residuals(sample, params) ** 2)

    def step(self, sample: Sample, params: Array) -> Step:
        rhs = self.residuals(sample, params)
        return Step(self.design(sample, params), rhs, sample.weights, SQUARES)

    def covariance(self, sample: Sample, params: Array) -> Covariance:
        """The parts of σ² (D'D)⁻¹."""
        information = gram(self.design(sample, params), sample.weights)
        variance = self.objective(sample, params) / (sample.count - len(params))
        return 2 * information, 4 * variance * information

    def pilot(self, sample: Sample) -> Estimator | None:
        """LAD gives the tail index, since an inconsistent fit's residuals would hide the tail."""
        return WLAD(weights=None) if sample.spec.regressors and sample.given_alpha is None else None

    def caveats(self, sample: Sample, params: Array) -> list[str]:
        """Cline (1983), IV.2.7: a slope is consistent only if α_x < 2 α_ε."""
        if (alpha := sample.alpha) is None or alpha > 1:
            return []
        return [
            f"Least squares is not consistent for {name!r}: its tail index, {index:.2f}, is at "
            f"least twice the noise's, {alpha:.2f}. Use {option('method', 'lad')} or 'student'."
            for name, column in zip(sample.spec.regressors, sample.exog.T, strict=True)
            if (index := noise_alpha(column)) >= 2 * alpha
        ]


def refuse_volatility(spec: Specification, name: str) -> None:
    if spec.has_volatility:
        raise InputError(
            f"{name!r} takes the noise's size as constant. With {option('volatility')}, use "
            f"{option('method', 'least_squares')}."
        )
