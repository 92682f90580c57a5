"""Days of the month, and dates in the year, on which a series is unusual again and again."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc, stdtr

from lpts.automatic.effects.known import Known
from lpts.automatic.effects.terms import DATE_IN_YEAR, DAY_OF_MONTH, Events, day_keys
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
        kinds, tests, tested = day_keys(source, days), [], pd.Series(scores)
        for kind, keys in kinds.items():
            is_tried = (kind not in _COUNTED) | (keys <= _COUNTED_DAYS)
            tests.append((kind, *_pvalues(scores, keys * is_tried)))
        level = _LEVEL / sum(len(numbers) for _, numbers, _ in tests)
        for kind, numbers, pvalues in tests:
            if len(clear := numbers[pvalues < level]):
                # If one day of the month differs, the others may do so a little.
                kept = numbers if kind == "day" else clear
                found.append(Events(source, tuple((kind, "", k) for k in kept.tolist())))
                # A first of the month is no date in the year as well, unless few months have it.
                usual = tested.groupby(kinds[kind]).transform("median").abs() > _USUAL
                scores = np.where(np.isin(kinds[kind], clear) & usual, 0.0, scores)
    return found


def _daily_scores(values: Array, days: Indices) -> tuple[Indices, Array]:
    """Each day's deviation from those around it, in their median deviations."""
    seen = ~np.isnan(values)
    days, rows = np.unique(days[seen], return_inverse=True)
    daily = pd.Series(np.bincount(rows, values[seen]) / np.bincount(rows))
    deviations = daily - daily.rolling(_LEVEL_DAYS, min_periods=1, center=True).median()
    sizes = deviations.abs().rolling(_SCALE_DAYS, min_periods=1, center=True).median().to_numpy()
    least = typical_size(deviations.to_numpy()) / 2 or 1.0
    return days, deviations.to_numpy() / np.maximum(sizes, least)


def _pvalues(scores: Array, keys: Indices) -> tuple[Indices, Array]:
    """For each key but 0, Fisher's combination of how far out its scores lie, on either side."""
    numbers, rows, counts = np.unique(keys, return_inverse=True, return_counts=True)
    least = np.ones(len(numbers))
    for signed in (scores, -scores):
        lowest = np.full(len(numbers), np.inf)
        np.minimum.at(lowest, rows, signed)
        noise = np.sort(signed[((lowest < _SUSPECT) | (counts < 2))[rows]])
        tails = 1 - np.searchsorted(noise, signed) / (len(noise) + 1e-9)
        # Beyond the noise that was seen, its tail is taken to be a heavy one.
        logs = np.log(np.maximum(tails, stdtr(4, -0.74 * np.minimum(signed, 30))))
        strongest = np.zeros(len(numbers))
        np.minimum.at(strongest, rows, logs)
        # One event must not decide, so a key's strongest score counts as its others do on average.
        others = (np.bincount(rows, logs) - strongest) * counts / np.maximum(counts - 1, 1)
        least = np.minimum(least, 2 * chdtrc(2 * counts, -2 * others))
    return numbers[numbers > 0], least[numbers > 0]
