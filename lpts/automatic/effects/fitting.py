"""The effects' program: one LAD regression, with a ridge for each term.

The series and each column are taken as deviations from their own running level, so that a trend or
a level shift does not pass for an effect. Columns for the drift and the seasons keep those out too,
and are then dropped: the members have their own.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lpts.automatic.effects.candidates import candidate_terms
from lpts.automatic.effects.constraints import Constraints, named_regressors, on_coefficients
from lpts.automatic.effects.evidence import Evidence, weigh_evidence
from lpts.automatic.effects.holidays import Holidays
from lpts.automatic.effects.known import Known, cyclic_weights
from lpts.automatic.effects.model import NO_EFFECTS, Effects
from lpts.automatic.effects.recurring import recurring_days
from lpts.automatic.effects.terms import MODULATORS, Calendar, Curve, Term, columns_of, labels_of
from lpts.automatic.programs.regression import Regression
from lpts.automatic.programs.solver import Solver
from lpts.automatic.series.transforms import Transform
from lpts.process.averages import exponential_mean, lagged, thinned
from lpts.process.outliers import outlier_limit, spikes, without_jumps
from lpts.process.seasons import Season, without_seasons
from lpts.utils.arrays import Array, Mask

# The running level is a mean over one of these numbers of rows, or over a day of short rows.
LEVEL_SPANS = (2, 8, 32, 128)
# A season has at most this many columns, and a smooth one the second number.
_SEASON_COLUMNS, _SMOOTH_COLUMNS = 84, 12
# The most rows for the program, and for the trials that choose its transform and running level.
MOST_ROWS, TRIAL_ROWS = 8000, 2500
# Another transform must cut the default's loss by this share.
BETTER = 0.005
# A season that is there must not be shrunk, or a regressor would take its place.
_NUISANCE_RIDGE = 0.01
# So many draws stand for the coefficients' error.
_DRAWS = 32
OV = 0.5


@dataclass(frozen=True, eq=False)
class Design:
    """The terms' columns, followed by those of the drift and the seasons, as rows of `table`."""

    terms: list[Term]
    names: list[str]
    blocks: Any
    table: Array
    scales: Array

    def filtered(self, z: Array, span: int, most: int) -> tuple[Array, Array, Mask]:
        """The columns and the target as deviations from their running levels, and at which rows."""
        table, gaps = np.vstack([z, self.table]), np.isnan(z) | spikes(z)
        levels = exponential_mean(np.where(gaps, np.nan, table) if gaps.any() else table, span)
        rows = thinned(~np.isnan(z - lagged(levels[0], 1)), np.arange(len(z))[::-1], most)
        table = table[:, rows] - levels[:, np.flatnonzero(rows) - 1]
        return table[1:], table[0], rows


def fit_effects(
    y: Array,
    known: Known,
    labels: pd.Index,
    transforms: list[Transform],
    seasons: tuple[Season, ...],
    holidays: Holidays,
    constraints: Constraints | None,
    solver: Solver,
) -> tuple[Transform, Effects] | None:
    """With the transform that leaves the least error in y. None if there is nothing to fit."""
    varying = [name for name, values in known.exog.items() if np.ptp(values)]
    constrained = named_regressors(constraints, varying)
    z = transforms[0](y)
    weekly = tuple(each for each in seasons if each.period * known.row_days <= 7)
    recurring = [] if known.dates is None else recurring_days(without_seasons(z, weekly), known)
    if not (
        varying
        or holidays
        or recurring
        or (known.row_days < 1 / 12 and known.count * known.row_days > 400)
    ):
        return None
    calendar = Calendar(holidays, _busy(z, known, weekly), known.row_days)
    changes = np.diff(without_seasons(z, seasons), prepend=np.nan)
    tiers = candidate_terms(known, calendar, changes)
    tiers[0] += recurring
    if recurring:
        # A pay day passes for a season of several months.
        seasons = tuple(
            s for s in seasons if s in weekly or abs(s.period * known.row_days - 365) < 2
        )
    if not any(tiers):
        return None
    plain = _design([term for tier in tiers[:2] for term in tier], known, calendar, seasons)
    transform, span = _best_trial(plain, y, known, transforms)

    design = _design([term for tier in tiers for term in tier], known, calendar, seasons)
    columns, target, rows = design.filtered(transform(y), span, MOST_ROWS)
    forced = [
        k for k, term in enumerate(design.terms) if term in tiers[0] and term.source in constrained
    ]
    found = weigh_evidence(columns, target, design.blocks, forced)
    terms = [design.terms[k] for k in np.unique(design.blocks[found.kept]) if k < len(design.terms)]
    count = sum(len(labels_of(term)) for term in terms)
    if not terms:
        return transform, NO_EFFECTS

    # Coefficients of about the noise's size suit the solvers.
    scales = found.size / design.scales[found.kept[:count]]
    ridge = found.precisions * found.size**2 * found.overlap / 2
    ridge[count:] *= _NUISANCE_RIDGE
    named = {design.names[k]: found.size * columns[k][None] for k in found.kept}
    held = constraints and on_coefficients(constraints, terms, scales, varying)
    weights = np.ones((1, len(target)))
    program = Regression(
        named, target[None], weights, np.flatnonzero(rows), ridge, constraints=held
    )
    solved = np.ravel(
        [*solver.regression("effects", lambda _, times: labels[times], program).values()]
    )
    ends = np.cumsum([len(labels_of(term)) for term in terms])
    coefficients = dict(zip(terms, np.split(solved[:count] * scales, ends[:-1]), strict=True))
    errors = _draws(found.covariance[:count, :count]) * scales / found.size
    share = min(found.freedom * found.overlap**OV / len(target), 0.5)
    optimism = float(np.sqrt(1 / (1 - share)))
    return transform, Effects(coefficients, calendar, errors, span, optimism, constrained)


def _design(
    terms: list[Term], known: Known, calendar: Calendar, seasons: Sequence[Season]
) -> Design:
    tables, scales, names = [], [], []
    for term in terms:
        table = columns_of(term, known, calendar)
        # Each piece of a curve counts in its own standard deviations.
        sizes = (
            term.basis(known, calendar).std(axis=1)
            if isinstance(term, Curve)
            else np.ones(len(term.labels))
        )
        scales.append(np.where(sizes > 0, sizes, 1.0).repeat(MODULATORS[term.by]))
        tables.append(table / scales[-1][:, None])
        names += labels_of(term)
    times = np.arange(known.count)
    tables.append(times[None] / times.std())
    names.append("drift")
    for season in seasons:
        count = min(season.period, _SEASON_COLUMNS if season.window == 1 else _SMOOTH_COLUMNS)
        tables.append(cyclic_weights(times / season.period, count))
        names += [f"season {season.period}, knot {k}" for k in range(count)]
    blocks = np.repeat(np.arange(len(tables)), [len(each) for each in tables])
    return Design(terms, _distinct(names), blocks, np.vstack(tables), np.concatenate([[], *scales]))


def _distinct(names: list[str]) -> list[str]:
    repeats = pd.Series(names).groupby(names).cumcount()
    return [name + "'" * repeat for name, repeat in zip(names, repeats, strict=True)]


def _best_trial(
    design: Design, y: Array, known: Known, transforms: list[Transform]
) -> tuple[Transform, int]:
    """The running level's span under the default transform, and then the transform."""

    def loss(transform: Transform, span: int) -> float:
        columns, target, rows = design.filtered(transform(y), span, TRIAL_ROWS)
        return _loss(transform, y[rows], weigh_evidence(columns, target, design.blocks, rough=True))

    spans = [round(1 / known.row_days)] if known.row_days <= 1 / 12 else LEVEL_SPANS
    losses = {span: loss(transforms[0], span) for span in spans}
    span = min(losses, key=losses.__getitem__)
    rivals = [losses[span] - BETTER, *(loss(each, span) for each in transforms[1:])]
    return transforms[int(np.argmin(rivals))], span


def _loss(transform: Transform, y: Array, found: Evidence) -> float:
    """The logarithm of the errors' size in y: as they were, and as an even noise foretells them."""
    fitted = transform(y) - found.residuals
    widths = transform.inverse(fitted + found.size) - transform.inverse(fitted - found.size)
    errors = np.abs(y - transform.inverse(fitted))
    errors = np.minimum(errors, outlier_limit(errors))
    sizes = (np.log(errors.mean() + 1e-300) + np.log(widths + 1e-300).mean()) / 2
    return float(sizes + found.freedom / len(y))


def _busy(z: Array, known: Known, weekly: tuple[Season, ...]) -> Array:
    busy = np.zeros((7, 24))
    if weekly:
        pattern = without_jumps(z) - without_seasons(without_jumps(z), weekly)
        means = (
            pd.Series(pattern).groupby([known.weekdays, known.hours.astype(int)]).mean().dropna()
        )
        if np.ptp(means):
            busy[tuple(np.array(means.index.tolist()).T)] = (means - means.min()) / np.ptp(means)
    return busy


def _draws(covariance: Array) -> Array:
    """Rows whose outer products add up to the covariance; if it is large, nearly so."""
    values, vectors = np.linalg.eigh(covariance)
    root = (vectors * np.sqrt(values.clip(0))).T
    if len(root) <= _DRAWS:
        return root
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_DRAWS, len(root)))
    return signs @ vectors @ root / np.sqrt(_DRAWS)
