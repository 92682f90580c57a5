"""Blocks of a model's past errors, drawn so that other models draw the same dates.

That is what makes the paths of several series move together, with no matrix of correlations.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self
from zlib import crc32

import numpy as np
import pandas as pd

from lpts.data.calendar import calendar_periods
from lpts.utils.arrays import Array, Indices

# A block's mean length is this share of the record, up to the longest. Blocks that are a larger
# share all add up to much the same, which makes a total's law too narrow.
_BLOCK_SHARE, _LONGEST_BLOCK = 0.02, 16
# Blocks start at this many different rows, which are at most so far back.
_STARTS, _OLDEST = 4096, 18_300
# A block from further back than this many days keeps its hour, or weeks its weekday. If recent
# ones did too, a short series would have few to choose from.
_UNALIGNED_CYCLES = 50


@dataclass(frozen=True, eq=False)
class PastErrors:
    """One-step errors up to a series' last row, with NaN at gaps; and its calendar's period."""

    errors: Array
    period: int

    @classmethod
    def of(cls, errors: Array, index: pd.Index) -> Self:
        errors = errors[np.isnan(errors).argmin() :][-_OLDEST:]
        period = min(calendar_periods(index), default=1)
        return cls(np.zeros(1) if np.isnan(errors).all() else errors, period)

    def draw(self, steps: int, skipped: int, count: int, seed: int) -> Array:
        """A column for each path: errors for the `skipped` last rows, and then for the steps."""
        return self._known[self._picks(steps, skipped, count, seed)]

    def levels(self, steps: int, skipped: int, count: int, seed: int) -> Array:
        """The same errors' ranks, as uniform variables."""
        ranks = self._ranks[self._picks(steps, skipped, count, seed)]
        return (ranks + self.own_generator(seed).random(ranks.shape)) / len(self._ranks)

    def own_generator(self, seed: int, stream: int = 0) -> np.random.Generator:
        """For what must be independent of the other series that have this seed."""
        return np.random.default_rng([seed, stream, crc32(self._ranks.tobytes())])

    @cached_property
    def _known(self) -> Array:
        return self.errors[~np.isnan(self.errors)]

    @cached_property
    def _ranks(self) -> Indices:
        return self._known.argsort(kind="stable").argsort()

    def _picks(self, steps: int, skipped: int, count: int, seed: int) -> Indices:
        """Positions among the known errors. Any of them stands in for a gap."""
        ages = _ages(len(self.errors), self.period, steps, count, seed)
        ages = np.vstack([ages[0] + np.arange(skipped, 0, -1)[:, None], ages])
        rows, is_gap = -ages % len(self.errors), np.isnan(self.errors)
        picks, missing = (np.cumsum(~is_gap) - 1)[rows], is_gap[rows]
        picks[missing] = self.own_generator(seed, 1).integers(len(self._known), size=missing.sum())
        return picks


@lru_cache(maxsize=1)  # The series of a panel ask for the same again and again.
def _ages(length: int, period: int, steps: int, count: int, seed: int) -> Indices:
    """By step and path, how far back an error is from: the stationary bootstrap. The last row is 1.

    A start that is too old is drawn again below itself. So it is uniform over any record, and two
    records share it whenever the longer one's lies within the shorter.
    """
    for_starts, for_paths = np.random.default_rng(seed).spawn(2)
    starts = np.full(_STARTS, _OLDEST + 1.0)
    while (too_old := starts >= length).any():
        starts = np.where(too_old, starts * for_starts.random(_STARTS), starts)

    # Paths come first, so that asking for more of them leaves the others as they were.
    chances, choices = for_paths.random((count, steps, 2)).T
    step = np.arange(steps)[:, None]
    ages = 1 + starts.astype(int)[(choices * _STARTS).astype(int)]
    ages -= (ages > _UNALIGNED_CYCLES * period) * ((ages + step) % period)
    is_start = chances * min(_BLOCK_SHARE * length, _LONGEST_BLOCK) < 1
    started = np.maximum.accumulate(is_start * step)
    return np.take_along_axis(ages, started, axis=0) - (step - started)
