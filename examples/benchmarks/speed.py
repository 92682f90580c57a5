"""lpts beside its peers, on the same data: seconds, the ratio to the first row, and accuracy.

    pip install ".[bench]"
    python examples/benchmarks/speed.py [--quick] [SECTION ...]

R's arima and quantreg join in if R is installed. Each process runs on one thread.
The section `large` takes about ten minutes, and runs only when it is named.
"""

import os

os.environ |= dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")

import argparse
import compileall
import gc
import subprocess
import tempfile
from functools import partial
from importlib.util import find_spec
from itertools import combinations, islice
from math import comb

import numpy as np
import pandas as pd
from many_forecasts import backtest, catalogue, large, many
from measuring import MODEL, in_turns, python, show, timed
from peers import arma_fitters, lad_fitters
from scipy import linalg, optimize, stats

import lpts

AR5 = lpts.ARMA(ar=[0.3, 0.2, 0.1, 0.1, 0.05], alpha=1.5)


def arma(quick: bool) -> None:
    def ours(method: str, y: np.ndarray) -> np.ndarray:
        fit = lpts.fit(y, (1, 1), method=method)
        _ = fit.bse
        return fit.params.to_numpy()[1:]

    fitters = {f"lpts {name}": partial(timed, partial(ours, name)) for name in ("wlad", "student")}
    fitters |= arma_fitters()
    for fitter in fitters.values():
        fitter(MODEL.simulate(200, rng=0))
    # One collection over the peers' modules takes as long as dozens of small fits.
    gc.freeze()
    for n, samples in [(400, 2)] if quick else [(400, 100), (100_000, 5), (1_000_000, 3)]:
        series = [MODEL.simulate(n, rng=seed) for seed in range(samples)]
        runs = {name: [] for name in fitters if n < 1_000_000 or not name.startswith("stats")}
        # In turns, so that a busy moment slows them all alike.
        for share in np.array_split(series, min(samples, 5)):
            for name, done in runs.items():
                done += map(fitters[name], share)
        rows = {
            name: {
                "seconds": np.mean([seconds for seconds, _ in done]),
                "mean error": np.mean([np.abs(found - [0.3, 0.5]) for _, found in done]),
            }
            for name, done in runs.items()
        }
        show(f"ARMA(1,1), stable 1.5 noise, n = {n:,}, mean of {samples} series", rows)


def lagged(y: np.ndarray) -> np.ndarray:
    """Columns y_t, 1, y_{t−1}, …, y_{t−5}."""
    return np.column_stack([y[5:], np.ones(len(y) - 5), *(y[5 - i : -i] for i in range(1, 6))])


def lad(quick: bool) -> None:
    for n in [300] if quick else [5000, 1_000_000]:
        y = AR5.simulate(n, rng=0)
        table = lagged(y)
        found = {
            "lpts lad": timed(lambda y: lpts.fit(y, (5, 0), method="lad").params, y, repeats=3)
        }
        for name, fitter in lad_fitters().items():
            if n < 100_000 or "scikit" not in name:
                fitter(table[:200])
                found[name] = fitter(table)
        losses = {
            name: np.abs(table[:, 0] - table[:, 1:] @ x).sum() for name, (_, x) in found.items()
        }
        rows = {
            name: {"seconds": seconds, "excess objective": losses[name] / losses["lpts lad"] - 1}
            for name, (seconds, _) in found.items()
        }
        show(f"LAD AR(5), n = {n:,}", rows)


def positive(quick: bool) -> None:
    y = AR5.simulate(2000 if quick else 1_000_000, stats.expon(), rng=0)
    table = lagged(y)
    whole = partial(optimize.linprog, -np.ones(5), table[:, 2:], table[:, 0], bounds=(None, None))
    ours, fit = timed(partial(lpts.fit, y, (5, 0), method="positive"), repeats=3)
    theirs, answer = timed(whole)
    rows = {
        "lpts positive": {"seconds": ours},
        "scipy linprog": {"seconds": theirs, "difference": np.abs(answer.x - fit.params).max()},
    }
    show(f"Positive AR(5), n = {len(y):,}", rows)


def constrained(quick: bool) -> None:
    import cvxpy as cp

    y = lpts.ARMA(ar=[0.5, 0.3], alpha=1.5).simulate(300 if quick else 20_000, rng=0)
    jobs = {
        "free": {},
        "a linear constraint": {"constraints": lambda v: [cp.sum(v.ar) <= 0.7]},
        "a lasso": {"penalty": lambda v: 500 * cp.norm1(v.ar)},
    }
    rows = {
        name: {"seconds": timed(partial(lpts.fit, y, (2, 0), **options), repeats=9)[0]}
        for name, options in jobs.items()
    }
    show(f"Weighted LAD AR(2), n = {len(y):,}", rows)


def volatility(quick: bool) -> None:
    def theirs(y: np.ndarray) -> None:
        from arch import arch_model

        _ = arch_model(y, p=1, o=1, q=1, power=1, dist="t").fit(disp="off").std_err

    def ours(method: str, y: np.ndarray) -> None:
        _ = lpts.fit(y, (0, 0), method=method, volatility=True).bse

    jobs = {f"lpts {name}": partial(ours, name) for name in ("wlad", "student")}
    jobs |= {"arch": theirs} if find_spec("arch") else {}
    for n in [300] if quick else [5000, 50_000]:
        y = clustered(n)
        rows = {name: {"seconds": timed(job, y, repeats=3)[0]} for name, job in jobs.items()}
        show(f"A constant with volatility (1,1), n = {n:,}", rows)


def clustered(n: int) -> np.ndarray:
    """Student t noise whose scale rises more after a fall than after a rise."""
    y, scale = np.random.default_rng(0).standard_t(5, n), 1.0
    for t in range(n):
        y[t] *= scale
        scale = 0.05 + 0.04 * max(y[t], 0) + 0.12 * max(-y[t], 0) + 0.87 * scale
    return y


def scaling(quick: bool) -> None:
    script = """
import sys, time, lpts
from pathlib import Path
model = lpts.ARMA([0.3], [0.5], alpha=1.5)
lpts.fit(model.simulate(400, rng=0), (1, 1))
total = 0
for seed in range(3):
    y = model.simulate(int(sys.argv[1]), rng=seed)
    start = time.perf_counter()
    lpts.fit(y, (1, 1)).bse
    total += time.perf_counter() - start
status = Path("/proc/self/status")
peak = status.read_text().split("VmHWM:")[1].split()[0] if status.exists() else "nan"
print(total / 3, float(peak) / 1000)
"""
    rows = {}
    for n in [10_000] if quick else [1_000_000, 100_000, 10_000_000]:
        seconds, peak = map(float, python("-c", script, str(n)).split())
        rows[f"n = {n:,}"] = {"seconds": seconds, "peak MB": f"{peak:.0f}"}
    show("Weighted LAD ARMA(1,1) in a process of its own, mean of 3 series", rows)


def startup(quick: bool) -> None:
    # As pip does. A checkout without bytecode would be compiled at each start.
    compileall.compile_dir(os.path.dirname(lpts.__file__), quiet=2)
    dates = pd.date_range("2020-01-01", periods=300, name="date")
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "series.csv")
        pd.Series(MODEL.simulate(300, rng=0), dates, name="y").to_csv(path)
        needed = "import numpy, pandas, scipy.linalg, highspy"
        commands = {
            needed: ["-c", needed],
            "lpts forecast, 300 values": ["-m", "lpts", "forecast", path, "--order", "1,1"],
            "from lpts import fit": ["-c", "from lpts import fit"],
            "import lpts": ["-c", "import lpts"],
            "lpts --help": ["-m", "lpts", "--help"],
        }
        jobs = {name: partial(python, *each) for name, each in commands.items()}
        found = in_turns(jobs, 1 if quick else 7)
    show("Starting Python", {name: {"seconds": seconds} for name, (seconds, _) in found.items()})


def prediction(quick: bool) -> None:
    y = MODEL.simulate(2000 if quick else 100_000, rng=0)
    fits = [timed(lpts.fit, y, (1, 1)) for _ in range(5)]
    rows = {
        "fit": {"seconds": np.median([seconds for seconds, _ in fits])},
        "forecast, with α estimated": {
            "seconds": np.median([timed(fit.forecast, 30)[0] for _, fit in fits])
        },
    }
    show(f"30 steps from {len(y):,} points", rows)

    n, model = 20 if quick else 200, lpts.ARMA(ma=[-0.4, 0.6, 0.5], alpha=0.7)
    seconds, best = timed(lpts.predictor, model, n, repeats=3)
    rows = {
        "lpts": {"seconds": seconds, "gap": best.gap},
        "every vertex": {"seconds": every_vertex(model, n)},
    }
    show(f"The predictor of an MA(3) at α = 0.7 from {n} values", rows)

    program = partial(lpts.predictor, lpts.ARMA([0.5, -0.3], [0.9], alpha=1.5), solver="CLARABEL")
    program(5)
    sizes = [50] if quick else [1000, 10_000]
    show(
        "The predictor's program at α = 1.5",
        {f"n = {n:,}": {"seconds": timed(program, n)[0]} for n in sizes},
    )

    record = MODEL.simulate(15_000, rng=0)
    runs = [8, 3] if quick else [80, 80, 60, 50, 40, 30, 20, 15, 10, 5, 4, 3, 2, 1]
    for start, length in zip(range(500, 15_000, 1000), runs, strict=False):
        record[start : start + length] = np.nan
    rows = {}
    for alpha in (1.5, 0.7):
        model = lpts.ARMA([0.85], [0.35], alpha)
        rows[f"α = {alpha}"] = {"seconds": timed(lpts.interpolate, model, record)[0]}
    show(f"Filling {sum(runs)} missing values of 15,000", rows)


def every_vertex(model: lpts.ARMA, n: int) -> float:
    """Seconds to solve for each choice of n zero error weights, scaled up from the first 500."""
    theta = np.concatenate([[1.0], model.ma, np.zeros(n)])
    matrix, target = linalg.toeplitz(theta[:-1], np.zeros(n)), theta[1:]

    def solve() -> None:
        for zeros in map(list, islice(combinations(range(len(target)), n), 500)):
            np.linalg.solve(matrix[zeros], target[zeros])

    return timed(solve)[0] / 500 * comb(len(target), n)


def stable(quick: bool) -> None:
    seconds, law = timed(lpts.fit_stable, lpts.Stable(1.5).rvs(100_000, random_state=0), repeats=3)
    rows = {"lpts, 100,000 values": {"seconds": seconds, "alpha": law.alpha}}
    script = """
from scipy.stats import levy_stable
print(levy_stable.fit(levy_stable.rvs(1.5, 0, size=100, random_state=0))[0])
"""
    limit = 1 if quick else 120
    try:
        seconds, alpha = timed(partial(python, "-c", script, timeout=limit))
        rows["scipy, 100 values"] = {"seconds": seconds, "alpha": float(alpha)}
    except subprocess.TimeoutExpired:
        rows["scipy, 100 values, stopped unfinished"] = {"seconds": limit}
    show("Fitting a stable law with α = 1.5", rows)


def reading(quick: bool) -> None:
    import tracemalloc

    readers = {
        "pandas.read_csv": partial(pd.read_csv, parse_dates=["date"]),
        "lpts.read_series": lpts.read_series,
    }
    for n in [1000] if quick else [255_000, 2_550_000]:
        dates = pd.date_range("2000-01-01", periods=n, freq="min", name="date")
        with tempfile.TemporaryDirectory() as folder:
            path, rows = os.path.join(folder, "series.csv"), {}
            pd.Series(MODEL.simulate(n, rng=0), dates, name="value").to_csv(path)
            size = os.path.getsize(path)
            for name, reader in readers.items():
                seconds = timed(reader, path, repeats=3)[0]
                tracemalloc.start()
                reader(path)
                rows[name] = {
                    "seconds": seconds,
                    "peak / size": tracemalloc.get_traced_memory()[1] / size,
                }
                tracemalloc.stop()
        show(f"A CSV of {n:,} times and values, {size / 1e6:.0f} MB", rows)


if __name__ == "__main__":
    fits = arma, lad, positive, constrained, volatility, scaling
    usual = *fits, startup, prediction, stable, many, catalogue, backtest, reading
    sections = {each.__name__: each for each in (*usual, large)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(sections))
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to check that it runs")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(sections):
        parser.error(f"no section named {', '.join(unknown)}")
    for section in [sections[name] for name in arguments.sections] or usual:
        section(arguments.quick)
