import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

from lpts.errors import InputError
from lpts.prediction import interpolation
from lpts.prediction.dynamics import Dynamics
from lpts.prediction.interpolators import METHODS
from lpts.process.arma import ARMA
from lpts.process.polynomials import ONE, difference_polynomial


def fill(model, y, method="dispersion", differences=ONE, **options):
    return interpolation.fill(Dynamics.of(model, differences), y, method, **options)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_formula_for_one_gap_in_an_ar1(method, sign):
    values, dispersion = fill(ARMA([0.6 * sign], alpha=1.5), np.array([5, 1, np.nan, 10]), method)
    assert values[2] == pytest.approx(sign * (0.493421 + 10 * 0.296053), abs=1e-5)
    assert_allclose(dispersion, [0, 0, 0.906845, 0], atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("ar", "d", "ma"),
    [([0.5, -0.3], 0, [0.9]), ([0.9, -0.5], 0, []), ([], 0, [2.5, 1.0]), ([0.6], 1, [-0.7])],
)
def test_equals_the_kalman_smoother_at_alpha_2(ar, d, ma, method):
    rng = np.random.default_rng(0)
    y = rng.normal(size=600)
    y[rng.random(600) < 0.15] = y[:3] = y[200:240] = y[-2:] = np.nan
    options = {"enforce_invertibility": False, "use_exact_diffuse": d > 0}
    kalman = SARIMAX(y, order=(len(ar), d, len(ma)), trend="c", **options)
    expected, design = kalman.smooth([0.3, *ar, *ma, 1.0]), kalman["design"][0]
    values, dispersion = fill(ARMA(ar, ma, intercept=0.3), y, method, difference_polynomial(d))
    assert_allclose(values, design @ expected.smoothed_state, atol=1e-6)
    variance = np.einsum("i,ijt,j", design, expected.smoothed_state_cov, design)
    assert_allclose(dispersion, variance, atol=1e-6)


@pytest.mark.parametrize("alpha", [0.4, 0.8, 1.0, 1.3])
@pytest.mark.parametrize(("p", "q"), [(0, 1), (0, 3), (1, 0), (1, 2)])
def test_agrees_with_brute_force(plain, p, q, alpha):
    rng = np.random.default_rng([p, q])
    model, y = plain.random_model(rng, p, q, alpha), rng.normal(size=9)
    y[[0, 3, 4, 6, 8]] = np.nan
    rows, seen = plain.noise_weights(model, 9, q + 1), ~np.isnan(y)
    # With one autoregressive root the remote past is a geometric series, and so a single term.
    rows[:, 0] /= (1 - abs(sum(model.ar)) ** alpha) ** (1 / alpha)
    values, dispersion = fill(model, y)
    for t in np.flatnonzero(~seen):
        value, coef = plain.least_dispersion(rows[t], rows[seen], alpha)
        assert dispersion[t] == pytest.approx(value)
        assert values[t] == pytest.approx(coef @ y[seen], abs=2e-3)


@pytest.mark.parametrize("power", [0.5, 1.0, 1.2, 2.0])
def test_least_power_minimizes_the_residuals(plain, power):
    model, y = ARMA([0.9, -0.4], alpha=0.7), np.random.default_rng(0).standard_cauchy(14)
    gaps = [4, 5, 7, 10]
    y[gaps] = np.nan
    operator = lfilter([1, -0.9, 0.4], [1], np.eye(14), axis=0)[2:]
    offset, basis = operator @ np.nan_to_num(y), -operator[:, gaps].T
    value, coef = plain.least_dispersion(offset, basis, power)
    values, _ = fill(model, y, "least_power", power=power)
    assert_allclose(values[gaps], coef, atol=2e-3)
    assert np.sum(np.abs(operator @ values) ** power) == pytest.approx(value)


def test_least_power_below_1_follows_the_earlier_value():
    y = np.array([2.0, np.nan, 7.0])
    assert fill(ARMA([0.6], alpha=0.5), y, "least_power")[0][1] == pytest.approx(1.2)


def test_the_estimating_function_of_an_ar2():
    ar, y = np.array([0.5, -0.3]), np.array([1.0, 2, np.nan, -3, 5])
    values, _ = fill(ARMA(ar, alpha=1.5), y, "estimating_function")
    slopes = np.array([1, *-ar])
    assert np.sign(slopes) * slopes**2 @ np.convolve(values, slopes, "valid") == pytest.approx(0)


@pytest.mark.filterwarnings("ignore:The least dispersion", "ignore:The estimating")
@pytest.mark.parametrize(
    ("method", "alpha"), [("dispersion", 0.5), ("least_power", 1.2), ("estimating_function", 1.01)]
)
def test_hard_models_recover_a_path_with_no_noise(hard_model, method, alpha):
    ar, ma, differences = hard_model
    y = lfilter([1], np.convolve([1, *-ar], differences), np.ones(200))
    model = ARMA(ar, ma, alpha, intercept=1.0)
    if np.isfinite(ARMA(ar).dispersion()):
        y = lfilter([1], differences, np.full(200, 1 / (1 - ar.sum())))
    holed = np.where(np.isin(np.arange(200), [0, 70, 71, 72, 130, 199]), np.nan, y)
    values, dispersion = fill(model, holed, method, differences)
    assert_allclose(values, y, rtol=1e-6)
    assert_array_equal(dispersion > 0, np.isnan(holed))


def test_a_long_record_with_long_runs():
    model = ARMA([0.9], [0.3], 1.5, intercept=1e8)
    truth = model.simulate(15_000, rng=0)
    y = truth.copy()
    for start in range(1000, 15_000, 3000):
        y[start : start + 80] = np.nan
    values, dispersion = fill(model, y)
    assert_array_equal(values[~np.isnan(y)], y[~np.isnan(y)])
    assert dispersion.max() <= model.dispersion()
    assert np.median(np.abs(values - truth)[np.isnan(y)]) < 2 * model.dispersion() ** (1 / 1.5)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The least dispersion", "ignore:A run of over")
@pytest.mark.parametrize("ar", [[0.5], [1.0]])
def test_a_run_too_long_for_one_window(ar):
    y = np.full(4000, np.nan)
    y[:20], y[-20:] = 1.0, 3.0
    values, dispersion = fill(ARMA(ar), y)
    assert values[20] == pytest.approx(ar[0], abs=1e-3)
    assert values[-21] == pytest.approx(3 * ar[0], abs=1e-3)
    assert np.isfinite(values).all() and np.all(dispersion[20:-20] > 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "linear"}, "least_power"),
        ({"method": "estimating_function"}, "alpha above 1"),
        ({"power": 1}, "option of"),
        ({"method": "least_power", "power": 0}, "power must be"),
        ({"method": "least_power", "power": "1"}, "power must be"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        fill(ARMA([0.5], alpha=1.0), np.array([1, np.nan, 2]), **options)


def test_values_that_overflow_are_refused():
    with pytest.raises(InputError, match="too large"):
        fill(ARMA([0.5], [0.9], 1.5), np.array([1e308, -1e308, np.nan, 1e308]), "least_power")
