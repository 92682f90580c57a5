import numpy as np
import pandas as pd
import pytest

from lpts.data.calendar import (
    calendar_periods,
    complete,
    future_index,
    regular_calendar,
    with_absent,
)

STEPS = pd.RangeIndex(1, 4, name="step")
CALENDARS = ["s", "30min", "h", "D", "2D", "B", "W-WED", "MS", "ME", "BME", "BMS", "QS", "QE", "YE"]


def without_frequency(dates):
    return pd.DatetimeIndex(dates, freq=None)


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize("frequency", [*CALENDARS, "bh", "WOM-3FRI"])
def test_dates_continue(frequency, stated, zone):
    dates = pd.date_range("1999-03-01", periods=80, freq=frequency, tz=zone, name="day")
    past = dates[:20] if stated else without_frequency(dates[:20])
    future = future_index(past, 60)
    assert future.equals(dates[20:])
    assert (future.name, future.dtype) == ("day", dates.dtype)


@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize("start", ["2024-03-30 12:00", "2024-10-26 12:00"])
@pytest.mark.parametrize("known", [5, 20])
def test_hours_continue_through_a_change_of_the_clocks(start, known, stated):
    dates = pd.date_range(start, periods=40, freq="h", tz="Europe/Berlin")
    past = dates[:known] if stated else without_frequency(dates[:known])
    assert future_index(past, 40 - known).equals(dates[known:])


def test_a_midnight_that_does_not_exist_moves_forward():
    past = pd.date_range("2018-11-01", periods=3, tz="America/Sao_Paulo")
    assert future_index(past, 2).strftime("%d %H").tolist() == ["04 01", "05 00"]


@pytest.mark.parametrize("day", [15, 30])
def test_a_day_of_the_month_continues(day):
    first = pd.Timestamp(2023, 10, day)
    dates = pd.DatetimeIndex([first + pd.DateOffset(months=k) for k in range(12)])
    assert future_index(dates[:5], 7).equals(dates[5:])


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2020-01", periods=9, freq="M"),
        pd.period_range("2020-01", periods=9, freq="2Q"),
        pd.Index(pd.bdate_range("2024-01-01", periods=9).date),
        pd.RangeIndex(9),
        pd.Index(np.arange(1980, 2025, 5), name="year"),
    ],
)
def test_other_regular_indexes_continue(index):
    pd.testing.assert_index_equal(future_index(index[:6], 3), index[6:])


@pytest.mark.parametrize(
    "index",
    [
        pd.to_datetime(["2024-01-01", "2024-01-02", "2024-01-11", "2024-03-01"]),
        pd.to_datetime(["2024-01-01", "2024-01-11", "2024-01-14"]).to_period("D"),
        pd.to_datetime(["2024-01-01"]),
        pd.to_datetime(["2024-01-01", None, "2024-01-03"]),
        pd.to_datetime(["2024-01-03", "2024-01-02", "2024-01-01"]),
        pd.Index([1, 2, 4]),
        pd.Index([2**63 - 3, 2**63 - 2]),
        pd.Index(["a", "b"]),
        pd.Index([]),
        pd.MultiIndex.from_tuples([(1, 1), (1, 2)]),
    ],
)
def test_anything_else_is_numbered_by_step(index):
    pd.testing.assert_index_equal(future_index(index, 3), STEPS)


@pytest.mark.parametrize("stated", [True, False])
def test_far_dates_are_given_up_to_the_year_9999(stated):
    years = pd.date_range("2000", periods=5, freq="YS")
    years = years if stated else without_frequency(years)
    assert future_index(years, 500)[-1].year == 2504
    assert future_index(years, 9_000).name == "step"


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("frequency", CALENDARS)
def test_holes_are_found(frequency, zone):
    dates = pd.date_range("1999-03-27", periods=60, freq=frequency, tz=zone)
    assert regular_calendar(dates.delete([1, 7, 8, 9, 30])).equals(dates)


def test_irregular_dates_have_no_calendar():
    days = np.random.default_rng(0).integers(1, 9, 200).cumsum()
    assert regular_calendar(pd.to_datetime(days, unit="D")) is None
    assert regular_calendar(pd.to_datetime([0, 1, 2, 3, 10**9], unit="s")) is None


DAYS = pd.date_range("2022-02-07", periods=98)
HOURS = pd.date_range("2022-02-21", periods=24 * 49, freq="h")
OFFICE = HOURS[(HOURS.hour >= 9) & (HOURS.hour < 17) & (HOURS.day_of_week < 5)]
MONTHS = pd.date_range("2011-01-01", periods=70, freq="MS")
SHORT_SATURDAYS = (HOURS.hour >= 9) & (HOURS.hour < np.array([18] * 5 + [13, 0])[HOURS.day_of_week])


@pytest.mark.parametrize(
    ("index", "periods"),
    [
        (DAYS, (7,)),
        (DAYS[DAYS.day_of_week != 0], (6,)),
        (DAYS[~DAYS.day_of_week.isin([4, 5])], (5,)),
        (DAYS[DAYS.day_of_week.isin([0, 2, 4])], (3,)),
        (DAYS.tz_localize("America/Chicago").tz_convert("UTC"), (7,)),
        (DAYS.tz_localize("America/Havana", nonexistent="shift_forward"), (7,)),
        (DAYS.strftime("%Y%m%d").astype(np.int64), (7,)),
        (HOURS, (24, 168)),
        (HOURS[HOURS.hour.isin([9, 10, 11, 14, 15])], (5, 35)),
        (HOURS[SHORT_SATURDAYS], (49,)),
        (OFFICE, (8, 40)),
        (OFFICE.to_period("h"), (8, 40)),
        (OFFICE.tz_localize("America/New_York").tz_convert("UTC"), (8, 40)),
        (pd.date_range("2020-01-05", periods=70, freq="7D"), (52,)),
        (MONTHS, (12,)),
        (MONTHS.to_period("M"), (12,)),
        (MONTHS.strftime("%Y%m").astype(np.int64), (12,)),
        (pd.period_range("1990", periods=70, freq="Q"), (4,)),
        (pd.Index(np.arange(1950, 2020)), ()),
    ],
)
def test_a_calendar_has_its_holes_its_future_and_its_seasons(index, periods):
    past = index[:-8]
    holed = past.delete([11, 25])
    full, rows = complete(holed)
    assert full.equals(past)
    assert full[rows].equals(holed)
    assert future_index(full, 8).equals(index[-8:])
    assert calendar_periods(holed) == calendar_periods(index) == periods


def test_a_stray_time_opens_no_hour():
    assert complete(DAYS.insert(30, DAYS[29] + pd.Timedelta(hours=7))) is None


def test_the_row_numbers_that_a_filter_leaves_are_no_calendar():
    kept = pd.Index(np.flatnonzero(np.random.default_rng(0).random(200) < 0.75))
    assert complete(kept) is None
    assert len(complete(kept.rename("day"))[0]) == kept[-1] - kept[0] + 1


MONTHS = np.arange("2018-01", "2024-01", dtype="M8[M]").astype("M8[D]")
RULES = {
    "third Friday": pd.date_range("2018", periods=72, freq="WOM-3FRI"),
    "first Sunday at nine": pd.date_range(
        "2018-01-01 09:00", periods=72, freq="WOM-1SUN", tz="CET"
    ),
    "last Thursday": pd.date_range("2018", periods=72, freq=pd.offsets.LastWeekOfMonth(weekday=3)),
    "second Wednesday of a quarter": pd.date_range("2004", periods=72, freq="3WOM-2WED"),
    "fourth Thursday of November": pd.date_range("1950-11", periods=72, freq="12WOM-4THU"),
    "fifth business day": pd.DatetimeIndex(np.busday_offset(MONTHS, 4, "forward")),
    "last business day but one": pd.DatetimeIndex(np.busday_offset(MONTHS, -2, "forward")),
}


@pytest.mark.parametrize("absent", [[], [1], [30, 31, 68]])
@pytest.mark.parametrize("dates", RULES.values(), ids=RULES)
def test_a_counted_day_of_each_month_is_a_calendar(dates, absent):
    whole, _ = with_absent(pd.DatetimeIndex(dates[:70].delete(absent), freq=None))
    assert whole.tolist() == dates[:70].tolist()
    assert future_index(whole, 2).tolist() == dates[70:].tolist()


def test_a_few_dates_four_weeks_apart_go_on_so():
    dates = pd.DatetimeIndex(pd.date_range("2024-01-18", periods=12, freq="28D"), freq=None)
    assert future_index(dates[:3], 9).tolist() == dates[3:].tolist()


@pytest.mark.parametrize("stored", ["in the zone", "as text", "as objects", "in UTC"])
@pytest.mark.parametrize(
    ("zone", "change"),
    [
        ("America/Santiago", "2022-09-11"),
        ("Asia/Beirut", "2022-03-27"),
        ("America/Havana", "2022-11-06"),
        ("America/Sao_Paulo", "2017-10-15"),
    ],
)
def test_days_go_on_where_the_clocks_change_at_midnight(zone, change, stored):
    days = pd.date_range(end=pd.Timestamp(change) + pd.Timedelta(days=40), periods=100)
    days = days.tz_localize(zone, ambiguous=np.ones(100, bool), nonexistent="shift_forward")
    spell = {
        "in the zone": lambda dates: dates,
        "as text": lambda dates: dates.map(pd.Timestamp.isoformat),
        "as objects": lambda dates: dates.astype(object),
        "in UTC": lambda dates: dates.tz_convert("UTC"),
    }[stored]
    # Without the zone, a change that has not happened yet cannot be known.
    for stop in range(58 if stored in ("in the zone", "as objects") else 62, 66):
        whole, _ = with_absent(spell(days[:stop].delete(20)))
        assert len(whole) == stop
        assert future_index(whole, 3).tolist() == days[stop : stop + 3].tolist()


def test_a_stated_frequency_goes_back_to_midnight_after_a_day_without_one():
    hours = pd.date_range("2022-09-01", periods=24 * 13, freq="h", tz="America/Santiago")
    days = pd.Series(0, hours).resample("D").sum().index
    assert days[10].hour == 1
    for stop in (9, 10, 11):
        assert future_index(days[:stop], 2).tolist() == days[stop : stop + 2].tolist()
