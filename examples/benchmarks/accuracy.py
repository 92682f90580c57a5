"""Every estimator's error and interval coverage on ARMA(1,1), from light tails to very heavy.

python examples/benchmarks/accuracy.py [--quick] [--samples N]
"""

import argparse
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import lpts

TRUTH = pd.Series({"ar.L1": 0.3, "ma.L1": 0.5})
MODEL, LENGTH = lpts.ARMA(ar=[TRUTH["ar.L1"]], ma=[TRUTH["ma.L1"]]), 400
NOISES = {
    "normal": stats.norm(),
    "t2": stats.t(2),
    "stable 1.5": lpts.Stable(1.5),
    "Cauchy": stats.cauchy(),
    "stable 0.7": lpts.Stable(0.7),
}
WITHOUT_MEAN = ("Cauchy", "stable 0.7")
MAIN_METHODS = {
    "wlad": "wlad",
    "lad": "lad",
    "student": "student",
    'Student("clipped")': lpts.Student("clipped"),
    "least_squares": "least_squares",
}
# Together these take far longer, so they get only the first fifth of the samples.
OTHER_METHODS = {
    'MEstimator("huber")': lpts.MEstimator("huber"),
    'MEstimator("cauchy")': lpts.MEstimator("cauchy"),
    'MEstimator("bounded")': lpts.MEstimator("bounded"),
    "LeastPower(0.5)": lpts.LeastPower(0.5),
    "LeastPower(1.5)": lpts.LeastPower(1.5),
    "estimating_function": "estimating_function",
    "whittle": "whittle",
    "qmle": "qmle",
}
METHODS = MAIN_METHODS | OTHER_METHODS


def score(y: np.ndarray, method: Any) -> dict[str, float]:
    """One fit's mean absolute error, and the share of its intervals that hold the truth."""
    try:
        fit = lpts.fit(y, (1, 1), method=method)
    except lpts.LptsError:
        return {"failed": True}
    with warnings.catch_warnings():
        # Intervals that lpts warns against are measured too, to show what ignoring it costs.
        warnings.simplefilter("ignore", lpts.LptsWarning)
        ends = fit.conf_int().loc[TRUTH.index]
    covered = TRUTH.between(ends.lower, ends.upper).mean()
    return {
        "error": (fit.params[TRUTH.index] - TRUTH).abs().mean(),
        "covered": covered if ends.notna().all(axis=None) else np.nan,
        "failed": not fit.converged,
    }


def measure(noise: str, count: int, other_count: int) -> pd.DataFrame:
    """A row for each fit. The methods share their samples, so that their errors can be paired."""
    rng, rows = np.random.default_rng(0), []
    for sample in range(count):
        y = MODEL.simulate(LENGTH, NOISES[noise], rng)
        scores = {
            name: score(y, method)
            for name, method in (METHODS if sample < other_count else MAIN_METHODS).items()
            if not (name == "estimating_function" and noise in WITHOUT_MEAN)
        }
        baseline = scores["least_squares"].get("error")
        rows += [{"method": name, "baseline": baseline, **one} for name, one in scores.items()]
    return pd.DataFrame(rows).assign(noise=noise)


def summarize(fits: pd.DataFrame) -> pd.Series:
    paired = fits.dropna(subset=["error", "baseline"])
    ratio = paired.error.mean() / paired.baseline.mean()
    return pd.Series(
        {
            "error": paired.error.mean(),
            "ratio": ratio,
            "ratio_se": (paired.error - ratio * paired.baseline).sem() / paired.baseline.mean(),
            "coverage": 100 * fits.covered.mean(),
            "intervals": fits.covered.count() / len(fits),
            "failed": fits.failed.sum(),
        }
    )


def show(title: str, table: pd.DataFrame, digits: int) -> None:
    print(f"\n{title}\n\n{table.to_string(float_format=f'{{:.{digits}f}}'.format, na_rep='-')}")


def check_targets(ratio: pd.DataFrame, coverage: pd.DataFrame, failed: pd.DataFrame) -> None:
    to_lad = ratio.loc["student"] / ratio.loc["lad"]
    targets = [
        ("wlad's coverage in %", coverage.loc["wlad", :"Cauchy"], 92, 98),
        ("wlad's error / least squares'", ratio.loc["wlad", "t2":"Cauchy"], 0, 1),
        ("student's error / least squares'", ratio.loc["student", ["normal"]], 0, 1.1),
        ("student's error / lad's", to_lad[["t2", "Cauchy"]], 0, 1),
        ("student's failed fits", failed.loc["student"], 0, 0),
    ]
    print("\nTargets\n")
    for name, values, low, high in targets:
        verdict = "met   " if values.between(low, high).all() else "MISSED"
        found = ", ".join(f"{noise} {value:.3g}" for noise, value in values.items())
        print(f"{verdict} {name} in [{low}, {high}]: {found}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="2 samples: only shows that it runs")
    parser.add_argument("--samples", type=int, default=1000, metavar="N", help="default: 1,000")
    options = parser.parse_args()
    count = 2 if options.quick else options.samples
    if count < 2:
        parser.error("--samples must be 2 or more")
    other_count = max(count // 5, 1)

    print(f"ar = {MODEL.ar}, ma = {MODEL.ma}, n = {LENGTH}, fitted with an intercept.")
    print(f"{count:,} samples for {', '.join(MAIN_METHODS)}; {other_count:,} for the rest.")
    print("estimating_function is left out where the noise has no mean.")
    fits = pd.concat([measure(noise, count, other_count) for noise in NOISES])
    summary = fits.groupby(["method", "noise"]).apply(summarize, include_groups=False)
    error, ratio, ratio_se, coverage, intervals, failed = (
        summary[column].unstack().reindex(index=list(METHODS), columns=list(NOISES))
        for column in ("error", "ratio", "ratio_se", "coverage", "intervals", "failed")
    )
    show("Mean absolute error of the two coefficients", error.loc[["least_squares"]], 4)
    show("Mean error over least squares', on the same samples", ratio, 3)
    show("The standard errors of those ratios", ratio_se, 3)
    show("Coverage of the 95% intervals, in %", coverage, 1)
    show("Share of fits with intervals, if not all", intervals[intervals.min(axis=1) < 1], 3)
    show("Failed or unconverged fits", failed, 0)
    check_targets(ratio, coverage, failed)


if __name__ == "__main__":
    main()
