"""The user's constraints and penalty, built once for a fit, on variables of size about 1.

They are tied to each step by one linear equation, the link: their coefficients and residuals equal
the step's. So a step only changes the link, and its duals say what the terms cost.
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality, Zero
from scipy import sparse
from scipy.linalg import null_space

from lpts.errors import InputError
from lpts.optimize.modelling.rescaling import Probes, balanced, signed_side, substituted
from lpts.optimize.modelling.user_terms import ROWS, block_variables, namespace, user_terms
from lpts.optimize.steps import Coordinates, Report, Restrictions, StepSolution, row_sizes
from lpts.utils.arrays import Array, compressed

# A bound further off than this many standardized units is divided by its distance instead.
_FAR = 1e3
# A scaled dual below this is a zero that an interior-point solver has not quite reached.
_MIN_DUAL = 1e-6
# A scaled violation below this is within the direct route's own precision.
_MAX_VIOLATION = 1e-8


class UnsetError(InputError):
    """A Parameter has no value, which only a program that is handed out may lack."""


class ScaledTerms:
    """`constraints` by name and `penalty`, the latter in the step's units."""

    def __init__(
        self,
        coordinates: Coordinates,
        constraints: Callable[[Any], Any] | None,
        penalty: Callable[[Any], Any] | None,
        taken: Collection[str],
    ) -> None:
        given = block_variables(coordinates)
        if coordinates.residuals:
            given[ROWS] = cp.Variable(len(coordinates.residuals()[0]))
        written = user_terms(namespace(coordinates, given), constraints, penalty, set(taken))
        for part in written.parts:
            if unset := [each.name() for each in part.parameters() if each.value is None]:
                raise UnsetError(f"The cvxpy Parameter {unset[0]} has no value. Set its .value.")
        used = dict.fromkeys(each for part in written.parts for each in part.variables())
        self._copies = {each: _copy(each) for each in used}
        self._blocks = {name: each for name, each in given.items() if each in used}
        blocks = set(self._blocks.values())
        self._own = [each for each in used if each not in blocks]
        # Their attributes, such as being whole or in [0, 1], would not survive a change of scale.
        self._unscaled = {
            self._copies[each]
            for each in self._own
            if _attributes(each).keys() - {"nonneg", "nonpos"}
        }
        self._unit, self._size = coordinates.unit, len(coordinates.origin)
        positions = np.arange(self._size)
        self._places = {name: positions[at] for name, at in coordinates.blocks.items()}

        sizes = np.maximum(row_sizes(compressed(coordinates.jacobian)), np.abs(coordinates.origin))
        self._scales: dict[cp.Variable, Any] = dict.fromkeys(used, 1.0)
        centres: dict[cp.Variable, Any] = dict.fromkeys(self._copies.values(), 0.0)
        for name, each in self._blocks.items():
            if (at := self._places.get(name)) is None:
                self._scales[each] = coordinates.residual_unit
            else:
                # A coefficient that is fixed at zero has no size.
                self._scales[each] = scale = np.where(sizes[at] > 1e-100, sizes[at], 1.0)
                centres[self._copies[each]] = coordinates.origin[at] / scale
        self._probes = Probes(centres)
        self.constraints: dict[str, cp.Constraint] = {}
        self._divisors: dict[str, Array] = {}
        self._slopes: dict[str, dict[cp.Variable, Any]] = {}
        try:
            with np.errstate(all="ignore"):
                self._scale_own_variables(list(written.constraints.values()))
                for name, constraint in written.constraints.items():
                    self.constraints[name] = self._scaled_constraint(name, constraint)
                term = cp.Constant(0.0) if written.penalty is None else written.penalty
                self.penalty = balanced(self._on_copies(term), self._probes) / self._unit
                self._probes.values([self.penalty])
        except (ValueError, TypeError, IndexError) as error:
            raise InputError(
                f"A constraint or the penalty cannot be evaluated ({error}). Check that it uses "
                "only the blocks that the model has, and real numbers."
            ) from None

    @property
    def integers(self) -> list[cp.Variable]:
        copies = self._copies.values()
        return [each for each in copies if _attributes(each).keys() & {"integer", "boolean"}]

    @property
    def linked(self) -> list[cp.Variable]:
        return [self._copies[each] for each in self._blocks.values()]

    @cached_property
    def alone(self) -> cp.Problem:
        """The terms without a step."""
        return cp.Problem(cp.Minimize(self.penalty), list(self.constraints.values()))

    def penalizes(self, block: str) -> bool:
        return self._copies.get(self._blocks.get(block)) in set(self.penalty.variables())

    def link(self, coordinates: Coordinates) -> tuple[Array, Any]:
        """The `linked` variables, one after the other, are offset + matrix δ."""
        blocks = {name: each for name, each in self._blocks.items() if name in self._places}
        at = np.hstack([np.zeros(0, int), *(self._places[name] for name in blocks)])
        scales = np.hstack([[], *(self._scales[each] for each in blocks.values())])
        offset = coordinates.origin[at] / scales
        matrix = compressed(compressed(coordinates.jacobian)[at] / scales[:, None])
        if not (coordinates.residuals and ROWS in self._blocks):
            return offset, matrix
        residuals, design = coordinates.residuals()
        stack = sparse.vstack if sparse.issparse(matrix) or sparse.issparse(design) else np.vstack
        return np.append(offset, residuals), compressed(stack([matrix, -design]))

    def met_by(self, solution: StepSolution, coordinates: Coordinates) -> StepSolution | None:
        """A solution found without the constraints, with their slacks, if it meets them."""
        if self._own:
            return None
        offset, matrix = self.link(coordinates)
        ends = np.cumsum([each.size for each in self.linked], dtype=int)
        parts = np.split(offset + matrix @ solution.move, ends)
        for variable, values in zip(self.linked, parts, strict=False):
            variable.save_value(values.reshape(variable.shape))
        for constraint in self.constraints.values():
            for dual in constraint.dual_variables:
                dual.save_value(np.zeros(dual.shape))
        domain = [each for k in self.constraints.values() for arg in k.args for each in arg.domain]
        met = self.violation() <= _MAX_VIOLATION and all(each.value() for each in domain)
        return self.reported(solution) if met else None

    def violation(self) -> float:
        """The most that a constraint is broken by at the variables' values, in scaled units."""
        with np.errstate(all="ignore"):
            broken = [np.max(each.violation()) for each in self.constraints.values()]
        return float(np.max(broken, initial=0.0))

    def reported(self, solution: StepSolution, dual_unit: float = 1.0) -> StepSolution:
        """The solution with what the variables and duals now say, in the user's units."""
        report: Report = {}
        for name, constraint in self.constraints.items():
            report |= self._report(name, constraint, dual_unit)
        values = {each: self._copies[each].value * self._scales[each] for each in self._own}
        penalty = np.asarray(self.penalty.value).item()
        return replace(solution, penalty=penalty, constraints=report, own_values=values)

    @cached_property
    def restrictions(self) -> Restrictions:
        """The linear constraints on the coefficients, with the user's own variables eliminated."""
        own = [self._copies[each] for each in self._own]
        rows: dict[str, Array] = {}
        equalities, tables = set(), [np.zeros((0, self._size + sum(v.size for v in own)))]
        for name, constraint in self.constraints.items():
            variables, is_equality = constraint.variables(), isinstance(constraint, Equality)
            on_residuals = ROWS in self._blocks and self.linked[-1] in set(variables)
            plain = not set(own) & set(variables)
            if name not in self._slopes or on_residuals or not constraint.expr.is_affine():
                continue
            if plain or is_equality:
                slopes, names = self._slopes[name], _entries(name, constraint)
                table = np.zeros((constraint.size, self._size))
                for block, each in self._blocks.items():
                    if self._copies[each] in slopes:
                        slope = slopes[self._copies[each]].toarray()
                        table[:, np.ravel(self._places[block])] = slope / self._scales[each]
                rows |= dict(zip(names, table, strict=True)) if plain else {}
            if is_equality:
                equalities |= set(names)
                others = [
                    slopes[v].toarray() if v in slopes else np.zeros((len(table), v.size))
                    for v in own
                ]
                tables.append(np.hstack([table, *others]) / self._divisors[name][:, None])
        fixed, free = np.hsplit(np.vstack(tables), [self._size])
        fixed = null_space(free.T).T @ fixed if free.any() else fixed
        return Restrictions(rows, frozenset(equalities), fixed, bool(self.integers))

    def _on_copies(self, term: Any) -> Any:
        scaled = {each: self._copies[each] for each in term.variables()}
        for each, copy in scaled.items():
            if np.any(self._scales[each] != 1):
                scaled[each] = cp.multiply(self._scales[each], copy)
        return substituted(term, scaled)

    def _scale_own_variables(self, constraints: list[cp.Constraint]) -> None:
        """Give each the size at which it matters in a row that holds variables of known size."""
        unknown = {each for each in self._own if self._copies[each] not in self._unscaled}
        for constraint in constraints * 2:
            here, side = unknown & set(constraint.variables()), signed_side(constraint)
            if not here or side is None:
                continue
            slopes = self._probes.slopes(self._on_copies(side))
            mine = {each: slopes.pop(self._copies[each], None) for each in here}
            known = self._row_sizes(slopes, side.size)
            for each, slope in mine.items():
                if slope is not None and known.any():
                    ratios = abs(slope).power(-1.0).multiply(known[:, None]).max(axis=0).toarray()
                    ratios = np.where(np.isfinite(ratios) & (ratios > 0), ratios, 1.0)
                    self._scales[each] = ratios.reshape(each.shape, order="F")
                    unknown.remove(each)

    def _scaled_constraint(self, name: str, constraint: cp.Constraint) -> cp.Constraint:
        if (side := signed_side(constraint)) is None:
            return balanced(self._on_copies(constraint), self._probes)
        side = self._on_copies(side)
        self._slopes[name] = self._probes.slopes(side)
        values = np.array(self._probes.values([side]))[:, 0]
        values = np.where(np.isfinite(values), values, 0.0)
        # Where cvxpy gives no slope, or a flat one, the values must tell the size.
        sizes = self._row_sizes(self._slopes[name], side.size)
        if switches := self._unscaled & self._slopes[name].keys():
            # In a row of switches alone, the one that counts least must still be seen.
            inverses = [abs(self._slopes[name][each]).power(-1.0) for each in switches]
            least = np.nan_to_num(1 / _largest(inverses, side.size), posinf=0.0)
            sizes = np.where(sizes > 0, sizes, least)
        sizes = np.where(sizes > 0, sizes, np.abs(values).max(axis=0))
        if not (is_equality := isinstance(constraint, Equality | Zero)) and not switches:
            sizes = np.maximum(sizes, -values[0] / _FAR)
        self._divisors[name] = np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0)
        side = balanced(side, self._probes) / self._divisors[name]
        return side == 0 if is_equality else side <= 0

    def _row_sizes(self, slopes: dict[cp.Variable, Any], rows: int) -> Array:
        """A big M must not set a row's size, or the rest of that row would vanish beside it."""
        return _largest([each for v, each in slopes.items() if v not in self._unscaled], rows)

    def _report(self, name: str, constraint: cp.Constraint, dual_unit: float) -> Report:
        """Slack, dual and activity of each entry. Of a cone, only the last is one number."""
        if name not in self._divisors:
            pull = max(np.abs(variable.value).max() for variable in constraint.dual_variables)
            return {name: (np.nan, np.nan, bool(pull > _MIN_DUAL))}
        slacks, duals = np.ravel(-constraint.expr.value), np.ravel(constraint.dual_value)
        # An interior-point solver leaves neither at zero, but one far smaller than the other.
        active = slacks <= np.clip(duals, 1e-7, 1e-4)
        slacks = np.where(active, 0.0, slacks)
        if set(constraint.variables()) & {self._copies[each] for each in self._own}:
            # A helper variable may touch its bound at no cost.
            active &= duals > _MIN_DUAL
        active |= isinstance(constraint, Equality)
        slacks = np.where(active, 0.0, slacks * self._divisors[name])
        duals = np.where(active, duals * dual_unit * self._unit / self._divisors[name], 0.0)
        rows = zip(slacks.tolist(), duals.tolist(), active.tolist(), strict=True)
        return dict(zip(_entries(name, constraint), rows, strict=True))


def _attributes(variable: cp.Variable) -> dict[str, Any]:
    return {k: v for k, v in variable.attributes.items() if v is not False and v is not None}


def _copy(variable: cp.Variable) -> cp.Variable:
    """Fits in other threads may share the user's variable."""
    return cp.Variable(variable.shape, **_attributes(variable))


def _entries(name: str, constraint: cp.Constraint) -> list[str]:
    return [name] if constraint.size == 1 else [f"{name}[{i}]" for i in range(constraint.size)]


def _largest(matrices: Iterable[Any], rows: int) -> Array:
    largest = [abs(each).max(axis=1).toarray().ravel() for each in matrices]
    return np.max([np.zeros(rows), *largest], axis=0)
