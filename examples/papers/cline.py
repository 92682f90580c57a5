"""Cline (1983), section II.5: minimum dispersion against least squares for ARMA(1,1).

Recomputes Table 5.1, and reruns the error-tail simulation of Tables 5.2 to 5.4.

    python examples/papers/cline.py [--quick]
"""

import argparse
from itertools import product

import numpy as np
import pandas as pd

import lpts

# (minimum dispersion, least squares) as printed, in the order of `table_5_1`'s rows.
PRINTED = """
1.03125 1.17558  1.03125 1.10667  1.02210 1.06389  1.03090 1.05109  1.03125 1.10895
1.32768 2.88886  1.32768 2.46812  1.29309 2.18187  1.32768 2.21258  1.32768 1.90262
1.00098 1.00198  1.00098 1.00128  1.00049 1.00073  1.00028 1.00034  1.00065 1.00073
1.10737 1.20216  1.10737 1.17329  1.08590 1.14239  1.07670 1.11876  1.03579 1.04288
1.00000 1.00000  1.00001 1.00001  1.00001 1.00001  1.00000 1.00000  1.00001 1.00001
1.00009 1.00010  1.00202 1.00218  1.00600 1.00653  1.00797 1.00870  1.00262 1.00274
1.00017 1.00098  1.00017 1.00060  1.00012 1.00036  1.00017 1.00029  1.00017 1.00061
1.06146 1.44183  1.06146 1.35663  1.05498 1.29527  1.06146 1.28806  1.06146 1.19039
1.00000 1.00000  1.00000 1.00000  1.00000 1.00000  1.00000 1.00000  1.00000 1.00000
1.00378 1.00769  1.00378 1.00660  1.00302 1.00542  1.00270 1.00446  1.00126 1.00154
1.00000 1.00000  1.00000 1.00000  1.00000 1.00000  1.00000 1.00000  1.00000 1.00000
1.00000 1.00000  1.00001 1.00001  1.00004 1.00004  1.00005 1.00006  1.00002 1.00002
"""
# The model, n, and how often the thesis saw the least-squares error exceed the other.
SIMULATIONS = {
    "5.2": (lpts.ARMA(ma=[0.8], alpha=0.5), 10, "62.6%"),
    "5.3": (lpts.ARMA([0.7], [0.8], alpha=1.0), 10, "52.5%"),
    "5.4": (lpts.ARMA([0.7], [0.8], alpha=0.5), 25, None),
}


def both_predictors(model, n):
    return lpts.predictor(model, n), lpts.predictor(model, n, method="least_squares")


def table_5_1():
    cases = list(product([10, 25], [0.5, 1.0, 1.5], [0.5, 0.8], [0.7, 0.3, 0.0, -0.3, -0.7]))
    computed = np.array(
        [
            [found.dispersion for found in both_predictors(lpts.ARMA([phi], [theta], alpha), n)]
            for n, alpha, theta, phi in cases
        ]
    )
    printed = np.array(PRINTED.split(), dtype=float).reshape(-1, 2)
    table = pd.DataFrame(cases, columns=["n", "alpha", "theta", "phi"]).astype(str)
    table[["minimum", "least squares"]] = computed
    table[["printed minimum", "printed least squares"]] = printed
    # A last digit that is off by one is rounding.
    wrong = np.abs(computed - printed).max(axis=1) > 1.5e-5
    table["misprint"] = np.where(wrong, "yes", "")

    print("Table 5.1: the dispersion of the one-step error\n")
    print(table.to_string(index=False, float_format="{:.5f}".format))
    print(
        f"\nThe thesis is wrong in {wrong.sum()} of {len(table)} rows, with alpha = "
        f"{', '.join(table.alpha[wrong].unique())}. Its figures there are too small, by up to "
        f"{(computed - printed).max():.3f}: no linear predictor reaches its minima."
    )


def error_tails(name, model, n, printed_share, count, rng):
    best, rival = both_predictors(model, n)
    # The gaps between the samples make them all but independent.
    samples = model.simulate(count * (n + 100), rng=rng).reshape(count, -1)
    errors = [np.abs(samples[:, n] - samples[:, n - 1 :: -1] @ one.coef) for one in (best, rival)]

    print(f"\n\nTable {name}: ar = {model.ar}, ma = {model.ma}, alpha = {model.alpha}, n = {n}\n")
    coef = pd.DataFrame({"minimum": best.coef, "least squares": rival.coef}, range(1, n + 1))
    print(coef.rename_axis(columns="lag").to_string(float_format="{:.5f}".format))

    noise, logs = lpts.Stable(model.alpha), np.arange(6.0)
    tails = pd.DataFrame(index=logs).rename_axis(columns="ln x")
    for label, found, error in zip(coef, (best, rival), errors, strict=True):
        tails[label] = [-np.log(np.mean(error > x)) for x in np.exp(logs)]
        scale = found.dispersion ** (1 / model.alpha)
        tails[f"exact, {label}"] = -np.log(2 * noise.sf(np.exp(logs) / scale))
    print(f"\n-ln P(|error| > x), from {count:,} samples\n")
    print(tails.to_string(float_format="{:.3f}".format))
    print(
        f"\nFar out, the two columns differ by ln({rival.dispersion:.5f} / {best.dispersion:.5f})"
        f" = {np.log(rival.dispersion / best.dispersion):.3f}."
    )
    thesis = f" (the thesis: {printed_share})" if printed_share else ""
    share = np.mean(errors[1] > errors[0])
    print(f"Least squares had the larger error {share:.1%} of the time{thesis}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="simulate 2,500 samples, not 100,000")
    count = 2500 if parser.parse_args().quick else 100_000
    table_5_1()
    rng = np.random.default_rng(0)
    for name, design in SIMULATIONS.items():
        error_tails(name, *design, count, rng)
    print(
        "\nThe noise here is symmetric stable, so that the exact tails are known. The thesis\n"
        "draws a power of a tangent, which agrees in size only at alpha = 1."
    )


if __name__ == "__main__":
    main()
