"""How far a forecast may be off because the model was estimated: the delta method.

Forecast errors are drawn from the residuals as they are, so the residuals' own level stands in for
the intercept. Its error is a mean's, and the other coefficients act through their regressors'
distance from the centre. Unlike the whole covariance, that loses no digits to a large level.
"""

from dataclasses import dataclass

import numpy as np

from lpts.process import residuals as recursion
from lpts.process.polynomials import divide, inverse_roots, lag_polynomial, multiply, power_series
from lpts.process.specification import Specification
from lpts.utils.arrays import Array


@dataclass(frozen=True)
class Linearization:
    """A model near its estimate, on the series and regressors that have no gaps."""

    spec: Specification
    params: Array
    presample: float
    origin: Array  # The differenced regressors' level, which an intercept absorbs.

    def at(self, errors: Array, exog: Array) -> tuple[Array, Array]:
        """From y − Xβ and X: the residuals, and minus their slopes in all but the intercept."""
        spec, params = self.spec, self.params.copy()
        params[spec.at["intercept"]] -= self.presample * spec.polynomial(params, ar=True).sum()
        params[spec.at["exog"]] = 0.0
        y, exog = spec.difference(errors) - self.presample, spec.difference(exog) - self.origin
        residuals = recursion.residuals(spec, params, y, exog)
        return residuals, recursion.design(spec, params, y, exog, residuals)[:, spec.intercept :]


@dataclass(frozen=True)
class EstimationError:
    """What a fit leaves uncertain."""

    model: Linearization
    centre: Array  # The median row of its design.
    covariance: Array  # That of the coefficients other than the intercept.
    level: float  # The standard error of the noise's level.
    count: int  # The number of residuals.

    def of_forecasts(self, design: Array) -> Array:
        """The standard error of each forecast, given the design's rows along their path."""
        spec, params = self.model.spec, self.model.params
        # What shifts a future residual moves the later values just as a shock does.
        shifts = np.column_stack([np.full(len(design), self.level), design - self.centre])
        shifts = multiply(shifts, spec.polynomial(params, ar=False))
        moves = divide(divide(shifts, spec.polynomial(params, ar=True)), spec.differences)
        variance = np.sum(moves[:, 1:] @ self.covariance * moves[:, 1:], axis=1)
        return np.hypot(moves[:, 0], np.sqrt(np.maximum(variance, 0.0)))

    def stretch(self, steps: int) -> Array:
        """How much larger each step's error is than the fitted model makes it.

        With its mean estimated, an autoregression's root ρ comes out too small by about
        (1 + 3ρ) / n (Kendall), so that shocks seem to die sooner than they do.
        """
        spec, params = self.model.spec, self.model.params
        phi = lag_polynomial(-params[spec.at["ar"]])
        root = np.abs(inverse_roots(phi)).max(initial=0.0)
        if not (spec.intercept and 0 < root < 1):
            return np.ones(steps)
        # This adds the bias where there is room for it, and never reaches a unit root.
        larger = 1 - (1 - root) * np.exp(-(1 + 3 * root) / self.count / (1 - root))
        psi = power_series(
            spec.polynomial(params, ar=False), spec.polynomial(params, ar=True), steps
        )
        psi = divide(psi, spec.differences)
        slower = divide(multiply(psi, phi), phi * (larger / root) ** np.arange(len(phi)))
        return np.sqrt(np.fmax(np.cumsum(slower**2) / np.cumsum(psi**2), 1.0))
