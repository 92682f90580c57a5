"""The pool's program: the effects' regression, with the rows of many series one below the other.

Each series' rows count in its own noise. An effect is pooled only if that lowers the loss on the
latest dates, held out, since series that move together would else confirm each other's noise.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from lpts.automatic.effects.candidates import candidate_terms, cycles
from lpts.automatic.effects.design import deviations, distinct
from lpts.automatic.effects.evidence import NOISE, weigh_evidence
from lpts.automatic.effects.fitting import level_spans
from lpts.automatic.effects.known import Known, known_of
from lpts.automatic.effects.pool import Pool, is_spaced
from lpts.automatic.effects.terms import Calendar, columns_of, labels_of
from lpts.automatic.programs.regression import Regression
from lpts.automatic.programs.solver import Solver
from lpts.automatic.series.plan import HELD_OUT, Options
from lpts.automatic.series.prepared import window
from lpts.automatic.series.transforms import logarithm
from lpts.data.dataset import LARGEST, Data
from lpts.data.regressors import Categories
from lpts.optimize.losses import Loss
from lpts.utils.arrays import Array, Indices, Mask

# A pool needs this many series, each of this many values.
_LEAST_SERIES, _LEAST_VALUES = 3, 8
# It reads the latest rows of each series, and series until it has read the second number in all.
_LATEST, _MOST_READ = 4000, 60_000
# The most rows for the program, and for the trials that choose its running level.
_MOST_ROWS, _TRIAL_ROWS = 16_000, 3000
# How far a series' own coefficients may lie from the pool's, relative to their size.
SPREADS = (0.03, 0.1, 0.3, 1.0, 3.0)
# A source of effects is pooled if that lowers the held-out loss by this share.
_LEAST_GAIN = 0.001
# Zeros would decide a median, so the loss is Huber's, which turns at this many mean residuals.
LOSS = Loss.huber(2.0)


class _Series(NamedTuple):
    z: Array
    known: Known


class _Rows(NamedTuple):
    """`series` has each row's number. The columns were divided by `scales`."""

    columns: Array
    target: Array
    series: Indices
    early: Mask
    scales: Array


def fit_pool(data: Sequence[Data], categories: Categories, options: Options) -> Pool | None:
    """None if the series share nothing."""
    series, is_log = _alike(data, options)
    if len(series) < _LEAST_SERIES:
        return None
    whole = _end_to_end([each.known for each in series])
    calendar = Calendar(options.holidays, np.zeros((7, 24)), series[0].known.row_days)
    changes = np.concatenate([np.diff(each.z, prepend=np.nan) for each in series])
    terms = [
        *chain(*candidate_terms(whole, calendar, changes)[:2]),
        *cycles(whole, options.periods),
    ]
    if not terms:
        return None
    blocks = np.repeat(np.arange(len(terms)), [len(labels_of(term)) for term in terms])
    tables = [
        np.vstack([columns_of(term, each.known, calendar) for term in terms]) for each in series
    ]

    def noise(span: int) -> float:
        trial = _rows(series, tables, blocks, span, _TRIAL_ROWS)
        return weigh_evidence(trial.columns, trial.target, blocks, rough=True).size

    span = min(level_spans(series[0].known), key=noise)
    rows = _rows(series, tables, blocks, span, _MOST_ROWS)
    sources = np.array([terms[k].source for k in blocks])
    helpful, spread = _validated(rows, blocks, sources)
    if not helpful.any():
        return None
    found = weigh_evidence(rows.columns[helpful], rows.target, blocks[helpful])
    if not len(kept := np.flatnonzero(helpful)[found.kept]):
        return None

    labels, solver = distinct([*chain(*map(labels_of, terms))]), Solver(options.solver)
    named = {labels[k]: found.size * rows.columns[k][None] for k in kept}
    ridge, times = found.precisions * found.size**2 * found.overlap, np.arange(len(rows.target))
    program = Regression(
        named, rows.target[None], np.ones((1, len(times))), times, ridge, loss=LOSS
    )
    solved = solver.regression("pool", lambda _, times: pd.Index(times), program)
    values = np.ravel([*solved.values()]) * found.size / rows.scales[kept]
    pooled = {terms[k]: values[blocks[kept] == k] for k in np.unique(blocks[kept])}
    return Pool(pooled, is_log, spread, span, calendar.row_days, categories, solver.programs)


def _alike(data: Sequence[Data], options: Options) -> tuple[list[_Series], bool]:
    """The series that have the commonest spacing and sign, and whether they are never negative."""
    usable = []
    for each in data:
        rows, y, _ = window(each, _LATEST)
        is_sane = np.abs([*each.exog.ravel(), *y[~np.isnan(y)]]).max() < LARGEST
        if np.count_nonzero(~np.isnan(y)) >= _LEAST_VALUES and is_sane and np.nanstd(y):
            usable.append(_Series(y, known_of(each, rows)))
    if not usable:
        return [], False
    is_log = options.log is None and np.mean([np.nanmin(y) >= 0 for y, _ in usable]) > 0.5
    row_days = np.quantile([known.row_days for _, known in usable], 0.5, method="lower")
    series: list[_Series] = []
    for y, known in usable:
        is_enough = sum(len(each.z) for each in series) > _MOST_READ
        if not is_enough and is_spaced(known, row_days) and not (is_log and np.nanmin(y) < 0):
            series.append(_Series(logarithm(y)(y) if is_log else y, known))
    return series, bool(is_log)


def _end_to_end(parts: Sequence[Known]) -> Known:
    """With the regressors that all of them have."""
    first, *others = parts
    names = [name for name in first.exog if all(name in each.exog for each in others)]
    exog = {name: np.concatenate([each.exog[name] for each in parts]) for name in names}
    dates = None if first.dates is None else first.dates.append([each.dates for each in others])
    return Known(sum(each.count for each in parts), dates, exog)


def _rows(
    series: Sequence[_Series], tables: Sequence[Array], blocks: Indices, span: int, most: int
) -> _Rows:
    parts = []
    for number, ((z, known), table) in enumerate(zip(series, tables, strict=True)):
        columns, target, rows = deviations(table, z, span, most // len(series))
        # The same unit for every span, so that their losses compare.
        unit = max(np.nanmean(np.abs(np.diff(z[~np.isnan(z)]))), 1e-3 * np.nanstd(z))
        times = rows - known.count if known.dates is None else known.days[rows]
        parts.append((columns / unit, target / unit, np.full(len(rows), number), times))
    columns, target, numbers, times = (np.hstack(each) for each in zip(*parts, strict=True))
    sizes = np.sqrt(np.bincount(blocks, np.mean(columns**2, axis=1)))[blocks]
    scales = np.where(sizes > 1e-100, sizes, np.inf)
    early = times <= np.quantile(times, 1 - HELD_OUT)
    return _Rows(columns / scales[:, None], target, numbers, early, scales)


def _validated(rows: _Rows, blocks: Indices, sources: np.ndarray) -> tuple[Mask, float]:
    """The columns of the sources that help on the held-out rows, and the best spread there."""
    columns, target, early = rows.columns, rows.target, rows.early
    found, beta = weigh_evidence(columns[:, early], target[early], blocks), np.zeros(len(columns))
    beta[found.kept] = found.coefficients

    def loss(residuals: Array) -> float:
        return float(LOSS(residuals[~early] / found.size).sum())

    helpful, whole = np.ones(len(beta), dtype=bool), loss(target - beta @ columns)
    for source in np.unique(sources):
        own = sources == source
        # What did not change in the held-out rows, as a rare holiday, cannot be judged by them.
        gain = loss(target - (beta * ~own) @ columns) - whole
        is_unseen = not (columns[own][:, early].any() and columns[own][:, ~early].any())
        helpful[own] = gain > _LEAST_GAIN * whole or is_unseen
    beta *= helpful
    used, residuals = beta != 0, target - beta @ columns
    sizes = np.sqrt(np.bincount(blocks, beta**2) / np.bincount(blocks))[blocks]
    design = columns[used] * sizes[used, None]
    weights = early / (NOISE * found.overlap * found.size * np.fmax(abs(residuals), found.size))
    left = np.tile(residuals, (len(SPREADS), 1))
    for number in np.unique(rows.series):
        x, w, r = (each[..., rows.series == number] for each in (design, weights, residuals))
        ridges = np.eye(len(x)) / np.square(SPREADS)[:, None, None]
        moves = np.linalg.solve((x * w) @ x.T + ridges, x @ (w * r))
        left[:, rows.series == number] -= moves @ x
    return helpful, SPREADS[int(np.argmin([*map(loss, left)]))]
