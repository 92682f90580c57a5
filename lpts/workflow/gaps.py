"""Which residuals of a series with gaps may count as observed."""

import numpy as np
from scipy.signal import oaconvolve

from lpts.arrays import Array, Mask, quantile
from lpts.process.polynomials import power_series
from lpts.process.specification import Specification

_LEAST_SHARE = 0.2


def clear_of_gaps(spec: Specification, missing: Mask) -> Mask:
    """The rows that are not a gap and take no AR lag or difference from one."""
    if not missing.any():
        return ~missing
    lags = np.convolve(np.abs(spec.polynomial(np.ones(spec.size), ar=True)), abs(spec.differences))
    return _spread(missing, (lags > 0).astype(float)) < 0.5


def clear_of_echoes(
    spec: Specification, params: Array, missing: Mask, tolerated: float
) -> tuple[Mask, bool]:
    """The rows that the errors of filled values reach by less than the factor `tolerated`.

    An MA part carries the error at a gap into every later residual, times a π weight. If that
    would leave too few rows, the least affected are kept, and the flag returned is False.
    """
    phi = np.convolve(spec.polynomial(params, ar=True), spec.differences)
    pi = power_series(
        phi, spec.polynomial(params, ar=False), min(len(missing), 200 * spec.period + 2000)
    )
    leak = _spread(missing, pi**2)
    candidates = clear_of_gaps(spec, missing)
    forced = quantile(leak[candidates], _LEAST_SHARE)
    return candidates & (leak <= max(tolerated**2, forced)), forced <= tolerated**2


def _spread(missing: Mask, kernel: Array) -> Array:
    return oaconvolve(missing.astype(float), kernel)[: len(missing)]
