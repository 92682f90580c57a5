"""The pool's program: the effects' regression, with the rows of many series one below the other.

Each series' rows count in its own noise. An effect is pooled only if that lowers the loss on the
latest dates, held out, since series that move together would else confirm each other's noise.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lpts.automatic.effects.candidates import candidate_terms, cycles
from lpts.automatic.effects.constraints import on_coefficients
from lpts.automatic.effects.design import deviations, distinct
from lpts.automatic.effects.evidence import NOISE, weigh_evidence
from lpts.automatic.effects.fitting import level_spans
from lpts.automatic.effects.known import Known, known_of
from lpts.automatic.effects.pool import Pool, is_spaced
from lpts.automatic.effects.terms import Calendar, Curve, Pooled, columns_of, labels_of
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
LEAST_SERIES, _LEAST_VALUES = 3, 8
# It reads the latest rows of each series, and series until it has read the second number in all.
_LATEST, _MOST_READ = 4000, 60_000
# The most rows for the program, and for the trials that choose its running level.
_MOST_ROWS, _TRIAL_ROWS = 16_000, 3000
# How far a series' own gain may lie from 1.
SPREADS = (0.05, 0.15, 0.4, 1.0)
# A series is left out if a regressor has this many times its usual range there.
_WILD = 100
# A slower mean of a regressor has few independent values, however many series share it.
_LONGEST_SPAN = 4
# A source of effects is pooled if that lowers the held-out loss by this share.
_LEAST_GAIN = 0.001
# A series' loss counts as changed by at most the first share. The least spread is taken whose loss
# is within the second of the best.
_MOST_SWAY, _NEAR_BEST = 0.3, 0.002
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


def pooled_effects(data: Sequence[Data], categories: Categories, options: Options) -> Pool:
    series, is_log = _alike(data, options)
    nothing = Pool({}, is_log, 1, np.inf, categories)
    if len(series) < LEAST_SERIES:
        return nothing
    whole = _end_to_end([each.known for each in series])
    calendar = Calendar(options.holidays, np.zeros((7, 24)), series[0].known.row_days)
    changes = np.concatenate([np.diff(each.z, prepend=np.nan) for each in series])
    terms = [
        *chain(*candidate_terms(whole, calendar, changes)[:2]),
        *cycles(whole, options.periods),
    ]
    terms = [term for term in terms if not isinstance(term, Curve) or term.span <= _LONGEST_SPAN]
    if not terms:
        return nothing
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
    helpful, spreads = _validated(rows, blocks, sources)
    if not helpful.any():
        return nothing
    found = weigh_evidence(rows.columns[helpful], rows.target, blocks[helpful])
    if not len(kept := np.flatnonzero(helpful)[found.kept]):
        return nothing

    labels, solver = distinct([*chain(*map(labels_of, terms))]), Solver(options.solver)
    named = {labels[k]: found.size * rows.columns[k][None] for k in kept}
    ridge, times = found.precisions * found.size**2 * found.overlap, np.arange(len(rows.target))
    program = Regression(
        named, rows.target[None], np.ones((1, len(times))), times, ridge, loss=LOSS
    )
    scales = found.size / rows.scales[kept]
    if constraints := options.constraints:
        used = [terms[k] for k in np.unique(blocks[kept])]
        names = [*dict.fromkeys(name for each in data for name in each.regressors)]
        program = replace(program, constraints=on_coefficients(constraints, used, scales, names))
    solved = solver.regression("pool", lambda _, times: pd.Index(times), program)
    values, parts = np.ravel([*solved.values()]) * scales, dict[str, Any]()
    for k in np.unique(blocks[kept]):
        part = terms[k], tuple(values[blocks[kept] == k].tolist())
        parts[terms[k].source] = (*parts.get(terms[k].source, ()), part)
    effects = {Pooled(source, each): spreads[source] for source, each in parts.items()}
    return Pool(effects, is_log, span, calendar.row_days, categories, {}, solver.programs)


def _alike(data: Sequence[Data], options: Options) -> tuple[list[_Series], bool]:
    """The series that have the commonest spacing and sign, and whether they are never negative."""
    usable = []
    for each in data:
        rows, y, _ = window(each, _LATEST)
        is_sane = np.abs(np.append(each.exog, y[~np.isnan(y)])).max() < LARGEST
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
    return _without_wild_regressors(series), bool(is_log)


def _without_wild_regressors(series: list[_Series]) -> list[_Series]:
    """A regressor with a far wider range than in the other series has a mistake, or other units."""
    ranges = pd.DataFrame([{k: np.ptp(x) for k, x in each.known.exog.items()} for each in series])
    is_wild = (ranges > _WILD * ranges.where(ranges > 0).median()).any(axis=1)
    return [each for k, each in enumerate(series) if not is_wild.get(k)]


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
    # The units are the same for every span, so that the spans' losses compare. They have a floor,
    # or a series that hardly moves would outweigh all the others.
    units, parts = np.array([np.abs(np.diff(z[~np.isnan(z)])).mean() for z, _ in series]), []
    units = np.maximum(units, np.median(units) / 2)
    for number, ((z, known), table, unit) in enumerate(zip(series, tables, units, strict=True)):
        columns, target, rows = deviations(table, z, span, most // len(series))
        times = rows - known.count if known.dates is None else known.days[rows]
        parts.append((columns / unit, target / unit, np.full(len(rows), number), times))
    columns, target, numbers, times = (np.hstack(each) for each in zip(*parts, strict=True))
    sizes = np.sqrt(np.bincount(blocks, np.mean(columns**2, axis=1)))[blocks]
    scales = np.where(sizes > 1e-100, sizes, np.inf)
    early = times <= np.quantile(times, 1 - HELD_OUT)
    return _Rows(columns / scales[:, None], target, numbers, early, scales)


def _validated(rows: _Rows, blocks: Indices, sources: np.ndarray) -> tuple[Mask, dict[str, float]]:
    """The columns of the sources that help on the held-out rows, and each one's best spread."""
    columns, target, early = rows.columns, rows.target, rows.early
    if early.all():
        return np.zeros(len(columns), dtype=bool), {}
    found = weigh_evidence(columns[:, early], target[early], blocks)
    beta = np.zeros(len(columns))
    beta[found.kept] = found.coefficients
    residuals = target - beta @ columns
    weights = early / (NOISE * found.overlap * found.size * np.fmax(abs(residuals), found.size))

    def losses(left: Array) -> Array:
        sums: Any = np.bincount(rows.series[~early], LOSS(left[~early] / found.size) + 0.1)
        return sums + 1e-300

    def excess(left: Array) -> float:
        """The logarithm of a series' loss over the pool's, on average. No one series sways it."""
        ratios = np.log(losses(left) / losses(residuals)).clip(-_MOST_SWAY, _MOST_SWAY)
        return float(np.average(ratios, weights=np.bincount(rows.series[~early])))

    helpful, spreads = np.zeros(len(beta), dtype=bool), {}
    for source in dict.fromkeys(sources.tolist()):
        own = sources == source
        effect = beta[own] @ columns[own]
        pull, mass = (np.bincount(rows.series, weights * effect * x) for x in (residuals, effect))
        gains = (pull / (mass + spread**-2) for spread in SPREADS)
        tried = np.array([excess(residuals - each[rows.series] * effect) for each in gains])
        spreads[source] = SPREADS[int(np.argmax(tried <= tried.min() + _NEAR_BEST))]
        # What did not change on both sides of the split, as a rare holiday, cannot be judged.
        is_unseen = not (columns[own][:, early].any() and columns[own][:, ~early].any())
        helpful[own] = is_unseen or excess(residuals + effect) > _LEAST_GAIN
    return helpful, spreads
