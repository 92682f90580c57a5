"""Choosing a series' rows, transform, effects and seasons: all that comes before the members."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from lpts.automatic.effects.fitting import fit_effects
from lpts.automatic.effects.known import known_of
from lpts.automatic.effects.model import NO_EFFECTS
from lpts.automatic.programs.solver import Solver
from lpts.automatic.series.local_clock import follows_local_clock, on_local_clock
from lpts.automatic.series.plan import HELD_OUT, Options, Plan
from lpts.automatic.series.prepared import Preparation, Prepared, window
from lpts.automatic.series.support import check_within, is_demand
from lpts.automatic.series.transforms import Transform, candidates, straightest
from lpts.data.calendar import calendar_periods
from lpts.data.dataset import Data, check_magnitude
from lpts.errors import InputError, option, phrase, warn
from lpts.fitting.standardize import redundant_moves, refuse_collinear
from lpts.process.averages import exponential_mean, leading_lags
from lpts.process.outliers import spikes
from lpts.process.seasons import USUAL, Season, find_seasons, given_seasons, without_seasons
from lpts.process.specification import Specification
from lpts.utils.arrays import Array, fill_linearly, typical_size

# Only the latest rows are used: this many, or with dates two years of hours or fifty of days,
_LATEST, LATEST_DATED = 8192, 18_300
# or this many of the longest cycle, up to the second number.
_LATEST_CYCLES, _MOST_LATEST = 5, 60_000
# A regression learns a season from this many cycles before the held-out values,
_LEARNED_CYCLES = 3
# and needs this many rows there. Demand is mostly the noise of counting, and needs far more.
_LEAST_ROWS, _LEAST_DEMAND_ROWS = 108, 1000
# Errors are measured at steps 1, 2, 4, … up to this share of a long series, or of a short one,
_LONG_REACH, _SHORT_REACH = 1 / 16, 1 / 6
# and within these limits for a long one.
_LEAST_REACH, _MOST_REACH = 8, 256


def prepare(data: Data, options: Options, solver: Solver) -> Prepared:
    check_within(data.series, options.bounds)
    local_clock = follows_local_clock(data)
    data = on_local_clock(data) if local_clock else data
    offered = calendar_periods(data.series.index, every=True)
    possible = (offered or USUAL) if options.periods is None else options.periods
    cycles = min(_LATEST_CYCLES * max(possible, default=1), _MOST_LATEST)
    latest = max(LATEST_DATED if offered else _LATEST, cycles)
    rows, given, _ = window(data, latest)
    check_magnitude(float(np.nanmax(np.abs(given))), phrase("y", "The series"))

    known, clean = known_of(data, rows), np.where(spikes(given, possible), np.nan, given)
    _check_context(data.part(rows), known.dates is not None, options)
    can_be_negative = options.bounds is not None and options.bounds[0] < 0
    transforms = candidates(clean, can_be_negative) if options.log is None else [Transform()]
    seasons = _seasons(transforms[0](given), options, offered)
    labels = data.series.index[rows]
    if found := fit_effects(given, known, labels, transforms, seasons, options, solver):
        transform, effects = found
        seasons = _seasons(transform(given) - effects.totals(known)[0], options, offered)
    else:
        transform = straightest(transforms[:3], fill_linearly(clean), Plan(seasons).cycle)
        effects = NO_EFFECTS
    preparation = Preparation(
        latest, transform, effects, Plan(seasons), options.bounds, local_clock, known.ranges
    )
    return _planned(preparation.read(data), can_be_negative)


def _check_context(data: Data, has_dates: bool, options: Options) -> None:
    if options.holidays and not has_dates:
        raise InputError(
            f"{option('holidays')} needs a series with dates. Give it a DatetimeIndex, or mark the "
            "holidays with a regressor."
        )
    # A column of ones is an intercept of the user's own, and is refused as collinear.
    varies = (np.ptp(data.exog, axis=0) > 0) | (
        (data.exog == 1).all(axis=0) > data.may_be_collinear
    )
    pooled = options.pool.sources if options.pool else ()
    for name in compress(data.regressors, ~varies):
        effect = "the other series' effect" if name in pooled else "no effect"
        warn(
            f"The regressor {name!r} never changes in the past, so its future values have {effect}."
        )
    if 0 < varies.sum() < len(data.exog) - 1 and not data.may_be_collinear:
        spec = Specification(regressors=tuple(compress(data.regressors, varies)))
        centred = data.exog[:, varies] - np.median(data.exog[:, varies], axis=0)
        sizes = [typical_size(each) or 1.0 for each in centred.T]
        refuse_collinear(spec, redundant_moves(spec, centred / sizes))


def _seasons(values: Array, options: Options, offered: Sequence[int]) -> tuple[Season, ...]:
    if options.periods is None:
        return find_seasons(values, offered)
    # It takes a few values a cycle apart to tell the season from a trend.
    longest = max(options.periods, default=0)
    if len(values) < (least := longest + max(longest // 12, 2)):
        raise InputError(
            f"A season of {longest:,} rows needs at least {least:,} values, but there are "
            f"{len(values):,} to use. Pass more, or leave it out of {option('periods')}."
        )
    return given_seasons(values, options.periods)


def _planned(series: Prepared, can_be_negative: bool) -> Prepared:
    preparation, seen = series.preparation, ~np.isnan(series.given)
    seasons, pairs = preparation.plan.seasons, np.count_nonzero(seen[1:] & seen[:-1])
    if pairs < 2:
        raise InputError(
            "The automatic forecast needs at least 3 values in a row. Pass more values, or "
            f"{option('order')} for one model."
        )
    early, has_effects = (1 - HELD_OUT) * pairs, bool(preparation.effects.terms)
    learned = tuple(s for s in seasons if s.window == 1 and _LEARNED_CYCLES * s.period <= early)
    demand = not can_be_negative and is_demand(series.observed[seen])
    least = _LEAST_DEMAND_ROWS if demand else _LEAST_ROWS
    is_long = bool(early - Plan(seasons, learned).warm_up >= least)
    reach = (
        np.clip(pairs * _LONG_REACH, _LEAST_REACH, _MOST_REACH) if is_long else pairs * _SHORT_REACH
    )
    leaders = _leaders(series)
    plan = Plan(
        seasons,
        learned * is_long,
        2 ** (max(int(reach), 1).bit_length() - 1),
        is_long,
        is_demand=demand,
        is_independent=not (is_long or seasons or has_effects or leaders)
        and series.looks_independent,
        has_effects=has_effects,
        leads=tuple((name, lags) for name, (lags, _) in leaders.items()),
    )
    transforms = {name: transform for name, (_, transform) in leaders.items()}
    return series.under(replace(preparation, plan=plan, leaders=transforms))


def _leaders(series: Prepared) -> dict[str, tuple[tuple[int, ...], Transform]]:
    """The past regressors that lead the series: at which lags, and how to put them on its scale."""
    past, found = series.data.past, {}
    own = series.given - series.seasonal
    for name, values in zip(past.regressors, past.exog[series.rows].T, strict=True) if past else ():
        # A gauge upstream is transformed as the river is.
        kind = series.preparation.transform.kind
        transform = Transform(
            "root" if (kind != "none" or series.data.log) and values.min() >= 0 else "none"
        )
        x = without_seasons(transform(values), series.preparation.plan.seasons)
        changes, swings = np.diff(x, prepend=np.nan), x - exponential_mean(x, 16)
        lags = leading_lags(changes, np.diff(own, prepend=np.nan))
        lags = lags or leading_lags(swings, np.diff(own, prepend=np.nan))
        if lags and (size := typical_size(np.nan_to_num(np.diff(own)))):
            unit = np.abs(changes[1:]).mean() / max(np.nanmean(np.abs(np.diff(own))), size)
            found[name] = (
                tuple(lags),
                replace(transform, unit=unit ** (1 + (transform.kind == "root"))),
            )
    return found
