"""Minimize Σ |term|^α: by Newton's method for α ≥ 1, and by a vertex search for α ≤ 1.

`work` limits the effort, in units of about a nanosecond. It is counted, never timed, so that the
answer does not depend on the machine.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from scipy import linalg

from lpts.optimize.alpha_norm.affine import Solutions, Span, affine, power_sum, without_roundoff
from lpts.optimize.alpha_norm.cone_program import NormProblem
from lpts.optimize.alpha_norm.newton import lower_bound, minimize_convex
from lpts.optimize.alpha_norm.vertex import Vertex, search
from lpts.utils.arrays import Array, Indices, Mask, typical_size

# A few seconds: the budget of a problem that a call solves only once.
FULL_WORK = 4e9
# Matrix entries handled at once, 8 MB of them: memory against Python's overhead.
_BATCH = 1 << 20
# A relative duality gap below this counts as zero. It is above rounding, and too small to report.
_GAP_TOLERANCE = 1e-9
# A vertex search starts only if its budget covers a fixed cost and this many unknowns.
_SETUP_WORK, _MIN_UNKNOWNS = 3e5, 48


@dataclass(frozen=True)
class Minima:
    """One row or entry per problem."""

    terms: Array
    value: Array
    bound: Array  # no point has a smaller value
    unique: Mask
    searched: Mask  # False where the work ran out and a linear rule stands in


def minimize_terms(
    space: Solutions, targets: Array, alpha: float, work: float, solver: str | None = None
) -> Minima:
    """The least Σ |term|^α in `space` for each row of `targets`, the first rows first."""
    directions, which, factor = _distinct(targets)
    terms = space.terms(directions @ space.least_squares)
    value = power_sum(terms, alpha)
    bound, unique = value.copy(), np.ones(len(value), dtype=bool)
    searched = (value == 0) | (alpha == 2 or space.size == space.equations)
    if solver:
        tail = np.pad(space.tail, ((0, 0), (0, space.size - space.tail.shape[1])))
        no_x = np.zeros((space.equations, 0))
        for row in np.flatnonzero(value):
            problem = NormProblem(space.matrix.T, no_x, directions[row], tail, alpha)
            _, terms[row], value[row], _ = problem.solve(solver)
        bound, searched[:] = value, True
    if not searched.all():
        gradient = np.sign(terms) * np.abs(terms) ** (alpha - 1) if alpha > 1 else terms
        bound = np.minimum(lower_bound(space, terms, gradient, alpha), value)
        basis = _Basis(space, alpha)
        basic = space.terms(basis.solve(directions))
        better = power_sum(basic, alpha) < value
        terms[better] = basic[better]
        value = power_sum(terms, alpha)

        work /= 2 if alpha == 1 else 1  # At α = 1 the two methods share the budget.
        if alpha <= 1:
            rows = np.flatnonzero(~searched)[: int(work / basis.min_work)]
            for row in rows:
                vertex = basis.search(directions[row], work / len(rows))
                if power_sum(vertex.terms, alpha) <= value[row]:
                    terms[row] = vertex.terms
                bound[row], unique[row] = max(bound[row], vertex.bound), vertex.unique
            searched[rows], value = True, power_sum(terms, alpha)
        if alpha >= 1:
            rows = np.flatnonzero(bound < (1 - _GAP_TOLERANCE * (alpha == 1)) * value)
            rows = rows[: int(work / _newton_work(space, alpha))]
            searched[bound >= value] = searched[rows] = True
            batch = 1 + _BATCH // (space.matrix.size + space.tail.size + terms.shape[1])
            for first in range(0, len(rows), batch):
                some = rows[first : first + batch]
                unit = np.abs(terms[some]).max(axis=1, keepdims=True)
                found, proved = minimize_convex(space, terms[some] / unit, alpha)
                terms[some], bound[some] = found * unit, proved * unit[:, 0] ** alpha
            value = power_sum(terms, alpha)

    scale = np.abs(factor) ** alpha
    return Minima(
        terms[which] * factor[:, None],
        value[which] * scale,
        np.minimum(bound, value)[which] * scale,
        unique[which],
        searched[which],
    )


def regress(
    offset: Array, matrix: Array, alpha: float, work: float, solver: str | None = None
) -> tuple[Array, Vertex]:
    """The x with the least Σ |offset + matrix @ x|^α, for a matrix of independent columns."""
    count, unknowns = matrix.shape
    if not unknowns:
        return np.zeros(0), Vertex(offset, float(power_sum(offset, alpha)), True)
    space = Span(matrix)
    terms = without_roundoff(np.vstack([offset, space.orthogonal(offset[None])[0]]).ravel())[count:]
    found = Vertex(terms, float(power_sum(terms, alpha)), True)
    if solver and terms.any():
        unit, no_tail = typical_size(terms), np.zeros((0, count))
        problem = NormProblem(scipy.sparse.eye_array(count), -matrix, terms / unit, no_tail, alpha)
        solved = problem.solve(solver)
        found = Vertex(solved.terms * unit, solved.value * unit**alpha, True)
    elif alpha != 2 and terms.any():
        unit, power = typical_size(terms), max(alpha, 1.0)
        best, bound = minimize_convex(space, terms[None] / unit, power)
        found = Vertex(best[0] * unit, float(bound[0]) ** (alpha / power) * unit**alpha, True)
        if alpha <= 1:
            found = _nearest_vertex(offset, matrix, alpha, work, found)
    return linalg.lstsq(matrix, found.terms - offset, cond=0, lapack_driver="gelsy")[0], found


def _nearest_vertex(
    offset: Array, matrix: Array, alpha: float, work: float, near: Vertex
) -> Vertex:
    """Search the vertices, starting from the one at which the smallest terms of `near` vanish."""
    sizes = np.abs(near.terms) + 1e-6 * typical_size(offset)
    zeroed, others = _independent_rows(matrix / sizes[:, None])
    slopes = without_roundoff(matrix[others] @ np.linalg.inv(matrix[zeroed]))
    vertex = search(affine(offset[others], slopes, -offset[zeroed]), slopes, alpha, work)
    terms = np.empty(len(offset))
    terms[np.concatenate([zeroed, others])] = vertex.terms
    if power_sum(terms, alpha) > (1 + _GAP_TOLERANCE) * power_sum(near.terms, alpha):
        terms = near.terms
    return Vertex(terms, max(vertex.bound, near.bound), vertex.unique)


class _Basis:
    """One basis for all targets: its basic solutions have as many nonzero x as equations."""

    def __init__(self, space: Solutions, alpha: float) -> None:
        self.space, self.alpha = space, alpha
        self.cost = np.ones(space.size)
        self.cost[: space.tail.shape[1]] += power_sum(space.tail.T, alpha)
        unit_cost = np.exp(np.minimum(np.log(self.cost) / alpha, 9))
        self.used, self.unused = _independent_rows(space.matrix / unit_cost[:, None])
        self.inverse = np.linalg.inv(space.matrix[self.used])
        self._unit_work = 400 * (space.equations + len(space.tail))
        self.min_work = _SETUP_WORK + self._unit_work * min(len(self.unused), _MIN_UNKNOWNS)

    def solve(self, targets: Array) -> Array:
        x = np.zeros((len(targets), self.space.size))
        x[:, self.used] = without_roundoff(targets @ self.inverse)
        return x

    def search(self, target: Array, work: float) -> Vertex:
        free, rows, slopes, complete = self._edges
        terms = self.space.terms(self.solve(target[None]))[0]
        most = int(work / self._unit_work)
        vertex = search(terms[rows], slopes[:, :most], self.alpha, work)
        terms[np.concatenate([free[:most], rows])] = vertex.terms
        return Vertex(terms, vertex.bound if complete and len(free) <= most else 0.0, vertex.unique)

    @cached_property
    def _edges(self) -> tuple[Indices, Indices, Array, bool]:
        """The unknowns worth moving, the terms they move and how, and whether none is left out."""
        space, p = self.space, self.space.tail.shape[1]
        slopes = without_roundoff(-space.matrix[self.unused] @ self.inverse)
        # The test of `drop_useless_unknowns`, on an upper bound that avoids forming the tail.
        saving = np.abs(slopes) ** self.alpha @ self.cost[self.used] + self.cost[self.unused] - 1
        useful = np.flatnonzero(saving >= 1 - _GAP_TOLERANCE)
        useful = useful[np.argsort(-saving[useful])]
        if space.equations == 1:
            # Past the first p all unknowns act alike, so the strongest will do, and one for ties.
            late = self.unused[useful] >= p
            useful = useful[~late | (np.cumsum(late) <= 2)]
        most = _BATCH // (space.equations + len(space.tail))
        chosen = useful[:most]
        free, slopes = self.unused[chosen], slopes[chosen]
        head = (free[:, None] == np.arange(p)).astype(float)
        head[:, self.used[self.used < p]] = slopes[:, self.used < p]
        rows = np.concatenate([self.used, space.size + np.arange(len(space.tail))])
        slopes = np.hstack([slopes, affine(0.0, head, space.tail.T)]).T
        return free, rows, slopes, len(useful) <= most


def _independent_rows(matrix: Array) -> tuple[Indices, Indices]:
    """The large, independent rows that Gaussian elimination picks, and the others."""
    order = np.argsort(linalg.lu(matrix, p_indices=True, check_finite=False)[0])
    return order[: matrix.shape[1]], order[matrix.shape[1] :]


def _distinct(targets: Array) -> tuple[Array, Indices, Array]:
    """Directions, in order of appearance, with targets = directions[which] · factor."""
    if not targets.shape[1]:
        return targets[:1], np.zeros(len(targets), dtype=int), np.ones(len(targets))
    factor = targets[np.arange(len(targets)), np.argmax(np.abs(targets), axis=1)]
    scaled = targets / np.where(factor == 0, 1.0, factor)[:, None]
    seen: dict[bytes, int] = {}
    which = np.array([seen.setdefault(row.tobytes(), len(seen)) for row in scaled.round(13) + 0.0])
    return scaled[np.unique(which, return_index=True)[1]], which, factor


def _newton_work(space: Solutions, alpha: float) -> float:
    """The cost of one problem: a step's products and passes, times the steps it may take."""
    rows, p = space.tail.shape
    products = space.size * space.equations * (space.equations + 30) + rows * p * (p + 30)
    steps = 20 if alpha > 1.1 else 40
    return steps * (products / 16 + 100 * (space.size + rows))
