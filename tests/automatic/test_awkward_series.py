"""Series that invite a confident wrong answer: each kind's right one, and what all must keep."""

import warnings

import numpy as np
import pandas as pd
import pytest

import lpts

STEPS, LEVELS = 8, [0.001, 0.025, 0.3, 0.5, 0.7, 0.975, 0.999]


def dated(values, freq="D"):
    return pd.Series(values, pd.date_range("2019-01-01", periods=len(values), freq=freq))


def spoiled(at, by):
    def make(rng, n):
        values = rng.normal(50, 2, n)
        values[n - STEPS - 1 + at] = by
        return values

    return make


def stopped_for(first, last):
    return lambda rng, n: (
        rng.poisson(6, n) * ~((first * n <= np.arange(n)) & (np.arange(n) < last * n))
    )


# Each makes a series and its future, and states its true support.
KINDS = {
    "short": (lambda rng, n: 40 + rng.normal(size=STEPS + 5 + n % 9).cumsum(), 0, np.inf),
    "step": (
        lambda rng, n: rng.normal(80, 3, n) + 70 * (np.arange(n) > rng.uniform(0.2, 0.7) * n),
        0,
        np.inf,
    ),
    "new level": (
        lambda rng, n: rng.normal(80, 2, n) + 60 * (np.arange(n) > n - STEPS - 5),
        0,
        np.inf,
    ),
    "last spike": (spoiled(0, 400), 0, np.inf),
    "last hole": (spoiled(0, 0), 0, np.inf),
    "near zero": (
        lambda rng, n: np.abs(rng.normal(0, 0.1, n).cumsum()) + rng.exponential(0.05, n),
        0,
        np.inf,
    ),
    "crossing zero": (
        lambda rng, n: n - STEPS + 1.0 - np.arange(n) + rng.normal(0, 0.3, n),
        -np.inf,
        np.inf,
    ),
    "shares": (lambda rng, n: np.clip(rng.normal(0.9, 0.2, n), 0, 1), 0, 1),
    "ratings": (lambda rng, n: rng.choice([1, 2, 3, 4, 5], n, p=[0.05, 0.1, 0.1, 0.25, 0.5]), 0, 5),
    "counts": (lambda rng, n: rng.poisson(rng.uniform(0.05, 4), n), 0, np.inf),
    "counter": (lambda rng, n: 3 + rng.poisson(0.15, n).cumsum(), 0, np.inf),
    "stopped": (stopped_for(0.6, 1), 0, np.inf),
    "resumed": (stopped_for(0.3, 0.7), 0, np.inf),
}


def cases(kind, count):
    rng = np.random.default_rng(0)
    for _ in range(count):
        values = KINDS[kind][0](rng, int(rng.choice([45, 70, 120, 260]))) * 1.0
        yield dated(values[:-STEPS]), values[-STEPS:]


def check(table, kind):
    _, low, high = KINDS[kind]
    quantiles = table[[*map(str, LEVELS)]].to_numpy()
    assert np.isfinite(quantiles).all()
    assert (np.diff(quantiles) >= 0).all()
    assert ((low <= quantiles) & (quantiles <= high)).all()
    assert (table["lower"] < table["upper"]).all()


@pytest.mark.parametrize("count", [16, pytest.param(200, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", KINDS)
def test_the_law_is_sound_and_covers_or_warns(kind, count):
    covered = []
    for y, future in cases(kind, count):
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always", lpts.LptsWarning)
            table = lpts.auto(y).forecast(STEPS, quantiles=LEVELS)
        if y.nunique() > 1:
            check(table, kind)
        said = any("a median" not in str(note.message) for note in notes)
        covered.append(said or np.mean((table["lower"] <= future) & (future <= table["upper"])))
    assert np.mean(covered) >= 0.85


@pytest.mark.parametrize("kind", KINDS)
def test_a_panels_laws_are_sound(kind):
    parts = {k: y.rename("value") for k, (y, _) in enumerate(cases(kind, 8)) if y.nunique() > 1}
    table = pd.concat(parts, names=["id", "date"]).reset_index()
    found = lpts.forecast_many(table, steps=STEPS, quantiles=LEVELS)
    assert not found.failures
    check(found.forecasts, kind)


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def test_a_negative_series_trend_goes_through_zero():
    line = 1.5 * np.arange(-50, 10)
    table = lpts.auto(line[:48] + 0.2 * noise(48)).forecast(12)
    np.testing.assert_allclose(table["forecast"], line[48:], atol=2)


def test_a_guessed_zero_is_named_and_stated_bounds_decide():
    line = 3.0 * np.arange(40, -12, -1)
    y = line[:39] + 0.3 * noise(39)
    with pytest.warns(lpts.LptsWarning, match="held at zero"):
        assert lpts.auto(y).forecast(12)["forecast"].min() == 0
    stock = lpts.auto(y, bounds=(0, None))
    assert stock.forecast(12)["lower"].min() == 0
    assert "until it stops at its limit of 0" in " ".join(stock.summary().split())
    balance = lpts.auto(y, bounds=(None, None)).forecast(12)
    np.testing.assert_allclose(balance["forecast"], line[39:51], atol=3)


def test_stated_bounds_hold_in_every_view_and_are_saved(tmp_path):
    lpts.auto(np.clip(90 + 0.1 * np.arange(90) + 2 * noise(90), 0, 99.9), bounds=(80, 100)).save(
        tmp_path / "model.json"
    )
    model = lpts.load(tmp_path / "model.json")
    assert model.forecast(40, 0.999)["upper"].max() == 100
    assert model.simulate(40, paths=2000, rng=0).to_numpy().max() == 100
    assert (
        model.append(99.0, refit=True).risk(0.95, 30, tail="upper").to_numpy().max() <= 100 + 1e-9
    )
    with pytest.raises(lpts.InputError, match="outside its bounds"):
        model.append(101.0)


@pytest.mark.parametrize("bounds", [(1, 0), 5, (0, "high"), (0, 1, 2), (0, np.nan), (0, 3)])
def test_bad_bounds_are_refused(bounds):
    with pytest.raises(lpts.InputError, match="bounds"):
        lpts.auto([1, 2, 4, 3], bounds=bounds)


@pytest.mark.parametrize("seed", range(3))
def test_two_levels_stay_between_them(seed):
    y = np.random.default_rng(seed).choice([20.0, 300.0], 110) + 3 * noise(110, seed)
    assert lpts.auto(y).forecast(30).to_numpy().max() < 500


@pytest.mark.parametrize("n", [90, 600])
def test_half_a_day_does_not_drag_the_forecast_down(n):
    week = np.resize([100, 105, 110, 105, 130, 160, 70], n + 28)
    y = week[:n] + 3 * noise(n)
    y[-1] /= 2
    with pytest.warns(lpts.LptsWarning, match="ends in a spike"):
        table = lpts.auto(dated(y)).forecast(28)
    np.testing.assert_allclose(table["forecast"], week[n:], atol=6)


def test_a_new_level_is_followed_with_a_warning():
    with pytest.warns(lpts.LptsWarning, match="jumped to a new level"):
        table = lpts.auto(noise(700) + 50 + 30 * (np.arange(700) >= 696)).forecast(20)
    np.testing.assert_allclose(table["forecast"], 80, atol=3)


@pytest.mark.parametrize("months", [16, 19, 22])
def test_a_second_december_is_no_trend(months):
    index = pd.date_range(end="2023-12-01", periods=months, freq="MS")
    y = pd.Series(
        60 + 2 * noise(months) + 25 * (index.month == 11) + 90 * (index.month == 12), index
    )
    np.testing.assert_allclose(lpts.auto(y).forecast(6)["forecast"], 60, atol=15)


def test_a_plateau_does_not_speed_up():
    y = 500 / (1 + np.exp(-0.05 * (np.arange(180) - 105))) * (1 + 0.004 * noise(180))
    assert lpts.auto(y).forecast(24)["forecast"].iloc[-1] - y[-1] < y[-1] - y[-25]


@pytest.mark.parametrize(("n", "at"), [(24, 12), (40, 20), (48, 24), (90, 45), (72, 30)])
def test_one_step_is_no_season(n, at):
    model = lpts.auto(dated(np.where(np.arange(n) < at, 300, 120) + 3 * noise(n), "MS"))
    assert model.periods == ()
    np.testing.assert_allclose(model.forecast(12)["forecast"], 120, atol=8)


@pytest.mark.parametrize("bad", range(3, 36, 5))
def test_one_bad_month_leaves_the_season(bad):
    truth = 200 + 30 * np.cos(np.arange(48) * np.pi / 6)
    y = np.where(np.arange(36) == bad, 0.0, truth[:36] + 3 * noise(36, bad))
    assert np.abs(lpts.auto(dated(y, "MS")).forecast(12)["forecast"] - truth[36:]).mean() < 6


def test_two_cycles_widen_the_intervals():
    truth, covered = 80 + 25 * np.sin(np.arange(36) * np.pi / 6), []
    for seed in range(60):
        y = truth + 2 * noise(36, seed)
        table = lpts.auto(dated(y[:24], "MS")).forecast(12)
        covered.append((table["lower"] <= y[24:]) & (y[24:] <= table["upper"]))
    assert np.mean(covered) > 0.88


def test_months_never_seen_have_wide_intervals():
    y = dated(70 + 30 * np.cos(np.arange(69) * np.pi / 6) + noise(69), "MS")
    table = lpts.auto(y.where((y.index.month > 2) & (y.index.month < 10))).forecast(12)
    width, seen = (
        table["upper"] - table["lower"],
        (table.index.month > 2) & (table.index.month < 10),
    )
    assert width[~seen].min() > 3 * width[seen].max()


def test_a_resumed_series_goes_on_and_a_stopped_one_does_not():
    sales = np.random.default_rng(0).poisson(3, 100)
    resumed = lpts.auto(np.concatenate([sales[:70], np.zeros(600), sales[70:]]))
    assert resumed.distribution(20).mean().mean() == pytest.approx(sales[70:].mean(), abs=0.5)
    season = 90 + 50 * np.sin(np.arange(156) * np.pi / 26) + noise(156)
    with pytest.warns(lpts.LptsWarning, match="taken to have stopped"):
        assert (
            lpts.auto(dated(np.append(season, np.zeros(20)), "W")).forecast(52)["forecast"].max()
            == 0
        )


def test_a_fit_that_goes_negative_says_so():
    fit = lpts.fit(np.exp(lpts.ARMA([0.8], scale=0.4).simulate(400, rng=0)), (1, 0))
    for view in (fit.forecast, fit.distribution, fit.simulate):
        with pytest.warns(lpts.LptsWarning, match="never been negative"):
            view(15)


@pytest.mark.filterwarnings("ignore::lpts.LptsWarning")
@pytest.mark.parametrize("last", [[2, 11], [5, 6, 30], [1, 3, 8, 20]])
def test_a_few_values_after_a_late_start_make_no_curve(last):
    assert lpts.fit(np.append(np.zeros(70), last), "auto").forecast(12)["forecast"].max() < 200


def test_a_few_exact_ties_among_untied_values_are_a_limit():
    y = np.random.default_rng(0).uniform(0.5, 0.99, 37)
    y[[3, 4, 15, 30]] = 1.0
    assert lpts.auto(y).forecast(5, 0.999)["upper"].max() == 1
