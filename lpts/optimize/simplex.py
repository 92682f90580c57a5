"""Small piecewise-linear steps, many at once, by Barrodale and Roberts' simplex method.

A vertex is where as many rows are zero as there are unknowns: its basis. A pivot frees the row
whose dual is furthest out of bounds, and follows that edge past every kink while the loss still
falls. A row of the region is a kink too steep to pass. Every array has the steps on its first axis.
Where `kernels.c` is compiled, it makes the pivots. The answers are checked here either way.
"""

from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lpts.optimize.losses import Pinball
from lpts.optimize.steps import Region, Step, StepSolution
from lpts.utils import kernels
from lpts.utils.arrays import Array, Indices, Mask, padded_length

# The slope of a broken constraint, and the slack of one that is absent.
_HUGE = 1e30
# Rows are moved apart by this share of the radius, since ties could make the method cycle.
_NUDGE = 1e-12
# The violation and the gap that pass, relative to the radius and to all the rows' pull.
_TOLERANCE = 1e-10
# Rows whose edges are longer than this are as good as dependent.
_LONGEST_EDGE = 1e8
# A guard only: a step takes about three pivots for each unknown.
_PIVOTS_PER_UNKNOWN = 15
# With more unknowns HiGHS is faster, unless the first vertex is optimal already.
MAX_UNKNOWNS = 20
# Up to this many rows, pivoting on them all is cheaper than screening.
MAX_ROWS = 2000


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
    edges: Array  # For each row of the basis, the move that raises it by 1 and keeps the others.
    pulls: Array


def kind_of(step: Step, region: Region) -> Hashable:
    """What the steps of a batch must share."""
    return step.loss, region.matrix.shape


def solve_simplex(batch: Sequence[tuple[Step, Region]]) -> list[StepSolution | None]:
    """Each step's optimum, or None unless its duals prove it."""
    loss, (faces, unknowns) = batch[0][0].loss, batch[0][1].matrix.shape
    assert isinstance(loss, Pinball)
    first, jump = 3 * unknowns + faces, 0.0 if loss.is_constraint else loss.above + loss.below
    units = np.array([[min(region.radius, 1.0)] for _, region in batch])
    with np.errstate(all="ignore"):
        programs, weights = _stacked(batch, loss, first)
        # The pull on each unknown. One huge value must not loosen the tolerance of the others.
        strengths = jump * weights.sum(axis=1, keepdims=True) + np.abs(programs.cost)
        nudged = programs.rhs + units * _nudges(weights.shape[1])
        vertices = _descend(programs, nudged, _TOLERANCE / 100 * strengths.min(axis=1))
        moves, gaps, proved = _checked(programs, vertices, units, strengths)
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
            "HIGHS",  # The route's name, which users pass back as `solver`.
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


def _descend(programs: _Programs, rhs: Array, tolerances: Array) -> _Vertices:
    """Pivot until no dual is out of bounds. A program that has got there leaves the batch."""
    columns, _, jumps, cost = programs
    count, unknowns, length = columns.shape
    pivots = _PIVOTS_PER_UNKNOWN * (unknowns + 1) if unknowns <= MAX_UNKNOWNS else 0
    shape = count, unknowns
    found = _Vertices(np.empty(shape, np.intp), np.empty((*shape, unknowns)), np.empty(rhs.shape))
    if kernels.compiled and unknowns <= MAX_UNKNOWNS:
        kernels.compiled.descend(
            columns, rhs, jumps, cost, tolerances, *found, pivots, _LONGEST_EDGE
        )
        return found
    (basis, edges), remaining = _first_vertex(columns, rhs, jumps), np.arange(count)
    # Where each program starts in the flattened arrays, which are the fastest to index.
    starts, firsts = length * remaining[:, None], unknowns * remaining
    for pivots_left in range(pivots, -1, -1):
        at = basis + starts
        residuals = rhs - _along(_along(rhs.take(at), edges), columns)
        residuals.put(at, np.inf)
        pulls = jumps * (residuals < 0)
        slopes = _times(edges, cost + _times(columns, pulls))
        excess = np.maximum(slopes, -slopes - jumps.take(at))
        leaving = excess.argmax(axis=1)
        going = excess.take(firsts + leaving) > (tolerances if pivots_left else np.inf)
        if (left := np.count_nonzero(going)) < len(going):
            pulls.put(at, -slopes)
            if not left and len(going) == count:
                return _Vertices(basis, edges, pulls)
            for whole, part in zip(found, (basis, edges, pulls), strict=True):
                whole[remaining[~going]] = part[~going]
            if not left:
                break
            starts, firsts = starts[:left], firsts[:left]
            columns, rhs, jumps, cost = columns[going], rhs[going], jumps[going], cost[going]
            remaining, tolerances, basis = remaining[going], tolerances[going], basis[going]
            residuals, edges, leaving = residuals[going], edges[going], leaving[going]
            excess, slopes = excess[going], slopes[going]
        leaving += firsts
        uphill = (edges / np.copysign(excess, slopes)[:, :, None]).reshape(-1, 1, unknowns)
        changes = (uphill.take(leaving, axis=0) @ columns)[:, 0]
        basis.put(leaving, _last_kink(residuals, changes, jumps, starts))
        edges = _edges_from(columns, basis)
    return found


def _first_vertex(columns: Array, rhs: Array, jumps: Array) -> tuple[Indices, Array]:
    """The rows nearest zero, which are the last step's vertex as the outer loop settles.

    If they make no vertex, it is δ = 0.
    """
    unknowns, distances = columns.shape[1], np.abs(rhs)
    distances[jumps == 0] = np.inf
    basis = distances.argpartition(unknowns - 1, axis=1)[:, :unknowns]
    basis.sort()
    edges = _edges_from(columns, basis)
    if not np.abs(edges).max() < _LONGEST_EDGE:
        flat = ~(np.abs(edges).max(axis=(1, 2)) < _LONGEST_EDGE)
        basis[flat], edges[flat] = np.arange(unknowns), np.eye(unknowns)
    return basis, edges


def _last_kink(residuals: Array, changes: Array, jumps: Array, starts: Indices) -> Indices:
    """The row at which the loss stops falling, as the residuals rise by multiples of `changes`.

    Its slope starts at −1.
    """
    order = (changes / residuals).argsort(axis=1)
    rises = (jumps * np.abs(changes)).take(order + starts)
    return order.take((rises.cumsum(axis=1) >= 1 - 1e-9).argmax(axis=1) + starts[:, 0])


def _checked(
    programs: _Programs, vertices: _Vertices, units: Array, strengths: Array
) -> tuple[Array, Array, Mask]:
    """The moves, their duality gaps, and which are optimal. The duals are put within bounds."""
    (columns, rhs, jumps, cost), (basis, edges, pulls) = programs, vertices
    np.minimum(np.maximum(pulls, 0.0, out=pulls), jumps, out=pulls)
    moves = _along(rhs[np.arange(len(basis))[:, None], basis], edges)
    units = np.maximum(units, np.abs(moves).max(axis=1, keepdims=True))
    residuals = rhs - _along(moves, columns)
    # The gap is a sum of terms that are each zero at the optimum.
    errors = np.abs((pulls - jumps * (residuals < -_TOLERANCE * units)) * residuals)
    errors = errors.sum(axis=1, keepdims=True)
    imbalance = np.abs(cost + _times(columns, pulls)) * units
    allowed = _TOLERANCE * units * strengths
    proved = (imbalance <= allowed) & (errors <= allowed.sum(axis=1, keepdims=True))
    # Otherwise the move or a dual is held only by `_HUGE`.
    proved &= units + pulls.max(axis=1, keepdims=True) < _HUGE**0.5
    return moves, errors[:, 0] + imbalance.sum(axis=1), proved.all(axis=1)


def _edges_from(columns: Array, basis: Indices) -> Array:
    """NaN for a basis that is singular, so that it fails alone."""
    matrices = columns[np.arange(len(basis))[:, None], :, basis]
    # Or a huge entry would swamp the small ones of the other rows.
    matrices /= (sizes := np.abs(matrices).max(axis=2, keepdims=True))
    try:
        inverses = np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        regular = np.abs(np.linalg.det(matrices)) > 0
        inverses = np.full(matrices.shape, np.nan)
        inverses[regular] = np.linalg.inv(matrices[regular])
    return np.divide(inverses.mT, sizes, order="C")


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
