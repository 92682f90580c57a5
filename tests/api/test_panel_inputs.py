"""Panels on awkward tables. A bad series must leave the others as they are without it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import lpts

pytestmark = pytest.mark.filterwarnings("ignore::lpts.LptsWarning")

REGIONS = [["region"]]
MONTHS = pd.date_range("2020-01-01", periods=26, freq="MS")


@pytest.fixture
def shops():
    """Shops a to d sell about 20, 40, 60 and 80. The last of the rows are d's."""
    noise = np.random.default_rng(0).normal(size=(4, len(MONTHS)))
    tables = [
        pd.DataFrame({"id": name, "date": MONTHS, "value": 20 * k + noise[k - 1], "region": region})
        for k, name, region in zip(range(1, 5), "abcd", "nsns", strict=True)
    ]
    return pd.concat(tables, ignore_index=True)


def with_last(table, column, value):
    return table.assign(**{column: [*table[column][:-1], value]})


def reloaded(panel, folder):
    panel.save(folder / "panel.lpts")
    return lpts.load(folder / "panel.lpts")


def assert_same(result, expected):
    assert_frame_equal(result.forecasts, expected.forecasts, rtol=1e-6)


FAULTS = {
    "text": lambda table: with_last(table, "value", "none"),
    "infinite": lambda table: with_last(table, "value", np.inf),
    "huge": lambda table: with_last(table, "value", 1e200),
    "repeated date": lambda table: pd.concat([table, table.tail(1)]),
    "two rows": lambda table: table[(table["id"] != "d") | (table["date"] >= MONTHS[-2])],
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("order", [None, (1, 0)])
def test_totals_are_as_if_a_failed_series_were_not_there(shops, fault, order, tmp_path):
    table = FAULTS[fault](shops)
    before = table.copy()
    expected = lpts.forecast_many(shops.query("id != 'd'"), order, 2, totals=REGIONS)
    panel = reloaded(lpts.fit_many(table, order, totals=REGIONS), tmp_path)
    for result in (panel.forecast(2), lpts.forecast_many(table, order, 2, totals=REGIONS)):
        assert [*result.failures] == ["d"]
        assert_same(result, expected)
    assert panel["total"].forecast(1).forecast.item() == pytest.approx(120, rel=0.05)
    assert_frame_equal(table, before)


@pytest.mark.parametrize("last", [np.nan, np.inf, "none"])
def test_totals_leave_out_a_series_that_fails_only_in_the_forecast(shops, last):
    shops["price"] = np.random.default_rng(1).normal(size=len(shops))
    shops["value"] -= 5 * shops["price"]
    past, future = shops[shops["date"] < MONTHS[-1]], shops[shops["date"] == MONTHS[-1]]
    future = future[["id", "date", "price"]]
    panel, others = (
        lpts.fit_many(each, (1, 0), totals=REGIONS) for each in (past, past.query("id != 'd'"))
    )
    faulty = with_last(future, "price", last)
    assert_same(panel.forecast(1, exog=faulty), others.forecast(1, exog=future))
    assert_allclose(
        panel.distribution(1, exog=faulty).quantile(0.9),
        others.distribution(1, exog=future).quantile(0.9),
    )
    assert not panel.forecast(1, exog=future).failures


def test_a_total_whose_only_series_failed_says_so(shops):
    table = FAULTS["infinite"](shops.query("id != 'b'"))
    failures = lpts.forecast_many(table, (1, 0), 1, totals=REGIONS).failures
    assert [*failures] == ["d", "region=s"]
    assert failures["region=s"] == "None of its series has a forecast."


def test_a_series_that_is_appended_with_its_past_joins_its_totals(shops, tmp_path):
    panel = lpts.fit_many(FAULTS["two rows"](shops), (1, 0), totals=REGIONS)
    panel = reloaded(panel.append(shops.query("id == 'd'")), tmp_path)
    assert_same(panel.forecast(3), lpts.forecast_many(shops, (1, 0), 3, totals=REGIONS))


def test_a_total_keeps_its_model_when_rows_are_appended(shops):
    table = shops.assign(value=shops["value"].mask(shops.index == len(shops) - 9, np.inf))
    found = [
        lpts.fit_many(each[each["date"] < MONTHS[-1]], totals=[]).append(each)["total"].forecast(1)
        for each in (table, shops.query("id != 'd'"))
    ]
    assert_allclose(*found, rtol=1e-6)


def test_a_series_off_the_calendar_is_named(shops):
    shops.loc[len(shops) - 5, "date"] += pd.Timedelta(days=3)
    with pytest.raises(lpts.InputError, match="'a' and 'd' differ"):
        lpts.forecast_many(shops, (1, 0), 1, totals=REGIONS)


def backtested(table):
    return lpts.backtest(table, (1, 0), steps=1, train=18, origins=8, totals=REGIONS).forecasts


def test_a_backtest_leaves_a_failed_series_out_of_the_totals(shops):
    expected = backtested(shops.query("id != 'd'"))
    assert_frame_equal(backtested(FAULTS["text"](shops)), expected, rtol=1e-6)


def test_a_gap_shows_a_total_nothing_of_the_future(shops):
    table = shops.drop(index=[21, 22])
    changed = table.assign(value=table["value"] + 500 * (table["date"] >= MONTHS[23]))
    first, second = (backtested(each).query("date <= @MONTHS[23]") for each in (table, changed))
    assert_allclose(first["forecast"], second["forecast"])


def test_a_series_too_young_for_a_backtest_does_not_raise_the_others(shops):
    table = shops[(shops["id"] != "d") | (shops["date"] >= MONTHS[19])]
    rows = lpts.backtest(table, steps=1, train=18, origins=8, totals=REGIONS).forecasts
    young = rows[(rows["id"] == "b") & (rows["origin"] < MONTHS[22])]
    assert_allclose(young["forecast"], 40, rtol=0.1)


@pytest.fixture
def priced():
    """Five shops whose sales fall by a tenth for each unit of price, and next week's prices."""
    rng, weeks = np.random.default_rng(0), pd.date_range("2021-01-03", periods=81, freq="W")
    table = pd.MultiIndex.from_product([[*"abcde"], weeks], names=["id", "date"]).to_frame(False)
    table["price"] = rng.normal(size=len(table))
    table["value"] = 50 * np.exp(-0.1 * table["price"] + rng.normal(0, 0.01, len(table)))
    return table[table["date"] < weeks[-1]].copy(), pd.DataFrame({"date": weeks[-1:], "price": 0.0})


@pytest.mark.parametrize("price", [0.3, 1.0, -0.7])
def test_a_price_that_never_changed_gets_the_pools_effect(priced, price):
    past, future = priced
    past.loc[past["id"] == "e", "price"] = price
    past.loc[past["id"] == "e", "value"] = np.random.default_rng(1).normal(50, 0.5, 80)
    rows = lpts.forecast_many(past, steps=1, exog=future).forecasts.set_index("id")
    assert rows.loc["e", "forecast"] == pytest.approx(50 * np.exp(0.1 * price), rel=0.02)


def test_words_in_one_series_prices_leave_the_price_in_the_pool(priced):
    past, future = priced
    past = past[(past["id"] != "a") | (past["date"] > past["date"].iloc[-5])]
    past = past.assign(price=past["price"].astype(object).mask(past["id"] == "e", "unknown"))
    result, expected = (
        lpts.forecast_many(each, steps=1, exog=future.assign(price=1.5)).forecasts[:4]
        for each in (past, past.query("id != 'e'"))
    )
    assert_frame_equal(result, expected, rtol=1e-6)


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
def test_whole_ids_stay_whole_beside_totals(shops, library):
    module = pytest.importorskip(library)
    shops["shop"] = 2**60 + shops.pop("id").map(ord)
    columns = {name: shops[name].tolist() for name in shops}
    table = module.table(columns) if library == "pyarrow" else module.DataFrame(columns)
    names = ["region", "shop"], "date", "value"
    found = lpts.forecast_many(table, (1, 0), 1, columns=names, totals=[]).forecasts["shop"]
    found = found.to_pylist() if library == "pyarrow" else found.to_list()
    assert found[:4] == shops["shop"].unique().tolist()
    assert pd.isna(found[4])


def test_dask_gives_the_columns_of_several_ids(shops):
    dd = pytest.importorskip("dask.dataframe")
    shops["shop"] = shops.pop("id").map(ord)
    table = FAULTS["infinite"](shops).astype({"region": "category"})
    lazy, expected = (
        lpts.forecast_many(each, (1, 0), 2, columns=(["region", "shop"], "date", "value"))
        for each in (dd.from_pandas(table, 2), table)
    )
    found, wanted = (
        each.sort_values(["shop", "step"], ignore_index=True).astype({"region": str})
        for each in (lazy.forecasts.compute(), expected.forecasts)
    )
    assert_frame_equal(found, wanted, check_dtype=False)
    assert dict(lazy.failures) == expected.failures


@pytest.mark.parametrize("ids", ["id", ["id", "region"]])
def test_ids_that_turned_into_floats_are_the_same_series(shops, ids):
    shops = shops.assign(id=shops["id"].map(ord), region=shops["region"].map(ord))
    is_new = shops["date"] == MONTHS[-1]
    panel = lpts.fit_many(shops[~is_new], (1, 0), columns=(ids, "date", "value"), totals=REGIONS)
    floats = shops[is_new].astype({"id": float, "region": float})
    found, expected = (panel.append(each).forecast(1).forecasts for each in (floats, shops[is_new]))
    assert_frame_equal(found[["id", "forecast"]], expected[["id", "forecast"]])


def test_totals_of_no_numbers_are_refused(shops):
    with pytest.raises(lpts.InputError, match="'value' has no numbers"):
        lpts.fit_many(shops.assign(value=np.nan), totals=REGIONS)
