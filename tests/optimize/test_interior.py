"""Steps with several terms or sparse rows, against cvxpy models written out by hand."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

from lpts import Loss, Step
from lpts.optimize.interior import as_rows, solve_interior, solve_rows
from lpts.optimize.steps import Region

LOSSES = {
    "absolute": (Loss.power(1), cp.abs),
    "quantile": (Loss.pinball(0.9, 0.1), lambda r: cp.maximum(0.9 * r, -0.1 * r)),
    "squares": (Loss.power(2), cp.square),
    "huber": (Loss.huber(0.7), lambda r: cp.huber(r, 0.7) / 2),
}


def regression(seed, n=200):
    rng = np.random.default_rng(seed)
    x = rng.standard_t(3, (n, 4))
    weights = rng.uniform(0.5, 1, n) * (rng.random(n) < 0.9)
    return x, x @ [1.0, 0.5, -2.0, 0.0] + rng.standard_t(2, n), weights


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("penalty", ["absolute", "squares"])
@pytest.mark.parametrize("name", LOSSES)
def test_a_penalized_and_bounded_regression_is_that_of_cvxpy(name, penalty, container):
    x, y, weights = regression(0)
    step = Step(container(x), y, weights, LOSSES[name][0], cost=np.array([0, 0, 0, 3.0]))
    step += Step(np.eye(4), np.full(4, 0.1), np.full(4, 12.0), LOSSES[penalty][0])
    found = solve_interior(step, Region(np.array([[1.0, 1, 0, 0]]), np.array([0.2]), ("cap",)))

    beta, residuals = cp.Variable(4), cp.Variable(len(y))
    rows, cap = y - x @ beta == residuals, beta[0] + beta[1] <= 0.2
    total = weights @ LOSSES[name][1](residuals) + 12 * cp.sum(LOSSES[penalty][1](0.1 - beta))
    problem = cp.Problem(cp.Minimize(total + 3 * beta[3]), [rows, cap])
    assert step.value(found.move) == pytest.approx(problem.solve("CLARABEL"), rel=1e-7)
    assert found.decrease == pytest.approx(step.value(np.zeros(4)) - problem.value, rel=1e-6)
    np.testing.assert_allclose(found.multipliers, cap.dual_value, rtol=1e-4)
    np.testing.assert_allclose(found.duals, rows.dual_value, atol=5e-3)


def test_a_sparse_trend_filter_is_that_of_cvxpy():
    n, rng = 3000, np.random.default_rng(1)
    y = np.abs(np.arange(n) - 1200) / 100 + rng.standard_t(2, n)
    bends = sparse.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(n - 2, n))
    step = Step(sparse.eye_array(n), y, np.ones(n), Loss.power(1))
    step += Step(bends, np.zeros(n - 2), np.full(n - 2, 500.0), Loss.power(1))
    found = solve_interior(step, Region(np.zeros((0, n)), np.zeros(0), ()))
    trend = cp.Variable(n)
    problem = cp.Problem(cp.Minimize(cp.norm1(y - trend) + 500 * cp.norm1(cp.diff(trend, 2))))
    assert step.value(found.move) == pytest.approx(problem.solve("HIGHS"), rel=1e-6)


def test_a_problem_has_the_same_answer_alone_and_in_a_batch():
    def solved(x, y, weights):
        ridge = Step(np.eye(4), *np.ones((2, *y.shape[:-1], 4)), Loss.power(2))
        return solve_rows(as_rows(Step(x, y, weights, Loss.power(1)) + ridge))

    problems = [regression(seed) for seed in range(6)]
    together = solved(*map(np.array, zip(*problems, strict=True)))
    assert together.certified.all()
    alone = [solved(x[w > 0], y[w > 0], w[w > 0]).move[0] for x, y, w in problems]
    np.testing.assert_allclose(together.move, alone, atol=1e-9)


def test_an_infeasible_step_is_not_certified():
    x, y, weights = regression(0)
    region = Region(np.array([[1.0, 0, 0, 0], [-1.0, 0, 0, 0]]), np.array([0.0, -1.0]), ("a", "b"))
    assert solve_interior(Step(sparse.csr_array(x), y, weights, Loss.power(1)), region) is None
