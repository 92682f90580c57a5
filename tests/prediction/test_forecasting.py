import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

import lpts
from lpts.errors import InputError
from lpts.optimize.alpha_norm.affine import power_sum
from lpts.prediction import forecasting
from lpts.prediction.dynamics import Dynamics
from lpts.prediction.predictor import predictor
from lpts.process.arma import ARMA
from lpts.process.polynomials import ONE, difference_polynomial


def predict(model, y, steps, differences=ONE):
    return forecasting.predict(Dynamics.of(model, differences), y, steps)


@pytest.mark.parametrize("share_missing", [0, 0.3])
@pytest.mark.parametrize("n", [4, 30, 400])
@pytest.mark.parametrize(
    ("ar", "d", "ma"),
    [([0.5, -0.3], 0, [0.9]), ([0.3, 0.1, 0.1, 0.1, 0.2], 0, []), ([0.99], 0, [-0.9999]),
     ([], 0, [2.5, 1.0]), ([0.6], 1, [-0.7]), ([], 2, [0.4])],
)  # fmt: skip
def test_equals_the_kalman_filter_at_alpha_2(ar, d, ma, n, share_missing):
    rng = np.random.default_rng(n)
    y = rng.normal(size=n)
    y[2:][rng.random(n - 2) < share_missing] = np.nan
    options = {"enforce_invertibility": False, "use_exact_diffuse": d > 0, "tolerance": 0}
    kalman = SARIMAX(y, order=(len(ar), d, len(ma)), trend="c", **options)
    kalman.ssm.tolerance = 0
    expected = kalman.filter([0.3, *ar, *ma, 1.0]).get_forecast(6)
    found = predict(ARMA(ar, ma, intercept=0.3), y, 6, difference_polynomial(d))
    assert_allclose(found.point, expected.predicted_mean, atol=1e-7)
    assert_allclose(found.dispersion, expected.var_pred_mean, rtol=1e-7)


@pytest.mark.parametrize("alpha", [0.4, 1.0, 1.5])
@pytest.mark.parametrize("n", [5, 40, 3000])
@pytest.mark.parametrize(("ar", "ma"), [([0.7], [0.8]), ([0.6], [1.1, 0.6]), ([0.5, -0.3], [0.9])])
def test_equals_the_predictor(ar, ma, n, alpha):
    model = ARMA(ar, ma, alpha, intercept=2.0)
    y, mean = np.random.default_rng(0).normal(size=n), 2 / (1 - sum(ar))
    found = predict(model, y, 3)
    for step in range(3):
        best = predictor(model, n, step + 1)
        assert found.point[step] == pytest.approx(mean + best.coef @ (y[::-1] - mean), abs=1e-6)
        assert found.dispersion[step] == pytest.approx(best.dispersion, rel=1e-8)
        assert power_sum(found.weights(step), alpha) == pytest.approx(found.dispersion[step])


@pytest.mark.parametrize("alpha", [0.6, 1.0, 1.4])
def test_gaps_near_the_end_against_brute_force(plain, alpha):
    model, y = ARMA(ma=[0.9, 0.5, -0.2], alpha=alpha), np.random.default_rng(0).normal(size=10)
    y[[3, 7, 9]] = np.nan
    rows, seen = plain.noise_weights(model, 11, 3), np.flatnonzero(~np.isnan(y))
    value, coef = plain.least_dispersion(rows[-1], rows[seen], alpha)
    found = predict(model, y, 1)
    assert found.dispersion[0] == pytest.approx(value)
    assert found.point[0] == pytest.approx(coef @ y[seen], abs=1e-3)


@pytest.mark.filterwarnings("ignore:The least dispersion")
@pytest.mark.parametrize("alpha", [0.7, 1.5])
def test_hard_models_report_the_dispersion_of_their_real_error(hard_model, alpha):
    # After a lone shock, a linear forecast's error is its weight on that shock.
    ar, ma, differences = hard_model
    model, n = ARMA(ar, ma, alpha), 150
    response = lfilter([1, *ma], np.convolve([1, *-ar], differences), np.eye(n + 1)[0])
    gaps = np.isin(np.arange(n), [60, 141, 142, 147])
    weights = predict(model, np.where(gaps, np.nan, 0.0), 1, differences).weights(0)
    for start in (70, 142, 149):
        y = np.concatenate([np.zeros(start), response[: n + 1 - start]])
        found = predict(model, np.where(gaps, np.nan, y[:-1]), 1, differences)
        assert np.abs(weights - (y[-1] - found.point[0])).min() < 1e-7


@pytest.mark.filterwarnings("ignore:The least dispersion")
@pytest.mark.parametrize(("alpha", "n"), [(0.02, 60), (1.0, 30), (1.9, 3000)])
def test_hard_models_do_not_depend_on_units(hard_model, alpha, n):
    ar, ma, differences = hard_model
    y = np.random.default_rng(0).standard_cauchy(n)
    found = predict(ARMA(ar, ma, alpha, intercept=1), y, 3, differences)
    for unit in (1e-12, 1e12):
        scaled = predict(ARMA(ar, ma, alpha, intercept=unit), unit * y, 3, differences)
        assert_allclose(scaled.point / unit, found.point, rtol=1e-6)
    assert np.all(found.dispersion >= 1)


def test_a_long_yearly_model_takes_the_truncated_predictor():
    model = ARMA(ma=[*np.zeros(364), -0.8], alpha=1.5)
    noise = np.random.default_rng(0).normal(size=20_000)
    found = predict(model, lfilter([1, *model.ma], [1], noise), 2)
    assert_allclose(found.point, -0.8 * noise[-365:-363], atol=1e-4)
    assert_allclose(found.dispersion - 1, 0.8 ** (55 * 1.5), rtol=1e-4)


def test_a_constant_series_at_a_high_level_and_a_far_horizon():
    y = np.full(50, 1e9)
    y[[40, 49]] = np.nan
    found = predict(ARMA(ma=[-0.9], alpha=1.5), y, 100_000, difference_polynomial(1))
    assert_allclose(found.point, 1e9, rtol=1e-15)
    assert np.all(np.diff(found.dispersion) > 0)


def test_a_very_long_gap_leaves_what_follows_it():
    model, y = ARMA([0.5], [0.4], 1.5), np.random.default_rng(0).normal(size=9000)
    y[100:-3] = np.nan
    assert_allclose(predict(model, y, 2).point, predict(model, y[-3:], 2).point)


def test_what_cannot_be_forecast_is_explained():
    with pytest.raises(InputError, match="needs 4 observed"):
        predict(ARMA(), np.tile([1, 2, np.nan, 4], 9), 3, difference_polynomial(0, 1, 4))
    with pytest.raises(InputError, match="overflows at step"):
        predict(ARMA([1.5]), np.ones(5), 5000)


@pytest.mark.parametrize("root", [1e-20, 0.1, -0.5, 0.9, 0.99999])
def test_a_moving_average_reaches_as_far_as_its_weights_count(root):
    counting = np.count_nonzero(abs(root) ** np.arange(1000) > 3e-12)
    assert Dynamics.of(ARMA(ma=[root])).reach(500, 3e-12) == min(counting + 1, 501)


def test_forecasting_does_not_import_cvxpy():
    code = (
        "import sys, numpy, lpts;"
        "lpts.forecast(lpts.ARMA([.5], [.99], 1.5), numpy.ones(50), 3);"
        "assert 'cvxpy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_long_season_takes_no_square_of_memory():
    period = 6000
    y = lpts.ARMA([0.5], alpha=1.5).simulate(3 * period, rng=0)
    fit = lpts.fit(y, (0, 1), seasonal=(0, 1, 1, period), params=[0.3, -0.1])
    tracemalloc.start()
    try:
        assert np.isfinite(fit.forecast(3)).all(axis=None)
        assert tracemalloc.get_traced_memory()[1] < 4 * period**2
    finally:
        tracemalloc.stop()
