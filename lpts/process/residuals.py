"""The residual recursion and its derivatives: Pan, Wang and Yao's (2.1) and (2.5).

The series is already differenced, and everything before its start is zero.
"""

import numpy as np

from lpts.process.lag_block import LagBlock
from lpts.process.polynomials import divide, fill_lags, multiply
from lpts.process.specification import Specification
from lpts.utils.arrays import Array


def residuals(spec: Specification, params: Array, y: Array, exog: Array) -> Array:
    """ε = (φ(B) (y − Xβ) − c) / θ(B)."""
    values = apply_ar(spec, params, _regression_errors(spec, params, y, exog))
    return invert_ma(spec, params, values - params[0] if spec.intercept else values)


def design(spec: Specification, params: Array, y: Array, exog: Array, errors: Array) -> Array:
    """−∂ε/∂params, given the residuals ε: the regressors of the linearized model."""
    matrix = np.empty((len(y), spec.size), order="F")
    matrix[:, spec.at["volatility"]] = 0.0
    if spec.intercept:
        matrix[:, 0] = invert_ma(spec, params, np.ones(len(y)))
    for column, regressor in enumerate(exog.T, start=spec.at["exog"].start):
        matrix[:, column] = invert_ma(spec, params, apply_ar(spec, params, regressor))
    for factor in spec.factors:
        if factor.is_ar:
            series = _regression_errors(spec, params, y, exog)
            source = invert_ma(spec, params, apply_ar(spec, params, series, without=factor))
        else:
            source = divide(errors, factor.polynomial(params), factor.period)
        fill_lags(matrix[:, factor.at], source, factor.period)
    return matrix


def invert_ma(spec: Specification, params: Array, values: Array) -> Array:
    for factor in spec.side(ar=False):
        values = divide(values, factor.polynomial(params), factor.period)
    return values


def _regression_errors(spec: Specification, params: Array, y: Array, exog: Array) -> Array:
    return y - exog @ params[spec.at["exog"]] if spec.regressors else y


def apply_ar(
    spec: Specification, params: Array, values: Array, without: LagBlock | None = None
) -> Array:
    for factor in spec.side(ar=True):
        if factor is not without:
            values = multiply(values, factor.polynomial(params), factor.period)
    return values
