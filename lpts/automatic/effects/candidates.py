"""The terms that are tried for regressors and holidays. The evidence decides which stay."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, compress, product

import numpy as np

from lpts.automatic.effects.known import YEAR, Known
from lpts.automatic.effects.terms import (
    ANY,
    HEIGHT,
    HOLIDAYS,
    MODULATORS,
    Calendar,
    Curve,
    Cycle,
    Events,
    Term,
    labels_of,
)
from lpts.errors import warn
from lpts.process.averages import leading_lags
from lpts.utils.arrays import Array

# A curve has this many pieces, or the second if a modulator multiplies their number.
PIECES, FEW_PIECES = 6, 3
# A regressor is averaged over these spans: in hours if the rows are that short, and else in rows.
HOURS, ROWS = (3, 12, 72), (4, 16, 64)
# The rows before and after a holiday that may have effects of their own.
NEXT_TO, NEAR = (-1, 1), (-3, -2, 2, 3)
# Richer terms are tried while the columns stay below this number, and this share of the rows.
MOST_COLUMNS, COLUMNS_PER_ROW = 600, 0.4
# The daily season may change over the year, at this many times of day.
_SHAPE_KNOTS = 12


def candidate_terms(known: Known, calendar: Calendar, changes: Array) -> list[list[Term]]:
    """In tiers, the plainest first. `changes` are the series' own, in which delays may show."""
    if 2 * len(known.varying) > known.count:
        warn(
            "There are fewer than two values for each regressor, so an effect may be chance and "
            "the intervals too narrow. Pass fewer regressors, or more values."
        )
    tiers: list[list[Term]] = [[], [], [], []]
    for name in known.varying:
        for tier, term in _curves(name, known, calendar, changes):
            tiers[tier].append(term)
    for name in calendar.holidays:
        for tier, events in _holiday_terms(name, known, calendar):
            tiers[tier].append(events)
    if has_daily_shape(known):
        tiers[2].append(Cycle("day_by_year", 1, _SHAPE_KNOTS, "year"))
    totals = np.cumsum([sum(len(labels_of(term)) for term in tier) for tier in tiers])
    room = min(MOST_COLUMNS, COLUMNS_PER_ROW * known.count)
    return [tier for number, tier in enumerate(tiers) if not number or totals[number] <= room]


def cycles(known: Known, periods: Sequence[int] | None) -> Iterator[Cycle]:
    """A pool's seasons, smooth and sharp: those of the calendar that it has seen more than once."""
    for days in (1, 7, YEAR) if known.dates is not None else ():
        period = round(days / known.row_days)
        period = 12 if (days, period) == (YEAR, 13) else period
        if (
            period > 1
            and np.ptp(known.days) > 1.15 * days
            and (periods is None or period in periods)
        ):
            for knots in {min(period, 12), min(period, 52 if days == YEAR else 168)}:
                yield Cycle(f"season_{period}", days, knots)


def has_daily_shape(known: Known) -> bool:
    """Whether the rows are short enough, and go on for long enough, to show it change."""
    return known.row_days < 1 / 12 and _spans_a_year(known)


def _spans_a_year(known: Known) -> bool:
    return known.row_days < 32 and bool(np.ptp(known.days) > 400)


def _curves(
    name: str, known: Known, calendar: Calendar, changes: Array
) -> Iterator[tuple[int, Curve]]:
    """Each with its tier: a line, the same with bends, by the calendar, and with delays."""
    values, modulators = known.exog[name], _modulators(known, calendar)
    line = Curve(name, float(np.quantile(values, 0.5, method="lower")))
    counts = np.unique(values, return_counts=True)[1]
    is_flag = len(counts) == 2
    # An event seen once must not be put down to its weekday, or the next would get less.
    modulators = [by for by in modulators if known.count - counts.max() >= MODULATORS[by]]

    def curved(term: Curve, pieces: int) -> Curve:
        return replace(term, knots=_knots(known.view(name, term.lag, term.span), pieces))

    yield 0, line
    if (curve := curved(line, PIECES)).knots:
        yield 1, curve
    # A price acts by its ratios.
    logs = [replace(line, unit=1e-3 * values.min())] if values.min() > 0 and not is_flag else []
    yield from ((1, each) for each in logs)
    for by in modulators:
        shape = curved(line, FEW_PIECES) if by == "hour" else line
        yield 1 if is_flag else 2, replace(shape, by=by)

    lags = [1, 2] if known.row_days >= 1 else [1]
    lags += leading_lags(np.diff(values, prepend=np.nan), changes)
    spans = [round(h / 24 / known.row_days) for h in HOURS] if known.row_days <= 1 / 24 else ROWS
    views = [replace(line, lag=lag) for lag in sorted(set(lags))]
    views += [replace(line, span=span) for span in spans if 8 * span <= known.count and not is_flag]
    for view in views:
        yield 1, replace(view, unit=logs[0].unit) if logs and known.row_days > 1 else view
        if (curve := curved(view, PIECES)).knots:
            yield 2, curve
        if "year" in modulators and not is_flag:
            yield 3, replace(view, by="year")


def _knots(values: Array, pieces: int) -> tuple[float, ...]:
    """At quantiles of the values between the extremes, so dry days' zeros do not crowd them."""
    inner = values[(values > values.min()) & (values < values.max())]
    if len(inner) < 2 * pieces:
        return ()
    knots = np.quantile(inner, np.arange(1, pieces) / pieces, method="lower")
    return tuple(np.unique(knots).tolist())


def _modulators(known: Known, calendar: Calendar) -> list[str]:
    if known.dates is None:
        return []
    step = known.row_days
    has = {
        "hour": step < 1 / 6,
        HEIGHT: calendar.height.any(),
        "weekday": step <= 1,
        "year": _spans_a_year(known),
    }
    return [name for name, is_there in has.items() if is_there]


def _holiday_terms(name: str, known: Known, calendar: Calendar) -> Iterator[tuple[int, Events]]:
    """A common effect, and each event's deviation from it. Both may replace the weekday's."""

    def flags(events: Sequence[str], rows_since: Sequence[int], by: str = "") -> Events:
        return Events(HOLIDAYS, tuple(product([name], events, rows_since)), by)

    events, modulators = [*calendar.holidays[name]], _modulators(known, calendar)
    seen = [*compress(events, map(np.any, flags(events, [0]).basis(known, calendar)))]
    if not seen:
        warn(
            f"No day of the calendar {name!r} falls within the series, so it has no effect on the "
            "forecast. Check its dates, or pass a longer series."
        )
        return
    rings = [NEXT_TO, NEAR] if known.row_days <= 1 else [NEXT_TO]
    if "hour" in modulators:
        yield 0, flags([ANY], [0], "hour")
    for richer, by in enumerate(["", HEIGHT] if HEIGHT in modulators else [""]):
        yield 0, flags([ANY], [0], by)
        yield 1, flags([ANY], sorted(chain(*rings)), by)
        if len(events) > 1:
            yield richer, flags(seen, [0], by)
            yield from ((2 + richer, flags(seen, ring, by)) for ring in rings)
