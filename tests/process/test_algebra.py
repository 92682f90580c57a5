"""The fast kernels against plain loops."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.signal import lfilter

import lpts
from lpts.process.convolution import sum_over_past
from lpts.process.filtering import one_step
from lpts.process.lag_block import LARGEST_ROOT
from lpts.process.polynomials import divide, is_stable, lag_polynomial, multiply
from lpts.process.residuals import design, linearized, residuals
from lpts.process.specification import Specification
from lpts.utils.lockstep import run_all

SEASONAL = Specification(2, 0, 1, 1, 0, 1, 4, True, ("x",))
PARAMS = np.array([0.3, 1.5, 0.4, -0.2, 0.5, 0.3, -0.6])


def test_names_are_those_of_sarimax():
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    model = SARIMAX(np.ones(50), np.arange(50), (2, 0, 1), (1, 0, 1, 4), trend="c")
    spec = Specification(2, 0, 1, 1, 0, 1, 4, True, ("x1",))
    assert [*spec.names, "sigma2"] == model.param_names


def test_seasonal_residuals_follow_the_recursion(loop_residuals):
    y, x = np.random.default_rng(0).standard_normal((2, 61))
    ar = -np.convolve([1, -0.4, 0.2], [1, 0, 0, 0, -0.3])[1:]
    ma = np.convolve([1, 0.5], [1, 0, 0, 0, -0.6])[1:]
    expected = loop_residuals(y - 1.5 * x, ar, ma) - loop_residuals(np.full(61, 0.3), (), ma)
    np.testing.assert_allclose(residuals(SEASONAL, PARAMS, y, x[:, None]), expected, atol=1e-12)


def test_the_design_is_minus_the_jacobian():
    y, x = np.random.default_rng(0).standard_normal((2, 61))

    def at(params):
        return residuals(SEASONAL, params, y, x[:, None])

    slopes = np.array([(at(PARAMS - h) - at(PARAMS + h)) / 2e-6 for h in 1e-6 * np.eye(7)]).T
    np.testing.assert_allclose(
        design(SEASONAL, PARAMS, y, x[:, None], at(PARAMS)), slopes, atol=1e-7
    )


def test_one_step_predictions_carry_on_through_gaps():
    y = np.random.default_rng(0).standard_normal(40).cumsum()
    y[[5, 6, 7, 12, 14, 39]] = np.nan
    known, noise, expected = y.copy(), np.zeros(40), np.full(40, np.nan)
    for t in range(1, 40):
        change = known[t - 1] - known[t - 2] if t > 1 else 0.1
        expected[t] = known[t - 1] + 0.2 + 0.5 * change + 0.4 * noise[t - 1]
        known[t] = expected[t] if np.isnan(y[t]) else y[t]
        noise[t] = known[t] - expected[t]
    found = one_step(Specification(1, 1, 1), np.array([0.2, 0.5, 0.4]), y, presample=0.1)
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize(("period", "n"), [(7, 60_000), (600, 3000)])
def test_gaps_carry_on_from_one_block_of_rows_to_the_next(period, n):
    rng = np.random.default_rng(0)
    y = np.where(rng.random(n) < 0.3, np.nan, rng.standard_normal(n))
    known, noise = np.zeros((2, n + period))
    for t in range(n):
        expected = 0.5 * known[t - 1] + 0.8 * noise[t - period]
        known[t] = expected if np.isnan(y[t]) else y[t]
        noise[t] = known[t] - expected
    spec = Specification(1, seasonal_q=1, period=period, intercept=False)
    found = one_step(spec, np.array([0.5, 0.8]), y, presample=0.0)
    np.testing.assert_allclose(found, (known - noise)[:n], atol=1e-10)


@pytest.mark.parametrize("n", [10, 129, 256, 257, 400, 1025, 5000, 8191])
@pytest.mark.parametrize("kernel", [lambda k: k**-3, lambda k: k**-2.5 * np.log(k) ** 2])
def test_the_sum_over_the_past_is_accurate_on_both_sides_of_a_huge_value(n, kernel):
    values = np.abs(np.random.default_rng(0).standard_cauchy(n))
    values[n // 2] = 1e15
    expected = np.convolve(values, np.append(0, kernel(np.arange(1.0, n))))[:n]
    np.testing.assert_allclose(sum_over_past(values[None], kernel)[0], expected, rtol=1e-9)


@pytest.mark.parametrize("shape", [(1,), (2,), (400,), (400, 3), (400, 9), (400, 0), (100_000,)])
@pytest.mark.parametrize("polynomial", [[1], [1, 0.5], [2, -0.4, 0, 0.3], [1, *[0] * 11, -0.6]])
def test_multiplying_and_dividing_are_scipys_filters(shape, polynomial, either_kernel):
    values, polynomial = np.random.default_rng(0).normal(size=shape), np.array(polynomial, float)
    product, quotient = multiply(values, polynomial), divide(values, polynomial)
    assert product.shape == quotient.shape == shape
    if values.size:
        np.testing.assert_allclose(product, lfilter(polynomial, 1, values, axis=0), atol=1e-12)
        np.testing.assert_allclose(quotient, lfilter([1], polynomial, values, axis=0), atol=1e-12)


@pytest.mark.parametrize("period", [1, 4])
def test_each_series_has_its_own_filter_and_an_overflow_spoils_no_other(period, either_kernel):
    values = np.random.default_rng(0).normal(size=(1000, 2, 3))
    polynomials = np.array([[1, 0.5, 0.2], [1, -1e9, 0], [1, -0.9, 0]]).T
    for kept in ([0, 1, 2], [0, 2]):
        found = divide(values[..., kept], polynomials[:, kept], period)
        for k in (0, -1):
            spread = lag_polynomial(polynomials[1:, k], period)
            expected = lfilter([1], spread, values[..., k], axis=0)
            np.testing.assert_allclose(found[..., k], expected, atol=1e-12)


def test_a_ragged_batch_is_linearized_as_each_series_is(either_kernel):
    rng = np.random.default_rng(0)
    points = [
        (SEASONAL, PARAMS * rng.uniform(0.5, 1, 7), rng.normal(size=n), rng.normal(size=(n, 1)))
        for n in (61, 3, 200)
    ]
    for point, found in zip(points, run_all(linearized(*each) for each in points), strict=True):
        errors = residuals(*point)
        np.testing.assert_allclose(found[0], errors, atol=1e-12)
        np.testing.assert_allclose(found[1], design(*point, errors), atol=1e-12)


def test_stability_agrees_with_the_roots():
    for coefficients in np.random.default_rng(0).uniform(-1, 1, (200, 4)):
        polynomial = np.append(1, coefficients)
        assert is_stable(polynomial) == (np.abs(np.roots(polynomial)).max() < 1)
        inside = Specification(q=4, intercept=False).project(coefficients)
        assert np.abs(np.roots(np.append(1, inside))).max() <= LARGEST_ROOT + 1e-9


def is_exactly_stable(polynomial):
    """Schur and Cohn's test in rational arithmetic."""
    terms = [Fraction(each) for each in polynomial]
    while len(terms) > 1:
        reflection = terms[-1] / terms[0]
        if abs(reflection) >= 1:
            return False
        terms = [a - reflection * b for a, b in zip(terms, terms[:0:-1], strict=False)]
    return True


@pytest.mark.parametrize("repeats", [2, 3, 4, 6])
@pytest.mark.parametrize("roots", [[1], [-1], [0.6 + 0.8j, 0.6 - 0.8j]])
def test_repeated_roots_at_the_boundary_are_inside_whatever_the_rounding(roots, repeats):
    rng = np.random.default_rng(0)
    for _ in range(5):
        cluster = np.outer(1 + 1e-6 * rng.normal(size=repeats), roots).ravel()
        coefficients = np.poly([*cluster, rng.uniform(-1, 1)]).real[1:]
        spec = Specification(q=len(coefficients), intercept=False)
        inside = np.append(1, spec.project(coefficients))
        assert is_exactly_stable(inside)
        assert 0.95 < np.abs(np.roots(inside)).max() < 1


def test_an_explosive_root_is_seen_on_a_face_of_the_region():
    """Its roots pair off across the boundary, where Schur and Cohn's test divides by 1e-11."""
    rng, spec = np.random.default_rng(0), Specification(q=6, intercept=False)
    for _ in range(200):
        outside, turns = rng.uniform(1.01, 1.08), np.exp(1j * rng.uniform(0, 0.5, 2))
        roots = LARGEST_ROOT * np.array([outside, 1 / outside, *turns, *turns.conj()])
        assert is_exactly_stable(np.append(1, spec.project(np.poly(roots).real[1:])))


def test_psi_and_pi_match_statsmodels():
    from statsmodels.tsa.arima_process import ArmaProcess

    model, peer = lpts.ARMA([0.5, -0.3], [0.9]), ArmaProcess([1, -0.5, 0.3], [1, 0.9])
    np.testing.assert_allclose(model.psi(20), peer.arma2ma(20), atol=1e-14)
    np.testing.assert_allclose(model.pi(20), peer.arma2ar(20), atol=1e-14)
    assert model.dispersion() == pytest.approx(peer.acovf(1)[0])


def test_a_simulation_is_stationary_from_its_first_value():
    model, rng = lpts.ARMA([0.95], alpha=1.0, intercept=1.0), np.random.default_rng(0)
    first = [model.simulate(1, rng=rng)[0] for _ in range(1500)]
    # The stationary law is Cauchy, with centre 20 and scale 20.
    np.testing.assert_allclose(np.quantile(first, [0.25, 0.5, 0.75]), [0, 20, 40], atol=4.5)


@pytest.mark.parametrize(
    "arguments", [{"ar": [np.nan]}, {"ma": "x"}, {"alpha": 0}, {"alpha": 2.1}, {"scale": -1}]
)
def test_a_bad_model_is_refused(arguments):
    with pytest.raises(lpts.InputError):
        lpts.ARMA(**arguments)


@pytest.mark.parametrize(
    "polynomial", [[1, 0.5], [1, -0.9999], [2, -1.2, 0.5, 0.1], [1, -1.98, 0.9801], [1, 0, 0, -0.6]]
)
def test_a_long_series_is_divided_as_by_the_recursion(polynomial):
    values = np.random.default_rng(0).standard_cauchy(20_001)
    values[15_000], values[19_990] = 1e30, np.nan
    for each in (values, values[:19_990]):
        expected = lfilter([1.0], polynomial, each)
        np.testing.assert_allclose(divide(each, np.array(polynomial, float)), expected, 1e-7, 1e-9)
