"""How the noise's size changes with time: ε_t = σ_t η_t, with η independent."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lpts.process.volatility import Volatility, first_size, outlier_threshold
from lpts.utils.arrays import Array, Indices, Mask, typical_size

# σ stays above this share of the typical residual, however long a series stands still.
LEAST_SCALE = 0.01
# A simulated shock stays within this many times the largest seen. Without a cap, one huge draw
# would raise the scale, and so the next draws, without limit.
_LARGEST_SHOCK = 2.0


class History(NamedTuple):
    """By row: the one-step errors, the differenced series, and the nearest row of those fitted."""

    errors: Array
    values: Array
    rows: Indices


class Scale:
    """A size that does not change. Subclasses give σ relative to a typical one."""

    is_constant = True
    # What a relative σ of 1 is in the residuals' units; if None, their median absolute deviation.
    unit: float | None = None
    # Residuals of this size are taken for recording errors.
    outlier_size: float = np.inf

    def past(self, history: History) -> Array:
        """σ at each row, given the rows before it."""
        return np.ones(len(history.errors))

    def shocks(self, history: History, draws: Array) -> Array:
        """The next σ_t η_t, from draws of η with a row for each step and a column for each path."""
        return draws


@dataclass(frozen=True, eq=False)
class RecursiveScale(Scale):
    """That of a `Volatility` block with these `values`, fitted to residuals up to `largest`."""

    block: Volatility
    values: Array
    first: float
    largest: float
    unit: float = 1.0
    outlier_size: float = np.inf

    is_constant = False

    @classmethod
    def fitted(cls, block: Volatility, values: Array, residuals: Array) -> "RecursiveScale":
        residuals = residuals[~np.isnan(residuals)]
        unit, limit = typical_size(residuals) or 1.0, outlier_threshold(residuals) or np.inf
        residuals = residuals[np.abs(residuals) < limit]
        largest = float(np.abs(residuals).max())
        return cls(block, values, first_size(residuals), largest, unit, limit)

    def past(self, history: History) -> Array:
        used, sizes = self._filtered(history.errors)
        return np.maximum(sizes[np.cumsum(used) - used] / self.unit, LEAST_SCALE)

    def shocks(self, history: History, draws: Array) -> Array:
        (used, past), p = self._filtered(history.errors), self.block.p
        up, down, memory = np.split(self.values[1:], [p, 2 * p])
        errors = [0.0] * p + history.errors[used][-p:].tolist()
        sizes = [self.first] * len(memory) + past[-1 - len(memory) :].tolist()
        largest = _LARGEST_SHOCK * max(self.largest, np.abs(history.errors[used]).max(initial=0.0))
        shocks = np.empty_like(draws)
        for step, draw in enumerate(draws):
            relative = np.maximum(sizes[-1] / self.unit, LEAST_SCALE)
            shocks[step] = np.clip(relative * draw, -largest, largest)
            errors = [*errors[-p:], shocks[step]]
            size = self.values[0] + sum(b * s for b, s in zip(memory, sizes[::-1], strict=False))
            for rise, fall, error in zip(up, down, errors[::-1], strict=False):
                size = size + np.maximum(rise * error, -fall * error)
            sizes = [*sizes[-len(memory) - 1 :], np.minimum(size, max(largest, past[-1]))]
        return shocks

    def _filtered(self, errors: Array) -> tuple[Mask, Array]:
        sizes, limit = np.abs(errors), np.inf
        if (sizes >= self.outlier_size).any():
            # Many huge errors are no recording errors: the series has moved to a larger scale.
            limit = max(self.outlier_size, outlier_threshold(errors))
        used = sizes < limit
        return used, self.block.sizes(self.values, errors[used], self.first)


@dataclass(frozen=True, eq=False)
class GivenScale(Scale):
    """Nassiuma's (1992): known_t (1 + |slope · y_{t−1}|^α)^(1/α). The last `known` goes on.

    With a `slope`, y is an AR(1) with this `intercept` and coefficient `phi`.
    """

    known: Array
    alpha: float
    slope: float = 0.0
    intercept: float = 0.0
    phi: float = 0.0

    is_constant = False

    def past(self, history: History) -> Array:
        previous = np.nan_to_num(np.append(0.0, history.values[:-1]))
        return self._known(history.rows) * self._growth(previous)

    def shocks(self, history: History, draws: Array) -> Array:
        shocks, value = self._known(history.rows[-1:] + 1) * draws, history.values[-1]
        for shock in shocks if self.slope else ():
            shock *= self._growth(value)
            value = self.intercept + self.phi * value + shock
        return shocks

    def _known(self, rows: Indices) -> Array:
        return self.known[np.minimum(rows, len(self.known) - 1)]

    def _growth(self, previous: Array) -> Array:
        return (1 + np.abs(self.slope * previous) ** self.alpha) ** (1 / self.alpha)
