"""An estimator and a sample together, as the outer loop sees them."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from lpts.errors import InputError
from lpts.estimators.registry import is_ours, objective_unit
from lpts.estimators.shared import Estimator, Sample
from lpts.optimize.steps import Coordinates, Region, Step, has_constraint_rows
from lpts.utils.arrays import Array
from lpts.utils.deferred import Deferred, Value
from lpts.utils.lockstep import Task


@dataclass(frozen=True)
class Problem:
    """A `NonlinearProblem` in the standardized coefficients."""

    estimator: Estimator
    sample: Sample
    # Those that the estimator's pilot gave. Without any, the search starts from guesses.
    starts: list[Array] = field(default_factory=list)
    notes: tuple[str, ...] = ()  # What the user should know of how it was set up.

    @property
    def unit(self) -> float:
        """The user's objective per unit of this one."""
        return objective_unit(self.estimator, self.sample.unit)

    @property
    def is_linear(self) -> bool:
        return self.sample.spec.is_linear

    def deferred(self, work: Callable[[], Value]) -> Deferred[Value]:
        """Done at once if it may run the user's code."""
        return Deferred(work if is_ours(self.estimator) else work())

    def prepare(self, point: Array) -> Task[None]:
        return self.sample._prepare(point)

    def objective(self, point: Array) -> float:
        return float(self.estimator.objective(self.sample, point))

    def step(self, point: Array) -> Step:
        step = self.estimator.step(self.sample, point)
        # The outer loop measures the violation of the first term alone.
        if any(map(has_constraint_rows, step.others)):
            raise InputError("Only a step's first term may be a constraint. Use constraints=.")
        return step

    def region(self, point: Array) -> Region:
        return self.sample.spec.region(point)

    def coordinates(self, point: Array) -> Coordinates:
        sample = self.sample
        blocks = {block.name: block.variable for block in sample.spec.blocks}

        def residuals() -> tuple[Array, Array]:
            return sample.residuals(point)[sample.counted], sample.design(point)[sample.counted]

        origin, jacobian = sample.to_user(point), sample.jacobian(point)
        return Coordinates(origin, jacobian, blocks, self.unit, residuals, sample.unit)

    def advance(self, point: Array, move: Array) -> tuple[Array, bool]:
        target = point + move
        inside = self.sample.spec.project(target)
        return inside, inside is not target and bool(np.abs(inside - target).max() > 1e-7)
