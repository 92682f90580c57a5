"""What prediction needs to know about a model: its polynomials, its memory and its remote past."""

import math
from functools import cached_property

import numpy as np

from lpts.optimize.alpha_norm.affine import power_sum
from lpts.process.arma import ARMA, ar_polynomial, ma_polynomial
from lpts.process.polynomials import (
    ONE,
    divide,
    extend,
    extrapolate,
    is_stable,
    power_series,
    split,
)
from lpts.utils.arrays import Array

# The stationary start takes a matrix with a column per lag. Past this, condition on first values.
_MAX_STATIONARY_DEGREE = 1000
# The share of a dispersion that may be left out with the remote past: near rounding error.
_NEGLIGIBLE = 1e-12
# Each row of the tail adds vertices to search, but little to a convex problem.
_CONVEX_TAIL_ROWS, _VERTEX_TAIL_ROWS = 4096, 512


class Dynamics:
    """The model φ(B) (Δ(B) y − mean) = θ(B) ε, with φ stationary.

    Nothing is assumed about the values that start Δ. An autoregression with no stationary
    solution is therefore made part of Δ, which conditions on the first values.
    """

    def __init__(
        self,
        phi: Array,
        theta: Array,
        intercept: float,
        alpha: float,
        differences: Array = ONE,
        tail_rows: int = 0,
    ) -> None:
        self.alpha, phi, self.theta = alpha, _trimmed(phi), _trimmed(theta)
        self._tail_rows = tail_rows or (_CONVEX_TAIL_ROWS if alpha > 1 else _VERTEX_TAIL_ROWS)
        if len(phi) <= _MAX_STATIONARY_DEGREE and phi.sum() > 1e-9 and is_stable(phi):
            self.phi, self.delta, self.mean = phi, differences, intercept / phi.sum()
        else:
            self.phi, self.delta, self.mean = ONE, np.convolve(phi, differences), intercept
        self.p, self.d, self.q = len(self.phi) - 1, len(self.delta) - 1, len(self.theta) - 1
        self.forward, self.backward = split(self.theta)
        self.invertible = len(self.backward) == 1

    @classmethod
    def of(
        cls, model: ARMA, differences: Array = ONE, tail_rows: int = 0, alpha: float | None = None
    ) -> "Dynamics":
        """`model` is that of differences(B) y. `alpha` replaces its own."""
        phi, theta = ar_polynomial(model), ma_polynomial(model)
        return cls(phi, theta, model.intercept, alpha or model.alpha, differences, tail_rows)

    def psi(self, n: int) -> tuple[Array, Array]:
        """The weights of y on the noise, differences included, and the running Σ |ψ_j|^α.

        That sum is what future noise adds to each step's dispersion. It may overflow.
        """
        with np.errstate(over="ignore", invalid="ignore"):
            psi = divide(power_series(self.theta, self.phi, n), self.delta)
            return psi, np.cumsum(np.abs(psi) ** self.alpha)

    def reach(self, most: int, tolerance: float = _NEGLIGIBLE) -> int:
        """How many values in a row make all earlier ones irrelevant, counting just past `most`."""
        if not self.q:
            return self.p + self.d
        small = max(tolerance ** (1 / min(self.alpha, 1)), 1e-100)
        factors = (self.forward, self.backward[::-1] / self.backward[-1])
        return self.p + self.d + max(_memory(factor, small, most) for factor in factors)

    def latent(self, differenced: Array, free: Array) -> Array:
        """A solution v of θ(B) v = differenced, with q more rows; the q rows of `free` pick which.

        As φ(B) v = ε, the series is a moving average of this hidden autoregression.
        """
        early = len(self.forward) - 1
        values = divide(np.concatenate([free[:early], differenced]), self.forward)
        if self.invertible:
            return values
        return divide(np.concatenate([free[early:], values[::-1]]), self.backward[::-1])[::-1]

    def extrapolate(self, y: Array, latent: Array, steps: int, mean: float) -> Array:
        """The next values of y if no more noise arrives."""
        return extrapolate(y, latent, self.phi, self.theta, self.delta, steps, mean)

    @cached_property
    def tail(self) -> Array:
        """An error's weights on the noise before a sample, as tail @ its p earliest weights."""
        return self.tail_at(self.alpha)

    def tail_at(self, alpha: float) -> Array:
        """Those weights follow the autoregression backwards for ever, so they are condensed.

        Rows that have become parallel are merged, which keeps Σ |weight|^α exactly, and what is
        left after the last row is counted as a geometric series.
        """
        p = self.p
        if not p:
            return np.zeros((0, 0))
        most = max(self._tail_rows // p, 4) * p
        memory = _memory(self.phi, max(_NEGLIGIBLE ** (1 / alpha), 1e-200), most)
        count = min(-(-memory // p) * p, most)
        rows = extend(np.eye(p)[::-1], self.phi, np.zeros((count, p)))
        block = max(count // (4 * p), 1) * p
        earlier = power_sum(rows[-2 * block : -block].ravel(), alpha)
        if earlier > 0:
            ratio = float(power_sum(rows[-block:].ravel(), alpha) / earlier)
            rows[-block:] *= _weight(1 / max(1 - ratio, 1e-6), alpha)
        return _merge_parallel(rows[rows.any(axis=1)], alpha)


def _merge_parallel(rows: Array, alpha: float) -> Array:
    sizes = np.abs(rows).max(axis=1)
    directions = rows / sizes[:, None]
    signs = np.sign(directions @ directions[-1])[:, None]
    parallel = np.abs(directions - signs * directions[-1]).max(axis=1) < 1e-13
    merged = directions[-1] * _weight(float(power_sum(sizes[parallel], alpha)), alpha)
    return np.vstack([rows[~parallel], merged])


def _weight(dispersion: float, alpha: float) -> float:
    """The one weight that has this dispersion, short of overflowing."""
    return float(np.exp(min(np.log(dispersion) / alpha, 200)))


def _trimmed(polynomial: Array) -> Array:
    return polynomial[: polynomial.nonzero()[0][-1] + 1]


def _memory(polynomial: Array, small: float, most: int) -> int:
    """The lag from which 1 / polynomial(B), which starts at 1, stays below `small`; or most + 1."""
    degree, length = len(polynomial) - 1, 128 + 4 * len(polynomial)
    if not degree:
        return 1
    if degree == 1 and (root := abs(polynomial.item(1))) < 1:
        return min(int(math.log(small, root)) + 2, most + 1)
    while True:
        large = np.flatnonzero(np.abs(power_series(ONE, polynomial, length)) > small)
        memory = int(large[-1]) + degree + 1
        if memory + degree < 0.9 * length or memory > most:
            return min(memory, most + 1)
        length = min(4 * length, 2 * (most + 2 * degree + 64))
