"""The linear algebra of an interior-point iteration: solve A'Δd = a and AΔx + θΔd = b.

Every vector has a first axis that counts problems. θ is positive, and is given to `factor`.
"""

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
    others have a `constant` of 0.
    """

    def __init__(self, matrix: Any, constant: Array) -> None:
        self._matrix, self._size, eye = matrix, matrix.shape[1], scipy.sparse.eye_array
        summed = (constant[0] > 0) & (np.diff(matrix.indptr) <= _SHORT_ROW)
        self._weights = np.divide(1, constant, out=np.zeros_like(constant), where=summed)
        self._kept = np.flatnonzero(~summed)
        normal = matrix.T @ (matrix * self._weights.T) + _REGULARIZATION * eye(self._size)
        blocks = [[-scipy.sparse.triu(normal), matrix[self._kept].T], [None, eye(len(self._kept))]]
        self._upper = scipy.sparse.csc_matrix(scipy.sparse.block_array(blocks)).sorted_indices()
        self._factors: Any = None

    def times(self, x: Array) -> Array:
        return (self._matrix @ x[0])[None]

    def transposed(self, d: Array) -> Array:
        return (d[0] @ self._matrix)[None]

    def factor(self, theta: Array) -> None:
        import qdldl

        self._theta, diagonal = theta, self._upper.indptr[1:] - 1
        self._upper.data[diagonal[self._size :]] = theta[0, self._kept] + _REGULARIZATION
        if self._factors is None:
            self._factors = qdldl.Solver(self._upper, upper=True)
        else:
            self._factors.update(self._upper, upper=True)

    def solve(self, a: Array, b: Array) -> tuple[Array, Array]:
        """The factorization does not pivot, so one refinement wins back the lost digits."""
        x, d = self._solve_once(a, b)
        more = self._solve_once(a - self.transposed(d), b - self.times(x) - self._theta * d)
        return x + more[0], d + more[1]

    def _solve_once(self, a: Array, b: Array) -> tuple[Array, Array]:
        target = np.append(a - self.transposed(self._weights * b), b[0, self._kept])
        x, kept = np.split(self._factors.solve(target)[None], [self._size], axis=1)
        d = self._weights * (b - self.times(x))
        d[:, self._kept] = kept
        return x, d
