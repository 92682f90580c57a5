import gzip
import json
import sys
from pathlib import Path

import pandas as pd
import pytest

from lpts.cli.formats import date_texts, with_typed_dates


def records(lines):
    return pd.DataFrame(map(json.loads, lines.splitlines()))


READERS = {
    "csv.gz": pd.read_csv,
    "csv.zip": pd.read_csv,
    "jsonl": lambda path: records(Path(path).read_bytes()),
    "ndjson.gz": lambda path: records(gzip.decompress(Path(path).read_bytes())),
    "parquet": pd.read_parquet,
}


@pytest.mark.parametrize("suffix", READERS)
@pytest.mark.parametrize("command", ["fit river.csv", "forecast shops.csv --id shop"])
def test_output_has_the_table_in_the_format_of_its_suffix(run, shops, command, suffix):
    if suffix == "parquet":
        pytest.importorskip("pyarrow")
    for name in ("plain.csv", f"out.{suffix}"):
        assert run(f"{command} --order 1,0 --output {name}")[:2] == (0, "")
    expected, table = pd.read_csv("plain.csv"), READERS[suffix](f"out.{suffix}")
    if "id" in table and "csv" not in suffix:  # Only a spreadsheet needs the apostrophe.
        expected["id"] = expected["id"].str.lstrip("'")
    if "date" in table and suffix == "parquet":
        table["date"] = table["date"].dt.strftime("%Y-%m-%d")
    pd.testing.assert_frame_equal(table, expected, check_dtype=False)


def test_packed_json_is_the_object_of_the_flag(run, folder):
    line = "forecast river.csv --order 1,0"
    run(f"{line} --output out.json.gz")
    content = gzip.decompress((folder / "out.json.gz").read_bytes())
    assert json.loads(content) == run(f"{line} --json").json


@pytest.mark.parametrize("zone", [None, "UTC", "Asia/Kolkata", "Europe/Berlin"])
def test_dates_keep_their_instants_and_names_stay_apart(zone):
    dates = pd.date_range("2024-03-30 23:00", periods=5, freq="h", tz=zone)
    table = pd.DataFrame({"date": date_texts(dates), "v": 1.5}).set_axis(["date"] * 2, axis=1)
    typed = with_typed_dates(table)
    assert (list(typed), typed["date"].tolist()) == (["date", "date.1"], dates.tolist())


def test_parquet_is_refused_before_the_work(run, monkeypatch):
    assert "--json" in run("fit absent.csv --json --output out.parquet").error
    assert "not .xlsx" in run("fit absent.csv --output out.xlsx.gz").error
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "lpts[parquet]" in run("fit absent.csv --output out.parquet").error


def test_durations_as_the_time_are_text_in_json(run, folder):
    pytest.importorskip("pyarrow")
    since = pd.timedelta_range(0, periods=40, freq="15min")
    pd.DataFrame({"since": since, "y": [k * k % 7 for k in range(40)]}).to_parquet("run.parquet")
    assert "0 days 10:00:00" in run("forecast run.parquet --order 1,0 --steps 1 --json")[1]
