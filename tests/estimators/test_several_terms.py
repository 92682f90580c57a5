"""A user's estimator whose step has several terms or sparse rows, against the same as a penalty."""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import lpts


@dataclass(frozen=True)
class Ridge(lpts.Estimator):
    """Σ |ε| + weight · Σ ar², with the weight in the data's units."""

    weight: float
    container: Any = np.asarray

    def objective(self, sample, params):
        return self.step(sample, params).value(0 * params)

    def step(self, sample, params):
        design, residuals = self.container(sample.design(params)), sample.residuals(params)
        step = lpts.Step(design, residuals, sample.weights, lpts.Loss.power(1))
        if not self.weight:
            return step
        rows = np.eye(len(params))[sample.spec.at["ar"]]
        weights = np.full(len(rows), self.weight / sample.unit)
        return step + lpts.Step(self.container(-rows), rows @ params, weights, lpts.Loss.power(2))

    def covariance(self, sample, params):
        return lpts.WLAD().covariance(sample, params)


METHODS = [Ridge(60.0), Ridge(60.0, sparse.coo_matrix), Ridge(0.0, sparse.csc_array)]
OPTIONS = {
    "free": {},
    "clarabel": {"solver": "CLARABEL"},
    "capped": {"constraints": lambda v: {"cap": v.ar[0] <= 0.3}},
    "balanced": {"constraints": lambda v: {"sum": cp.sum(v.residuals) == 0}},
    "volatility": {"volatility": True},
}


@pytest.mark.parametrize("order", [(2, 0), (1, 1)])
@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
@pytest.mark.parametrize("method", METHODS, ids=["ridge", "sparse ridge", "sparse"])
def test_it_equals_lad_with_a_penalty(heavy, method, options, order):
    def ridge(v):
        return method.weight * cp.sum_squares(v.ar)

    own = lpts.fit(heavy, order, method=method, **options)
    assert own.diagnostics.status == "optimal"
    if "volatility" in options:
        weighted = lpts.WLAD(own.diagnostics.observations["weight"].to_numpy())
        same = lpts.fit(heavy, order, method=weighted, penalty=ridge)
        np.testing.assert_allclose(own.params[same.params.index], same.params, atol=1e-4)
        return
    same = lpts.fit(heavy, order, method="lad", penalty=ridge, **options)
    assert own.objective == pytest.approx(same.objective, rel=1e-7)
    np.testing.assert_allclose(own.params, same.params, atol=1e-4)
    for table, atol in (("observations", 2e-2), ("constraints", 1e-2)):
        ours, theirs = (getattr(each.diagnostics, table)["dual"] for each in (own, same))
        np.testing.assert_allclose(ours, theirs, atol=atol, rtol=1e-3)


@pytest.mark.parametrize("method", METHODS, ids=["ridge", "sparse ridge", "sparse"])
def test_its_program_takes_a_penalty_and_leads_back_to_the_fit(heavy, method):
    options = {"method": method, "penalty": lambda v: 5 * cp.norm1(v.ar)}
    fit, program = lpts.fit(heavy, (2, 0), **options), lpts.program(heavy, (2, 0), **options)
    assert program.problem.solve("CLARABEL") == pytest.approx(fit.objective, rel=1e-7)
    duals = fit.diagnostics.observations["dual"]
    np.testing.assert_allclose(program.constraints["residuals"].dual_value, duals, atol=1e-2)
    back = program.to_fit()
    assert back.diagnostics.status == "optimal"
    np.testing.assert_allclose(back.params, fit.params, atol=1e-4)


def test_the_score_test_counts_every_term(heavy):
    best = lpts.fit(heavy, (1, 0), method=METHODS[1]).params["ar.L1"]
    held = lpts.fit(heavy, (1, 0), method=METHODS[1], constraints=lambda v: [v.ar == best])
    assert held.score_test().pvalue > 0.7


def test_a_sparse_step_is_bootstrapped(heavy):
    ours, lad = (lpts.fit(heavy, (1, 0), method=each) for each in (METHODS[2], "lad"))
    np.testing.assert_allclose(ours.bootstrap(replicates=39), lad.bootstrap(replicates=39), 0.05)


def test_a_constraint_in_a_later_term_is_refused(heavy):
    class Floored(Ridge):
        def step(self, sample, params):
            floor = lpts.Step(-np.eye(2), params - 0.9, np.ones(2), lpts.Loss.pinball(0, np.inf))
            return super().step(sample, params) + floor

    with pytest.raises(lpts.InputError, match="first term"):
        lpts.fit(heavy, (1, 0), method=Floored(0.0))


def test_a_loss_that_only_cvxpy_takes_needs_no_solver_named(heavy):
    class Curved(Ridge):
        def step(self, sample, params):
            rows = sparse.csr_array(sample.design(params))
            return lpts.Step(rows, sample.residuals(params), sample.weights, lpts.Loss.power(1.5))

    ours, theirs = (lpts.fit(heavy, (1, 0), method=m) for m in (Curved(0), lpts.LeastPower(1.5)))
    np.testing.assert_allclose(ours.params, theirs.params, rtol=1e-4)
