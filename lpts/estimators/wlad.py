"""Weighted least absolute deviations."""

from dataclasses import dataclass

import numpy as np

from lpts.estimators.shared import Covariance, Estimator
from lpts.estimators.shared.covariances import quantile_covariance
from lpts.estimators.shared.sample import ROUNDING, Sample
from lpts.estimators.shared.weights import (
    Weights,
    check_weights,
    default_skip,
    row_weights,
    skipping,
)
from lpts.optimize.losses import ABSOLUTE
from lpts.optimize.steps import Step
from lpts.utils.arguments import check_choice, check_count
from lpts.utils.arrays import Array, gram

# The factor of n^(−1/5) in Pan, Wang and Yao's bandwidth.
_BANDWIDTH = 1.06
# The share of residuals at exactly zero beyond which the noise is not taken to be continuous.
_TIES = 0.05


@dataclass(frozen=True)
class WLAD(Estimator):
    """Minimize Σ_{t > skip} w_t |ε_t| (Pan, Wang and Yao).

    The estimate is asymptotically normal even when the noise has no variance, with covariance
    H⁻¹ (Σ w² D D') H⁻¹ and H = 2 Σ w f_t(0) D D', where D_t = −∂ε_t/∂β and f_t is the noise's
    density. The noise must have median zero.

    Parameters
    ----------
    weights : "clipped", PanWeights, array_like or None, default "clipped"
        "clipped" is min(1, Q / s_t)², with s_t = Σ_k k⁻³ |y_{t−k} − median| and Q its 95% quantile.
        Or `PanWeights`, or a weight of 0 or more for each value, or None for plain LAD.
    skip : int, optional
        How many of the first residuals to leave out. By default the AR part's degree, and more if
        an MA part is strong or the series opens with a huge value.
    cov_type : {"robust", "iid"}, default "robust"
        "robust" estimates f_t(0) row by row (Powell, 1991), which allows for a changing scale.
        "iid" is the paper's (2.9), with one density for all.

    References
    ----------
    Pan, J., Wang, H. and Yao, Q. Weighted least absolute deviations estimation for ARMA models with
    infinite variance.

    Examples
    --------
    >>> import lpts
    >>> y = lpts.ARMA(ar=[0.6], ma=[0.3], alpha=1.0).simulate(2000, rng=0)
    >>> lpts.fit(y, (1, 1), method=WLAD(skip=20), intercept=False).params.round(1).tolist()
    [0.6, 0.3]
    """

    weights: Weights = "clipped"
    skip: int | None = None
    cov_type: str = "robust"

    def __post_init__(self) -> None:
        object.__setattr__(self, "weights", check_weights(self.weights))
        if self.skip is not None:
            check_count(self.skip, "skip")
        check_choice(self.cov_type, "cov_type", ["robust", "iid"])

    def weigh(self, sample: Sample) -> Array:
        skip = default_skip(sample) if self.skip is None else self.skip
        return skipping(skip, row_weights(self.weights, sample))

    def objective(self, sample: Sample, params: Array) -> float:
        return float(sample.weights.dot(np.abs(sample.residuals(params))))

    def step(self, sample: Sample, params: Array) -> Step:
        return Step(sample.design(params), sample.residuals(params), sample.weights, ABSOLUTE)

    def covariance(self, sample: Sample, params: Array) -> Covariance:
        if self.cov_type == "robust":
            return quantile_covariance(sample, params, 1.0, 1.0)
        design, weights = sample.design(params), sample.weights
        density = density_at_zero(sample, params)
        return 2 * density * gram(design, weights), gram(design, weights**2)

    def caveats(self, sample: Sample, params: Array) -> list[str]:
        first = int(sample.counted.argmax())
        rows = slice(first, None, 1 + len(sample.y) // 10_000)
        sizes = np.abs(sample.residuals(params)[rows][sample.counted[rows]])
        ties = np.count_nonzero(sizes <= ROUNDING)
        varies = 2 * np.count_nonzero(sample.y[rows]) >= len(sample.y[rows])
        if (varies and ties <= 2 * len(params) + _TIES * len(sizes)) or not len(params):
            return []
        return [
            "Ties in the data leave many residuals at exactly zero. The standard errors assume "
            "continuous noise, and cannot be trusted."
        ]


def density_at_zero(sample: Sample, params: Array) -> float:
    """The paper's logistic kernel estimate, with its bandwidth in units of the residuals."""
    bandwidth = _BANDWIDTH * sample.count**-0.2 * sample.noise_size(params)
    decay = np.exp(-np.minimum(np.abs(sample.residuals(params)) / bandwidth, 50.0))
    return float(sample.weights @ (decay / (1 + decay) ** 2) / (bandwidth * sample.weights.sum()))
