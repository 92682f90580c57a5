"""A first look by running medians: the noise's scale, and the rows where the level may shift."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from lpts.process.seasons import Season, without_seasons
from lpts.utils.arrays import Array, Indices

# A shift shows in the means of this many values on each side of it,
SHIFT_WINDOW = 20
# which must differ by this many of their own standard deviations.
SHIFT_SCORE = 3.5
# A short series has shorter windows, so that most of them are free of shifts.
_WINDOWS = 30
# The noise's scale is at least this share of the level's range, and a value is brought within the
# inverse of it from the level, so that a solver can resolve both.
_RESOLUTION = 1e-5


class Pilot(NamedTuple):
    """`excess` is the part of a value that is too far from the level to matter to the fit."""

    centre: float
    scale: float
    seasonal: Array
    excess: Array
    shift_rows: Indices


def first_look(values: Array, seasons: Sequence[Season]) -> Pilot:
    """NaN are gaps, and stay out of every median."""
    seen = np.flatnonzero(~np.isnan(values))
    centre = float(np.median(values[seen]))
    seasonal = values - without_seasons(values, seasons)
    adjusted = (values - centre - seasonal)[seen]
    window = min(SHIFT_WINDOW, len(seen) // _WINDOWS + 2)
    level = _running_median(adjusted, window)
    # On a steep trend the median is the value itself, and only the differences show the noise.
    scale = max(_deviation(adjusted - level), _deviation(np.diff(adjusted, 2)) / np.sqrt(6))
    scale = max(scale, _RESOLUTION * np.ptp(level), 1e-12 * abs(centre)) or 1.0

    errors, excess = adjusted - level, np.zeros(len(values))
    excess[seen] = errors - np.clip(errors, -scale / _RESOLUTION, scale / _RESOLUTION)
    cleaned = (level + np.clip(errors, -2 * scale, 2 * scale)) / scale
    return Pilot(centre, scale, seasonal, excess, seen[_shift_candidates(cleaned, window)])


def _shift_candidates(values: Array, window: int) -> Indices:
    """Around each peak of the mean after a row less the mean before it, the trend's part aside."""
    sums = np.cumsum(np.pad(values, (window + 1, window - 1), "reflect"))
    changes = (sums[2 * window :] - 2 * sums[window:-window] + sums[: -2 * window]) / window
    changes -= _running_median(changes, 4 * window)
    scores = np.abs(changes) / max(_deviation(changes), np.sqrt(1 / window))
    peaks = scipy.ndimage.maximum_filter1d(scores, window + 1)
    return 1 + np.flatnonzero(((scores > SHIFT_SCORE) & (scores > peaks - 1))[1:])


def _running_median(values: Array, reach: int) -> Array:
    # SciPy 1.15 overruns its memory if the window is longer than the values, so they are padded.
    reach = min(reach, len(values) - 1)
    medians = scipy.ndimage.median_filter(np.pad(values, reach, "reflect"), 2 * reach + 1)
    return medians[reach : reach + len(values)]


def _deviation(errors: Array) -> float:
    """The standard deviation if they are normal. Where most are zero, a higher quantile tells."""
    sizes = np.abs(errors)
    return float(max(np.median(sizes) / 0.6745, np.quantile(sizes, 0.9) / 4))
