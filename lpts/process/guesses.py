"""Cheap first guesses of the coefficients, for the outer loop to start from."""

from collections.abc import Iterator

import numpy as np

from lpts.process.averages import quantile_of_each
from lpts.process.polynomials import fill_lags, inverse_roots, lag_polynomial
from lpts.process.residuals import apply_ar, invert_ma
from lpts.process.specification import Specification
from lpts.utils.arrays import Array
from lpts.utils.batches import batched, padded

# A guess keeps its roots this far inside, where the recursion still forgets its start.
_MAX_ROOT = 0.98
# More rows than this do not make a guess a better start.
_MAX_ROWS = 10_000
# With fewer seasons than this, a seasonal guess is no better than zero.
_MIN_SEASONS = 10


async def first_guess(spec: Specification, y: Array, exog: Array) -> Array:
    """Regress on the regressors, then on lags, with a long autoregression standing in for ε.

    This is Hannan and Rissanen's estimate. Seasonal coefficients start at zero, unless there is a
    seasonal MA part, whose strength decides the burn-in.
    """
    params, y, exog = np.zeros(spec.size), y[:_MAX_ROWS], exog[:_MAX_ROWS]
    if spec.regressors:
        slopes = await batched(guarded_regression, padded(exog), padded(y))
        params[spec.at["exog"]], y = slopes, y - exog @ slopes
    if spec.p + spec.q:
        found = await _hannan_rissanen(y, spec.p, spec.q, 1, spec.intercept)
        params[spec.at["ar"].start : spec.at["ma"].stop] = found
    if spec.seasonal_q and len(y) >= _MIN_SEASONS * (spec.seasonal_p + 1) * spec.period:
        params = spec.project(params, _MAX_ROOT)
        rest = invert_ma(spec, params, apply_ar(spec, params, y))
        found = await _hannan_rissanen(
            rest, spec.seasonal_p, spec.seasonal_q, spec.period, spec.intercept
        )
        params[spec.at["seasonal_ar"].start : spec.at["seasonal_ma"].stop] = found
    return spec.project(params, _MAX_ROOT)


async def _hannan_rissanen(y: Array, p: int, q: int, period: int, intercept: bool) -> Array:
    memory = max(1, min(len(y) // (5 * period), 2 * (p + q) + 6))
    terms = {"p": p, "q": q, "memory": memory, "period": period, "intercept": intercept}
    return await batched(_lag_slopes, padded(y), **terms)


def _lag_slopes(y: Array, p: int, q: int, memory: int, period: int, intercept: bool) -> Array:
    """`memory` is the order of the long autoregression."""
    regressors = np.ones((len(y), p + q + intercept, y.shape[1]), order="F")
    fill_lags(regressors[:, :p], y, period)
    if q:
        lags = np.empty((len(y), memory, y.shape[1]), order="F")
        fill_lags(lags, y, period)
        fitted = guarded_regression(lags, y).T[:, None] @ lags.T
        fill_lags(regressors[:, p : p + q], y - fitted[:, 0].T, period)
    return guarded_regression(regressors[p * period :], y[p * period :])[: p + q]


def guarded_regression(regressors: Array, response: Array) -> Array:
    """Least squares, with the rows that hold a wild value shrunk so that none decides alone.

    The series are on the last axis, and rows with a NaN are left out.
    """
    table = np.concatenate([regressors.T, response.T[:, None]], axis=1)
    sizes = np.abs(table).max(axis=1)
    limit = 3 * quantile_of_each(sizes, 0.8)
    limit[limit == 0] = 1.0
    table *= (limit / np.maximum(sizes, limit))[:, None]
    table.mT[np.isnan(sizes)] = 0.0
    products = table[:, :-1] @ table.mT
    diagonal = products.reshape(len(table), -1)[:, :: table.shape[1] + 1]
    diagonal += 1e-9 * diagonal + 1e-100
    return np.linalg.solve(products[..., :-1], products[..., -1:])[..., 0].T


def root_separation(spec: Specification, params: Array) -> float:
    """The least distance from an AR root to an MA root. Near zero, they cancel."""
    if not (spec.p and spec.q):
        return np.inf
    ar, ma = _roots(spec, params)
    return min(abs(one - other) for one in ar.tolist() for other in ma.tolist())


def other_guesses(spec: Specification, params: Array) -> Iterator[Array]:
    """Starts in the basins of the objective's other local minima.

    A factor common to φ and θ leaves the model unchanged wherever its roots are, so when two roots
    nearly cancel, local minima lie all along that ridge. These starts are spread over it.
    """
    plain = params.copy()
    plain[spec.at["ar"].start :] = 0.0
    yield plain
    yield spec.project(params, 0.6)
    if not (spec.p and spec.q):
        return
    ar, ma = _without_nearest_pair(*_roots(spec, params))
    for root in (-0.97, -0.85, -0.5, 0.0, 0.5, 0.85, 0.97):
        yield _with_common_factor(spec, params, ar, ma, np.array([root]))
    if min(spec.p, spec.q) > 1:
        ar, ma = _without_nearest_pair(ar, ma)
        for root in 0.9 * np.exp(1j * np.pi * np.arange(0.5, 8) / 8):
            yield _with_common_factor(spec, params, ar, ma, np.array([root, root.conj()]))


def _roots(spec: Specification, params: Array) -> tuple[Array, Array]:
    ar, ma = lag_polynomial(-params[spec.at["ar"]]), lag_polynomial(params[spec.at["ma"]])
    return inverse_roots(ar), inverse_roots(ma)


def _without_nearest_pair(ar: Array, ma: Array) -> tuple[Array, Array]:
    i, j = divmod(int(np.abs(ar[:, None] - ma).argmin()), len(ma))
    return np.delete(ar, i), np.delete(ma, j)


def _with_common_factor(
    spec: Specification, params: Array, ar: Array, ma: Array, common: Array
) -> Array:
    guess = params.copy()
    guess[spec.at["ar"]] = -np.poly(np.concatenate([ar, common])).real[1:]
    guess[spec.at["ma"]] = np.poly(np.concatenate([ma, common])).real[1:]
    if spec.intercept:
        # Keep the noise's centre, c / θ(1).
        before, after = (1 + each[spec.at["ma"]].sum() for each in (params, guess))
        guess[0] *= after / max(before, 0.05)
    return spec.project(guess, _MAX_ROOT)
