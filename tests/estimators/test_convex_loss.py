"""Losses written in cvxpy, against the built-in estimators and against cvxpy itself."""

import pickle

import cvxpy as cp
import numpy as np
import pytest

import lpts
from lpts import Convex


def worst(residuals):
    return cp.sum_largest(cp.abs(residuals), 20)


def twins(unit):
    huber = Convex(lambda r: cp.sum(cp.huber(r, 1.345 * unit)) / (2 * unit**2))
    return {
        "lad": (Convex(cp.norm1), "lad"),
        "squares": (Convex(cp.sum_squares), "least_squares"),
        "huber": (huber, lpts.MEstimator("huber", unit)),
    }


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
@pytest.mark.parametrize("name", twins(1))
def test_it_equals_a_built_in_estimator(heavy, name, unit):
    exog = np.random.default_rng(1).normal(size=400)
    y = unit * (heavy + 3 * exog)
    y[[50, 51, 200]] = np.nan
    ours, theirs = (lpts.fit(y, (1, 1), exog=exog, method=each) for each in twins(unit)[name])
    assert ours.diagnostics.status == "optimal"
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-6)
    np.testing.assert_allclose(ours.params, theirs.params, rtol=1e-4)
    duals = [each.diagnostics.observations["dual"] for each in (ours, theirs)]
    np.testing.assert_allclose(*duals, atol=1e-3 * duals[1].abs().max())


@pytest.mark.parametrize("solver", [None, "CLARABEL", "SCS"])
@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
@pytest.mark.parametrize("loss", [worst, cp.norm_inf, cp.norm2])
def test_a_constrained_fit_is_that_of_cvxpy(heavy, lagged, loss, unit, solver):
    design, response = lagged(heavy, 2)
    beta = cp.Variable(3)
    cap = beta[1] <= 0.5
    best = cp.Problem(cp.Minimize(loss(response - design @ beta)), [cap]).solve("CLARABEL")
    options = {"solver": solver, "constraints": lambda v: {"cap": v.ar[0] <= 0.5}}
    fit = lpts.fit(unit * heavy, (2, 0), method=Convex(loss), **options)
    assert fit.objective / unit == pytest.approx(best, rel=1e-6)
    assert fit.objective == pytest.approx(loss(fit.resid.to_numpy()[2:]).value, rel=1e-9)
    dual = fit.diagnostics.constraints.loc["cap", "dual"]
    assert dual / unit == pytest.approx(cap.dual_value, rel=1e-3)


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
def test_its_program_leads_back_to_the_fit(heavy, unit):
    fit = lpts.fit(unit * heavy, (2, 0), method=Convex(worst))
    program = lpts.program(unit * heavy, (2, 0), method=Convex(worst))
    assert program.problem.solve("HIGHS") * program.unit == pytest.approx(fit.objective)
    duals = program.constraints["residuals"].dual_value * program.unit
    np.testing.assert_allclose(duals, fit.diagnostics.observations["dual"], atol=1e-6)
    assert program.to_fit().diagnostics.status == "optimal"


def test_given_coefficients_get_their_loss(heavy):
    fit = lpts.fit(heavy, (1, 0), method=Convex(cp.norm_inf), params=[1.0, 0.5])
    assert fit.objective == pytest.approx(np.abs(heavy[1:] - 1 - 0.5 * heavy[:-1]).max())


def test_a_lopsided_loss_still_forecasts_the_centre(heavy):
    upper = Convex(lambda r: cp.sum(cp.maximum(0.9 * r, -0.1 * r)))
    ours, theirs = (lpts.fit(heavy, (1, 0), method=m) for m in (upper, lpts.Quantile(0.9, None)))
    np.testing.assert_allclose(ours.forecast(3), theirs.forecast(3), rtol=1e-6)


def test_resamples_have_as_many_residuals_as_the_fit(heavy):
    y, weights = heavy[:120].copy(), np.linspace(0.2, 1, 117)
    y[60] = np.nan
    fit = lpts.fit(y, (1, 0), method=Convex(lambda r: weights @ cp.abs(r)))
    intervals = fit.bootstrap(replicates=39)
    assert (intervals["lower"] < fit.params).all() and (fit.params < intervals["upper"]).all()
    assert "bootstrap" in str(fit.summary())


@pytest.mark.parametrize("method", [Convex(worst), "huber"])
def test_the_bootstrap_follows_the_units(heavy, method):
    small, large = (lpts.fit(unit * heavy[:120], (1, 0), method=method) for unit in (1, 1e9))
    scaled = large.bootstrap(replicates=39) / np.array([[1e9], [1]])
    np.testing.assert_allclose(scaled, small.bootstrap(replicates=39), rtol=1e-5)


def test_a_fit_outlives_its_loss(heavy, tmp_path):
    fit = lpts.fit(heavy, (1, 0), method=Convex(lambda r: worst(r)))
    fit.save(tmp_path / "fit.lpts")
    for copy in (lpts.load(tmp_path / "fit.lpts"), pickle.loads(pickle.dumps(fit))):
        np.testing.assert_allclose(copy.forecast(2), fit.forecast(2))


@pytest.mark.parametrize(
    ("loss", "message"),
    [
        (lambda r: -cp.norm1(r), "not a convex scalar"),
        (cp.abs, "not a convex scalar"),
        (lambda r: 1.0, "not a convex scalar"),
        (lambda r: np.ones(400) @ cp.abs(r), "399 residuals"),
        (lambda r: cp.sum(r**3), "not finite"),
        (lambda r: cp.norm1(r - cp.Variable()), "penalty="),
        ("norm1", "must be a function"),
    ],
)
def test_a_loss_that_cannot_be_used_is_refused(heavy, loss, message):
    with pytest.raises(lpts.InputError, match=message):
        lpts.fit(heavy, (1, 0), method=Convex(loss))


def test_a_value_beyond_the_solvers_is_no_infeasibility(heavy):
    heavy[100] = 1e15
    with pytest.raises(lpts.SolverError):
        lpts.fit(heavy, (1, 0), method=Convex(cp.sum_squares))
