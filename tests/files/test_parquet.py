"""Parquet's own types are believed."""

import subprocess
import sys
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from lpts.errors import InputError, LptsWarning
from lpts.files.reading import read_long_table, read_series, read_with_regressors

pa, pq = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")

VALUES = [k * k % 7 + 0.125 for k in range(12)]
DAYS = pd.date_range("2024-01-25", periods=12)
STEPS = pd.timedelta_range(0, periods=12, freq="6h")


@pytest.fixture
def stored(tmp_path):
    def store(table):
        table = pa.table(table) if isinstance(table, dict) else pa.Table.from_pandas(table)
        pq.write_table(table, tmp_path / "table.parquet")
        return tmp_path / "table.parquet"

    return store


@pytest.mark.parametrize("unit", ["s", "ms", "ns"])
@pytest.mark.parametrize("as_index", [False, True])
def test_durations_may_be_the_time(stored, unit, as_index):
    table = pd.DataFrame({"since": STEPS.as_unit(unit), "load": VALUES}).drop(4)[::-1]
    with pytest.warns(LptsWarning, match="absent"):
        series = read_series(stored(table.set_index("since") if as_index else table))
    assert series.index.tolist() == STEPS.tolist()
    np.testing.assert_array_equal(series, [*VALUES[:4], np.nan, *VALUES[5:]])


def test_durations_start_over_with_each_series(stored):
    path = stored({"run": ["a"] * 12 + ["b"] * 12, "since": [*STEPS] * 2, "load": VALUES * 2})
    assert read_long_table(path, "run")["date"].tolist() == [*STEPS] * 2


@pytest.mark.parametrize("times", [{"date": DAYS}, {"year": range(2001, 2013)}, {}])
def test_durations_as_values_are_seconds(stored, times):
    path = stored(pd.DataFrame({**times, "wait": pd.to_timedelta([*VALUES[:-1], None], "s")}))
    with pytest.warns(LptsWarning, match="durations in column 'wait' are read in seconds"):
        np.testing.assert_array_equal(read_series(path), [*VALUES[:-1], np.nan])


def test_durations_in_a_long_table_are_no_time_of_day(stored):
    waits = pd.to_timedelta(np.arange(24) ** 2 % 13, "s")
    path = stored({"id": ["a"] * 12 + ["b"] * 12, "date": [*DAYS] * 2, "wait": waits})
    with pytest.warns(LptsWarning, match="seconds"):
        assert read_long_table(path, "id")["value"].tolist() == waits.total_seconds().tolist()


@pytest.mark.parametrize("clock", [lambda hour: time(hour), lambda hour: timedelta(hours=hour)])
def test_a_date_with_a_time_of_day(stored, clock):
    times = DAYS[0] + STEPS
    path = stored({"day": times.date, "at": list(map(clock, times.hour)), "load": VALUES})
    assert read_series(path).index.tolist() == times.tolist()


@pytest.mark.parametrize("year", [1960, 2030, 2040, 2150])
@pytest.mark.parametrize("start", [(3, 5), (3, 22), (7, 1)])
@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York", "Australia/Sydney"])
def test_local_midnights_keep_summer_time_in_any_year(stored, zone, start, year):
    days = [datetime(year, *start, tzinfo=ZoneInfo(zone)) + timedelta(k) for k in range(12)]
    series = read_series(stored({"at": pa.array(days, pa.timestamp("ms", zone)), "y": VALUES}))
    assert series.index.tz_localize(None).tolist() == [day.replace(tzinfo=None) for day in days]


@pytest.mark.parametrize("rows", [[1, 4, 5, 9, 10, 11, 20, 21, 30, 31, 33, 40], range(12, 0, -1)])
@pytest.mark.parametrize(
    "times",
    [
        {"when": DAYS.strftime("%d.%m.%Y")},
        {"when": DAYS.date},
        {"when": DAYS.strftime("%Y%m%d").astype(int)},
        {"when": pd.period_range("2020Q1", periods=12, freq="Q")},
        {"when": STEPS},
        {"Jahr": range(2001, 2013)},
        {"Año": [2020] * 12, "Mes": range(1, 13)},
    ],
)
def test_row_numbers_are_no_data(stored, saved, times, rows):
    table = pd.DataFrame({**times, "sales": VALUES})
    expected = read_series(stored(table))
    pd.testing.assert_series_equal(read_series(stored(table.set_axis(rows))), expected)


def test_row_numbers_are_no_data_in_csv_or_without_dates(stored, saved):
    table = pd.DataFrame({"date": DAYS, "sales": VALUES}, np.arange(12) ** 2)
    assert read_series(saved(table.to_csv())).tolist() == VALUES
    assert read_series(stored(table[["sales"]])).tolist() == VALUES


@pytest.mark.parametrize("kind", ["float32", "Float32", "Float64", "float32[pyarrow]"])
def test_numbers_keep_their_digits(stored, kind):
    table = pd.DataFrame({"y": pd.Series([0.1, None, 1.234], dtype=kind)})
    np.testing.assert_array_equal(read_series(stored(table), decimal=","), [0.1, np.nan, 1.234])


def test_half_precision_is_read(stored):
    assert read_series(stored({"date": DAYS, "y": np.array(VALUES, "f2")})).tolist() == VALUES


def test_times_keep_their_nanoseconds(stored):
    ticks = pd.date_range("2024", periods=12, freq="250ns")
    assert read_series(stored(pd.DataFrame({"y": VALUES}, ticks))).index.tolist() == ticks.tolist()


def test_categories_flags_and_levels_of_an_index(stored):
    table = pd.DataFrame(
        {"shop": 2**60 + 1, "date": pd.Categorical(DAYS), "y": VALUES, "open": [True, False] * 6}
    )
    table["sky"] = pd.Categorical(["sun", "rain", None] * 4)
    long = read_long_table(stored(table.set_index(["shop", "date"])), "shop", regressors=["sky"])
    assert long.iloc[0].tolist() == [str(2**60 + 1), DAYS[0], VALUES[0], "sun"]
    assert long["sky"].isna().sum() == 4
    assert read_with_regressors(stored(table), None, ["open"])[1]["open"].nunique() == 2


def test_levels_of_the_columns_are_periods_and_measures(stored):
    columns = pd.MultiIndex.from_product([["low", "high"], ["2021", "2022", "2023"]])
    path = stored(pd.DataFrame([VALUES[:6], VALUES[6:]], pd.Index(["a", "b"], name="id"), columns))
    assert read_series(path, "b/high").tolist() == VALUES[9:]


def test_periods_are_known_in_a_process_that_has_written_none(stored):
    path = stored(
        pd.DataFrame({"month": pd.period_range("2020", periods=12, freq="M"), "y": VALUES})
    )
    script = "import sys, lpts; assert lpts.read_series(sys.argv[1]).index[1].month == 2"
    subprocess.run([sys.executable, "-c", script, path], check=True)


def test_a_missing_date_is_refused(stored):
    with pytest.raises(InputError, match=r"Line 12.*not a date"):
        read_series(stored({"date": [*DAYS[:-1], None], "y": VALUES}))
