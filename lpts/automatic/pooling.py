"""A panel's pool: the effects that its series share, and the priors of their other programs.

A short series has too few values to weigh its members or its laws. So those programs are first
solved once with the rows of many series, and that solution replaces their usual prior.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from lpts.automatic.effects.pool import Pool
from lpts.automatic.effects.pooling import LEAST_SERIES, pooled_effects
from lpts.automatic.pipeline import train
from lpts.automatic.programs.regression import Regressed, Regression
from lpts.automatic.programs.solver import Solver, prior_name
from lpts.automatic.series.batch import Batch
from lpts.automatic.series.choice import prepare
from lpts.automatic.series.plan import Options, Plan
from lpts.automatic.series.prepared import Prepared
from lpts.data.dataset import Data
from lpts.data.regressors import Categories
from lpts.errors import LptsError

POOLED_PROGRAMS = "weights", "laws"
# A prior is pooled over between so many series, of at most so many rows.
_LEAST_FOR_PRIOR, _MOST_FOR_PRIOR, _SHORT = 6, 100, 300


def fit_pool(data: Sequence[Data], categories: Categories, options: Options) -> Pool | None:
    """None if the series share nothing."""
    if len(data) < LEAST_SERIES:
        return None
    pool = pooled_effects(data, categories, options)
    short = [each for each in data if len(each.series) <= _SHORT][:_MOST_FOR_PRIOR]
    solver, priors = Solver(options.solver, dict(pool.programs)), {}
    for name, parts in _solved(short, options._replace(pool=pool)).items():
        if sum(len(each.units) for each in parts) >= _LEAST_FOR_PRIOR:
            found = solver.regression(f"pooled {name}", lambda _, t: pd.Index(t), _stacked(parts))
            priors[name] = {column: each.item() for column, each in found.items()}
    pool = replace(pool, priors=priors, programs=solver.programs)
    return pool if pool.spreads or pool.priors else None


def _solved(data: Sequence[Data], options: Options) -> dict[str, list[Regressed]]:
    """The series' own programs, by the name of their prior."""
    batches: dict[Plan, list[Prepared]] = {}
    for each in data if len(data) >= _LEAST_FOR_PRIOR else ():
        with suppress(LptsError):
            series = prepare(each, options, Solver(options.solver))
            batches.setdefault(series.preparation.plan, []).append(series)
    found: dict[str, list[Regressed]] = {}
    for batch in batches.values():
        with suppress(LptsError):
            train(Batch(batch), solver := Solver(options.solver))
            for name in solver.solved.keys() & POOLED_PROGRAMS:
                solved = solver.solved[name]
                found.setdefault(prior_name(name, solved.regression), []).append(solved)
    return dict(sorted(found.items()))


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
