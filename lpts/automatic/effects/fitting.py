"""The effects' program: one LAD regression, with a ridge for each term."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pandas as pd

from lpts.automatic.effects.candidates import candidate_terms, has_daily_shape
from lpts.automatic.effects.constraints import named_regressors, on_coefficients
from lpts.automatic.effects.design import Design, design_of, deviations
from lpts.automatic.effects.evidence import Evidence, weigh_evidence
from lpts.automatic.effects.known import YEAR, Known
from lpts.automatic.effects.model import NO_EFFECTS, Effects
from lpts.automatic.effects.recurring import recurring_days
from lpts.automatic.effects.terms import Calendar, Pooled, Term, labels_of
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


@dataclass(frozen=True, eq=False)
class _Setting:
    """A series with all that its effects' program needs but the transform and the terms."""

    y: Array
    known: Known
    calendar: Calendar
    seasons: tuple[Season, ...]
    options: Options
    pooled: dict[Pooled, float]
    constrained: tuple[str, ...]

    def design(self, tiers: Sequence[list[Term]]) -> Design:
        return design_of([*chain(self.pooled, *tiers)], self.known, self.calendar, self.seasons)

    def prior(self, design: Design, transform: Transform) -> tuple[Array, Array]:
        """For each column: its coefficient's mean, and its least standard deviation.

        A constrained regressor's line must stay, for the constraint to have something to hold.
        """
        mean, least = np.zeros((2, len(design.blocks)))
        if self.options.holidays and not self.known.varying:
            # A regressor may explain a season, but a count of holidays must not take its place.
            least[design.blocks > len(design.terms)] = np.inf
        for number, term in enumerate(design.terms):
            at = np.flatnonzero(design.blocks == number)
            if isinstance(term, Pooled) and self.options.pool:
                mean[at] = self.options.pool.factor(transform, self.y) * design.scales[at]
                least[at] = self.pooled[term] * mean[at]
            elif term.source in self.constrained and not term.traits:
                least[at] = np.inf
        return mean, least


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
    z, constrained = transforms[0](y), named_regressors(options.constraints, [*known.exog])
    weekly = tuple(each for each in seasons if each.period * known.row_days <= 7)
    if recurring := recurring_days(z, weekly, known):
        # A pay day passes for a season of several months.
        yearly = (each for each in seasons if abs(each.period * known.row_days - YEAR) < 2)
        seasons = (*weekly, *yearly)
    pooled = options.pool.spreads_for(known, y) if options.pool else {}
    if not (known.varying or options.holidays or recurring or pooled or has_daily_shape(known)):
        return None
    calendar = Calendar(options.holidays, _usual_height(z, known, weekly), known.row_days)
    tiers = candidate_terms(known, calendar, np.diff(without_seasons(z, seasons), prepend=np.nan))
    tiers[0] += recurring
    if not (any(tiers) or pooled):
        return None
    setting = _Setting(y, known, calendar, seasons, options, pooled, constrained)
    transform, span = _best_trial(setting, setting.design(tiers[:2]), transforms)
    return transform, _solve(setting, setting.design(tiers), transform, span, labels, solver)


def level_spans(known: Known) -> Sequence[int]:
    return [round(1 / known.row_days)] if known.row_days <= 1 / 12 else LEVEL_SPANS


def _best_trial(
    setting: _Setting, design: Design, transforms: list[Transform]
) -> tuple[Transform, int]:
    """The running level's span under the default transform, and then the transform."""
    y, spans = setting.y, level_spans(setting.known)
    if setting.pooled and (pool := setting.options.pool):
        kind, spans = "log" if pool.is_log else "none", [pool.level_span]
        transforms = sorted(transforms, key=lambda each: each.kind != kind)
        if len(y) < _OWN_TRANSFORM:
            return transforms[0], pool.level_span

    def loss(transform: Transform, span: int) -> float:
        columns, target, rows = deviations(design.table, transform(y), span, TRIAL_ROWS)
        mean, least = setting.prior(design, transform)
        found = weigh_evidence(columns, target - mean @ columns, design.blocks, least, rough=True)
        return _loss(transform, y[rows], found)

    losses = {span: loss(transforms[0], span) for span in spans}
    span = min(losses, key=losses.__getitem__)
    rivals = [losses[span] - BETTER, *(loss(each, span) for each in transforms[1:])]
    return transforms[int(np.argmin(rivals))], span


def _solve(
    setting: _Setting,
    design: Design,
    transform: Transform,
    span: int,
    labels: pd.Index,
    solver: Solver,
) -> Effects:
    columns, target, rows = deviations(design.table, transform(setting.y), span, MOST_ROWS)
    mean, least = setting.prior(design, transform)
    found = weigh_evidence(columns, target - mean @ columns, design.blocks, least)
    terms = [design.terms[k] for k in np.unique(design.blocks[found.kept]) if k < len(design.terms)]
    if not terms:
        return replace(NO_EFFECTS, calendar=setting.calendar)

    # Coefficients of about the noise's size suit the solvers.
    ends = np.cumsum([len(labels_of(term)) for term in terms])
    own = slice(ends[-1])
    scales = found.size / design.scales[found.kept[own]]
    named = {design.names[k]: found.size * columns[k][None] for k in found.kept}
    ridge = found.precisions * found.size**2 * found.overlap / 2
    ridge[own.stop :] *= _NUISANCE_RIDGE
    weights, prior = np.ones((1, len(rows))), mean[found.kept] / found.size
    program = Regression(named, target[None], weights, rows, ridge, prior)
    if np.mean(setting.y == 0) > _SPARSE:
        program = replace(program, ridge=np.pi * ridge, loss=SQUARES)
    if constraints := setting.options.constraints:
        on_slopes = on_coefficients(constraints, terms, scales, [*setting.known.exog])
        program = replace(program, constraints=on_slopes)
    solved = solver.regression("effects", lambda _, times: labels[times], program)

    values = np.split(np.ravel([*solved.values()])[own] * scales, ends[:-1])
    errors = _draws(found.covariance[own, own]) * scales / found.size
    optimism = (1 - min(found.freedom * found.overlap**0.5 / len(rows), 0.5)) ** -0.5
    coefficients = dict(zip(terms, values, strict=True))
    return Effects(coefficients, setting.calendar, errors, span, optimism, setting.constrained)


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
