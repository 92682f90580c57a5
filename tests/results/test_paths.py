"""Whole paths, against the processes that made the data."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

import lpts


def daily(values):
    return pd.Series(values, pd.date_range(end="2024-12-31", periods=len(values)))


def seasonal_flow(years, seed):
    shocks = 0.12 * np.random.default_rng(seed).standard_t(4, 365 * years)
    season = 0.8 * np.cos(2 * np.pi * np.arange(365 * years) / 365)
    return np.exp(2 + season + lfilter([1], [1, -0.95], shocks))


def yearly_peaks(flow):
    return flow.reshape(-1, 365).max(axis=1)


def test_a_flashy_river_recedes():
    rng = np.random.default_rng(0)
    rain = (rng.random(3650) < 0.08) * rng.lognormal(2, 0.8, 3650)
    flow = lfilter([1], [1, -0.9], 0.2 + rain) * np.exp(0.002 * rng.normal(size=3650))
    paths = lpts.auto(daily(flow)).simulate(120, paths=300, rng=0).to_numpy()
    assert (paths[1:] > 1.02 * paths[:-1]).mean() == pytest.approx(0.08, abs=0.05)


@pytest.mark.parametrize("seed", range(2))
def test_a_wild_morning_moves_a_path_and_a_calm_afternoon_carries_it_on(seed):
    rng, hours = np.random.default_rng(seed), pd.date_range("2024-01-01", periods=4800, freq="h")
    sizes = np.where((hours.hour >= 6) & (hours.hour < 10), 3, 0.5)
    noise = lfilter([1], [1, -0.9], sizes * rng.normal(size=len(hours)))
    y = pd.Series(50 + 10 * np.sin(2 * np.pi * hours.hour / 24) + noise, hours)
    paths = lpts.auto(y).simulate(24, paths=1000, rng=0)
    true = lfilter([1], [1, -0.9], sizes[:24] * rng.normal(size=(20_000, 24))).T
    assert np.corrcoef(paths)[9, 17] == pytest.approx(np.corrcoef(true)[9, 17], abs=0.07)


def test_a_flood_is_forgotten_by_the_second_year():
    paths = lpts.auto(daily(seasonal_flow(40, 0))).simulate(730, paths=500, rng=0)
    ratio = paths.iloc[365:].max().median() / np.median(yearly_peaks(seasonal_flow(2000, 1)))
    assert 1 / 1.3 < ratio < 1.3


def test_the_20_year_flood_is_found_from_40_years():
    models = [lpts.auto(daily(seasonal_flow(40, seed))) for seed in range(2, 9)]
    levels = [each.simulate(365, paths=2000, rng=0).max().quantile(0.95) for each in models]
    true = np.quantile(yearly_peaks(seasonal_flow(2000, 1)), 0.95)
    assert np.median(levels) == pytest.approx(true, rel=0.25)


def test_a_random_walk_does_not_settle():
    model = lpts.auto(np.random.default_rng(0).normal(size=3000).cumsum())
    table = model.forecast(2000)
    width = (table["upper"] - table["lower"]).to_numpy()
    assert width[1999] > 2 * width[124]


def test_a_level_beyond_the_record_is_warned_of():
    ahead = lpts.fit(np.random.default_rng(0).normal(size=401), (0, 0)).distribution(20)
    ahead.max().quantile(0.95), ahead.sum().quantile(0.99), repr(ahead.max())
    for law, level in [(ahead.max(), 0.99), (ahead.min(), 0.01)]:
        with pytest.warns(lpts.LptsWarning, match="once in 100 horizons.*only 20"):
            law.quantile(level)


@pytest.mark.parametrize("rows", [60, 730])
def test_sparse_demand_adds_up_to_its_rate(rows):
    ratios = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        y = daily((rng.random(rows) < 0.15) * (1.0 + rng.poisson(3, rows)))
        ratios.append(lpts.auto(y).simulate(rows // 8, paths=1000, rng=0).mean().mean() / y.mean())
    assert np.mean(ratios) == pytest.approx(1, abs=0.2)


@pytest.fixture(scope="module")
def pair():
    """Shocks with a correlation of 0.7, whose tails move together, as Student's do."""
    shocks = stats.multivariate_t(shape=[[1, 0.7], [0.7, 1]], df=3).rvs(2000, random_state=0)
    return 100 + lfilter([1], [1, -0.6], shocks, axis=0), shocks


def both_extreme(first, second):
    """How often the second is in its top twentieth when the first is."""
    return np.mean(second[first > np.quantile(first, 0.95)] > np.quantile(second, 0.95))


@pytest.mark.parametrize("kind", ["forecaster", "shorter and seasonal", "fit", "missing end"])
def test_equal_seeds_give_the_dependence_of_the_errors(pair, kind):
    values, shocks = pair
    y = daily(values[:, 1])
    other = {
        "forecaster": lambda: lpts.auto(y),
        "shorter and seasonal": lambda: lpts.auto((y + 9 * (y.index.day_of_week > 4))[100:]),
        "fit": lambda: lpts.fit(y, (1, 0)),
        "missing end": lambda: lpts.auto(y.where(y.index < y.index[-2])),
    }[kind]()
    first = lpts.auto(daily(values[:, 0])).simulate(20, paths=1000, rng=3)
    second = other.simulate(20, paths=300, rng=3)
    found = first.iloc[:, :300].corrwith(second, axis=1, method="spearman").mean()
    assert found == pytest.approx(stats.spearmanr(shocks).statistic, abs=0.1)


def test_a_panels_tails_move_together_and_a_stranger_stays_apart(pair):
    values = pair[0]
    columns = {
        "a": values[:, 0],
        "b": values[:, 1],
        "c": np.random.default_rng(1).normal(size=2000),
    }
    wide = pd.DataFrame(columns, daily(values[:, 0]).index.rename("date"))
    wide["new"] = wide["a"].where(wide.index >= wide.index[-12])
    table = wide.melt(var_name="id", ignore_index=False).reset_index().dropna()
    ahead = lpts.fit_many(table[["id", "date", "value"]]).distribution(14)
    paths = ahead.sample(20_000, rng=0)
    # A step's errors are from its own weekday, so it takes a week to meet all the past's.
    a, b, c, _ = paths.rank(axis=1).to_numpy().reshape(4, 14, -1)[:, 7:]
    assert both_extreme(a, b) == pytest.approx(both_extreme(*values.T), abs=0.1)
    assert both_extreme(a, c) < 0.15
    np.testing.assert_allclose(paths.lt(ahead.quantile(0.9), axis=0).mean(axis=1), 0.9, atol=0.01)

    kept, weights = ahead.reduce(30)
    assert kept.index.equals(paths.index)
    # The few are nearer to the mean than as many random paths with those weights would be.
    errors = (kept @ weights - ahead.mean()) / paths.std(axis=1)
    assert np.mean(errors**2) < weights @ weights / 2


def test_short_unrelated_series_share_no_jitter():
    """Thirty errors make coarse ranks. The place within a rank must be each series' own."""
    noise, places = np.random.default_rng(0).normal(size=(2, 30)), []
    for values in noise:
        paths = lpts.fit(values, (0, 0)).simulate(1, paths=6000, rng=0).iloc[0]
        places.append(paths.rank(pct=True) * 30 % 1)
    assert abs(np.corrcoef(places)[0, 1]) < 0.1


@pytest.mark.parametrize("model", [lpts.auto, lambda y, exog: lpts.fit(y, (0, 0), exog=exog)])
def test_regressors_may_differ_by_path(model):
    rng = np.random.default_rng(0)
    past = pd.DataFrame(rng.normal(size=(1500, 2)), columns=["rain", "heat"])
    fitted = model(3 * past["rain"] - past["heat"] + rng.normal(size=1500), exog=past)
    rain = pd.DataFrame(rng.normal(size=(3, 400)))
    exog = {"rain": rain, "heat": [1.0, 0.0, -1.0]}
    noise = fitted.simulate(3, exog=exog, rng=0).to_numpy() - 3 * rain.to_numpy()
    np.testing.assert_allclose(noise.mean(axis=1), [-1, 0, 1], atol=0.25)
    known = fitted.simulate(3, exog=exog | {"rain": np.zeros(3)}, paths=4000, rng=0)
    np.testing.assert_allclose(noise.std(axis=1), known.std(axis=1), rtol=0.1)
    expected = np.quantile(3 * rain.to_numpy().repeat(50, 1) + rng.normal(size=20_000), 0.9, axis=1)
    found = fitted.distribution(3, exog=exog).quantile(0.9)
    np.testing.assert_allclose(found, np.add(expected, [-1, 0, 1]), atol=0.3)
    with pytest.raises(lpts.InputError, match="same number of columns"):
        fitted.distribution(3, exog={"rain": rain, "heat": rain.iloc[:, :5]})
    with pytest.raises(lpts.InputError, match="same in every path"):
        fitted.simulate(3, stats.norm(), exog=exog)


def test_reduced_paths_keep_a_newsvendors_cost_and_the_tail(pair):
    ahead = lpts.auto(pair[0][:, 0]).distribution(10)
    many, (few, weights) = ahead.sample(2000, rng=0), ahead.reduce(50)
    assert weights.sum() == pytest.approx(1)
    assert {*map(tuple, few.T.values)} <= {*map(tuple, many.T.values)}
    assert few.sum().max() > many.sum().quantile(0.995)

    def least_cost(paths, weights):
        totals = paths.sum().to_numpy()
        short = totals - totals[:, None]
        return (np.maximum(9 * short, -short) @ weights).min()

    expected = least_cost(many, np.full(2000, 1 / 2000))
    assert least_cost(few, weights.to_numpy()) == pytest.approx(expected, rel=0.03)
    assert ahead.sum().reduce(1)[1].tolist() == [1.0]
    for wrong in (0, 2001, 2.5):
        with pytest.raises(lpts.InputError):
            ahead.reduce(wrong)
