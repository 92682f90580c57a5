"""An interior-point method for steps with several loss terms or sparse rows, one or many at once.

The pinball, square and Huber losses, and a constraint too, are each the largest value of
d·r − curvature·d²/2 over an interval of d. So every such step is

    minimize  cost'δ + Σ_t max {d (rhs_t − A_t δ) − curvature_t d²/2 : lower_t ≤ d ≤ upper_t},

whose maximizers d are its duals. Mehrotra's predictor-corrector method solves it. For the pinball
loss alone this is Portnoy and Koenker's Frisch–Newton method.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy

from lpts.optimize.losses import NONNEGATIVE
from lpts.optimize.newton_systems import DenseSystem, SparseSystem
from lpts.optimize.steps import Region, Step, StepSolution, decrease, linear_cost, terms
from lpts.utils.arrays import Array, Mask

SOLVER = "INTERIOR"
# Iterations stop at the first relative gap. An answer is certified if it reaches the second.
_TARGET_GAP, _CERTIFIED_GAP = 1e-9, 1e-7
_MAX_ITERATIONS = 100
# The share of the way to the boundary that an iteration may go.
_TO_BOUNDARY = 0.9995


class Rows(NamedTuple):
    """The problem above. The first axis counts independent problems; a sparse matrix has one."""

    matrix: Any
    rhs: Array
    lower: Array
    upper: Array
    curvature: Array
    cost: Array


class Optimum(NamedTuple):
    """For each problem: δ, d, the duality gap, and whether that proves δ optimal."""

    move: Array
    duals: Array
    gap: Array
    certified: Mask


class _Iterate(NamedTuple):
    """`above` and `below` are the residual's two parts, the multipliers of the bounds on d."""

    move: Array
    duals: Array
    above: Array
    below: Array


def solve_interior(step: Step, region: Region) -> StepSolution | None:
    """None if a loss is not of this kind, or if the answer is not certified."""
    if any(each.loss._conjugate() is None for each in terms(step)):
        return None
    limits, slack = region.inequalities
    whole = step + Step(limits, slack, np.ones(len(slack)), NONNEGATIVE)
    move, duals, gap, certified = (each[0] for each in solve_rows(as_rows(whole)))
    if not certified:
        return None
    multipliers = -duals[len(duals) - len(slack) :][: len(region.slack)]
    return StepSolution(
        move, decrease(step, move), duals[: len(step.rhs)], multipliers, float(gap), SOLVER
    )


def as_rows(step: Step) -> Rows:
    """The terms, one below the other. Their arrays may have a first axis that counts problems."""
    tables = []
    for term in terms(step):
        lower, upper, curvature = term.loss._conjugate() or (np.nan,) * 3
        # Unbounded duals with an enormous curvature stay at zero, and so take no part.
        used, weights = term.weights > 0, np.maximum(term.weights, 1e-300)
        table = np.broadcast_arrays(
            np.where(used, term.rhs, 0.0),
            np.where(used, lower * weights, -np.inf),
            np.where(used, upper * weights, np.inf),
            np.where(used, curvature / weights, 1e100),
        )
        tables.append([np.atleast_2d(each) for each in table])
    rhs, *bounds = (np.concatenate(each, axis=1) for each in zip(*tables, strict=True))
    matrices, size = [each.matrix for each in terms(step)], step.matrix.shape[-1]
    if all(isinstance(each, np.ndarray) for each in matrices):
        stacks = (np.broadcast_to(each, (len(rhs), *each.shape[-2:])).mT for each in matrices)
        matrix = np.concatenate([*stacks], axis=2, out=np.empty((len(rhs), size, rhs.shape[1]))).mT
    else:
        matrix = scipy.sparse.vstack([scipy.sparse.csr_array(each) for each in matrices], "csr")
    return Rows._make([matrix, rhs, *bounds, linear_cost(step) + np.zeros((len(rhs), 1))])


def solve_rows(rows: Rows) -> Optimum:
    """Each problem stops by its own gap, so its answer does not depend on the others."""
    count, is_dense = len(rows.rhs), isinstance(rows.matrix, np.ndarray)
    constant = rows.curvature * (np.isinf(rows.lower) & np.isinf(rows.upper))
    system = DenseSystem(rows.matrix) if is_dense else SparseSystem(rows.matrix, constant)
    moves, duals, gaps = 0 * rows.cost, 0 * rows.rhs, np.full(count, np.inf)
    least, active = gaps.copy(), np.arange(count)
    with np.errstate(all="ignore"):
        state = _start(rows, system)
        for _ in range(_MAX_ITERATIONS):
            conditions = _Conditions(rows, system, state)
            better = conditions.relative_gap < least[active]
            at = active[better]
            moves[at], duals[at] = state.move[better], state.duals[better]
            gaps[at], least[at] = conditions.gap[better], conditions.relative_gap[better]
            # Past the limit of precision, an iteration only makes things worse.
            going = (conditions.relative_gap > _TARGET_GAP) & (
                better | (least[active] > _CERTIFIED_GAP)
            )
            if not going.any():
                break
            state = conditions.next_iterate()
            if not going.all():
                rows, active = Rows._make(each[going] for each in rows), active[going]
                state = _Iterate._make(each[going] for each in state)
                system = DenseSystem(rows.matrix)
    return Optimum(moves, duals, gaps, least <= _CERTIFIED_GAP)


def _start(rows: Rows, system: DenseSystem | SparseSystem) -> _Iterate:
    """From the least-squares fit, with the duals well inside their bounds."""
    has_lower, has_upper = np.isfinite(rows.lower), np.isfinite(rows.upper)
    width = np.where(has_lower & has_upper, rows.upper - rows.lower, 2.0)
    system.factor(rows.curvature + 2 * has_upper / width)
    move, _ = system.solve(0 * rows.cost, rows.rhs)
    residuals = rows.rhs - system.times(move)
    duals = np.clip(0.0, rows.lower + 0.1 * width, rows.upper - 0.1 * width)
    above, below = np.maximum(residuals, 0) + 0.5, np.maximum(-residuals, 0) + 0.5
    return _Iterate(move, duals, above * has_upper, below * has_lower)


class _Conditions:
    """How far an iterate is from the conditions of optimality, and Newton's step toward them."""

    def __init__(self, rows: Rows, system: DenseSystem | SparseSystem, state: _Iterate) -> None:
        self.rows, self.system, self.state = rows, system, state
        move, duals, above, below = state
        # An absent bound is infinitely far away, so its reciprocal distance is zero.
        self.near_upper, self.near_lower = 1 / (rows.upper - duals), 1 / (duals - rows.lower)
        self.upper_product = above / np.maximum(self.near_upper, 1e-300)
        self.lower_product = below / np.maximum(self.near_lower, 1e-300)
        self.slackness = self.upper_product.sum(axis=1) + self.lower_product.sum(axis=1)
        residuals = rows.rhs - system.times(move)
        self.excess = residuals - rows.curvature * duals
        self.imbalance = rows.cost - system.transposed(duals)
        misfit = np.abs(self.excess - above + below)
        self.gap = self.slackness + np.vecdot(misfit, np.abs(duals))
        self.gap += np.vecdot(np.abs(self.imbalance), 1 + np.abs(move))
        self.relative_gap = self.gap / (1 + np.abs(np.vecdot(duals, residuals)))

    def next_iterate(self) -> _Iterate:
        """A trial step aims at zero slackness. How far it gets sets the real step's aim."""
        _, _, above, below = self.state
        self.system.factor(self.rows.curvature + above * self.near_upper + below * self.near_lower)
        (_, change, rise, fall), length = self._direction(0.0, 0.0)
        rise, fall = rise * change, fall * change
        reached = (1 - length) * self.slackness + length**2 * (fall - rise).sum(axis=1)
        pairs = np.count_nonzero(above, axis=1) + np.count_nonzero(below, axis=1)
        aim = np.fmax((reached / self.slackness) ** 3 * self.slackness / pairs, 0.0)[:, None]
        step, length = self._direction(
            (aim + rise) * self.near_upper, (aim - fall) * self.near_lower
        )
        moved = (now + length[:, None] * by for now, by in zip(self.state, step, strict=True))
        return _Iterate._make(moved)

    def _direction(self, upper_aim: Any, lower_aim: Any) -> tuple[_Iterate, Array]:
        """With the longest length that keeps the positive quantities positive."""
        _, _, above, below = self.state
        move, change = self.system.solve(self.imbalance, self.excess - upper_aim + lower_aim)
        to_upper, to_lower = change * self.near_upper, -change * self.near_lower
        rise, fall = upper_aim + above * (to_upper - 1), lower_aim + below * (to_lower - 1)
        rates = np.fmax(np.maximum(to_upper, to_lower), -np.fmin(rise / above, fall / below))
        length = _TO_BOUNDARY / rates.max(axis=1, initial=_TO_BOUNDARY)
        return _Iterate(move, change, rise, fall), length
