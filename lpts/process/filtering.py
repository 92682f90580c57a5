"""One-step predictions of a series with gaps, each from the values before it alone."""

import numpy as np
from scipy.linalg.lapack import dtbtrs

from lpts.process.polynomials import multiply
from lpts.process.residuals import apply_ar, invert_ma
from lpts.process.specification import Specification
from lpts.utils.arrays import Array, Mask, side_by_side

# The band of a block has at most the square of this many cells.
_BLOCK = 500


def one_step(spec: Specification, params: Array, errors: Array, presample: float) -> Array:
    """Predict the regression errors y − Xβ, of which NaN are gaps.

    Inside a gap the noise is taken as zero. The values that differencing uses up get NaN, and
    their gaps must be filled already. Before the start the differenced series is `presample`.
    """
    phi, theta = spec.polynomial(params, ar=True), spec.polynomial(params, ar=False)
    drift = params[0] - phi.sum() * presample if spec.intercept else 0.0
    gaps = np.isnan(errors)
    known = np.where(gaps, presample if not spec.lost else 0.0, errors)
    differenced = spec.difference(known) - presample
    noise = invert_ma(spec, params, apply_ar(spec, params, differenced) - drift)
    noise = np.concatenate([np.full(spec.lost, np.nan), noise])
    if gaps.any():
        correct_for_gaps(known, noise, gaps, np.convolve(phi, spec.differences), theta)
    return known - noise


def correct_for_gaps(known: Array, noise: Array, gaps: Mask, phi: Array, theta: Array) -> None:
    """Change each placeholder so that the noise there is zero, and pass the change on.

    The changes keep θ(B) noise = φ(B) values. In a gap the value's is unknown, and elsewhere the
    noise's, which makes a triangular system. It is solved a block of rows at a time.
    """
    columns = side_by_side([theta, -phi]).T
    size = max(_BLOCK**2 // columns.shape[1], _BLOCK)
    changes = multiply(np.where(gaps, noise, 0.0), theta)
    for start in range(0, len(gaps), size):
        rows, later = slice(start, start + size), changes[start + size :][: columns.shape[1] - 1]
        band = columns[:, :size].take(gaps[rows].view(np.int8), axis=0).T
        changes[rows] = found = dtbtrs(band, changes[rows], "L")[0]
        if len(later):
            for column, is_its in zip(columns, (~gaps[rows], gaps[rows]), strict=True):
                later -= np.convolve(found * is_its, column)[size:][: len(later)]
    known[gaps] += changes[gaps]
    noise += changes
    noise[gaps] = 0.0
