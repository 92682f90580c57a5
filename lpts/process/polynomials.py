"""Lag polynomials, stored as arrays of coefficients on 1, B, B², …

To filter many series at once, a polynomial has a column for each, and the values have the series
on their last axis.
"""

from typing import Any

import numpy as np
from scipy.linalg.lapack import dtbtrs

from lpts.utils import kernels
from lpts.utils.arrays import Array, row_blocks
from lpts.utils.lockstep import BATCHED_ROWS

ONE = np.ones(1)
# Rounding moves a repeated unit root off the circle by about this much.
_UNIT_CIRCLE = 1 + 1e-5
# A filter wins until a row's work on the zero coefficients costs as much as one Python step.
_WASTED_PRODUCTS, _ROW_OVERHEAD = 5000, 8
# From this length on, a series is filtered in blocks of this size, by matrix products.
_LONG, _BLOCK = 12_000, 16
# A banded solve keeps up with `lfilter`, which takes a second to load, while its band is in cache.
_LARGEST_BAND = 250_000
# NumPy unrolls a correlation with up to this many terms, and then makes one pass in place of many.
_FEW_TERMS = 11


def lag_polynomial(coefficients: Array, period: int = 1) -> Array:
    """1 + c₁Bˢ + c₂B²ˢ + …, with s the period."""
    polynomial = np.zeros((len(coefficients) * period + 1, *coefficients.shape[1:]))
    polynomial[0] = 1.0
    polynomial[period::period] = coefficients
    return polynomial


def difference_polynomial(d: int, seasonal_d: int = 0, period: int = 1) -> Array:
    """(1 − B)ᵈ (1 − Bˢ)ᴰ."""
    polynomial = ONE
    for lag in [1] * d + [period] * seasonal_d:
        polynomial = np.convolve(polynomial, lag_polynomial(-ONE, lag))
    return polynomial


def power_series(numerator: Array, denominator: Array, n: int) -> Array:
    """The first n coefficients of numerator(B) / denominator(B)."""
    padded = np.zeros(n)
    padded[: len(numerator)] = numerator[:n]
    return divide(padded, denominator)


def inverse_roots(polynomial: Array) -> np.ndarray:
    """The λ of polynomial(B) = Π (1 − λB)."""
    return -polynomial[1:] / polynomial[0] if len(polynomial) <= 2 else np.roots(polynomial)


def is_stable(polynomial: Array, radius: float = 1.0) -> bool:
    """Whether every inverse root is smaller than `radius`, by the Schur–Cohn recursion.

    It takes O(degree²), where finding the roots of a yearly polynomial takes a second.
    """
    if has_small_terms(polynomial[1:], radius):
        return True
    reduced = polynomial / radius ** np.arange(len(polynomial))
    while len(reduced) > 1:
        reflection = reduced[-1]
        if not abs(reflection) < 1:
            return False
        reduced = (reduced[:-1] - reflection * reduced[:0:-1]) / (1 - reflection**2)
    return True


def has_small_terms(coefficients: Array, radius: float) -> bool:
    """A quick test that is enough for `is_stable`, by Rouché's theorem."""
    return sum(map(abs, coefficients.tolist())) < min(radius, 1.0) ** len(coefficients)


def multiply(values: Array, polynomial: Array, period: int = 1) -> Array:
    """polynomial(Bˢ) applied down the columns of values that are zero before their start."""
    # A series that might be in a batch must be rounded as it would be there.
    most = _FEW_TERMS if len(values) > BATCHED_ROWS else min(len(values), 2)
    if period == 1 and values.ndim == 1 and 0 < len(polynomial) <= most:
        return np.correlate(values, polynomial[::-1], "full")[: len(values)]
    result = polynomial[0] * values
    for power in dict.fromkeys(polynomial[1:].nonzero()[0].tolist()):
        lag = (power + 1) * period
        result[lag:] += polynomial[power + 1] * values[:-lag]
    return result


def divide(values: Array, polynomial: Array, period: int = 1) -> Array:
    """The inverse of `multiply`, at a cost that does not grow with the period."""
    if len(polynomial) == 1 or not values.size:
        return values / polynomial[0]
    if period > 1:
        shape = values.shape[1:]
        padded = np.concatenate([values, np.zeros((-len(values) % period, *shape))])
        seasons = divide(padded.reshape(-1, period, *shape), polynomial)
        return seasons.reshape(padded.shape)[: len(values)]
    # Lags beyond the values change nothing, but would each take a row of memory.
    width, polynomial = values.size // len(values), polynomial[: len(values)]
    if kernels.compiled and len(polynomial) <= _FEW_TERMS:
        result = values.astype(float, order="F")
        kernels.compiled.divide(np.ascontiguousarray(polynomial.T, dtype=float), result.T)
        return result
    if polynomial.ndim == 2:
        return _filtered_each(values, polynomial)
    if values.ndim > 2:
        return divide(values.reshape(-1, width), polynomial).reshape(values.shape)
    zeros = len(polynomial) > 2 and len(polynomial) - 2 * np.count_nonzero(polynomial)
    if width * (_ROW_OVERHEAD + zeros) < _WASTED_PRODUCTS:
        return _filtered(values, polynomial)
    lags = polynomial[1:].nonzero()[0] + 1
    presample = np.zeros((len(polynomial), *values.shape[1:]))
    result = np.concatenate([presample, values / polynomial[0]])
    feedback = polynomial[lags] / polynomial[0]
    for t in range(len(polynomial), len(result)):
        result[t] -= feedback @ result[t - lags]
    return result[len(polynomial) :]


def _filtered(values: Array, polynomial: Array) -> Array:
    is_long = len(values) >= _LONG and values.ndim == 1 and len(polynomial) <= _FEW_TERMS
    if is_long and (result := _filtered_in_blocks(values, polynomial)) is not None:
        return result
    if len(values) * len(polynomial) > _LARGEST_BAND:
        from scipy.signal import lfilter

        return lfilter(ONE, polynomial, values, axis=0)
    band = polynomial[None, ::-1].repeat(len(values), axis=0).T
    return dtbtrs(band, values, "U", "T", "U" if polynomial[0] == 1 else "N")[0]


def _filtered_in_blocks(values: Array, polynomial: Array) -> Array | None:
    """Each block's own response, plus that to the ends of the blocks before it.

    None unless those ends die away, as they must for the sum over blocks to keep its digits.
    """
    degree = len(polynomial) - 1
    response = _filtered(np.eye(_BLOCK), polynomial).T
    # How the last values of a block enter the first rows of the next, and so its last values.
    entering = -multiply(np.eye(2 * degree, degree), polynomial)[degree:].T
    carry = entering @ response[:degree, -degree:]
    blocks = np.concatenate([values, np.zeros(-len(values) % _BLOCK)]).reshape(-1, _BLOCK)
    with np.errstate(all="ignore"):
        ends, lag = blocks @ response[:, -degree:], 1
        if not (np.abs(carry).sum() < 1 and np.isfinite(ends).all()):
            return None
        while lag < len(ends) and np.abs(carry).max() > 1e-100:
            ends[lag:] += np.dot(ends[:-lag], carry)
            carry, lag = carry @ carry, 2 * lag
    blocks[1:, :degree] += np.dot(ends[:-1], entering)
    for rows in row_blocks(len(blocks), _BLOCK):
        blocks[rows] = blocks[rows] @ response
    return blocks.ravel()[: len(values)]


def _filtered_each(values: Array, polynomials: Array) -> Array:
    """One banded solve, with the series end to end and no band across their joins."""
    count, (terms, series) = len(values), polynomials.shape
    if series > 1 and count * terms <= _LARGEST_BAND // 10:
        band = polynomials.T[:, ::-1].repeat(count, axis=0)
        for lag in range(1, terms):
            band.reshape(series, count, terms)[:, :lag, -1 - lag] = 0.0
        columns = values.reshape(count, -1, series).transpose(1, 2, 0)
        solved = dtbtrs(band.T, columns.reshape(-1, series * count).T, "U", "T", "U")[0]
        # An overflow in one series would spoil all those after it.
        if np.isfinite(solved[-1]).all():
            return solved.T.reshape(columns.shape).transpose(2, 0, 1).reshape(values.shape)
    return np.stack([divide(values[..., k], polynomials[:, k]) for k in range(series)], axis=-1)


def fill_lags(columns: Array, source: Array, period: int = 1) -> None:
    """Write the source, lagged by 1, 2, … periods, into the columns."""
    for i in range(columns.shape[1]):
        lag = (i + 1) * period
        columns[:lag, i] = 0.0
        columns[lag:, i] = source[:-lag]


def last(values: Array, count: int) -> Array:
    return values[len(values) - count :]


def extend(values: Array, polynomial: Array, forcing: Array) -> Array:
    """How `values` go on if polynomial(B) values = forcing from now on."""
    if degree := len(polynomial) - 1:
        padded = np.concatenate([last(values, degree), np.zeros(forcing.shape)])
        forcing = forcing - multiply(padded, polynomial)[degree:]
    return divide(forcing, polynomial)


def extrapolate(
    y: Array, latent: Array, phi: Array, theta: Array, delta: Array, steps: int, mean: Any
) -> Array:
    """The next values if no more noise arrives, where δ(B) y = mean + θ(B) latent.

    `latent` is the hidden autoregression, for which φ(B) latent is the noise.
    """
    q, ahead = len(theta) - 1, extend(latent, phi, np.zeros((steps, *latent.shape[1:])))
    return extend(y, delta, multiply(np.concatenate([last(latent, q), ahead]), theta)[q:] + mean)


def split(polynomial: Array) -> tuple[Array, Array]:
    """Its two factors: one that is stable to divide by forwards in time, and one backwards."""
    if is_stable(polynomial, _UNIT_CIRCLE):
        return polynomial, ONE
    roots = inverse_roots(polynomial)
    explosive = np.abs(roots) > _UNIT_CIRCLE
    if not explosive.any():
        return polynomial, ONE
    return _from_roots(roots[~explosive]), _from_roots(roots[explosive])


def _from_roots(roots: np.ndarray) -> Array:
    """Π (1 − λB) from its values on the unit circle, which stays accurate at a high degree."""
    circle = np.exp(-2j * np.pi * np.arange(len(roots) + 1) / (len(roots) + 1))
    return np.fft.ifft(np.prod(1 - circle[:, None] * roots, axis=1)).real
