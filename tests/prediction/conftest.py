"""Slow, plain computations that the fast ones are compared with."""

import warnings
from itertools import combinations
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pytest

from lpts.process.arma import ARMA


def noise_weights(model, n, past):
    """Row t holds the weights of y_t on the noise at times −past, …, n − 1."""
    psi = model.psi(n + past)
    lags = np.arange(n)[:, None] - np.arange(-past, n)
    return np.where(lags >= 0, psi[np.maximum(lags, 0)], 0.0)


def every_vertex(target, basis, alpha):
    """The least dispersion over all ways to make len(basis) terms vanish."""
    zeroed = np.array(list(combinations(range(len(target)), len(basis))))
    scale = np.abs(basis).max(axis=0, initial=1e-300)
    zeroed = zeroed[np.linalg.cond((basis / scale).T[zeroed]) < 1e10]
    coef = np.linalg.solve((basis / scale).T[zeroed], (target / scale)[zeroed, None])[:, :, 0]
    errors = target - coef @ basis
    errors[np.abs(errors) < 1e-12 * (np.abs(target) + np.abs(coef) @ np.abs(basis))] = 0
    np.put_along_axis(errors, zeroed, 0, axis=1)
    values = np.sum(np.abs(errors) ** alpha, axis=1)
    return values.min(), coef[values.argmin()]


def least_dispersion(target, basis, alpha):
    if alpha <= 1:
        return every_vertex(target, basis, alpha)
    coef = cp.Variable(len(basis))
    problem = cp.Problem(cp.Minimize(cp.pnorm(target - coef @ basis, alpha)))
    with warnings.catch_warnings(action="ignore"):
        return problem.solve(solver="CLARABEL") ** alpha, coef.value


def random_model(rng, p, q, alpha, radius=0.9):
    def polynomial(degree, radius):
        pairs = rng.integers(degree // 2 + 1)
        roots = radius * rng.uniform(0.3, 1, pairs) * np.exp(1j * rng.uniform(0, np.pi, pairs))
        real = rng.uniform(-radius, radius, degree - 2 * pairs)
        return np.atleast_1d(np.poly([*roots, *roots.conj(), *real])).real[1:]

    return ARMA(-polynomial(p, radius), polynomial(q, 0.97), alpha)


def seasonal(first, period, second):
    """The lag coefficients of (1 + first · B)(1 + second · Bˢ)."""
    return np.convolve([1, first], [1, *np.zeros(period - 1), second])[1:]


@pytest.fixture
def plain():
    helpers = noise_weights, every_vertex, least_dispersion, random_model
    return SimpleNamespace(**{helper.__name__: helper for helper in helpers})


HARD_MODELS = {
    "overdifferenced": ([], [-0.9999], [1, -1]),
    "unit MA root": ([0.5], [-1.0], [1, -1]),
    "nearly cancelling": ([0.9999], [-0.999], [1]),
    "slow cycle": ([1.9 * 0.9999, -(0.9999**2)], [0.5], [1]),
    "random walk": ([1.0], [0.3], [1]),
    "explosive": ([1.02], [0.5], [1]),
    "not invertible": ([0.3], [2.5, 1.0], [1]),
    "airline": ([], seasonal(-0.4, 12, -0.9), [1, *seasonal(-1, 12, -1)]),
    "half-hourly": (-seasonal(-0.7, 48, -0.99), seasonal(0.3, 48, -0.6), [1]),
}


@pytest.fixture(params=HARD_MODELS)
def hard_model(request):
    """ar, ma and the differencing polynomial of a model like those that fitting returns."""
    return tuple(np.array(part, dtype=float) for part in HARD_MODELS[request.param])
