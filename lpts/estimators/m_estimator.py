"""M-estimators: any loss of the robustly scaled residuals."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lpts.errors import InputError, option
from lpts.estimators.shared import Covariance, Estimator, Sample, score_covariance
from lpts.estimators.wlad import WLAD
from lpts.optimize.losses import SQUARES, Loss
from lpts.optimize.steps import Step
from lpts.utils.arguments import check_choice, check_number
from lpts.utils.arrays import Array, row_blocks

Function = Callable[[Array], Array]

_NORMAL_QUARTILE = 0.6744897501960817
# With it, Huber's estimator is 95% efficient under normal noise.
HUBER_THRESHOLD = 1.345
_HUBER = Loss.huber(HUBER_THRESHOLD)
# Each loss with its derivative.
_LOSSES: dict[str, tuple[Function, Function]] = {
    "huber": (_HUBER, _HUBER.slope),
    "cauchy": (lambda z: np.log1p(z * z), lambda z: 2 * z / (1 + z * z)),
    "bounded": (lambda z: -np.expm1(-z * z / 2), lambda z: z * np.exp(-z * z / 2)),
}


@dataclass(frozen=True)
class MEstimator(Estimator):
    """Minimize Σ ρ(ε_t / scale), starting from LAD (Cline 1983, IV.1; cited under `project`).

    Parameters
    ----------
    loss : {"huber", "cauchy", "bounded"}, callable or distribution, default "huber"
        "cauchy" is log(1 + z²), "bounded" is 1 − exp(−z²/2), and "huber" is z²/2 up to |z| = 1.345
        and linear beyond. Or a density f, for ρ = −log f: a function of an array, or anything with
        SciPy's `logpdf`. It must be positive everywhere.
    scale : float, optional
        In the data's units. By default it gives the LAD residuals the median absolute value of a
        standard normal variable, or of the density.

    Examples
    --------
    >>> import lpts
    >>> y = lpts.ARMA(ar=[0.6], alpha=1.0).simulate(1000, rng=0)
    >>> lpts.fit(y, (1, 0), method=MEstimator("cauchy")).params["ar.L1"].round(2).item()
    0.6
    """

    loss: Any = "huber"
    scale: float | None = None

    degree = 0.0

    def __post_init__(self) -> None:
        if not (callable(self.loss) or hasattr(self.loss, "logpdf")):
            check_choice(self.loss, "loss, if not a density,", _LOSSES)
        if self.scale is not None:
            check_number(self.scale, "scale", above=0)

    def pilot(self, sample: Sample) -> Estimator:
        return WLAD(weights=None)

    def tuned(self, sample: Sample, pilot_params: Array) -> Estimator:
        quartile = _NORMAL_QUARTILE if isinstance(self.loss, str) else _median_size(self._rho)
        scale = sample.noise_size(pilot_params) * sample.unit / quartile
        return replace(self, scale=self.scale or scale)

    def objective(self, sample: Sample, params: Array) -> float:
        return float(sample.weights @ self._rho(sample.residuals(params) / self._width(sample)))

    def step(self, sample: Sample, params: Array) -> Step:
        width = self._width(sample)
        if self.loss == "huber":
            loss, weights = Loss.huber(HUBER_THRESHOLD * width), sample.weights / width**2
            return Step(sample.design(params), sample.residuals(params), weights, loss)
        return newton_step(sample, params, self._psi, width)

    def covariance(self, sample: Sample, params: Array) -> Covariance:
        width = self._width(sample)
        return score_covariance(sample, params, lambda errors: self._psi(errors / width) / width)

    def extra_params(self, sample: Sample, params: Array) -> dict[str, float]:
        return {"scale": self._width(sample) * sample.unit}

    def _width(self, sample: Sample) -> float:
        assert self.scale is not None
        return self.scale / sample.unit

    def _rho(self, z: Array) -> Array:
        if isinstance(self.loss, str):
            return _LOSSES[self.loss][0](z)
        try:
            with np.errstate(all="ignore"):
                logs = self.loss.logpdf(z) if hasattr(self.loss, "logpdf") else np.log(self.loss(z))
        except (TypeError, ValueError) as error:
            raise InputError(f"The density must take an array, but raised: {error}.") from error
        if np.shape(logs) != z.shape or np.isnan(logs).any():
            raise InputError("The density must return a number of 0 or more for each entry.")
        # Far out, a density that is given without its logarithm underflows.
        return np.where(logs == -np.inf, 745.0, -logs)

    def _psi(self, z: Array) -> Array:
        return _LOSSES[self.loss][1](z) if isinstance(self.loss, str) else _slope(self._rho, z)


def newton_step(
    sample: Sample, params: Array, psi: Function, width: float, psi_slope: Function | None = None
) -> Step:
    """Weighted squares with the slope of Σ w ρ(ε / width), and its curvature where positive.

    Dropping the negative curvature of the far tails keeps the step convex, and converges several
    times faster than reweighting by ρ'(z) / z. The other rows make up for it, by up to a fifth.
    """
    residuals, true, kept = sample.residuals(params), 0.0, 1e-300
    rhs, weights = np.empty((2, len(residuals)))
    for rows in row_blocks(len(residuals)):
        z = residuals[rows] / width
        slopes, curvatures = psi(z), psi_slope(z) if psi_slope else _slope(psi, z)
        true += float(sample.weights[rows] @ curvatures)
        curvatures = np.maximum(curvatures, 0.02 * np.abs(slopes) / (1 + np.abs(z)) + 1e-200)
        kept += float(sample.weights[rows] @ curvatures)
        rhs[rows], weights[rows] = slopes / curvatures, sample.weights[rows] * curvatures
    share = max(0.8, true / kept)
    rhs *= width / share
    weights *= share / (2 * width**2)
    return Step(sample.design(params), rhs, weights, SQUARES)


def _slope(function: Function, z: Array) -> Array:
    delta = 1e-5 * (1 + np.abs(z))
    return (function(z + delta) - function(z - delta)) / (2 * delta)


def _median_size(rho: Function) -> float:
    """The median of |z| under the density exp(−ρ)."""
    sizes = np.geomspace(1e-15, 1e15, 6001)
    masses = (np.exp(-rho(sizes)) + np.exp(-rho(-sizes))) * sizes
    below = np.cumsum(masses) - masses / 2
    median = float(np.interp(masses.sum() / 2, below, sizes))
    if rho(np.array([-median, median]) * 3).max() >= 745:
        raise InputError(
            "The density is zero close to its centre. Give one that is positive everywhere, or "
            f"use {option('method', 'positive')} for one-sided noise."
        )
    return median
