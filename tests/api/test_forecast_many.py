import os
import signal
import threading
import time

import joblib
import numpy as np
import pandas as pd
import pytest

import lpts
from lpts.distributions.stable_fit import fit_stables

DATES = pd.date_range("2020-01-01", periods=150)


def panel(count):
    model = lpts.ARMA([0.5], [0.3], alpha=1.5)
    parts = [
        {"id": f"s{i}", "date": DATES, "value": model.simulate(150, rng=i)} for i in range(count)
    ]
    return pd.concat(map(pd.DataFrame, parts), ignore_index=True)


def test_each_series_gets_the_forecast_it_would_get_alone():
    table = panel(3).drop(index=[200]).sample(frac=1, random_state=0)
    result = lpts.forecast_many(table, (1, 1), 4, level=0.8, method="lad")
    for name, rows in table.groupby("id"):
        y = rows.set_index("date")["value"].reindex(DATES)
        expected = lpts.fit(y, (1, 1), method="lad").forecast(4, 0.8)
        found = result.forecasts[result.forecasts["id"] == name].set_index("date")
        assert found.index.equals(expected.index)
        np.testing.assert_array_equal(found[expected.columns], expected)
    assert result.failures == {}


def ragged_panel():
    """With gaps, a regressor whose future is known, and one series that is too short."""
    rng, dates, parts = np.random.default_rng(0), pd.date_range("2020-01-01", periods=305), []
    for i, n in enumerate([*rng.integers(60, 300, 39), 3]):
        noise = lpts.ARMA([0.5], [rng.uniform(-0.9, 0.9)], rng.uniform(1.1, 2)).simulate(n, rng=rng)
        x = rng.normal(size=n + 5)
        values = (2 * x[:n] + noise).round(0 if i % 5 == 0 else 9)
        values[1:-1][rng.random(n - 2) < 0.04 * (i % 2)] = np.nan
        columns = {"date": dates[-n - 5 :], "value": np.append(values, [np.nan] * 5), "x": x}
        parts.append(pd.DataFrame({"id": i, **columns}))
    table = pd.concat(parts, ignore_index=True)
    return table[table["date"] < dates[-5]].drop(columns="x"), table.drop(columns="value")


@pytest.mark.filterwarnings("ignore::lpts.LptsWarning")
@pytest.mark.parametrize(
    ("order", "has_exog", "options"),
    [
        ((1, 1), False, {}),
        ((1, 1), True, {}),
        ((2, 1), False, {}),
        ((0, 1, 1), True, {"method": "lad"}),
        ((2, 2), True, {}),
        ("auto", True, {}),
        ((3, 0), False, {"method": "student"}),
        ((1, 0), False, {"method": lpts.Quantile(0.8), "seasonal": (0, 1, 1, 4)}),
    ],
)
def test_a_batch_has_the_single_fits(order, has_exog, options, either_kernel):
    table, exog = ragged_panel()
    fitted = lpts.fit_many(table, order, exog=exog if has_exog else None, **options)
    forecasts = fitted.forecast(5).forecasts
    # Three values are too few, unless the order is chosen to suit them.
    assert list(fitted.failures) == ([] if order == "auto" else [39])
    for name, rows in table[~table["id"].isin(fitted.failures)].groupby("id"):
        x = exog[exog["id"] == name].set_index("date")[["x"]] if has_exog else None
        single = lpts.fit(rows.set_index("date")["value"], order, exog=x, **options)
        assert fitted[name].objective == pytest.approx(single.objective, rel=1e-7)
        expected = single.forecast(5, exog=x)
        found = forecasts[forecasts["id"] == name].set_index("date")[expected.columns]
        errors = (found - expected).drop(columns="dispersion").abs().max(axis=1)
        assert (errors <= 1e-4 * (expected["upper"] - expected["lower"])).all()
        np.testing.assert_allclose(found["dispersion"], expected["dispersion"], rtol=1e-6)


@pytest.mark.filterwarnings("ignore::lpts.LptsWarning")
def test_a_users_estimator_that_keeps_a_state_fits_one_series_at_a_time():
    class Remembering(lpts.Estimator):
        def check_sample(self, sample):
            self.length = len(sample.y)

        def objective(self, sample, params):
            assert self.length == len(sample.y)
            return lpts.WLAD().objective(sample, params)

        def step(self, sample, params):
            return lpts.WLAD().step(sample, params)

    result = lpts.forecast_many(ragged_panel()[0], (1, 0), 1, method=Remembering())
    assert list(result.failures) == [39]


def test_failed_series_are_reported_and_lose_no_other():
    table = panel(5).astype({"value": object})
    table.loc[10, "value"] = "broken"
    table.loc[160, "date"] = DATES[0]
    table.loc[600:, "value"] = 2.0
    table = table.drop(index=range(302, 450))
    with pytest.warns(lpts.LptsWarning, match="3 of 5 series failed"):
        result = lpts.forecast_many(table, (1, 1), 2)
    assert "'broken'" in result.failures["s0"]
    assert "repeated" in result.failures["s1"]
    assert "needs at least" in result.failures["s2"]
    assert result.forecasts["id"].tolist() == ["s3", "s3", "s4", "s4"]
    assert "exactly" in result.models.loc["s4", "notes"]


@pytest.mark.filterwarnings("ignore::lpts.LptsWarning")
def test_a_tail_index_that_fails_loses_no_other_series(monkeypatch):
    def failing(samples):
        if min(map(len, samples)) < 140:
            raise np.linalg.LinAlgError("Singular matrix")
        return fit_stables(samples)

    monkeypatch.setattr("lpts.distributions.noise.fit_stables", failing)
    result = lpts.forecast_many(panel(16).iloc[20:], (1, 0), 1, n_jobs=1)
    assert list(result.failures) == ["s0"]


def test_every_series_may_fail():
    with pytest.warns(lpts.LptsWarning, match="2 of 2"):
        assert lpts.forecast_many(panel(2).assign(value=np.nan), (1, 0), 2).forecasts.empty


def test_columns_dates_and_ids_in_other_forms():
    table = panel(2)
    expected = lpts.forecast_many(table, (1, 0), 2).forecasts
    renamed = table.set_axis(["unique_id", "ds", "y"], axis=1)
    as_text = table.assign(date=table["date"].astype(str), id=table["id"].astype("category"))
    for other in (renamed, as_text):
        found = lpts.forecast_many(other, (1, 0), 2).forecasts
        assert found.to_numpy().tolist() == expected.to_numpy().tolist()
    renamed = renamed.assign(extra=1)
    with pytest.warns(lpts.LptsWarning, match="leaves out 'extra'"):
        assert lpts.forecast_many(renamed, (1, 0), 2).forecasts.equals(expected)
    with pytest.raises(lpts.InputError, match="columns="):
        lpts.forecast_many(renamed.rename(columns={"y": "flow"}), (1, 0), 2)
    with pytest.raises(lpts.InputError, match="method must be"):
        lpts.forecast_many(table, (1, 0), 2, method="best")


def test_a_series_with_irregular_dates_is_numbered_by_step():
    table = panel(2)
    table.loc[150:, "date"] = DATES[0] + pd.to_timedelta(np.arange(150) ** 2, "D")
    forecasts = lpts.forecast_many(table, (1, 0), 2).forecasts
    assert forecasts["date"].isna().tolist() == [False, False, True, True]
    assert forecasts["date"].dtype.kind == "M"


def test_local_workers_give_the_same_numbers_with_a_progress_bar(capsys):
    table = panel(6)
    shared = lpts.forecast_many(table, (1, 1), 3, n_jobs=2, progress=True)
    assert "series" in capsys.readouterr().err
    pd.testing.assert_frame_equal(shared.forecasts, lpts.forecast_many(table, (1, 1), 3).forecasts)


def test_a_dask_cluster_gives_the_same_numbers_though_a_worker_is_killed(tmp_path):
    from distributed import Client, LocalCluster

    class Reporting(lpts.WLAD):
        """Leaves its process id behind, and holds later series until the kill."""

        def weigh(self, sample):
            (tmp_path / f"{os.getpid()}-{time.time_ns()}.started").touch()
            deadline = time.time() + 60
            while len(list(tmp_path.glob("*.started"))) > 10 and time.time() < deadline:
                if (tmp_path / "killed").exists():
                    break
                time.sleep(0.01)
            return super().weigh(sample)

    def kill_a_busy_worker():
        deadline = time.time() + 120
        while len(started := sorted(tmp_path.glob("*.started"), key=os.path.getmtime)) <= 10:
            assert time.time() < deadline
            time.sleep(0.01)
        os.kill(int(started[-1].name.split("-")[0]), signal.SIGKILL)
        (tmp_path / "killed").touch()

    table, killer = panel(40), threading.Thread(target=kill_a_busy_worker)
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster):
        killer.start()
        with joblib.parallel_config(backend="dask"):
            result = lpts.forecast_many(table, (1, 1), 3, method=Reporting())
        killer.join()
    assert (tmp_path / "killed").exists()
    pd.testing.assert_frame_equal(result.forecasts, lpts.forecast_many(table, (1, 1), 3).forecasts)


def test_batches_of_series_with_one_calendar_keep_their_own_results():
    table = panel(70).drop(index=[5 * 150 + 20])
    table.loc[table["id"] == "s2", "value"] = np.inf
    with pytest.warns(lpts.LptsWarning, match="first 's2'"):
        forecasts = lpts.forecast_many(table, (1, 0), 1).forecasts.set_index("id")["forecast"]
    for name in ("s3", "s4", "s5", "s69"):
        y = table[table["id"] == name].set_index("date")["value"].reindex(DATES)
        assert forecasts[name] == lpts.fit(y, (1, 0)).forecast(1)["forecast"].item()
