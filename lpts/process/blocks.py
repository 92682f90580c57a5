"""Blocks of coefficients. Each knows its names, its units and its feasible region."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from lpts.utils.arrays import Array


class Sizes(NamedTuple):
    """In the user's units, 1 of the standardized series, of each regressor and of the noise."""

    series: float
    exog: Array
    noise: float


@dataclass(frozen=True)
class Block:
    """Coefficients without units or limits.

    Attributes
    ----------
    name
        The user's variable for it, as in `v.ar`.
    start
        Where it begins among the model's coefficients.
    labels
        Its coefficients' names in `params`.
    boundary
        The name of its feasible region among the constraints, if it has one.
    bounds_void_errors
        Whether an estimate on that boundary has no standard errors, even for other coefficients.
    """

    name: str
    start: int
    labels: tuple[str, ...]
    boundary: str | None = None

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
        """Whether its feasible region is."""
        return True

    def units(self, sizes: Sizes) -> Array | float:
        """The size of a standardized coefficient."""
        return 1.0

    def hull(self, values: Array) -> tuple[Array, Array]:
        """N and s such that every feasible move δ from its `values` has N δ ≤ s."""
        return np.zeros((0, len(values))), np.zeros(0)

    def limits(self, values: Array) -> tuple[Array, Array]:
        """The same for short moves, which is tighter if the region is not convex."""
        return self.hull(values)

    def core(self, values: Array) -> tuple[Array, Array]:
        """The same for a convex part of the region around `values`, which lie well inside."""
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
