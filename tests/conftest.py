"""Data and plainly written formulas that many tests share."""

import numpy as np
import pytest
from scipy import optimize, sparse, stats

import lpts
from lpts.utils import kernels


@pytest.fixture(params=["compiled", "numpy"])
def either_kernel(request, monkeypatch):
    """Runs a test with the compiled loops, and again as if there had been no compiler."""
    if request.param == "numpy":
        monkeypatch.setattr(kernels, "compiled", None)
    elif not kernels.compiled:
        pytest.skip("installed without a compiler")


@pytest.fixture
def heavy():
    """An ARMA(1,1) with an intercept and stable noise."""
    return lpts.ARMA([0.5], [0.3], alpha=1.5, intercept=2.0).simulate(400, rng=0)


@pytest.fixture
def regression():
    """y and two regressors, with stable errors."""
    rng = np.random.default_rng(0)
    exog = stats.t(3).rvs((300, 2), random_state=rng) + np.array([5.0, -2.0])
    return 1 + exog @ [2.0, -1.0] + lpts.Stable(1.5).rvs(300, random_state=rng), exog


@pytest.fixture(scope="session")
def loop_residuals():
    """The residual recursion, one value at a time."""

    def residuals(y, ar=(), ma=(), intercept=None):
        before = 0.0 if intercept is None else np.median(y)
        errors = []
        for t, value in enumerate(y):
            predicted = intercept or 0.0
            predicted += sum(a * (y[t - i] if t >= i else before) for i, a in enumerate(ar, 1))
            predicted += sum(b * errors[t - j] for j, b in enumerate(ma, 1) if t >= j)
            errors.append(value - predicted)
        return np.array(errors)

    return residuals


@pytest.fixture(scope="session")
def primal_lad():
    """Weighted LAD as the textbook LP, with a slack above and below each row."""

    def solve(matrix, rhs, weights):
        n, k = matrix.shape
        equations = sparse.hstack([matrix, sparse.eye(n), -sparse.eye(n)])
        cost = np.concatenate([np.zeros(k), weights, weights])
        bounds = [(None, None)] * k + [(0, None)] * (2 * n)
        answer = optimize.linprog(cost, A_eq=equations, b_eq=rhs, bounds=bounds)
        return answer.x[:k], answer.fun

    return solve


@pytest.fixture(scope="session")
def lagged():
    """The regressors of an autoregression with an intercept, and its response."""

    def build(y, p):
        lags = [y[p - i : len(y) - i] for i in range(1, p + 1)]
        return np.column_stack([np.ones(len(y) - p), *lags]), y[p:]

    return build
