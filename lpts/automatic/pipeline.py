"""The automatic forecast from end to end: transform, members, combination, law.

`prepare` has chosen each series' transform, effects and seasons. Here a batch of them is fitted.
"""

import numpy as np

from lpts.automatic.combination import (
    Combination,
    HeldOut,
    hold_out,
    weigh,
    weighted,
)
from lpts.automatic.ensemble import Ensemble
from lpts.automatic.laws.errors import fit_errors
from lpts.automatic.laws.mixture import fit_mixture
from lpts.automatic.members import member_classes
from lpts.automatic.programs.solver import Solver, prior_name
from lpts.automatic.series.batch import Batch
from lpts.automatic.series.plan import HELD_OUT
from lpts.process.averages import mean
from lpts.utils.arrays import Array, Indices

# The members are judged this many steps ahead, or over two cycles of the shortest season.
JUDGED_STEPS = 16
# Beyond this, the ratio of held-out errors to fitted ones tells of a change, not of overfitting.
MOST_OPTIMISM = 1.2
# The same ratio for the scale's own regression, which sees every value.
SCALE_OPTIMISM = 1.03
# A pool's weights make up this share of the prior, so that no member is ruled out.
POOL_SHARE = 0.75
# The numbers that a smoother estimates.
ESTIMATED = 3


def train(batch: Batch, solver: Solver) -> tuple[Ensemble, HeldOut]:
    """What is needed to forecast, and the held-out forecasts that decided the weights."""
    early, held = weigh_members(batch, solver)
    weights = early.weights

    # Those that keep a weight are fitted to all the values, the heaviest first.
    chosen = [k for k in np.argsort(-weights.sum(axis=0), kind="stable") if weights[:, k].any()]
    end = np.full(len(weights), batch.end)
    members = tuple(early.members[k].refit(batch, end, batch.plan.reach, solver) for k in chosen)
    combination = Combination(members, weights[:, chosen])

    # Their errors give the law around the forecast.
    optimism = _optimism(batch, combination, held, weights)
    optimism *= [each.preparation.effects.optimism for each in batch.series]
    errors = fit_errors(batch, combination, optimism, solver)
    law = fit_mixture(batch, combination, errors, _first_held_out(batch), solver)
    return Ensemble([each.preparation for each in batch.series], combination, law), held


def weigh_members(batch: Batch, solver: Solver) -> tuple[Combination, HeldOut]:
    """The members are fitted to the early values, and weighed on the later ones."""
    classes = [each for each in member_classes().values() if each.suits(batch)]
    prior = np.array([each.prior_weight for each in classes])
    prior /= prior.sum()
    if pooled := solver.priors.get(prior_name("weights", (each.name for each in classes))):
        prior += POOL_SHARE * (np.array([pooled[each.name] for each in classes]) - prior)
    split, horizons = _first_held_out(batch), _judged_horizons(batch)
    early, forgetful = batch.as_known_at(split), Solver(solver.name)
    rivals = tuple(each.fit(early, split, int(horizons[-1]), forgetful) for each in classes)
    candidates = Combination(rivals, np.tile(prior, (len(split), 1)))
    held = hold_out(candidates, early, split, horizons)
    return Combination(rivals, weigh(candidates, held, batch, solver)), held


def _first_held_out(batch: Batch) -> Indices:
    pairs = batch.seen[:, 1:] & batch.seen[:, :-1]
    to_come = np.cumsum(pairs[:, ::-1], axis=1)[:, ::-1]
    held = np.maximum(HELD_OUT * (to_come[:, :1] + 1), 1).astype(int)
    return np.count_nonzero(to_come >= held, axis=1)


def _judged_horizons(batch: Batch) -> Indices:
    furthest = max([JUDGED_STEPS, *[2 * each.period for each in batch.plan.learned[:1]]])
    return 2 ** np.arange(min(furthest, batch.plan.reach).bit_length())


def _optimism(batch: Batch, combination: Combination, held: HeldOut, weights: Array) -> Array:
    """How much larger the errors are on new values than on those that were fitted."""
    if not batch.plan.is_long:
        counts = batch.seen.sum(axis=1)
        return np.sqrt(counts / np.maximum(counts - ESTIMATED, 1))
    before = np.abs(held.actual - weighted(held.forecasts, weights))
    after = np.abs(held.actual - combination.forecast(batch, held.pairs))
    by_step = [held.pairs.steps == step for step in np.unique(held.pairs.steps)]
    ratios = [mean(before[:, rows]) / np.fmax(mean(after[:, rows]), 1e-300) for rows in by_step]
    return SCALE_OPTIMISM * np.fmin(np.fmax(mean(np.array(ratios), axis=0), 1.0), MOST_OPTIMISM)
