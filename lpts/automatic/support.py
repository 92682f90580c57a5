"""The values that a series can take."""

from typing import NamedTuple

import numpy as np

from lpts.utils.arrays import Array

# An extreme is a limit, as 100% is, if the series comes back to it on this many occasions, and it
# is this many times as common as the value next to it.
_OCCASIONS, _PILE = 5, 3
# A series with no more distinct values than this, each seen this often on average, is of counts.
_FEW, _REPEATS = 15, 3
# Demand has a mean of at most this many steps, or at least this share of zeros.
_SMALL_COUNT, _SPARSE = 40, 0.1


class Support(NamedTuple):
    """From `least` to `most`, and if `step` is not zero, only its multiples."""

    least: float
    most: float
    step: float = 0.0

    def nearest(self, values: Array) -> Array:
        if self.step:
            values = self.step * np.round(values / self.step) + 0.0
        return np.clip(values, self.least, self.most)


def support_of(values: Array, signs_only: bool) -> Support:
    """Regressors can take a series anywhere, so with them only its sign says anything."""
    least, most = 0.0 if values.min() >= 0 else -np.inf, 0.0 if values.max() <= 0 else np.inf
    distinct, counts = np.unique(values, return_counts=True)
    step = _step(distinct, len(values))
    if signs_only or len(distinct) <= _FEW:
        return Support(least, most, step)

    def is_limit(end: int, neighbour: int) -> bool:
        occasions = np.count_nonzero(np.diff(1 * (values == distinct[end]), prepend=0) > 0)
        return bool(occasions >= _OCCASIONS and counts[end] >= _PILE * counts[neighbour])

    return Support(
        distinct[0] if is_limit(0, 1) else least, distinct[-1] if is_limit(-1, -2) else most, step
    )


def is_demand(values: Array) -> bool:
    """Whether the values are small counts, or are never negative and often zero."""
    step = _step(np.unique(values), len(values))
    small = values.mean() <= _SMALL_COUNT * step or np.mean(values == 0) >= _SPARSE
    return bool(small and values.min() >= 0 and values.any())


def _step(distinct: Array, count: int) -> float:
    """What all the values are multiples of, if they repeat often enough to tell; or 1, or 0."""
    tried = [np.diff(distinct).min()] if 1 < len(distinct) <= count / _REPEATS else []
    for step in [*tried, 1.0]:
        multiples = distinct / step
        if (
            0.5 < np.abs(multiples).max() < 1e9
            and np.abs(multiples - multiples.round()).max() < 1e-6
        ):
            return float(step)
    return 0.0
