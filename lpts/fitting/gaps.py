"""Which residuals of a series with gaps may count as observed."""

import numpy as np

from lpts.process.polynomials import power_series
from lpts.process.specification import Specification
from lpts.utils.arrays import Array, Mask, quantile, typical_size

# However much the gaps disturb them, this share of the residuals is kept.
_MIN_SHARE = 0.1
# So many products take about a millisecond, and the faster convolution a second to load.
_DIRECT_PRODUCTS = 10_000_000


def clear_of_gaps(spec: Specification, missing: Mask) -> Mask:
    """The rows that are not a gap and take no AR lag or difference from one."""
    if not missing.any():
        return ~missing
    lags = np.convolve(np.abs(spec.polynomial(np.ones(spec.size), ar=True)), abs(spec.differences))
    return _filtered(missing, (lags > 0).astype(float)) < 0.5


def uncontaminated(
    spec: Specification, params: Array, errors: Array, tolerated: float
) -> tuple[Mask, bool]:
    """The rows that filled values disturb by less than `tolerated` times the noise's size.

    An MA part carries the error at a gap into every later residual, times a π weight. If that
    would leave too few rows, the least affected are kept, and the flag says if they will do.
    `errors` are the one-step errors, with NaN at the gaps.
    """
    missing = np.isnan(errors)
    phi = np.convolve(spec.polynomial(params, ar=True), spec.differences)
    theta = spec.polynomial(params, ar=False)
    pi = power_series(phi, theta, min(len(missing), 2000 + 200 * spec.period))
    pi = pi[: max(np.flatnonzero(np.abs(pi) > 1e-15)[-1] + 1, 2)]  # The rest is rounding.
    contamination = _filtered(_fill_errors(errors, pi) ** 2, pi**2)
    candidates = clear_of_gaps(spec, missing)
    share = np.clip(30 * spec.size / np.count_nonzero(candidates), _MIN_SHARE, 0.5)
    limit = max(tolerated**2, quantile(contamination[candidates], share))
    return candidates & (contamination <= limit), limit <= (5 * tolerated) ** 2


def _fill_errors(errors: Array, pi: Array) -> Array:
    """How wrong each filled value is, in noise sizes: 1, or more if the next error is large.

    Under heavy tails a gap may hide a huge innovation, which disturbs many more residuals.
    """
    missing = np.isnan(errors)
    observed, gaps = np.flatnonzero(~missing), np.flatnonzero(missing)
    following = observed[np.minimum(np.searchsorted(observed, gaps), len(observed) - 1)]
    noise = 1.5 * typical_size(errors[observed]) or 1.0
    sizes = np.zeros(len(errors))
    sizes[gaps] = np.clip(np.abs(errors[following]) / (noise * max(abs(pi[1]), 0.5)), 1.0, 1e4)
    return sizes


def _filtered(sources: Array | Mask, kernel: Array) -> Array:
    if len(sources) * len(kernel) <= _DIRECT_PRODUCTS:
        return np.convolve(sources, kernel)[: len(sources)]
    from scipy.signal import oaconvolve

    return oaconvolve(sources.astype(float), kernel)[: len(sources)]
