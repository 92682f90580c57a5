"""The values that a series can take: as the user states them, or as the series shows them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lpts.errors import InputError, option
from lpts.utils.arguments import check_number
from lpts.utils.arrays import Array

# The lowest value and the highest. An open side is infinite.
Bounds = tuple[float, float]

# An extreme is a limit, as 100% is, if the series comes back to it on this many occasions (on the
# second number if no other value repeats),
_OCCASIONS, _UNTIED_OCCASIONS = 5, 3
# and if its frequency promises this many values beyond it, which has a chance of 5% to show none.
_PROMISED = 3
# Values lie on a lattice other than the whole numbers only if each is seen this often on average.
_REPEATS = 3
# Demand has a mean of at most this many steps of its lattice, or at least this share of zeros.
_SMALL_COUNT, _SPARSE = 40, 0.1


class Support(NamedTuple):
    """From `low` to `high`, and if `step` is not zero, only its multiples.

    `low_is_guessed` if it is zero merely because no value has been negative.
    """

    low: float
    high: float
    step: float = 0.0
    low_is_guessed: bool = False

    def nearest(self, values: Array) -> Array:
        return nearest_values(values[None], np.array([self[:3]]))[0]


def nearest_values(values: Array, supports: Array) -> Array:
    """Each series has a row of values, and a row of its low, its high and its step."""
    low, high, step = supports.T.reshape(3, -1, *[1] * (values.ndim - 1))
    if step.any():
        values = np.where(step > 0, step * np.round(values / (step + (step == 0))) + 0.0, values)
    return np.clip(values, low, high)


def check_bounds(bounds: Any) -> Bounds | None:
    if bounds is None:
        return None
    if not isinstance(bounds, tuple | list | np.ndarray) or len(bounds) != 2:
        raise InputError(f"bounds must be (low, high), with None for an open side, not {bounds!r}.")
    low, high = (
        side if each is None or each == side else check_number(each, "bounds")
        for each, side in zip(bounds, (-np.inf, np.inf), strict=True)
    )
    if not low < high:
        raise InputError(f"{option('bounds')} must have its lower limit first, not {bounds!r}.")
    return low, high


def check_within(series: pd.Series, bounds: Bounds | None) -> None:
    if bounds is not None and len(outside := series[(series < bounds[0]) | (series > bounds[1])]):
        raise InputError(
            f"The series is {outside.iloc[0]:g} at {outside.index[0]}, outside its bounds of "
            f"{bounds[0]:g} and {bounds[1]:g}. Correct that value, or widen {option('bounds')}."
        )


def support_of(values: Array, bounds: Bounds | None, has_regressors: bool) -> Support:
    """Regressors make values pile up at their own extremes, and can take a series beyond them."""
    distinct, counts = np.unique(values, return_counts=True)
    step = _step(distinct, len(values)) * (len(distinct) > 1)
    if bounds is not None:
        return Support(*bounds, step)

    is_untied = len(distinct) > 20 and counts[1:-1].max() == 1
    needed = _UNTIED_OCCASIONS if is_untied else _OCCASIONS

    def is_limit(end: int, neighbour: int) -> bool:
        occasions = np.count_nonzero(np.diff(1 * (values == distinct[end]), prepend=0) > 0)
        if occasions < needed or (has_regressors and distinct[end] != 0):
            return False
        # From one count to the next, a Poisson law's ratio of frequencies at least halves.
        return distinct[end] == 0 or counts[end] ** 2 / counts[neighbour] / 2 >= _PROMISED

    high = distinct[-1] if is_limit(-1, -2) else np.inf
    if is_limit(0, 1):
        return Support(distinct[0], high, step)
    return Support(0.0 if distinct[0] >= 0 else -np.inf, high, step, bool(distinct[0] >= 0))


def is_demand(values: Array) -> bool:
    """Whether the values are small counts, or are never negative and often zero."""
    step = _step(np.unique(values), len(values))
    small = values.mean() <= _SMALL_COUNT * step or np.mean(values == 0) >= _SPARSE
    return bool(small and values.min() >= 0 and values.any())


def _step(distinct: Array, count: int) -> float:
    """What all the values are multiples of, if they repeat often enough to tell; or 1, or 0."""
    tried = [np.diff(distinct).min()] if 1 < len(distinct) <= count / _REPEATS else []
    for step in [*tried, 1.0]:
        multiples = np.abs(distinct / step)
        if 0.5 < multiples.max() < 1e9 and np.abs(multiples - multiples.round()).max() < 1e-6:
            return float(step)
    return 0.0
