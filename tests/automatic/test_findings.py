"""What `auto` finds in series whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

import lpts
from lpts.process.seasons import find_seasons

pytestmark = pytest.mark.filterwarnings("ignore:Most values are zero")


def noise(n, seed=0):
    return np.random.default_rng(seed).standard_t(4, n)


def dated(values, freq):
    return pd.Series(values, pd.date_range("2001-01-01", periods=len(values), freq=freq))


def hours(n):
    t = np.arange(n)
    return 100 + 20 * np.sin(2 * np.pi * t / 24) - 15 * (t % 168 >= 120)


@pytest.mark.parametrize("wrap", [np.asarray, lambda values: dated(values, "h")])
def test_a_day_and_a_week_are_found_with_dates_or_without(wrap):
    model = lpts.auto(wrap(hours(1500) + noise(1500)))
    assert model.periods == (24, 168)
    assert np.abs(model.forecast(200)["forecast"].to_numpy() - hours(1700)[1500:]).mean() < 1


@pytest.mark.parametrize(("period", "n"), [(4, 20), (5, 60), (12, 48), (17, 400), (52, 260)])
def test_any_period_is_found_in_the_values(period, n):
    pattern = np.random.default_rng(period).normal(0, 15, period)
    truth = 200 + np.resize(pattern, n + period) + 0.1 * np.arange(n + period)
    model = lpts.auto(truth[:n] + noise(n))
    assert model.periods[0] == period
    assert np.abs(model.forecast(period)["forecast"] - truth[n:]).mean() < 3


def test_a_year_is_found_in_noisy_days():
    truth = 30 + 5 * np.sin(2 * np.pi * np.arange(2365) / 365)
    model = lpts.auto(dated(truth[:2000] + 3 * noise(2000), "D"))
    assert 365 in model.periods
    assert np.abs(model.forecast(365)["forecast"].to_numpy() - truth[2000:]).mean() < 1.2


@pytest.mark.parametrize("offered", [(), (12,)])
@pytest.mark.parametrize("phi", [0.0, 0.7, 1.0])
def test_noise_is_seldom_taken_for_a_season(phi, offered):
    series = (lfilter([1], [1, -phi], noise(60, seed)) for seed in range(200))
    assert np.mean([bool(find_seasons(values, offered)) for values in series]) < 0.06


def test_given_periods_are_used_as_they_are():
    y = hours(700) + noise(700)
    assert lpts.auto(y, periods=()).periods == ()
    assert lpts.auto(y, periods=24).periods == (24,)
    assert lpts.auto(y, periods=[168, 1, 5]).periods == (5, 168)


@pytest.mark.parametrize("n", [12, 60, 400])
@pytest.mark.parametrize(
    "curve", [lambda t: 3 + 2 * t, lambda t: np.exp(t / 20), lambda t: 5 + 0 * t - 9.0 * (t % 4)]
)
def test_an_exact_series_goes_on(curve, n):
    truth = curve(np.arange(n + 8.0))
    np.testing.assert_allclose(lpts.auto(truth[:n]).forecast(8)["forecast"], truth[n:], rtol=0.01)


@pytest.mark.parametrize("n", [40, 600])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda y, t: np.where(t == len(t) // 2, 1e15, y),
        lambda y, t: np.where(t == 0, 1e9, y),
        lambda y, t: np.where(t < len(t) // 2, 0.0, y),
        lambda y, t: np.where(t < 0.7 * len(t), y - 40, y),
        lambda y, t: np.where((t % 10 == 3) | (t >= len(t) - 2), np.nan, y),
    ],
    ids=["spike", "first", "late start", "level shift", "gaps"],
)
def test_awkward_pasts_leave_the_forecast_alone(spoil, n):
    table = lpts.auto(spoil(100 + noise(n), np.arange(n))).forecast(3)
    assert table.index.tolist() == [n, n + 1, n + 2]
    np.testing.assert_allclose(table["forecast"], 100, atol=3)
    assert (table["upper"] - table["lower"]).between(3, 25).all()


def test_a_last_wild_value_is_left_out_with_a_warning():
    with pytest.warns(lpts.LptsWarning, match="ends in a spike"):
        table = lpts.auto(np.append(100 + noise(50), 1e6)).forecast(2)
    np.testing.assert_allclose(table["forecast"], 100, atol=2)


@pytest.mark.parametrize("n", [48, 800])
def test_intermittent_demand_has_its_own_quantiles(n):
    y = 5.0 * (np.random.default_rng(0).random(n) < 0.25)
    table = lpts.auto(y).forecast(4, quantiles=[0.95])
    assert table["forecast"].max() < 0.1
    assert (table["lower"] == 0).all()
    np.testing.assert_allclose(table["0.95"], 5, atol=1)


def test_demand_that_has_ended_is_not_intermittent():
    with pytest.warns(lpts.LptsWarning, match="taken to have stopped"):
        table = lpts.auto(np.append(100 + noise(21), np.zeros(19))).forecast(3)
    assert table["upper"].max() < 1


def test_a_limit_that_the_series_keeps_reaching_holds():
    y = np.minimum(99 + 2 * noise(300), 100)
    assert lpts.auto(y).forecast(10, level=0.999)["upper"].max() == 100
    assert lpts.auto(-y).forecast(10, level=0.999)["lower"].min() == -100


@pytest.mark.parametrize("n", [60, 1000])
def test_the_width_follows_the_recent_errors(n):
    model, later = lpts.auto(100 + noise(n)), noise(60, 1)
    calm, wild = (model.append(100 + size * later).forecast(1).iloc[0] for size in (0.2, 5))
    assert wild["upper"] - wild["lower"] > 3 * (calm["upper"] - calm["lower"])


@pytest.mark.parametrize("log", [None, True])
@pytest.mark.parametrize("n", [60, 600])
def test_regressors_are_recovered_beside_a_trend_and_a_season(n, log):
    rng, t = np.random.default_rng(0), np.arange(n + 6)
    x = pd.DataFrame({"price": rng.normal(size=n + 6), "offer": rng.choice(["no", "yes"], n + 6)})
    truth = 200 + 0.1 * t + 10 * (t % 6 == 0) - 8 * x["price"] + 25 * (x["offer"] == "yes")
    y = truth[:n] + noise(n)
    model = lpts.auto(np.exp(y / 50) if log else y, exog=x[:n], log=log)
    found = model.forecast(6, exog=x[n:])["forecast"]
    np.testing.assert_allclose(50 * np.log(found) if log else found, truth[n:], atol=3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The series (ends in a spike|has just jumped)")
@pytest.mark.parametrize("n", [24, 100, 600])
@pytest.mark.parametrize("phi", [0.0, 0.7, 1.0])
def test_the_intervals_cover(phi, n, request):
    if (phi, n) == (1.0, 24):
        request.applymarker(pytest.mark.xfail(strict=True, reason="It covers 88.6%."))
    inside = []
    for seed in range(150):
        y = lfilter([1], [1, -phi], noise(n + 6, seed))
        table = lpts.auto(y[:n]).forecast(6)
        inside.append((table["lower"] <= y[n:]) & (y[n:] <= table["upper"]))
    assert 0.89 <= np.mean(inside) <= 0.99


@pytest.mark.filterwarnings("ignore:The series ends in a spike")
@pytest.mark.parametrize(
    ("law", "least"),
    [
        (lambda means: stats.nbinom(10, 10 / (10 + means)), 0.9),
        # The manual's limit of 88%, less two standard errors.
        (lambda means: stats.norm(means, 2), 0.85),
    ],
    ids=["noise that multiplies", "noise that is added"],
)
def test_the_intervals_cover_on_busy_days_and_on_quiet_ones(law, least):
    week, covered = np.array([10, 10, 20, 20, 50, 300, 400]), []
    for seed in range(20):
        y = dated(law(np.tile(week, 12)).rvs(random_state=seed), "D")
        table = lpts.auto(y).forecast(7)
        covered.append(law(week).cdf(table["upper"]) - law(week).cdf(table["lower"] - 1e-9))
    assert np.mean(covered, axis=0).min() > least


def test_ties_are_no_limit():
    counts = np.random.default_rng(3).poisson(0.1, 150).clip(max=1)
    assert lpts.auto(counts).forecast(1, level=0.9999)["upper"].item() > 1
    price = np.tile([10, 10, 9.0], 40)
    model = lpts.auto(np.round(100 - 8 * price + noise(120).clip(-1, 1)), exog=price, log=False)
    with pytest.warns(lpts.LptsWarning, match="far outside"):
        found = model.forecast(3, exog=[10, 7, 5])["forecast"]
    np.testing.assert_allclose(found, [20, 44, 60], atol=3)


@pytest.mark.parametrize("unit", [1.0, 0.25])
def test_small_counts_have_whole_quantiles(unit):
    table = lpts.auto(unit * np.random.default_rng(0).poisson(2, 400)).forecast(3, level=0.9) / unit
    np.testing.assert_array_equal(table, [[2, 0, 5]] * 3)


@pytest.mark.parametrize("n", [60, 600])
def test_a_new_level_is_followed_without_refitting(n):
    table = lpts.auto(1000 + 10 * noise(n)).append(500 + 10 * noise(5 * n, 1)).forecast(10)
    np.testing.assert_allclose(table["forecast"], 500, atol=10)
    assert (table["upper"] - table["lower"]).max() < 100


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("own_season", [0, 40])
def test_a_seasonal_regressor_keeps_its_coefficient(own_season, seed):
    t, jitter = np.arange(61), 2.0 if own_season else 0.1
    x = 15 + 10 * np.sin(t * np.pi / 6) + jitter * noise(61, seed + 10)
    y = 200 + 3 * x + own_season * np.sin(t * np.pi / 6 + 0.3) + 2 * noise(61, seed)
    model = lpts.auto(dated(y[:60], "MS"), exog=x[:60], log=False)
    low, high = (model.forecast(1, exog=x[60:] + k)["forecast"].item() for k in (0, 1))
    assert high - low == pytest.approx(3, abs=0.5)


@pytest.mark.parametrize("active", [slice(90, None), slice(-1, None)], ids=["launch", "last row"])
def test_a_dummy_may_explain_a_late_start_or_a_wild_value(active):
    x = np.zeros(120)
    x[active] = 1
    y = x * (500 + 20 * noise(120)) + (x.sum() == 1) * noise(120, 1)
    assert lpts.auto(y, exog=x).forecast(1, exog=[1])["forecast"].item() == pytest.approx(
        500, abs=60
    )


def test_a_peak_that_recurs_is_no_mistake():
    y = dated(np.where(np.arange(24) % 12 == 11, 1000, 50) + 3 * noise(24), "MS")
    assert lpts.auto(y).forecast(12)["forecast"].iloc[-1] == pytest.approx(1000, rel=0.1)


@pytest.mark.parametrize("log", [None, True])
def test_the_held_out_errors_are_in_the_series_units(log):
    x = noise(100, 1)
    y = 1000 + 10 * x + noise(100)
    errors = lpts.auto(y, exog=x, log=log)._fitted.validation.get().errors
    assert errors["together"] == pytest.approx(1, rel=0.4)
    assert errors["naive"] == pytest.approx(np.abs(np.diff(y[70:])).mean(), rel=0.3)


@pytest.mark.parametrize("seed", range(4))
def test_a_chance_drift_does_not_carry_far_intervals_away(seed):
    y = 1.0 * (np.random.default_rng(seed).random(1000) < 0.5)
    table = lpts.auto(y).forecast(5000)
    assert table["lower"].max() == 0
    assert table["upper"].min() >= 1


def test_a_long_series_trend_goes_on_beyond_the_regressions_horizons():
    truth = 100 + 0.5 * np.arange(700)
    table = lpts.auto(truth[:400] + noise(400), log=False).forecast(300)
    np.testing.assert_allclose(table["forecast"], truth[400:], atol=8)
