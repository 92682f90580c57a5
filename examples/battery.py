"""Run a battery on day-ahead prices, with a limit on what a bad day may cost.

Each day's schedule is fixed before its prices are known. It has the highest expected profit among
those whose worst tenth of outcomes lose at most €5 on average: a limit on the loss's CVaR.

    python examples/battery.py [--quick]
"""

import sys
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd

import lpts

POWER, CAPACITY, EFFICIENCY = 1.0, 2.0, 0.85  # MW, MWh, and the share that a round trip keeps
WORST, LIMIT = 0.1, 5.0  # a share of outcomes, and the euros that they may lose on average


def schedule(paths, weights):
    """The energy to sell in each hour, and the profit to expect."""
    charge, discharge = (cp.Variable(len(paths), bounds=[0, POWER]) for _ in range(2))
    stored = cp.cumsum(EFFICIENCY * charge - discharge)
    profits = (discharge - charge) @ paths
    threshold = cp.Variable()
    cvar = threshold + weights @ cp.pos(-profits - threshold) / WORST
    limits = [stored >= 0, stored <= CAPACITY, cvar <= LIMIT]
    expected = cp.Problem(cp.Maximize(weights @ profits), limits).solve(cp.CLARABEL)
    return discharge.value - charge.value, expected


def main():
    prices = pd.read_csv(Path(__file__).parent / "data/prices.csv", index_col=0, parse_dates=True)
    prices, results = prices["price"], {"2,000 paths": [], "50 of them": []}
    model = lpts.auto(prices[:"2018-07-31"])
    days = pd.date_range("2018-08-01", "2018-08-03" if "--quick" in sys.argv else "2018-10-27")
    for day in days:
        ahead, actual = model.distribution(24), prices.loc[str(day.date())]
        many = ahead.sample(2000, rng=0), np.full(2000, 1 / 2000)
        for rows, (paths, weights) in zip(results.values(), [many, ahead.reduce(50)], strict=True):
            sales, planned = schedule(np.array(paths), np.array(weights))
            earned = sales @ actual
            rows.append({"planned": planned, "earned": earned, "losing days": earned < -0.01})
        model = model.append(actual, refit=day.day_name() == "Sunday")
    print(f"Euros a day, over {len(days)} days")
    print(
        pd.DataFrame({name: pd.DataFrame(rows).mean() for name, rows in results.items()}).T.round(2)
    )


if __name__ == "__main__":
    main()
