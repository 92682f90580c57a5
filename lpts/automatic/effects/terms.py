"""The blocks of columns that an effect is made of.

A term is a basis times a modulator: pieces of a regressor, or flags for events, each times the
weights of the time of day or the like. Its coefficients have a row for each of the basis' columns.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from lpts.automatic.effects.holidays import Holidays
from lpts.automatic.effects.known import YEAR, Known, cyclic_weights
from lpts.utils.arrays import Array, Indices

# The sources of effects that are no regressors, as `components` names them.
HOLIDAYS, DAY_OF_MONTH, DATE_IN_YEAR = "holidays", "day_of_month", "date_in_year"
# In place of an event's name: any of the calendar's.
ANY = ""
# A modulator that lets an effect replace the weekly pattern, and not just add to it.
HEIGHT = "usual height"
# Pay that is due on one of these days comes on the working day before, if that is none.
_PAY_DAYS = 10, 15, 20, 25
# How many columns each modulator has. Their weights add up to 1.
MODULATORS = {"": 1, "hour": 6, "weekday": 7, "year": 4, HEIGHT: 2}


@dataclass(frozen=True, eq=False)
class Calendar:
    """What the terms know of dates.

    Attributes
    ----------
    height
        By weekday and hour, how high the series usually is then, from 0 to 1.
    row_days
        The time from one row to the next.
    """

    holidays: Holidays
    height: Array
    row_days: float

    def modulator(self, name: str, known: Known) -> Array:
        """Without dates, every column has the same weight."""
        if not name or known.dates is None:
            return np.full((MODULATORS[name], 1), 1 / MODULATORS[name])
        if name == HEIGHT:
            height = self.height[known.weekdays, known.hours.astype(int)]
            return np.array([1 - height, height])
        if name == "weekday":
            return 1.0 * (known.weekdays == np.arange(7)[:, None])
        return cyclic_weights(known.phases(1 if name == "hour" else YEAR), MODULATORS[name])


@dataclass(frozen=True)
class Curve:
    """A broken line in a regressor, which is zero at `anchor`. Its coefficients are its slopes.

    `lag` and `span` are as for `Known.view`. If `unit` is not zero, the line is in the regressor's
    logarithm, as asinh(x / unit), and its slope is an elasticity.
    """

    source: str
    anchor: float
    knots: tuple[float, ...] = ()
    lag: int = 0
    span: int = 1
    by: str = ""
    unit: float = 0.0

    def basis(self, known: Known, calendar: Calendar) -> Array:
        if self.unit:
            values = known.view(self.source, self.lag, self.span)[None]
            return np.arcsinh(values / self.unit) - np.arcsinh(self.anchor / self.unit)
        low, high = np.array([[-np.inf, *self.knots], [*self.knots, np.inf]])[..., None]
        pieces = known.view(self.source, self.lag, self.span).clip(low, high)
        return pieces - np.clip(self.anchor, low, high)

    @property
    def traits(self) -> list[str]:
        """How it differs from one straight line, for the summary."""
        has = {
            "curved": self.knots or self.unit,
            "delayed": self.lag or self.span > 1,
            f"by {self.by}": self.by,
        }
        return [word for word in has if has[word]]

    @property
    def labels(self) -> list[str]:
        name = (
            self.source
            + f" mean {self.span}" * (self.span > 1)
            + f" lag {self.lag}" * (self.lag > 0)
        )
        if not self.knots:
            return ["log " * bool(self.unit) + name]
        return [f"{name} below {self.knots[0]:.4g}", *(f"{name} above {k:.4g}" for k in self.knots)]


@dataclass(frozen=True)
class Events:
    """A flag for each key.

    Among holidays a key is a calendar, one of its events or `ANY`, and the rows since it.
    Otherwise it is a day of the month, or a date in the year, as `day_keys` gives them.
    """

    source: str
    keys: tuple[tuple[str, str, int], ...]
    by: str = ""

    def basis(self, known: Known, calendar: Calendar) -> Array:
        if known.dates is None:
            return np.zeros((len(self.keys), known.count))
        if self.source != HOLIDAYS:
            keys = day_keys(self.source, known.days)
            return np.array([1.0 * (keys[kind] == number) for kind, _, number in self.keys])
        # A row that is longer than a day counts the events in it.
        flags = []
        for name, event, since in self.keys:
            events = calendar.holidays[name]
            days = events[event] if event else np.unique(np.concatenate([*events.values()]))
            first, stop = np.searchsorted(days, known.periods(calendar.row_days, -since))
            flags.append(stop - first)
        return np.array(flags, dtype=float)

    @property
    def traits(self) -> list[str]:
        _, event, since = self.keys[0]
        has = {"each its own": event, "days around": since, f"by {self.by}": self.by}
        return [word for word in has if has[word] and self.source == HOLIDAYS]

    @property
    def labels(self) -> list[str]:
        if self.source != HOLIDAYS:
            return [f"{kind} {number}" for kind, _, number in self.keys]
        named = ((f"{name}: {event or 'any'}", since) for name, event, since in self.keys)
        return [name + f" {since:+d}" * (since != 0) for name, since in named]


@dataclass(frozen=True)
class Cycle:
    """A broken line around the day, the week or the year, with evenly spaced knots."""

    source: str
    days: int
    knots: int
    by: str = ""
    traits: ClassVar[tuple[str, ...]] = ()

    def basis(self, known: Known, calendar: Calendar) -> Array:
        if known.dates is None:
            return np.zeros((self.knots, known.count))
        return cyclic_weights(known.phases(self.days), self.knots) - 1 / self.knots

    @property
    def labels(self) -> list[str]:
        return [f"{self.source}, knot {each} of {self.knots}" for each in range(self.knots)]


@dataclass(frozen=True)
class Pooled:
    """A pool's whole effect of one source, as one column. Its coefficient is the series' gain."""

    source: str
    parts: tuple[tuple[Curve | Events | Cycle, tuple[float, ...]], ...]
    by: str = ""
    traits: ClassVar[tuple[str, ...]] = ("pooled",)

    def basis(self, known: Known, calendar: Calendar) -> Array:
        effects = [effect_of(term, np.array(each), known, calendar) for term, each in self.parts]
        return np.sum(effects, axis=0, keepdims=True)

    @property
    def labels(self) -> list[str]:
        return [f"pooled {self.source}"]


Term = Curve | Events | Cycle | Pooled


def plain_terms(term: Term) -> Sequence[tuple[Term, Array]]:
    """Those that it is made of, each with the matrix from its coefficients to theirs."""
    if isinstance(term, Pooled):
        return [(part, np.c_[list(each)]) for part, each in term.parts]
    return [(term, np.eye(len(labels_of(term))))]


def effect_of(term: Term, coefficients: Array, known: Known, calendar: Calendar) -> Array:
    basis, weights = term.basis(known, calendar), calendar.modulator(term.by, known)
    return np.sum(coefficients.reshape(len(basis), -1).T @ basis * weights, axis=0)


def columns_of(term: Term, known: Known, calendar: Calendar) -> Array:
    products = term.basis(known, calendar)[:, None] * calendar.modulator(term.by, known)
    return products.reshape(-1, known.count)


def labels_of(term: Term) -> list[str]:
    count = MODULATORS[term.by]
    return [each + f" by {term.by} {k}" * (count > 1) for each in term.labels for k in range(count)]


def day_keys(source: str, days: Indices) -> Mapping[str, Indices]:
    """The ways in which days can be alike. Pay days count working days, or from the month's end."""
    dates = days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    day = (dates - months).astype(int) + 1
    if source == DATE_IN_YEAR:
        return {"date": 100 * (months.astype(int) % 12 + 1) + day}
    following, working = (months + 1).astype("datetime64[D]"), np.is_busday(dates)

    def paid(day: int) -> Any:
        return np.busday_offset(months + np.timedelta64(day - 1, "D"), 0, "backward")

    return {
        "day": day,
        "day from the end": (following - dates).astype(int),
        "working day": working * (np.busday_count(months, dates) + 1),
        "working day from the end": working * np.busday_count(dates, following),
        "last weekday": ((following - dates).astype(int) <= 7) * ((days + 3) % 7 + 1),
        "first weekday": (day <= 7) * ((days + 3) % 7 + 1),
        "working day up to": np.sum([k * (dates == paid(k)) for k in _PAY_DAYS], axis=0),
    }
