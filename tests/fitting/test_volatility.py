"""A scale that changes."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import lpts
from lpts.fitting.pipeline import build_problem
from lpts.utils.lockstep import run

TRUTH = np.array([0.05, 0.05, 0.2, 0.8])


def clustered(n, rng, size=1.0):
    """Noise whose median size is `size` times a σ that follows the recursion, and that σ."""
    draws, sizes = (
        size * stats.t.rvs(4, size=n, random_state=rng) / stats.t.ppf(0.75, 4),
        np.ones(n + 1),
    )
    for t, draw in enumerate(draws):
        shock = sizes[t] * draw
        sizes[t + 1] = TRUTH @ [1, max(shock, 0), max(-shock, 0), sizes[t]]
    return sizes[:-1] * draws, sizes[:-1]


def autoregression(noise):
    y = noise.copy()
    for t in range(1, len(y)):
        y[t] += 0.5 * y[t - 1]
    return y


@pytest.fixture(scope="module")
def y():
    return autoregression(clustered(2000, 0)[0])


@pytest.fixture(scope="module")
def fit(y):
    return lpts.fit(y, (1, 0), volatility=True)


def test_a_coefficient_at_its_bound_has_no_standard_error(tmp_path):
    y = np.random.default_rng(0).standard_t(5, 1500)
    for t in range(1, len(y)):
        # A fall widens the next value, and a rise narrows it, which the model cannot.
        y[t] *= np.clip(1 - 0.4 * y[t - 1], 0.3, 4)
    fit = lpts.fit(y, (0, 0), volatility=(1, 0))
    fit.save(tmp_path / "fit.lpts")
    assert fit.params["vol.up.L1"] == pytest.approx(0, abs=1e-9)
    for each in (fit, lpts.load(tmp_path / "fit.lpts")):
        assert each.bse.isna().tolist() == [False, False, True, False]
        assert "vol.up.L1 can have no standard error" in " ".join(str(each.summary()).split())
    assert fit.wald_test(["vol.down.L1"]).pvalue < 0.01
    with pytest.raises(lpts.InputError, match="at a bound"):
        fit.wald_test(["vol.up.L1"])


def test_the_coefficients_and_the_scale_are_recovered(fit):
    names = ["vol.const", "vol.up.L1", "vol.down.L1", "vol.L1"]
    assert list(fit.params.index) == ["intercept", "ar.L1", *names]
    assert (np.abs(fit.params - [0, 0.5, *TRUTH]) < 3 * fit.bse).all()
    assert np.median(np.abs(np.log(fit.scale / clustered(2000, 0)[1]))) < 0.06


def test_the_scale_maximizes_students_likelihood():
    errors = clustered(600, 1)[0]
    first = np.median(np.abs(errors[:50]))

    def sizes(values):
        found = [values @ [1, first / 2, first / 2, first]]
        for each in errors[:-1]:
            found.append(values @ [1, max(each, 0), max(-each, 0), found[-1]])
        return np.array(found)

    def cost(values):
        return -stats.t.logpdf(errors, 4, scale=sizes(values) / stats.t.ppf(0.75, 4)).sum()

    best = optimize.minimize(cost, TRUTH, bounds=[(1e-6, 0.99)] * 4, tol=1e-12).x
    fit = lpts.fit(errors, (0, 0), intercept=False, volatility=True)
    np.testing.assert_allclose(fit.params, best, atol=1e-3)
    np.testing.assert_allclose(fit.scale, sizes(fit.params.to_numpy()))


def test_with_an_ma_part_the_mean_is_a_minimum_of_its_objective():
    errors = clustered(1500, 3)[0]
    y = errors + 0.5 * np.append(0.0, errors[:-1])
    fit = lpts.fit(y, (0, 1), volatility=True)
    problem = run(build_problem(fit._data, fit._estimate.spec, fit._estimate.settings))
    point = problem.sample.from_user(fit.params.to_numpy())
    best = optimize.minimize(
        lambda mean: problem.objective(np.append(mean, point[2:])), point[:2], method="Nelder-Mead"
    )
    assert problem.objective(point) == pytest.approx(best.fun, rel=1e-8)


def test_it_agrees_with_arch():
    arch = pytest.importorskip("arch")
    # arch allows only models that have a variance.
    errors = 5 * clustered(5000, 2, size=0.6)[0]
    theirs = arch.arch_model(errors, mean="Zero", o=1, power=1, dist="t").fit(disp="off")
    ours = lpts.fit(errors, (0, 0), intercept=False, volatility=True)
    omega, alpha, gamma, beta, _ = theirs.params
    ratio = np.median(ours.scale / theirs.conditional_volatility)
    wanted = [ratio * omega, ratio * alpha, ratio * (alpha + gamma), beta]
    np.testing.assert_allclose(ours.params, wanted, rtol=0.03)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_only_the_constants_have_units(y, fit, unit):
    other = lpts.fit(unit * y, (1, 0), volatility=True)
    np.testing.assert_allclose(other.params / [unit, 1, unit, 1, 1, 1], fit.params, rtol=1e-4)
    np.testing.assert_allclose(other.forecast(3)["upper"] / unit, fit.forecast(3)["upper"], 1e-4)


@pytest.mark.parametrize("method", ["wlad", "student", "huber", lpts.Quantile(0.2)], ids=str)
@pytest.mark.parametrize("solver", [None, "CLARABEL"])
def test_a_constraint_on_the_scale_has_the_objectives_slope_as_its_dual(y, method, solver):
    def held(bound):
        return lpts.fit(
            y[:800],
            (1, 0),
            volatility=True,
            method=method,
            solver=solver,
            constraints=lambda v: {"memory": v.volatility[-1] <= bound},
        )

    fit, slope = held(0.5), (held(0.499).objective - held(0.501).objective) / 0.002
    assert fit.params["vol.L1"] == pytest.approx(0.5)
    assert fit.diagnostics.constraints.loc["memory", "dual"] == pytest.approx(slope, rel=1e-2)
    assert fit.score_test().pvalue < 0.01


@pytest.mark.parametrize("solver", ["HIGHS", "CLARABEL"])
def test_its_program_is_an_lp_that_comes_back_as_the_fit(y, fit, solver):
    program = lpts.program(y, (1, 0), volatility=True)
    assert program.problem.is_lp()
    assert program.problem.solve(solver=solver) == pytest.approx(fit.objective)
    np.testing.assert_allclose(program.variables.volatility.value, fit.params[2:], atol=1e-4)
    pd.testing.assert_frame_equal(program.to_fit().forecast(3), fit.forecast(3), rtol=1e-3)


def test_symmetry_is_a_constraint_that_these_data_reject(y):
    fit = lpts.fit(
        y, (1, 0), volatility=True, constraints=lambda v: [cp.diff(v.volatility[1:3]) == 0]
    )
    assert fit.params["vol.up.L1"] == pytest.approx(fit.params["vol.down.L1"])
    assert fit.score_test().pvalue < 0.001


def test_the_next_quantiles_are_the_true_ones_in_calm_and_in_storm():
    errors, sizes = clustered(12_000, 3)
    y = autoregression(errors)
    fit, law = lpts.fit(y, (1, 0), volatility=True), stats.t(4)
    for t in 100 + np.argsort(sizes[100:])[[100, -100]]:
        found = fit.apply(y[:t]).forecast(1, quantiles=[0.05, 0.9]).iloc[0][["0.05", "0.9"]]
        wanted = sizes[t] * law.ppf([0.05, 0.9]) / law.ppf(0.75)
        np.testing.assert_allclose(found - 0.5 * y[t - 1], wanted, rtol=0.15)


@pytest.mark.parametrize("orders", [(1, 0), (2, 1), (1, 2)])
def test_simulated_paths_follow_the_fitted_recursion(y, orders):
    fit, law = lpts.fit(y, (1, 1), volatility=orders), stats.uniform(-1, 2)
    paths = fit.simulate(6, noise=law, rng=0, paths=3)
    draws = law.rvs(18, random_state=np.random.default_rng(0)).reshape(6, 3)
    longer = fit.append(paths[2])
    ratios = (longer.resid / longer.scale).iloc[-6:] / draws[:, 2]
    np.testing.assert_allclose(ratios, ratios.iloc[0], rtol=1e-6)


def test_it_works_with_every_other_part_of_a_model_and_saves(tmp_path):
    errors, exog = 0.01 * clustered(1500, 4)[0], np.random.default_rng(4).normal(size=1503)
    logs = np.cumsum(errors) + 0.1 * exog[:1500] + np.tile([0.0, 0.3, 0.1], 500)
    y = pd.Series(np.exp(logs), pd.date_range("2020-01-01", periods=1500))
    y.iloc[[200, 700, 701, 1499]] = np.nan
    options = {"seasonal": (1, 1, 0, 3), "exog": exog[:1500], "log": True}
    fit = lpts.fit(y, (0, 1, 0), volatility=True, **options)
    assert fit.params["x1"] == pytest.approx(0.1, abs=0.002)
    assert np.isfinite(fit.scale).all()
    fit.save(tmp_path / "fit.json")
    for other in (
        lpts.load(tmp_path / "fit.json"),
        lpts.fit(y, (0, 1, 0), volatility=True, params=fit.params, **options),
    ):
        np.testing.assert_allclose(
            other.forecast(3, exog=exog[-3:]), fit.forecast(3, exog=exog[-3:])
        )


@pytest.mark.parametrize(
    ("rows", "value"),
    [(slice(300, 500), 0), (slice(800, None), 3), (slice(None, 400), 0), (500, 1e15), (997, 1e15)],
    ids=str,
)
@pytest.mark.parametrize("order", [(0, 0), (1, 0), (0, 1, 0)])
def test_stale_stretches_and_wild_values_leave_a_sane_interval(y, rows, value, order):
    y = y[:1000].copy()
    y[rows] = value
    with lpts.errors.collected_warnings():
        fit = lpts.fit(y, order, volatility=True)
        table = fit.forecast(20)
    assert np.isfinite(fit.params).all()
    assert (fit.scale > 0).all()
    assert (table["upper"] - table["lower"]).between(0, 1000).all()


@pytest.mark.parametrize("row", [500, 990])
@pytest.mark.parametrize(("log", "value"), [(False, 1e5), (True, 1e15)])
def test_a_recording_error_moves_neither_the_scale_nor_the_interval(row, log, value):
    y = 100 + 0.1 * np.cumsum(clustered(1000, 0)[0])
    clean = lpts.fit(y, (0, 1, 0), log=log, volatility=True)
    y[row] = value
    with pytest.warns(lpts.LptsWarning, match="recording errors"):
        fit = lpts.fit(y, (0, 1, 0), log=log, volatility=True)
    np.testing.assert_allclose(fit.params, clean.params, rtol=0.1)
    np.testing.assert_allclose(fit.forecast(10), clean.forecast(10), rtol=0.005)


def test_a_much_larger_series_is_no_recording_error(y, fit):
    ratios = fit.apply(1e8 * y).scale / fit.apply(1e5 * y).scale
    np.testing.assert_allclose(ratios[100:], 1e3, rtol=0.01)


def test_a_run_of_zeros_leaves_the_coefficients_alone():
    errors = clustered(2000, 0)[0]
    clean = lpts.fit(errors, (0, 0), intercept=False, volatility=True)
    with lpts.errors.collected_warnings():
        fit = lpts.fit(np.insert(errors, 700, [0] * 400), (0, 0), intercept=False, volatility=True)
    assert (np.abs(fit.params - clean.params) < clean.bse).all()


def test_the_scale_has_the_residuals_rows_where_dates_are_absent(y):
    dates = pd.bdate_range("2015-01-01", periods=len(y) + 2).delete([40, 900])
    fit = lpts.fit(pd.Series(y, dates), (1, 0), volatility=True)
    assert fit.scale.index.equals(fit.resid.index)
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.close(fit.plot("scale"))


def test_the_next_quantiles_reach_as_far_as_the_residuals_do():
    fit = lpts.fit(clustered(60_000, 5)[0], (0, 0), intercept=False, volatility=True)
    found = fit.forecast(2, quantiles=[5e-5]).iloc[0, -1] / fit.append(0.0).scale.iloc[-1]
    assert found == pytest.approx((fit.resid / fit.scale).quantile(5e-5), rel=0.01)


def test_without_an_intercept_only_a_clear_drift_goes_on():
    errors = clustered(2000, 0)[0]
    for drift, wanted in ((0.02, 0), (10, pytest.approx(10, abs=0.2))):
        steps = errors - np.median(errors) + drift
        fit = lpts.fit(steps, (0, 0), intercept=False, volatility=True)
        assert fit.forecast(1, quantiles=[0.5])["0.5"].round(3).item() == wanted


def test_the_paths_have_the_forecasts_quantiles(y):
    fit, levels = lpts.fit(y[:300], (0, 0), intercept=False, volatility=True), [0.05, 0.5, 0.95]
    found = fit.simulate(1, rng=0, paths=400_000).iloc[0].quantile(levels)
    np.testing.assert_allclose(found, fit.forecast(1, quantiles=levels).iloc[0, -3:], atol=0.03)


def test_a_flooding_rivers_logarithm_does_not_run_away():
    flow = lpts.read_series("examples/data/river.csv")
    fit = lpts.fit(flow, (2, 0), log=True, volatility=True)
    with pytest.warns(lpts.LptsWarning, match="runs away"):
        assert fit.apply(flow[:"2005-02-13"]).forecast(30)["upper"].max() < 20 * flow.max()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"volatility": "garch"}, "True, False or"),
        ({"volatility": (0, 1)}, "order p"),
        ({"volatility": True, "method": "whittle"}, "least_squares"),
        ({"volatility": True, "method": "estimating_function", "alpha": 1.5}, "sums a loss"),
        ({"volatility": True, "method": "positive", "intercept": True}, "sums a loss"),
    ],
)
def test_what_cannot_have_a_volatility_is_refused(y, options, message):
    with pytest.raises(lpts.InputError, match=message):
        lpts.fit(y + 100, (1, 0), **options)


def test_the_summary_suggests_it_where_the_noise_clusters(y, fit):
    assert "volatility=True" in lpts.fit(y, (1, 0)).summary()
    assert "volatility=True" not in fit.summary()
    assert lpts.fit(y, (1, 0)).scale.nunique() == 1


def test_the_summary_advises_against_it_where_the_noise_does_not(heavy, fit):
    assert "no sign of changing" in lpts.fit(heavy, (1, 1), volatility=True).summary()
    assert "no sign of changing" not in fit.summary()


@pytest.mark.parametrize("method", ["least_squares", lpts.LeastPower(0.7)], ids=str)
def test_the_summary_does_not_send_it_to_the_bootstrap(y, method):
    assert "bootstrap" not in lpts.fit(y[:300], (1, 0), method=method, volatility=True).summary()


def test_a_known_dispersion_sets_the_forecasts_width(tmp_path):
    sizes = np.geomspace(1, 100, 3000)
    y = sizes * np.random.default_rng(0).normal(size=3000)
    fit = lpts.fit(y, (0, 0), method=lpts.EstimatingFunction(sizes**2), alpha=2)
    fit.save(tmp_path / "fit.json")
    fit = lpts.load(tmp_path / "fit.json")
    np.testing.assert_allclose(fit.scale, 0.6745 * sizes, rtol=0.05)
    assert fit.forecast(2)["upper"].tolist() == pytest.approx([196, 196], rel=0.07)
    assert fit.apply(y[:10]).forecast(1)["upper"].item() == pytest.approx(2, rel=0.1)


def test_a_random_coefficient_widens_the_forecast_after_a_large_value():
    y, (slopes, noise) = np.zeros(5000), np.random.default_rng(0).normal(size=(2, 5000))
    for t in range(1, 5000):
        y[t] = (0.4 + 0.5 * slopes[t]) * y[t - 1] + noise[t]
    fit = lpts.fit(y, (1, 0), method=lpts.EstimatingFunction(random_coefficient=0.5), alpha=2)
    for last in (0.0, 6.0):
        row = fit.append(last).forecast(1).iloc[0]
        assert row["upper"] - row["lower"] == pytest.approx(3.92 * np.hypot(1, last / 2), rel=0.06)


@pytest.mark.slow
def test_the_intervals_cover():
    rng, covered = np.random.default_rng(0), []
    for _ in range(300):
        fit = lpts.fit(autoregression(clustered(2000, rng)[0]), (1, 0), volatility=True)
        covered.append(np.abs(fit.params - [0, 0.5, *TRUTH]) < 1.96 * fit.bse)
    print(np.mean(covered, axis=0))
    assert all(0.91 <= share <= 0.98 for share in np.mean(covered, axis=0))
