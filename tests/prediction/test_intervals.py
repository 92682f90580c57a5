import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from lpts.distributions.stable import Stable
from lpts.prediction import forecasting, intervals
from lpts.prediction.dynamics import Dynamics
from lpts.prediction.intervals import (
    residual_exceedance,
    stable_exceedance,
    stable_quantiles,
)
from lpts.process.arma import ARMA

LEVELS = np.array([0.025, 0.5, 0.975])


def predict(model, y, steps):
    return forecasting.predict(Dynamics.of(model), y, steps)


def resampled_law(prediction, shocks, rng=0):
    law = intervals.resampled_law([prediction], shocks[None], rng)
    return lambda levels: law(levels)[0]


@pytest.mark.parametrize("alpha", [0.8, 1.5, 2.0])
@pytest.mark.parametrize("n", [4, 200])
def test_coverage(n, alpha):
    model, count = ARMA([0.6], [0.8], alpha, scale=3.0), 20_000
    paths = model.simulate(count * (n + 5), rng=0).reshape(count, -1)
    # The forecast is linear, so unit series give its coefficients for all paths at once.
    recent = min(n, 50)
    units = [predict(model, unit, 5) for unit in np.eye(n)[-recent:]]
    errors = paths[:, n:] - paths[:, n - recent : n] @ np.array([unit.point for unit in units])
    residuals = np.sort(Stable(alpha, scale=3.0).rvs(20_000, random_state=1))
    for quantiles in (
        stable_quantiles(units[0].dispersion, model, LEVELS),
        resampled_law(units[0], residuals)(LEVELS),
    ):
        covered = np.mean((quantiles[:, 0] <= errors) & (errors <= quantiles[:, 2]), axis=0)
        assert_allclose(covered, 0.95, atol=0.01)

    threshold = np.quantile(np.abs(errors), 0.98)
    seen = np.mean(np.abs(errors) > threshold, axis=0)
    assert_allclose(stable_exceedance(units[0].dispersion, model, threshold), seen, atol=0.004)
    assert_allclose(residual_exceedance(units[0], residuals, threshold), seen, atol=0.006)


def test_skewed_residuals_are_used_as_they_are():
    residuals = 1 + np.sort(np.random.default_rng(0).exponential(size=5000))
    walk = predict(ARMA([1.0]), np.zeros(3), 100_000)
    quantiles = resampled_law(walk, residuals, rng=3)(LEVELS)
    assert_allclose(quantiles[0], np.quantile(residuals, LEVELS))
    assert_array_equal(quantiles, resampled_law(walk, residuals, rng=3)(LEVELS))
    for step in (5, 777, 100_000):
        centred = quantiles[step - 1] - step * residuals.mean()
        expected = stats.gamma(step).ppf(LEVELS) - step
        assert_allclose(centred / residuals.std(), expected, atol=0.2 * step**0.5)


@pytest.mark.parametrize("alpha", [0.3, 1.5])
def test_positive_weights_respect_the_smallest_residual(alpha):
    model = ARMA([0.999], alpha=alpha)
    residuals = 2 + np.sort(np.random.default_rng(0).pareto(1.5, size=300))
    lowest = resampled_law(predict(model, np.ones(9), 2000), residuals)(np.array([1e-9]))
    assert np.all(lowest[:, 0] >= residuals.min() * np.cumsum(model.psi(2000)) * (1 - 1e-12))


def noises():
    rng = np.random.default_rng(0)
    return {
        "skewed": rng.exponential(size=4096) - np.log(2),
        "heavy": rng.standard_cauchy(4096),
        "wild": np.append(rng.normal(size=4076), [1e9] * 20),
    }


@pytest.mark.parametrize("noise", noises())
@pytest.mark.parametrize(
    ("model", "gaps"),
    [
        (ARMA([0.3], [0.5], 1.5), []),
        (ARMA([0.95], alpha=2.0), []),
        (ARMA([0.5], [-0.7], 1.5), [-4]),
        (ARMA([0, 0, 0, 0.8], alpha=1.5), [-2]),
    ],
)
def test_steps_that_share_a_simulation_have_their_own_law(model, gaps, noise):
    shocks, y = np.sort(noises()[noise]), np.zeros(200)
    y[gaps] = np.nan
    prediction = predict(model, y, 90)
    quantiles = resampled_law(prediction, shocks)(LEVELS)
    draws = np.random.default_rng(1).choice(shocks, (len(prediction.weights(89)), 20_000))
    for step, row in enumerate(quantiles):
        errors = (weights := prediction.weights(step)) @ draws[: len(weights)]
        # Four standard errors of the two simulations together.
        misses = np.abs(np.mean(errors[:, None] <= row, axis=0) - LEVELS)
        assert (misses < 4 * np.sqrt(LEVELS * (1 - LEVELS) * (1 / 4096 + 1 / 20_000))).all()


def test_a_steps_quantiles_do_not_depend_on_how_many_follow():
    model, shocks = ARMA([0.6], [0.5], 1.5), np.sort(noises()["skewed"])
    far = resampled_law(predict(model, np.zeros(200), 500), shocks)(LEVELS)
    for steps in (1, 3, 9, 40):
        near = resampled_law(predict(model, np.zeros(200), steps), shocks)(LEVELS)
        assert_allclose(near, far[:steps], atol=1e-12)


def test_the_residual_tail_goes_on_past_the_largest_residual():
    found = predict(ARMA([0.5], alpha=1.5), np.ones(9), 3)
    residuals = np.random.default_rng(0).standard_t(1.5, 500)
    far = residual_exceedance(found, residuals, 1e6)
    assert_allclose(far / far[0], found.dispersion)
    assert not residual_exceedance(found, np.zeros(9), 1.0).any()


def test_stable_exceedance_at_a_far_horizon():
    dispersion = np.arange(1.0, 100_001)
    cauchy = 2 * stats.cauchy.sf(500 / dispersion)
    assert_allclose(stable_exceedance(dispersion, ARMA(alpha=1.0), 500), cauchy, rtol=1e-5)
