"""--id with --totals, --save and --load."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lpts

pytestmark = pytest.mark.filterwarnings("ignore::lpts.LptsWarning")

READ, FIT = "--column sales --jobs 1", "--order 1,0 --column sales --jobs 1"


@pytest.fixture
def shops(folder):
    """Four shops in two regions: old.csv has two years, and new.csv the next two months."""
    months = pd.date_range("2020-01-01", periods=26, freq="MS")
    table = pd.MultiIndex.from_product([[1, 2, 3, 4], months], names=["Shop", "date"])
    table = table.to_frame(index=False)
    noise, price = np.random.default_rng(0).normal(size=(2, len(table))).round(2)
    table["Region"] = np.where(table["Shop"] % 2, "north", "south")
    table["sales"], table["price"] = 20 * table["Shop"] + noise - 3 * price, price
    old, new = table[table["date"] < "2022"], table[table["date"] >= "2022"]
    old.to_csv("old.csv", index=False)
    new.to_csv("new.csv", index=False)
    return old.drop(columns="price"), new.drop(columns="price")


def forecasts(done):
    assert done.status == 0, done.err
    return pd.read_csv(io.StringIO(done.out), dtype={"id": str})


def assert_same(done, result):
    found = forecasts(done)
    assert found["id"].tolist() == result.forecasts["id"].astype(str).tolist()
    columns = ["forecast", "lower", "upper"]
    assert_allclose(found[columns], result.forecasts[columns])


def test_totals_add_up(run, shops):
    done = run(f"forecast old.csv --id shop --totals region --steps 1 {READ}")
    found = forecasts(done).set_index("id")["forecast"]
    assert_allclose(found[[*"1234"]], [20, 40, 60, 80], rtol=0.2)
    assert found["Region=north"] == pytest.approx(found["1"] + found["3"])
    assert found["total"] == pytest.approx(found[[*"1234"]].sum())
    assert "mean" not in done.err


@pytest.mark.parametrize(
    "ids", ["--id region --id shop --totals Region", "--id 3 --id 1 --totals region"]
)
def test_totals_may_spell_an_id_otherwise(run, shops, ids):
    columns = ["Region", "Shop"], "date", "sales"
    expected = lpts.forecast_many(shops[0], (1, 0), 2, columns=columns, totals=[["Region"]])
    assert_same(run(f"forecast old.csv {ids} --steps 2 {FIT}"), expected)


def test_a_saved_panel_forecasts_alike_without_the_file(run, shops):
    first = run(f"forecast old.csv --id shop --totals all --steps 2 --save p.lpts {FIT}")
    assert_same(first, lpts.load("p.lpts").forecast(2))
    assert run("forecast --load p.lpts --steps 2 --jobs 1").out == first.out


@pytest.mark.parametrize("ids", ["--id region --id shop", "--id shop --id region"])
def test_a_loaded_panel_takes_in_a_file(run, shops, ids, folder):
    run(f"forecast old.csv --id region --id shop --totals region --save p.lpts {FIT}")
    done = run(f"forecast new.csv {ids} --load p.lpts --save q.lpts --steps 2 {READ}")
    columns = ["Region", "Shop"], "date", "sales"
    panel = lpts.fit_many(shops[0], (1, 0), columns=columns, totals=[["Region"]])
    assert_same(done, panel.append(shops[1]).forecast(2))
    assert_same(done, lpts.load("q.lpts").forecast(2))


@pytest.mark.parametrize("totals", [None, [["region"]]])
def test_a_files_ids_are_the_numbers_of_a_panel_from_python(run, shops, totals):
    old, new = (each.rename(columns=str.lower) for each in shops)
    panel = lpts.fit_many(old, (1, 0), columns=("shop", "date", "sales"), totals=totals)
    panel.save("p.lpts")
    done = run(f"forecast new.csv --id shop --load p.lpts --steps 2 {READ}")
    assert_same(done, panel.append(new).forecast(2))


def test_a_loaded_panel_reads_its_regressors_future(run, shops):
    old, new = (pd.read_csv(name) for name in ("old.csv", "new.csv"))
    panel = lpts.fit_many(old, (1, 0), columns=("Shop", "date", "sales"), exog=["price"], totals=[])
    panel.save("p.lpts")
    later = new["date"] == "2022-02-01"
    new.assign(sales=new["sales"].mask(later)).to_csv("new.csv", index=False)
    found = forecasts(run(f"forecast new.csv --id shop --load p.lpts {READ}"))
    assert_allclose(found["forecast"][:4], new["sales"][later], atol=4)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("old.csv --id shop --totals regoin", "no column 'regoin'"),
        ("old.csv --totals region", "--id"),
        ("old.csv --id region --id shop --totals 3", "Spell it alike"),
        ("new.csv --load p.lpts", "with --id"),
        ("new.csv --id shop --load p.lpts --totals region", "--totals cannot change"),
    ],
)
def test_refusals(run, shops, line, words):
    lpts.fit_many(shops[0], (1, 0), columns=("Shop", "date", "sales")).save("p.lpts")
    assert words in run(f"forecast {line} {READ}").error
