"""What the user chose, and what series must have in common to be fitted as one batch."""

from typing import NamedTuple

from lpts.automatic.effects.constraints import Constraints
from lpts.automatic.effects.holidays import Holidays
from lpts.automatic.effects.pool import Pool
from lpts.automatic.series.support import Bounds
from lpts.process.seasons import Season

# The share of the series that the members do not see until their weights are settled.
HELD_OUT = 0.3


class Options(NamedTuple):
    periods: tuple[int, ...] | None = None
    log: bool | None = None
    solver: str | None = None
    bounds: Bounds | None = None
    holidays: Holidays = {}  # noqa: RUF012
    constraints: Constraints | None = None
    pool: Pool | None = None


class Plan(NamedTuple):
    """It decides which members, columns and laws there are.

    Attributes
    ----------
    learned
        The seasons that have enough cycles for a regression to learn them.
    reach
        The furthest step at which errors are measured, a power of two.
    is_long
        Whether there are enough rows to learn the errors' scale and shape.
    is_demand
        Whether the values are small counts, or are often zero.
    is_independent
        Whether nothing in the series' past seems to tell of its future.
    leads
        The regressors without future values that lead the series, each with the lags that it does.
    """

    seasons: tuple[Season, ...]
    learned: tuple[Season, ...] = ()
    reach: int = 1
    is_long: bool = False
    is_demand: bool = False
    is_independent: bool = False
    has_effects: bool = False
    leads: tuple[tuple[str, tuple[int, ...]], ...] = ()

    @property
    def cycle(self) -> int:
        """The longest period whose every phase has its own effect, or 1."""
        return max((each.period for each in self.seasons if each.window == 1), default=1)

    @property
    def warm_up(self) -> int:
        return max((each.period for each in self.learned), default=0)
