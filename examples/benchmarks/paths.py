"""Whole paths: how fast they are drawn, the return levels that they give, and their scores."""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import timed
from scipy.signal import lfilter

import lpts

DATA = Path(__file__).parents[1] / "data"


def read(name):
    return pd.read_csv(DATA / f"{name}.csv", index_col=0, parse_dates=True)


def speed(series, rows):
    """Daily sales with a weekly pattern, and a shock that all the series share."""
    rng = np.random.default_rng(0)
    shocks = rng.standard_t(4, (series, rows)) + rng.standard_t(4, rows)
    values = 100 + 10 * np.sin(2 * np.pi * np.arange(rows) / 7) + lfilter([1], [1, -0.7], shocks)
    wide = pd.DataFrame(values.T, pd.date_range("2023-01-01", periods=rows, name="date"))
    table = wide.melt(var_name="id", ignore_index=False).reset_index()
    fitting, panel = timed(lambda: lpts.fit_many(table, columns=("id", "date", "value")))
    forecasting, ahead = timed(panel.distribution, 28)
    drawing, _ = timed(ahead.sample, 1000, 0)
    return {"fit_many": fitting, "distribution(28)": forecasting, "sample(1000)": drawing}


def flow(kind, years, seed):
    rng, days = np.random.default_rng(seed), 365 * years
    season = np.cos(2 * np.pi * np.arange(days) / 365)
    if kind == "Student logarithm":
        return np.exp(2 + 0.8 * season + lfilter([0.12], [1, -0.95], rng.standard_t(4, days)))
    if kind == "lognormal storms":
        rain = (rng.random(days) < 0.08) * rng.lognormal(2, 0.8, days)
        return lfilter([1], [1, -0.9], 0.2 + rain)
    rain = (rng.random(days) < 0.15 + 0.1 * season) * 10 * rng.pareto(2.5, days)
    return lfilter([1], [1, -0.7], 1 + rain)


def return_levels(kind, samples):
    """From 40 years: the median, over the samples, of each level divided by the true one."""
    periods, found = np.array([2, 20, 100]), []
    true = np.quantile(flow(kind, 5000, 0).reshape(-1, 365).max(axis=1), 1 - 1 / periods)
    for seed in range(100, 100 + samples):
        y = pd.Series(flow(kind, 40, seed), pd.date_range("1985-01-01", periods=365 * 40))
        found.append(lpts.auto(y).distribution(365).max().quantile(1 - 1 / periods) / true)
    return dict(zip([f"{each} years" for each in periods], np.median(found, axis=0), strict=True))


def path_scores(y, steps, origins):
    scores = lpts.backtest(y, steps=steps, level=0.9, origins=origins).path_scores
    relative = (scores.loc["model"] / scores.loc["naive"])[["energy", "variogram"]]
    return pd.concat([relative.add_suffix(" / naive"), scores.loc["model"].filter(like="coverage")])


def show(title, rows):
    print(f"{title}\n{pd.DataFrame(rows).T.round(2).to_string()}\n", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a few series, samples and origins")
    quick = parser.parse_args().quick
    warnings.simplefilter("ignore", lpts.LptsWarning)  # 40 years are too few for the last level.

    count = 10 if quick else 1000
    show(f"Seconds for {count:,} series", {f"{n} rows": speed(count, n) for n in (100, 730)})
    kinds = ["Student logarithm", "lognormal storms", "Pareto storms"][: 1 if quick else None]
    levels = {kind: return_levels(kind, 1 if quick else 40) for kind in kinds}
    show("Return levels over the truth", levels)
    series = {
        "river, 7 days": (read("river")["flow"], 7),
        "Trenton, 28 days": (read("delaware")["trenton"], 28),
        "prices, 24 hours": (read("prices")["price"], 24),
        "foot traffic, 24 hours": (read("pedestrians")["mall"], 24),
    }
    names, origins = [*series][: 1 if quick else None], 10 if quick else 125
    show("Paths, with 90% intervals", {name: path_scores(*series[name], origins) for name in names})


if __name__ == "__main__":
    main()
