"""A sample's quantiles with less of its sampling noise."""

import numpy as np
from scipy.special import stdtrit

from lpts.distributions.student import fit_student
from lpts.utils.arrays import Array, median

# A quantile moves by at most this many of its standard errors.
_MAX_STANDARD_ERRORS = 2.0
# Fewer values on one side cannot determine its df, and a larger sample needs no smoothing.
_MIN_PER_SIDE, _MAX_VALUES = 50, 50_000


def smoothed_quantiles(ordered: Array, values: Array) -> Array:
    """Move `ordered`, the evenly spaced quantiles of `values`, toward a t law on each side.

    A 1% quantile rests on a handful of values, and the t law on half of them all. Each quantile
    stays within its own confidence interval, so a law that is not Student's keeps its shape.
    """
    if len(values) > _MAX_VALUES:
        return ordered
    levels, middle = (np.arange(len(ordered)) + 0.5) / len(ordered), median(ordered)
    smooth = ordered.copy()
    for sign in (-1, 1):
        sizes = sign * (values - middle)
        if len(sizes := sizes[sizes > 0]) < max(_MIN_PER_SIDE, 0.45 * len(values)):
            continue
        unit, side = median(sizes), sign * (levels - 0.5) > 0
        law = fit_student(sizes / unit, np.ones(len(sizes)), 1.0, 5.0, 0.01)
        smooth[side] = middle + unit * law.scale * stdtrit(law.df, levels[side])
    margin = _MAX_STANDARD_ERRORS * np.sqrt(levels * (1 - levels) / len(values))
    bounds = (np.interp(levels + each, levels, ordered) for each in (-margin, margin))
    # Where the interval runs past the sample's end, only the sample says how far the tail goes.
    inside = np.minimum(levels, 1 - levels) > margin
    return np.sort(np.where(inside, np.clip(smooth, *bounds), ordered))


def insignificant_median(values: Array) -> float:
    """The part of the values' median that sampling error explains, if the true median is zero."""
    margin = min(_MAX_STANDARD_ERRORS * 0.5 / np.sqrt(len(values)), 0.5)
    low, middle, high = np.quantile(values, [0.5 - margin, 0.5, 0.5 + margin])
    return float(middle - np.clip(0.0, low, high))
