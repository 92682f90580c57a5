"""A convex step as data, the region it may move in, and what a solver makes of the two."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import scipy

from lpts.optimize.losses import ABSOLUTE, SQUARES, Loss, Pinball, SmoothLoss
from lpts.utils.arrays import Array, compressed, row_blocks

# By name, a constraint's slack and dual, and whether it binds.
Report = dict[str, tuple[float, float, bool]]


@dataclass(frozen=True)
class Step:
    """The convex problem: minimize cost'δ + Σ_t weights_t · loss(rhs_t − matrix_t δ).

    δ is the move away from the current coefficients. Near δ = 0 the step should change as the
    estimator's objective does; a constant between the two does not matter.

    Steps add: `fit + penalty` has the loss terms of both. The first term's rows are the
    observations, whose duals are reported.

    Parameters
    ----------
    matrix : ndarray or SciPy sparse array of shape (rows, coefficients)
        How much each row falls per unit of δ; usually `sample.design(params)`.
    rhs : ndarray of shape (rows,)
        The rows at δ = 0; usually `sample.residuals(params)`.
    weights : ndarray of shape (rows,)
        Nonnegative. A row of weight 0 is ignored.
    loss : Loss
        The convex function of each row.
    cost : ndarray of shape (coefficients,), optional
        A linear term.
    instruments : ndarray of shape (observations, rows), optional
        If the rows are not the residuals ε but estimating equations Z'ε, the matrix Z. It carries
        the rows' duals back to the observations.
    others : tuple of Step, optional
        Further loss terms, as `+` makes them.

    Examples
    --------
    >>> median = Step(np.ones((3, 1)), np.array([1.0, 2.0, 9.0]), np.ones(3), Loss.power(1))
    >>> median.value(np.array([2.0]))
    8.0
    >>> ridge = Step(np.eye(1), np.zeros(1), np.ones(1), Loss.power(2))
    >>> (median + ridge).value(np.array([2.0]))
    12.0
    """

    matrix: Any
    rhs: Array
    weights: Array
    loss: Loss
    cost: Array | None = None
    instruments: Array | None = None
    others: tuple[Step, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "matrix", compressed(self.matrix))

    def value(self, move: Array) -> float:
        """The step's objective at δ = move."""
        losses = (each.weights @ each.loss(each.rhs - each.matrix @ move) for each in terms(self))
        return float(sum(losses) + linear_cost(self) @ move)

    def __add__(self, other: Step) -> Step:
        cost = self.cost if other.cost is None else linear_cost(self) + other.cost
        added = replace(other, cost=None, others=())
        return replace(self, cost=cost, others=(*self.others, added, *other.others))


def terms(step: Step) -> tuple[Step, ...]:
    """The steps whose rows make up its loss. The linear cost is the first one's."""
    return step, *step.others


def is_plain(step: Step) -> bool:
    """Whether it has one term and a dense matrix."""
    return not step.others and isinstance(step.matrix, np.ndarray)


def linear_cost(step: Step) -> Array:
    return np.zeros(step.matrix.shape[-1]) if step.cost is None else step.cost


def has_constraint_rows(step: Step) -> bool:
    return isinstance(step.loss, Pinball) and step.loss.is_constraint


def is_lopsided(step: Step) -> bool:
    """Whether zero is no centre of the rows, as under a quantile's loss."""
    if step.loss is ABSOLUTE:
        return False
    below, above = (step.loss(np.full(len(step.rhs), side)).sum() for side in (-1.0, 1.0))
    return not math.isclose(below, above, rel_tol=1e-5, abs_tol=1e-8)


def natural_moves(step: Step) -> Array | float:
    """How far each coefficient may need to go: 1, unless a huge value pulls on a smooth loss."""
    if not (isinstance(step.loss, SmoothLoss) and is_plain(step)):
        return 1.0
    pull, stiffness = np.zeros((2, step.matrix.shape[1]))
    for rows in row_blocks(len(step.rhs)):
        matrix, rhs, weights = step.matrix[rows], step.rhs[rows], step.weights[rows]
        pull += (weights * np.abs(step.loss.slope(rhs))) @ np.abs(matrix)
        stiffness += (weights * step.loss.curvature(rhs)) @ matrix**2
    return np.clip(pull / np.where(stiffness > 0, stiffness, np.inf) / 100, 1.0, 1e60)


def row_sizes(matrix: Any) -> Array:
    """The largest absolute entry of each row, and never zero."""
    if not isinstance(matrix, np.ndarray):
        return np.maximum(abs(matrix).max(axis=1).toarray().ravel(), 1e-100)
    sizes = np.empty(len(matrix))
    for rows in row_blocks(len(matrix)):
        np.abs(matrix[rows].T, order="C").max(axis=0, initial=1e-100, out=sizes[rows])
    return sizes


@dataclass
class Region:
    """The moves δ with matrix δ ≤ slack, each row named, and with |δ| ≤ radius · scales."""

    matrix: Any
    slack: Array
    names: tuple[str, ...]
    radius: float = np.inf
    scales: Array | float = 1.0

    def seen_from(self, point: Array) -> Region:
        """The moves that are left after a first one to `point`, which is taken to be inside."""
        return Region(self.matrix, np.maximum(self.slack - self.matrix.dot(point), 0.0), self.names)

    @cached_property
    def inequalities(self) -> tuple[Any, Array]:
        """The named rows followed by the box's."""
        if self.radius == np.inf:
            return compressed(self.matrix), self.slack
        size = self.matrix.shape[1]
        box = np.full(size, self.radius) * self.scales
        if isinstance(self.matrix, np.ndarray):
            rows = np.concatenate([self.matrix, _box_faces(size)])
        else:
            faces = scipy.sparse.eye_array(size)
            rows = scipy.sparse.vstack([scipy.sparse.csr_array(self.matrix), faces, -faces], "csr")
        slack = np.concatenate([self.slack, box, box])
        return rows[slack < np.inf], slack[slack < np.inf]


@lru_cache(maxsize=8)
def _box_faces(size: int) -> Array:
    return np.concatenate([np.eye(size), -np.eye(size)])


@dataclass(frozen=True)
class Restrictions:
    """What the user's linear constraints say of the coefficients, in the user's units.

    Attributes
    ----------
    rows
        The gradient of each entry that is linear in the coefficients alone.
    equalities
        The entries that are linear equalities, perhaps through variables of the user's own.
    fixed
        A row for each combination of the coefficients that those fix.
    has_integers
        Whether any of the user's variables is an integer.
    """

    rows: dict[str, Array]
    equalities: frozenset[str]
    fixed: Array
    has_integers: bool


@dataclass
class StepSolution:
    """A solved step.

    Attributes
    ----------
    move
        The best δ.
    decrease
        How much lower the step's objective is there than at δ = 0.
    duals
        For each row, the derivative of the optimal value with respect to its rhs.
    multipliers
        For each named row of the region, the gain per unit of extra slack.
    gap
        The duality gap.
    solver
        What solved it.
    penalty
        The value of the user's penalty after the move.
    constraints
        The slack and dual of each of the user's constraints, and whether it binds.
    restrictions
        The linear ones among those.
    own_values
        The value of each variable of the user's own.
    linked, link_duals
        The scaled coefficients and residuals that the user's terms saw, and the terms' cost per
        unit of each.
    """

    move: Array
    decrease: float
    duals: Array
    multipliers: Array
    gap: float
    solver: str
    penalty: float = 0.0
    constraints: Report = field(default_factory=dict)
    restrictions: Restrictions | None = None
    own_values: dict[Any, Array] = field(default_factory=dict)
    linked: Array | None = None
    link_duals: Array | None = None


def decrease(step: Step, move: Array) -> float:
    """value(0) − value(move), by a sum in which one huge residual does not drown the rest."""
    total = 0.0 if step.cost is None else -step.cost @ move
    for term in terms(step):
        change = term.matrix @ move
        if not isinstance(term.loss, Pinball | SmoothLoss):
            total += term.weights @ (term.loss(term.rhs) - term.loss(term.rhs - change))
            continue
        for rows in row_blocks(len(change)):
            total += term.weights[rows] @ _falls(term.loss, term.rhs[rows], change[rows])
    return float(total)


def _falls(loss: Loss, start: Array, change: Array) -> Array:
    end = start - change
    if loss == SQUARES:
        return change * (start + end)
    before, after = loss.slope(start), loss.slope(end)
    if isinstance(loss, Pinball):
        return after * change + (before - after) * start
    return np.where(before == after, before * change, loss(start) - loss(end))


@dataclass(frozen=True)
class Coordinates:
    """How a step looks to the user, whose coefficients are origin + jacobian δ.

    Attributes
    ----------
    jacobian
        Dense or sparse, with a row for each of the user's coefficients and a column for each δ.
    blocks
        Where each named block lies among the coefficients, in their order.
    unit
        The user's objective per unit of the step's.
    residuals, residual_unit
        Gives e and D, such that the user's residuals are residual_unit · (e − D δ).
        Without it there is no `v.residuals`.
    """

    origin: Array
    jacobian: Any
    blocks: dict[str, slice | int]
    unit: float
    residuals: Callable[[], tuple[Array, Any]] | None = None
    residual_unit: float = 1.0
