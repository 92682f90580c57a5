"""The fitted effect of regressors, holidays and the calendar, on the transformed scale."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from lpts.automatic.effects.known import Known
from lpts.automatic.effects.terms import Calendar, Curve, Term, columns_of, effect_of, plain_terms
from lpts.process.averages import exponential_mean
from lpts.utils.arrays import Array


@dataclass(frozen=True, eq=False)
class Effects:
    """The sum of the terms, each times its coefficients.

    Attributes
    ----------
    errors
        Rows whose outer products add up to about the coefficients' covariance.
    level_span
        The effects were told from a running level over so many rows.
    optimism
        How much larger errors are on new values, for having estimated the coefficients.
    constrained
        The regressors that the user's constraints name. No member may rescale their effects.
    """

    terms: Mapping[Term, Array] = field(default_factory=dict)
    calendar: Calendar = field(default_factory=lambda: Calendar({}, np.zeros((7, 24)), np.inf))
    errors: Array = field(default_factory=lambda: np.zeros((0, 0)))
    level_span: int = 1
    optimism: float = 1.0
    constrained: tuple[str, ...] = ()

    @property
    def memory(self) -> int:
        """How many earlier rows it takes to work out a row's effect, and its variance."""
        parts = (part for term in self.terms for part, _ in plain_terms(term))
        curves = [each for each in parts if isinstance(each, Curve)]
        return max((8 * c.span + c.lag for c in curves), default=0) + 4 * self.level_span

    def by_source(self, known: Known) -> dict[str, Array]:
        found: dict[str, Array] = {}
        for term, coefficients in self.terms.items():
            effect = effect_of(term, coefficients, known, self.calendar)
            found[term.source] = found.get(term.source, 0.0) + effect
        return found

    def totals(self, known: Known) -> Array:
        """Two rows: the whole effect, and its part that no constraint holds."""
        totals = np.zeros((2, known.count))
        for source, effect in self.by_source(known).items() if self.terms else ():
            totals[: 1 + (source not in self.constrained)] += effect
        return totals

    def variance(self, known: Known, past: int) -> Array:
        """That of the effect's error at each row after the `past`, less what the level has met."""
        if not self.terms:
            return np.zeros(known.count - past)
        draws = self.errors @ np.vstack(
            [columns_of(each, known, self.calendar) for each in self.terms]
        )
        level = exponential_mean(draws[:, :past], self.level_span)[:, -1:]
        return np.sum((draws[:, past:] - level) ** 2, axis=0)


NO_EFFECTS = Effects()
