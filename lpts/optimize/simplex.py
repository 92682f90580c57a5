"""Small piecewise-linear steps, many at once, by Barrodale and Roberts' simplex method.

A vertex is where as many rows are zero as there are unknowns: its basis. A pivot frees the row
whose dual is furthest out of bounds, and follows that edge past every kink while the loss still
falls. A row of the region is a kink too steep to pass. Every array has the steps on its first axis.
"""

from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lpts.optimize.losses import Pinball
from lpts.optimize.steps import Region, Step, StepSolution
from lpts.utils.arrays import Array, Indices, padded_length

# The slope of a broken constraint, and the slack of one that is absent.
_HUGE = 1e30
# Rows are moved apart by this share of the radius, since ties could make the method cycle.
_NUDGE = 1e-12
# The violation and the gap that pass, relative to the radius and to all the rows' pull.
_TOLERANCE = 1e-10
# A guard only: a step takes about three pivots for each unknown.
_PIVOTS_PER_UNKNOWN = 15
# With more unknowns HiGHS is faster, unless the first vertex is optimal already.
MAX_UNKNOWNS = 20


class _Programs(NamedTuple):
    """Minimize cost'δ + Σ_t jumps_t · max(matrix_t δ − rhs_t, 0).

    The rows are δ itself with no jump, the box's faces, the region's, and then the step's.
    """

    columns: Array  # The matrices, transposed.
    rhs: Array
    jumps: Array
    cost: Array


class _Vertices(NamedTuple):
    """`pulls` are the duals of `_Programs`. At an optimum, each is between zero and its jump."""

    basis: Indices
    inverse: Array
    pulls: Array


def kind_of(step: Step, region: Region) -> Hashable:
    """What the steps of a batch must share."""
    return step.loss, region.matrix.shape


def solve_simplex(batch: Sequence[tuple[Step, Region]]) -> list[StepSolution | None]:
    """Each step's optimum, or None unless its duals prove it."""
    loss, (faces, unknowns) = batch[0][0].loss, batch[0][1].matrix.shape
    assert isinstance(loss, Pinball)
    first = 3 * unknowns + faces
    programs, weights = _stacked(batch, loss, first)
    units = np.array([[min(region.radius, 1.0)] for _, region in batch])
    jump = 0.0 if loss.is_constraint else loss.above + loss.below
    strengths = jump * weights.sum(axis=1) + np.abs(programs.cost).sum(axis=1)
    with np.errstate(all="ignore"):
        nudged = programs._replace(rhs=programs.rhs + units * _nudges(weights.shape[1]))
        vertices = _descend(nudged, _TOLERANCE / 100 * strengths)
        moves, gaps, units = _checked(programs, vertices, units)
        proved = (gaps <= _TOLERANCE * units * strengths) & (units < _HUGE**0.5)
        # The value at δ = 0 less the dual's, by a sum in which a huge residual cancels.
        gains = np.vecdot(vertices.pulls - jump * weights * (programs.rhs < 0), programs.rhs)
    duals, multipliers = loss.above * weights - vertices.pulls, vertices.pulls[:, first - faces :]
    return [
        StepSolution(
            moves[i],
            gain,
            duals[i, first : first + len(step.rhs)].copy(),
            multipliers[i, :faces].copy(),
            gap,
            "SIMPLEX",
        )
        if proved[i]
        else None
        for i, ((step, _), gain, gap) in enumerate(
            zip(batch, gains.tolist(), gaps.tolist(), strict=True)
        )
    ]


def _stacked(
    batch: Sequence[tuple[Step, Region]], loss: Pinball, first: int
) -> tuple[_Programs, Array]:
    """The programs and their rows' weights. Shorter ones end in rows of no weight."""
    count, unknowns = len(batch), batch[0][0].matrix.shape[1]
    length = padded_length(first + max(len(step.rhs) for step, _ in batch))
    columns, cost = np.zeros((count, unknowns, length)), np.zeros((count, unknowns))
    rhs, weights = np.zeros((2, count, length))
    box, faces = slice(unknowns, 3 * unknowns), slice(3 * unknowns, first)
    columns[:, :, : box.stop] = _axes(unknowns)
    radii = rhs[:, box].reshape(count, 2, unknowns)
    for i, (step, region) in enumerate(batch):
        rows = slice(first, first + len(step.rhs))
        columns[i, :, rows], rhs[i, rows], weights[i, rows] = step.matrix.T, step.rhs, step.weights
        columns[i, :, faces], rhs[i, faces] = region.matrix.T, region.slack
        radii[i] = region.radius * region.scales
        if step.cost is not None:
            cost[i] = step.cost
    np.minimum(radii, _HUGE, out=radii)
    jumps = min(loss.above + loss.below, _HUGE) * weights
    jumps[:, unknowns:first] = _HUGE
    return _Programs(columns, rhs, jumps, cost - loss.above * _times(columns, weights)), weights


def _descend(programs: _Programs, tolerances: Array) -> _Vertices:
    """Pivot until no dual is out of bounds. A program that has got there leaves the batch."""
    columns, rhs, jumps, cost = programs
    count, unknowns = cost.shape
    basis, remaining = _first_basis(programs), np.arange(count)
    found = _Vertices(basis.copy(), np.empty((count, unknowns, unknowns)), np.empty(rhs.shape))
    each, rows = remaining, remaining[:, None]
    pivots = _PIVOTS_PER_UNKNOWN * (unknowns + 1) if unknowns <= MAX_UNKNOWNS else 0
    for pivots_left in range(pivots, -1, -1):
        inverse = _inverted(columns[rows, :, basis])
        residuals = rhs - _along(_times(inverse, rhs[rows, basis]), columns)
        residuals[rows, basis] = np.inf
        pulls = jumps * (residuals < 0)
        basic = -_along(cost + _times(columns, pulls), inverse)
        excess = np.maximum(-basic, basic - jumps[rows, basis])
        leaving = excess.argmax(axis=1)
        slope = excess[each, leaving]
        going = slope > tolerances if pivots_left else np.zeros(len(each), dtype=bool)
        edge = inverse[each, :, leaving] / np.copysign(slope, basic[each, leaving])[:, None]
        if (left := np.count_nonzero(going)) < len(each):
            pulls[rows, basis] = basic
            for whole, part in zip(found, (basis, inverse, pulls), strict=True):
                whole[remaining] = part
            if not left:
                break
            each, rows = each[:left], rows[:left]
            columns, rhs, jumps, cost = columns[going], rhs[going], jumps[going], cost[going]
            remaining, tolerances, basis = remaining[going], tolerances[going], basis[going]
            residuals, edge, leaving = residuals[going], edge[going], leaving[going]
        basis[each, leaving] = _last_kink(residuals, _along(edge, columns), jumps)
    return found


def _first_basis(programs: _Programs) -> Indices:
    """The rows nearest zero, which are the last step's vertex as the outer loop settles.

    If they make no vertex, it is δ = 0.
    """
    count, unknowns = programs.cost.shape
    distances = np.abs(programs.rhs)
    distances[programs.jumps == 0] = np.inf
    basis = np.sort(distances.argpartition(unknowns - 1, axis=1)[:, :unknowns])
    volumes = np.abs(np.linalg.det(programs.columns[np.arange(count)[:, None], :, basis]))
    return np.where(volumes[:, None] > 1e-8, basis, np.arange(unknowns))


def _last_kink(residuals: Array, changes: Array, jumps: Array) -> Indices:
    """The row at which the loss stops falling, on an edge where its slope starts at −1."""
    each = np.arange(len(residuals))
    order = (changes / -residuals).argsort(axis=1)
    rises = (jumps * np.abs(changes)).take(order + residuals.shape[1] * each[:, None])
    return order[each, (rises.cumsum(axis=1) >= 1 - 1e-9).argmax(axis=1)]


def _checked(programs: _Programs, vertices: _Vertices, units: Array) -> tuple[Array, Array, Array]:
    """The moves, their duality gaps and their sizes. The duals are put within their bounds."""
    (columns, rhs, jumps, cost), (basis, inverse, pulls) = programs, vertices
    rows = np.arange(len(basis))[:, None]
    pulls[rows, basis] = np.minimum(np.maximum(pulls[rows, basis], 0.0), jumps[rows, basis])
    moves = _times(inverse, rhs[rows, basis])
    units = np.maximum(units[:, 0], np.abs(moves).max(axis=1))
    residuals = rhs - _along(moves, columns)
    # The gap is a sum of terms that are each zero at the optimum.
    errors = pulls - jumps * (residuals < -_TOLERANCE * units[:, None])
    imbalance = np.abs(cost + _times(columns, pulls)).sum(axis=1)
    return moves, np.abs(errors * residuals).sum(axis=1) + imbalance * units, units


def _inverted(matrices: Array) -> Array:
    """NaN for one that is singular, so that it fails alone."""
    try:
        return np.asarray(np.linalg.inv(matrices))
    except np.linalg.LinAlgError:
        regular = np.abs(np.linalg.det(matrices)) > 0
        inverses = np.full(matrices.shape, np.nan)
        inverses[regular] = np.linalg.inv(matrices[regular])
        return inverses


def _times(matrices: Array, vectors: Array) -> Array:
    return np.vecdot(matrices, vectors[:, None])


def _along(vectors: Array, matrices: Array) -> Array:
    return (vectors[:, None] @ matrices)[:, 0]


@lru_cache(maxsize=8)
def _axes(unknowns: int) -> Array:
    return np.tile(np.eye(unknowns), 3) * np.repeat([1.0, 1.0, -1.0], unknowns)


def _nudges(count: int) -> Array:
    """Positive, so that they only widen the region. A row's does not depend on the count."""
    return _random_nudges(count.bit_length())[:count]


@lru_cache(maxsize=8)
def _random_nudges(bits: int) -> Array:
    return _NUDGE * np.random.default_rng(0).random(2**bits)
