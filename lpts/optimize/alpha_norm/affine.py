"""The sets of terms over which Σ |term|^α is minimized, and their least-squares steps.

Arrays of terms hold one problem per row, so that many problems on one set share each operation.
"""

from functools import cached_property

import numpy as np
from scipy import linalg

from lpts.utils.arrays import Array

# Some 500 machine epsilons: what a sum of many products can lose, relative to its terms.
_ROUNDING = 1e-13


def power_sum(terms: Array, alpha: float) -> Array:
    """Σ |term|^α along the last axis."""
    return np.sum(np.abs(terms) ** alpha, axis=-1)


def affine(offset: Array | float, left: Array, right: Array) -> Array:
    """offset + left @ right, with exact zeros where it cancels: 1e-16 to the power 0.1 is 0.03."""
    total = offset + left @ right
    total[np.abs(total) <= _ROUNDING * (np.abs(offset) + np.abs(left) @ np.abs(right))] = 0.0
    return total


def without_roundoff(rows: Array) -> Array:
    """Zero the entries that are rounding error beside the largest of their row."""
    sizes = np.abs(rows)
    return np.where(sizes > _ROUNDING * sizes.max(axis=-1, keepdims=True, initial=0), rows, 0.0)


class Span:
    """The terms offset + matrix @ x, for any x."""

    def __init__(self, matrix: Array) -> None:
        self._basis = linalg.qr(matrix, mode="economic")[0]

    def step(self, curvature: Array, slope: Array) -> tuple[Array, Array]:
        """The move d in the set with the least Σ curvature · d²/2 + slope · d; the slope there."""
        weighted = self._basis.T * curvature[:, None, :]
        move = -_solve(weighted @ self._basis, slope @ self._basis) @ self._basis.T
        return move, slope + curvature * move

    def orthogonal(self, dual: Array) -> Array:
        """A vector near `dual` whose product with the terms is the same all over the set."""
        return dual - (dual @ self._basis) @ self._basis.T


class Solutions:
    """The terms (x, tail @ x[:p]) for the x that solve matrix' x = target; `tail` has p columns.

    Every operation is linear in the length of x, which may be far above the number of equations.
    """

    def __init__(self, matrix: Array, tail: Array) -> None:
        self.matrix, self.tail = matrix, tail
        self.size, self.equations = matrix.shape
        self._basis, self._triangle = linalg.qr(matrix, mode="economic", check_finite=False)

    @property
    def full_rank(self) -> bool:
        if self.size < self.equations:
            return False
        lengths = np.linalg.norm(self._triangle, axis=0)
        return bool(np.all(np.abs(np.diag(self._triangle)) > 1e-11 * lengths))

    def terms(self, x: Array) -> Array:
        return np.hstack([x, affine(0.0, x[:, : self.tail.shape[1]], self.tail.T)])

    def whiten(self, columns: Array) -> Array:
        """Rescale the first p rows so that least squares on them accounts for the tail."""
        p = self.tail.shape[1]
        return np.concatenate([self.whitener @ columns[:p], columns[p:]])

    @cached_property
    def whitener(self) -> Array:
        stacked = np.vstack([np.eye(self.tail.shape[1]), self.tail])
        return np.linalg.inv(linalg.qr(stacked, mode="economic")[1].T)

    @cached_property
    def least_squares(self) -> Array:
        """The linear rule R for which x = target @ R has the least sum of squared terms."""
        p = self.tail.shape[1]
        basis, triangle = self._basis, self._triangle
        if p:
            basis, triangle = linalg.qr(self.whiten(self.matrix), mode="economic")
            basis[:p] = self.whitener.T @ basis[:p]
        return np.linalg.inv(triangle) @ basis.T

    def step(self, curvature: Array, slope: Array) -> tuple[Array, Array]:
        """The move d in the set with the least Σ curvature · d²/2 + slope · d; the slope there."""
        n, p, basis = self.size, self.tail.shape[1], self._basis
        both = np.empty((len(slope), n, self.equations + 1))
        both[:, :, :-1], both[:, :, -1] = basis, self._fold(slope)
        head = (self.tail.T * curvature[:, None, n:]) @ self.tail
        head[:, range(p), range(p)] += curvature[:, :p]
        both[:, :p] = np.linalg.solve(_with_ridge(head), both[:, :p])
        both[:, p:] /= curvature[:, p:n, None]
        normal = basis.T @ both
        multipliers = _solve(normal[:, :, :-1], normal[:, :, -1])
        move = (both[:, :, :-1] @ multipliers[:, :, None])[:, :, 0] - both[:, :, -1]
        dual = slope + curvature * np.hstack([move, move[:, :p] @ self.tail.T])
        # Uneven curvature costs accuracy, so the move is projected back on the equations.
        move -= (move @ basis) @ basis.T
        return np.hstack([move, move[:, :p] @ self.tail.T]), dual

    def orthogonal(self, dual: Array) -> Array:
        """A vector near `dual` whose product with the terms is the same all over the set."""
        folded = self._fold(dual)
        result = dual.copy()
        result[:, : self.size] += (folded @ self._basis) @ self._basis.T - folded
        return result

    def _fold(self, slope: Array) -> Array:
        """A gradient in the terms as a gradient in x."""
        folded = slope[:, : self.size].copy()
        folded[:, : self.tail.shape[1]] += slope[:, self.size :] @ self.tail
        return folded


def _solve(matrices: Array, vectors: Array) -> Array:
    return np.asarray(np.linalg.solve(_with_ridge(matrices), vectors[:, :, None])[:, :, 0], float)


def _with_ridge(matrices: Array) -> Array:
    """Enlarge the diagonals slightly, so that rounding leaves the matrices positive definite."""
    return matrices * (1 + 1e-14 * np.eye(matrices.shape[-1]))
