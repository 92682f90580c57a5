"""The residual recursion and its derivatives: Pan, Wang and Yao's (2.1) and (2.5).

The series is already differenced, and everything before its start is zero. For many series at once,
every array has them on its last axis.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lpts.process.lag_block import LagBlock
from lpts.process.polynomials import divide, fill_lags, multiply
from lpts.process.specification import Specification
from lpts.utils.arrays import Array, side_by_side
from lpts.utils.lockstep import BATCHED_ROWS, Call


class _Point(NamedTuple):
    spec: Specification
    params: Array
    y: Array
    exog: Array


async def linearized(
    spec: Specification, params: Array, y: Array, exog: Array
) -> tuple[Array, Array]:
    """The `residuals` and the `design`, in a batch with other series'."""
    return await Call(_linearize, _Point(spec, params, y, exog), (spec, max(len(y), BATCHED_ROWS)))


def _linearize(batch: Sequence[_Point]) -> list[tuple[Array, Array]]:
    specs, *parts = zip(*batch, strict=True)
    point = batch[0] if len(batch) == 1 else _Point(specs[0], *map(side_by_side, parts))
    with np.errstate(over="ignore", invalid="ignore"):
        errors = residuals(*point)
        matrix = design(*point, errors)
    if len(batch) == 1:
        return [(errors, matrix)]
    # Copies, so that a fit that is kept does not keep its whole batch.
    return [
        (errors[: len(y), k].copy(), matrix[: len(y), :, k].copy("F"))
        for k, y in enumerate(parts[1])
    ]


def residuals(spec: Specification, params: Array, y: Array, exog: Array) -> Array:
    """ε = (φ(B) (y − Xβ) − c) / θ(B)."""
    values = apply_ar(spec, params, _regression_errors(spec, params, y, exog))
    return invert_ma(spec, params, values - params[0] if spec.intercept else values)


def design(spec: Specification, params: Array, y: Array, exog: Array, errors: Array) -> Array:
    """−∂ε/∂params, given the residuals ε: the regressors of the linearized model."""
    matrix = np.empty((len(y), spec.size, *y.shape[1:]), order="F")
    matrix[:, spec.at["volatility"]] = 0.0
    if spec.intercept:
        matrix[:, 0] = invert_ma(spec, params, np.ones(y.shape, order="F"))
    for k, column in enumerate(range(spec.size)[spec.at["exog"]]):
        matrix[:, column] = invert_ma(spec, params, apply_ar(spec, params, exog[:, k]))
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


def response(spec: Specification, params: Array, shocks: Array) -> Array:
    """What the shocks add to the series before it is differenced: θ(B) shocks / (φ(B) Δ(B))."""
    for factor in spec.factors:
        apply = divide if factor.is_ar else multiply
        shocks = apply(shocks, factor.polynomial(params), factor.period)
    return divide(shocks, spec.differences)


def _regression_errors(spec: Specification, params: Array, y: Array, exog: Array) -> Array:
    if not spec.regressors:
        return y
    return y - np.einsum("tr...,r...->t...", exog, params[spec.at["exog"]])


def apply_ar(
    spec: Specification, params: Array, values: Array, without: LagBlock | None = None
) -> Array:
    for factor in spec.side(ar=True):
        if factor is not without:
            values = multiply(values, factor.polynomial(params), factor.period)
    return values
