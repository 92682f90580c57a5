import numpy as np
import pytest
from scipy import optimize

import lpts


def instruments(u, alpha, dispersion=1.0):
    return np.sign(u) * np.abs(u / dispersion) ** (1 / (alpha - 1))


def solve(y, order, alpha, method="estimating_function", **options):
    return lpts.fit(y, order, method=method, alpha=alpha, intercept=False, **options)


@pytest.mark.parametrize("alpha", [1.2, 1.6, 2.0])
def test_an_autoregression_solves_the_linear_equations(alpha, lagged):
    y = lpts.ARMA([0.5, -0.3], alpha=alpha).simulate(300, rng=0)
    dispersion = np.linspace(1, 5, 300)
    matrix, response = lagged(y, 2)
    a = instruments(matrix[:, 1:], alpha, dispersion[2:, None])
    fit = solve(y, (2, 0), alpha, lpts.EstimatingFunction(dispersion))
    np.testing.assert_allclose(fit.params, np.linalg.solve(a.T @ matrix[:, 1:], a.T @ response))


def test_arma_solves_the_equations_in_lagged_values_and_residuals(loop_residuals):
    y = lpts.ARMA([0.5], [0.3], alpha=1.5).simulate(300, rng=0)

    def equations(x):
        errors = loop_residuals(y, x[:1], x[1:])
        return [instruments(u[:-1], 1.5) @ errors[1:] for u in (y, errors)]

    root = optimize.fsolve(equations, [0.5, 0.3])
    np.testing.assert_allclose(solve(y, (1, 1), 1.5).params, root, atol=1e-7)


def test_the_random_coefficient_model_discounts_large_values():
    y = lpts.ARMA([0.5], alpha=1.5).simulate(300, rng=0)
    a = instruments(y[:-1], 1.5, 1 + np.abs(0.5 * y[:-1]) ** 1.5)
    fit = solve(y, (1, 0), 1.5, lpts.EstimatingFunction(random_coefficient=0.5))
    assert fit.params["ar.L1"] == pytest.approx(a @ y[1:] / (a @ y[:-1]))
    with pytest.raises(lpts.InputError, match=r"AR\(1\)"):
        solve(y, (2, 0), 1.5, lpts.EstimatingFunction(random_coefficient=0.5))


def test_the_estimate_may_pass_a_unit_root():
    y = lpts.ARMA([1.03], alpha=1.5).simulate(300, rng=0)
    a = instruments(y[:-1], 1.5)
    estimate = solve(y, (1, 0), 1.5, stationary=False).params["ar.L1"]
    assert estimate == pytest.approx(a @ y[1:] / (a @ y[:-1]))
    assert estimate > 1


def test_alpha_near_one_on_huge_values_follows_the_largest():
    y = 1e12 * lpts.ARMA([0.5], alpha=1.01).simulate(500, rng=0)
    a = instruments(y[:-1] / np.abs(y).max(), 1.01)
    assert solve(y, (1, 0), 1.01).params["ar.L1"] == pytest.approx(a @ y[1:] / (a @ y[:-1]))


@pytest.mark.parametrize("alpha", [1.0, None])
def test_noise_without_a_mean_is_refused(alpha):
    with pytest.raises(lpts.InputError, match="without a mean"):
        solve(lpts.ARMA([0.5], alpha=0.6).simulate(500, rng=0), (1, 0), alpha)


def test_blattberg_sargent_with_one_regressor_is_the_estimating_function(regression):
    y, x, dispersion = regression[0], regression[1][:, 0], np.linspace(1, 3, 300)
    a = instruments(x, 1.5, dispersion)
    fit = solve(y, (0, 0), 1.5, lpts.BlattbergSargent(dispersion), exog=x)
    assert fit.params["x1"] == pytest.approx(a @ y / (a @ x), rel=1e-5)


def test_blattberg_sargent_weights_have_the_least_dispersion(regression):
    y, exog = regression
    matrix, expected = np.column_stack([np.ones(300), exog]), []
    for target in np.eye(3):
        # The least 1.5-norm has a = sgn(Xλ) |Xλ|², for the λ that makes X'a = e.
        dual = optimize.root(
            lambda v, e=target: instruments(matrix @ v, 1.5) @ matrix - e,
            np.linalg.solve(matrix.T @ matrix, target) * 20,
            method="lm",
        )
        expected.append(instruments(matrix @ dual.x, 1.5) @ y)
    fit = lpts.fit(y, (0, 0), exog=exog, method="blattberg_sargent", alpha=1.5)
    np.testing.assert_allclose(fit.params, expected, atol=1e-3)
    with pytest.raises(lpts.InputError, match="no AR or MA"):
        lpts.fit(y, (1, 0), method="blattberg_sargent")


@pytest.mark.parametrize(("alpha", "unit"), [(1.5, 1.0), (1.01, 1e12)])
def test_the_recursive_autoregression_equals_the_batch(alpha, unit):
    y = unit * lpts.ARMA([0.5, -0.3], alpha=alpha).simulate(300, rng=0)
    y[100] = np.nan
    online = lpts.RecursiveEstimator(alpha, lags=2)
    for value in y:
        online.update(value)
    np.testing.assert_allclose(online.params, solve(y, (2, 0), alpha).params, rtol=1e-7)


def test_the_recursive_regression_equals_the_batch(regression):
    (y, exog), dispersion = regression, np.linspace(1, 3, 300)
    online = lpts.RecursiveEstimator(1.5)
    with pytest.raises(lpts.InputError, match="do not determine"):
        _ = online.params
    for value, row, c in zip(y, exog, dispersion, strict=True):
        online.update(value, row, dispersion=c)
    batch = solve(y, (0, 0), 1.5, lpts.EstimatingFunction(dispersion), exog=exog)
    np.testing.assert_allclose(online.params, batch.params)
