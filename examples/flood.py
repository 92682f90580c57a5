"""Choose flood defences at three gauges of one basin, so that a bad year overtops none of them.

A defence is the flow that it holds. They are the cheapest for which, in the worst fifth of years,
the largest overflow at any gauge is zero on average. They are planned on 1975–2004, and judged on
the twenty years after.

    python examples/flood.py [--quick]
"""

import sys
from pathlib import Path

import cvxpy as cp
import pandas as pd

import lpts

flows = pd.read_csv(Path(__file__).parent / "data/delaware.csv", parse_dates=["date"])
table = flows[flows["date"] < "2005"].melt("date", var_name="id")
panel = lpts.fit_many(table, columns=("id", "date", "value"))
years = panel.distribution(365).max().sample(200 if "--quick" in sys.argv else 5000, rng=0)

usual = years.median(axis=1)  # Costs and overflows count in each gauge's usual flood.
height = cp.Variable((len(years), 1))
overflow = cp.max(years.div(usual, axis=0).to_numpy() - height, axis=0)
cp.Problem(cp.Minimize(cp.sum(height)), [cp.sum_largest(overflow, overflow.size // 5) <= 0]).solve()
defences = usual * height.value[:, 0]

later = flows.set_index("date")["2005":].resample("YE").max()
planned = years.T.gt(defences).assign(anywhere=lambda each: each.any(axis=1)).mean()
happened = later.gt(defences).assign(anywhere=lambda each: each.any(axis=1)).mean()
print("The defences in m³/s, and the share of years that overtop them")
print(pd.DataFrame({"holds": defences.round(), "planned": planned, "happened": happened}).round(2))
