"""Answers that a solver's tolerance, or a look at part of the model, would get wrong."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy import signal

import lpts
from lpts.optimize.modelling import conic

SWITCHES = {
    "direct": lambda ar, on, big, _: [cp.abs(ar) <= big * on],
    "divided": lambda ar, on, big, _: [ar / big <= on, -ar / big <= on],
    "through a helper": lambda ar, on, big, cap: [cap <= big * on, cp.abs(ar) <= cap],
    "reversed": lambda ar, on, big, _: [cp.abs(ar) - big <= -big * (1 - on)],
}


@pytest.mark.parametrize("big", [1e5, 1e9])
@pytest.mark.parametrize("switch", SWITCHES.values(), ids=SWITCHES)
def test_a_big_m_chooses_the_best_single_lag(switch, big, lagged, primal_lad):
    y = lpts.ARMA([0.3, 0.45, -0.3], alpha=1.6).simulate(200, rng=3)
    design, response = lagged(y, 3)
    alone = [primal_lad(design[:, [0, lag]], response, np.ones(197))[1] for lag in (1, 2, 3)]
    on, cap = cp.Variable(3, boolean=True), cp.Variable(3)
    fit = lpts.fit(
        y, (3, 0), method="lad", constraints=lambda v: [*switch(v.ar, on, big, cap), sum(on) <= 1]
    )
    assert fit.objective == pytest.approx(min(alone))
    np.testing.assert_array_equal(on.value, np.eye(3)[np.argmin(alone)])
    np.testing.assert_array_equal(fit.params.abs()[1:] > 1e-9, on.value)


def test_a_switch_that_the_solver_leaves_ajar_is_reported(heavy):
    on, sloppy = cp.Variable(2, boolean=True), {"mip_feasibility_tolerance": 0.4, "presolve": "off"}
    with pytest.raises(lpts.SolverError, match="big-M"):
        lpts.fit(
            heavy,
            (2, 0),
            solver_options=sloppy,
            constraints=lambda v: [cp.abs(v.ar) <= 100 * on, cp.sum(on) <= 0.5],
        )


def one_switch(values, on, big):
    return [cp.abs(values) <= big * on, cp.sum(on) <= 1]


@pytest.mark.parametrize("big", [10, 1e6, 1e9, 1e12])
def test_a_predictor_keeps_to_its_switches_or_is_refused(big):
    model, on = lpts.ARMA([0.5], [0.8], alpha=1.0), cp.Variable(3, boolean=True)
    alone = [
        lpts.predictor(model, 3, constraints=lambda v, off=off: [v.coef[off] == 0]).dispersion
        for off in ([1, 2], [0, 2], [0, 1])
    ]
    try:
        found = lpts.predictor(model, 3, constraints=lambda v: one_switch(v.coef, on, big))
    except lpts.SolverError as error:
        assert big > 1e6 and "big-M" in str(error)
    else:
        assert found.dispersion == pytest.approx(min(alone))
        np.testing.assert_array_equal(np.abs(found.coef) > 1e-9, on.value)


def test_a_program_whose_switches_leak_says_so_on_the_way_back(heavy):
    on = cp.Variable(2, boolean=True)
    program = lpts.program(heavy, (2, 0), constraints=lambda v: one_switch(v.ar, on, 1e9))
    program.problem.solve(solver="HIGHS", mip_feasibility_tolerance=1e-6)
    on.save_value(np.abs(program.variables.ar.value) / 1e9)
    with pytest.warns(lpts.LptsWarning, match="big-M"):
        program.to_fit()
    on.value = [1, 0]
    program.variables.ar.value = [0.5, 0]
    program.to_fit()


@pytest.mark.parametrize("kind", ["integer", "boolean"])
@pytest.mark.parametrize(("shape", "entries"), [(2, [(1,)]), ((2, 2), [(0, 1), (1, 0)])])
def test_only_the_integer_entries_of_a_variable_are_rounded(heavy, kind, shape, entries):
    mixed, whole = cp.Variable(shape, **{kind: entries}), cp.Variable(**{kind: True})
    flat = cp.vec(mixed, order="C")
    ours = lpts.fit(heavy, (2, 0), constraints=lambda v: [v.ar[::-1] == 0.6 * flat[:2]])
    right = lpts.fit(heavy, (2, 0), constraints=lambda v: [v.ar[0] == 0.6 * whole])
    np.testing.assert_allclose(ours.params, right.params, atol=1e-7)
    np.testing.assert_allclose(0.6 * flat.value[:2], right.params.iloc[:0:-1], atol=1e-7)


REGRESSORS = {
    "weekend": np.arange(250) % 7 > 4,
    "step": np.arange(250) > 100,
    "wave": 1 + np.sin(np.arange(250)),
}


@pytest.mark.parametrize("ar", [[0.7], [0.4, 0.3]])
@pytest.mark.parametrize("name", REGRESSORS)
def test_a_positive_model_with_a_regressor_is_found(name, ar):
    x = REGRESSORS[name].astype(float)
    for seed in range(3):
        noise = np.random.default_rng(seed).exponential(size=300)
        y = 5 * x + signal.lfilter([1], [1, *-np.array(ar)], noise)[50:]
        fit = lpts.fit(y, (len(ar), 0), exog=x, method="positive")
        assert fit.resid[len(ar) :].min() > -1e-6
        assert fit.params.iloc[0] == pytest.approx(5, abs=0.6)
        np.testing.assert_allclose(fit.params.iloc[1:], ar, atol=0.1)


@pytest.fixture
def shifts():
    """A series with an effect for each of three shifts, and a dummy for every one of them."""
    dummies = pd.DataFrame(np.tile(np.eye(3), (70, 1)), columns=["early", "late", "night"])
    return 20 + dummies @ [4, -1, -3] + lpts.ARMA([0.5], alpha=1.7).simulate(210, rng=2), dummies


def sum_to_zero(v):
    return [cp.sum(v.exog) == 0]


@pytest.mark.parametrize("method", ["lad", "least_squares"])
@pytest.mark.parametrize("order", [(0, 0), (1, 0), (1, 1, 0), "auto"])
def test_a_constraint_identifies_a_full_set_of_dummies(shifts, order, method):
    y, dummies = shifts
    contrasts = dummies[["early", "late"]].sub(dummies["night"], axis=0)
    ours = lpts.fit(y, order, exog=dummies, method=method, constraints=sum_to_zero)
    right = lpts.fit(y, order, exog=contrasts, method=method)
    assert ours.objective == pytest.approx(right.objective, rel=1e-8)
    assert ours.params[dummies.columns].sum() == pytest.approx(0, abs=1e-8)
    np.testing.assert_allclose(ours.bse.drop("night"), right.bse, rtol=0.05)
    assert np.isnan(ours.diagnostics.constraints["pvalue"].iloc[0])


def test_a_model_that_its_constraint_identifies_is_bootstrapped(shifts):
    fit = lpts.fit(shifts[0], (1, 0), exog=shifts[1], constraints=sum_to_zero)
    widths = [
        each["upper"] - each["lower"] for each in (fit.bootstrap(replicates=39), fit.conf_int())
    ]
    np.testing.assert_allclose(*widths, rtol=0.5)


def test_a_ridge_identifies_them_too(shifts):
    y, dummies = shifts
    fit = lpts.fit(y, (0, 0), exog=dummies, penalty=lambda v: 0.1 * cp.sum_squares(v.exog))
    assert fit.params[dummies.columns].sum() == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        {"constraints": lambda v: [v.exog[0] == v.exog[1]]},
        {"constraints": lambda v: [v.exog >= -9]},
        {"penalty": lambda v: cp.abs(v.residuals[0])},
        {"constraints": sum_to_zero, "method": "blattberg_sargent"},
    ],
)
def test_terms_that_do_not_identify_the_model_are_refused(shifts, options):
    with pytest.raises(lpts.InputError, match="collinear"):
        lpts.fit(shifts[0], (0, 0), exog=shifts[1], **options)


@pytest.mark.parametrize("power", [1.5, 3])
def test_scs_fits_a_power_loss_in_few_iterations(heavy, power, monkeypatch):
    def counted(problem, *arguments, **options):
        solve(problem, *arguments, **options)
        iterations.append(problem.solver_stats.num_iters)

    options = {"method": lpts.LeastPower(power), "constraints": lambda v: [v.ar <= 0.5]}
    right, iterations, solve = lpts.fit(heavy, (2, 0), **options), [], conic.solve_problem
    monkeypatch.setattr(conic, "solve_problem", counted)
    ours = lpts.fit(heavy, (2, 0), solver="SCS", **options)
    np.testing.assert_allclose(ours.params, right.params, atol=1e-4)
    assert np.median(iterations) < 500
