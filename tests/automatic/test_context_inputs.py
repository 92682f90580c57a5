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
