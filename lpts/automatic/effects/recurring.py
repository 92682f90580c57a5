"""Days of the month, and dates in the year, on which a series is unusual again and again."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import chdtrc

from lpts.automatic.effects.known import Known
from lpts.automatic.effects.terms import DATE_IN_YEAR, DAY_OF_MONTH, Events, day_keys
from lpts.process.averages import quantiles
from lpts.process.seasons import Season, without_seasons
from lpts.utils.arrays import Array, Indices, typical_size

# The chance of finding a day in noise, for the month and for the year.
_LEVEL = 0.005
# A day is compared with the median of so many around it, and scaled by their deviations in more.
_LEVEL_DAYS, _SCALE_DAYS = 45, 121
# Of the days that are counted from an end of the month, only so many are tried.
_COUNTED, _COUNTED_DAYS = ("day from the end", "working day", "working day from the end"), 3
# A date whose every value lies this many median deviations out is no sample of the noise.
_SUSPECT = 4.0
# A day stands out in most months if its median score is this far out.
_USUAL = 2.0


def recurring_days(values: Array, weekly: tuple[Season, ...], known: Known) -> list[Events]:
    """Beside these daily and weekly seasons. NaN are gaps."""
    if known.row_days > 1 or np.ptp(known.days) < 3 * 30:
        return []
    days, scores = _daily_scores(without_seasons(values, weekly), known.days)
    found = []
    for source in (DAY_OF_MONTH, DATE_IN_YEAR):
        kinds, tested = day_keys(source, days), scores
        tried = [
            keys * ((k not in _COUNTED) | (keys <= _COUNTED_DAYS)) for k, keys in kinds.items()
        ]
        table = _pvalues(scores, np.array(tried))
        for kind, pvalues in zip(kinds, table * np.count_nonzero(~np.isnan(table)), strict=True):
            if len(clear := np.flatnonzero(pvalues < _LEVEL)):
                # If one day of the month differs, the others may do so a little.
                kept = np.unique(kinds[kind]) if kind == "day" else clear
                found.append(Events(source, tuple((kind, "", k) for k in kept.tolist())))
                # A first of the month is no date in the year as well, unless few months have it.
                usual = pd.Series(tested).groupby(kinds[kind]).transform("median").abs() > _USUAL
                scores = np.where(np.isin(kinds[kind], clear) & usual, 0.0, scores)
    return found


def _daily_scores(values: Array, days: Indices) -> tuple[Indices, Array]:
    """Each day's deviation from those around it, in their median deviations."""
    seen = ~np.isnan(values)
    days, rows = np.unique(days[seen], return_inverse=True)
    daily = np.bincount(rows, values[seen]) / np.bincount(rows)
    deviations = daily - _running_median(daily, _LEVEL_DAYS)
    sizes = _running_median(np.abs(deviations), _SCALE_DAYS, every=7)
    return days, deviations / np.maximum(sizes, typical_size(deviations) / 2 or 1.0)


def _running_median(values: Array, width: int, every: int = 1) -> Array:
    """Centred. It is found at every so many values, with straight lines between."""
    windows = sliding_window_view(np.pad(values, width // 2, constant_values=np.nan), width)
    times = np.arange(len(values))
    return np.interp(times, times[::every], quantiles(windows[::every], 0.5)[:, 0])


def _pvalues(scores: Array, keys: Indices) -> Array:
    """By kind and key, Fisher's combination of how far out its scores lie, on either side.

    `keys` have a row for each kind. The key 0, and one that no day has, get NaN.
    """
    kinds, width = np.arange(len(keys))[:, None], keys.max() + 1
    slots = (keys + width * kinds).ravel()
    counts, statistics = np.bincount(slots, minlength=width * len(keys)), []
    for signed in (scores, -scores):
        order, lowest, strongest = signed.argsort(), np.full(len(counts), np.inf), 0.0 * counts
        np.minimum.at(lowest, slots, np.tile(signed, len(keys)))
        is_noise = ((lowest < _SUSPECT) | (counts < 2))[slots].reshape(keys.shape)[:, order]
        is_noise = is_noise[:1] if is_noise.all() else is_noise
        below = (is_noise.cumsum(axis=1) - is_noise)[:, signed[order].searchsorted(signed)]
        tails = 1 - below / (is_noise.sum(axis=1, keepdims=True) + 1e-9)
        # Beyond the noise that was seen, its tail is taken to be that of Student's t₄.
        t = 0.74 * np.minimum(signed, 30)
        sine = t / np.sqrt(4 + t**2)
        logs = np.log(np.maximum(tails, (1 - sine) ** 2 * (2 + sine) / 4))
        logs = np.broadcast_to(logs, keys.shape).ravel()
        np.minimum.at(strongest, slots, logs)
        # One event must not decide, so a key's strongest score counts as its others do on average.
        others = np.bincount(slots, logs, len(counts)) - strongest
        statistics.append(-2 * others * counts / np.maximum(counts - 1, 1))
    freedom = np.where((counts > 0) & (np.arange(len(counts)) % width > 0), 2 * counts, np.nan)
    return np.minimum(2 * chdtrc(freedom, np.max(statistics, axis=0)), 1.0).reshape(-1, width)
