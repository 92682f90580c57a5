import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sktime.forecasting.base import ForecastingHorizon
from sktime.forecasting.model_evaluation import evaluate
from sktime.split import ExpandingWindowSplitter
from sktime.utils.estimator_checks import check_estimator

import lpts
from lpts.sktime import LptsForecaster

DAYS = pd.date_range("2024", periods=130)
X = pd.DataFrame({"rain": np.random.default_rng(0).normal(size=130)}, DAYS)
Y = (3 * X["rain"] + lpts.ARMA([0.6], alpha=1.8, intercept=20).simulate(130, rng=1)).rename("flow")
MODELS = pytest.mark.parametrize(
    ("options", "own"),
    [
        ({}, lpts.auto),
        ({"log": True, "periods": 7}, lpts.auto),
        ({"order": (1, 1, 0)}, lpts.fit),
        ({"method": "lad"}, lpts.fit),
    ],
    ids=["auto", "auto's options", "order", "option"],
)


@pytest.mark.filterwarnings("ignore::lpts.LptsWarning")
def test_sktimes_own_checks():
    results = check_estimator(LptsForecaster, raise_exceptions=True, verbose=False)
    assert set(results.values()) == {"PASSED"}


@MODELS
def test_the_numbers_are_lpts_own_with_regressors_at_the_asked_steps_alone(options, own):
    expected = own(Y[:120], exog=X[:120], **options).forecast(5, 0.8, X[120:125], quantiles=[0.3])
    expected, ahead = expected.iloc[[1, 4]], X.iloc[[121, 124]]
    model = LptsForecaster(**options).fit(Y[:120], X[:120], fh=[2, 5])
    found = model.predict(X=ahead)
    assert found.name == "flow"
    assert found.index.equals(expected.index)
    assert_allclose(found, expected["forecast"])
    assert_allclose(model.predict_interval(X=ahead, coverage=0.8), expected[["lower", "upper"]])
    assert_allclose(model.predict_quantiles(X=ahead, alpha=[0.3]), expected[["0.3"]])


@MODELS
@pytest.mark.parametrize("refit", [False, True])
def test_update_takes_new_and_revised_rows(options, own, refit):
    revised = Y[:120].mask(DAYS[:120] == DAYS[109], 55.0)
    model = LptsForecaster(**options).fit(Y[:110], X[:110])
    model.update(revised[105:], X[105:120], update_params=refit)
    if refit:
        expected = own(revised, exog=X[:120], **options)
    else:
        expected = own(Y[:110], exog=X[:110], **options).apply(revised, X[:120])
    assert_allclose(model.predict(1, X), expected.forecast(1, exog=X[120:121])["forecast"])


def test_an_update_that_moves_the_cutoff_back_sees_nothing_later():
    model = LptsForecaster((1, 0)).fit(Y).update(Y[90:100])
    assert_allclose(model.predict(1), lpts.fit(Y[:100], (1, 0)).forecast(1)["forecast"])


def test_steps_are_sktimes_where_weekends_have_no_rows():
    y = Y[:117].to_period()
    model = LptsForecaster((1, 0)).fit(y[y.index.dayofweek < 5])
    expected = lpts.fit(y.where(y.index.dayofweek < 5), (1, 0)).forecast(3)["forecast"]
    pd.testing.assert_series_equal(model.predict([1, 2, 3]), expected.rename("flow"))


@pytest.mark.parametrize(
    "index",
    [pd.RangeIndex(3, 243, 4), pd.Index(np.arange(3, 243, 4)), pd.Index(np.arange(60) * 10**6)],
)
@pytest.mark.parametrize("holes", [[], [20, 21, 58]])
def test_an_integer_horizon_is_in_the_units_of_the_index(index, holes):
    y, step = Y[:60].set_axis(index), index[1] - index[0]
    model = LptsForecaster((1, 0)).fit(y.drop(index[holes]))
    expected = lpts.fit(y.mask(y.index.isin(index[holes])), (1, 0)).forecast(3)["forecast"][::2]
    for horizon in ([step, 3 * step], ForecastingHorizon(expected.index, is_relative=False)):
        found = model.predict(horizon)
        assert found.to_dict() == pytest.approx(expected.to_dict())
    with pytest.raises(lpts.InputError, match="whole steps of the index"):
        model.predict([1, 2])


def test_months_packed_into_integers_go_on_into_the_next_year():
    months = pd.date_range("2020", periods=48, freq="MS").strftime("%Y%m").astype(int)
    y = Y[:48].set_axis(months)
    found = LptsForecaster((1, 0)).fit(y).predict(ForecastingHorizon([202402], is_relative=False))
    assert found[202402] == lpts.fit(y, (1, 0)).forecast(2)["forecast"].iloc[1]


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize("step", ["24h", "15min", "168h"])
def test_a_horizon_of_timedeltas_is_that_of_the_steps(step, stated, zone):
    times = pd.date_range("2024-05-01", periods=63, freq=step, tz=zone)
    y = Y[:60].set_axis(times[:60] if stated else pd.DatetimeIndex(times[:60], freq=None))
    model = LptsForecaster((1, 0)).fit(y)
    found = model.predict(pd.Timedelta(step) * pd.Index([1, 3]))
    assert found.index.tolist() == [times[60], times[62]]
    assert_allclose(found, lpts.fit(y.to_numpy(), (1, 0)).forecast(3)["forecast"].iloc[::2])
    with pytest.raises(lpts.InputError, match="whole steps"):
        model.predict(pd.TimedeltaIndex([1.5 * pd.Timedelta(step)]))


def test_the_model_gets_the_regressors_of_the_steps_that_were_not_asked_for(monkeypatch):
    def spy(self, steps, exog, **options):
        seen.extend(exog["rain"])
        return forecast(self, steps, exog=exog, **options)

    seen, forecast = [], lpts.Fit.forecast
    monkeypatch.setattr(lpts.Fit, "forecast", spy)
    LptsForecaster((1, 0)).fit(Y[:120], X[:120]).predict([4], X.drop(DAYS[121]))
    assert seen == X["rain"].iloc[[120, 122, 122, 123]].tolist()


def test_sktime_evaluates_it():
    splits = ExpandingWindowSplitter([1, 2], initial_window=100, step_length=10)
    table = evaluate(LptsForecaster(), splits, Y, X, strategy="update", error_score="raise")
    assert table["test_MeanAbsolutePercentageError"].max() < 0.2


def test_refusals_are_lpts_own():
    with pytest.raises(lpts.InputError, match="periods is for the automatic forecast"):
        LptsForecaster((1, 0), periods=7).fit(Y)
    with pytest.raises(lpts.InputError, match="X needs a row for 2024-04-30"):
        LptsForecaster((1, 0)).fit(Y[:120], X[:120]).predict(1)


def test_context_reaches_auto_and_later_values_of_a_past_regressor_do_not():
    gauge = pd.Series(np.random.default_rng(2).normal(size=130), DAYS, name="gauge")
    y, table = Y + 5 * gauge.shift(fill_value=0), X.join(gauge)
    options = {
        "holidays": "US",
        "bounds": (-100, 100),
        "constraints": lambda v: [v.exog["rain"] <= 1],
    }
    own = lpts.auto(y[:120], exog=X[:120], past_exog=gauge[:120], **options)
    model = LptsForecaster(past_exog=["gauge"], **options).fit(y[:120], table[:120])
    expected = own.forecast(2, exog=X[120:122])["forecast"]
    for ahead in (X[120:122], table[120:122].assign(gauge=99.0)):
        assert_allclose(model.predict([1, 2], ahead), expected)
    model.update(y[120:125], table[120:125], update_params=False)
    own = own.append(y[120:125], exog=X[120:125], past_exog=gauge[120:125])
    assert_allclose(model.predict([1], X[125:126]), own.forecast(1, exog=X[125:126])["forecast"])


def test_past_regressors_alone_need_no_x_to_predict():
    model = LptsForecaster(past_exog=["rain"]).fit(Y, X)
    assert_allclose(model.predict([1, 2]), lpts.auto(Y, past_exog=X).forecast(2)["forecast"])
    with pytest.raises(lpts.InputError, match="'rain', which is no column"):
        LptsForecaster(past_exog=["rain"]).fit(Y)


@pytest.mark.parametrize(("order", "kind"), [(None, lpts.Fit), (lpts.auto, lpts.Forecaster)])
def test_constraints_alone_ask_for_one_model(order, kind):
    model = LptsForecaster(order, constraints=lambda v: []).clone().fit(Y, X)
    assert isinstance(model.model_, kind)
