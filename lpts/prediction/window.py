"""A stretch of a series, as a regression of its noise on what was not observed.

The unknowns ξ are the missing values and the q values that start the moving average. The noise
is residuals + design @ ξ. So for any weights r with design' r = b, the unknown b'ξ is estimated
by −r' residuals, with the error r' noise. The best linear predictor of anything is thus the r
with the least Σ |r|^α under a few equations, however long the stretch is.
"""

import numpy as np

from lpts.errors import InputError
from lpts.optimize.alpha_norm.affine import Solutions
from lpts.prediction.dynamics import Dynamics
from lpts.process.polynomials import last, multiply
from lpts.utils.arrays import Array, Indices, Mask, median

# A window is factored densely, at a cost that is cubic in its unknowns.
MAX_UNKNOWNS = 2500
# The size of a window that is quick to solve: 16 MB, and a limit on rows if it has few columns.
_MAX_CELLS, _MAX_LENGTH = 2_000_000, 100_000
# On each side, the least observed values to look for and the most other gaps to take in with them.
# More values lower the dispersion a little, and each gap among them is one more unknown.
_MIN_OBSERVED, _MAX_NEIGHBOURS = 60, 150
# The longest run of gaps that a window crosses. One on each side still fits in `MAX_UNKNOWNS`.
MAX_RUN = 1200
# Smaller entries of a design are set to zero, or their products would be slow subnormal numbers.
UNDERFLOW = 1e-140


class UndeterminedError(InputError):
    """The observed values do not pin down a model that is differenced or not stationary."""

    def __init__(self, dynamics: Dynamics) -> None:
        super().__init__(
            f"A model that is differenced or not stationary needs {dynamics.d} observed "
            "value(s) to start from, one in each season if it is seasonal, and there are too few "
            "within reach. Supply more values, or use a stationary model."
        )


class Window:
    """The regression for one pattern of missing values, whatever the observed values are."""

    def __init__(self, dynamics: Dynamics, missing: Mask) -> None:
        self.dynamics = dynamics
        if np.count_nonzero(~missing) < dynamics.d:
            raise UndeterminedError(dynamics)
        # The stationary start involves p noise terms, which a very short stretch does not have.
        self.padding = max(dynamics.p + dynamics.d - dynamics.q - len(missing), 0)
        self.missing = np.concatenate([np.ones(self.padding, dtype=bool), missing])
        gaps = np.flatnonzero(self.missing)
        count = dynamics.q + len(gaps)
        if count > MAX_UNKNOWNS:
            raise InputError(
                f"The moving average's {dynamics.q} lags and the {len(gaps)} missing values near "
                f"each other exceed the limit of {MAX_UNKNOWNS}. Use a shorter seasonal period."
            )
        y = np.zeros((len(self.missing), count))
        y[gaps, dynamics.q + np.arange(len(gaps))] = 1.0
        latent = dynamics.latent(
            multiply(y, dynamics.delta)[dynamics.d :], np.eye(dynamics.q, count)
        )
        latent[np.abs(latent) < UNDERFLOW] = 0.0
        self._ends = last(y, dynamics.d).copy(), last(latent, max(dynamics.p, dynamics.q)).copy()
        self.space = Solutions(multiply(latent, dynamics.phi), dynamics.tail)
        if not self.space.full_rank:
            raise UndeterminedError(dynamics)

    def columns(self, positions: Indices) -> Indices:
        """Which unknowns the missing values at these positions are."""
        return self.dynamics.q + np.cumsum(self.missing)[self.padding + positions] - 1

    def targets(self, steps: int) -> Array:
        """How each of the next values depends on the unknowns: the module's b, a row per step."""
        return self.dynamics.extrapolate(*self._ends, steps, 0.0)

    def complete(self, y: Array, unknowns: Array | None = None) -> tuple[Array, Array]:
        """The series and its latent autoregression, with each gap at a provisional level plus ξ."""
        dynamics = self.dynamics
        if unknowns is None:
            unknowns = np.zeros(self.space.equations)
        filled = np.concatenate([np.zeros(self.padding), y])
        filled[self.missing] = provisional_level(y) + unknowns[dynamics.q :]
        differenced = multiply(filled, dynamics.delta)[dynamics.d :] - dynamics.mean
        return filled, dynamics.latent(differenced, unknowns[: dynamics.q])

    def residuals(self, y: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            residuals = multiply(self.complete(y)[1], self.dynamics.phi)
        if not np.abs(residuals).max(initial=0) < 1e250:
            raise InputError("The values are too large to compute with. Rescale them.")
        return residuals


def provisional_level(y: Array) -> float:
    """Any value would do in the gaps; one like its neighbours keeps rounding errors small."""
    observed = y[~np.isnan(y)]
    return median(observed) if len(observed) else 0.0


def max_length(dynamics: Dynamics, gaps: int = 0) -> int:
    """The length of the longest window that is quick to solve."""
    affordable = min(_MAX_CELLS // max(dynamics.q + gaps, 1), _MAX_LENGTH)
    return max(affordable, 3 * (dynamics.p + dynamics.d) + dynamics.q)


def margin(dynamics: Dynamics, outward: Mask, reach: int, widen: int = 1) -> int:
    """How many rows a window takes on one side. `outward` marks the gaps there, nearest first.

    It ends after `reach` observed values in a row, beyond which nothing matters; or else after
    a generous number of scattered ones; or when it would be slow to solve.
    """
    wanted = widen * max(reach + 2 * (dynamics.p + dynamics.d), _MIN_OBSERVED)
    outward = outward[: min(wanted, widen * max_length(dynamics)) + MAX_RUN]
    seen = np.flatnonzero(~outward)[:wanted]
    if not len(seen) or not reach:
        return 0
    gaps = seen - np.arange(len(seen))
    unbroken = np.flatnonzero(gaps[reach - 1 :] == gaps[: max(len(gaps) - reach + 1, 0)])
    if len(unbroken):
        seen, gaps = seen[: unbroken[0] + reach], gaps[: unbroken[0] + reach]
    # A long run next to the target must be crossed; only the gaps after it are optional.
    crossed = gaps[min(dynamics.p + dynamics.d + dynamics.q, 8, len(gaps) - 1)]
    affordable = (gaps <= min(crossed + widen * _MAX_NEIGHBOURS, MAX_RUN)) & (
        (seen * (dynamics.q + gaps) <= widen * _MAX_CELLS) & (seen < widen * _MAX_LENGTH)
        | (seen < widen * max_length(dynamics, _MAX_CELLS))
    )
    return int(seen[affordable].max(initial=-1)) + 1


def window_around(
    dynamics: Dynamics, missing: Mask, first: int, stop: int, reach: int, known: dict[bytes, Window]
) -> tuple[int, Window]:
    """Where a window around missing[first:stop] starts, and that window, shared through `known`."""
    for widen in (1, 2, 4, 8):
        start = first - margin(dynamics, missing[:first][::-1], reach, widen)
        pattern = missing[start : stop + margin(dynamics, missing[stop:], reach, widen)]
        key = pattern.tobytes()
        try:
            if key not in known:
                known[key] = Window(dynamics, pattern)
        except UndeterminedError:
            continue
        return start, known[key]
    raise UndeterminedError(dynamics)
