"""How strong a ridge each block of columns should have, by MacKay's evidence approximation.

A block's coefficients are taken to be drawn from one normal law, whose variance is estimated with
them. A block that explains no more than noise would is left out.
"""

from typing import Any, NamedTuple

import numpy as np

from lpts.utils.arrays import Array, Indices

# The updates of the ridges in each round of reweighting the rows. The first rounds only find the
# noise's size, or a block would be judged against all that the others have yet to explain.
_UPDATES = (0, 0, 5, 8)
# Each block is charged this many more degrees of freedom. A lone column then needs |t| > 2.
SKEPTICISM = 0.6
# Under normal noise, an estimate's variance is this many times what the loss's curvature says.
NOISE = 1.5
# A prior this many times as wide as the target shrinks nothing.
_VAGUE = 30.0
# A block that uses fewer degrees of freedom than this is left out.
_LEAST_FREEDOM = 0.05


class Evidence(NamedTuple):
    """A robust ridge regression.

    Attributes
    ----------
    kept
        The columns that remain. The arrays below are for those.
    precisions
        The inverse of each coefficient's prior variance.
    size
        The noise's mean size.
    overlap
        How many neighbouring residuals tell as much as one independent one.
    freedom
        The number of coefficients that the data, and not the ridge, decide.
    """

    kept: Indices
    coefficients: Array
    precisions: Array
    covariance: Array
    residuals: Array
    size: float
    overlap: float
    freedom: float


def weigh_evidence(
    columns: Array, target: Array, blocks: Indices, least: Any = 0.0, rough: bool = False
) -> Evidence:
    """Each row of `columns` is one, of size about 1. `blocks` has the number of its block.

    A coefficient's prior standard deviation is at `least` that given. If that is not zero it stays.
    """
    kept, residuals, size = np.arange(len(columns)), target, _size(target, target)
    least = np.minimum(least, _VAGUE * size) + np.zeros(len(columns))
    precisions, overlap = np.where(least > 0, least, size) ** -2.0, 1.0
    for updates in _UPDATES[: 3 if rough else None]:
        # These weights make least squares Huber's estimator, with the curvature of LAD's loss.
        roots = (NOISE * overlap * size * np.maximum(np.abs(residuals), size)) ** -0.5
        design = columns[kept] * roots
        gram, pull = design @ design.T, design @ (roots * target)
        block = np.unique(blocks[kept], return_inverse=True)[1]
        for update in range(updates + 1):
            covariance: Any = np.linalg.inv(gram + np.diag(precisions + 1e-12 * gram.diagonal()))
            beta, own = covariance @ pull, 1 - precisions * covariance.diagonal()
            freedom, squares = (np.bincount(block, each)[block] for each in (own, beta**2))
            if update < updates:
                variances = np.maximum(squares, 1e-12 * size**2) / (freedom + SKEPTICISM)
                precisions = 1 / np.maximum(variances, least[kept] ** 2)
        residuals = target - beta @ columns[kept]
        size = _size(residuals, target) / np.sqrt(max(1 - own.sum() / len(target), 0.05))
        overlap = _overlap(residuals) if updates else 1.0
        stay = (freedom > _LEAST_FREEDOM) | (least[kept] > 0) | (not updates)
        kept, beta, precisions = kept[stay], beta[stay], precisions[stay]
    covariance = covariance[stay][:, stay]
    return Evidence(kept, beta, precisions, covariance, residuals, size, overlap, float(own.sum()))


def _size(residuals: Array, target: Array) -> float:
    """The mean size of all but the largest few, kept above an exact fit's rounding."""
    sizes = np.minimum(np.abs(residuals), np.quantile(np.abs(residuals), 0.95, method="lower"))
    return (
        float(max(sizes.mean() or np.abs(residuals).mean(), 1e-6 * np.median(np.abs(target))))
        or 1.0
    )


def _overlap(residuals: Array) -> float:
    """(1 + ρ) / (1 − ρ), for the correlation ρ between neighbours' signs."""
    signs = np.sign(residuals)
    correlation = np.clip(signs[1:] @ signs[:-1] / len(signs), 0.0, 0.9)
    return float((1 + correlation) / (1 - correlation))
