"""The effects' program: one LAD regression, with a ridge for each term."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from lpts.automatic.effects.candidates import candidate_terms, has_daily_shape
from lpts.automatic.effects.constraints import named_regressors, on_coefficients
from lpts.automatic.effects.design import Design, design_of, deviations
from lpts.automatic.effects.evidence import Evidence, weigh_evidence
from lpts.automatic.effects.known import Known
from lpts.automatic.effects.model import NO_EFFECTS, Effects
from lpts.automatic.effects.recurring import recurring_days
from lpts.automatic.effects.terms import Calendar, Term, labels_of
from lpts.automatic.programs.regression import Regression
from lpts.automatic.programs.solver import Solver
from lpts.automatic.series.plan import Options
from lpts.automatic.series.transforms import Transform
from lpts.optimize.losses import SQUARES
from lpts.process.outliers import outlier_limit, without_jumps
from lpts.process.seasons import Season, without_seasons
from lpts.utils.arrays import Array

# The running level is a mean over one of these numbers of rows, or over a day of short rows.
LEVEL_SPANS = (2, 8, 32, 128)
# The most rows for the program, and for the trials that choose its transform and running level.
MOST_ROWS, TRIAL_ROWS = 8000, 2500
# Another transform must cut the default's loss by this share.
BETTER = 0.005
# A season that is there must not be shrunk, or a regressor would take its place.
_NUISANCE_RIDGE = 0.01
# With fewer rows than this, a series takes its pool's transform.
_OWN_TRANSFORM = 60
# Beyond this share of zeros a median shows little of an effect, so the loss is the square.
_SPARSE = 0.2
# So many draws stand for the coefficients' error.
_DRAWS = 32


class _Prior(NamedTuple):
    """For each column of a design: its coefficient's mean, and its least standard deviation."""

    mean: Array
    least: Array


def fit_effects(
    y: Array,
    known: Known,
    labels: pd.Index,
    transforms: list[Transform],
    seasons: tuple[Season, ...],
    options: Options,
    solver: Solver,
) -> tuple[Transform, Effects] | None:
    """With the transform that leaves the least error in y. None if there is nothing to fit."""
    constraints, pool = options.constraints, options.pool
    z, constrained = transforms[0](y), named_regressors(constraints, [*known.exog])
    weekly = tuple(each for each in seasons if each.period * known.row_days <= 7)
    if recurring := recurring_days(z, weekly, known):
        # A pay day passes for a season of several months.
        yearly = (each for each in seasons if abs(each.period * known.row_days - 365) < 2)
        seasons = (*weekly, *yearly)
    pooled = pool.terms_for(known, y) if pool else {}
    if not (known.varying or options.holidays or recurring or pooled or has_daily_shape(known)):
        return None
    calendar = Calendar(options.holidays, _usual_height(z, known, weekly), known.row_days)
    tiers = candidate_terms(known, calendar, np.diff(without_seasons(z, seasons), prepend=np.nan))
    tiers[0] += recurring
    if not (any(tiers) or pooled):
        return None
    plain, design = (
        design_of([*dict.fromkeys(chain(pooled, *each))], known, calendar, seasons)
        for each in (tiers[:2], tiers)
    )
    held = [term for term in tiers[0] if term.source in constrained]

    def prior_of(design: Design, transform: Transform) -> _Prior:
        factor, spread = (pool.factor(transform, y), pool.spread) if pool and pooled else (0, 0)
        return _prior(design, {k: factor * each for k, each in pooled.items()}, spread, held)

    def loss(transform: Transform, span: int) -> float:
        columns, target, rows = deviations(plain.table, transform(y), span, TRIAL_ROWS)
        mean, least = prior_of(plain, transform)
        found = weigh_evidence(columns, target - mean @ columns, plain.blocks, least, rough=True)
        return _loss(transform, y[rows], found)

    spans = [pool.level_span] if pool and pooled else level_spans(known)
    if pool and pooled:
        transforms = sorted(
            transforms, key=lambda each: each.kind != ("log" if pool.is_log else "none")
        )
        transforms = transforms[: 1 if known.count < _OWN_TRANSFORM else None]
    transform, span = _best_trial(loss, transforms, spans)
    columns, target, rows = deviations(design.table, transform(y), span, MOST_ROWS)
    mean, least = prior_of(design, transform)
    found = weigh_evidence(columns, target - mean @ columns, design.blocks, least)
    terms = [design.terms[k] for k in np.unique(design.blocks[found.kept]) if k < len(design.terms)]
    if not terms:
        return transform, NO_EFFECTS

    # Coefficients of about the noise's size suit the solvers.
    ends = np.cumsum([len(labels_of(term)) for term in terms])
    own = slice(ends[-1])
    scales = found.size / design.scales[found.kept[own]]
    named = {design.names[k]: found.size * columns[k][None] for k in found.kept}
    ridge = found.precisions * found.size**2 * found.overlap / 2
    ridge[own.stop :] *= _NUISANCE_RIDGE
    program = Regression(named, target[None], np.ones((1, len(rows))), rows, ridge)
    program = replace(program, prior=mean[found.kept] / found.size)
    if np.mean(y == 0) > _SPARSE:
        program = replace(program, ridge=np.pi * ridge, loss=SQUARES)
    if constraints:
        on_slopes = on_coefficients(constraints, terms, scales, [*known.exog])
        program = replace(program, constraints=on_slopes)
    solved = solver.regression("effects", lambda _, times: labels[times], program)

    values = np.split(np.ravel([*solved.values()])[own] * scales, ends[:-1])
    errors = _draws(found.covariance[own, own]) * scales / found.size
    optimism = (1 - min(found.freedom * found.overlap**0.5 / len(rows), 0.5)) ** -0.5
    coefficients = dict(zip(terms, values, strict=True))
    return transform, Effects(coefficients, calendar, errors, span, optimism, constrained)


def level_spans(known: Known) -> Sequence[int]:
    return [round(1 / known.row_days)] if known.row_days <= 1 / 12 else LEVEL_SPANS


def _prior(design: Design, pooled: dict[Term, Array], spread: float, held: list[Term]) -> _Prior:
    """A term that a constraint holds must stay, for the constraint to have something to hold."""
    mean, least = np.zeros((2, len(design.blocks)))
    for number, term in enumerate(design.terms):
        at = np.flatnonzero(design.blocks == number)
        if term in pooled:
            mean[at] = pooled[term] * design.scales[at]
            least[at] = spread * np.sqrt(np.mean(pooled[term] ** 2)) * design.scales[at] + 1e-100
        elif term in held:
            least[at] = np.inf
    return _Prior(mean, least)


def _best_trial(
    loss: Callable[[Transform, int], float], transforms: list[Transform], spans: Sequence[int]
) -> tuple[Transform, int]:
    """The running level's span under the default transform, and then the transform."""
    if len(transforms) == len(spans) == 1:
        return transforms[0], spans[0]
    losses = {span: loss(transforms[0], span) for span in spans}
    span = min(losses, key=losses.__getitem__)
    rivals = [losses[span] - BETTER, *(loss(each, span) for each in transforms[1:])]
    return transforms[int(np.argmin(rivals))], span


def _loss(transform: Transform, y: Array, found: Evidence) -> float:
    """The logarithm of the errors' size in y: as they were, and by Box and Cox's likelihood."""
    z, near = transform(y), 1e-3 * found.size
    slopes = (transform.inverse(z + near) - transform.inverse(z - near)) / (2 * near)
    errors = np.abs(y - transform.inverse(z - found.residuals))
    errors = np.minimum(errors, outlier_limit(errors))
    # At zero the root's inverse is flat, which would make every zero infinitely likely.
    slopes = np.maximum(slopes, 0.1 * slopes.mean())
    sizes = np.log(errors.mean() + 1e-300), np.log(found.size * slopes + 1e-300).mean()
    return float(np.mean(sizes) + found.freedom / len(y))


def _usual_height(z: Array, known: Known, weekly: tuple[Season, ...]) -> Array:
    heights = np.zeros((7, 24))
    if weekly:
        z = without_jumps(z)
        pattern = pd.Series(z - without_seasons(z, weekly))
        means = pattern.groupby([known.weekdays, known.hours.astype(int)]).mean().dropna()
        weekdays, hours = np.transpose(means.index.tolist())
        heights[weekdays, hours] = (means - means.min()) / (np.ptp(means) or 1.0)
    return heights


def _draws(covariance: Array) -> Array:
    """Rows whose outer products add up to the covariance; if it is large, nearly so."""
    values, vectors = np.linalg.eigh(covariance)
    root = (vectors * np.sqrt(values.clip(0))).T
    if len(root) <= _DRAWS:
        return root
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_DRAWS, len(root)))
    return signs @ vectors @ root / np.sqrt(_DRAWS)
