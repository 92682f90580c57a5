import numpy as np
import pytest

from lpts.errors import InputError, LptsWarning
from lpts.files.reading import read_series


def table(cells, separator=","):
    rows = [f'2024-01-{day:02}{separator}"{cell}"' for day, cell in enumerate(cells, start=1)]
    return "\n".join([f"date{separator}flow", *rows])


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize(
    "cells",
    [
        ["1234567.5", "-0.25"],
        ["1.2345675E+06", "-.25"],
        ["1234567,5", "-0,25"],
        ["1,234,567.5", "(0.25)"],
        ["1.234.567,5", "0,25-"],
        ["1 234 567,5", "−0,25"],
        ["1\xa0234\u202f567,5", "-0,25"],
        ["1'234'567.5", "-0.25"],
        ["12,34,567.5", "-0.25"],
        ["$1,234,567.50", "-$0.25"],
        ["１２３４５６７．５", "-0.25 %"],
    ],
)
def test_spellings_of_numbers(saved, cells, separator):
    assert read_series(saved(table(cells, separator))).tolist() == [1234567.5, -0.25]


@pytest.mark.parametrize("gap", ["", "NA", "n/a", "#N/A", "NaN", "null", ".", "-", "--", "?"])
def test_missing_values_are_gaps_without_a_note(saved, gap):
    np.testing.assert_array_equal(read_series(saved(table([1, gap, 3]))), [1, np.nan, 3])


@pytest.mark.parametrize("row", range(3))
@pytest.mark.parametrize("cell", ["Eqp", "about 5", "<0.1", "#DIV/0!", "1_0", "5²", "1.2.3"])
def test_a_cell_that_is_no_number_is_a_reported_gap(saved, cell, row):
    cells = ["1.5"] * 3
    cells[row] = cell
    with pytest.warns(LptsWarning, match=f"Line {row + 2}: .* in column 'flow' is no number"):
        series = read_series(saved(table(cells)))
    assert series.isna().tolist() == [k == row for k in range(3)]


@pytest.mark.parametrize("separator", ",;")
@pytest.mark.parametrize("cell", ["inf", "-Infinity", "1e999"])
def test_infinity_is_refused(saved, cell, separator):
    with pytest.raises(InputError, match=r"Line 3.*infinite"):
        read_series(saved(table([1, cell], separator)))


@pytest.mark.parametrize(("mark", "other", "separator"), [",.,", ",.\t", ".,;"])
def test_three_digits_after_a_mark_are_ambiguous(saved, mark, other, separator):
    path = saved(table([f"1{mark}250", f"2{mark}500"], separator))
    with pytest.raises(InputError, match=r"Line 2.*decimal \(--decimal\)"):
        read_series(path)
    assert read_series(path, decimal=mark).tolist() == [1.25, 2.5]
    assert read_series(path, decimal=other).tolist() == [1250, 2500]


def test_custom_settles_comma_separated_files(saved):
    assert read_series(saved(table(["1.250", "980"]))).tolist() == [1.25, 980]
    assert read_series(saved(table(["1,250", "980"]))).tolist() == [1250, 980]


def test_two_columns_or_one_with_decimal_commas(saved):
    path = saved("7,5\n2,25\n4,75\n")
    with pytest.raises(InputError, match=r"--column.*--decimal"):
        read_series(path)
    assert read_series(path, 2).tolist() == [5, 25, 75]
    assert read_series(path, decimal=",").tolist() == [7.5, 2.25, 4.75]
