"""A date with a slot's number or an hour's range, and a year with a season."""

import numpy as np
import pandas as pd
import pytest

from lpts.errors import InputError, LptsWarning
from lpts.files.reading import read_long_table, read_series

RUNNING = "DJF JFM FMA MAM AMJ MJJ JJA JAS ASO SON OND NDJ"
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
RANGES = " ".join(f"{MONTHS[k - 1]}-{MONTHS[(k + 1) % 12]}" for k in range(12))


def table(head, cells, order=1, separator=","):
    lines = [f"{cell}{separator}{k * k % 17}" for k, cell in enumerate(cells)]
    return "\n".join([head, *lines[::order]]) + "\n"


def check(series, times):
    assert series.index.tolist() == list(times)
    assert series.tolist() == [k * k % 17 for k in range(len(times))]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("head", "row", "count", "first"),
    [
        ("Settlement Date,Settlement Period,MW", "{t:%d/%m/%Y},{n}", 48, 1),
        ("SETTLEMENTDATE,PERIODID,MW", "{t:%Y/%m/%d} 00:00:00,{n}", 48, 1),
        ("TradingPeriod,TradingDate,Price", "{n},{t:%F}", 48, 1),
        ("Datum,Gebiet,Viertelstunde,MW", "{t:%d.%m.%Y},Nord,{n}", 96, 1),
        ("date,slot,MW", "{t:%Y%m%d},{n}", 288, 0),
        ("date,SP,MW", "{t:%F},SP{n:02}", 48, 1),
        ("date,period,MW", "{t:%F},{n}.0", 48, 1),
        ("date,hour,MW", "{t:%F},{n}", 48, 1),
        ("Año,Mes,Día,Periodo,Precio", "{t.year},{t.month},{t.day},{n}", 96, 1),
        ("年月日,時刻コード,価格", "{t:%Y/%m/%d},{n}", 48, 1),
        ("", "{t:%F},{n}", 144, 1),
    ],
)
def test_a_date_with_the_number_of_a_slot(saved, head, row, count, first, order):
    times = pd.date_range("2024-01-30", periods=3 * count, freq=f"{1440 // count}min")[2:-3]
    cells = [row.format(t=t, n=(k + 2) % count + first) for k, t in enumerate(times)]
    check(read_series(saved(table(head, cells, order))), times)


def test_slots_within_hours_that_count_to_24(saved):
    times = pd.date_range("2024-01-30", periods=192, freq="15min")
    cells = [f"{t:%m/%d/%Y},{t.hour + 1},{t.minute // 15 + 1}" for t in times]
    check(read_series(saved(table("DeliveryDate,DeliveryHour,DeliveryInterval,y", cells))), times)


@pytest.mark.parametrize("minutes", [15, 30])
@pytest.mark.parametrize(("start", "days"), [("03-29", 5), ("10-25", 5), ("03-29", 220)])
def test_days_of_23_and_25_hours_join_up(saved, start, days, minutes):
    local = pd.date_range(
        f"2024-{start}", periods=days * 1440 // minutes, freq=f"{minutes}min", tz="Europe/London"
    )
    slots = (local - local.normalize()) // pd.Timedelta(minutes=minutes) + 1
    cells = local.strftime("%Y-%m-%d,") + slots.astype(str)
    with pytest.warns(LptsWarning, match="slots, as when the clocks change"):
        series = read_series(saved(table("date,period,MW", cells)))
    check(series, pd.date_range(f"2024-{start}", periods=len(local), freq=local.freq))


def test_numbers_under_an_unknown_name_are_slots_with_a_note(saved):
    times = pd.date_range("2024-01-30", periods=96, freq="30min")
    cells = [f"{t:%F},{k % 48 + 1}" for k, t in enumerate(times)]
    with pytest.warns(LptsWarning, match="'Jakso' is read as the slot.*--id 'Jakso'"):
        check(read_series(saved(table("date,Jakso,y", cells))), times)
    assert read_long_table(saved(table("date,Jakso,y", cells)), "Jakso")["id"].nunique() == 48


@pytest.mark.parametrize(("name", "count"), [("store", 48), ("store_nbr", 20), ("Filiale", 40)])
def test_numbered_series_are_no_slots(saved, name, count):
    cells = [f"2024-01-{day},{n + 1}" for day in (13, 14, 15) for n in range(count)]
    with pytest.raises(InputError, match=f"several series.*--id '{name}'"):
        read_series(saved(table(f"date,{name},y", cells)))


def test_ranges_of_age_are_no_hours(saved):
    cells = [f"2024-01-{day},{ages}" for day in (13, 14, 15) for ages in ("0-4", "5-9", "10-14")]
    with pytest.raises(InputError, match="--id 'age group'"):
        read_series(saved(table("date,age group,y", cells)))


def test_a_few_slots_get_a_note(saved):
    times = pd.date_range("2024-01-30", periods=18, freq="4h")
    cells = [f"{t:%F},{t.hour // 4 + 1}" for t in times]
    with pytest.warns(LptsWarning, match="'block' is read as the slot"):
        check(read_series(saved(table("date,block,y", cells))), times)


@pytest.mark.filterwarnings("ignore:Column 'period' is read")
@pytest.mark.parametrize(("name", "first"), [("year", 2020), ("date", 202001), ("t", 0)])
def test_only_a_day_has_slots(saved, name, first):
    cells = [f"{first + k},{n}" for k in range(6) for n in (1, 2, 3)]
    with pytest.raises(InputError, match="'period' is no part of a day; use --id"):
        read_series(saved(table(f"{name},period,y", cells)))


def test_a_period_beside_dates_that_suffice_is_no_slot(saved):
    days = pd.date_range("2024-01-20", periods=50)
    cells = [f"{name},{day:%F},{day.month}" for name in "ab" for day in days]
    assert (
        read_long_table(saved(table("id,date,period,y", cells)), "id")["date"].tolist()
        == [*days] * 2
    )


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    "cell",
    [
        "{t:%d.%m.%Y} kl. {t:%H}-{e:%H}",
        "{t:%Y-%m-%d} Kl. {t:%H} - {e:%H}",
        "{t:%d.%m.%Y} klo {t:%H.%M}–{e:%H.%M}",
        "{t:%d.%m.%Y} kl {t:%H:%M}-{e:%H:%M}",
        "{t:%d.%m.%Y}, {t.hour}-{n} Uhr",
        "{t:%d.%m.%Y} um {t:%H:%M} Uhr",
        "{t:%d.%m.%Y} von {t:%H:%M} bis {e:%H:%M}",
        "{t:%d/%m/%Y} de {t:%H}h à {e:%H}h",
        "{t:%d/%m/%Y} a las {t:%H:%M}",
        "{t:%B %d, %Y} at {t:%I:%M %p}",
        "{t:%Y-%m-%d} hour {t.hour}",
        "{t:%Y-%m-%d} {t:%H%M}-{e:%H%M}",
        "{t:%d.%m.%Y};kl. {t:%H}-{e:%H}",
        "{t:%d.%m.%Y};kl. {t:%H:%M}-{e:%H:%M}",
        "{t:%d.%m.%Y};{t.hour}–{n} Uhr",
        "{t:%d.%m.%Y};Stunde {t.hour}",
    ],
)
def test_an_hour_or_its_range_after_a_word(saved, cell, order):
    hours = pd.date_range("2024-02-28", periods=60, freq="h")
    cells = [cell.format(t=t, e=t + hours.freq, n=t.hour + 1) for t in hours]
    head = "Dag;Tid;Pris" if ";" in cell else "Tid;Pris"
    check(read_series(saved(table(head, cells, order, ";"))), hours)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("row", ["{y},{s}", "{y}.0,{s}", "{s},{y}", "{s} {y}", "{y} {s}"])
@pytest.mark.parametrize(
    ("names", "start", "months"),
    [
        (RUNNING, "2009-12", 1),
        ("DEF EFM FMA MAM AMJ MJJ JJA JAS ASO SON OND NDE", "2009-12", 1),
        (RANGES, "2009-12", 1),
        (" ".join(np.roll(RANGES.split(), 1)), "2009-11", 1),
        (" ".join((MONTHS[k - 1] + MONTHS[k]).upper() for k in range(12)), "2009-12", 1),
        ("DJF MAM JJA SON", "2009-12", 3),
        ("JFM AMJ JAS OND", "2010-01", 3),
        ("ene-mar abr-jun jul-sep oct-dic", "2010-01", 3),
        ("Winter Spring Summer Fall", "2009-12", 3),
        ("Frühling Sommer Herbst Winter", "2010-03", 3),
        ("hiver printemps été automne", "2009-12", 3),
        ("Vår Höst", "2010-03", 6),
        ("H1 H2", "2010-01", 6),
        ("1T 2T 3T 4T", "2010-01", 3),
    ],
)
def test_a_year_with_a_season_stands_for_its_first_month(saved, names, start, months, row, order):
    cells = [row.format(y=year, s=name) for year in range(2010, 2014) for name in names.split()]
    head = row.format(y="Year", s="Part").replace(".0", "") if "," in row else "When"
    times = pd.date_range(start, periods=len(cells), freq=f"{months}MS")
    check(read_series(saved(table(f"{head},y", cells, order))), times)


@pytest.mark.parametrize(
    ("name", "labels"), [("Trimestre", "I II III IV"), ("Semester", "1 2"), ("Trimestre", RUNNING)]
)
def test_a_column_named_as_a_part_of_the_year(saved, name, labels):
    cells = [f"{year},{label}" for year in (2020, 2021) for label in labels.split()]
    series = read_series(saved(table(f"Año,{name},y", cells)))
    check(series, pd.date_range(series.index[0], periods=len(cells), freq=f"{24 // len(cells)}MS"))


def test_a_winter_may_give_both_its_years(saved):
    cells = [f"Winter {year}/{year - 1999}" for year in range(2010, 2016)]
    check(
        read_series(saved(table("When,y", cells))), pd.date_range("2010", periods=6, freq="YS-DEC")
    )


def test_southern_seasons_keep_their_order(saved):
    cells = [f"{y},{s}" for y in (2020, 2021) for s in ("Summer", "Autumn", "Winter", "Spring")]
    with pytest.warns(LptsWarning, match="keeps the rows in order"):
        series = read_series(saved(table("Year,Season,y", cells)))
    check(series, pd.date_range(series.index[0], periods=8, freq="3MS"))


def test_a_refusal_cites_the_cells_that_are_in_the_file(saved):
    cells = [f"{year},{name}" for year in (2020, 2021) for name in ("uno", "dos", "tres")]
    with pytest.raises(InputError, match="Line 2: '2020 uno' in column 'Año, Trimestre'"):
        read_series(saved(table("Año,Trimestre,y", cells)))
