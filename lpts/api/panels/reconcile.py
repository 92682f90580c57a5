"""Forecasts that add up, by a sparse linear program.

With the summing matrix S, each node's own mean c and standard deviation s, and its number of series
n, the series' forecasts b minimize Σ_i ρ(√n_i ((S b)_i − c_i) / s_i) within their bounds. The loss
ρ is a broken line that follows Huber's, so small moves are shared out as by least squares, and a
wild forecast has only a limited pull. Without √n the series' errors would count as independent.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy

from lpts.api.panels.totals import Hierarchy
from lpts.errors import InputError, nearest
from lpts.fitting.diagnostics import Diagnostics
from lpts.optimize.convex import Constraints, ConvexProgram
from lpts.optimize.losses import ABSOLUTE
from lpts.optimize.program import Program
from lpts.optimize.steps import Coordinates, Region, Step, StepSolution
from lpts.utils.arrays import Array

# ρ(u) = Σ_k weight_k |u − knot_k|. Between two knots its slope is that of u² / 2 at their middle.
KNOTS = np.array([-1.5, -0.5, -0.125, 0.0, 0.125, 0.5, 1.5])
WEIGHTS = np.array([0.25, 0.34375, 0.125, 0.0625, 0.125, 0.34375, 0.25])
# No standard deviation counts as less than this share of the largest among the series.
_LEAST_SIZE = 1e-6
# Shocks that all the series share are rare, so a total's own past understates them. Without this
# factor the 95% intervals of two real hierarchies covered 85%.
_TOTALS_WIDER = 1.25
# The steps are independent, and are solved together up to this many nodes times steps.
_CELLS = 20_000


@dataclass(frozen=True, eq=False)
class Reconciliation:
    """`means` and `sizes` have a row for each node and a column for each step.

    `limits` has each node's lowest value and its highest.
    """

    hierarchy: Hierarchy
    means: Array
    sizes: Array
    limits: Array
    constraints: Constraints = None
    solver: str | None = None

    @cached_property
    def forecasts(self) -> Array:
        """The totals are summed afresh, so they add up whatever the solver's tolerance."""
        count = self.hierarchy.count
        moves = np.hstack([each.move.reshape(count, -1) for each in self._solutions])
        series = (self.means[:count] + self._sizes[:count] * moves).clip(
            *self.limits[:count].T[..., None]
        )
        return self.hierarchy.matrix @ series

    def moved(self, values: Array) -> Array:
        """Quantiles or paths of the first nodes, on a last axis, as their means move.

        Those of a series that cannot be negative keep their ratios, so its zeros stay zeros. A
        total's spread out, the more so the further its series' means were from its own.
        """
        means, forecasts, count = self.means, self.forecasts, self.hierarchy.count
        is_scaled = (self.limits[:, :1] == 0) & (means > 0) & (forecasts < 2 * means)
        factors = np.where(is_scaled, forecasts / np.where(is_scaled, means, 1.0), 1.0)
        misses = (self.hierarchy.matrix @ means[:count] - means) / np.fmax(self.sizes, self._sizes)
        factors[count:] *= _TOTALS_WIDER * np.hypot(1, misses[count:].clip(-3, 3))
        shifts = forecasts - factors * means
        return factors[: len(values), :, None] * values + shifts[: len(values), :, None]

    def program(self) -> Program:
        return self._program(slice(None)).hand_out(self._on_nodes)

    def diagnostics(self, index: pd.Index) -> Diagnostics:
        """A node's dual is what a unit more of its own mean would add to the objective."""
        nodes, solutions = len(self.means), self._solutions
        duals = [each.duals.reshape(len(KNOTS), nodes, -1).sum(axis=0) for each in solutions]
        moves = self.forecasts - self.means
        rows = {
            "residual": -moves,
            "weight": 1 / self._sizes,
            "dual": np.hstack(duals) / self._sizes,
            "active": np.abs(moves) < 1e-6 * self._sizes,
        }
        flat, gap = {k: each.ravel() for k, each in rows.items()}, sum(s.gap for s in solutions)
        first = solutions[0]
        return Diagnostics(first.solver, "optimal", gap, [], first.constraints, flat, index)

    @cached_property
    def _sizes(self) -> Array:
        largest = self.sizes[: self.hierarchy.count].max() or np.abs(self.means).max() or 1.0
        counts = self.hierarchy.matrix.sum(axis=1)[:, None]
        return np.maximum(self.sizes, _LEAST_SIZE * largest) / np.sqrt(counts)

    @cached_property
    def _solutions(self) -> list[StepSolution]:
        nodes, steps = self.means.shape
        width = steps if self.constraints else max(_CELLS // nodes, 1)
        programs = (self._program(slice(k, k + width)) for k in range(0, steps, width))
        return [each.solve(self.solver, self._on_nodes) for each in programs]

    def _program(self, steps: slice) -> ConvexProgram:
        """Its unknowns are the series' moves from their means, in standard deviations."""
        sparse, count = scipy.sparse, self.hierarchy.count
        means, sizes = self.means[:, steps], self._sizes[:, steps]
        own = sizes[:count].ravel()
        summing = sparse.kron(self.hierarchy.matrix, sparse.eye_array(means.shape[1]), "csr")
        origin, jacobian = summing @ means[:count].ravel(), summing @ sparse.diags_array(own)
        rows = sparse.diags_array(1 / sizes.ravel()) @ jacobian
        misses = (means.ravel() - origin) / sizes.ravel() + KNOTS[:, None]
        weights = WEIGHTS.repeat(means.size)
        step = Step(sparse.vstack([rows] * len(KNOTS)), misses.ravel(), weights, ABSOLUTE)

        low, high = ((each[:count, None] - means[:count]).ravel() / own for each in self.limits.T)
        unit, slack = sparse.eye_array(len(own), format="csr"), np.append(-low, high)
        faces = sparse.vstack([-unit, unit], "csr")[slack < np.inf]
        region = Region(faces, slack[slack < np.inf], ("bounds",) * faces.shape[0])
        return ConvexProgram(
            step, region, Coordinates(origin, jacobian, {"nodes": slice(None)}, 1.0)
        )

    @property
    def _on_nodes(self) -> Constraints:
        function, steps = self.constraints, self.means.shape[1]
        if not callable(function):
            return function
        return lambda v: function(Nodes(self.hierarchy.ids, v.nodes, steps))


class Nodes(Mapping[str, Any]):
    """The user's v: by id, the vector of that series' or total's steps."""

    def __init__(self, ids: pd.Index, values: Any, steps: int) -> None:
        self._ids, self._values, self._steps = ids, values, steps

    def __getitem__(self, name: Any) -> Any:
        if name not in self:
            raise InputError(f"There is no v[{name!r}]. {nearest(name, self._ids)}")
        first = self._ids.get_loc(str(name)) * self._steps
        return self._values[first : first + self._steps]

    def __contains__(self, name: object) -> bool:
        return str(name) in self._ids

    def __iter__(self) -> Any:
        return iter(self._ids)

    def __len__(self) -> int:
        return len(self._ids)
