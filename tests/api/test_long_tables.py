"""`forecast_many` and `backtest` with the automatic forecast, regressors and other libraries."""

import numpy as np
import pandas as pd
import pytest

import lpts

RNG, LENGTH, STEPS = np.random.default_rng(0), 60, 3
DATES = pd.date_range("2020-01-01", periods=LENGTH + STEPS)
WHOLE = pd.concat(
    [
        pd.DataFrame(
            {"id": name, "date": DATES, "price": (x := RNG.normal(size=len(DATES)))}
        ).assign(value=100 + slope * x + RNG.standard_t(4, len(DATES)))
        for name, slope in {"a": -9, "b": 5, "c": 2}.items()
    ],
    ignore_index=True,
)
PAST, FUTURE = WHOLE[WHOLE["date"] < DATES[LENGTH]], WHOLE[WHOLE["date"] >= DATES[LENGTH]]
PLAIN, AHEAD = PAST.drop(columns="price"), FUTURE.drop(columns="value")
ENDS = ["forecast", "lower", "upper"]


def alone(table, name):
    return table[table["id"] == name].set_index("date")


def test_no_order_is_the_automatic_forecast():
    result = lpts.forecast_many(PLAIN, steps=STEPS, quantiles=[0.9], periods=())
    for name in "abc":
        model = lpts.auto(alone(PLAIN, name)["value"], periods=())
        found = alone(result.forecasts, name)
        np.testing.assert_allclose(found[[*ENDS, "0.9"]], model.forecast(STEPS, quantiles=[0.9]))
        own = model.members[0].forecast(STEPS)["dispersion"]
        np.testing.assert_allclose(found["dispersion"], own, rtol=0.05)
        assert model.weights.index[0] in result.models.loc[name, "model"]


@pytest.mark.parametrize("options", [{"method": "lad"}, {"intercept": True}, {"volatility": True}])
def test_an_option_of_fit_asks_for_one_model(options):
    found, expected = (
        lpts.forecast_many(PLAIN, order, 2, **options).forecasts for order in (None, "auto")
    )
    pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize("order", [None, (1, 0)])
@pytest.mark.parametrize(
    ("table", "exog"),
    [(PAST, AHEAD), (PLAIN, WHOLE.drop(columns="value")), (PAST[::-1], FUTURE[::-1])],
    ids=["past in the table", "all in exog", "any order"],
)
def test_regressors_are_matched_by_id_and_date(table, exog, order):
    found = lpts.forecast_many(table, order, STEPS, exog=exog, pool=False).forecasts
    for name in "abc":
        y, x = alone(PAST, name)["value"], alone(WHOLE, name)[["price"]]
        model = lpts.fit(y, order, exog=x) if order else lpts.auto(y, exog=x)
        np.testing.assert_allclose(alone(found, name)[ENDS], model.forecast(STEPS, exog=x)[ENDS])


def test_counted_times_match_regressors_too():
    past, ahead = (each.assign(date=each["date"].dt.dayofyear) for each in (PAST, AHEAD))
    found = lpts.forecast_many(past, steps=STEPS, exog=ahead[::-1]).forecasts
    np.testing.assert_allclose(found["forecast"], FUTURE["value"], atol=5)


def test_one_series_regressors_do_not_spoil_the_others():
    past = PAST.assign(price=PAST["price"].where(PAST["id"] != "b", 1.0))
    with pytest.warns(lpts.LptsWarning, match="1 of 3 series failed"):
        result = lpts.forecast_many(past, steps=STEPS, exog=AHEAD[:-1])
    assert "a row for 2020-03-03" in result.failures["c"]
    assert "'price' never changes" in result.models.loc["b", "notes"]
    assert result.forecasts["id"].unique().tolist() == ["a", "b"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "steps=12"),
        ({"steps": 1, "periods": 7, "method": "lad"}, "method asks for one model"),
        ({"steps": 1, "periods": -1}, "A period"),
        ({"steps": 1, "metod": None, "alpha": 2}, "no option 'metod'"),
        ({"steps": 1, "exog": AHEAD[["price"]]}, "long table too"),
        ({"steps": 1, "exog": AHEAD.assign(date=3)}, "not of the table's kind"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(lpts.InputError, match=words):
        lpts.forecast_many(PLAIN, **options)


def test_a_tables_backtest_pools_those_of_its_series():
    options = {"steps": 2, "origins": 6, "fits": 2}
    table = pd.concat([PAST, PAST[:2].assign(id="tiny")])
    with pytest.warns(lpts.LptsWarning, match="1 of 4 series failed|'price' as regressors"):
        result = lpts.backtest(table, pool=False, **options)
    each = {
        name: lpts.backtest(rows["value"], exog=rows[["price"]], **options)
        for name in "abc"
        for rows in [alone(PAST, name)]
    }
    assert list(result.failures) == ["tiny"]
    np.testing.assert_allclose(result.scores, sum(one.scores for one in each.values()) / 3)
    pd.testing.assert_frame_equal(result.exceedances.loc["b"], each["b"].exceedances)
    np.testing.assert_array_equal(alone(result.forecasts, "c")[ENDS], each["c"].forecasts[ENDS])
    given = lpts.backtest(PLAIN, exog=WHOLE.drop(columns="value"), pool=False, **options)
    pd.testing.assert_frame_equal(given.scores, result.scores)


def converter(library):
    module = pytest.importorskip(library)
    arrow = pytest.importorskip("pyarrow").Table.from_pandas
    return lambda table: getattr(module, "from_arrow", lambda same: same)(
        arrow(table, preserve_index=False)
    )


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
@pytest.mark.parametrize(
    "spell",
    [
        lambda d: d,
        lambda d: d.dt.date,
        lambda d: d.dt.tz_localize("Asia/Tokyo"),
        lambda d: d.dt.dayofyear,
    ],
    ids=["times", "days", "zone", "counts"],
)
def test_other_libraries_get_their_own_kind_and_the_same_numbers(library, spell):
    convert = converter(library)
    past, ahead = (each.assign(date=spell(each["date"])) for each in (PAST, AHEAD))
    table = convert(past)
    found = lpts.forecast_many(table, steps=STEPS, exog=convert(ahead))
    expected = lpts.forecast_many(past, steps=STEPS, exog=ahead)
    assert type(found.forecasts) is type(found.models) is type(table)
    assert found.forecasts["date"].equals(convert(ahead)["date"])
    np.testing.assert_array_equal(found.forecasts.to_pandas()[ENDS], expected.forecasts[ENDS])

    found, expected = (
        lpts.backtest(each, (1, 0), exog=each, origins=3, fits=1) for each in (table, past)
    )
    assert type(found.scores) is type(found.exceedances) is type(found.forecasts) is type(table)
    np.testing.assert_array_equal(found.scores.to_pandas()["mae"], expected.scores["mae"])


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_one_series_may_come_from_another_library(library):
    rows = PLAIN[:LENGTH].drop(columns="id").astype({"value": "Float64"})
    rows.loc[7, "value"] = None
    table, expected = converter(library)(rows), lpts.fit(rows.set_index("date"), (1, 0))
    assert lpts.fit(table["value"], (1, 0)).params.equals(expected.params)
    assert lpts.fit(table, (1, 0)).forecast(1).index[0] == DATES[LENGTH]
