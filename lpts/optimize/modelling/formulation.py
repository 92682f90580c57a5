"""A step's objective and rows as cvxpy expressions, and the whole as the user's `Program`."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from lpts.errors import InputError, warn
from lpts.optimize.losses import Huber, Pinball, Power
from lpts.optimize.modelling.user_loss import UserLoss
from lpts.optimize.modelling.user_terms import (
    ROWS,
    UserTerms,
    block_variables,
    namespace,
    user_terms,
)
from lpts.optimize.program import Program
from lpts.optimize.solvers import BIG_M, broken_by_rounding
from lpts.optimize.steps import (
    Coordinates,
    Region,
    Step,
    has_constraint_rows,
    linear_cost,
    row_sizes,
    terms,
)
from lpts.utils.arrays import Array, compressed

# Solvers lose the near rows' digits beside a standardized residual larger than this.
_FAR = 1e6


class Term(NamedTuple):
    """A loss term's value, the constraint that holds its rows, and what each row is divided by."""

    value: cp.Expression
    rows: cp.Constraint
    sizes: Array


def build_program(
    step: Step,
    region: Region,
    coordinates: Coordinates,
    objective: float,
    constraints: Callable[[Any], Any] | None,
    penalty: Callable[[Any], Any] | None,
    to_fit: Callable[[Array, float], Any] | None = None,
) -> Program:
    """The whole step, with the constant that makes its value at δ = 0 equal `objective`.

    `to_fit` gets the values of δ and of the penalty.
    """
    blocks, move = _coefficients(coordinates)
    if coordinates.residuals:
        residuals, design = coordinates.residuals()
        blocks[ROWS] = coordinates.residual_unit * (residuals - design @ move)
    loss, parts = step_expression(step, move)
    named = {}
    for number, (_, rows, sizes) in enumerate(parts, start=1):
        named[ROWS if number == 1 else f"term {number}"] = rows
        _report_duals_per(rows, sizes * coordinates.residual_unit if number == 1 else sizes)
    named |= region_constraints(region, move)
    variables = namespace(coordinates, blocks)
    added = user_terms(variables, constraints, penalty, named)
    named |= added.constraints
    unit = 1.0 if 1e-3 < coordinates.unit < 2e5 else coordinates.unit
    total = (loss + objective - step.value(np.zeros(move.size))) * (coordinates.unit / unit)
    if added.penalty is not None:
        total += added.penalty / unit
    problem = cp.Problem(cp.Minimize(total), list(named.values()))
    way_back = None if to_fit is None else partial(_at_values, to_fit, move, added)
    return Program(problem, variables, named, unit, way_back)


def _at_values(to_fit: Callable[[Array, float], Any], move: cp.Expression, added: UserTerms) -> Any:
    if move.value is None:
        raise InputError(
            "The program's variables have no values. Solve program.problem, or a problem built on "
            "it, and check that its status is 'optimal'."
        )
    if broken := broken_by_rounding(added.constraints):
        warn(f"These values break {broken[0]!r}. Its integers may have been {BIG_M}")
    cost = None if added.penalty is None else added.penalty.value
    return to_fit(np.array(move.value), 0.0 if cost is None else np.asarray(cost).item())


def _coefficients(coordinates: Coordinates) -> tuple[dict[str, cp.Expression], cp.Expression]:
    """The user's coefficients by block, and δ. The variables are whichever solvers can trust."""
    origin, jacobian = coordinates.origin, compressed(coordinates.jacobian)
    variables, places = block_variables(coordinates), coordinates.blocks
    size = sum(each.size for each in variables.values())
    square = isinstance(jacobian, np.ndarray) and jacobian.shape == (size, size)
    if square and np.linalg.cond(jacobian) < 1e4 and 1e-3 < np.abs(jacobian).max() < 1e3:
        stacked = cp.hstack([cp.vec(variable, order="C") for variable in variables.values()])
        return variables, np.linalg.inv(jacobian) @ (stacked - origin)
    move = cp.Variable(jacobian.shape[1], name="move")
    return {name: origin[places[name]] + jacobian[places[name]] @ move for name in variables}, move


def _report_duals_per(rows: cp.Constraint, divisors: Array) -> None:
    """Solvers need the rows divided by their sizes, but a dual must be per unit of the residual."""
    rows.save_dual_value = partial(_save_divided, rows.dual_variables[0], divisors)


def _save_divided(variable: cp.Variable, divisors: Array, duals: Array) -> None:
    variable.save_value(duals / divisors)


def step_expression(
    step: Step, move: cp.Expression, exact_powers: bool = False
) -> tuple[cp.Expression, list[Term]]:
    """The step's objective, and its loss terms."""
    parts = [_term(each, move, exact_powers) for each in terms(step)]
    return sum((part.value for part in parts), linear_cost(step) @ move), parts


def _term(step: Step, move: cp.Expression, exact_powers: bool) -> Term:
    loss, weights = step.loss, step.weights
    if not isinstance(loss, Pinball):
        residuals = cp.Variable(len(weights), name="residual")
        rows, sizes = step.rhs - step.matrix @ move, np.ones(len(weights))
        match loss:
            case UserLoss(size=size):
                value, rows, sizes = loss.of(residuals), rows / size, sizes * size
            case Huber(threshold):
                value = weights @ cp.huber(residuals, threshold) / 2
            case Power(2.0):
                value = weights @ cp.square(residuals)
            case Power(exponent):
                value = weights @ cp.power(cp.abs(residuals), exponent, approx=not exact_powers)
        return Term(value, rows == residuals, sizes)
    sizes = np.maximum(row_sizes(step.matrix), 1.0)
    # A row this far away keeps its sign, so bringing it nearer only adds a constant.
    rhs = np.clip(step.rhs / sizes, -_FAR, _FAR)
    value = weights @ (loss(step.rhs) - loss(rhs) * sizes)
    scaled, costs = rhs - (step.matrix / sizes[:, None]) @ move, weights * sizes
    if has_constraint_rows(step):
        rows = cp.multiply(weights > 0, scaled) >= 0
        return Term(value + (loss.above * costs) @ scaled, rows, sizes)
    above, below = (cp.Variable(len(rhs), name=side, nonneg=True) for side in ("above", "below"))
    value += (loss.above * costs) @ above + (loss.below * costs) @ below
    return Term(value, scaled == above - below, sizes)


def region_constraints(region: Region, move: cp.Expression) -> dict[str, cp.Constraint]:
    matrix, names = compressed(region.matrix), np.array(region.names)
    rows = {name: np.flatnonzero(names == name) for name in dict.fromkeys(region.names)}
    return {name: matrix[at] @ move <= region.slack[at] for name, at in rows.items()}
