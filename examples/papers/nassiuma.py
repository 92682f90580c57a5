"""Nassiuma (1992), sections 2.6, 2.7 and 4.2: the estimating function against least squares.

The thesis' program resets its seed for every sample, so each of its figures is one sample's.
This reruns its designs on independent samples. Each table is followed by the thesis' claims.
A case confirms or contradicts one only by more than three standard errors.

    python examples/papers/nassiuma.py [--quick] [--samples N]
"""

import argparse
import warnings
from itertools import product

import numpy as np
import pandas as pd

import lpts

ALPHAS, LENGTHS, DISCARDED = (1.1, 1.5, 1.9), (50, 500), 200
METHODS = {"EF": "estimating_function", "LS": "least_squares", "WLAD": "wlad"}
CASE = ["truth", "alpha", "n"]


def draw(model: lpts.ARMA, n: int, count: int) -> list[np.ndarray]:
    rng = np.random.default_rng(0)
    return [model.simulate(DISCARDED + n, rng=rng)[DISCARDED:] for _ in range(count)]


def estimates(model: lpts.ARMA, n: int, count: int, method: str, alpha: float) -> pd.Series:
    """The one coefficient of each sample. Every method sees the same samples."""
    order = len(model.ar), len(model.ma)
    options = {"method": method, "alpha": alpha, "intercept": False, "stationary": False}
    return pd.Series([lpts.fit(y, order, **options).params.item() for y in draw(model, n, count)])


def compare(part: str, truths: tuple[float, ...], count: int) -> pd.DataFrame:
    """Each sample's signed errors, in a column for each method."""
    cases = {}
    for truth, alpha, n in product(truths, ALPHAS, LENGTHS):
        model = lpts.ARMA(**{part: [truth]}, alpha=alpha)
        found = {name: estimates(model, n, count, one, alpha) for name, one in METHODS.items()}
        if part == "ma":
            found["ACF"] = [y[1:] @ y[:-1] / (y @ y) for y in draw(model, n, count)]
        cases[truth, alpha, n] = pd.DataFrame(found) - truth
    return pd.concat(cases, names=CASE).droplevel(-1)


def clearly_positive(values: pd.Series) -> pd.Series:
    cases = values.groupby(level=values.index.names)
    return cases.mean() > 3 * cases.sem()


def show(title: str, errors: pd.DataFrame) -> None:
    bias, size = (one.groupby(level=errors.index.names).mean() for one in (errors, errors.abs()))
    table = pd.concat({"bias": bias, "mean absolute error": size}, axis=1)
    print(f"\n\n{title}\n\n{table.to_string(float_format='{:.4f}'.format)}\n")


def judge(claim: str, evidence: pd.Series) -> None:
    """The claim is that the mean of `evidence` is positive in every case."""
    right, wrong = clearly_positive(evidence), clearly_positive(-evidence)
    if wrong.any():
        verdict = f"DOES NOT HOLD for {', '.join(map(str, wrong.index[wrong]))}"
    else:
        verdict = "Not contradicted" if right.any() else "NOT BORNE OUT"
    print(f"Claim: {claim}. {verdict}; confirmed in {right.sum()} of {len(right)} cases.")


def rank(sizes: pd.DataFrame) -> None:
    wins, losses = clearly_positive(sizes.LS - sizes.EF), clearly_positive(sizes.EF - sizes.LS)
    means = sizes.groupby(level=CASE).mean()
    ratios = means.EF / means.LS
    print(
        f"EF's error is {ratios.min():.2f} to {ratios.max():.2f} times LS's. Of {len(ratios)} "
        f"cases it is clearly smaller in {wins.sum()} and clearly larger in {losses.sum()}."
    )


def autoregression(count: int) -> None:
    errors = compare("ar", (0.1, 0.3, 0.8), count)
    show("Tables 2.1 to 2.4: AR(1)", errors)
    rank(errors.abs())
    small = errors.query("truth < 0.5 and alpha < 1.9")
    short = small.query("n == 50").abs()
    judge("EF is better when phi, alpha and n are small", short.LS - short.EF)
    judge("LS overestimates when phi and alpha are small", small.LS)


def moving_average(count: int) -> None:
    errors = compare("ma", (0.2, 0.8), count)
    show("Tables 2.8 to 2.10: MA(1). ACF, the lag-1 autocorrelation, is the thesis' 'LS'", errors)
    sizes = errors.abs()
    rank(sizes)
    judge("EF is better than least squares", sizes.LS - sizes.EF)
    judge("EF is better than ACF at a large theta", (sizes.ACF - sizes.EF).loc[[0.8]])
    print("ACF estimates theta / (1 + theta^2), not theta, so no sample size removes its bias.")


def unit_root(count: int) -> None:
    errors = compare("ar", (1.0,), count)
    show("Tables 4.1 and 4.2: a random walk", errors)
    sizes = errors.abs()
    rank(sizes)
    judge("EF errs about as little as LS (taken as within 25%)", 1.25 * sizes.LS - sizes.EF)


def wrong_alpha(count: int) -> None:
    cases = {}
    for part, n in product(["ar", "ma"], LENGTHS):
        model = lpts.ARMA(**{part: [0.5]}, alpha=1.5)
        found = {alpha: estimates(model, n, count, METHODS["EF"], alpha) for alpha in ALPHAS}
        cases[part, n] = pd.DataFrame(found) - 0.5
    errors = pd.concat(cases, names=["part", "n"]).droplevel(-1)
    show("Tables 2.5 to 2.7 and 2.11 to 2.13: EF by the alpha assumed, when it is 1.5", errors)
    judge("too large an alpha overestimates", errors[max(ALPHAS)])
    judge("too small an alpha underestimates", -errors[min(ALPHAS)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="2 samples: only shows that it runs")
    parser.add_argument("--samples", type=int, default=300, metavar="N", help="default: 300")
    options = parser.parse_args()
    count = 2 if options.quick else options.samples
    if count < 2:
        parser.error("--samples must be 2 or more")
    print(f"{count:,} samples of symmetric stable noise for each case.")
    print("EF is the estimating function, LS least squares and WLAD lpts' default.")
    print("Where EF's equation has no invertible root, the nearest point counts as its estimate.")
    warnings.filterwarnings("ignore", "The estimating equations have no root", lpts.LptsWarning)
    if count < 100:
        print("That is too few samples to judge any claim.")
    for design in (autoregression, moving_average, unit_root, wrong_alpha):
        design(count)


if __name__ == "__main__":
    main()
