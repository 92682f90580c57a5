"""Linear-programming estimators for series whose innovations are never negative."""

from dataclasses import dataclass

import numpy as np

from lpts.distributions.noise import PositiveNoise
from lpts.errors import InputError, phrase
from lpts.estimators.positive import truncation as truncated
from lpts.estimators.positive.pilots import LowerQuantile, burn_in, central_pilot, leverages
from lpts.estimators.positive.theory import ExtremeValueTheory
from lpts.estimators.shared import Covariance, Estimator, Sample
from lpts.estimators.shared.weights import skipping
from lpts.optimize.losses import NONNEGATIVE
from lpts.optimize.steps import Step
from lpts.process.polynomials import is_stable
from lpts.process.specification import Specification
from lpts.utils.arguments import check_choice, check_count, check_number
from lpts.utils.arrays import Array

# The series must be this many times as long as the MA recursion's memory, 1 / θ(1).
_MIN_MEMORY_LENGTHS = 20


@dataclass(frozen=True)
class PositiveLP(Estimator):
    """Minimize φ(1) / θ(1), the noise's mean over the series', keeping every residual ≥ 0.

    For an autoregression this is Feigin and Resnick's linear program, max Σ φ_i, and for a moving
    average that of Feigin, Kratz and Resnick (1994), max Σ θ_j with θ ≥ 0. With an intercept the
    noise has an unknown lower end, and its mean above that end is minimized. A few observations
    decide the estimate, which converges faster than √n and is not normal.

    Parameters
    ----------
    inversion : {"truncated", "full"}, optional
        How a moving average's residuals are found. "truncated" is the paper's Σ_{k ≤ 2l} (−Σ θ_j
        Bʲ)ᵏ y_t, and the default for a pure one without an intercept. "full" is the exact recursion
        after a burn-in; it is more accurate, and fits any model.
    truncation : int, optional
        The paper's l. By default q / 2, rounded up.
    violations : float, default 0
        The share of the residuals that may be negative, so that a bad reading cannot decide the
        fit. The lowest of a quantile regression at that level are set aside.

    Raises
    ------
    InputError
        If an option is outside its range; and from `fit`, if the series has a negative value.

    References
    ----------
    Feigin, P. D., Kratz, M. F. and Resnick, S. I. (1994). Parameter estimation for moving averages
    with positive innovations.

    Examples
    --------
    >>> import lpts
    >>> from scipy import stats
    >>> y = lpts.ARMA(ar=[0.6], ma=[0.3]).simulate(2000, noise=stats.expon(), rng=0)
    >>> lpts.fit(y, (1, 1), method=PositiveLP()).params.round(2).tolist()
    [0.6, 0.3]
    """

    inversion: str | None = None
    truncation: int | None = None
    violations: float = 0.0

    noise_law = PositiveNoise
    sampling_theory = ExtremeValueTheory
    degree = 0.0

    def __post_init__(self) -> None:
        if self.inversion is not None:
            check_choice(self.inversion, "inversion", ["truncated", "full"])
        if self.truncation is not None:
            check_count(self.truncation, "truncation", least=1, most=20)
            if self.inversion == "full":
                raise InputError("truncation has no meaning with inversion='full'. Leave it out.")
        if self.violations != 0:
            check_number(self.violations, "violations", above=0, below=0.5)

    def objective(self, sample: Sample, params: Array) -> float:
        return _noise_mean(sample, params)[0]

    def step(self, sample: Sample, params: Array) -> Step:
        cost = _noise_mean(sample, params)[1]
        if terms := self._terms(sample.spec):
            design, residuals = truncated.linearize(sample.y, params, terms)
            limits, slack = -np.eye(len(params)), params
        else:
            design, residuals = sample.design(params), sample.residuals(params)
            limits, slack = _memory_limits(sample, params)
        if len(slack):
            design, residuals = np.vstack([design, limits]), np.append(residuals, slack)
        weights = np.append(sample.weights, np.ones(len(slack)))
        return Step(design, residuals, weights, NONNEGATIVE, cost)

    def covariance(self, sample: Sample, params: Array) -> Covariance:
        return "an estimate at the edge of its constraints is not normal"

    def weigh(self, sample: Sample) -> Array:
        spec = sample.spec
        return skipping(self._terms(spec) * spec.q or spec.ar_degree, np.ones(len(sample.y)))

    def pilot(self, sample: Sample) -> Estimator | None:
        if self._terms(sample.spec) and sample.spec.q == 1 and not self.violations:
            return central_pilot(sample)
        needed = self.violations or not sample.spec.is_linear
        return LowerQuantile(self.violations) if needed else None

    def tuned(self, sample: Sample, pilot_params: Array) -> Estimator:
        weights = sample.weights.copy()
        if sample.spec.has_ma and not self._terms(sample.spec):
            weights = skipping(burn_in(sample, pilot_params), weights)
        if aside := int(self.violations * np.count_nonzero(weights)):
            step = self.step(sample, pilot_params)
            distances = (step.rhs / leverages(step.matrix))[: len(weights)]
            ranking = np.where(weights > 0, distances, np.inf)
            weights[np.argpartition(ranking, aside)[:aside]] = 0.0
        return _TunedPositiveLP(self.inversion, self.truncation, self.violations, weights=weights)

    def _terms(self, spec: Specification) -> int:
        """2l, or 0 if the residuals are fully inverted."""
        if self.inversion == "full" or not 0 < spec.q == spec.size:
            return 0
        return 2 * (self.truncation or (spec.q + 1) // 2)

    def starting_points(self, sample: Sample, pilot_params: Array) -> list[Array]:
        # The fallback: without its MA part, a model is feasible whenever an autoregression is.
        without_ma = pilot_params.copy()
        for name in ("ma", "seasonal_ma"):
            without_ma[sample.spec.at[name]] = 0.0
        if terms := self._terms(sample.spec):
            starts = truncated.feasible_starts(sample.y, sample.counted, pilot_params, terms)
            return [*starts, without_ma]
        return [pilot_params, without_ma] if sample.spec.has_ma else [pilot_params]

    def check_sample(self, sample: Sample) -> None:
        asked = self.inversion == "truncated" or self.truncation is not None
        if asked and sample.spec.has_ma and not self._terms(sample.spec):
            raise InputError(
                "Truncation is for a pure moving average, without intercept, regressors or "
                "seasons. Use PositiveLP(inversion='full')."
            )

    def caveats(self, sample: Sample, params: Array) -> list[str]:
        spec, rows = sample.spec, len(sample.y)
        binding = sample.counted & (self.step(sample, params).rhs[:rows] < 1e-9)
        zeros = np.flatnonzero(binding & (sample.y == -sample.level))
        if len(zeros) and spec.factors:
            nothing_left = self.objective(sample, params) > 1 - 1e-6
            return [
                f"The zero at position {sample.rows.start + zeros[0]} "
                f"{'forces the estimate to 0' if nothing_left else 'decides the estimate'}. Mark "
                "zeros that are no readings as gaps"
                + phrase(", or set PositiveLP(violations=...) above their share.", ".")
            ]
        if spec.stationary and spec.p and spec.polynomial(params, ar=True).sum() < 1e-5:
            return [
                "No observation keeps the AR coefficients' sum below 1: but for stationarity the "
                "program would go further, or be unbounded. Pass more values or a lower order."
            ]
        if self._terms(spec) and not is_stable(spec.polynomial(params, ar=False), 0.999):
            return [
                "The truncated constraints let the estimate run to the edge of invertibility. "
                "Use PositiveLP(inversion='full')."
            ]
        if np.count_nonzero(binding) > 2 * len(params) + 0.02 * rows:
            return ["Many residuals are exactly zero, as ties cause. Intervals cannot be trusted."]
        return []


@dataclass(frozen=True, kw_only=True)
class _TunedPositiveLP(PositiveLP):
    """With the burn-in and the violations chosen."""

    weights: Array

    def weigh(self, sample: Sample) -> Array:
        return self.weights


def _memory_limits(sample: Sample, params: Array) -> tuple[Array, Array]:
    """Rows and slacks that keep θ(1) above `_MIN_MEMORY_LENGTHS` / n.

    Nearer zero the recursion never forgets its start, and its residuals stay positive however
    small φ(1) / θ(1) is.
    """
    factors = sample.spec.side(ar=False)
    rows, floors = np.zeros((len(factors), len(params))), np.zeros(len(factors))
    for i, factor in enumerate(factors):
        rows[i, factor.at] = -1.0
        floors[i] = min(_MIN_MEMORY_LENGTHS * factor.period / len(sample.y), 0.5)
    return rows, 1 - rows @ params - floors


def _noise_mean(sample: Sample, params: Array) -> tuple[float, Array]:
    """(φ(1) mean(y − Xβ) − c) / θ(1), over what it is for white noise, and its gradient."""
    spec, exog_means = sample.spec, sample.exog.mean(axis=0)
    mean = sample.y.mean()
    unit = (mean - sample.y.min() if spec.intercept else abs(mean)) or 1.0
    mean -= exog_means @ params[spec.at["exog"]]
    sums = {factor.name: factor.polynomial(params).sum() for factor in spec.factors}
    ar, seasonal_ar = sums.get("ar", 1.0), sums.get("seasonal_ar", 1.0)
    divisor = unit * sums.get("ma", 1.0) * sums.get("seasonal_ma", 1.0)
    value = (ar * seasonal_ar * mean - (params[0] if spec.intercept else 0.0)) / divisor
    gradient = np.empty(spec.size)
    gradient[spec.at["intercept"]] = -1 / divisor
    gradient[spec.at["exog"]] = -ar * seasonal_ar * exog_means / divisor
    gradient[spec.at["ar"]] = -seasonal_ar * mean / divisor
    gradient[spec.at["seasonal_ar"]] = -ar * mean / divisor
    for name in ("ma", "seasonal_ma"):
        gradient[spec.at[name]] = -value / sums.get(name, 1.0)
    return float(value), gradient
