"""Holidays, periods, past regressors, categories and `decompose`, against the library."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lpts

DAYS = pd.date_range("2023-05-28", periods=403, name="date")
FLAGS = "--column sales --exog deal --past-exog VISITS --holidays US --holidays DE-BY --periods 7"
OPTIONS = {"holidays": ["US", "DE-BY"], "periods": 7}


@pytest.fixture
def shop(folder):
    """shop.csv and two.csv. Their last three rows have only the deal."""
    rng = np.random.default_rng(0)
    visits, deal = rng.normal(size=403), rng.choice(["flyer", "none", "shelf"], 403)
    sales = 50 + 6 * np.roll(visits, 1) + 9 * (deal == "flyer") + rng.normal(size=403)
    table = pd.DataFrame({"sales": sales, "visits": visits}, DAYS)[:400].reindex(DAYS)
    table["deal"] = deal
    table.to_csv("shop.csv")
    pd.concat({"a": table, "b": table}, names=["shop"]).to_csv("two.csv")
    return table


def forecasts(done):
    return [row["forecast"] for row in done.json["forecast"]]


def test_a_forecast_is_that_of_auto_alone_by_id_and_after_saving(run, shop):
    past = shop[:400]
    model = lpts.auto(past["sales"], exog=past["deal"], past_exog=past["visits"], **OPTIONS)
    expected = model.forecast(3, exog=shop["deal"][400:])["forecast"].tolist()
    found = run(f"forecast shop.csv {FLAGS} --auto --save all.json --json --plot fan.png")
    assert_allclose(forecasts(found), expected)
    assert_allclose(forecasts(run(f"forecast two.csv --id shop {FLAGS} --json")), expected * 2)
    for flags in ("", "--exog deal --past-exog visits"):
        assert_allclose(
            forecasts(run(f"forecast shop.csv --load all.json {flags} --json")), expected
        )
    assert "future values of 'deal" in run("forecast --load all.json").error


def test_past_regressors_need_no_future_rows(run, shop):
    expected = lpts.auto(shop["sales"], past_exog=shop["visits"]).forecast(10)["forecast"].tolist()
    flags = "--column sales --past-exog visits --json"
    assert_allclose(forecasts(run(f"forecast shop.csv {flags} --auto --save all.json")), expected)
    assert_allclose(forecasts(run("forecast --load all.json --json")), expected)
    assert_allclose(forecasts(run(f"forecast two.csv --id shop {flags}")), expected * 2)
    assert "--auto" in run(f"forecast shop.csv {flags} --save one.json").err
    assert isinstance(lpts.load("one.json"), lpts.Fit)


@pytest.mark.parametrize("file", ["shop.csv", "two.csv --id shop"])
def test_a_backtest_is_that_of_the_library(run, shop, file):
    past = shop[:400]
    expected = lpts.backtest(
        past["sales"], exog=past["deal"], past_exog=past["visits"], origins=2, **OPTIONS
    )
    scores = run(f"backtest {file} {FLAGS} --origins 2 --json").json["scores"]
    assert scores["model"] == pytest.approx(expected.scores.loc["model"].to_dict())


def test_one_saved_model_reads_its_categories_again(run, shop):
    saved = run("forecast shop.csv --column sales --exog deal --order 1,0 --save one.json --json")
    again = run("forecast shop.csv --column sales --load one.json --json")
    assert_allclose(forecasts(again), forecasts(saved))


def test_a_new_category_gets_a_note(run, shop):
    shop.assign(deal=[*shop["deal"][:-1], "radio"]).to_csv("new.csv")
    assert "'radio'" in run("forecast new.csv --column sales --exog deal --json").json["notes"][0]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("forecast shop.csv --column sales --exog deal --past-exog rain", "set --past-exog"),
        ("forecast two.csv --id shop --column sales --past-exog rain", "set --past-exog"),
        ("forecast shop.csv --exog deal --past-exog deal", "named twice"),
        ("forecast river.csv --holidays UKK", "no holidays"),
        ("forecast river.csv --holidays US --order 1,0", "--holidays is for the automatic"),
        ("backtest shop.csv --past-exog visits --method lad", "--past-exog is for the automatic"),
        ("forecast river.csv --periods week", "24,168"),
        ("forecast --load all.json --holidays US", "cannot change"),
        ("forecast --load all.json --past-exog visits", "for reading a FILE"),
        ("decompose river.csv --order 1,0", "no flag --order"),
        ("decompose river.csv --exog rain", "no flag --exog"),
        ("decompose river.csv --periods 365", "Change --periods"),
        ("decompose", "Name the FILE"),
    ],
)
def test_refusals(run, shop, line, words):
    assert words in run(line).error


def test_decompose_gives_the_parts_of_the_library(run, flow, folder):
    parts = lpts.decompose(flow, (5, 7))
    done = run("decompose river.csv --periods 5,7 --plot parts.png")
    table = pd.read_csv(io.StringIO(done.out), index_col="date")
    assert [*table] == ["observed", "trend", "shifts", *parts.seasonal, "outliers", "resid"]
    assert_allclose(table["trend"], parts.trend)
    assert_allclose(table.drop(columns=["observed", "shifts"]).sum(axis=1), flow)
    assert "periods 5, 7" in done.err and (folder / "parts.png").stat().st_size
    found = run("decompose river.csv --periods none --json").json
    assert found["periods"] == [] and found["series"][0]["date"] == "2024-01-01"
