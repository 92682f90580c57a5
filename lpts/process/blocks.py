"""Blocks of coefficients. Each knows its names, its units and its feasible region."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from lpts.utils.arrays import Array


class Sizes(NamedTuple):
    """The scales by which the series, each regressor and the noise were standardized."""

    series: float
    exog: Array
    noise: float


@dataclass(frozen=True)
class Block:
    """A group of coefficients, by default without units or constraints."""

    name: str  # The user's variable for it, as in `v.ar`.
    start: int  # Its first position among the model's coefficients.
    labels: tuple[str, ...]  # Its coefficients' names in `params`.
    boundary: str | None = None  # The name of its feasible region among the constraints.

    # Whether an estimate on that boundary has no standard errors, even for other coefficients.
    bounds_void_errors: ClassVar[bool] = True

    @cached_property
    def at(self) -> slice:
        return slice(self.start, self.start + len(self.labels))

    @property
    def variable(self) -> slice | int:
        """Where the user's variable lies: a slice for a vector, a position for a number."""
        return self.at

    @property
    def is_convex(self) -> bool:
        """Whether its feasible region is convex."""
        return True

    def units(self, sizes: Sizes) -> Array | float:
        """The size of a standardized coefficient."""
        return 1.0

    def hull(self, values: Array) -> tuple[Array, Array]:
        """N and s such that every feasible move δ from its `values` has N δ ≤ s."""
        return np.zeros((0, len(values))), np.zeros(0)

    def limits(self, values: Array) -> tuple[Array, Array]:
        """As `hull`, but for short moves only, and so tighter if the region is not convex."""
        return self.hull(values)

    def core(self, values: Array) -> tuple[Array, Array]:
        """As `hull`, but for a convex subset of the region that has `values` well inside it."""
        return self.hull(values)

    def project(self, values: Array, radius: float) -> Array:
        """`values` themselves if feasible, or else a feasible point near them.

        A `radius` below 1 asks for a point that much inside the region.
        """
        return values


class Intercept(Block):
    @property
    def variable(self) -> slice | int:
        return self.start if self.labels else self.at

    def units(self, sizes: Sizes) -> float:
        return sizes.series


class Regression(Block):
    def units(self, sizes: Sizes) -> Array:
        return sizes.series / sizes.exog
