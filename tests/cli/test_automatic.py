"""When the command line uses the automatic forecast, and what it then gives."""

import numpy as np
import pandas as pd
import pytest

import lpts


def test_no_flag_is_the_automatic_forecast(run, flow):
    found, model = run("forecast river.csv --steps 3 --json").json, lpts.auto(flow)
    table = pd.DataFrame(found["forecast"])
    assert [*table.columns] == ["step", "date", "forecast", "lower", "upper", "dispersion"]
    np.testing.assert_allclose(table[["forecast", "lower", "upper"]], model.forecast(3))
    assert {each["name"]: each["weight"] for each in found["members"]} == pytest.approx(
        model.weights.to_dict()
    )
    assert found["params"] == pytest.approx(model.members[0].params.to_dict())
    scores = run("backtest river.csv --origins 5 --json").json["scores"]
    assert scores["model"] == pytest.approx(
        lpts.backtest(flow, origins=5).scores.loc["model"].to_dict()
    )


@pytest.mark.parametrize(
    "flag",
    [
        "--order auto",
        "--seasonal 1,0,0,7",
        "--method lad",
        "--alpha 1.5",
        "--intercept",
        "--no-intercept",
        "--volatility",
    ],
)
def test_a_flag_asks_for_one_model(run, flag):
    assert "members" not in run(f"forecast river.csv {flag} --json").json
    assert "one model" in run(f"forecast river.csv {flag} --auto").error


def test_save_keeps_a_fit_unless_told_otherwise(run):
    assert "--auto" in run("forecast river.csv --save one.json").err
    assert isinstance(lpts.load("one.json"), lpts.Fit)
    saved = run("forecast river.csv --log --auto --save all.json")
    assert isinstance(lpts.load("all.json"), lpts.Forecaster)
    assert run("forecast --load all.json").out == saved.out
    assert run("simulate --load all.json --n 3").status == 0
    assert "fills no gaps" in run("impute --load all.json").error
    assert "saved fit" in run("forecast all.json").error


def test_a_long_table_with_regressors(run, flow):
    price = np.random.default_rng(0).normal(size=200)
    shops = [
        pd.DataFrame(
            {
                "shop": name,
                "sales": (flow + slope * price)[:-3],
                "price": pd.Series(price, flow.index),
            }
        )
        for name, slope in (("a", -30), ("b", 20))
    ]
    pd.concat(shops).to_csv("shops.csv")
    flags = "shops.csv --id shop --column sales --exog price --json"
    found = pd.DataFrame(run(f"forecast {flags}").json["forecast"])
    models = [lpts.auto(each["sales"][:-3], exog=price[:-3]) for each in shops]
    expected = pd.concat(model.forecast(3, exog=price[-3:]) for model in models)
    np.testing.assert_allclose(found["forecast"], expected["forecast"], rtol=1e-6)

    scores = run(f"backtest {flags} --order 1,0 --origins 8 --plot test.png").json["scores"]
    assert scores["model"]["mae"] < scores["naive"]["mae"] / 4


def test_save_does_not_change_the_forecast(run):
    assert run("forecast river.csv --save one.json").out == run("forecast river.csv").out


def test_bounds_are_passed_on(run, flow):
    found = run(f"forecast river.csv --bounds none,{flow.max()} --level 0.9999 --json").json
    assert pd.DataFrame(found["forecast"])["upper"].max() == flow.max()
    assert "one model" in run("forecast river.csv --bounds 0,none --order 1,0").error


def test_a_flag_that_is_given_twice_is_named(run):
    assert "--steps was given more than once" in run("forecast river.csv --steps 2 --steps=3").err


@pytest.mark.parametrize("more", ["", "--repeated mean"])
def test_each_id_flag_tells_series_apart(run, flow, more):
    sizes = {("north", "plain"): 1, ("north", "rare"): 2, ("south", "plain"): 3}
    series = {ids: size * flow for ids, size in sizes.items()}
    pd.concat(series, names=["region", "type"]).to_csv("long.csv")
    line = f"forecast long.csv --id region --id type --order 1,0 --steps 1 --json {more}"
    table = pd.DataFrame(run(line).json["forecast"])
    assert table["id"].tolist() == [f"region={region}/type={kind}" for region, kind in sizes]
    np.testing.assert_allclose(table["forecast"] / table["forecast"][0], [1, 2, 3])
