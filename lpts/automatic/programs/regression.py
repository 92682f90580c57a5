"""The program behind most parts: a regression with a ridge and linear bounds.

It is solved for all the series of a batch at once.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lpts.automatic.programs.solved import BoundedProblem, Bounds, Solved, region_of
from lpts.data.dataset import Data
from lpts.estimators.shared import Estimator, Sample
from lpts.fitting.settings import Settings
from lpts.optimize import interior
from lpts.optimize.convex import ConvexProgram
from lpts.optimize.losses import ABSOLUTE, NONNEGATIVE, SQUARES, Loss
from lpts.optimize.outer import Iteration, Solution
from lpts.optimize.steps import Step, StepSolution
from lpts.process.specification import Specification
from lpts.utils.arrays import Array, Indices, Mask

# These take no ridge, or like HiGHS stall on one with many rows, so lpts solves it directly.
_FOR_LPS = "CBC", "GLOP", "GLPK", "GLPK_MI", "HIGHS", "PDLP", "SCIPY"
# Reweighted least squares finds the residuals' size in this many rounds.
_ROUNDS = 3
# So many entries of the series' matrices stay in the processor's cache while they are solved.
_CACHED_ENTRIES = 150_000


@dataclass(frozen=True)
class Ridge(Estimator):
    """Minimize Σ_t w_t loss(ε_t) + Σ_j ridge_j (β_j − prior_j)², with β in the user's units."""

    loss: Loss
    ridge: Array
    prior: Array

    def objective(self, sample: Sample, params: Array) -> float:
        return self.step(sample, params).value(np.zeros(len(params)))

    def step(self, sample: Sample, params: Array) -> Step:
        fit = Step(sample.design(params), sample.residuals(params), sample.weights, self.loss)
        to_prior = self.prior - sample.to_user(params)
        return fit + Step(sample.jacobian(params), to_prior, self.ridge / sample.unit, SQUARES)


@dataclass(frozen=True, eq=False)
class Regression:
    """Minimize Σ_t w_t loss((target_t − x_t'β) / s) + Σ_j ridge_j (β_j − prior_j)².

    s is the residuals' mean size, so a ridge counts in rows. Arrays have a row for each series.

    Attributes
    ----------
    columns
        By name, in the target's units. NaN count as zero.
    times
        The time of each row's target, by which its dual is labelled.
    ridge, prior
        Each broadcasts to a row of coefficients for each series. The prior must meet the bounds.
    constraints
        The user's, as a function of v, whose `exog` is β.
    least_size
        A floor for each series' s. Without one, a few exact fits outweigh any ridge.
    """

    columns: Mapping[str, Array]
    target: Array
    weights: Any
    times: Indices
    ridge: Any
    prior: Any = 0.0
    loss: Loss = ABSOLUTE
    bounds: Bounds = field(default_factory=dict)
    constraints: Callable[[Any], Any] | None = None
    least_size: Any = 0.0

    @cached_property
    def matrix(self) -> Array:
        """For each series, a row for each column."""
        matrix = np.stack(np.broadcast_arrays(*self.columns.values(), self.target)[:-1], axis=1)
        np.copyto(matrix, 0.0, where=np.isnan(matrix) | (self.weights == 0)[:, None])
        return matrix

    def solve(self, solver: str | None = None) -> "Regressed":
        solver = None if solver in _FOR_LPS else solver
        count, size, rows = self.matrix.shape
        chunk = max(_CACHED_ENTRIES // (size * rows), 1)
        parts = [self._solve(slice(start, start + chunk)) for start in range(0, count, chunk)]
        arrays: list[Any] = [*map(np.concatenate, zip(*parts, strict=True))]
        found = Regressed(self, solver, *arrays)
        for number in np.flatnonzero(~found.certified | bool(solver or self.constraints)).tolist():
            found.coefficients[number] = found.opened(number)._solution.point
        return found

    @cached_property
    def penalty(self) -> Array:
        """The ridge and the prior, each for every series and column."""
        shape = self.matrix.shape[:2]
        return np.array([np.broadcast_to(each, shape) for each in (self.ridge, self.prior)], float)

    def _solve(self, series: slice) -> tuple[Any, ...]:
        matrix, weights = self.matrix[series], self.weights[series]
        (ridge, prior), size = self.penalty[:, series], len(self.columns)
        target = np.where(weights > 0, self.target[series], 0.0) - (prior[:, None] @ matrix)[:, 0]
        least = np.broadcast_to(self.least_size, len(self.matrix))[series, None]
        unit = np.maximum(_residual_size(matrix, target, weights, ridge), least)
        faces = region_of(self.bounds, size)
        step = Step(matrix.mT / unit[:, None], target / unit, weights, self.loss)
        step += Step(np.eye(size), 0 * ridge, ridge, SQUARES)
        slack = faces.slack - prior @ faces.matrix.T
        step += Step(faces.matrix, slack, np.ones(slack.shape), NONNEGATIVE)
        move, *rest = interior.solve_rows(interior.as_rows(step))
        return prior + move, unit[:, 0], *rest


@dataclass(frozen=True, eq=False)
class Regressed:
    """A regression's answer for each series."""

    regression: Regression
    solver: str | None
    coefficients: Array
    units: Array
    duals: Array
    gaps: Array
    certified: Mask
    _solutions: dict[int, StepSolution] = field(default_factory=dict)

    @property
    def by_name(self) -> dict[str, Array]:
        return dict(zip(self.regression.columns, self.coefficients.T, strict=True))

    def opened(self, number: int, labels: pd.Index | None = None) -> Solved:
        """One series' program. It is solved here if the batch's answer will not do."""
        regression, unit, point = self.regression, self.units[number], self.coefficients[number]
        used, names = regression.weights[number] > 0, tuple(regression.columns)
        series = pd.Series(regression.target[number], labels)[used]
        data = Data(series, regression.matrix[number].T[used], names, log=False)
        sample = Sample(
            Specification(intercept=False, regressors=names),
            centre=0.0,
            unit=unit,
            exog_centres=np.zeros(len(names)),
            exog_units=np.full(len(names), unit),
            y=data.values / unit,
            exog=data.exog / unit,
            weights=regression.weights[number, used],
            guess=point,
            rows=slice(0, len(series)),
            total_rows=len(series),
        )
        ridge, prior = regression.penalty[:, number]
        estimator = Ridge(regression.loss, ridge * unit, prior)
        problem = BoundedProblem(estimator, sample, [prior], bounds=regression.bounds)
        settings = Settings(self.solver, constraints=regression.constraints, estimator=estimator)
        if self.certified[number] and settings.is_direct:
            duals, _, faces = np.split(self.duals[number], [len(used), len(used) + len(names)])
            last = StepSolution(
                0 * point, 0.0, duals[used], -faces, self.gaps[number], interior.SOLVER
            )
        else:
            if number not in self._solutions:
                parts = problem.step(prior), problem.region(prior), problem.coordinates(prior)
                found = ConvexProgram(*parts).solve(self.solver, regression.constraints)
                self._solutions[number] = found
            point = prior + self._solutions[number].move
            last = replace(self._solutions[number], move=0 * prior)
        value, step, region = problem.objective(point), problem.step(point), problem.region(point)
        history = [Iteration(value, 0.0, float(np.abs(point - prior).max()), np.inf, True)]
        solution = Solution(point, value, True, step, region, last, history)
        return Solved(data, problem, solution, settings)


def nonnegative(names: Any) -> Bounds:
    return {name: (row, 0.0, np.inf) for name, row in zip(names, np.eye(len(names)), strict=True)}


def _residual_size(matrix: Array, target: Array, weights: Array, ridge: Array) -> Array:
    """Their mean size near the optimum, kept above that of an exact fit's rounding errors."""
    shares = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    residuals, size = target, np.vecdot(shares, np.abs(target))[:, None]
    size = np.where(size > 0, size, 1.0)
    least, penalty = 1e-4 * size, np.eye(len(ridge.T)) * (2 * ridge[:, None] + 1e-9)
    for _ in range(_ROUNDS):
        pulls = matrix * (weights / size / np.maximum(np.abs(residuals), size / 4))[:, None]
        gram = (pulls @ matrix.mT) * (1 + 1e-12 * np.eye(len(ridge.T)))
        beta = np.linalg.solve(gram + penalty, pulls @ target[:, :, None])
        residuals = target - (beta.mT @ matrix)[:, 0]
        size = np.maximum(np.vecdot(shares, np.abs(residuals))[:, None], least)
    return size
