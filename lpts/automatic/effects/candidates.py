"""The terms that are tried for regressors and holidays. The evidence decides which stay."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from lpts.automatic.effects.known import Known
from lpts.automatic.effects.terms import (
    HOLIDAYS,
    Calendar,
    Curve,
    DailyShape,
    Events,
    Term,
    labels_of,
)
from lpts.process.averages import leading_lags
from lpts.utils.arrays import Array

# A curve has this many pieces, or the second if a modulator multiplies their number.
PIECES, FEW_PIECES = 6, 3
# A regressor is averaged over these spans: in hours if the rows are that short, and else in rows.
HOURS, ROWS = (3, 12, 72), (4, 16, 64)
# The rows before and after a holiday that may have effects of their own.
AROUND = (-3, -2, -1, 1, 2, 3)
# Richer terms are tried while the columns stay below this number, and this share of the rows.
MOST_COLUMNS, COLUMNS_PER_ROW = 600, 0.4
MEMORY = True
SHAPE = 12


def candidate_terms(
    known: Known, calendar: Calendar, changes: Array, constrained: Collection[str]
) -> list[list[Term]]:
    """In tiers, the plainest first. `changes` are the series' own, in which delays may show."""
    tiers: list[list[Term]] = [[], [], [], []]
    for name in known.exog:
        for tier, term in _curves(name, known, changes):
            # A product of two of its values has no one slope that a constraint could hold.
            if not (term.memory and name in constrained):
                tiers[tier].append(term)
    for tier, events in _holiday_terms(known, calendar):
        tiers[tier].append(events)
    if known.row_days < 1 / 12 and "year" in _modulators(known) and SHAPE:
        tiers[2].append(DailyShape(SHAPE))
    totals = np.cumsum([sum(len(labels_of(term)) for term in tier) for tier in tiers])
    room = min(MOST_COLUMNS, COLUMNS_PER_ROW * known.count)
    return [tier for number, tier in enumerate(tiers) if not number or totals[number] <= room]


def _curves(name: str, known: Known, changes: Array) -> Iterator[tuple[int, Curve]]:
    values = known.exog[name]
    if not np.ptp(values):
        return
    line, modulators = (
        Curve(name, float(np.quantile(values, 0.5, method="lower"))),
        _modulators(known),
    )
    is_flag = len(np.unique(values)) == 2

    def curved(term: Curve, pieces: int) -> Curve:
        return replace(term, knots=_knots(known.view(name, term.lag, term.span), pieces))

    yield 0, line
    if (curve := curved(line, PIECES)).knots:
        yield 1, curve
    for by in modulators:
        yield (
            1 if is_flag else 2,
            replace(curved(line, FEW_PIECES) if by == "hour" else line, by=by),
        )
    spans = [round(h / 24 / known.row_days) for h in HOURS] if known.row_days <= 1 / 24 else ROWS
    lags = {
        1,
        *([2] if known.row_days >= 1 else []),
        *leading_lags(np.diff(values, prepend=np.nan), changes),
    }
    views = [replace(line, lag=lag) for lag in sorted(lags)]
    views += [replace(line, span=span) for span in spans if 8 * span <= known.count and not is_flag]
    for view in views:
        yield 1, view
        if (curve := curved(view, PIECES)).knots:
            yield 2, curve
        if "year" in modulators and not is_flag:
            yield 3, replace(view, by="year")
    for view in (
        ()
        if is_flag or known.count < 16 * spans[-1] or not MEMORY
        else (line, views[0], replace(line, span=spans[0]))
    ):
        for memory in spans[1:]:
            yield 3, replace(curved(view, 2), memory=memory, mean=float(values.mean()))


def _knots(values: Array, pieces: int) -> tuple[float, ...]:
    """At quantiles of the values between the extremes, so dry days' zeros do not crowd them."""
    inner = values[(values > values.min()) & (values < values.max())]
    if len(inner) < 2 * pieces:
        return ()
    return tuple(
        np.unique(np.quantile(inner, np.arange(1, pieces) / pieces, method="lower")).tolist()
    )


def _modulators(known: Known) -> list[str]:
    if known.dates is None:
        return []
    span, step = np.ptp(known.days), known.row_days
    has = {
        "hour": step < 1 / 6,
        "usual height": step <= 1,
        "weekday": step <= 1,
        "year": step < 32 and span > 400,
    }
    return [name for name, is_there in has.items() if is_there]


def _holiday_terms(known: Known, calendar: Calendar) -> Iterator[tuple[int, Events]]:
    """A common effect, and each event's deviation from it. Both may replace the weekday's."""
    modulators = ["", *(each for each in _modulators(known) if each in ("usual height", "hour"))]
    around = AROUND if known.row_days <= 1 else (-1, 1)
    for name, events in calendar.holidays.items():
        own = Events(HOLIDAYS, tuple((name, event, 0) for event in events))
        seen = [
            key[1]
            for key, flags in zip(own.keys, own.basis(known, calendar), strict=True)
            if flags.any()
        ]
        for by in modulators if seen else ():
            yield 0, Events(HOLIDAYS, ((name, "", 0),), by)
            if by == "hour":
                continue
            yield 1, Events(HOLIDAYS, tuple((name, "", since) for since in around), by)
            if len(events) > 1:
                yield 1 if by else 0, Events(HOLIDAYS, tuple((name, each, 0) for each in seen), by)
                for near in (around[len(around) // 2 - 1 :][:2], around[:2] + around[-2:])[
                    : 1 + (len(around) > 2)
                ]:
                    yield (
                        3 if by else 2,
                        Events(
                            HOLIDAYS,
                            tuple((name, each, since) for each in seen for since in near),
                            by,
                        ),
                    )
