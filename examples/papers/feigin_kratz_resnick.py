"""Feigin, Kratz and Resnick (1994): the rates and limit laws of the positive MA(1) estimator.

Simulates Theorems 3.1 and 4.1, compares full inversion, and measures the intervals' coverage.

    python examples/papers/feigin_kratz_resnick.py [--quick]
"""

import argparse

import numpy as np
import pandas as pd
from scipy import integrate, stats

import lpts

THETA = 0.5
NOISES = {"Pareto 1.5": stats.pareto(1.5), "exponential": stats.expon()}
# The shape of each Weibull limit: α in Theorem 3.1, and 2α in Theorem 4.1.
SHAPES = {"Pareto 1.5": 1.5, "exponential": 2.0}
DESIGNS = {
    "MA(1), Weibull limit": ([], [THETA], "positive"),
    "AR(1)": ([0.5], [], "positive"),
    "AR(2)": ([0.5, 0.2], [], "positive"),
    "MA(2)": ([], [0.5, 0.3], "positive"),
    "ARMA(1,1)": ([0.6], [0.3], "positive"),
    "AR(1), violations=0.01": ([0.5], [], lpts.PositiveLP(violations=0.01)),
}


def draws(ar, ma, noise, n, samples):
    return (lpts.ARMA(ar, ma).simulate(n, noise=NOISES[noise], rng=i) for i in range(samples))


def errors(ar, ma, noise, n, samples, method="positive"):
    """A row per sample, and a column per AR or MA coefficient."""
    fits = (
        lpts.fit(y, (len(ar), len(ma)), method=method) for y in draws(ar, ma, noise, n, samples)
    )
    return np.array([fit.model.ar + fit.model.ma for fit in fits]) - (ar + ma)


def constants():
    """c of Theorem 3.1, and k of Theorem 4.1 as corrected and as printed."""

    def pareto(u):
        return u ** (-2 / 3)

    def exponential(u):
        return -np.log(u)

    def mean(function, quantile, upper=1):
        """Of function(Y₁, Y₂), where P(Y > Y₁) is below `upper` of P(Y > Y₂)."""
        return integrate.dblquad(lambda u, v: function(quantile(u), quantile(v)), 0, 1, 0, upper)[0]

    c = mean(lambda y, other: (y + THETA**3 * other) ** -1.5, pareto)
    printed = mean(lambda y, other: (y - THETA**3 * other) ** 2, exponential, lambda v: v)
    corrected = mean(lambda y, other: (y - THETA * other) ** 2, exponential, lambda v: v**THETA)
    return c, corrected / (2 * THETA**3), printed / (2 * THETA**3)


def rates_and_laws(sizes, samples):
    c, corrected, printed = constants()
    rates, laws = {}, {}
    for noise, shape in SHAPES.items():
        found = {n: errors([], [THETA], noise, n, samples)[:, 0] for n in sizes}
        medians = {f"n = {n:,}": np.median(each) for n, each in found.items()}
        slope = np.polyfit(np.log(sizes), np.log(list(medians.values())), 1)[0]
        rates[noise] = medians | {"exponent": -slope, "in theory": 1 / shape}
        # In the limit this is exponential, and its rate is the theorem's constant.
        scaled = sizes[-1] * found[sizes[-1]] ** shape
        theory = (
            {"Theorem 3.1": c} if shape == 1.5 else {"4.1": corrected, "4.1 as printed": printed}
        )
        for name, constant in theory.items():
            laws[f"{noise}, {name}"] = {
                "constant": constant,
                "simulated": 1 / scaled.mean(),
                "std err": 1 / scaled.mean() / np.sqrt(samples),
                "KS p-value": stats.kstest(constant * scaled, "expon").pvalue,
            }
    show(f"Median error of the MA(1) estimate, θ = {THETA}, {samples} samples", rates)
    show(f"The Weibull limits at n = {sizes[-1]:,}", laws)
    print(
        "Theorem 4.1 does not hold as printed. Its constant has θ³Y₂ where the proof gives θY₂.\n"
        "It also counts only Y₁ > Y₂, though any constraint with Y₁ > θY₂ can bind: the paper\n"
        "takes the largest point that meets all constraints to be the least of their separate\n"
        "largest points, which breaks one of them in "
        f"{infeasible_share(10 * samples):.1%} of exponential samples at n = 2,000.\n"
    )


def infeasible_share(samples):
    broken = 0
    for y in draws([], [THETA], "exponential", 2000, samples):
        a, b, c = y[:-2], y[1:-1], y[2:]
        cut = a - b + c < 0
        least = np.min((b[cut] - np.sqrt(b[cut] ** 2 - 4 * a[cut] * c[cut])) / (2 * a[cut]))
        broken += (a * least**2 - b * least + c).min() < -1e-12
    return broken / samples


def full_inversion(samples):
    rows = {}
    for name, ar, ma, rival in [
        ("MA(1) against truncation", [], [THETA], "positive"),
        ("ARMA(1,1) against least squares", [0.6], [0.3], "least_squares"),
    ]:
        full, other = (
            np.median(np.abs(errors(ar, ma, "exponential", 1000, samples, method)).max(axis=1))
            for method in (lpts.PositiveLP(inversion="full"), rival)
        )
        rows[name] = {"full inversion": full, "other": other, "ratio": full / other}
    show(f"Median of the largest error, exponential noise, n = 1,000, {samples} samples", rows)


def coverage(designs, samples):
    rows = {name: {} for name in designs}
    for name in designs:
        ar, ma, method = DESIGNS[name]
        for noise in NOISES:
            held = []
            for seed, y in enumerate(draws(ar, ma, noise, 2000, samples)):
                fit = lpts.fit(y, (len(ar), len(ma)), method=method)
                # Fewer replicates than conf_int's make the ends noisier, at the same level.
                ends = (
                    fit.conf_int() if "Weibull" in name else fit.bootstrap(replicates=39, rng=seed)
                )
                held.append((ends["lower"] <= ar + ma) & (ends["upper"] >= ar + ma))
            rows[name][noise] = ", ".join(f"{share:.1%}" for share in np.mean(held, axis=0))
    show(f"Coverage of 95% intervals by coefficient, n = 2,000, {samples} samples", rows)


def show(title, rows):
    table = pd.DataFrame(rows).T.to_string(float_format="{:.3g}".format)
    print(f"{title}\n\n{table}\n", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="a few samples, to see that it runs")
    if parser.parse_args().quick:
        rates_and_laws([500, 2000], samples=15)
        full_inversion(samples=5)
        coverage(list(DESIGNS)[:2], samples=4)
    else:
        rates_and_laws([500, 2000, 8000, 32_000], samples=500)
        full_inversion(samples=200)
        coverage(list(DESIGNS), samples=200)


if __name__ == "__main__":
    main()
