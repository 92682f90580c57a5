"""What a panel's series share, as the prior of each one's own effects."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lpts.automatic.effects.known import Known
from lpts.automatic.effects.terms import Curve, Cycle, Term
from lpts.automatic.series.transforms import Transform
from lpts.data.regressors import Categories
from lpts.utils.arrays import Array

# With this many cycles of a season, a series needs no pool for it.
OWN_CYCLES = 6


@dataclass(frozen=True, eq=False)
class Pool:
    """The terms' coefficients, on the logarithm of the series if `is_log`.

    Attributes
    ----------
    spread
        How far a series' own coefficients lie from those, relative to their size.
    level_span, row_days
        As for `Effects` and `Known`.
    categories
        Those of all the series, so that their dummies are the same.
    programs
        Those that gave it, unless it has been pickled or saved since.
    """

    terms: Mapping[Term, Array]
    is_log: bool
    spread: float
    level_span: int
    row_days: float
    categories: Categories
    programs: Mapping[str, Callable[[int], Any]] = field(default_factory=dict, repr=False)

    def terms_for(self, known: Known, y: Array) -> dict[Term, Array]:
        """Those that this series can use."""
        if (self.is_log and np.nanmin(y) < 0) or not is_spaced(known, self.row_days):
            return {}

        def suits(term: Term) -> bool:
            if isinstance(term, Cycle):
                return known.count * known.row_days < OWN_CYCLES * term.days
            return not isinstance(term, Curve) or term.source in known.exog

        return {term: each for term, each in self.terms.items() if suits(term)}

    def factor(self, transform: Transform, y: Array) -> float:
        """From the pool's scale to a transform's, at the series' mean."""
        level = float(np.nanmean(y))
        near = 1e-4 * (level if self.is_log else float(np.nanstd(y)) or 1.0)
        change = np.diff(transform(level + np.array([-near, near]))).item() / 2
        return change / (1e-4 if self.is_log else near)

    def describe(self) -> str:
        sources = ", ".join(dict.fromkeys(term.source for term in self.terms))
        return f"{sources}; a series' own effects differ from those by about {self.spread:.0%}"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"programs": {}}


def is_spaced(known: Known, row_days: float) -> bool:
    """Whether its rows are about so many days apart, as months are."""
    return bool(np.isclose(known.row_days, row_days, rtol=0.15))
