"""Student t likelihood, which adapts to the tail."""

from dataclasses import dataclass, field

import numpy as np

from lpts.distributions.student import StudentFit, fit_student
from lpts.errors import option
from lpts.estimators.m_estimator import Function, newton_step
from lpts.estimators.shared import Covariance, Estimator, Sample, score_covariance
from lpts.estimators.shared.weights import Weights, check_weights
from lpts.estimators.wlad import WLAD
from lpts.optimize.steps import Step
from lpts.utils.arrays import Array

# The least scale, as a share of the pilot's median absolute residual.
_MIN_SCALE = 0.02
# So many residuals give a law within two Newton steps of the best.
_ROWS_FOR_FIRST_FIT = 20_000


@dataclass(frozen=True)
class Student(Estimator):
    """Minimize −Σ w_t log f(ε_t), with f a t density whose scale and df are estimated too.

    The degrees of freedom range from 0.2 to 1,000, so this is nearly least squares on normal noise
    and Cauchy likelihood on Cauchy noise. It starts from LAD. `Fit.extra_params` has the two.

    Parameters
    ----------
    weights : "clipped", PanWeights, array_like or None, default None
        As for `WLAD`. None gives the best estimate.

    Examples
    --------
    >>> import lpts
    >>> y = lpts.ARMA(ar=[0.6], alpha=1.0).simulate(5000, rng=0)
    >>> lpts.fit(y, (1, 0), method=Student()).extra_params["df"].round(1).item()
    1.0
    """

    weights: Weights = None

    degree = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "weights", check_weights(self.weights))

    def weigh(self, sample: Sample) -> Array:
        return WLAD(self.weights).weigh(sample)

    def pilot(self, sample: Sample) -> Estimator:
        return WLAD(self.weights)

    def tuned(self, sample: Sample, pilot_params: Array) -> Estimator:
        size = sample.noise_size(pilot_params)
        law, floor = _first_law(sample, pilot_params, size), _MIN_SCALE * size
        return TunedStudent(self.weights, first=law, floor=floor)

    def objective(self, sample: Sample, params: Array) -> float:
        return self._law(sample, params).cost + sample.weights.sum() * np.log(sample.unit)

    def step(self, sample: Sample, params: Array) -> Step:
        law = self._law(sample, params)
        return newton_step(sample, params, _score(law.df), law.scale, _curvature(law.df))

    def covariance(self, sample: Sample, params: Array) -> Covariance:
        law = self._law(sample, params)
        score = _score(law.df)
        return score_covariance(sample, params, lambda e: score(e / law.scale) / law.scale)

    def extra_params(self, sample: Sample, params: Array) -> dict[str, float]:
        law = self._law(sample, params)
        return {"scale": law.scale * sample.unit, "df": law.df}

    def _law(self, sample: Sample, params: Array) -> StudentFit:
        return _first_law(sample, params, sample.noise_size(params))


@dataclass(frozen=True, kw_only=True)
class TunedStudent(Student):
    """With the pilot's law, from which the best law at any other point is found."""

    first: StudentFit
    floor: float
    _laws: dict[bytes, StudentFit] = field(default_factory=dict, init=False)

    def _law(self, sample: Sample, params: Array) -> StudentFit:
        if (key := params.tobytes()) not in self._laws:
            residuals, (scale, df, _) = sample.residuals(params), self.first
            self._laws[key] = fit_student(residuals, sample.weights, scale, df, self.floor)
        return self._laws[key]

    def caveats(self, sample: Sample, params: Array) -> list[str]:
        if self._law(sample, params).scale > 1.001 * self.floor:
            return []
        return [
            "Ties in the data pull the t law's scale to zero, so its standard errors cannot be "
            f"trusted. Use {option('method', 'wlad')}."
        ]


def _first_law(sample: Sample, params: Array, size: float) -> StudentFit:
    """From the median absolute residual, and on a long series by way of a part of it."""
    residuals, weights, scale, df = sample.residuals(params), sample.weights, size, 2.0
    floor = _MIN_SCALE * size
    if (stride := len(weights) // _ROWS_FOR_FIRST_FIT) > 1 and weights[::stride].any():
        scale, df, _ = fit_student(residuals[::stride], weights[::stride], scale, df, floor)
    return fit_student(residuals, weights, scale, df, floor)


def _score(df: float) -> Function:
    return lambda z: (df + 1) * z / (df + z * z)


def _curvature(df: float) -> Function:
    def curvature(z: Array) -> Array:
        inverse = 1 / (df + z * z)
        return (df + 1) * inverse * (2 * df * inverse - 1)

    return curvature
