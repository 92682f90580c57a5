"""Starting points for a concave loss, Σ w_t |b_t − A_t δ|^power, near δ = 0."""

from itertools import combinations
from math import comb

import numpy as np

from lpts.optimize.steps import Step, row_sizes
from lpts.utils.arrays import Array

# The most residuals to evaluate, and vertices to sample: limits on the time taken.
_MAX_RESIDUALS, _MAX_SAMPLED = 20_000_000, 3000


def best_vertices(step: Step, power: float, count: int) -> Array:
    """The best moves among those that zero as many rows as there are unknowns.

    Every such move is a local minimum. All are tried if they are few, and otherwise a fixed
    sample of those through the rows nearest zero.
    """
    rows = np.flatnonzero(step.weights)
    matrix, rhs, weights = step.matrix[rows], step.rhs[rows], step.weights[rows]
    unknowns = matrix.shape[1]
    budget = max(min(_MAX_RESIDUALS // len(rows), _MAX_SAMPLED), count)
    if comb(len(rows), unknowns) <= 10 * budget:
        subsets = np.array(list(combinations(range(len(rows)), unknowns)))
    else:
        distances = np.abs(rhs) / row_sizes(matrix)
        nearest = np.argsort(distances)[: unknowns + int(2 * len(rows) ** 0.5)]
        shuffled = np.random.default_rng(0).random((budget, len(nearest))).argsort(axis=1)
        subsets = np.sort(nearest)[shuffled[:, :unknowns]]
    subsets = subsets[np.linalg.slogdet(matrix[subsets]).sign != 0]
    moves = np.linalg.solve(matrix[subsets], rhs[subsets][:, :, None])[:, :, 0]
    moves = moves[np.abs(moves).max(axis=1, initial=0.0) < 1e3]
    values = []
    for move in moves:
        sizes = np.abs(rhs - matrix @ move)
        values.append(weights @ np.where(sizes > 1e-12, sizes, 0.0) ** power)
    return moves[np.argsort(values)[:count]]
