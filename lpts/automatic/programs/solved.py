"""A solved program of the automatic forecast, and how it opens as a cvxpy problem or a fit."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lpts.data.dataset import Data
from lpts.errors import collected_warnings
from lpts.fitting.diagnostics import Diagnostics
from lpts.fitting.estimate import Estimate
from lpts.fitting.pipeline import estimate_from
from lpts.fitting.problem import Problem
from lpts.fitting.settings import Settings
from lpts.optimize.outer import Solution
from lpts.optimize.program import Program
from lpts.optimize.steps import Region
from lpts.utils.arrays import Array

if TYPE_CHECKING:
    import cvxpy as cp

# By name: a, least and most, for least ≤ a'β ≤ most.
Bounds = Mapping[str, tuple[Any, float, float]]


def region_of(bounds: Bounds, size: int) -> Region:
    """The bounds as the moves that they allow from zero."""
    faces = [
        (sign * np.asarray(row, dtype=float), sign * limit, name)
        for name, (row, least, most) in bounds.items()
        for sign, limit in ((-1, least), (1, most))
        if np.isfinite(limit)
    ]
    rows, limits, names = zip(*faces, strict=True) if faces else ((), (), ())
    return Region(np.reshape(rows, (len(faces), size)), np.array(limits), names)


@dataclass(frozen=True)
class BoundedProblem(Problem):
    """A problem whose region is its bounds, which must lie inside the model's own."""

    bounds: Bounds = field(default_factory=dict)

    @cached_property
    def _from_zero(self) -> Region:
        return region_of(self.bounds, self.sample.spec.size)

    def region(self, point: Array) -> Region:
        return self._from_zero.seen_from(point)


@dataclass(frozen=True, eq=False)
class Solved:
    """One of the programs behind an automatic forecast, at its optimum.

    With MA terms it is the outer loop's last convex step, as for `lpts.program`.

    Attributes
    ----------
    problem : cvxpy.Problem
        It is built on first use. Solve it with any solver, or build a new one from its parts.
    variables : SimpleNamespace
        Its unknowns, as in `Program`. A regression's are `exog`, in the order of `params`.
    constraints : dict
        Its constraints by name.
    params : Series
        The solution that reached the forecast.
    objective : float
        Its value there, on the transformed scale.
    unit : float
        As in `Program`: `problem.value * unit` is the objective.
    diagnostics : Diagnostics
        The solver's account, with the duals of the constraints and of the rows.
    """

    _data: Data = field(repr=False)
    _problem: BoundedProblem = field(repr=False)
    _solution: Solution = field(repr=False)
    _settings: Settings = field(repr=False)

    @property
    def problem(self) -> cp.Problem:
        return self._program.problem

    @property
    def variables(self) -> SimpleNamespace:
        return self._program.variables

    @property
    def constraints(self) -> dict[str, cp.Constraint]:
        return self._program.constraints

    @property
    def unit(self) -> float:
        return self._program.unit

    @property
    def params(self) -> pd.Series:
        return pd.Series(self._estimate.params, self._estimate.spec.names, copy=True)

    @property
    def objective(self) -> float:
        return self._estimate.objective

    @property
    def diagnostics(self) -> Diagnostics:
        return self._estimate.diagnostics

    @cached_property
    def _estimate(self) -> Estimate:
        # They stay among its notes, but are not about the forecast.
        with collected_warnings():
            return estimate_from(self._data, self._problem, self._solution, self._settings)

    @cached_property
    def _program(self) -> Program:
        from lpts.optimize.modelling.formulation import build_program

        problem, point = self._problem, self._solution.point
        step, region, at = problem.step(point), problem.region(point), problem.coordinates(point)
        return build_program(
            step, region, at, problem.objective(point), self._settings.constraints, None
        )


def with_bounds(settings: Settings, bounds: Bounds) -> Settings:
    """So that a member's `Fit` keeps its bounds when it is refitted."""
    return replace(settings, constraints=partial(_constraints, bounds)) if bounds else settings


def _constraints(bounds: Bounds, v: SimpleNamespace) -> dict[str, cp.Constraint]:
    import cvxpy as cp

    blocks = (v.intercept, v.exog, v.ar, v.ma)
    params = cp.hstack([cp.vec(each, order="C") for each in blocks if each.size])
    region = region_of(bounds, params.size)
    names = np.array(region.names)
    return {
        name: region.matrix[names == name] @ params <= region.slack[names == name]
        for name in bounds
    }


class Programs(Mapping[str, Solved]):
    """One series' programs by name. Each is opened on first use."""

    def __init__(self, openers: Mapping[str, Callable[[int], Solved]], number: int) -> None:
        self._openers, self._number, self._opened = openers, number, dict[str, Solved]()

    def __getitem__(self, name: str) -> Solved:
        if name not in self._opened:
            self._opened[name] = self._openers[name](self._number)
        return self._opened[name]

    def __contains__(self, name: object) -> bool:
        return name in self._openers

    def __iter__(self) -> Iterator[str]:
        return iter(self._openers)

    def __len__(self) -> int:
        return len(self._openers)

    def __repr__(self) -> str:
        return f"<Programs: {', '.join(map(repr, self))}>"
