import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import linprog
from scipy.signal import lfilter

import lpts
from lpts import PositiveLP

NOISES = {"exponential": stats.expon(), "pareto": stats.pareto(1.5), "wild": stats.pareto(0.7)}
FULL = PositiveLP(inversion="full")
each_noise = pytest.mark.parametrize("noise", NOISES)


def series(ar=(), ma=(), n=1000, noise="exponential", seed=0):
    return lpts.ARMA(ar, ma).simulate(n, noise=NOISES[noise], rng=seed)


def positive(y, order, method="positive", **options):
    return lpts.fit(y, order, method=method, **options)


def lagged(y, p):
    return np.column_stack([y[p - lag : -lag] for lag in range(1, p + 1)]), y[p:]


def whole_lp(lags, y, gain=None):
    gain = np.ones(lags.shape[1]) if gain is None else gain
    tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    return linprog(-gain, lags / y[:, None], np.ones(len(y)), bounds=(None, None), options=tight)


def truncated_residuals(y, theta, truncation):
    """(2.4) of the paper, with the filter multiplied out."""
    weights, power = np.ones(1), np.ones(1)
    for _ in range(2 * truncation):
        power = np.convolve(power, np.append(0.0, -np.asarray(theta)))
        weights = np.pad(weights, (0, len(theta))) + power
    return np.convolve(y, weights, "valid")


def is_invertible(theta):
    return np.abs(np.roots(np.append(1.0, theta))).max(initial=0.0) < 1


@each_noise
@pytest.mark.parametrize("ar", [[0.5], [0.6, 0.2], [0.9, -0.2, 0.1], [0.2, 0.1, 0.1, 0.0, 0.3]])
def test_autoregression_equals_the_whole_linear_program(ar, noise):
    for seed in range(3):
        y = series(ar, noise=noise, seed=seed)
        expected = whole_lp(*lagged(y, len(ar))).x
        np.testing.assert_allclose(positive(y, (len(ar), 0)).params, expected, rtol=0, atol=1e-8)


def test_intercept_is_the_unknown_lower_end():
    y = 40 + series([0.5, 0.2])
    lags, targets = lagged(y, 2)
    design = np.column_stack([np.ones(len(lags)), lags])
    expected = whole_lp(design, targets, np.array([1.0, y.mean(), y.mean()])).x
    fit = positive(y, (2, 0), intercept=True)
    np.testing.assert_allclose(fit.params, expected, atol=1e-7)
    np.testing.assert_allclose(fit.params, [12.0, 0.5, 0.2], rtol=0.05)


def check_against_grid(theta, truncation, noise, seed):
    y = series(ma=theta, n=400, noise=noise, seed=seed)
    found = positive(y, (0, len(theta)), PositiveLP(truncation=truncation)).params.to_numpy()
    assert is_invertible(found) and (found >= -1e-12).all()
    assert truncated_residuals(y, found, truncation).min() >= -1e-9 * y.max()
    if len(theta) == 1:
        grid = np.arange(0, 1, 5e-4)[:, None]
    else:
        grid = np.mgrid[0:2:0.02, 0:1:0.02].reshape(2, -1).T
        grid = np.vstack([grid, found + np.mgrid[-12:13, -12:13].reshape(2, -1).T * 0.004])
        grid = grid[(grid >= 0).all(axis=1) & (grid[:, 1] < 1) & (grid[:, 0] < 0.999 + grid[:, 1])]
    for point in grid[grid.sum(axis=1) > found.sum() + 1e-5]:
        assert truncated_residuals(y, point, truncation).min() < 0, (point, found)


edge_is_allowed = pytest.mark.filterwarnings("ignore:The truncated constraints")


@edge_is_allowed
@each_noise
@pytest.mark.parametrize("truncation", [1, 2])
@pytest.mark.parametrize("theta", [[0.2], [0.8], [0.5, 0.3]])
def test_moving_average_is_as_good_as_a_fine_grid(theta, truncation, noise):
    check_against_grid(theta, truncation, noise, seed=0)


@pytest.mark.slow
@edge_is_allowed
@each_noise
@pytest.mark.parametrize("truncation", [1, 2, 3])
@pytest.mark.parametrize("theta", [[0.2], [0.8], [0.5, 0.3], [0.1, 0.4]])
def test_moving_average_is_as_good_as_a_fine_grid_on_many_samples(theta, truncation, noise):
    for seed in range(1, 7):
        check_against_grid(theta, truncation, noise, seed)


@edge_is_allowed
def test_longer_moving_average_is_feasible_invertible_and_no_worse_than_the_truth():
    y = series(ma=[0.4, 0.2, 0.1], noise="pareto")
    found = positive(y, (0, 3)).params.to_numpy()
    assert is_invertible(found) and found.sum() >= 0.7
    assert truncated_residuals(y, found, 2).min() >= -1e-9 * y.max()


def test_running_to_the_edge_of_invertibility_is_reported():
    with pytest.warns(lpts.LptsWarning, match="edge of invertibility"):
        positive(5 + series(n=100), (0, 1))


@each_noise
@pytest.mark.parametrize(
    ("ar", "ma"), [([], [0.5]), ([], [0.9]), ([], [0.5, 0.3]), ([0.3], [0.8]), ([0.8], [-0.4])]
)
def test_full_inversion_is_feasible_and_no_worse_than_the_truth(ar, ma, noise):
    for seed in range(2):
        y = series(ar, ma, noise=noise, seed=seed)
        fit = positive(y, (len(ar), len(ma)), FULL)
        phi, theta = np.append(1, -np.array(fit.model.ar)), np.append(1, fit.model.ma)
        assert is_invertible(fit.model.ma)
        assert lfilter(phi, theta, y)[250:].min() >= -1e-9 * y.max()
        assert fit.objective == pytest.approx(phi.sum() / theta.sum())
        assert fit.objective <= (1 - sum(ar)) / (1 + sum(ma)) + 1e-7


def median_error(ar, ma, samples, **options):
    fits = [lpts.fit(series(ar, ma, seed=s), (len(ar), len(ma)), **options) for s in range(samples)]
    return np.median([np.abs(np.array(f.model.ar + f.model.ma) - (ar + ma)).max() for f in fits])


@pytest.mark.parametrize("samples", [15, pytest.param(150, marks=pytest.mark.slow)])
def test_full_inversion_is_five_times_as_accurate(samples):
    assert 5 * median_error([], [0.5], samples, method=FULL) <= median_error(
        [], [0.5], samples, method="positive"
    )
    assert 5 * median_error([0.6], [0.3], samples, method="positive") <= median_error(
        [0.6], [0.3], samples, method="least_squares"
    )


@pytest.mark.parametrize("order", [(1, 0), (0, 1), (1, 1)])
def test_units_do_not_matter(order):
    y = series([0.6] * order[0], [0.3] * order[1])
    expected = positive(y, order).params
    for factor in (1e-12, 1e12):
        np.testing.assert_allclose(positive(factor * y, order).params, expected, atol=1e-8)


def test_level_does_not_matter_with_an_intercept():
    y = series([0.6], [0.3])
    low, high = (positive(y + level, (1, 1), intercept=True).params[1:] for level in (0, 1e6))
    np.testing.assert_allclose(low, high, atol=1e-7)


@pytest.mark.parametrize("factor", [0.01, 300.0])
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize(("ar", "ma"), [([0.6], []), ([], [0.5]), ([0.6], [0.3])])
def test_violations_absorb_a_bad_reading(ar, ma, intercept, factor):
    y, order = series(ar, ma), (len(ar), len(ma))
    y[500] *= factor

    def error(method):
        found = positive(y, order, method, intercept=intercept).params.to_numpy()
        return np.abs(found - ([0.0] * intercept + ar + ma)).max()

    assert error("positive") > 0.2
    assert error(PositiveLP(violations=0.01)) < 0.1


def test_violations_bound_the_share_of_negative_residuals():
    fit = positive(series([0.5, 0.2]), (2, 0), PositiveLP(violations=0.02))
    assert 0 < np.count_nonzero(fit.resid[2:] < -1e-9) <= 0.02 * 998


def test_duals_name_the_observations_that_decide():
    y = pd.Series(series([0.5, 0.2]), pd.date_range("2001-01-01", periods=1000))
    fit, (lags, targets) = positive(y, (2, 0)), lagged(y.to_numpy(), 2)
    duals = -whole_lp(lags, targets).ineqlin.marginals / targets
    table = fit.diagnostics.observations
    np.testing.assert_allclose(table["dual"][2:], duals, atol=1e-8)
    assert table["active"][2:].tolist() == (duals > 0).tolist()
    for time in table.index[table["active"]]:
        assert f"{time:%Y-%m-%d}" in fit.summary()


@pytest.mark.parametrize(("ar", "ma"), [([0.5, 0.2], []), ([], [0.5]), ([0.6], [0.3])])
def test_solvers_and_the_program_agree(ar, ma):
    y, order = series(ar, ma, n=300), (len(ar), len(ma))
    fit = positive(y, order)
    for solver in ("HIGHS", "CLARABEL"):
        np.testing.assert_allclose(positive(y, order, solver=solver).params, fit.params, atol=1e-5)
    program = lpts.program(y, order, method="positive")
    assert program.problem.solve(solver="HIGHS") == pytest.approx(fit.objective, abs=1e-6)


def test_a_constraint_binds_with_the_right_dual():
    fit = positive(series([0.5, 0.2]), (2, 0), constraints=lambda v: {"cap": cp.sum(v.ar) <= 0.6})
    assert fit.params.sum() == pytest.approx(0.6)
    assert fit.diagnostics.constraints.loc["cap", "dual"] == pytest.approx(1.0, abs=1e-6)


def test_a_constraint_on_a_moving_average_keeps_it_feasible():
    y = series(ma=[0.5])
    theta = positive(y, (0, 1), constraints=lambda v: [v.ma[0] <= 0.3]).params.to_numpy()
    assert 0 < theta[0] <= 0.3 + 1e-7
    assert truncated_residuals(y, theta, 1).min() >= -1e-6


def test_constraints_that_leave_a_residual_negative_are_refused():
    with pytest.raises(lpts.InfeasibleError):
        positive(series([0.5]), (1, 0), constraints=lambda v: [v.ar[0] >= 0.8])


def test_gaps_drop_their_constraints():
    y = series([0.5, 0.2])
    y[np.random.default_rng(1).random(1000) < 0.1] = np.nan
    lags, targets = lagged(y, 2)
    whole = ~np.isnan(lags.sum(axis=1) + targets)
    expected = whole_lp(lags[whole], targets[whole]).x
    np.testing.assert_allclose(positive(y, (2, 0)).params, expected, atol=1e-8)


@pytest.mark.parametrize(("ar", "method"), [([], "positive"), ([], FULL), ([0.6], FULL)])
def test_gaps_do_not_bias_a_moving_average(ar, method):
    y = series(ar, [0.4], n=3000)
    y[np.random.default_rng(1).random(3000) < 0.03] = np.nan
    np.testing.assert_allclose(positive(y, (len(ar), 1), method).params, [*ar, 0.4], atol=0.03)


def test_seasons_regressors_and_differences():
    x = np.random.default_rng(1).random(1500)
    y = np.cumsum(series([0.4, 0, 0, 0.3, -0.12], n=1500) + 2 * x)
    fit = positive(y, (1, 1, 0), seasonal=(1, 0, 0, 4), exog=np.cumsum(x))
    np.testing.assert_allclose(fit.params, [2.0, 0.4, 0.3], atol=0.03)


@pytest.mark.parametrize("order", [(1, 0), (0, 1), (1, 1)])
def test_a_zero_is_named(order):
    y = series([0.5] * order[0], [0.5] * order[1])
    y[123] = 0.0
    with pytest.warns(lpts.LptsWarning, match="zero at position 123"):
        fit = positive(y, order)
    assert fit.objective > 0.9


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("order", [(1, 0), (2, 0), (0, 1), (1, 1)])
def test_counts_with_many_zeros_fit_and_forecast(order, intercept):
    y = np.floor(series([0.3], [0.2]))
    with pytest.warns(lpts.LptsWarning, match="forces the estimate to 0"):
        fit = positive(y, order, intercept=intercept)
    assert (fit.forecast(3)["lower"] >= 0).all()


def test_ties_are_reported():
    with pytest.warns(lpts.LptsWarning, match="ties"):
        positive(np.random.default_rng(0).choice([1.0, 2.0], 300), (1, 0))


def test_an_unbounded_program_is_explained():
    y = [0.0, 0.0, 0.0, 0.0, 0.0, 3.0]
    with pytest.warns(lpts.LptsWarning, match="unbounded"):
        positive(1.1 ** np.arange(30), (1, 0))
    with pytest.raises(lpts.LptsError, match=r"unbounded.*Pass more values"):
        positive(y, (1, 0), stationary=False)


@pytest.mark.parametrize(("ar", "ma", "base"), [([0.6], [], 0), ([], [0.5], 0), ([0.6], [0.3], 50)])
def test_forecasts_respect_the_lower_end(ar, ma, base):
    y = base + series(ar, ma, n=3000)
    fit = positive(y, (len(ar), len(ma)), intercept=base > 0)
    table = fit.forecast(30, level=0.9)
    assert (fit.forecast(30, level=0.9999)["lower"] >= base - 0.05).all()
    # Far ahead the forecast is the series' median, and the interval its central range.
    expected = np.quantile(series(ar, ma, n=200_000), [0.5, 0.05, 0.95])
    np.testing.assert_allclose(table.iloc[-1, :3] - base, expected, rtol=0.12)
    with pytest.raises(lpts.InputError, match="not symmetric"):
        fit.forecast(1, intervals="stable")


def test_negative_values_are_refused():
    with pytest.raises(lpts.InputError, match="position 2"):
        positive([1.0, 2.0, -1.0, 3.0, 2.0, 1.0], (1, 0))


@pytest.mark.parametrize(
    "options",
    [
        {"inversion": "half"},
        {"truncation": 0},
        {"violations": 0.7},
        {"inversion": "full", "truncation": 2},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(lpts.InputError, match=list(options)[-1]):
        PositiveLP(**options)


def test_truncating_a_mixed_model_is_refused():
    with pytest.raises(lpts.InputError, match="pure moving average"):
        positive(series([0.5], [0.3]), (1, 1), PositiveLP(inversion="truncated"))
