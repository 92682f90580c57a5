"""What a member of the automatic forecast must be able to do."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from lpts.automatic.programs.solved import Bounds
from lpts.automatic.programs.solver import Solver
from lpts.automatic.series.batch import Batch, Pairs
from lpts.utils.arrays import Array, Indices


@dataclass(frozen=True, eq=False)
class Member(ABC):
    """A forecast of the median of `Batch.values`, fitted to every series of a batch.

    Attributes
    ----------
    params
        All that was estimated, by name, with a row for each series. It is saved as it is.
    name
        Its name among the weights. Its programs' names start with it, and the first is its `Fit`.
    prior_weight
        Its weight before any evidence, relative to the other members'.
    bounds
        Those on the coefficients of that `Fit`.
    """

    params: Mapping[str, Array]

    name: ClassVar[str]
    prior_weight: ClassVar[float]
    bounds: ClassVar[Bounds] = {}

    @classmethod
    def suits(cls, batch: Batch) -> bool:
        """Whether the series are long enough for it, and of its kind."""
        return True

    @classmethod
    @abstractmethod
    def fit(cls, batch: Batch, stop: Indices, reach: int, solver: Solver) -> Self:
        """From each series' values before `stop`, for forecasts of at least `reach` steps."""

    def refit(self, batch: Batch, stop: Indices, reach: int, solver: Solver) -> Self:
        """The same, for a member that was fitted to fewer of the values and may start from that."""
        return self.fit(batch, stop, reach, solver)

    @abstractmethod
    def forecast(self, batch: Batch, pairs: Pairs) -> Array:
        """For each series, a row of the values at the targets, from those up to the origins."""

    def response(self, steps: int) -> Array | None:
        """ψ: how much of a shock is left at each step from its own, if it has a theory of that."""
        return None

    def variances(self, steps: int) -> Array:
        """The error's variance at each step over the noise's; without a theory, a random walk's.

        It shapes the intervals of a series that is too short to show how its errors grow.
        """
        psi = self.response(steps)
        return np.cumsum(np.ones(steps) if psi is None else psi**2, axis=-1)

    def describe(self) -> str:
        """Its model in a few words, for the summary."""
        return ", ".join(self.params)
