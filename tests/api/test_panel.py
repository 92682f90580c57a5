"""What pooling gains and costs, and a panel's life: append, save and load."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import lpts

LEVELS, ENDS = [0.1, 0.5, 0.9], ["forecast", "lower", "upper"]


def long(values, freq="W", **regressors):
    dates = pd.date_range("2020-01-05", periods=values.shape[1], freq=freq)
    ids = np.repeat([f"s{k:03}" for k in range(len(values))], len(dates))
    columns = {"id": ids, "date": np.tile(dates, len(values)), "value": values.ravel()}
    return pd.DataFrame(columns | {name: each.ravel() for name, each in regressors.items()})


def split(table, steps):
    is_future = table["date"].isin(np.sort(table["date"].unique())[-steps:])
    return table[~is_future], table[is_future]


def shops(count=8, weeks=70, seed=0):
    rng = np.random.default_rng(seed)
    price, levels = rng.uniform(2, 4, (count, weeks)), rng.uniform(50, 500, (count, 1))
    truth = levels * (price / 3) ** -2.0
    return long(truth * np.exp(0.2 * rng.normal(size=truth.shape)), price=price), truth


@pytest.mark.parametrize("seed", range(3))
def test_a_new_product_borrows_its_siblings_season(seed):
    rng = np.random.default_rng(seed)
    season = np.exp(0.5 * np.sin(2 * np.pi * (np.arange(170) / 52.18 + rng.random())))
    truth = rng.uniform(50, 300, (12, 1)) * season
    past, _ = split(long(truth * np.exp(0.08 * rng.normal(size=truth.shape))), 14)
    past = past[(past["id"] != "s000") | past["date"].isin(past["date"].unique()[-10:])]
    errors = [
        np.abs(lpts.fit_many(past, pool=pool)["s000"].forecast(14)["forecast"] / truth[0, -14:] - 1)
        for pool in (None, False)
    ]
    assert errors[0].mean() < min(errors[1].mean() / 2, 0.1)


@pytest.mark.filterwarnings("ignore::lpts.LptsWarning")
def test_pooling_unrelated_series_costs_nothing():
    rng, t, rows = np.random.default_rng(0), np.arange(56), []
    for _ in range(200):
        noise = lfilter([1], [1, -rng.choice([0, 0.6, 1])], rng.standard_t(4, 56))
        season = rng.choice([0, 4]) * np.sin(2 * np.pi * (t / 12 + rng.random()))
        rows.append(100 + rng.normal(0, 0.2) * t + season + noise)
    past, future = split(long(np.array(rows), "MS"), 6)
    losses = []
    for pool in (None, False):
        found = lpts.forecast_many(past, steps=6, quantiles=LEVELS, pool=pool).forecasts
        errors = future[["value"]].to_numpy() - found[[*map(str, LEVELS)]].to_numpy()
        losses.append(np.maximum(LEVELS * errors, (np.array(LEVELS) - 1) * errors).mean())
    assert losses[0] < 1.01 * losses[1]


def test_short_series_share_a_price_effect_and_a_bad_one_spoils_nothing():
    table, truth = shops(30, 16)
    past, future = split(table, 4)
    wild = past[past["id"] == "s000"].assign(id="wild", value=lambda t: 1e9 * t["price"] ** 9)
    errors = []
    for rows, pool in [(past, None), (pd.concat([past, wild]), None), (past, False)]:
        ahead = pd.concat([future, future[:4].assign(id="wild")]).drop(columns="value")
        found = lpts.forecast_many(rows, steps=4, exog=ahead, pool=pool).forecasts[:120]
        errors.append(np.abs(np.log(found["forecast"] / truth[:, -4:].ravel())).mean())
    assert errors[0] < 0.8 * errors[2]
    assert errors[1] < 1.1 * errors[0]


def test_a_new_shop_gets_the_holiday_that_it_has_not_seen():
    rng, flag = np.random.default_rng(0), np.zeros((5, 307))
    flag[:, [*rng.choice(230, 8, replace=False), 303]] = 1
    table = long(100 * (1 - 0.6 * flag) * rng.normal(1, 0.03, flag.shape), "D", holiday=flag)
    past, future = split(table.drop(index=range(240)), 7)
    common = future.loc[future["id"] == "s001", ["date", "holiday"]]
    result = lpts.forecast_many(past, steps=7, exog=common)
    np.testing.assert_allclose(result.forecasts["forecast"], future["value"], rtol=0.15)
    assert "the other series' effect" in result.models.loc["s000", "notes"]


def test_sparse_demand_has_whole_quantiles_and_the_right_mean():
    rates = np.random.default_rng(0).uniform(0.1, 0.6, (40, 1))
    panel = lpts.fit_many(long(1.0 * np.random.default_rng(1).poisson(rates, (40, 60))))
    table = panel.forecast(8, mean=True, quantiles=[0.8]).forecasts
    assert (table[[*ENDS, "0.8"]] % 1 == 0).all(axis=None)
    assert table["mean"].mean() == pytest.approx(rates.mean(), rel=0.1)
    assert panel.distribution(8).sum().mean().mean() == pytest.approx(8 * rates.mean(), rel=0.1)


@pytest.mark.filterwarnings("ignore:Most values are zero")
@pytest.mark.parametrize(("kind", "length"), [("continuous", 260), ("counts", 730)])
def test_a_batch_gives_each_series_its_own_fit(kind, length):
    rng, t = np.random.default_rng(0), np.arange(length)
    values = 50 + 5 * np.sin(t * 2 * np.pi / 7) + rng.standard_t(4, (10, length)).cumsum(axis=1) / 3
    if kind == "counts":
        values = 1.0 * rng.poisson((values / 50) ** 4 * np.geomspace(0.3, 20, 10)[:, None])
    values[rng.random(values.shape) < 0.03] = np.nan
    table = long(values, "D")
    table = table[np.tile(t, 10) >= rng.integers(0, 40, 10).repeat(length)]
    panel = lpts.fit_many(table, pool=False)
    found = lpts.forecast_many(table, steps=9, pool=False).forecasts
    for name, rows in table.groupby("id"):
        alone = lpts.auto(rows.set_index("date")["value"])
        expected = alone.forecast(9)
        errors = found.loc[found["id"] == name, ENDS].to_numpy() - expected.to_numpy()
        assert np.abs(errors).max() < 1e-4 * expected.eval("upper - lower").min()
        for each, program in alone.programs.items():
            assert panel[name].programs[each].objective == pytest.approx(program.objective, 1e-7)


@pytest.fixture(scope="module")
def sales():
    past, future = split(shops()[0], 4)
    return lpts.fit_many(past), past, future.drop(columns="value")


def test_forecast_many_is_a_fit_and_its_forecast(sales):
    panel, past, future = sales
    expected = lpts.forecast_many(past, steps=4, exog=future).forecasts
    pd.testing.assert_frame_equal(panel.forecast(4, exog=future).forecasts, expected)
    own = panel["s003"].forecast(4, exog=future[future["id"] == "s003"][["date", "price"]])
    np.testing.assert_allclose(own, expected.loc[expected["id"] == "s003", ENDS])
    assert "Pooled:     price" in panel.summary()


def test_the_pools_program_opens(sales):
    programs = sales[0]["s001"].programs
    for name in ("pool", "effects"):
        value = programs[name].problem.solve(solver="CLARABEL") * programs[name].unit
        assert value == pytest.approx(programs[name].objective, rel=1e-6)


@pytest.mark.parametrize("order", [None, (1, 0)])
def test_append_takes_later_values_restated_ones_and_new_series(sales, order):
    _, past, future = sales
    early, late = split(past[past["id"] != "s007"], 3)
    wrong = early.assign(value=early["value"].mask(early.index == early.index[-1], 1.0))
    panel = lpts.fit_many(wrong, order)
    news = pd.concat([late, early[-1:], past[past["id"] == "s007"]])
    later = panel.append(news)
    found = later.forecast(4, exog=future).forecasts.set_index("id")
    rows, ahead = (each[each["id"] == "s006"].set_index("date") for each in (past, future))
    applied = panel["s006"].apply(rows["value"], rows[["price"]]).forecast(4, exog=ahead[["price"]])
    np.testing.assert_allclose(found.loc["s006", ENDS], applied[ENDS])
    assert ([*panel], "s007" in later) == ([*later][:-1], True)
    refitted = panel.append(news, refit=True).forecast(4, exog=future).forecasts
    expected = lpts.forecast_many(past, order, 4, exog=future).forecasts
    np.testing.assert_allclose(refitted[ENDS], expected[ENDS], rtol=1e-6)


def test_a_series_that_has_stopped_gets_a_note():
    table = long(np.random.default_rng(0).poisson(9, (4, 60)) * 1.0)
    table.loc[40:59, "value"] = 0.0
    notes = lpts.forecast_many(table, steps=2).models["notes"]
    assert notes.str.contains("taken to have stopped").tolist() == [True, False, False, False]


@pytest.mark.parametrize("order", [None, (1, 0)])
def test_a_saved_panel_is_json_and_forecasts_as_before(sales, order, tmp_path):
    _, past, future = sales
    early, late = split(past.assign(group=past["id"] < "s003"), 2)
    panel = lpts.fit_many(early, order, totals=[["group"]]).append(late)
    panel.save(path := tmp_path / "panel.lpts")
    assert json.loads(path.read_text("utf-8"))["format"] == "lpts-panel"
    copy = lpts.load(path)
    pd.testing.assert_frame_equal(
        *(each.forecast(4, exog=future).forecasts for each in (copy, panel))
    )
    assert copy.summary() == panel.summary()
    assert copy["s002"].summary() == panel["s002"].summary()


@pytest.mark.parametrize("fault", ["a wild price", "one step"])
def test_one_odd_series_leaves_the_pool_as_it_was(sales, fault):
    panel, past, future = sales
    odd = past[past["id"] == "s000"].assign(id="odd")
    if fault == "a wild price":
        odd["price"] = odd["price"].mask(odd.index == 9, 1e9)
    else:
        odd["value"] = 5.0 + (odd.index > 30)
    ahead = future[future["id"] == "s001"].set_index("date")[["price"]]
    panels = panel, lpts.fit_many(pd.concat([past, odd]))
    alone, beside = (each["s001"].forecast(4, exog=ahead) for each in panels)
    assert (alone - beside).abs().div(alone.eval("upper - lower"), axis=0).max(axis=None) < 0.15


@pytest.mark.parametrize("start", range(0, 160, 40))
def test_a_few_counts_have_a_mean(start):
    y = np.random.default_rng(0).poisson(0.4, 160)[start : start + 40]
    assert lpts.auto(y).distribution(1).mean().item() == pytest.approx(y.mean(), rel=0.5)


def lumpy(count=150, months=30, seed=0):
    """Parts that sell in lots of their own size, and that come into use or go out of it."""
    rng = np.random.default_rng(seed)
    in_use = np.cumsum(rng.random((count, months)) < 0.04, axis=1) % 2 == 0
    sells = rng.random((count, months)) < np.where(in_use, 0.5, 0.05)
    return sells * np.ceil(rng.gamma(3, rng.uniform(0.5, 4, (count, 1)), (count, months)))


@pytest.mark.filterwarnings("ignore::lpts.LptsWarning")
def test_pooled_quantiles_of_demand_beat_each_series_own():
    past, future = split(long(lumpy(), "MS"), 6)
    levels, losses = np.array([0.5, 0.7, 0.9, 0.95]), []
    for pool in (None, False):
        found = lpts.forecast_many(past, steps=6, quantiles=[*levels], pool=pool).forecasts
        errors = future[["value"]].to_numpy() - found[[*map(str, levels)]].to_numpy()
        losses.append(np.maximum(levels * errors, (levels - 1) * errors).mean())
    assert losses[0] < losses[1]


def test_the_pooled_law_of_demand_opens_saves_and_follows_the_units(tmp_path):
    table = long(lumpy(40), "MS")
    panel = lpts.fit_many(table)
    program = panel["s000"].programs["pooled demand quantiles 0.9"]
    rows = program.diagnostics.observations
    # A quantile regression leaves its level's share of the rows at or below it.
    assert (rows["residual"] < -1e-6).mean() <= 0.9 <= (rows["residual"] < 1e-6).mean() + 0.01
    panel.save(tmp_path / "panel.lpts")
    ahead = panel.forecast(3).forecasts
    pd.testing.assert_frame_equal(lpts.load(tmp_path / "panel.lpts").forecast(3).forecasts, ahead)
    sixes = lpts.forecast_many(table.assign(value=6 * table["value"]), steps=3).forecasts
    assert (sixes["upper"] / 6).mean() == pytest.approx(ahead["upper"].mean(), rel=0.03)


@pytest.mark.filterwarnings("ignore::lpts.LptsWarning")
@pytest.mark.parametrize("tail", [[2, 0, 1, 0], [24, 0, 0, 22, 0], [1, 2, 2, 2, 0, 5, 6]])
@pytest.mark.parametrize("pool", [None, False])
def test_demand_that_wakes_up_keeps_to_its_size(tail, pool):
    values = lumpy(40, 27)
    values[0] = np.append(np.zeros(27 - len(tail)), tail)
    table = lpts.forecast_many(long(values, "MS"), steps=6, pool=pool).forecasts
    assert table.query("id == 's000'")["upper"].between(1, 6 * max(tail)).all()


def test_a_lull_does_not_make_the_next_sale_the_rule():
    values = lumpy(40, 39)
    values[0] = np.isin(np.arange(39), [1, 16, 38])
    assert not lpts.fit_many(long(values, "MS"))["s000"].distribution(6).quantile(0.5).any()
