"""The covariance that every estimator of the form min Σ w_t ρ(ε_t) shares.

It is Powell's sandwich, H = Σ w_t ρ''(ε_t) D_t D_t' and M = Σ w_t² ρ'(ε_t)² D_t D_t'. Each row
brings its own curvature, so it holds when the noise's size changes with time or with D_t.

ρ'' is a mean over a window. A row far out in the design moves by more than that window within the
estimate's own error, and then tells less than its D says, so its window widens to cover the move.
That vanishes as n grows if D has a variance. If not, the intervals need it to cover.
"""

from collections.abc import Callable

import numpy as np

from lpts.estimators.shared.sample import Sample
from lpts.utils.arrays import Array, gram, pseudo_inverse, row_blocks

# From residuals and their windows, ρ'' and ρ'² over each.
Smoothed = Callable[[Array, Array | float], tuple[Array, Array | float]]

# The logistic kernel's bandwidth, in median absolute residuals times n^(−1/5); and how many of a
# row's standard errors its window takes in, for that kernel and for a flat one. All three are from
# simulated coverage under normal, stable and clustered noise.
_BANDWIDTH, _KERNEL_REACH, _FLAT_REACH = 0.5, 1.2, 2.7
# The windows are widened again while the variances change by more than this share.
_ROUNDS, _SETTLED = 3, 0.005
# A window that would grow by less than a hundredth is left alone.
_NEGLIGIBLE = 0.02


def quantile_covariance(
    sample: Sample, params: Array, above: float, below: float
) -> tuple[Array, Array]:
    """For a pinball loss with these slopes, whose ρ'' is a multiple of the density at zero."""
    level, residuals = above / (above + below), sample.residuals(params)[sample.counted]
    # At the median this is the median absolute residual; in a tail, the spacing there.
    reach = min(level, 1 - level) / 2
    size = (
        np.ptp(np.quantile(residuals, [level - reach, level + reach])) / 2 if above != below else 0
    )
    bandwidth = (
        _BANDWIDTH * (4 * reach * sample.count) ** -0.2 * (size or sample.noise_size(params))
    )

    def smoothed(errors: Array, windows: Array | float) -> tuple[Array, float]:
        decay = np.exp(-np.minimum(np.abs(errors) / windows, 50.0))
        density = decay / ((1 + decay) ** 2 * windows)
        return (above + below) * density, above * below

    return _sandwich(sample, params, smoothed, bandwidth, _KERNEL_REACH)


def score_covariance(
    sample: Sample, params: Array, score: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """For a loss whose slope is `score`."""
    shrinkage = sample.count / (sample.count - len(params))

    def smoothed(errors: Array, windows: Array | float) -> tuple[Array, Array]:
        high, low = score(errors + windows), score(errors - windows)
        return (high - low) / (2 * windows), shrinkage * (high**2 + low**2) / 2

    window = sample.noise_size(params) * sample.count ** (-1 / 3)
    return _sandwich(sample, params, smoothed, window, _FLAT_REACH)


def _sandwich(
    sample: Sample, params: Array, smoothed: Smoothed, window: float, reach: float
) -> tuple[Array, Array]:
    design, errors, weights = sample.design(params), sample.residuals(params), sample.weights
    # A row of small weight has little leverage, so its window hardly widens.
    reach, widenings = reach / weights.max() ** 2 / window, np.zeros(len(errors))
    free, used = sample.free, None
    for rounds_left in range(_ROUNDS, -1, -1):
        bread, meat = np.zeros((2, len(params), len(params)))
        for rows in row_blocks(len(errors)):
            block, squares, windows = design[rows], weights[rows] ** 2, window
            if used is not None:
                moves = (reach * squares) ** 2 * np.einsum("ij,ij->j", used @ block.T, block.T)
                np.copyto(widenings[rows], moves, where=moves > _NEGLIGIBLE)
                windows = window * np.sqrt(1 + widenings[rows])
            curvature, variance = smoothed(errors[rows], windows)
            bread += gram(block, weights[rows] * curvature)
            meat += gram(block, squares * variance)
        if not rounds_left:
            break
        if free is None:
            inverse = pseudo_inverse(bread, 1e-15)
        else:
            inverse = free @ pseudo_inverse(free.T @ bread @ free, 1e-15) @ free.T
        before, used = used, inverse @ meat @ inverse
        if before is not None and _is_near(before.diagonal(), used.diagonal()):
            break
    return bread, meat


def _is_near(before: Array, after: Array) -> bool:
    return bool((np.abs(after - before) <= _SETTLED * after).all())
