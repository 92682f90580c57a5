"""A piecewise-linear step with linear constraints and an ℓ₁-like penalty, on the direct route.

cvxpy turns the terms into rows once. Each step then gets those rows and their extra variables, and
goes to HiGHS as a free step does.
"""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import cvxpy as cp
import numpy as np

from lpts.optimize.linear import solve_linear
from lpts.optimize.modelling.scaled_terms import ScaledTerms
from lpts.optimize.solvers import quiet_cvxpy
from lpts.optimize.steps import Coordinates, Region, Step, StepSolution, decrease, linear_cost
from lpts.utils.arrays import dense

# The direct route's matrix is dense, with a column for each variable.
_MAX_VARIABLES = 300


class Polyhedron:
    """The terms as: minimize c'x with A x ≤ b, of which the first `equations` rows are tight."""

    def __init__(self, terms: ScaledTerms) -> None:
        with quiet_cvxpy():
            data = terms.alone.get_problem_data(cp.CLARABEL, ignore_dpp=True)[0]
        self.terms, self.equations = terms, data["dims"].zero
        self.matrix, self.bounds, self.cost = data["A"], data["b"], data["c"]
        self.columns = data["param_prob"].var_id_to_col
        rows = data["param_prob"].constraints
        starts = np.cumsum([0, *(each.size for each in rows)])
        self.rows = {each.id: start for each, start in zip(rows, starts, strict=False)}

    def solve(self, step: Step, region: Region, coordinates: Coordinates) -> StepSolution:
        terms, count = self.terms, step.matrix.shape[1]
        offset, link = terms.link(coordinates)
        linked = np.concatenate([[], *(self._at(each) for each in terms.linked)]).astype(int)
        extra = np.setdiff1d(np.arange(len(self.cost)), linked)
        # x = origin + embedding (δ, extra variables).
        origin, embedding = np.zeros(len(self.cost)), np.zeros((len(self.cost), count + len(extra)))
        origin[linked], embedding[linked, :count] = offset, dense(link)
        embedding[extra, count:] = np.eye(len(extra))
        rows, slack = self.matrix @ embedding, self.bounds - self.matrix @ origin
        slack, tight, padding = np.minimum(slack, 1e30), slice(self.equations), (0, len(extra))
        wider = Region(
            np.vstack([np.pad(region.matrix, ((0, 0), padding)), rows, -rows[tight]]),
            np.concatenate([region.slack, slack, -slack[tight]]),
            region.names,
            region.radius,
            np.append(np.ones(count), np.full(len(extra), np.inf)),
        )
        cost = np.pad(linear_cost(step), padding) + self.cost @ embedding
        matrix = np.pad(step.matrix, ((0, 0), padding))
        padded = replace(step, matrix=matrix, cost=cost)
        found = solve_linear(padded, wider)

        ends = np.cumsum([len(region.slack), len(slack)])
        multipliers, duals, opposite = np.split(found.multipliers, ends)
        duals[tight] -= opposite
        values, move = origin + embedding @ found.move, found.move[:count]
        for variable in terms.alone.variables():
            variable.save_value(values[self._at(variable)].reshape(variable.shape, order="F"))
        for each in terms.constraints.values():
            each.save_dual_value(duals[self.rows[each.id] :][: each.size])
        link_duals = (self.cost + duals @ self.matrix)[linked]
        found = replace(found, move=move, decrease=decrease(step, move), multipliers=multipliers)
        return terms.reported(replace(found, linked=offset + link @ move, link_duals=link_duals))

    def _at(self, variable: cp.Variable) -> Any:
        return self.columns[variable.id] + np.arange(variable.size)


@lru_cache(maxsize=4)
def as_polyhedron(terms: ScaledTerms) -> Polyhedron | None:
    """None unless the terms are a small linear program."""
    variables = terms.alone.variables()
    small = 0 < sum(each.size for each in variables) <= _MAX_VARIABLES
    if not small or terms.integers or not terms.alone.is_lp():
        return None
    polyhedron = Polyhedron(terms)
    found = all(each.id in polyhedron.columns for each in variables) and all(
        each.id in polyhedron.rows for each in terms.constraints.values()
    )
    return polyhedron if found and len(polyhedron.cost) <= _MAX_VARIABLES else None
