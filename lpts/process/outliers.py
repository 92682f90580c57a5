"""The one rule for outliers: a size that the tail of the other sizes cannot explain.

A change of such a size is a jump. Two opposite jumps make a spike, and a lone one a level shift.
"""

from collections.abc import Collection

import numpy as np
from scipy.special import betaln

from lpts.utils.arrays import Array, Mask

# The expected number of false outliers in a series whose tail is a power law.
_FALSE_OUTLIERS = 0.01
# Hill's estimate from a few values may be near zero, so an outlier is also at least this many
# times the largest ordinary size.
_LEAST_RATIO = 3.0
# With fewer sizes than this there is no tail to judge by.
_LEAST_SIZES = 8
# A jump lasts if half of it is left in the median of this many values on each side.
_LASTING = 30
# The chance of taking an ordinary run of equal values for an idle stretch.
_FALSE_RUNS = 2e-3


def outlier_limit(sizes: Array) -> float:
    """Where a power law, fitted to the largest sizes but the very largest few, all but ends."""
    if len(sizes) < _LEAST_SIZES:
        return np.inf
    suspects, fitted = min(len(sizes) // 5, 4 + len(sizes) // 1000), int(np.sqrt(len(sizes)))
    tail = np.sort(sizes)[::-1][suspects : suspects + fitted + 1]
    if not tail[-1] > 1e-9 * tail[0] > 0:
        return np.inf
    hill = np.log(tail[:-1] / tail[-1]).mean()
    reach = tail[-1] * ((suspects + fitted) / _FALSE_OUTLIERS) ** min(hill, 2.0)
    return float(max(reach, _LEAST_RATIO * tail[0]))


def jumps(values: Array, periods: Collection[int] = ()) -> Array:
    """At each time, the change from the value before if that is a jump, and else zero.

    NaN are gaps. A change that recurs one of these periods away is part of a season.
    """
    seen, changes = np.flatnonzero(~np.isnan(values)), np.zeros(len(values))
    changes[seen[1:]] = np.diff(values[seen])
    limit = max(outlier_limit(np.abs(changes[seen[1:]])), 1e-9 * np.abs(values[seen]).min())
    found = np.where(np.abs(changes) > limit, changes, 0.0)
    for time in np.flatnonzero(found):
        others = [time + sign * period for period in periods for sign in (-1, 1)]
        if any(
            changes[other] / changes[time] > 0.5 for other in others if 0 <= other < len(values)
        ):
            found[time] = 0.0
    return found


def spikes(values: Array, periods: Collection[int] = ()) -> Mask:
    """Values that the series jumps to and back from, or jumps from at first, or to at last."""
    seen, found = np.flatnonzero(~np.isnan(values)), np.zeros(len(values), dtype=bool)
    into = jumps(values, periods)[seen]
    if not into.any():
        return found
    out = np.append(into[1:], 0.0)
    found[seen] = np.abs(into + out) < np.minimum(np.abs(into), np.abs(out))
    found[seen[0]], found[seen[-1]] = out[0] and not out[1], into[-1] and not into[-2]
    return found


def level_shifts(values: Array, periods: Collection[int] = ()) -> Array:
    """At each time, how far lasting jumps have left the level from the last one."""
    seen, sizes = np.flatnonzero(~np.isnan(values)), jumps(values, periods)
    edges = [0, *np.flatnonzero(sizes[seen]), len(seen)]
    for before, at, after in zip(edges, edges[1:], edges[2:], strict=False):
        rows = seen[max(before, at - _LASTING) : at], seen[at : min(after, at + _LASTING)]
        old, new = (np.median(values[each]) for each in rows)
        sizes[seen[at]] *= (new - old) / sizes[seen[at]] > 0.5
    return np.cumsum(sizes) - sizes.sum()


def without_jumps(values: Array, periods: Collection[int] = ()) -> Array:
    """With gaps at the spikes, and without the level shifts."""
    values = np.where(spikes(values, periods), np.nan, values)
    return values - level_shifts(values, periods)


def idle_stretch(values: Array) -> slice:
    """The longest run of one value, if it is too long to be chance, as before a launch.

    Whether a value repeats is taken for the toss of a coin, whose odds the other rows show.
    """
    seen = np.flatnonzero(~np.isnan(values))
    starts = np.flatnonzero(np.append(True, np.diff(values[seen]) != 0))
    repeats = np.diff(starts, append=len(seen)) - 1
    longest = int(repeats.argmax())
    others = np.arange(len(starts)) != longest
    alike = others & (values[seen[starts]] == values[seen[starts[longest]]])
    for runs in (others, alike) if alike.any() else (others,):
        kept, left = repeats[runs].sum() + 1, runs.sum() + 1
        if left * np.exp(betaln(kept + repeats[longest], left) - betaln(kept, left)) > _FALSE_RUNS:
            return slice(0, 0)
    return slice(seen[starts[longest]], seen[starts[longest] + repeats[longest]] + 1)
