"""A few weighted paths that stand for many."""

import numpy as np

from lpts.utils.arrays import Array, Indices

# The choice seldom changes after this many rounds.
_ROUNDS = 4
# At 0, the plain energy distance, the paths kept are a little too central, and plans on them too
# bold. At 1 their tails are too wide. Either was about 4% off in a decision's objective.
_SPREAD = 0.5


def representatives(paths: Array, count: int) -> tuple[Indices, Array]:
    """Which paths to keep, and their weights. `paths` has axes for series, steps and paths."""
    centred = paths - paths.mean(axis=2, keepdims=True)
    centred /= np.fmax(np.abs(centred).mean(axis=(1, 2), keepdims=True), 1e-300)
    points = centred.reshape(-1, paths.shape[2])

    # Strata of the total, narrow in the tails. Each moves its whole mass to one of its paths.
    spacing = (1 - np.cos(np.linspace(0, np.pi, count + 1))) / 2
    edges = np.arange(count + 1) + np.round((points.shape[1] - count) * spacing).astype(int)
    strata = np.split(points.sum(axis=0).argsort(), edges[1:-1])
    weights = np.diff(edges) / edges[-1]

    products = points.T @ points
    squares = products.diagonal()
    distances = np.sqrt(np.maximum(squares + squares[:, None] - 2 * products, 0.0))
    to_all, kept = distances.mean(axis=1), np.array([each[len(each) // 2] for each in strata])
    for _ in range(_ROUNDS):
        for number, stratum in enumerate(strata):
            # The energy distance falls with a path that is near the many and far from the few.
            others = np.where(np.arange(count) == number, 0.0, weights)
            to_kept = distances[np.ix_(stratum, kept)] @ others / (1 - _SPREAD * weights[number])
            kept[number] = stratum[np.argmin(to_all[stratum] - to_kept)]
    return kept, weights
