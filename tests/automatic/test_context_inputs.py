"""Regressors, holidays and constraints, in the awkward forms that users give them."""

import holidays
import numpy as np
import pandas as pd
import pytest

import lpts


def noisy(truth, seed=0):
    return truth * np.exp(0.03 * np.random.default_rng(seed).normal(size=len(truth)))


def flat(n, start="2019-01-07"):
    return pd.Series(100.0, pd.date_range(start, periods=n))


def shop(n=300):
    rng = np.random.default_rng(0)
    x = pd.DataFrame({"price": rng.uniform(2, 4, n), "deal": 1.0 * (rng.random(n) < 0.2)})
    return noisy(200 * (x["price"] / 3) ** -2 * 1.8 ** x["deal"], seed=1), x


@pytest.mark.parametrize(
    ("years", "dates"), [(20, ["03-17"]), (4, ["03-31", "06-30", "09-30", "12-31"])]
)
def test_a_date_in_the_year_is_not_lost_to_its_day_of_the_month(years, dates):
    truth = flat(365 * years + 120, "2001-01-01")
    truth[truth.index.strftime("%m-%d").isin(dates)] = 300
    found = lpts.auto(noisy(truth)[:-120]).forecast(120)["forecast"]
    np.testing.assert_allclose(found, truth[-120:], rtol=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_an_event_seen_once_has_its_effect_on_another_weekday(seed):
    truth = flat(300)
    flag = pd.DataFrame({"fair": 1.0 * np.isin(np.arange(300), [100, 290])}, truth.index)
    truth *= 1 + 4 * flag["fair"]
    model = lpts.auto(noisy(truth, seed)[:280], exog=flag[:280])
    np.testing.assert_allclose(model.forecast(20, exog=flag[280:])["forecast"], truth[280:], 0.1)


def test_a_sum_of_calendars():
    truth, both = flat(920), holidays.US() + holidays.CA()
    truth[[day in both for day in truth.index]] = 40
    found = lpts.auto(noisy(truth)[:900], holidays=both).forecast(20)["forecast"]
    assert truth["2021-07-01"] == truth["2021-07-05"] == 40
    np.testing.assert_allclose(found, truth[900:], rtol=0.1)


def test_an_events_dates_in_an_arrow_array():
    arrow = pytest.importorskip("pyarrow")
    truth = flat(200)
    days = truth.index[[11, 50, 72, 131, 160, 195]]
    truth[days] = 200
    model = lpts.auto(noisy(truth)[:190], holidays={"fair": arrow.array(days.date)})
    np.testing.assert_allclose(model.forecast(10)["forecast"], truth[190:], rtol=0.1)


@pytest.mark.parametrize("dates", [["01/02/2019", "13/02/2019"], "1.2.2019"])
def test_an_events_day_and_month_are_not_guessed(dates):
    with pytest.raises(lpts.InputError, match="'fair' needs dates, such as"):
        lpts.auto(noisy(flat(60)), holidays={"fair": dates})


@pytest.mark.parametrize("calendar", [{"fair": ["2019-03-10"]}, holidays.HolidayBase()])
def test_a_calendar_with_no_day_in_the_past_gets_a_warning(calendar):
    with pytest.warns(lpts.LptsWarning, match="No day of the calendar"):
        lpts.auto(noisy(flat(60)), holidays=calendar)


def test_more_regressors_than_the_values_can_judge_get_a_warning():
    x = np.random.default_rng(1).normal(size=(12, 14))
    with pytest.warns(lpts.LptsWarning, match="fewer than two values for each regressor"):
        lpts.auto(noisy(50 + 3 * x[:, 0]), exog=x)


def test_a_constraint_on_a_column_whose_name_is_a_number():
    y, x = shop()
    x = x.set_axis([0, 1], axis=1)
    model = lpts.auto(y, exog=x, constraints=lambda v: [v.exog[0] == 0])
    np.testing.assert_allclose(model.components()["0"], 0, atol=1e-4)


def test_constraints_may_ask_which_regressors_there_are():
    def signs(v):
        return {name: v.exog[name] <= 0 for name in ("price", "tax") if name in v.exog}

    y, x = shop()
    names = lpts.auto(y, exog=x, constraints=signs).diagnostics.constraints.index
    assert "price" in names
    assert "tax" not in names


def test_the_effect_of_a_regressor_named_level_is_drawn_alone():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    y, x = shop()
    expected = lpts.auto(y, exog=x).components()["price"]
    figure = lpts.auto(y, exog=x.rename(columns={"price": "level"})).plot("effects")
    (axes,) = (each for each in figure.axes if each.get_xlabel() == "level")
    (points,) = axes.lines[1:]
    np.testing.assert_allclose(points.get_ydata(), expected, atol=1e-6)
    pyplot.close("all")


@pytest.mark.parametrize("share", [0.5, 0.75])
def test_a_storm_near_the_end_does_not_move_the_level(share):
    truth = flat(300) + 0.1 * np.arange(300)
    y = noisy(truth)
    y.iloc[[275, 276]] *= share
    model = lpts.auto(y[:290])
    level = pd.concat([model.components(), model.components(10)])["level"]
    np.testing.assert_allclose(level[-60:], truth[-60:], rtol=0.03)


@pytest.mark.parametrize("held", [5, 8])
def test_the_repeated_hour_has_its_own_regressors(held):
    index = pd.date_range(end="2021-10-31 06:00", periods=600, freq="h", tz="Europe/Berlin")
    rng = np.random.default_rng(0)
    x = pd.Series(rng.uniform(0, 10, 600), index)
    y = 100 + 10 * x + rng.normal(size=600)
    found = lpts.auto(y[:-held], exog=x[:-held]).forecast(held, exog=x[-held:])["forecast"]
    np.testing.assert_allclose(found, y[-held:], atol=4)


@pytest.mark.parametrize("freq", ["QS", "QE", "MS", "ME", "W-SUN"])
def test_a_long_row_has_the_events_of_its_own_period(freq):
    from dateutil.easter import easter

    dates = pd.DatetimeIndex([easter(year) for year in range(2000, 2025)]) - pd.Timedelta(days=2)
    days = pd.Series(0.0, pd.date_range("2005-01-03", "2024-06-30"))
    truth = 200 + 60 * days.mask(days.index.isin(dates), 1.0).resample(freq).sum()
    steps = len(truth) // 6
    y = (truth + np.random.default_rng(0).normal(size=len(truth)))[:-steps]
    found = lpts.auto(y, holidays={"Good Friday": dates}).forecast(steps)["forecast"]
    np.testing.assert_allclose(found, truth[-steps:], atol=10)


@pytest.mark.parametrize("rule", ["last Friday", "25th or before"])
def test_pay_days_that_move(rule):
    index = pd.date_range("2021-01-01", "2024-06-30")
    months = pd.date_range("2021-01-01", periods=42, freq="MS")
    days = months + pd.offsets.LastWeekOfMonth(weekday=4)
    if rule != "last Friday":
        days = months + pd.Timedelta(days=25) - pd.offsets.BDay()
    truth = pd.Series(100.0 + 100 * index.isin(days), index)
    y = (truth + 3 * np.random.default_rng(0).normal(size=len(index)))[:-120]
    np.testing.assert_allclose(lpts.auto(y).forecast(120)["forecast"], truth[-120:], rtol=0.12)


def test_a_constraint_on_a_constant_regressor_holds():
    x = pd.DataFrame({"price": 2.0, "heat": np.random.default_rng(0).normal(size=80)})
    y = 50 + 3 * x["heat"] + np.random.default_rng(1).normal(size=80)
    with pytest.warns(lpts.LptsWarning, match="'price' never changes"):
        held = lpts.auto(y, exog=x, constraints=lambda v: [v.exog["price"] <= -1])
        free = lpts.auto(y, exog=x)
    np.testing.assert_allclose(*(each.forecast(1, exog=x[:1].to_numpy()) for each in (held, free)))


@pytest.mark.parametrize("solver", ["HIGHS", "SCIPY"])
def test_a_solver_of_linear_programs_still_serves(solver):
    y = 50 + np.random.default_rng(0).normal(size=300).cumsum()
    found = lpts.auto(y, solver=solver)
    np.testing.assert_allclose(found.forecast(3), lpts.auto(y).forecast(3), rtol=1e-3)
    assert found.programs["trend"].diagnostics.solver == solver


def test_holidays_do_not_take_the_place_of_a_quarterly_season():
    index = pd.date_range("2000-01-01", periods=72, freq="QS")
    y = 100 + np.tile([15, 0, -10, -5], 18) + 5 * np.random.default_rng(0).normal(size=72)
    model = lpts.auto(pd.Series(y, index), holidays="AU")
    parts = model.components().std()
    assert model.periods == (4,)
    assert parts["holidays"] < parts["season_4"] / 3
