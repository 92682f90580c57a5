"""Choosing columns, and the readers behind the command line."""

from pathlib import Path

import numpy as np
import pytest

from lpts.errors import InputError, LptsWarning
from lpts.files.options import Options
from lpts.files.reading import read_long_table, read_series, read_with_regressors

WIDE = "Date,Flow,Rain\n2024-01-01,5,1\n2024-01-02,,0\n2024-01-03,7,2\n2024-01-04,,4\n"
LONG = (
    "site,date,flow\n"
    "NA,2024-01-02,2\n007,2024-01-01,5\nNA,2024-01-01,1\n007,2024-01-02,6\n007,2024-01-04,8\n"
)


@pytest.mark.parametrize("column", ["Rain", " rAIN ", 3, "3"])
def test_a_column_goes_by_name_or_number(saved, column):
    assert read_series(saved(WIDE), column).tolist() == [1, 0, 2, 4]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, r"'Flow', 'Rain'; set column \(--column\)"),
        ({"column": "snow"}, "no column 'snow'.*'Date', 'Flow', 'Rain'"),
        ({"column": 0}, "counted from 1"),
        ({"column": ["Flow"]}, "a name or a number"),
        ({"column": "Date"}, "holds no numbers"),
        ({"column": "Flow", "date_column": "Flow"}, "named twice"),
        ({"decimal": ";"}, "must be one of"),
        ({"repeated": "median"}, "must be one of"),
        ({"day_first": "yes"}, "True, False or None"),
        ({"sheet": 1}, "not a workbook"),
    ],
)
def test_bad_choices_are_explained(saved, arguments, message):
    with pytest.raises(InputError, match=message):
        read_series(saved(WIDE), **arguments)


def test_several_date_columns_are_asked_about(saved):
    path = saved("ordered,sent,flow\n2024-01-01,2024-01-07,1\n2024-01-08,2024-01-14,2\n")
    with pytest.raises(InputError, match=r"date_column \(--date-column\)"):
        read_series(path)
    assert read_series(path, date_column="sent").index.day.tolist() == [7, 14]


def test_an_interval_stands_for_its_start_unless_its_end_is_chosen(saved):
    path = saved("from,to,flow\n2024-01-01,2024-01-07,1\n2024-01-08,2024-01-14,2\n")
    assert read_series(path).index.day.tolist() == [1, 8]
    assert read_series(path, date_column="to").index.day.tolist() == [7, 14]


def test_columns_of_one_name_are_asked_about(saved):
    with pytest.raises(InputError, match="1 or 2"):
        read_series(saved("a,a\n1,2\n5,3\n"), "a")


def test_rows_after_the_last_value_are_future_regressors(saved):
    series, exog, future = read_with_regressors(saved(WIDE), None, ["rain"])
    np.testing.assert_array_equal(series, [5, np.nan, 7])
    assert exog.index.equals(series.index)
    assert exog["Rain"].tolist() == [1, 0, 2]
    assert future["Rain"].tolist() == [4]
    assert read_with_regressors(saved(WIDE), "rain", ["flow"])[2] is None


def test_a_long_table_is_not_one_series(saved):
    with pytest.raises(InputError, match="--id 'site'"):
        read_series(saved(LONG))


def test_each_series_of_a_long_table_gets_its_calendar(saved):
    with pytest.warns(LptsWarning, match="gaps in '007'"):
        table = read_long_table(saved(LONG), "SITE")
    assert table.columns.tolist() == ["id", "date", "value"]
    assert table["id"].tolist() == ["NA"] * 2 + ["007"] * 4
    assert table["date"].dt.day.tolist() == [1, 2, 1, 2, 3, 4]
    np.testing.assert_array_equal(table["value"], [1, 2, 5, 6, np.nan, 8])


@pytest.mark.parametrize(
    "text", ["id,y\na,5\nb,6\na,7\nb,4\n", "id,t,y\na,1,7\nb,0,6\na,0,5\nb,1,4\n"]
)
def test_a_long_table_without_dates_counts_steps(saved, text):
    table = read_long_table(saved(text), "id")
    assert table.to_numpy().tolist() == [["a", 0, 5], ["a", 1, 7], ["b", 0, 6], ["b", 1, 4]]


def test_the_example_data_reads_without_a_note():
    prices = read_series(Path(__file__).parents[2] / "examples" / "data" / "wti.csv")
    assert (len(prices), prices.iloc[0], prices.iloc[-1]) == (8611, 25.56, 46.92)


SHOPS = "state,town,kind,date,sky,sales\n" + "".join(
    f"{state},{town},{kind},2024-01-0{day},{sky},{day * len(town + kind)}\n"
    for state, town in [("NA", "Ash"), ("07", "Birch")]
    for kind in ("food", "toys")
    for day, sky in [(2, "sun"), (1, "rain"), (3, "none"), (5, "")]
)


def test_the_columns_that_name_a_series_together_are_listed(saved):
    with pytest.raises(InputError, match=r"several series.*--id 'town' --id 'kind',"):
        read_series(saved(SHOPS))
    with pytest.raises(InputError, match=r"several series.*--id 'town' --id 'kind',"):
        read_long_table(saved(SHOPS), "town")


def test_several_ids_and_text_to_keep(saved):
    with pytest.warns(LptsWarning, match="gaps in 'Ash/food'"):
        table = read_long_table(
            saved(SHOPS), ["TOWN", 3], regressors=["sky"], keep=["state", "kind"]
        )
    assert table.columns.tolist() == ["town", "kind", "date", "value", "sky", "state"]
    assert table["town"].tolist() == ["Ash"] * 10 + ["Birch"] * 10
    assert table["kind"].tolist() == (["food"] * 5 + ["toys"] * 5) * 2
    assert table["state"].tolist() == ["NA"] * 10 + ["07"] * 10
    assert table["sky"].fillna("").tolist() == ["rain", "sun", "none", "", ""] * 4
    assert table["value"].dtype == np.float64
    np.testing.assert_array_equal(table["value"][:5], [7, 14, 21, np.nan, 35])


def test_a_list_of_one_id_gives_the_column_id(saved):
    table = read_long_table(saved("site,y\na,5\nb,6\na,7\nb,4\n"), ["site"], keep=["site"])
    assert table.columns.tolist() == ["id", "date", "value", "site"]


@pytest.mark.parametrize("repeated", ["sum", "mean", "last"])
def test_a_regressor_of_words_stays_text(saved, repeated):
    rows = ["2024-01-01,5,sun", "2024-01-02,6,rain", "2024-01-02,6,rain", "2024-01-03,,sun"]
    path = saved("\n".join(["date,y,sky", *rows]))
    series, past, future = read_with_regressors(path, None, ["sky"], Options(repeated=repeated))
    assert series.tolist() == [5, 12 if repeated == "sum" else 6]
    assert (past["sky"].tolist(), future["sky"].tolist()) == (["sun", "rain"], ["sun"])


def test_a_regressor_of_numbers_with_a_bad_cell_is_reported(saved):
    with pytest.warns(LptsWarning, match="Line 3: 'Ice' in column 'Rain' is no number"):
        past = read_with_regressors(saved(WIDE.replace(",0", ",Ice")), "flow", ["rain"])[1]
    np.testing.assert_array_equal(past["Rain"], [1, np.nan, 2])
