"""Wide tables whose periods are crossed with measures, or are parts of a year or a day."""

import numpy as np
import pandas as pd
import pytest

from lpts.errors import InputError, LptsWarning
from lpts.files.reading import read_long_table, read_series

VALUES = np.random.default_rng(0).integers(100, 900, (2, 2, 8)) / 10  # by row, measure and period
MEASURES = ["Volume", "Var. y/y"]
PERIODS = {
    "%Y": pd.date_range("2015", periods=8, freq="YS"),
    "%Y-%m": pd.date_range("2023-09", periods=8, freq="MS"),
    "%b %Y": pd.date_range("2023-09", periods=8, freq="MS"),
    "%d.%m.%Y": pd.date_range("2024-01-28", periods=8),
}


def crossed(heads, spelling, by_measure=False):
    """A header row for each pattern. `P` and `M` are as in a merged cell: written only once."""
    pairs = [(p, m) for p in range(8) for m in range(2)]
    pairs.sort(key=lambda pair: pair[by_measure])
    names = PERIODS[spelling].strftime(spelling)
    cells = [
        {"p": names[p], "m": MEASURES[m], "P": names[p] * (m == 0), "M": MEASURES[m] * (p == 0)}
        for p, m in pairs
    ]
    rows = [["Port" * (k == 0), *map(head.format_map, cells)] for k, head in enumerate(heads)]
    rows += [[name, *(str(VALUES[k, m, p]) for p, m in pairs)] for k, name in enumerate("AB")]
    return "\n".join(map(",".join, rows))


@pytest.mark.parametrize("spelling", PERIODS)
@pytest.mark.parametrize(
    ("heads", "by_measure"),
    [
        (["{p} {m}"], False),
        (["{m}_{p}"], True),
        (["{m} ({p})"], False),
        (["{p} - {m}"], False),
        (["{p}", "{m}"], False),
        (["{P}", "{m}"], False),
        (["{m}", "{p}"], False),
        (["{M}", "{p}"], True),
    ],
)
def test_periods_crossed_with_measures(saved, heads, by_measure, spelling):
    path = saved("Cargo by port\n\n" + crossed(heads, spelling, by_measure))
    with pytest.raises(InputError, match=r"measures: 'Volume', 'Var. y/y'.*--column.*'B/Volume'"):
        read_series(path, "B")
    for m, measure in enumerate(MEASURES):
        series = read_series(path, f"B/{measure}")
        assert series.index.tolist() == PERIODS[spelling].tolist()
        assert series.tolist() == VALUES[1, m].tolist()
        assert read_long_table(path, "Port", measure)["value"].tolist() == [*VALUES[:, m].ravel()]


def test_one_measure_needs_no_choice_and_a_footnote_is_none(saved):
    for head in ("Sales 2021,Sales 2022,Sales 2023", "2021,2022 (r),2023*"):
        series = read_series(saved(f"Shop,{head}\nA,1,2,3\nB,4,6,5\n"), "B")
        assert (series.index.year.tolist(), series.tolist()) == ([2021, 2022, 2023], [4, 6, 5])


def test_bare_periods_are_read_and_other_measures_are_named(saved):
    path = saved("Shop,2021,2021 rank,2022,2022 rank,2023,2023 rank\nA,5,1,7,1,6,2\n")
    with pytest.warns(LptsWarning, match="'2021 rank'"):
        assert read_series(path).tolist() == [5, 7, 6]
    assert read_series(path, "rank").tolist() == [1, 1, 2]
    assert read_series(path, "2022 rank").tolist() == [1]


def test_quarters_under_merged_years_are_periods(saved):
    text = ",2022,,,,2023,,,\nPort" + ",Q1,Q2,Q3,Q4" * 2 + "\nA," + ",".join(map(str, VALUES[0, 0]))
    series = read_series(saved(text))
    assert series.index.tolist() == pd.date_range("2022", periods=8, freq="QS").tolist()
    assert series.tolist() == VALUES[0, 0].tolist()


@pytest.mark.parametrize("years_across", [True, False])
@pytest.mark.parametrize(
    ("labels", "step"),
    [("DEF EFM FMA MAM AMJ MJJ JJA JAS ASO SON OND NDE", "MS"), ("DJF MAM JJA SON", "3MS")],
)
def test_years_crossed_with_seasons(saved, labels, step, years_across):
    values = np.arange(3 * len(labels.split())) ** 2 % 17
    table = pd.DataFrame(values.reshape(3, -1), [2020, 2021, 2022], labels.split())
    text = (
        table.T.to_csv(index_label="Trimestre") if years_across else table.to_csv(index_label="Año")
    )
    series = read_series(saved(text))
    assert (
        series.index.tolist() == pd.date_range("2019-12", periods=len(values), freq=step).tolist()
    )
    assert series.tolist() == values.tolist()


def test_months_crossed_with_measures(saved):
    months = pd.date_range("2022", periods=24, freq="MS")
    head = "Year" + "".join(f",{month:%b} min,{month:%b} max" for month in months[:12])
    rows = [f"{2022 + y}" + "".join(f",0,{12 * y + k}" for k in range(12)) for y in range(2)]
    series = read_series(saved("\n".join([head, *rows])), "max")
    assert (series.index.tolist(), series.tolist()) == (months.tolist(), list(range(24)))


def test_a_day_in_each_row_and_a_half_hour_in_each_column(saved):
    table = pd.DataFrame(np.arange(96).reshape(2, 48), ["2024-01-30", "2024-01-31"], range(1, 49))
    series = read_series(saved(table.to_csv(index_label="date")))
    assert series.index.tolist() == pd.date_range("2024-01-30", periods=96, freq="30min").tolist()
    assert series.tolist() == list(range(96))


def test_joined_files_repeat_their_years(saved):
    head = "Shop,2021,2022,2023\n"
    table = read_long_table(saved(f"{head}A,1,2,3\n{head}B,4,6,5\n"), "Shop")
    assert table["value"].tolist() == [1, 2, 3, 4, 6, 5]


def test_a_column_with_the_name_of_a_measure_is_read_downwards(saved):
    path = saved("shop,sales,sales 2021,sales 2022,sales 2023\na,9,1,2,3\nb,8,4,6,5\n")
    assert read_series(path, "sales").tolist() == [9, 8]


def test_dates_in_metadata_above_dated_rows_are_no_periods(saved):
    head = "Start,2001-01-01,2001-01-01,2005-01-01\nUnit,pct,pct,index\ndate,a,b,c\n"
    rows = "".join(f"2024-01-1{k},{k},1,2\n" for k in range(8))
    assert read_series(saved(head + rows), "a").tolist() == list(range(8))
