"""Holidays, past regressors and constraints in backtests and panels, against `auto` alone."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lpts

DAYS = pd.date_range("2023-01-01", periods=403, name="date")


def shop(seed):
    """Sales follow the visits of the day before, and rise with the price."""
    rng = np.random.default_rng(seed)
    visits, price = rng.normal(size=(2, len(DAYS)))
    value = 50 + 6 * np.roll(visits, 1) + 3 * price + rng.normal(size=len(DAYS))
    return pd.DataFrame({"value": value, "price": price, "visits": visits}, DAYS)


SHOPS = {"a": shop(0), "b": shop(1)}
TABLE = pd.concat(SHOPS, names=["id"]).reset_index()
PAST = TABLE[TABLE["date"] < DAYS[400]]
AHEAD = TABLE.loc[TABLE["date"] >= DAYS[400], ["id", "date", "price"]]
FEW = {"origins": 4, "fits": 2}


def falling(v):
    return {"dearer sells less": v.exog["price"] <= 0}


@pytest.mark.parametrize("kind", ["pandas", "polars", "dask"])
def test_a_panel_gives_each_series_the_forecast_of_auto(kind):
    table, options = PAST.sample(frac=1, random_state=0), {"holidays": "US", "constraints": falling}
    if kind == "polars":
        table = pytest.importorskip("polars").from_pandas(table)
    if kind == "dask":
        table = pytest.importorskip("dask.dataframe").from_pandas(table, 2)
    found = lpts.forecast_many(
        table, steps=3, exog=AHEAD, past_exog=["visits"], **options
    ).forecasts
    found = found.compute() if kind == "dask" else found.to_pandas() if kind == "polars" else found
    found = found.sort_values("step")
    for name, rows in SHOPS.items():
        past = rows[:400]
        model = lpts.auto(past["value"], exog=past["price"], past_exog=past["visits"], **options)
        expected = model.forecast(3, exog=rows["price"][400:])["forecast"]
        assert_allclose(found.loc[found["id"] == name, "forecast"], expected, rtol=1e-6)


def test_a_backtest_gains_from_a_past_regressor_in_a_series_and_in_a_table():
    rows = SHOPS["a"]
    plain = lpts.backtest(rows["value"], exog=rows["price"], origins=30, fits=1)
    led = lpts.backtest(
        rows["value"], exog=rows["price"], past_exog=rows[["visits"]], origins=30, fits=1
    )
    assert led.scores.loc["model", "mae"] < plain.scores.loc["model", "mae"] / 2
    with pytest.warns(lpts.LptsWarning, match="takes 'price' as regressors"):
        table = lpts.backtest(TABLE[TABLE["id"] == "a"], past_exog=["visits"], origins=30, fits=1)
    assert_allclose(table.forecasts["forecast"], led.forecasts["forecast"])


@pytest.mark.filterwarnings("ignore::lpts.LptsWarning")
@pytest.mark.parametrize("gap", [slice(0), slice(295, 300), slice(300)], ids=str)
def test_a_backtest_uses_nothing_after_an_origin(gap):
    def first_forecast(rows):
        options = {"past_exog": rows[["visits"]], "holidays": "US", "train": 300, "steps": 3}
        return lpts.backtest(rows["value"], **options, **FEW).forecasts[:3]

    rows = SHOPS["a"].copy()
    rows.iloc[gap, 2] = np.nan
    changed = pd.concat([rows[:300], 2 * rows[300:] + 7])
    columns = ["forecast", "lower", "upper"]
    assert_allclose(first_forecast(changed)[columns], first_forecast(rows)[columns])


def test_constraints_ask_for_one_model_unless_auto_is_named():
    table = PAST.drop(columns="visits")

    def forecast(order=None, price=0.0, **options):
        return lpts.forecast_many(table, order, 3, exog=AHEAD.assign(price=price), **options)

    assert forecast(constraints=lambda v: [v.exog <= 0]).models["model"].str.match("AR").all()
    cheap, dear = (forecast(lpts.auto, price, constraints=falling) for price in (0.0, 1.0))
    assert not cheap.models["model"].str.match("AR").any()
    assert (dear.forecasts["forecast"] <= cheap.forecasts["forecast"] + 1e-6).all()
    assert (forecast(price=1.0).forecasts["forecast"] > dear.forecasts["forecast"] + 1).all()


def test_a_backtest_keeps_the_constraints():
    rows = SHOPS["a"]
    found = lpts.backtest(rows["value"], lpts.auto, exog=rows["price"], constraints=falling, **FEW)
    count = DAYS.get_loc(found.forecasts.index[0])
    model = lpts.auto(rows["value"][:count], exog=rows["price"][:count], constraints=falling)
    expected = model.forecast(1, exog=rows["price"][count : count + 1])
    assert found.forecasts["forecast"].iloc[0] == pytest.approx(expected["forecast"].iloc[0])


@pytest.mark.parametrize(
    ("price", "order", "note"),
    [
        (2.5, None, "never changes in the past"),
        (0, None, "never changes in the past"),
        (1.0, None, "never changes in the past"),
        (2.5, (1, 0), "left out"),
    ],
)
def test_a_regressor_that_is_constant_in_one_series_gets_a_note(price, order, note):
    table = PAST.drop(columns="visits").assign(price=PAST["price"].where(PAST["id"] == "a", price))
    result = lpts.forecast_many(table, order, 3, exog=AHEAD)
    assert note in result.models.loc["b", "notes"] and not result.failures


def test_a_new_category_gets_a_forecast_and_a_note():
    table = PAST.assign(price=np.where(PAST["price"] > 0, "high", "low")).drop(columns="visits")
    result = lpts.forecast_many(table, steps=3, exog=AHEAD.assign(price="free"))
    assert result.models["notes"].str.contains("'free'").all()
    assert result.forecasts["forecast"].between(40, 60).all()


@pytest.mark.parametrize("order", [None, (1, 0)])
@pytest.mark.parametrize("new", ["free", "none"])
def test_a_backtest_outlives_a_category_that_starts_late(order, new):
    rows = SHOPS["a"]
    price = pd.Series(np.where(rows["price"] > 0, "high", "low"), DAYS, name="price")
    with pytest.warns(lpts.LptsWarning, match=new):
        found = lpts.backtest(rows["value"], order, exog=price.mask(DAYS[390] < DAYS, new), **FEW)
    assert found.forecasts["forecast"].between(40, 60).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"past_exog": ["visit"]}, "nearest is 'visits'"),
        ({"past_exog": PAST[["visits"]]}, "list of columns"),
        ({"past_exog": ["price", "visits"], "exog": AHEAD}, "in exog and in past_exog"),
        ({"past_exog": ["visits"], "order": (1, 0)}, "automatic forecast"),
        ({"holidays": "US", "method": "lad"}, "method asks for one model"),
        ({"holidays": "UKK"}, "no holidays"),
        ({"order": lpts.auto, "method": "lad"}, "no option of lpts.auto"),
        ({"order": lpts.fit}, "order must be"),
    ],
)
@pytest.mark.parametrize("function", [lpts.forecast_many, lpts.backtest])
def test_what_would_fail_on_every_series_is_refused(function, options, words):
    with pytest.raises(lpts.InputError, match=words):
        function(PAST, steps=3, **options)
