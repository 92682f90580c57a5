"""The array types of the core, and sums and order statistics without NumPy's overhead."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
Item = TypeVar("Item")

# A weighted copy of this many rows stays in the processor's cache.
_CACHED_ROWS = 8192


def largest(values: Array) -> float:
    """The largest absolute value, or 0. It is NaN if any is."""
    sizes = np.abs(values)
    return sizes.item(sizes.argmax()) if sizes.size else 0.0


def quantile(values: Array, level: float) -> float:
    """`numpy.quantile` of finite values, by one selection."""
    position = level * (len(values) - 1)
    below = int(position)
    ordered = values.copy()
    ordered.partition(below)
    low = float(ordered[below])
    if position == below:
        return low
    above = ordered[below + 1 :]
    return low + (position - below) * (above.item(above.argmin()) - low)


def median(values: Array) -> float:
    return quantile(values, 0.5)


def sorted_quantile(ordered: Array, level: float) -> float:
    below, share = divmod(level * (len(ordered) - 1), 1)
    low = ordered.item(int(below))
    return low + share * (ordered.item(int(below) + 1) - low) if share else low


def sorted_quantiles(ordered: Array, probabilities: ArrayLike) -> Array:
    """`numpy.quantile` along the last axis, which is already sorted."""
    position = np.asarray(probabilities) * (ordered.shape[-1] - 1)
    index = position.astype(int)
    share = position - index
    below, above = ordered.take(index, axis=-1), ordered.take(index + (share > 0), axis=-1)
    return below + share * (above - below)


def typical_size(values: Array, rounding: float = 0.0) -> float:
    """The median absolute value; of the others if most are zero, to within `rounding`."""
    sizes = np.abs(values)
    size = median(sizes)
    if size <= rounding < sizes.max():
        return median(sizes[sizes > rounding])
    return size


def fill_linearly(values: Array) -> Array:
    """Straight lines across the gaps of each column, and the nearest value at its ends."""
    gaps = np.isnan(values)
    if not np.count_nonzero(gaps):
        return values
    if values.ndim == 2:
        return np.column_stack([fill_linearly(column) for column in values.T])
    filled = values.copy()
    filled[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), values[~gaps])
    return filled


def dense(matrix: Any) -> Array:
    return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix, dtype=float)


def compressed(matrix: Any) -> Any:
    """A sparse matrix as a CSR array, whose rows can be indexed. A dense one is left alone."""
    return scipy.sparse.csr_array(matrix) if hasattr(matrix, "tocsr") else matrix


def padded_length(longest: int) -> int:
    """For a batch's rows. BLAS adds whole blocks alike, so zeros then change no dot product."""
    return longest + -longest % 32


def side_by_side(arrays: Sequence[Array]) -> Array:
    """On a new last axis, each still in one piece of memory. Shorter ones end in zeros."""
    shapes = {each.shape for each in arrays}
    if len(shapes) == 1:
        return np.array([each.T for each in arrays]).T
    found = np.zeros((*max(shapes), len(arrays)), order="F")
    for k, each in enumerate(arrays if found.size else ()):
        found[: len(each), ..., k] = each
    return found


def chunks(items: Sequence[Item], size: int) -> list[Sequence[Item]]:
    """In order, with this many in each but the last."""
    return [items[start : start + size] for start in range(0, len(items), size)]


def row_blocks(count: int, width: int = 1) -> list[slice]:
    """Slices of so many rows, short enough that arithmetic on one stays in the cache."""
    size = _CACHED_ROWS // width
    return [slice(start, start + size) for start in range(0, count, size)]


def gram(design: Array, weights: Array) -> Array:
    """Σ_t w_t D_t D_t'."""
    total = np.zeros((design.shape[1],) * 2)
    # A matrix product is slow to start, and with a few columns never makes up for it.
    is_narrow = design.shape[1] < 8 and design.strides[0] == design.itemsize
    for rows in row_blocks(len(design)):
        block = design[rows].T
        weighted = block * weights[rows]
        total += np.vecdot(block[:, None], weighted) if is_narrow else block @ weighted.T
    return total


def pseudo_inverse(matrices: Array, cutoff: float) -> Array:
    """Of symmetric matrices, scaled to a unit diagonal, less eigenvalues below this share."""
    sizes = np.sqrt(np.abs(matrices.diagonal(0, -2, -1)))[..., None]
    sizes[sizes == 0] = np.inf
    scaled = matrices / sizes.mT / sizes
    scaled[~np.isfinite(scaled)] = 0.0
    values, vectors = np.linalg.eigh(scaled)
    lengths = np.abs(values)
    values[lengths <= cutoff * lengths.max(axis=-1, initial=0.0, keepdims=True)] = np.inf
    vectors /= sizes
    return vectors / values[..., None, :] @ vectors.mT
