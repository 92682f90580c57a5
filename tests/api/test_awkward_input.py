"""Each kind of awkward input, for every method."""

import contextlib
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lpts
from lpts.estimators.registry import METHODS as NAMED

METHODS = [
    *NAMED,
    lpts.LeastPower(0.6),
    lpts.LeastPower(1.4),
]
Y = lpts.ARMA([0.5], [0.3]).simulate(160, stats.weibull_min(1.5), rng=0)
X = np.random.default_rng(1).uniform(size=160)
# Some methods' intervals for these positive series do, and rightly say so.
MAY_GO_NEGATIVE = pytest.mark.filterwarnings("ignore:The series has never been negative")


@pytest.fixture(params=METHODS, ids=str)
def method(request):
    return request.param


@pytest.fixture
def fit(method):
    """An ARMA(1,1) with an intercept, or for the one method that has no lags, a location."""

    def run(y, order=(1, 1), **options):
        order = (0, 0) if method == "blattberg_sargent" and order == (1, 1) else order
        alpha = {"alpha": 1.7} if method in ("estimating_function", "blattberg_sargent") else {}
        return lpts.fit(y, order, **{"method": method, "intercept": True} | alpha | options)

    return run


@contextlib.contextmanager
def quietly():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lpts.LptsWarning)
        yield


@pytest.mark.parametrize(("unit", "level"), [(1e-12, 0), (1e12, 0), (1, 1e9)])
def test_units_and_level(fit, unit, level):
    plain, moved = fit(Y), fit(unit * Y + level)
    np.testing.assert_allclose(moved.params[1:], plain.params[1:], atol=1e-5)
    with quietly():
        np.testing.assert_allclose(moved.bse[1:], plain.bse[1:], rtol=1e-3)
    columns = ["forecast", "lower", "upper"]
    back = (moved.forecast(3)[columns] - level) / unit
    np.testing.assert_allclose(back, plain.forecast(3)[columns], atol=1e-3)


@pytest.mark.parametrize(("unit", "level"), [(1e14, 0), (2.0**30, 1e14)])
def test_regressors_near_1e14(fit, unit, level):
    plain, moved = fit(Y + X, exog=X), fit(Y + X, exog=unit * X + level)
    assert moved.params["x1"] * unit == pytest.approx(plain.params["x1"], rel=1e-3)
    np.testing.assert_allclose(moved.params[2:], plain.params[2:], atol=1e-5)


@MAY_GO_NEGATIVE
@pytest.mark.parametrize("position", [0, 80, 159])
def test_one_value_of_1e15(fit, position):
    y = np.where(np.arange(160) == position, 1e15, Y)
    with quietly():
        result = fit(y)
    with pytest.warns(match="ends in a spike") if position == 159 else contextlib.nullcontext():
        assert np.isfinite(result.forecast(2).to_numpy()).all()
    assert result.diagnostics.duality_gap <= 1e-6 * max(abs(result.objective), 1)


def test_a_huge_response_leaves_lad_exactly_where_a_merely_large_one_does():
    fits = [lpts.fit(np.append(Y, last), (2, 0), method="lad") for last in (1e3, 1e15)]
    np.testing.assert_allclose(fits[0].params, fits[1].params, atol=1e-9)


def test_containers_and_types(fit):
    whole = np.round(100 * Y)
    frozen = whole.copy()
    frozen.flags.writeable = False
    forms = [whole.tolist(), whole.astype(int), whole.astype(np.float32), frozen]
    forms += [pd.Series(whole).astype("Int64"), pd.DataFrame({7: whole})]
    with quietly():
        expected = fit(whole).params
        for form in forms:
            pd.testing.assert_series_equal(fit(form).params, expected)
    np.testing.assert_array_equal(whole, frozen)


def test_gaps_stay_in_place_and_ends_are_trimmed(fit):
    dates = pd.date_range("2020-01-01", periods=164)
    y = pd.Series([np.nan, *Y, np.nan, np.nan, np.nan], dates)
    np.testing.assert_allclose(fit(y).params, fit(Y).params)
    assert fit(y).forecast(1).index[0] == dates[-1] + pd.Timedelta(days=1)
    np.testing.assert_allclose(fit(y).forecast(1)["forecast"], fit(Y).forecast(4)["forecast"][3:])
    y.iloc[50] = np.nan
    result = fit(y)
    assert result.resid.index.equals(dates)
    assert np.isnan(result.resid.iloc[50])
    assert result.diagnostics.observations["weight"].iloc[50] == 0
    assert np.isfinite(result.interpolate()).all()


@pytest.mark.parametrize(
    ("y", "message"),
    [
        ([1.0, 2.0, np.inf, *Y], "position 2"),
        ([1.0, "two", *Y], "position 1"),
        (np.column_stack([Y, Y]), "2 columns"),
        ([], "no values"),
        ([np.nan] * 9, "no values"),
        (Y[:1], r"needs at least \d+ values"),
        (Y * 1e200, "Rescale"),
    ],
)
def test_unusable_series(fit, y, message):
    with pytest.raises(lpts.InputError, match=message):
        fit(y)


@pytest.mark.parametrize("value", [0.0, 3.5])
def test_a_constant_series(fit, value):
    with pytest.warns(lpts.LptsWarning, match="no standard errors"):
        result = fit(np.full(40, value))
    np.testing.assert_allclose(result.forecast(3)[["forecast", "lower", "upper"]], value, atol=1e-9)
    assert "exactly" in result.summary()


def test_an_exact_fit(fit):
    with pytest.warns(lpts.LptsWarning, match="no standard errors"):
        result = fit(2 + 3 * X, (0, 0), exog=X)
    np.testing.assert_allclose(result.params, [2, 3])
    assert result.forecast(1, exog=[2.0])["forecast"].item() == pytest.approx(8)


@MAY_GO_NEGATIVE
def test_mostly_zeros(fit, method):
    rain = np.where(X < 0.25, Y, 0.0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", lpts.LptsWarning)
        result = fit(rain)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Most values are zero")
        assert np.isfinite(result.forecast(2).to_numpy()).all()
    if method in ("wlad", "lad", "student", "positive"):
        assert caught


def test_collinear_regressors(fit):
    with pytest.raises(lpts.InputError, match="'a', 'c' are collinear"):
        fit(Y, exog=pd.DataFrame({"a": X, "b": X**2, "c": 3 * X}))
    with pytest.raises(lpts.InputError, match="'one' is collinear with the intercept"):
        fit(Y, exog=pd.DataFrame({"a": X, "one": 1.0}))


def test_future_regressors(fit):
    result = fit(Y + X, exog=X)
    assert result.forecast(2, exog=[0.5, 0.5]).equals(result.forecast(2, exog=[[0.5], [0.5]]))
    for future in (None, [0.5], [0.5, np.nan], np.ones((2, 2))):
        with pytest.raises(lpts.InputError):
            result.forecast(2, exog=future)


def test_forecast_dates(fit):
    indexes = [
        pd.date_range("2020-01-01", periods=162, freq="h", tz="Europe/Paris"),
        pd.DatetimeIndex(pd.bdate_range("2020-01-01", periods=162).tolist()),
        pd.period_range("2000-01", periods=162, freq="M"),
    ]
    for index in indexes:
        assert fit(pd.Series(Y, index[:160])).forecast(2).index.equals(index[160:])
    irregular = pd.Timestamp("2020") + pd.to_timedelta(np.arange(160) ** 2, "D")
    assert fit(pd.Series(Y, irregular)).forecast(2).index.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 2.5}, r"\(0, 2\]"),
        ({"order": (-1, 0)}, "from 0 to"),
        ({"order": (1.5, 0)}, "whole number"),
        ({"order": 2}, r"\(p, d, q\)"),
        ({"order": (10**9, 0)}, "from 0 to 100"),
        ({"seasonal": (1, 0, 0, 10**9)}, "period"),
        ({"seasonal": (1, 0, 0)}, "period"),
        ({"method": "best"}, "'wlad', 'lad'"),
        ({"solver": "best"}, "HIGHS"),
        ({"intercept": "no"}, "True or False"),
        ({"start": [0.0] * 9}, "one value for each"),
        ({"exog": X[:5]}, "160 rows"),
        ({"exog": np.where(X < 0.5, X, np.nan)}, "missing at position"),
    ],
)
def test_bad_arguments(fit, options, message):
    with pytest.raises(lpts.InputError, match=message):
        fit(Y, **options)


def test_bad_arguments_to_a_fit(fit):
    result = fit(Y)
    for call in (
        lambda: result.forecast(2, level=95),
        lambda: result.forecast(0),
        lambda: result.forecast(10**12),
        lambda: result.forecast(2, intervals="normal"),
        lambda: result.forecast(2, exog=[1, 2]),
        lambda: result.conf_int(1.0),
    ):
        with pytest.raises(lpts.InputError):
            call()


def test_constraints_that_cannot_be_met_or_are_not_convex(fit):
    with pytest.raises(lpts.InfeasibleError, match="'up' and 'down'"):
        fit(Y, constraints=lambda v: {"up": v.intercept >= 1, "down": v.intercept <= 0})
    with pytest.raises(lpts.InputError, match="'ring'"):
        fit(Y, constraints=lambda v: {"ring": v.intercept**2 >= 1})


def test_a_solver_that_stops_early(fit):
    with pytest.raises(lpts.SolverError, match="CLARABEL"):
        fit(Y, solver="SCS", solver_options={"max_iters": 1})


def test_a_model_with_nothing_to_estimate(fit):
    result = fit(Y.cumsum(), (0, 1, 0), intercept=False)
    assert result.params.empty
    assert "ARIMA(0,1,0)" in result.summary()
    assert np.isfinite(result.forecast(2).to_numpy()).all()
