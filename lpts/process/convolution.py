"""Σ_k kernel(k) x_{t−k} over the whole past, in linear time and accurate at every t.

An FFT would spread the rounding error of one huge value over the whole series, its past included.
Here near lags are summed directly, and a slowly varying kernel lets far ones be summed from a few
interpolation nodes per block, in blocks that double with the distance (a fast multipole method).
"""

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from lpts.utils.arrays import Array

Kernel = Callable[[Array], Array]

# Lags within two blocks are summed directly: a larger block adds products, and saves levels.
_BLOCK = 64
# Interpolation nodes per block: the far lags' accuracy against their cost.
_NODES = (chebpts1(16) + 1) / 2


def sum_over_past(rows: Array, kernel: Kernel) -> Array:
    """Along each row, the sum over lags k ≥ 1 for a kernel that is smooth in k, such as a power."""
    count, n = rows.shape
    blocks = np.concatenate([rows, np.zeros((count, -n % _BLOCK))], 1).reshape(count, -1, _BLOCK)
    (within, following), to_nodes = _near_lags(kernel), _transfers()[0]
    sums = blocks @ within
    sums[:, 1:] += blocks[:, :-1] @ following
    sums += _far_field(blocks @ to_nodes, _BLOCK, kernel) @ to_nodes.T
    return sums.reshape(count, -1)[:, :n]


def _far_field(masses: Array, width: int, kernel: Kernel) -> Array:
    """At each block's nodes, the sum over the blocks at least two before it."""
    series, count, nodes = masses.shape
    field = np.zeros(masses.shape)
    if count > 4:
        pairs = np.concatenate([masses, field[:, : count % 2]], 1).reshape(series, -1, 2 * nodes)
        to_parent = _transfers()[1]
        field = _far_field(pairs @ to_parent, 2 * width, kernel) @ to_parent.T
        field = field.reshape(series, -1, nodes)[:, :count]
    second, third = _far_lags(kernel, width)
    field[:, 2:] += masses[:, :-2] @ second
    field[:, 3::2] += masses[:, :-3:2] @ third
    return field


@lru_cache(maxsize=4)
def _near_lags(kernel: Kernel) -> tuple[Array, Array]:
    """The kernel from a block's points to its own, and to the next block's."""
    lags = np.arange(_BLOCK, dtype=float) - np.arange(_BLOCK)[:, None]
    return np.where(lags > 0, kernel(np.maximum(lags, 1)), 0.0), kernel(lags + _BLOCK)


@lru_cache(maxsize=64)
def _far_lags(kernel: Kernel, width: int) -> tuple[Array, Array]:
    """The kernel from a block's nodes to those of the second block after it, and of the third."""
    offsets = _NODES - _NODES[:, None]
    return kernel(width * (2 + offsets)), kernel(width * (3 + offsets))


@cache
def _transfers() -> tuple[Array, Array]:
    """The nodes' Lagrange polynomials at a block's points, and at its two halves' nodes."""

    def basis(points: Array) -> np.ndarray:
        return chebvander(2 * points - 1, len(_NODES) - 1)

    inverse = np.linalg.inv(basis(_NODES))
    halves = np.concatenate([_NODES, 1 + _NODES]) / 2
    return basis((np.arange(_BLOCK) + 0.5) / _BLOCK) @ inverse, basis(halves) @ inverse
