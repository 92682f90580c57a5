import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

import lpts


@pytest.fixture
def light():
    return lpts.ARMA([0.6, -0.2], [0.4], intercept=1.0).simulate(300, rng=0)


def test_least_squares_regression_equals_ols(regression):
    _, exog = regression
    y = exog @ [2.0, -1.0] + np.random.default_rng(1).standard_normal(300)
    fit, peer = (
        lpts.fit(y, (0, 0), exog=exog, method="least_squares"),
        sm.OLS(y, sm.add_constant(exog)).fit(),
    )
    np.testing.assert_allclose(fit.params, peer.params, rtol=1e-9)
    np.testing.assert_allclose(fit.bse, peer.bse, rtol=1e-9)
    assert fit.objective == pytest.approx(peer.ssr)


def test_gauss_newton_equals_scipy(light, loop_residuals):
    peer = optimize.least_squares(
        lambda x: loop_residuals(light, x[1:3], x[3:], x[0])[2:], [1, 0.5, 0, 0.3], ftol=1e-14
    )
    fit = lpts.fit(light, (2, 1), method="least_squares")
    np.testing.assert_allclose(fit.params, peer.x, atol=1e-5)


def test_whittle_minimizes_the_periodogram_over_the_spectrum(light):
    lag = np.exp(-2j * np.pi * np.arange(1, 300) / 300)
    periodogram = np.abs(np.fft.fft(light)[1:]) ** 2 / 300

    def objective(x):
        return periodogram @ np.abs((1 - x[0] * lag - x[1] * lag**2) / (1 + x[2] * lag)) ** 2

    peer = optimize.minimize(objective, [0.5, 0, 0.3], method="Nelder-Mead", tol=1e-10)
    fit = lpts.fit(light, (2, 1), method="whittle")
    np.testing.assert_allclose(fit.params[1:], peer.x, atol=1e-5)
    assert fit.objective == pytest.approx(peer.fun)
    assert fit.params["intercept"] / (1 - sum(fit.model.ar)) == pytest.approx(light.mean())


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")
@pytest.mark.parametrize(
    ("order", "seasonal"), [((2, 0, 1), None), ((1, 0, 2), None), ((1, 0, 0), (1, 0, 1, 4))]
)
def test_qmle_maximizes_statsmodels_likelihood(light, order, seasonal):
    fit = lpts.fit(light, order, seasonal=seasonal, method="qmle")
    peer = sm.tsa.SARIMAX(
        light, order=order, seasonal_order=seasonal, trend="c", concentrate_scale=True
    )
    ours = peer.loglike(fit.params.to_numpy())
    assert ours == pytest.approx(-150 * (np.log(2 * np.pi * fit.objective / 300) + 1))
    assert ours >= peer.fit(disp=False, maxiter=200).llf - 1e-6


@pytest.mark.parametrize("method", ["least_squares", "whittle", "qmle"])
def test_normal_theory_is_disowned_under_infinite_variance(heavy, method):
    fit = lpts.fit(heavy, (1, 1), method=method)
    assert "not valid" in fit.summary()
    with pytest.warns(lpts.LptsWarning, match="bootstrap"):
        fit.conf_int()


def test_an_inconsistent_regression_is_reported():
    rng = np.random.default_rng(0)
    x, noise = rng.standard_normal(2000), lpts.Stable(0.7).rvs(2000, random_state=rng)
    with pytest.warns(lpts.LptsWarning, match="not consistent for 'x1'"):
        lpts.fit(x + noise, (0, 0), exog=x, method="least_squares")
    heavier = stats.cauchy.rvs(size=2000, random_state=rng)
    assert lpts.fit(heavier + noise, (0, 0), exog=heavier, method="least_squares").converged
