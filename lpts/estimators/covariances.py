"""The covariance that every estimator of the form min Σ w_t ρ(ε_t) shares."""

from collections.abc import Callable

import numpy as np

from lpts.arrays import Array
from lpts.estimators.sample import Sample, gram


def score_covariance(
    sample: Sample, params: Array, score: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """E ρ'' Σ w D D' and E ρ'² Σ w² D D', where `score` is ρ'.

    E ρ'' is a difference over a shrinking window, as ρ'' itself may be infinite at zero.
    """
    residuals = sample.residuals(params)[sample.counted]
    window = sample.noise_size(params) * len(residuals) ** (-1 / 3)
    curvature = np.mean(score(residuals + window) - score(residuals - window)) / (2 * window)
    variance = np.sum(score(residuals) ** 2) / (len(residuals) - len(params))
    design = sample.design(params)
    return curvature * gram(design, sample.weights), variance * gram(design, sample.weights**2)


def squares_covariance(design: Array, residuals: Array, weights: Array) -> tuple[Array, Array]:
    """The parts of σ² (D'D)⁻¹."""
    variance = weights @ residuals**2 / (np.count_nonzero(weights) - design.shape[1])
    information = gram(design, weights)
    return information, variance * information
