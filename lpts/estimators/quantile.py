"""Quantile regression and autoregression."""

from dataclasses import dataclass

from lpts.estimators.shared import Covariance, Estimator, Sample
from lpts.estimators.shared.covariances import quantile_covariance
from lpts.estimators.shared.weights import Weights, check_weights
from lpts.estimators.wlad import WLAD
from lpts.optimize.losses import Loss
from lpts.optimize.steps import Step
from lpts.process.polynomials import inverse_roots
from lpts.utils.arguments import check_level
from lpts.utils.arrays import Array

# With fewer residuals than this beyond the quantile for each coefficient, it is not near normal.
_MIN_BEYOND = 5
# An inverse root this large is on the bound.
_BOUNDARY_ROOT = 1 - 1e-5


@dataclass(frozen=True)
class Quantile(Estimator):
    """Minimize Σ w_t max(τ ε_t, (τ − 1) ε_t), so that the model is of the τ-quantile.

    `fittedvalues` are then each value's τ-quantile, given its past. `forecast` is still the
    centre: ask it for `quantiles=[τ]`. The covariance is Powell's (1991) sandwich.

    Parameters
    ----------
    level : float
        τ, in (0, 1).
    weights : "clipped", PanWeights, array_like or None, default "clipped"
        As for `WLAD`. None gives Koenker and Bassett's regression quantile.

    References
    ----------
    Koenker, R. and Bassett, G. (1978). Regression quantiles. *Econometrica* 46, 33–50.

    Examples
    --------
    >>> import lpts
    >>> y = lpts.ARMA(ar=[0.6], alpha=1.5).simulate(2000, rng=0)
    >>> fit = lpts.fit(y, (1, 0), method=Quantile(0.9))
    >>> (y <= fit.fittedvalues).mean().round(2).item()
    0.9
    """

    level: float
    weights: Weights = "clipped"

    def __post_init__(self) -> None:
        object.__setattr__(self, "level", check_level(self.level))
        object.__setattr__(self, "weights", check_weights(self.weights))

    def weigh(self, sample: Sample) -> Array:
        return WLAD(self.weights).weigh(sample)

    def objective(self, sample: Sample, params: Array) -> float:
        return float(sample.weights @ self._loss(sample.residuals(params)))

    def step(self, sample: Sample, params: Array) -> Step:
        return Step(sample.design(params), sample.residuals(params), sample.weights, self._loss)

    def covariance(self, sample: Sample, params: Array) -> Covariance:
        return quantile_covariance(sample, params, self.level, 1 - self.level)

    def caveats(self, sample: Sample, params: Array) -> list[str]:
        notes, spec = [], sample.spec
        largest = abs(inverse_roots(spec.polynomial(params, ar=True))).max(initial=0.0)
        if self.level != 0.5 and spec.stationary and largest > _BOUNDARY_ROOT:
            notes.append(
                "Stationarity holds this quantile back, though a quantile of a stationary series "
                "may grow faster than the values before it. Pass stationary=False."
            )
        beyond = min(self.level, 1 - self.level) * sample.count
        if beyond >= _MIN_BEYOND * len(params):
            return notes + WLAD().caveats(sample, params)
        return [
            *notes,
            f"Only about {beyond:.0f} values lie beyond this quantile, too few to trust the "
            "estimate or its standard errors. Pass more values, or a level nearer 0.5.",
        ]

    @property
    def _loss(self) -> Loss:
        return Loss.pinball(self.level, 1 - self.level)
