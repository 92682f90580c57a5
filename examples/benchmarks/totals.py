"""Reconciliation at the size of a catalogue, beside hierarchicalforecast's non-negative MinT.

Each size runs in a process of its own, so that its peak memory can be read. MinT is left out if
hierarchicalforecast is not installed.
"""

import argparse
import json
import resource
from importlib.util import find_spec

import numpy as np
import pandas as pd
from measuring import python, show, timed

from lpts.api.panels.reconcile import Reconciliation
from lpts.api.panels.totals import hierarchy_of
from lpts.data.long_table import layout_of, long_table

STEPS = 28


def catalogue(items):
    """Items in ten shops of three regions, with their base forecasts' means and sizes."""
    item, shop = np.divmod(np.arange(10 * items), 10)
    table = pd.DataFrame({"item": item, "shop": shop, "region": shop % 3, "kind": item % 7})
    table = table.assign(date=0, value=0.0)
    totals = [["region"], ["shop"], ["kind"], ["shop", "kind"], ["item"], ["item", "region"]]
    layout = layout_of(table.columns, (["item", "shop"], "date", "value"), None, None, totals)
    hierarchy, rng = hierarchy_of(long_table(table, layout)), np.random.default_rng(0)
    true = hierarchy.matrix @ (rng.lognormal(0, 1.5, (len(table), 1)) * np.ones(STEPS))
    sizes = np.sqrt(true) + 0.1 * true
    return hierarchy, np.abs(true + 0.5 * sizes * rng.normal(size=true.shape)), sizes


def by_lpts(hierarchy, means, sizes):
    return Reconciliation(hierarchy, means, sizes, np.tile([0, np.inf], (len(means), 1))).forecasts


def by_mint(hierarchy, means, _):
    from hierarchicalforecast.methods import MinTrace

    # It wants the series last.
    order = np.roll(np.arange(len(means)), -hierarchy.count)
    method = MinTrace("wls_struct", nonnegative=True)
    return method.fit_predict(S=hierarchy.matrix[order].toarray(), y_hat=means[order])["mean"]


def measure(name, items):
    problem = catalogue(items)
    seconds, _ = timed({"lpts": by_lpts, "MinT": by_mint}[name], *problem)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    counts = {"series": problem[0].count, "totals": len(problem[1]) - problem[0].count}
    return {"seconds": seconds, "peak MB": megabytes, **counts}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--one", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.one:
        print(json.dumps(measure(args.one[0], int(args.one[1]))))
    else:
        sizes = [3, 6] if args.quick else [30, 300, 3000]
        runs = [("lpts", each) for each in sizes]
        runs[1:1] = [("MinT", sizes[0])] * bool(find_spec("hierarchicalforecast"))
        rows = {
            f"{k}, {n} items": json.loads(python(__file__, "--one", k, str(n))) for k, n in runs
        }
        show(f"Reconciling {STEPS} steps", rows)
