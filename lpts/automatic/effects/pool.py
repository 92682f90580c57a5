"""What a panel's series share, as the prior of each one's own effects."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lpts.automatic.effects.known import Known
from lpts.automatic.effects.terms import Curve, Cycle, Pooled, Term
from lpts.automatic.series.transforms import Transform
from lpts.data.regressors import Categories
from lpts.utils.arrays import Array

# With this many cycles of a season, a series needs no pool for it.
OWN_CYCLES = 6


@dataclass(frozen=True, eq=False)
class Pool:
    """The effects, on the logarithm of the series if `is_log`.

    Attributes
    ----------
    spreads
        For each, the standard deviation of the series' own gains around 1.
    priors
        By program and column, the solution that the series' other programs are shrunk toward.
    level_span, row_days
        As for `Effects` and `Known`.
    categories
        Those of all the series, so that their dummies are the same.
    programs
        Those that gave it, unless it has been pickled or saved since.
    """

    spreads: Mapping[Pooled, float]
    is_log: bool
    level_span: int
    row_days: float
    categories: Categories
    priors: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    programs: Mapping[str, Callable[[int], Any]] = field(default_factory=dict, repr=False)

    @property
    def sources(self) -> list[str]:
        return [each.source for each in self.spreads]

    def spreads_for(self, known: Known, y: Array) -> dict[Pooled, float]:
        """Those of the effects that this series can use."""
        if (self.is_log and np.nanmin(y) < 0) or not is_spaced(known, self.row_days):
            return {}

        def suits(term: Term) -> bool:
            if isinstance(term, Cycle):
                return known.count * known.row_days < OWN_CYCLES * term.days
            return not isinstance(term, Curve) or term.source in known.exog

        return {term: each for term, each in self.spreads.items() if suits(term.parts[0][0])}

    def factor(self, transform: Transform, y: Array) -> float:
        """From the pool's scale to a transform's, at the series' mean."""
        level = float(np.nanmean(y))
        near = 1e-4 * (level if self.is_log else float(np.nanstd(y)) or 1.0)
        change = np.diff(transform(level + np.array([-near, near]))).item() / 2
        return change / (1e-4 if self.is_log else near)

    def describe(self) -> str:
        effects = [f"{term.source} (±{each:.0%})" for term, each in self.spreads.items()]
        programs = dict.fromkeys(re.split(r":| \d", name)[0] for name in self.priors)
        return ", ".join([*effects, *programs])

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"programs": {}}


def is_spaced(known: Known, row_days: float) -> bool:
    """Whether its rows are about so many days apart, as months are."""
    return bool(np.isclose(known.row_days, row_days, rtol=0.15))
