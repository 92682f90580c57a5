"""The linear algebra of an interior-point iteration: solve A'Δd = a and AΔx + θΔd = b.

Every vector has a first axis that counts problems. θ is positive, and is given to `factor`.
"""

import threading
from functools import lru_cache
from typing import Any

import numpy as np
import scipy

from lpts.utils.arrays import Array

# Keeps the system solvable where a row binds, and where no row determines a column.
_REGULARIZATION = 1e-11
# A row adds the square of its number of entries to the normal equations.
_SHORT_ROW = 32


class DenseSystem:
    """Tall matrices, one for each problem, by the normal equations."""

    def __init__(self, matrix: Array) -> None:
        self._columns = np.ascontiguousarray(matrix.mT)
        self._scaled = np.empty_like(self._columns)

    def times(self, x: Array) -> Array:
        return (x[:, None] @ self._columns)[:, 0]

    def transposed(self, d: Array) -> Array:
        return (self._columns @ d[:, :, None])[:, :, 0]

    def factor(self, theta: Array) -> None:
        self._weights = 1 / (theta + _REGULARIZATION)
        np.multiply(self._columns, np.sqrt(self._weights)[:, None], out=self._scaled)
        self._normal = self._scaled @ self._scaled.mT
        diagonal = np.einsum("...ii->...i", self._normal)
        diagonal += 1e-14 * diagonal + _REGULARIZATION

    def solve(self, a: Array, b: Array) -> tuple[Array, Array]:
        target = self.transposed(self._weights * b) - a
        x: Any = np.linalg.solve(self._normal, target[:, :, None])[:, :, 0]
        return x, self._weights * (b - self.times(x))


class SparseSystem:
    """One sparse matrix, by an LDL' factorization of the whole system.

    The normal equations would be dense if even one row were, as a grand total's is. So only the
    short rows whose θ is `constant`, as under a square loss, are summed into them, once. The
    others have a `constant` of 0. Of those, rows that repeat, as a broken line's do, count as one.
    """

    def __init__(self, matrix: Any, constant: Array) -> None:
        self._size, eye = matrix.shape[1], scipy.sparse.eye_array
        summed = (constant[0] > 0) & (np.diff(matrix.indptr) <= _SHORT_ROW)
        self._weights = np.divide(1, constant, out=np.zeros_like(constant), where=summed)
        self._kept, self._summed = np.flatnonzero(~summed), np.flatnonzero(summed)

        # Equal rows have equal products with a random vector, and others all but never.
        keys = (matrix @ np.random.default_rng(0).random(self._size))[self._kept]
        _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
        firsts, self._groups = np.unique(firsts[groups], return_inverse=True)
        self._short, self._distinct = matrix[self._summed], matrix[self._kept[firsts]]
        normal = self._short.T @ (self._short * self._weights.T[self._summed])
        upper = -scipy.sparse.triu(normal + _REGULARIZATION * eye(self._size))
        blocks = [[upper, self._distinct.T], [None, eye(len(firsts))]]
        self._upper = scipy.sparse.csc_matrix(scipy.sparse.block_array(blocks)).sorted_indices()
        self._factors: Any = None

    def times(self, x: Array) -> Array:
        products = np.empty(self._weights.shape)
        products[0, self._summed] = self._short @ x[0]
        products[0, self._kept] = (self._distinct @ x[0])[self._groups]
        return products

    def transposed(self, d: Array) -> Array:
        return (d[0, self._summed] @ self._short + self._merged(d[0, self._kept]) @ self._distinct)[
            None
        ]

    def factor(self, theta: Array) -> None:
        self._theta, diagonal = theta, self._upper.indptr[1:] - 1
        self._inverses = 1 / (theta[0, self._kept] + _REGULARIZATION)
        totals = self._merged(self._inverses)
        self._shares = self._inverses / totals[self._groups]
        self._upper.data[diagonal[self._size :]] = 1 / totals
        if self._factors is None:
            pattern = (
                np.int64(each).tobytes() for each in (self._upper.indptr, self._upper.indices)
            )
            self._factors = _solver_for(*pattern, thread=threading.get_ident())
        self._factors.update(self._upper, upper=True)

    def solve(self, a: Array, b: Array) -> tuple[Array, Array]:
        """The factorization does not pivot, so one refinement wins back the lost digits."""
        x, d = self._solve_once(a, b)
        more = self._solve_once(a - self.transposed(d), b - self.times(x) - self._theta * d)
        return x + more[0], d + more[1]

    def _solve_once(self, a: Array, b: Array) -> tuple[Array, Array]:
        d, own = self._weights * b, b[0, self._kept]
        means = self._merged(self._shares * own)
        target = np.append(a[0] - d[0, self._summed] @ self._short, means)
        x, totals = np.split(self._factors.solve(target), [self._size])
        d[0, self._summed] -= self._weights[0, self._summed] * (self._short @ x)
        apart = self._inverses * (own - means[self._groups])
        d[0, self._kept] = apart + self._shares * (totals - self._merged(apart))[self._groups]
        return x[None], d

    def _merged(self, values: Array) -> Array:
        return np.asarray(np.bincount(self._groups, values, self._distinct.shape[0]), float)


@lru_cache(maxsize=1)
def _solver_for(*pattern: bytes, thread: int) -> Any:
    """Ordering the pivots can take half the time, and a forecast's steps all have one pattern."""
    import qdldl

    indptr, indices = (np.frombuffer(each, np.int64) for each in pattern)
    values = np.zeros(len(indices))
    values[indptr[1:] - 1] = 1.0
    return qdldl.Solver(scipy.sparse.csc_matrix((values, indices, indptr)), upper=True)
