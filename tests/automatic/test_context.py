"""Regressors, holidays and the calendar, on series whose truth is known."""

import pickle

import cvxpy as cp
import holidays
import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import lpts

LEVELS = np.array([0.1, 0.3, 0.5, 0.7, 0.9])


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def days(n, start="2021-01-04", freq="D"):
    return pd.date_range(start, periods=n, freq=freq)


def ahead(y, x, steps, **options):
    model = lpts.auto(y[:-steps], exog=x[:-steps], **options)
    return model.forecast(steps, exog=x[-steps:])


def shop(elasticity=-2.0, n=400, seed=0):
    rng = np.random.default_rng(seed)
    x = pd.DataFrame({"price": rng.uniform(2, 4, n), "deal": rng.choice(["no", "tv"], n)}, days(n))
    week = np.array([1, 1, 1.1, 1.2, 1.5, 1.8, 0.7])[x.index.day_of_week]
    truth = 300 * week * (x["price"] / 3) ** elasticity * np.where(x["deal"] == "tv", 1.4, 1)
    return (truth * np.exp(0.05 * noise(n, seed + 1))).rename("sales"), x, truth


@pytest.mark.parametrize("seed", range(3))
def test_effects_are_proportional_where_the_data_say_so(seed):
    y, x, truth = shop(-4.0, seed=seed)
    np.testing.assert_allclose(ahead(y, x, 28)["forecast"], truth[-28:], rtol=0.12)


def test_a_flood_that_spills_over_its_banks_is_not_overstated():
    rng = np.random.default_rng(0)
    rain = (rng.random(4400) < 0.3) * rng.exponential(8, 4400)
    store = lfilter([1], [1, -0.8], rain)
    truth = 2 + np.minimum(store, 25) + 0.3 * store
    y = truth * np.exp(0.05 * noise(4400, 1))
    model, ratios = lpts.auto(y[:4000], exog=rain[:4000]), []
    for t in 4003 + np.argsort(-store[4003:])[:15]:
        later = model.append(y[4000 : t - 2], exog=rain[4000 : t - 2])
        table = later.forecast(3, level=0.9, exog=rain[t - 2 : t + 1])
        ratios.append(table[["forecast", "upper"]].iloc[-1] / truth[t])
    np.testing.assert_allclose(np.mean(ratios, axis=0), [1, np.exp(1.645 * 0.05)], atol=0.07)


def test_an_event_grows_with_the_series():
    x = 1.0 * (np.random.default_rng(0).random(900) < 0.06)
    y = 100 * 6 ** (np.arange(900) / 900) * (1 + 0.5 * x) * np.exp(0.03 * noise(900))
    model = lpts.auto(y, exog=x)
    on, off = (model.forecast(7, exog=np.full(7, each))["forecast"] for each in (1, 0))
    np.testing.assert_allclose(on / off, 1.5, atol=0.07)


def test_a_curved_effect():
    x = 15 + 8 * noise(760, 1)
    truth = 200 + 3 * np.maximum(14 - x, 0) + 5 * np.maximum(x - 20, 0)
    errors = ahead(truth + 2 * noise(760), x, 30)["forecast"] - truth[-30:]
    assert errors.abs().mean() < 1.5


@pytest.mark.parametrize("lag", [1, 5])
def test_a_delayed_effect(lag):
    x = noise(420, 1)
    truth = 100 + 10 * np.roll(x, lag)
    np.testing.assert_allclose(ahead(truth + noise(420), x, 20)["forecast"], truth[-20:], atol=2)


def test_an_effect_that_differs_by_the_hour():
    x = pd.Series(noise(2424, 1), days(2424, freq="h"))
    truth = 100 + 10 * x * np.maximum(np.sin((x.index.hour - 6) * np.pi / 12), 0)
    assert (ahead(truth + noise(2424), x, 24)["forecast"] - truth[-24:]).abs().mean() < 1


def test_ten_useless_regressors_cost_almost_nothing():
    losses = np.zeros(2)
    for seed in range(12):
        y = 50 + lfilter([1], [1, -0.7], np.random.default_rng(seed).standard_t(4, 320))
        x = np.random.default_rng(100 + seed).normal(size=(320, 10))
        laws = (
            lpts.auto(y[:300], exog=x[:300]).distribution(20, exog=x[300:]),
            lpts.auto(y[:300]).distribution(20),
        )
        errors = [y[300:, None] - each.quantile(LEVELS).to_numpy() for each in laws]
        losses += [np.maximum(LEVELS * e, (LEVELS - 1) * e).mean() for e in errors]
    assert losses[0] < 1.03 * losses[1]


def test_far_values_get_a_warning_and_the_coefficients_error():
    covered = []
    for seed in range(40):
        x = np.append(noise(60, seed + 100), [12.0] * 3)
        y = 100 + 2 * x + 3 * noise(63, seed)
        with pytest.warns(lpts.LptsWarning, match="'x1' lie far outside"):
            table = ahead(y, x, 3)
        covered.append((table["lower"] <= y[60:]) & (y[60:] <= table["upper"]))
    assert np.mean(covered) > 0.87


def test_a_constant_regressor_and_a_new_category_are_named():
    y, x, _ = shop()
    with pytest.warns(lpts.LptsWarning, match="'strike' never changes"):
        model = lpts.auto(y[:-1], exog=x[:-1].assign(strike=0.0))
    with pytest.warns(lpts.LptsWarning, match="'deal' is 'radio'"):
        new = model.forecast(1, exog=x[-1:].assign(strike=0.0, deal="radio"))["forecast"].item()
    no, tv = (model.forecast(1, exog=x[-1:].assign(strike=0.0, deal=k)) for k in ("no", "tv"))
    assert no["forecast"].item() < new < tv["forecast"].item()


@pytest.mark.parametrize("n", [60, 400])
@pytest.mark.parametrize("shape", ["rising", "hump", "counts"])
def test_a_dearer_product_never_sells_more(shape, n):
    y, x, truth = shop(1.5, n)
    if shape == "hump":
        y = y * np.exp(-3 * (x["price"] - 3) ** 2)
    if shape == "counts":
        y = pd.Series(np.random.default_rng(0).poisson(truth / 100), y.index)
    model = lpts.auto(y, exog=x, constraints=lambda v: {"falls": v.exog["price"] <= 0})
    rng, future = np.random.default_rng(1), x[-14:].reset_index(drop=True)
    base = model.forecast(14, exog=future)["forecast"]
    for rise in [0.3, *(rng.uniform(0, 0.4, (6, 14)) * (rng.random((6, 14)) < 0.4))]:
        dearer = model.forecast(14, exog=future.assign(price=future["price"] + rise))["forecast"]
        assert (dearer <= base * (1 + 1e-7)).all()
    assert model.diagnostics.constraints.loc["falls", "active"]
    assert model.diagnostics.constraints.loc["falls", "dual"] > 0


def test_a_constraints_dual_is_the_slope_of_the_effects_objective():
    y, x, _ = shop(1.5)

    def held(limit):
        return lpts.auto(y, exog=x, constraints=lambda v: {"c": v.exog["price"] <= limit})

    models = [held(0.0), held(1e-4)]
    first, second = (each.programs["effects"] for each in models)
    slope = (first.objective - second.objective) / 1e-4
    assert models[0].diagnostics.constraints.loc["c", "dual"] == pytest.approx(slope, rel=0.01)
    assert first.problem.solve(solver="CLARABEL") * first.unit == pytest.approx(first.objective)


@pytest.mark.parametrize(
    ("constraints", "error", "words"),
    [
        (lambda v: [v.exog["prize"] <= 0], lpts.InputError, "nearest is 'price'"),
        (lambda v: {"c": cp.abs(v.exog["price"]) >= 1}, lpts.InputError, "convex"),
        (lambda v: [v.exog["price"] <= -1, v.exog["price"] >= 0], lpts.InfeasibleError, "Relax"),
    ],
)
def test_bad_constraints(constraints, error, words):
    y, x, _ = shop(n=80)
    with pytest.raises(error, match=words):
        lpts.auto(y, exog=x, constraints=constraints)


def gauges(n=800):
    upstream = 20 + lfilter([1], [1, -0.8], np.random.default_rng(0).exponential(size=n) ** 2)
    return 2 * np.roll(upstream, 3) + 0.3 * noise(n), pd.DataFrame({"upstream": upstream})


def test_a_gauge_upstream_foretells_the_next_days():
    y, past = gauges()
    model, alone = lpts.auto(y[:700], past_exog=past[:700]), lpts.auto(y[:700])
    errors = np.zeros(2)
    for end in range(700, 790, 3):
        applied = model.apply(y[:end], past_exog=past[:end]), alone.apply(y[:end])
        errors += [(m.forecast(3)["forecast"] - y[end : end + 3]).abs().mean() for m in applied]
    assert errors[0] < 0.4 * errors[1]
    assert "upstream (leads by" in " ".join(model.summary().split())
    with pytest.raises(lpts.InputError, match="past_exog"):
        model.append(50.0)


def test_a_holiday_replaces_its_weekday():
    x = pd.Series(0.0, days(1148), name="holiday")
    x.iloc[np.r_[np.random.default_rng(0).choice(1092, 45, False), 1092 + 8 * np.arange(7)]] = 1
    y = np.where(x, 50, np.array([100, 110, 120, 130, 170, 220, 140])[x.index.day_of_week])
    table = ahead(pd.Series(y + 3 * noise(1148), x.index), x, 56)
    np.testing.assert_allclose(table["forecast"][x[-56:] == 1], 50, atol=12)


def feasts(index):
    calendar = holidays.US(years=range(2017, 2026))
    truth = pd.Series(np.where(index.day_of_week > 4, 150.0, 200.0), index)
    for day, name in calendar.items():
        truth[index == pd.Timestamp(day)] = 60 if "Thanksgiving" in name else 130
        if "Thanksgiving" in name:
            truth[index == pd.Timestamp(day) + pd.Timedelta(days=1)] = 280
    return truth


@pytest.mark.parametrize("given", ["US", "us-ca", holidays.US(), ["US", {"fair": "2020-05-05"}]])
def test_holidays_have_their_own_effects_and_days_around(given):
    truth = feasts(pd.date_range("2018-01-01", "2023-11-30"))
    model = lpts.auto((truth + 3 * noise(len(truth)))[:"2023-11-14"], holidays=given)
    np.testing.assert_allclose(model.forecast(16)["forecast"], truth[-16:], atol=15)


def test_an_event_that_is_new_gets_the_common_effect():
    index = days(760)
    rows = np.append(np.random.default_rng(0).choice(700, 10, replace=False), 750)
    events = {f"fair {row}": index[[row]] for row in rows}
    y = pd.Series(100 + 2 * noise(760), index) + 40 * np.isin(np.arange(760), rows)
    found = lpts.auto(y[:745], holidays=events).forecast(15)["forecast"]
    np.testing.assert_allclose(found, 100 + 40 * (found.index == index[750]), atol=5)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("Germny", "Did you mean 'DE'"),
        ("DE-BX", "no subdivision 'BX'"),
        ({"sale": []}, "'sale' needs dates"),
        ({"sale": [3]}, "'sale' needs dates"),
        (5, "must be a country"),
    ],
)
def test_bad_holidays(given, words):
    with pytest.raises(lpts.InputError, match=words):
        lpts.auto(pd.Series(noise(50), days(50)), holidays=given)


def test_holidays_need_dates():
    with pytest.raises(lpts.InputError, match="needs a series with dates"):
        lpts.auto(noise(50), holidays="US")


@pytest.mark.parametrize(
    ("years", "is_peak"),
    [
        (1.5, lambda index: index.day == 1),
        (4, lambda index: index.day == 25),
        (3, lambda index: index.is_month_end),
        (9, lambda index: (index.month == 2) & (index.day == 14)),
    ],
    ids=["first", "pay day", "month's end", "date"],
)
def test_peaks_follow_the_calendar(years, is_peak):
    index = pd.date_range(end="2025-03-31", periods=int(365 * years) + 90)
    truth = pd.Series(100.0 + 150 * is_peak(index), index)
    found = lpts.auto((truth + 4 * noise(len(index)))[:-90]).forecast(90)["forecast"]
    np.testing.assert_allclose(found, truth[-90:], rtol=0.12)


def test_a_dip_at_the_years_end_is_no_new_level():
    index = pd.date_range("2023-03-01", "2025-01-31")
    dip = (index.month == 12) & (index.day >= 24)
    truth = pd.Series(200 * np.where(index.day_of_week > 4, 0.6, 1) * np.where(dip, 0.5, 1), index)
    found = lpts.auto((truth + 6 * noise(len(index)))[:-31]).forecast(31)["forecast"]
    assert found.sum() == pytest.approx(truth[-31:].sum(), rel=0.1)


def test_a_daily_season_follows_the_local_clock():
    index = pd.date_range("2024-02-01", "2024-04-02", freq="h", tz="Europe/Berlin")
    truth = pd.Series(10.0 + 20 * (index.hour == 8), index)
    model = lpts.auto((truth + 0.3 * noise(len(index)))[:-96])
    np.testing.assert_allclose(model.forecast(96)["forecast"], truth[-96:], atol=2)
    assert model.fittedvalues.index.equals(index[:-96])


@pytest.mark.parametrize(("period", "n", "freq"), [(52, 60, "W"), (12, 15, "MS"), (12, 20, "MS")])
def test_a_named_season_works_from_one_cycle_and_a_bit(period, n, freq):
    truth = 100 + 40 * np.sin(2 * np.pi * np.arange(n + period) / period)
    y = pd.Series(truth[:n] + 2 * noise(n), days(n, freq=freq))
    assert (lpts.auto(y, periods=period).forecast(period)["forecast"] - truth[n:]).abs().mean() < 10


@pytest.fixture(scope="module")
def rich():
    y, x, _ = shop(n=800)
    y, visits = y.where(np.arange(800) != 50), np.log(y).shift(-2).fillna(6).rename("visits")
    options = {"past_exog": visits[:-14], "holidays": "US"}
    signs = {"constraints": lambda v: [v.exog["price"] <= 0]}
    return lpts.auto(y[:-14], exog=x[:-14], **options, **signs), y[:-14], x[-14:]


def test_the_components_add_up(rich):
    model, y, future = rich
    past, parts = model.components(), model.components(14, exog=future)
    assert (
        [*past] == [*parts] == ["level", "season_7", "holidays", "price", "deal", "visits", "rest"]
    )
    pd.testing.assert_series_equal(past.sum(axis=1, skipna=False), y, check_names=False)
    np.testing.assert_allclose(parts.sum(axis=1), model.forecast(14, exog=future)["forecast"])


def test_the_components_are_the_true_ones():
    t, x = np.arange(320), noise(320, 1)
    truth = pd.DataFrame({"level": 100 + 0.1 * t, "season_4": 5.0 * np.cos(t * np.pi / 2)})
    truth["x1"] = 3 * (x - np.median(x[:300]))
    model = lpts.auto(truth.sum(axis=1)[:300] + 0.2 * noise(300), exog=x[:300], log=False)
    found = pd.concat([model.components(), model.components(20, exog=x[300:])])
    np.testing.assert_allclose(found[[*truth]], truth, atol=0.6)


def test_fitted_values_are_the_one_step_forecasts():
    y = 50 + noise(90).cumsum()
    model = lpts.auto(y, periods=())
    for end in (70, 89):
        assert model.fittedvalues[end] == pytest.approx(
            model.apply(y[:end]).forecast(1)["forecast"].item(), abs=0.05
        )
    np.testing.assert_allclose(model.resid, y - model.fittedvalues)
    assert model.resid.isna().tolist() == [True] + [False] * 89


def test_context_is_saved_and_appended(rich, tmp_path):
    model, _, future = rich
    model.save(tmp_path / "model.json")
    new = {"exog": future[:2], "past_exog": pd.DataFrame({"visits": [6.0, 6.1]})}
    values = model.forecast(2, exog=future[:2])["forecast"]
    expected = model.append(values, **new).forecast(12, exog=future[2:])
    for copy in (lpts.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model))):
        found = copy.append(values, **new).forecast(12, exog=future[2:])
        pd.testing.assert_frame_equal(found, expected, check_freq=False)
        assert copy.summary() == model.summary()
        with pytest.raises(lpts.InputError, match="your own constraints"):
            copy.append(values, True, **new)


def test_the_pictures_show_the_components(rich):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    model, _, future = rich
    figure = model.plot("components", exog=future)
    drawn = [axes.lines[0].get_ydata()[-14:] for axes in figure.axes[1:]]
    np.testing.assert_allclose(np.transpose(drawn), model.components(14, exog=future))
    lines = {axes.get_xlabel(): axes.lines[-1] for axes in model.plot("effects").axes}
    np.testing.assert_allclose(lines["price"].get_ydata(), model.components()["price"])
    assert set(lines["deal"].get_xdata()) == {"no", "tv"}
    pyplot.close("all")
