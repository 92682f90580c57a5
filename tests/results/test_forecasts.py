import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

import lpts

QUIET = pytest.mark.filterwarnings("ignore::lpts.LptsWarning")
MODELS = {
    "noise": ([1], [1], (0, 0)),
    "ar": ([1], [1, -0.6], (1, 0)),
    "ma": ([1, 0.5], [1], (0, 1)),
    "walk": ([1], [1, -1], (0, 1, 0)),
    "auto": ([1], [1, -0.5], "auto"),
}


def coverage(name, law, n, samples):
    """By step, over 100 continuations of each sample."""
    (theta, phi, order), rng, covered = MODELS[name], np.random.default_rng(0), []
    for _ in range(samples):
        past = np.tile(law.rvs(n + 30, random_state=rng), (100, 1))
        y = lfilter(theta, phi, np.hstack([past, law.rvs((100, 6), random_state=rng)]))[:, 30:]
        lower, upper = lpts.fit(y[0, :n], order).forecast(6)[["lower", "upper"]].to_numpy().T
        covered.append((lower <= y[:, n:]) & (y[:, n:] <= upper))
    return np.mean(covered, axis=(0, 1))


@QUIET
@pytest.mark.parametrize("name", ["noise", "ar", "walk"])
def test_intervals_cover_on_a_short_series(name):
    assert 0.9 <= coverage(name, stats.norm(), 18, 40).min() <= 0.98


@QUIET
@pytest.mark.slow
@pytest.mark.parametrize("n", [15, 25, 40])
@pytest.mark.parametrize("law", [stats.norm(), stats.t(2), stats.expon(-1)], ids=["n", "t", "exp"])
@pytest.mark.parametrize("name", MODELS)
def test_intervals_cover_whatever_the_model_and_the_noise(name, law, n):
    assert coverage(name, law, n, 150).min() >= 0.9


class UpperDecile(lpts.Estimator):
    loss = lpts.Loss.pinball(0.9, 0.1)

    def objective(self, sample, params):
        return sample.weights @ self.loss(sample.residuals(params))

    def step(self, sample, params):
        return lpts.Step(sample.design(params), sample.residuals(params), sample.weights, self.loss)


@QUIET
@pytest.mark.parametrize("seed", range(30))
def test_a_forecast_lies_inside_its_own_interval(seed):
    rng = np.random.default_rng(seed)
    law = [stats.cauchy(), stats.lognorm(1.5), stats.poisson(0.4), stats.norm(1)][seed % 4]
    y = lfilter(
        [1], [1, -rng.choice([0, 0.8, 1])], law.rvs(rng.integers(12, 200), random_state=rng)
    )
    order = [(0, 0), (1, 1), (0, 1, 0), (1, 1, 0), "auto"][seed % 5]
    fit = lpts.fit(y, order, method=["wlad", "least_squares", UpperDecile()][seed % 3])
    for level in (0.2, 0.95):
        table = fit.forecast(40, level)
        assert table["forecast"].between(table["lower"], table["upper"]).all()


def test_a_lopsided_loss_forecasts_the_middle_of_the_series():
    y = lpts.ARMA([0.8]).simulate(2000, rng=0)
    table = lpts.fit(y, (1, 0), method=UpperDecile()).forecast(50)
    assert abs(table["forecast"].iloc[-1]) < y.std() / 4


@pytest.mark.filterwarnings("ignore:Ties")
def test_a_median_of_zero_is_said_to_understate_demand():
    rng = np.random.default_rng(0)
    y = rng.binomial(1, 0.2, 150) * rng.integers(1, 9, 150)
    with pytest.warns(lpts.LptsWarning, match="a median"):
        assert not lpts.fit(y, (0, 0)).forecast(4)["forecast"].any()


def test_simulations_hold_the_noise_of_missing_last_rows():
    y = np.append(np.random.default_rng(0).standard_normal(400).cumsum(), [np.nan] * 15)
    fit = lpts.fit(y, (0, 1, 0))
    spread = np.std([fit.simulate(1, rng=seed).iloc[0] for seed in range(150)])
    assert spread == pytest.approx(4, rel=0.2)


@QUIET
@pytest.mark.parametrize(("period", "seasons", "gaps"), [(12, 2, []), (900, 4, [-400])])
def test_a_seasonal_moving_average_needs_few_seasons_and_passes_a_gap(period, seasons, gaps):
    rng = np.random.default_rng(0)
    pattern = rng.uniform(0, 200, period)
    y = np.tile(pattern, seasons) + rng.standard_normal(period * seasons)
    y[gaps] = np.nan
    table = lpts.fit(y, (0, 1, 1), seasonal=(0, 1, 1, period)).forecast(3)
    np.testing.assert_allclose(table["forecast"], pattern[:3], atol=6)


@pytest.mark.parametrize("params", [[-1e-17, 0.0], [0.0, 1e-17], [1e-17, -1e-17]])
def test_rounding_in_the_coefficients_leaves_a_counts_lower_end_at_zero(params, recwarn):
    y = np.random.default_rng(0).poisson(0.4, 200)
    exact, rounded = (lpts.fit(y, (1, 0), params=each).forecast(5) for each in ([0, 0], params))
    np.testing.assert_allclose(rounded["lower"], exact["lower"], atol=1e-12)
    assert not [each for each in recwarn if "never been negative" in str(each.message)]


@pytest.mark.slow
@QUIET
@pytest.mark.parametrize(("n", "cover"), [(100, 0.85), (300, 0.9), (3000, 0.95)])
def test_far_intervals_of_a_cauchy_walk_reach_their_level_as_the_series_grows(n, cover):
    rng, shares = np.random.default_rng(0), []
    for y in rng.standard_cauchy((600, n)).cumsum(axis=1):
        ends = lpts.fit(y, (0, 1, 0)).forecast(48)[["lower", "upper"]].iloc[-1].to_numpy()
        shares.append(np.ptp(np.arctan((ends - y[-1]) / 48)) / np.pi)
    assert np.mean(shares) == pytest.approx(cover, abs=0.02)
