"""The decomposition as a `Step`, in units of the noise's scale."""

from collections.abc import Sequence
from math import gcd
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from lpts.decomposition.pilot import first_look
from lpts.optimize.convex import ConvexProgram
from lpts.optimize.losses import ABSOLUTE, SQUARES, Loss
from lpts.optimize.steps import Coordinates, Region, Step
from lpts.process.seasons import Season
from lpts.utils.arrays import Array, Indices

PARTS = "trend", "seasonal", "shifts", "outliers"

# These were chosen on the designs that examples/benchmarks/decomposition.py marks as tuning.
OUTLIER_WEIGHT = 2.25
SHIFT_WEIGHT = 3.0
BEND_WEIGHT = 0.5
# The trend's time scale is the longest period, and at least this many rows.
TREND_ROWS = 40
# A season's profile is in effect a mean over this many cycles on each side.
SEASON_MEMORY = 10
# With an unknown for each row, a long period would fill the factors of the Newton system. So the
# trend has this many knots in its time scale, and a season's profiles about this many unknowns.
_TREND_KNOTS, _SEASON_UNKNOWNS = 6, 800
# It settles a phase that has no values, and what two seasons have in common.
_RIDGE = 1e-3
# Less than this is a zero that the solver has not quite reached.
_ZERO = 1e-3


class Penalty(NamedTuple):
    """Σ weights · loss(matrix x), on one component's unknowns x."""

    matrix: Any
    weights: Array | float
    loss: Loss


class Component(NamedTuple):
    """Its value at each row is basis x."""

    basis: Any
    penalties: list[Penalty]


def decomposition_program(
    values: Array, seasons: Sequence[Season]
) -> tuple[ConvexProgram, dict[int, Any]]:
    """The program, and by period the matrix from its unknowns to that season's values."""
    pilot, count = first_look(values, seasons), len(values)
    y = (values - pilot.excess - pilot.centre) / pilot.scale
    periods = [season.period for season in seasons]
    components = _reweighted(y - pilot.seasonal / pilot.scale, pilot.shift_rows, periods)
    step, bases = _step(y, components + [_season(count, each, periods) for each in seasons])

    smooth, shifts, outliers, *cycles = (pilot.scale * basis for basis in bases)
    seasonal = sum(cycles, sparse.csr_array(smooth.shape))
    jacobian = sparse.vstack([smooth + shifts, seasonal, shifts, outliers], "csr")
    origin = np.concatenate([np.full(count, pilot.centre), np.zeros(2 * count), pilot.excess])
    blocks: Any = {name: slice(i * count, (i + 1) * count) for i, name in enumerate(PARTS)}
    program = _unconstrained(step, Coordinates(origin, jacobian, blocks, pilot.scale))
    return program, dict(zip(periods, cycles, strict=True))


def parts_at(program: ConvexProgram, move: Array) -> dict[str, Array]:
    """By name, in the user's units, with exact zeros where there is no shift or outlier."""
    at = program.coordinates
    trend, seasonal, shifts, outliers = np.split(at.origin + at.jacobian @ move, len(PARTS))
    jumps = np.diff(shifts, prepend=0.0)
    for sizes in (jumps, outliers):
        sizes[np.abs(sizes) < _ZERO * at.unit] = 0.0
    return dict(zip(PARTS, [trend, seasonal, np.cumsum(jumps), outliers], strict=True))


def _reweighted(adjusted: Array, shift_rows: Indices, periods: Sequence[int]) -> list[Component]:
    """The trend, the shifts and the outliers, with weights from a fit without the seasons.

    An ℓ₁ norm shrinks what it finds, so a spike would still pull on the trend. So only the
    shifts and outliers of that fit are kept, and the larger one is, the lower is its weight.
    """
    count, seen = len(adjusted), np.flatnonzero(~np.isnan(adjusted))
    trend = _trend(count, seen, max([min(TREND_ROWS, count // 2), *periods]))
    even = [trend, _shifts(count, shift_rows, SHIFT_WEIGHT), _outliers(count, seen, OUTLIER_WEIGHT)]
    step, (_, shifts, outliers) = _step(adjusted, even)
    at = Coordinates(np.zeros(count), shifts, {"shifts": slice(count)}, 1.0)
    move = _unconstrained(step, at).solve().move
    jumps, sizes = np.abs(np.diff(shifts @ move, prepend=0.0)), np.abs(outliers @ move)
    shifted, outlying = np.flatnonzero(jumps > _ZERO), np.flatnonzero(sizes > _ZERO)
    return [
        trend,
        _shifts(count, shifted, SHIFT_WEIGHT / (0.5 + 2 * jumps[shifted]) ** 2),
        _outliers(count, outlying, OUTLIER_WEIGHT / (1 + sizes[outlying])),
    ]


def _unconstrained(step: Step, at: Coordinates) -> ConvexProgram:
    anywhere = Region(sparse.csr_array((0, step.matrix.shape[1])), np.zeros(0), ())
    return ConvexProgram(step, anywhere, at)


def _step(y: Array, components: list[Component]) -> tuple[Step, list[Any]]:
    """Half the squared remainder plus the penalties; and each basis, on all the unknowns."""
    design = sparse.hstack([each.basis for each in components], "csr")
    step = Step(design, np.nan_to_num(y), ~np.isnan(y) / 2, SQUARES)
    bases, start = [], 0
    for basis, penalties in components:
        own = sparse.eye_array(basis.shape[1], design.shape[1], k=start, format="csr")
        bases.append(basis @ own)
        start += basis.shape[1]
        for matrix, weights, loss in penalties:
            if len(zeros := np.zeros(matrix.shape[0])):
                step += Step(matrix @ own, zeros, zeros + weights, loss)
    return step, bases


def _trend(count: int, seen: Indices, rows: int) -> Component:
    """Straight between knots, and level beyond the first and the last value."""
    length = seen[-1] - seen[0]
    knots = 1 + min(length, -(-length * _TREND_KNOTS // rows))
    basis = _interpolation(np.interp(np.arange(count), seen[[0, -1]], [0, knots - 1]), knots)
    bends = _differences(knots - 1) @ _differences(knots)
    # Twice-summed noise grows as rows^1.5, and a bend must stand out from that.
    weight = BEND_WEIGHT * rows**1.5 * (knots - 1) / length
    return Component(basis, [Penalty(bends, weight, ABSOLUTE)])


def _shifts(count: int, rows: Indices, weights: Array | float) -> Component:
    """Zero at first, and a new level from each of these rows."""
    levels = sparse.eye_array(len(rows) + 1, format="csr")[:, 1:]
    basis = levels[np.searchsorted(rows, np.arange(count), side="right")]
    return Component(basis, [Penalty(_differences(len(rows) + 1) @ levels, weights, ABSOLUTE)])


def _outliers(count: int, rows: Indices, weights: Array | float) -> Component:
    basis = sparse.eye_array(count, format="csr")[:, rows]
    return Component(basis, [Penalty(sparse.eye_array(len(rows)), weights, ABSOLUTE)])


def _season(count: int, season: Season, periods: Sequence[int]) -> Component:
    """A few profiles, spread over time. The season passes from each to the next in a line."""
    cycles, times = count / season.period, np.arange(count)
    shape = _profile(season, periods)
    profiles = min(1 + round(cycles / SEASON_MEMORY), max(_SEASON_UNKNOWNS // shape.shape[1], 2))
    shares = _interpolation(np.linspace(0, profiles - 1, count), profiles)
    at_phase = shape[times % season.period]
    basis = sparse.hstack([at_phase * shares[:, [each]] for each in range(profiles)], "csr")
    changes = sparse.kron(_differences(profiles), shape)
    sizes = sparse.kron(sparse.eye_array(profiles), shape)
    stiffness = SEASON_MEMORY**2 * (profiles - 1) / cycles / 2
    return Component(basis, [Penalty(changes, stiffness, SQUARES), Penalty(sizes, _RIDGE, SQUARES)])


def _profile(season: Season, periods: Sequence[int]) -> Any:
    """A basis of the cycles that sum to zero. A week does so at each hour of a daily season."""
    period = season.period
    if season.window == 1:
        shared = max([1, *(gcd(period, other) for other in periods if other < period)])
        return _differences(period, shared).T.tocsr()
    knots = 2 * period // season.window
    hats = _interpolation(np.arange(period) * knots / period, knots)
    return ((hats / hats.sum(axis=0)) @ _differences(knots).T).tocsr()


def _interpolation(positions: Array, knots: int) -> Any:
    """From values at the knots 0, 1, … to those at these positions. After the last comes 0."""
    before, share = np.divmod(positions, 1)
    eye, before = sparse.eye_array(knots, format="csr"), before.astype(int)
    return (eye[before] * (1 - share[:, None]) + eye[(before + 1) % knots] * share[:, None]).tocsr()


def _differences(size: int, lag: int = 1) -> Any:
    eye = sparse.eye_array(size, format="csr")
    return eye[lag:] - eye[:-lag]
