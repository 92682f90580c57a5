"""`forecast_many` on Dask DataFrames, and on a cluster of processes."""

import os
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import lpts

dd = pytest.importorskip("dask.dataframe")
distributed = pytest.importorskip("distributed")


def panel(count, length=30):
    """By date, so that every series spans all partitions."""
    rng = np.random.default_rng(count)
    ids = np.tile([f"s{i:04}" for i in range(count)], length)
    dates = pd.date_range("2024-01-01", periods=length).repeat(count)
    return pd.DataFrame({"id": ids, "date": dates, "value": 9 + rng.standard_t(5, len(ids))})


def assert_same(found, expected):
    found = found.astype({"id": object}).sort_values(["id", "step"], ignore_index=True)
    assert found["id"].tolist() == expected["id"].tolist()
    assert found["date"].tolist() == expected["date"].tolist()
    pd.testing.assert_frame_equal(found.iloc[:, 2:], expected.iloc[:, 2:], rtol=1e-9)


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    options |= {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        yield client


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table,
        lambda table: table.astype({"id": "category"}),
        lambda table: table.astype({"date": str}),
        lambda table: table.assign(date=table["date"].dt.day, id=table["id"].str[1:].astype(int)),
    ],
    ids=["plain", "categories", "text dates", "numbers"],
)
def test_the_numbers_are_those_of_pandas(client, change):
    table = change(panel(5))
    result = lpts.forecast_many(dd.from_pandas(table, 8), steps=2, quantiles=[0.9])
    expected = lpts.forecast_many(table, steps=2, quantiles=[0.9])
    assert isinstance(result.forecasts, dd.DataFrame)
    assert_same(result.forecasts.compute(), expected.forecasts)
    assert sorted(result.models.compute()["model"]) == sorted(expected.models["model"])


@pytest.mark.parametrize("lazy", [False, True])
def test_regressors_meet_their_series(client, lazy):
    table = panel(6).assign(x=lambda t: t["value"] + np.sin(np.arange(len(t))))
    past, ahead = table[:-12], table[-12:].drop(columns="value")
    exog = dd.from_pandas(ahead, 2) if lazy else ahead
    found = lpts.forecast_many(dd.from_pandas(past, 4), (1, 0), 2, exog=exog).forecasts
    assert_same(found.compute(), lpts.forecast_many(past, (1, 0), 2, exog=ahead).forecasts)


def test_parquet_to_parquet_with_failures(client, tmp_path):
    table = panel(12)
    table.loc[table["id"] == "s0003", "value"] = np.nan
    dd.from_pandas(table, 3).to_parquet(tmp_path / "in")
    result = lpts.forecast_many(dd.read_parquet(tmp_path / "in"), (1, 0), 2)
    result.forecasts.to_parquet(tmp_path / "out", write_index=False)
    with pytest.warns(lpts.LptsWarning, match="1 of 12"):
        expected = lpts.forecast_many(table, (1, 0), 2)
    assert_same(pd.read_parquet(tmp_path / "out"), expected.forecasts)
    assert dict(result.failures) == expected.failures


def test_a_worker_that_dies_loses_and_doubles_no_series(client, tmp_path):
    table, marker = panel(24), str(tmp_path / "died")

    class Fatal(lpts.WLAD):
        def check_sample(self, sample):
            if not os.path.exists(marker):
                open(marker, "w").close()
                os._exit(1)

    found = lpts.forecast_many(dd.from_pandas(table, 6), (1, 0), 2, method=Fatal()).forecasts
    found = found.compute()
    assert os.path.exists(marker)
    assert_same(found, lpts.forecast_many(table, (1, 0), 2).forecasts)


def test_the_clients_memory_does_not_grow_with_the_panel(client, tmp_path):
    peaks = []
    for run, count in enumerate([8, 8, 80]):
        table = panel(count, 5000)
        dd.from_pandas(table, 4).to_parquet(tmp_path / f"in{run}")
        tracemalloc.start()
        result = lpts.forecast_many(dd.read_parquet(tmp_path / f"in{run}"), (1, 0), 500)
        result.forecasts.to_parquet(tmp_path / f"out{run}")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert len(pd.read_parquet(tmp_path / "out2")) == 80 * 500
    # The larger panel takes 10 MB, and its forecasts 2 MB.
    assert peaks[2] < peaks[1] + 1e6
