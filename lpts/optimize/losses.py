"""The convex losses that a step can put on its rows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from lpts.errors import InputError
from lpts.utils.arguments import check_number
from lpts.utils.arrays import Array


class Loss(ABC):
    """A convex function of one residual, for a `Step`. Make one with the three methods below.

    Examples
    --------
    >>> Loss.pinball(0.9, 0.1)(np.array([-2.0, 2.0]))
    array([0.2, 1.8])
    """

    @staticmethod
    def power(power: float) -> Loss:
        """|r|^power, for a power of at least 1."""
        return Pinball(1.0, 1.0) if power == 1 else Power(check_number(power, "power", above=1))

    @staticmethod
    def pinball(above: float, below: float) -> Loss:
        """above · max(r, 0) + below · max(−r, 0), for slopes of 0 or more.

        With below = inf, r ≥ 0 is a constraint.
        """
        if not (0 <= above < np.inf and below >= 0):
            raise InputError(f"A pinball loss needs slopes of 0 or more, not {above}, {below}.")
        return Pinball(above, below)

    @staticmethod
    def huber(threshold: float) -> Loss:
        """Huber's loss: r² / 2 up to |r| = threshold > 0, and linear from there on."""
        return Huber(check_number(threshold, "threshold", above=0))

    @abstractmethod
    def __call__(self, residuals: Array) -> Array:
        """The loss of each residual. A constraint adds nothing, whether it is met or not."""

    @abstractmethod
    def slope(self, residuals: Array) -> Array:
        """A derivative at each residual."""

    def _conjugate(self) -> tuple[float, float, float] | None:
        """a, b and c such that the loss is the largest d·r − c·d²/2 over a ≤ d ≤ b, if any do."""
        return None


@dataclass(frozen=True)
class Pinball(Loss):
    above: float
    below: float

    @property
    def is_constraint(self) -> bool:
        return bool(self.below == np.inf)

    def __call__(self, residuals: Array) -> Array:
        return self.slope(residuals) * residuals

    def slope(self, residuals: Array) -> Array:
        if self.is_constraint:
            return np.full_like(residuals, self.above)
        if self.above == self.below:
            return np.copysign(self.above, residuals)
        return np.where(np.signbit(residuals), -self.below, self.above)

    def _conjugate(self) -> tuple[float, float, float]:
        return -self.below, self.above, 0.0


class SmoothLoss(Loss):
    @abstractmethod
    def curvature(self, residuals: Array) -> Array | float:
        """The second derivative, kept finite and above zero for Newton's method."""


@dataclass(frozen=True)
class Power(SmoothLoss):
    exponent: float

    def __call__(self, residuals: Array) -> Array:
        return np.abs(residuals) ** self.exponent

    def slope(self, residuals: Array) -> Array:
        if self.exponent == 2:
            return 2 * residuals
        return np.copysign(self.exponent * np.abs(residuals) ** (self.exponent - 1), residuals)

    def curvature(self, residuals: Array) -> Array | float:
        if (p := self.exponent) == 2:
            return 2.0
        return p * (p - 1) * np.maximum(np.abs(residuals), 1e-12) ** (p - 2)

    def _conjugate(self) -> tuple[float, float, float] | None:
        return (-np.inf, np.inf, 0.5) if self.exponent == 2 else None


@dataclass(frozen=True)
class Huber(SmoothLoss):
    threshold: float

    def __call__(self, residuals: Array) -> Array:
        slope = self.slope(residuals)
        return slope * (residuals - slope / 2)

    def slope(self, residuals: Array) -> Array:
        return np.clip(residuals, -self.threshold, self.threshold)

    def curvature(self, residuals: Array) -> Array:
        excess = np.maximum(np.abs(residuals) / self.threshold, 1.0)
        return np.where(excess > 1, 1e-4 / excess, 1.0)

    def _conjugate(self) -> tuple[float, float, float]:
        return -self.threshold, self.threshold, 1.0


ABSOLUTE = Pinball(1.0, 1.0)
NONNEGATIVE = Pinball(0.0, np.inf)
SQUARES = Power(2.0)
