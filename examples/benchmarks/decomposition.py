"""`lpts.decompose` beside statsmodels' robust STL, on series whose trend is known.

Each series has spikes and level shifts. The error is the trend's mean absolute error. With several
periods the peer is MSTL. Times are processor seconds.
lpts' constants were chosen on the tuning designs alone.
"""

import argparse
import time
from typing import NamedTuple

import numpy as np
import pandas as pd
from statsmodels.tsa.seasonal import MSTL, STL

import lpts


class Design(NamedTuple):
    """Sizes are in units of the noise's scale."""

    rows: int
    periods: tuple[int, ...]
    trend: str
    noise: str
    shifts: int = 3
    shift_size: float = 6.0
    spike_share: float = 0.02
    season_growth: float = 0.0


TUNING = {
    "quarterly": Design(160, (4,), "bent", "normal", shifts=2),
    "monthly": Design(360, (12,), "line", "normal"),
    "daily": Design(730, (7,), "wave", "student"),
    "hourly": Design(2000, (24,), "wave", "normal", shifts=6, season_growth=0.5),
    "small shifts": Design(1000, (24,), "bent", "student", shift_size=3.0),
}
HELD_OUT = {
    "ten years of months": Design(120, (12,), "line", "student", shifts=1),
    "thirty weeks": Design(210, (7,), "growth", "normal", shifts=3),
    "weekly": Design(520, (52,), "growth", "student"),
    "two seasons": Design(3000, (24, 168), "wave", "student", shifts=5),
    "a year of days": Design(2200, (365,), "line", "normal", shifts=4),
    "many spikes": Design(1000, (12,), "growth", "normal", shift_size=10.0, spike_share=0.08),
    "Cauchy noise": Design(1500, (48,), "bent", "cauchy", shift_size=10.0, season_growth=1.0),
    "correlated noise": Design(1000, (24,), "line", "correlated"),
    "wandering trend": Design(1000, (7,), "walk", "student"),
}
LONG = {
    f"100,000 rows, {periods}": Design(100_000, periods, "wave", "student", shifts=100)
    for periods in [(24,), (24, 168), (365,)]
}

# STL's work grows as the rows times the period, and past this it takes minutes.
STL_LIMIT = 5e6


def simulate(design, rng):
    """The series and its trend, shifts included."""
    n, x = design.rows, np.linspace(0, 1, design.rows)
    trend = {
        "line": 10 * x,
        "wave": 4 * np.sin(10 * x),
        "bent": 20 * np.abs(x - 0.4),
        "growth": np.exp(3 * x),
        "walk": np.cumsum(rng.normal(0, 0.1, n)),
    }[design.trend]
    for row in rng.integers(n // 20, n - n // 20, design.shifts):
        trend[row:] += design.shift_size * rng.uniform(0.7, 1.3) * rng.choice([-1, 1])
    noise = {
        "normal": rng.normal(size=n),
        "student": rng.standard_t(3, n),
        "cauchy": rng.standard_cauchy(n),
        "correlated": np.convolve(rng.normal(size=n + 19), 0.8 * 0.6 ** np.arange(20), "valid"),
    }[design.noise]
    y = trend + noise + (rng.random(n) < design.spike_share) * rng.uniform(8, 30, n)
    for period in design.periods:
        cycle = 4 * np.sin(2 * np.pi * np.arange(period) / period) + rng.normal(size=period)
        y += np.resize(cycle - cycle.mean(), n) * (1 + design.season_growth * x)
    return y, trend


def stl(y, periods):
    if len(periods) > 1:
        return MSTL(y, periods=periods, stl_kwargs={"robust": True}).fit()
    return STL(y, periods[0], robust=True).fit()


def compare(design, series):
    errors, seconds = np.zeros(2), np.zeros(2)
    methods = [lpts.decompose, stl]
    if design.rows * max(design.periods) > STL_LIMIT:
        methods.pop()
        errors[1] = seconds[1] = np.nan
    for seed in range(series):
        y, trend = simulate(design, np.random.default_rng(seed))
        for number, method in enumerate(methods):
            start = time.process_time()
            found = method(y, design.periods)
            seconds[number] += (time.process_time() - start) / series
            errors[number] += np.abs(found.trend - trend).mean() / series
    return {
        "error": errors[0],
        "error / STL": errors[0] / errors[1],
        "seconds": seconds[0],
        "time / STL": seconds[0] / seconds[1],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one series of each tuning design")
    quick = parser.parse_args().quick
    lpts.decompose(np.arange(20.0))  # The first call loads the libraries.
    groups = [("Tuning", TUNING, 10), ("Held out", HELD_OUT, 10), ("Long", LONG, 1)]
    for title, designs, series in groups[:1] if quick else groups:
        rows = {name: compare(each, 1 if quick else series) for name, each in designs.items()}
        print(f"{title}\n{pd.DataFrame(rows).T.round(2)}\n", flush=True)


if __name__ == "__main__":
    main()
