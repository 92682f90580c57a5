"""A panel's pool: the effects that its series share, their law of demand, and their weights.

A short series has too few values to weigh its members. So that program is first solved once with
the rows of many series, and its solution replaces the usual prior.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from lpts.automatic.effects.pool import Pool
from lpts.automatic.effects.pooling import LEAST_SERIES, pooled_effects
from lpts.automatic.laws.pooled import demand_programs
from lpts.automatic.pipeline import weigh_members
from lpts.automatic.programs.regression import Regressed, Regression
from lpts.automatic.programs.solver import Solver, prior_name
from lpts.automatic.series.batch import Batch
from lpts.automatic.series.choice import prepare
from lpts.automatic.series.plan import Options, Plan
from lpts.automatic.series.prepared import Prepared
from lpts.data.dataset import Data
from lpts.data.regressors import Categories
from lpts.errors import LptsError

# A prior is pooled over between so many series, of at most so many rows.
_LEAST_FOR_PRIOR, _MOST_FOR_PRIOR, _SHORT = 6, 100, 300


def fit_pool(data: Sequence[Data], categories: Categories, options: Options) -> Pool | None:
    """None if the series share nothing."""
    if len(data) < LEAST_SERIES:
        return None
    pool = pooled_effects(data, categories, options)
    batches = _short_batches(data, options._replace(pool=pool))
    demand = [each for each in batches if each.plan.is_demand]
    programs = dict(demand_programs(demand) if demand else ()) | _weights_programs(batches, options)
    solver, priors = Solver(options.solver, dict(pool.programs)), {}
    for name, program in programs.items():
        found = solver.regression(f"pooled {name}", lambda _, times: pd.Index(times), program)
        priors[name] = {column: each.item() for column, each in found.items()}
    pool = replace(pool, priors=priors, programs=solver.programs)
    return pool if pool.spreads or pool.priors else None


def _short_batches(data: Sequence[Data], options: Options) -> list[Batch]:
    """Demand shows so little in each series that more of those are taken."""
    short, alike = (
        [each for each in data if len(each.series) <= _SHORT],
        dict[Plan, list[Prepared]](),
    )
    for number, each in enumerate(short if len(short) >= _LEAST_FOR_PRIOR else ()):
        with suppress(LptsError):
            if number < _MOST_FOR_PRIOR or np.any(each.values == 0):
                series = prepare(each, options, Solver(options.solver))
                alike.setdefault(series.preparation.plan, []).append(series)
    return [*map(Batch, alike.values())]


def _weights_programs(batches: Sequence[Batch], options: Options) -> dict[str, Regression]:
    """For each set of members, by the name of its prior."""
    found: dict[str, list[Regressed]] = {}
    for batch in batches:
        with suppress(LptsError):
            some = Batch(batch.series[:_MOST_FOR_PRIOR])
            weigh_members(some, solver := Solver(options.solver))
            solved = solver.solved["weights"]
            found.setdefault(prior_name("weights", solved.regression.columns), []).append(solved)
    return {
        name: _stacked(parts)
        for name, parts in sorted(found.items())
        if sum(len(each.units) for each in parts) >= _LEAST_FOR_PRIOR
    }


def _stacked(parts: Sequence[Regressed]) -> Regression:
    """One program with all their rows, each series' in units of its own residuals."""
    tables, weights = [], []
    for each in parts:
        program, used = each.regression, each.regression.weights > 0
        table = np.concatenate([program.target[:, None], program.matrix], axis=1)
        tables.append((table / each.units[:, None, None]).mT[used])
        weights.append(program.weights[used])
    target, *columns = np.vstack(tables).T[:, None]
    ridge, prior = np.hstack([each.regression.penalty for each in parts]).mean(axis=1)
    first = parts[0].regression
    named, rows = dict(zip(first.columns, columns, strict=True)), np.hstack(weights)[None]
    return Regression(
        named, target, rows, np.arange(rows.size), ridge, prior, first.loss, first.bounds
    )
