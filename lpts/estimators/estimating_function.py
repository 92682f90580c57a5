"""Nassiuma's optimal estimating functions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lpts.errors import InputError, option
from lpts.estimators.shared import Covariance, Estimator
from lpts.estimators.shared.sample import Sample, differentiate
from lpts.estimators.shared.weights import for_rows
from lpts.estimators.wlad import WLAD
from lpts.optimize.losses import SQUARES
from lpts.optimize.steps import Step
from lpts.process.polynomials import multiply
from lpts.process.scales import GivenScale
from lpts.utils.arguments import check_number, check_vector
from lpts.utils.arrays import Array, gram


@dataclass(frozen=True)
class EstimatingFunction(Estimator):
    """Solve Σ_t a_t ε_t = 0, with a_t = sgn(u_t) |u_t / c_t|^(1/(α−1)) (Nassiuma 1992, chapter 2).

    u_t holds the regressors, the lagged values and the lagged residuals, measured from their
    medians if there is an intercept. c_t is the noise's dispersion. The objective is the sum of
    the squared equations. α must exceed 1; it is `fit`'s, or else that of LAD's residuals.

    Parameters
    ----------
    dispersion : array_like, optional
        c_t, up to a constant: the noise's scale to the power α, for each value.
    random_coefficient : float, default 0
        For an AR(1) whose coefficient is φ + b_t, the scale of b_t over that of ε_t. It multiplies
        c_t by 1 + |random_coefficient · y_{t−1}|^α.

    Raises
    ------
    InputError
        If a dispersion is not positive; and from `fit`, if α is 1 or less.

    References
    ----------
    Nassiuma, D. K. (1992). *Inference for time series models with stable errors.* PhD thesis,
    University of Manitoba.

    Examples
    --------
    >>> import lpts
    >>> walk = lpts.ARMA(ar=[1.0], alpha=1.5).simulate(2000, rng=0)
    >>> options = dict(alpha=1.5, intercept=False, stationary=False)
    >>> lpts.fit(walk, (1, 0), method=EstimatingFunction(), **options).params.round(2).tolist()
    [1.0]
    """

    dispersion: Any = None
    random_coefficient: float = 0.0

    degree = 0.0

    def __post_init__(self) -> None:
        if self.dispersion is not None:
            values = check_vector(self.dispersion, "dispersion")
            if (values <= 0).any():
                raise InputError(
                    f"dispersion must be positive, but is not at position {np.argmin(values)}."
                )
            object.__setattr__(self, "dispersion", values)
        if self.random_coefficient != 0:
            check_number(self.random_coefficient, "random_coefficient", above=0)

    def pilot(self, sample: Sample) -> Estimator:
        return WLAD(weights=None)

    def _instruments(self, sample: Sample, params: Array) -> Array:
        """The a_t, each column scaled so that its equation is in units of its coefficient."""
        alpha, theta = sample_alpha(sample), sample.spec.polynomial(params, ar=False)
        regressors = multiply(sample.design(params), theta) * sample.counted[:, None]
        logs = log_instruments(regressors, self._log_dispersion(sample)[:, None], alpha)
        # Subtracting the largest logarithm keeps the power finite as α nears 1.
        instruments = np.sign(regressors) * np.exp(logs - logs.max(axis=0))
        totals = (instruments * regressors).sum(axis=0)
        return instruments / np.where(totals > 0, totals, 1.0)

    def objective(self, sample: Sample, params: Array) -> float:
        return float(np.sum(self._equations(sample, params) ** 2))

    def step(self, sample: Sample, params: Array) -> Step:
        instruments = self._instruments(sample, params)
        if sample.spec.is_linear:
            matrix = instruments.T @ sample.design(params)
        else:
            matrix = -differentiate(lambda at: self._equations(sample, at), params)
        rhs = sample.residuals(params) @ instruments
        return Step(matrix, rhs, np.ones(len(params)), SQUARES, instruments=instruments)

    def covariance(self, sample: Sample, params: Array) -> Covariance:
        if sample_alpha(sample) < 2:
            return "with alpha below 2 the estimate's limit law is not normal"
        slopes, instruments = self.step(sample, params).matrix, self._instruments(sample, params)
        variance = gram(instruments, sample.residuals(params) ** 2)
        return 2 * slopes.T @ slopes, 4 * slopes.T @ variance @ slopes

    def _equations(self, sample: Sample, params: Array) -> Array:
        return sample.residuals(params) @ self._instruments(sample, params)

    def _log_dispersion(self, sample: Sample) -> Array:
        logs = np.zeros(len(sample.y))
        if self.dispersion is not None:
            logs += np.log(for_rows(self.dispersion, "dispersion", sample))
        if self.random_coefficient:
            previous = (sample.y[:-1] + sample.level) * sample.unit
            logs[1:] += np.log1p(np.abs(self.random_coefficient * previous) ** sample_alpha(sample))
        return logs

    def check_sample(self, sample: Sample) -> None:
        spec = sample.spec
        if self.random_coefficient and (spec.p, spec.size - spec.intercept) != (1, 1):
            raise InputError("random_coefficient is for an AR(1). Use order=(1, 0), without exog.")

    def caveats(self, sample: Sample, params: Array) -> list[str]:
        if self.objective(sample, params) < 1e-10 * (1 + sample.noise_size(params) ** 2):
            return []
        return [
            "The estimating equations have no root within the bounds. This is the nearest point."
        ]

    def extra_params(self, sample: Sample, params: Array) -> dict[str, float]:
        return {"alpha": sample_alpha(sample)}

    def noise_scale(self, sample: Sample, params: Array) -> GivenScale | None:
        if self.dispersion is None and not self.random_coefficient:
            return None
        alpha = sample_alpha(sample)
        dispersion = np.ones(1) if self.dispersion is None else self.dispersion
        known = (dispersion / np.median(dispersion)) ** (1 / alpha)
        if not self.random_coefficient:
            return GivenScale(known, alpha)
        intercept, phi = np.append(0.0, sample.to_user(params))[-2:].tolist()
        return GivenScale(known, alpha, self.random_coefficient, intercept, phi)


def log_instruments(regressors: Array, log_dispersion: Any, alpha: float) -> Array:
    return (np.log(np.maximum(np.abs(regressors), 1e-300)) - log_dispersion) / (alpha - 1)


def check_finite_mean(alpha: float) -> float:
    if alpha <= 1:
        raise InputError(
            f"This estimator needs alpha above 1, not {alpha:.3g}: without a mean, the noise does "
            f"not average out of a linear equation. Use {option('method', 'wlad')} or 'student'."
        )
    return alpha


def sample_alpha(sample: Sample) -> float:
    assert sample.alpha is not None
    return check_finite_mean(sample.alpha)
