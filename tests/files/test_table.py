"""Separators, and everything that stands around the table."""

import numpy as np
import pandas as pd
import pytest

from lpts.errors import InputError, LptsWarning
from lpts.files.reading import read_series

BODY = "2024-01-01,1.5\n2024-01-02,-20\n2024-01-03,3\n"
CLEAN = "date,flow\n" + BODY
DAYS = pd.date_range("2024-01-01", periods=3)

FORMS = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "spaces in dates": "date flow\n1 Jan 2024 1.5\n2 Jan 2024 -20\n3 Jan 2024 3\n",
    "padding": CLEAN.replace(",", " , "),
    "quotes": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "stated separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles": "River flow, daily\nStation,335\nExported,2024-02-01\n2024-02-01\n\n" + CLEAN,
    "quotes in comments": CLEAN.replace("1.5\n", '1.5\n# pipe,"new\n') + '# it is 5"\n',
    "stray quote": '"River flow\n' + CLEAN,
    "comments": "# from 2024-01-01, 3 rows\n" + CLEAN.replace("-20\n", "-20\n# 5,6\n"),
    "commented header": "# date,flow\n" + BODY,
    "units": "date,flow\nday,m3/s\n" + BODY,
    "group names": "When,Measured\n" + CLEAN,
    "footers": CLEAN + "\nSource: agency, all rights reserved\nEnd\n",
    "empty rows": "\n" + CLEAN.replace("1.5\n", "1.5\n\n,\n  \n") + ",\n",
    "joined files": CLEAN.replace("-20\n", "-20\ndate,flow\n"),
    "newest first": "date,flow\n" + "".join(reversed(BODY.splitlines(keepends=True))),
    "row numbers": ",date,flow\n0,2024-01-01,1.5\n1,2024-01-02,-20\n2,2024-01-03,3\n",
    "station": "site,date,flow\n" + BODY.replace("2024", "0335,2024"),
    "remarks": 'date,flow,note\n2024-01-01,1.5,"a,\nb"\n2024-01-02,-20\n2024-01-03,3,ice\n',
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(saved, form):
    expected = pd.Series([1.5, -20, 3], DAYS.rename("date"), name="flow")
    pd.testing.assert_series_equal(read_series(saved(FORMS[form])), expected, check_freq=False)


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n-20\n3",
        "flow\n1.5\n-20\n3",
        "flow\n1,5\n-20,0\n3,0",
        "1,5\n-20\n3",
        "Flow of the river\n\ndaily flow\n1.5\n-20\n3\n\nSource: the agency",
        ",0\n0,1.5\n1,-20\n2,3",
        '"","time","flow"\n"1",1949,1.5\n"2",1949.25,-20\n"3",1949.5,3',
        "flow\na 1.5\nb -20\nc 3",
        "t,flow\n3,3\n2,-20\n1,1.5",
        "Report\n" + BODY,
        "date,2024\n" + BODY,
    ],
)
def test_tables_without_dates_or_header(saved, text):
    assert read_series(saved(text)).tolist() == [1.5, -20, 3]


@pytest.mark.parametrize("gap", ["NA", '""', "#N/A", "."])
def test_gaps_in_a_single_column_keep_their_places(saved, gap):
    series = read_series(saved(f"flow\n{gap}\n1\n{gap}\n2\n{gap}\n"))
    np.testing.assert_array_equal(series, [np.nan, 1, np.nan, 2, np.nan])


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (CLEAN + "Total,-15.5\n", "Line 5.*footer"),
        ("name,flow\na,1.5\nb,-20\nc,3\nTotal,-15.5\n", "Line 5.*footer"),
        ("flow\n1.5\n-20\n3\nbroken\n", "Line 5.*footer"),
        ("flow\nbroken\n1.5\n-20\n3\n", "below 'broken'"),
        ("flow,\n1.5,\n,\n-20,\n3,\n", "line 3; write NA"),
        ("flow\n1.5\n\n-20\n3\n", "line 3; write NA"),
    ],
)
def test_a_row_left_out_that_may_be_data_is_reported(saved, text, note):
    with pytest.warns(LptsWarning, match=note):
        assert read_series(saved(text)).tolist() == [1.5, -20, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("-20", "1,234"), "Line 3 has 3 cells"),
        ("date,flow\n2024-01-01,1,5\n2024-01-02,2,5\n", "Line 2 has 3 cells"),
        ("date a b\n2024-01-01 1 2\n2024-01-02 4\n2024-01-03 5 6\n", "Line 3.*write NA"),
    ],
)
def test_cells_that_have_slipped_are_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_series(saved(text))


def test_stacked_tables_of_one_column_are_not_joined(saved):
    path = saved("flow\n1\n2\n3\n\nlevel\n7\n8\n9\n")
    with pytest.raises(InputError, match="2 tables, which start at lines 2, 7"):
        read_series(path)
    assert read_series(path, sheet=2).tolist() == [7, 8, 9]
    with pytest.warns(LptsWarning, match="not the other tables"):
        assert read_series(path, "flow").tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    "line",
    [
        "# Revised twice each year",
        "# revised every other month",
        "# Final month still open",
        "# Year totals are rounded",
        "# Messwerte ohne Gewähr veröffentlicht.",
        "# Mesures faites chaque matin",
        "# Gauge moved during repairs",
        "Values are not final",
        "Last month still open",
    ],
)
@pytest.mark.parametrize("gap", ["", "#\n"])
def test_prose_above_the_columns_is_no_header(saved, line, gap):
    months = pd.date_range("2019", periods=30, freq="MS")
    rows = [f"{t.year} {t.month} 7 {k * k % 17}.5\n" for k, t in enumerate(months)]
    series = read_series(saved(f"{line}\n{gap}{''.join(rows)}"))
    assert (series.name, series.index.tolist()) == (None, months.tolist())


@pytest.mark.parametrize("row", ["{} 13{},5", "{} Oslo 1{},5"])
def test_a_number_after_a_date_is_no_time_of_day(saved, row):
    text = "\n".join(row.format(day.date(), k) for k, day in enumerate(DAYS))
    assert read_series(saved(text)).index.tolist() == DAYS.tolist()


def test_prose_with_a_comma_is_no_header(saved):
    assert read_series(saved("# Checked daily, never revised\n" + BODY)).name is None


@pytest.mark.parametrize(
    "head",
    [
        "# date flow",
        "# Date flow",
        "#when flow",
        "# Päivä,flow",
        "Päivä flow",
        "# a flow",
        "Monat flow",
    ],
)
def test_names_above_the_columns_are_a_header(saved, head):
    body = BODY if "," in head else BODY.replace(",", " ")
    assert read_series(saved(f"{head}\n{body}")).name == "flow"
