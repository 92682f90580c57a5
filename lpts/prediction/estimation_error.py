"""How far a forecast may be off because the model was estimated: the delta method.

Forecast errors are drawn from the residuals as they are, so the residuals' own level stands in for
the intercept. Its error is a mean's, and the other coefficients act through their regressors'
distance from the centre. Unlike the whole covariance, that loses no digits to a large level.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lpts.process.averages import quantiles, zeroed
from lpts.process.polynomials import divide, inverse_roots, lag_polynomial, multiply
from lpts.process.residuals import linearized, response
from lpts.process.specification import Specification
from lpts.utils.arrays import Array, Mask, pseudo_inverse, side_by_side
from lpts.utils.batches import batched, padded


class Linearization(NamedTuple):
    """A model of the regression errors less `presample`, near its estimate."""

    spec: Specification
    params: Array
    presample: float
    origin: Array  # The differenced regressors' level, which an intercept absorbs.

    @classmethod
    def of(
        cls, spec: Specification, params: Array, presample: float, exog: Array
    ) -> "Linearization":
        params = params.copy()
        params[spec.at["exog"]] = 0.0
        if spec.intercept:
            params[0] -= presample * spec.polynomial(params, ar=True).sum()
        origin = spec.difference(exog).mean(axis=0) if spec.intercept and exog.size else np.zeros(1)
        return cls(spec, params, presample, origin)

    async def at(self, errors: Array, exog: Array) -> tuple[Array, Array]:
        """From y − Xβ and X: the residuals, and minus their slopes in all but the intercept."""
        spec = self.spec
        y, exog = spec.difference(errors) - self.presample, spec.difference(exog) - self.origin
        residuals, design = await linearized(spec, self.params, y, exog)
        return residuals, design[:, spec.intercept :]


class EstimationError(NamedTuple):
    """What a fit leaves uncertain."""

    model: Linearization
    centre: Array  # The median row of its design.
    covariance: Array  # That of the coefficients other than the intercept.
    level: float  # The standard error of the noise's level.
    slowing: float  # The true AR roots over the estimated ones.

    @classmethod
    async def of(
        cls,
        model: Linearization,
        design: Array,
        counted: Mask,
        size: float,
        level: float,
        count: int,
    ) -> "EstimationError":
        """`size` is the noise's, and `count` the number of residuals.

        The covariance is LAD's under normal noise, so that the same coefficients forecast alike.
        Many fits have none of their own, and a short series' is the noisier of the two.
        """
        centre, inverse = await batched(_inverted, padded(design.T.compress(counted, axis=1).T))
        return cls(model, centre, np.pi / 2 * size**2 * inverse, level, _slowing(model, count))


def _inverted(design: Array) -> tuple[Array, Array]:
    """Its median row, and the inverse of its information around that."""
    centre = quantiles(design.T, 0.5)
    columns = zeroed(design.T - centre)
    return centre[..., 0].T, pseudo_inverse(columns @ columns.mT, 1e-8).T


def _slowing(model: Linearization, count: int) -> float:
    """With its mean estimated, a root ρ comes out too small by about (1 + 3ρ) / n (Kendall)."""
    phi = lag_polynomial(-model.params[model.spec.at["ar"]])
    root = max(map(abs, inverse_roots(phi).tolist()), default=0.0)
    if not (model.spec.intercept and 0 < root < 1):
        return 1.0
    # This adds the bias where there is room for it, and never reaches a unit root.
    return float(1 - (1 - root) * np.exp(-(1 + 3 * root) / count / (1 - root))) / root


def forecast_errors(
    errors: Sequence[EstimationError], designs: Sequence[Array]
) -> tuple[Array, Array]:
    """Given the designs' rows along the forecasts' paths, two numbers for each step and series.

    They are its standard error, and how much larger its noise is than the model makes it.
    """
    models, centres, covariances, levels, slowings = zip(*errors, strict=True)
    spec, params = models[0].spec, side_by_side([each.params for each in models])
    slopes, slowing = side_by_side(designs) - side_by_side(centres), np.array(slowings)
    # What shifts a future residual moves the later values just as a shock does.
    shocks = np.concatenate([np.zeros((len(slopes), 2, len(errors))), slopes], axis=1)
    shocks[0, 0], shocks[:, 1] = 1.0, levels
    with np.errstate(over="ignore", invalid="ignore"):
        psi, of_level, *_ = (moves := response(spec, params, shocks)).swapaxes(0, 1)
        rest = moves[:, 2:].transpose(2, 0, 1)
        variance = np.vecdot(rest @ np.array(covariances), rest).T
        stderr = np.hypot(of_level, np.sqrt(np.maximum(variance, 0.0)))
        phi = lag_polynomial(-params[spec.at["ar"]])
        slower = divide(multiply(psi, phi), phi * slowing ** np.arange(len(phi))[:, None])
        stretch = np.sqrt(np.fmax(np.cumsum(slower**2, axis=0) / np.cumsum(psi**2, axis=0), 1.0))
    return np.where(np.isnan(stderr), np.inf, stderr), np.where(slowing == 1, 1.0, stretch)
