"""The sections of `speed.py` that forecast many times: panels and backtests."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measuring import MODEL, in_turns, show, timed

import lpts

DAYS, STEPS = 730, 28


def many(quick: bool) -> None:
    count, repeats = (4, 1) if quick else (400, 5)
    table, actual = ragged(count)
    jobs = {"lpts": partial(ours, (1, 1), 10)}
    if find_spec("statsforecast"):
        from statsforecast.models import ARIMA

        jobs["statsforecast laplace"] = partial(
            theirs, ARIMA((1, 0, 1), distribution="laplace"), 10
        )
    for job in jobs.values():
        timed(job, first(table, 2))
    panels = {"ARMA(1,1)": (table, actual), "Each with its own ARMA(1,1)": ragged(count, any_model)}
    for title, (panel, following) in panels.items():
        found = in_turns({name: partial(job, panel) for name, job in jobs.items()}, repeats)
        rows = {
            name: {"seconds": seconds, "median error": np.median(np.abs(each[0, :, 0] - following))}
            for name, (seconds, each) in found.items()
        }
        show(f"{title}: {count} series of 400 to 600 points, 10 steps with intervals", rows)

    tables = {f"{n:,} series": ragged(n)[0] for n in (count, 10 * count)}
    is_gap = np.random.default_rng(1).random(len(table)) < 0.02
    tables[f"{count} series, 2% missing"] = table.assign(y=table["y"].mask(is_gap))
    jobs = {name: partial(jobs["lpts"], each) for name, each in tables.items()}
    rows = {name: {"seconds": seconds} for name, (seconds, _) in in_turns(jobs, repeats).items()}
    show("The first panel, on ten times the series, and with gaps", rows)


def catalogue(quick: bool) -> None:
    count, shared = (4, 2) if quick else (1000, 60)
    table, actual = daily_counts(count)
    jobs = {f"lpts, {count} series": (partial(ours, None, STEPS), count)}
    if find_spec("statsforecast"):
        from statsforecast.models import AutoETS

        jobs[f"AutoETS, {shared} series"] = partial(theirs, AutoETS(season_length=7), STEPS), shared
    for job, _ in jobs.values():
        timed(job, first(table, 2))
    runs = {name: partial(job, first(table, size)) for name, (job, size) in jobs.items()}
    rows = {
        name: {"seconds": seconds / jobs[name][1], **scores(found[:, :shared], actual[:shared])}
        for name, (seconds, found) in in_turns(runs, 1 if quick else 3).items()
    }
    show(f"Two years of daily counts, {STEPS} steps: time per series, scores on {shared}", rows)


def backtest(quick: bool) -> None:
    # The second differences once too often. Its MA root near 1 makes the predictor take a search.
    orders = {"ARMA(1,1)": (1, 1), "ARIMA(1,1,1)": (1, 1, 1), "automatic": None}
    options = {"steps": 24, "n_jobs": 1, "progress": False} | ({"origins": 2} if quick else {})
    for n in [200] if quick else [500, 5000]:
        job = partial(lpts.backtest, MODEL.simulate(n, rng=0), **options)
        jobs = {name: partial(job, order) for name, order in orders.items()}
        rows = {
            name: {"seconds": seconds, "origins": found.forecasts["origin"].nunique()}
            for name, (seconds, found) in in_turns(jobs, 1 if quick else 3).items()
        }
        show(f"A backtest of 24 steps on {n:,} rows", rows)


def large(quick: bool) -> None:
    script = f"""
import sys
sys.path.insert(0, {str(Path(__file__).parent)!r})
from many_forecasts import STEPS, daily_counts, ours, timed
print(timed(ours, None, STEPS, daily_counts(int(sys.argv[1]))[0], 2)[0])
"""
    rows = {}
    for count in [4, 40] if quick else [3000, 30_000]:
        command, peak = [sys.executable, "-c", script, str(count)], 0.0
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            while process.poll() is None:
                peak = max(peak, megabytes(process.pid))
                time.sleep(0.2)
            if process.returncode:
                raise subprocess.CalledProcessError(process.returncode, command)
            seconds = float(process.stdout.readline())
        rows[f"{count:,} series"] = {"seconds": seconds, "peak MB": f"{peak or np.nan:.0f}"}
    show("Two years of daily counts on two workers, with the memory of all the processes", rows)


def megabytes(pid: int) -> float:
    """The resident memory of a process and its descendants. It is 0 except on Linux."""
    total, folder = 0.0, Path("/proc", str(pid))
    with suppress(OSError):  # It may have just ended.
        total += int((folder / "statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
        for children in folder.glob("task/*/children"):
            total += sum(megabytes(int(each)) for each in children.read_text().split())
    return total


def ours(order: Any, steps: int, table: pd.DataFrame, workers: int = 1) -> np.ndarray:
    """The forecasts, and the lower and upper ends of their 95% intervals, by series and step."""
    found = lpts.forecast_many(table, order, steps, n_jobs=workers).forecasts
    return found[["forecast", "lower", "upper"]].to_numpy().T.reshape(3, -1, steps)


def theirs(model: Any, steps: int, table: pd.DataFrame) -> np.ndarray:
    from statsforecast import StatsForecast
    from statsforecast.models import Naive

    # Without a fallback, one series on which its fit fails would end the run.
    peer = StatsForecast([model], "D", n_jobs=1, fallback_model=Naive())
    found = peer.forecast(df=table, h=steps, level=[95])
    names = [f"{model}{end}" for end in ("", "-lo-95", "-hi-95")]
    return found[names].to_numpy().T.reshape(3, -1, steps)


def scores(forecasts: np.ndarray, actual: np.ndarray) -> dict[str, float]:
    """The losses are in units of each series' mean."""
    (point, lower, upper), sizes = forecasts, actual.mean(axis=1, keepdims=True) + 0.1
    misses = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    return {
        "absolute error": np.mean(np.abs(point - actual) / sizes),
        "interval score": np.mean((upper - lower + 40 * misses) / sizes),
        "cover": np.mean(misses == 0),
    }


def any_model(rng: np.random.Generator) -> lpts.ARMA:
    """In many the AR and MA roots nearly cancel, so that the fit searches for other minima."""
    return lpts.ARMA([rng.uniform(-0.5, 0.9)], [rng.uniform(-0.6, 0.6)], rng.uniform(1.1, 2))


def ragged(count: int, model: Any = lambda _: MODEL) -> tuple[pd.DataFrame, np.ndarray]:
    """Series of 400 to 600 points, and the value that follows each."""
    rng = np.random.default_rng(0)
    series = [model(rng).simulate(n + 1, rng=rng) for n in rng.integers(400, 601, count)]
    return long_table([y[:-1] for y in series]), np.array([y[-1] for y in series])


def daily_counts(count: int) -> tuple[pd.DataFrame, np.ndarray]:
    """Overdispersed sales with a drifting level and a weekly pattern, and their next values."""
    rng, days = np.random.default_rng(0), DAYS + STEPS
    levels = rng.normal(1, 1.3, (count, 1)) + rng.normal(0, 0.015, (count, days)).cumsum(axis=1)
    rates = np.exp(levels + rng.normal(0, 0.25, (count, 7))[:, np.arange(days) % 7])
    y = rng.poisson(rates * rng.gamma(8, 1 / 8, (count, days))).astype(float)
    return long_table(list(y[:, :DAYS])), y[:, DAYS:].copy()


def long_table(series: list[np.ndarray]) -> pd.DataFrame:
    """They all end on one day."""
    lengths = [len(y) for y in series]
    dates = pd.date_range("2022-01-01", periods=max(lengths)).to_numpy()
    columns = {
        "unique_id": np.repeat(np.arange(len(series)), lengths),
        "ds": np.concatenate([dates[-n:] for n in lengths]),
        "y": np.concatenate(series),
    }
    return pd.DataFrame(columns)


def first(table: pd.DataFrame, count: int) -> pd.DataFrame:
    return table[table["unique_id"] < count]
