"""The predictor from the infinite past, cut at the start of the sample.

Cline and Brockwell (1985), Theorem 2.2. It sets the values before the sample to their mean.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lpts.optimize.alpha_norm.affine import affine
from lpts.prediction.dynamics import Dynamics
from lpts.process.filtering import correct_for_gaps
from lpts.process.polynomials import divide, multiply, power_series
from lpts.utils.arrays import Array, fill_linearly


def truncated_forecast(dynamics: Dynamics, y: Array, steps: int) -> Array:
    """The next values of a series with no gaps."""
    differenced = multiply(y, dynamics.delta)[dynamics.d :] - dynamics.mean
    before = np.zeros(max(dynamics.p, dynamics.q))
    latent = np.concatenate([before, divide(differenced, dynamics.theta)])
    return dynamics.extrapolate(y, latent, steps, dynamics.mean)


def fill_forward(dynamics: Dynamics, y: Array) -> Array:
    """The series with each gap at its prediction from the values before it."""
    gaps, filled, d = np.isnan(y), fill_linearly(y).copy(), dynamics.d
    gaps[:d] = False  # Nothing predicts the values that start the differences.
    differenced = multiply(filled, dynamics.delta)[d:] - dynamics.mean
    noise = np.append(np.zeros(d), divide(multiply(differenced, dynamics.phi), dynamics.theta))
    correct_for_gaps(filled, noise, gaps, np.convolve(dynamics.phi, dynamics.delta), dynamics.theta)
    return filled


def truncated_error(dynamics: Dynamics, n: int, steps: int, first: int = 1) -> Array:
    """From step `first` on, the error's weights on the noise before a sample of n values.

    A row holds max(p, q) weights, the earliest first, and then those of `Dynamics.tail`.
    """
    phi, theta, k = dynamics.phi, dynamics.theta, max(dynamics.p, dynamics.q)
    if not k:
        return np.zeros((steps - first + 1, 0))
    # Row h: how each of the k earlier values enters the residual of step h, were it observed.
    pi = power_series(phi, theta, n - dynamics.d + k + steps)
    entering = sliding_window_view(pi[n - dynamics.d + 1 :], k)[:, ::-1]
    on_values = -divide(divide(multiply(entering, theta), phi), dynamics.delta)[first - 1 :]
    on_noise = divide(multiply(on_values.T[::-1], theta), phi)[::-1].T
    return np.hstack([on_noise, affine(0.0, on_noise[:, : dynamics.p], dynamics.tail.T)])
