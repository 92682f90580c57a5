import sys
from datetime import date, datetime, timedelta

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from lpts.errors import InputError, LptsWarning, collected_warnings
from lpts.files.reading import read_series

ROWS = [["Report"], [], [None, "Day", "Flow"], [None, date(2024, 2, 1), 1.234]]
ROWS += [[None, date(2024, 2, 2), "2.5"], [None, date(2024, 2, 3), 3]]


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def test_the_sheet_with_numbers_is_read(tmp_path):
    series = read_series(workbook(tmp_path, about=[["Read me"]], data=ROWS))
    assert (series.name, series.tolist()) == ("Flow", [1.234, 2.5, 3])
    assert series.index[0].date() == date(2024, 2, 1)


def test_several_sheets_are_asked_about(tmp_path):
    path = workbook(tmp_path, north=ROWS, south=[[7], [1.234]])
    with pytest.raises(InputError, match=r"'north', 'south'; set sheet \(--sheet\)"):
        read_series(path)
    assert read_series(path, sheet="South", decimal=",").tolist() == [7, 1.234]


def test_a_damaged_workbook_is_refused(tmp_path, saved):
    with pytest.raises(InputError, match="not a readable"):
        read_series(saved(workbook(tmp_path, data=ROWS).read_bytes()[:900]))


def test_the_missing_extra_is_named(tmp_path, monkeypatch):
    path = workbook(tmp_path, data=ROWS)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match="pip install openpyxl"):
        read_series(path)


def test_hours_that_were_filled_down_are_whole(tmp_path):
    hours = [datetime(2024, 1, 1) + k * timedelta(hours=1, milliseconds=-1) for k in range(9)]
    series = read_series(workbook(tmp_path, data=[[hour, 1.5] for hour in hours]))
    assert series.index.tolist() == [datetime(2024, 1, 1, k) for k in range(9)]


def test_a_formula_without_its_value_is_reported(tmp_path):
    with pytest.warns(LptsWarning, match=r"Line 7: '=1\+2'"):
        read_series(workbook(tmp_path, data=[*ROWS, [None, date(2024, 2, 4), "=1+2"]]))
    with pytest.raises(InputError, match="no saved values"):
        read_series(workbook(tmp_path, data=[[date(2024, 2, k), "=1+2"] for k in (1, 2)]))


def test_comments_count_as_in_text(tmp_path):
    rows = [["# missing: -99"], ["flow"], [4], ["# checked"], [-99], [5]]
    with collected_warnings():
        assert read_series(workbook(tmp_path, data=rows)).isna().tolist() == [False, True, False]


@pytest.mark.parametrize("mac", [False, True])
@pytest.mark.parametrize("style", ["h:mm", "[h]:mm", "hh:mm:ss", "[$-de-DE]h:mm"])
@pytest.mark.parametrize("count", [24, 96])
def test_the_last_time_of_a_day_is_24_00(tmp_path, count, style, mac):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904 if mac else book.epoch
    book.active.append(["Day", "Until", "kWh"])
    for k in range(2 * count):
        book.active.append([date(2024, 1, 30 + k // count), (k % count + 1) / count, k % 7])
        book.active.cell(k + 2, 2).number_format = style
    book.save(path := tmp_path / "meter.xlsx")
    times = [datetime(2024, 1, 30) + timedelta(1) / count * (k + 1) for k in range(2 * count)]
    assert read_series(path).index.tolist() == times


def test_the_first_days_of_1900_stay_dates(tmp_path):
    months = [datetime(1900, month, 1) for month in range(1, 7)]
    path = workbook(tmp_path, data=[[month, 1.5] for month in months])
    assert read_series(path).index.tolist() == months
