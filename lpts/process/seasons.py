"""Which seasons a series has, and their profiles. NaN are gaps."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, ndtri

from lpts.process.averages import mean, quantiles, trailing_mean, zeroed
from lpts.process.outliers import without_jumps
from lpts.utils.arrays import Array, Indices, fill_linearly, median, quantile

# For a series without dates: quarters, weekdays, months, hours, weeks, and the hours of a week.
USUAL = (4, 7, 12, 24, 52, 168)
# The chance of taking noise for a season: one that the calendar offers, the same with under two
# cycles to judge by, and any other.
_CALENDAR_LEVEL, _FEW_CYCLES_LEVEL, _OTHER_LEVEL = 0.02, 0.007, 0.002
# A period that only the values suggest needs this many cycles, or one event could make it,
_LEAST_CYCLES = 3
# and must explain this share of the variation around the trend.
_LEAST_SHARE = 0.3
# The search tries so many of the autocorrelations' peaks, in so many of the latest values.
_PEAKS, _LATEST = 3, 30_000
# The fewest cycles of one season in another that is a season of its own: a working week.
_DAYS_IN_WEEK = 5
# A long season may show only in the means of this many parts of it, as a year's does in months.
_PARTS, _LEAST_WINDOW = 12, 4
# A profile is a Huber mean: deviations stop at this many times their 80% quantile, about 2.5 σ.
_HUBER = 2.0
# A profile forgets over this many cycles, or over the square root of their number if that is more.
_MEMORY = 4


class Profile(NamedTuple):
    """A season's effect at each past time and then in one more cycle, and its variance there."""

    effect: Array
    variance: Array


@dataclass(frozen=True)
class Season:
    """A pattern that repeats every `period` rows, and is smooth over `window` rows."""

    period: int
    window: int = 1

    def smooth(self, values: Array) -> Array:
        """A centred mean over the window."""
        half = self.window // 2
        padded = np.append(values, np.full(half, np.nan))
        return trailing_mean(padded, self.window)[half:] if half else values

    def same_phase(self, origins: Indices, steps: Indices) -> Indices:
        """The latest time in each target's phase that is known, with its window, at the origin."""
        half = self.window // 2
        return origins - half + (steps + half - 1) % self.period + 1 - self.period

    def profile(self, values: Array) -> Profile:
        """It favours recent cycles, and is shrunk by the share of it that noise explains.

        A smooth profile has few cycles, and would hold each one's own floods and droughts. So its
        effect at a past time comes from the other cycles alone, as a future effect does.
        """
        cycles = _cycles(self.smooth(_detrended(values, self.period)), self.period)
        memory = max(_MEMORY, np.sqrt(len(cycles)))
        cycles = np.vstack([cycles, np.full(self.period, np.nan)])
        weights = (1 - 1 / memory) ** np.arange(len(cycles))[::-1, None] * ~np.isnan(cycles)
        weights /= np.maximum(weights.sum(axis=0), 1e-300)
        terms, is_seen = weights * zeroed(cycles), weights.any(axis=0)
        whole, noise = terms.sum(axis=0), _within(cycles)[0] * np.sum(weights**2, axis=0)
        kept = 1 - noise.mean() / max(whole.var(), noise.mean(), 1e-300)
        others = (whole - terms) / np.maximum(1 - weights, 1e-9)
        effect = np.where((self.window > 1) & (weights < 1 - 1e-9), others, whole) - whole.mean()
        variance = np.where(is_seen, kept * noise, np.mean(whole[is_seen] ** 2))
        return Profile(kept * effect.ravel()[-len(values) - self.period :], variance)


class _Test(NamedTuple):
    season: Season
    pvalue: float
    share: float


def find_seasons(values: Array, offered: Sequence[int]) -> tuple[Season, ...]:
    """Those of the calendar's periods that show in the values, and any that the values suggest."""
    levels = dict.fromkeys(offered, _CALENDAR_LEVEL)
    levels = levels or _suggested(values) or dict.fromkeys(USUAL, _OTHER_LEVEL)
    seasons, rest = _significant(values, levels)
    others = _suggested(rest) if seasons or offered else {}
    # A profile that changes leaves a little at the first few multiples of its period.
    multiples = {season.period * k for season in seasons for k in range(1, _DAYS_IN_WEEK)}
    if not others or max(others, key=others.__getitem__) in multiples:
        return seasons
    return _significant(values, others | levels)[0]


def given_seasons(values: Array, periods: Sequence[int]) -> tuple[Season, ...]:
    """These periods, each with the window that shows it best."""
    return _significant(values, dict.fromkeys(periods, 1.0))[0]


def without_seasons(values: Array, seasons: Sequence[Season]) -> Array:
    """Without these seasons' effects."""
    for season in seasons:
        periods = [each.period for each in seasons]
        values = values - season.profile(without_jumps(values, periods)).effect[: len(values)]
    return values


def obvious_period(values: Array) -> int | None:
    """The period that stands out in the values, if any does.

    Peaks of the rank autocorrelation propose periods: those of the changes show a sharp season
    under a wandering level, and those of the detrended values a smooth one under noise.
    """
    values = without_jumps(values[-_LATEST:])
    if len(values) < 3 * _LEAST_CYCLES or not np.nanmax(values) > np.nanmin(values):
        return None
    filled, half = fill_linearly(values), len(values) // 2
    slope = median(filled[half:] - filled[:-half]) / half
    views = np.diff(filled), filled - slope * np.arange(len(filled))
    periods = {_best_period(each, len(values) // _LEAST_CYCLES) for each in views} - {0}
    tests = (_test(values, Season(period)) for period in sorted(periods))
    # Any of about as many periods as there are values might have stood out.
    level = _OTHER_LEVEL / len(values)
    passed = [each for each in tests if each.pvalue < level and each.share > _LEAST_SHARE]
    return min(passed, key=lambda each: each.pvalue).season.period if passed else None


def _best_period(values: Array, longest: int) -> int:
    """By Schwarz's criterion, among the peaks, their divisors and their neighbours; or 0."""
    ordered = np.sort(values)
    ranks = np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right")
    scores = ndtri(ranks / 2 / len(values))
    scores -= scores.mean()
    products = np.fft.irfft(np.abs(np.fft.rfft(scores, 2 ** (2 * len(scores)).bit_length())) ** 2)
    lags = np.arange(2, longest + 1)
    peaks = lags[products[lags] > np.maximum(products[lags - 1], products[lags + 1])]
    peaks = peaks[np.argsort(-products[peaks])[:_PEAKS]]
    periods = lags[((peaks[:, None] % lags == 0) | (abs(peaks[:, None] - lags) <= 2)).any(axis=0)]
    if not len(periods):
        return 0
    starts = periods.cumsum() - periods
    phases = (np.arange(len(scores)) % periods[:, None] + starts[:, None]).ravel()
    squares = np.bincount(phases, np.tile(scores, len(periods))) ** 2 / np.bincount(phases)
    left = np.maximum(1 - np.add.reduceat(squares, starts) / (scores @ scores + 1e-300), 1e-12)
    criteria = len(scores) * np.log(left) + (periods - 1) * np.log(len(scores)) / 2
    return int(periods[criteria.argmin()]) if criteria.min() < 0 else 0


def _suggested(values: Array) -> dict[int, float]:
    """The obvious period, and what may be its week or its day, with the level to test each at."""
    if (period := obvious_period(values)) is None:
        return {}
    day = [period // 7] if period % 7 == 0 and period > 7 else []
    # With so few cycles, a multiple of the true period can look better than it.
    parts = [each for each in USUAL if period % each == 0 and len(values) < _MEMORY * period]
    return dict.fromkeys([*day, *parts, 7 * period], _OTHER_LEVEL) | {period: _CALENDAR_LEVEL}


def _significant(values: Array, levels: dict[int, float]) -> tuple[tuple[Season, ...], Array]:
    """Each period is tested on what the shorter ones leave. Returns what they all leave, too."""
    sizes: dict[Season, float] = {}
    values = without_jumps(values, levels)
    for period in sorted(each for each in levels if each < len(values)):
        test, level = _test(values, Season(period)), levels[period]
        few_cycles = len(values) < 2 * period
        if (window := period // _PARTS) >= _LEAST_WINDOW:
            smooth, is_faint = Season(period, window | 1), test.pvalue >= _OTHER_LEVEL
            if (few_cycles and sizes) or is_faint or not _has_details(values, smooth):
                test = _test(values, smooth)
        # Under two cycles, a season needs the calendar's word too.
        if few_cycles and level < 1:
            level = _FEW_CYCLES_LEVEL * (level == _CALENDAR_LEVEL)
        if test.pvalue < level or level == 1:
            effect = test.season.profile(values).effect[-period:]
            values = values - np.resize(effect[::-1], len(values))[::-1]
            sizes[test.season] = float(effect.var())
    # A season that divides a longer one is a harmonic of that, except a daily one in a weekly.
    harmonics = {
        each
        for each, longer in combinations(sizes, 2)
        if longer.period % each.period == 0
        and longer.window == 1
        and levels[each.period] < 1
        and (longer.period < _DAYS_IN_WEEK * each.period or sizes[each] < sizes[longer] / 2)
    }
    return tuple(each for each in sizes if each not in harmonics), values


def _has_details(values: Array, smooth: Season) -> bool:
    rest = values - smooth.profile(values).effect[: -smooth.period]
    return _test(rest, Season(smooth.period)).pvalue < _OTHER_LEVEL


def _test(values: Array, season: Season) -> _Test:
    """An F test that the phases differ, after an AR(2) filter of the errors."""
    cycles = _cycles(_detrended(values, season.period), season.period, alike=True)
    if season.window > 1:
        parts = cycles[:, : season.period // _PARTS * _PARTS]
        cycles = mean(parts.reshape(len(cycles), _PARTS, -1))
    cycles = np.where((~np.isnan(cycles)).sum(axis=0) > 1, cycles, np.nan)
    errors = zeroed(cycles - mean(cycles, axis=0)).ravel()
    share = 1 - errors @ errors / (_squares(cycles - mean(cycles.ravel())) + 1e-300)
    lags = errors[np.arange(len(errors)) - np.array([[1], [2]] if len(errors) > 100 else [[1]])]
    phi = np.linalg.lstsq(lags @ lags.T, lags @ errors)[0]
    flat = np.append(np.full(len(phi), np.nan), cycles)
    cycles = np.convolve(flat, np.append(1.0, -phi), "valid").reshape(cycles.shape)
    counts, (noise, freedom) = (~np.isnan(cycles)).sum(axis=0), _within(cycles)
    # The trend took about one degree of freedom from each whole cycle.
    left, phases = (
        freedom - counts.max() + (len(values) < 2 * season.period),
        np.count_nonzero(counts),
    )
    if left < 1 or phases < 2:
        return _Test(season, 1.0, 0.0)
    between = _squares(counts**0.5 * (mean(cycles, axis=0) - mean(cycles.ravel()))) / (phases - 1)
    noise = max(noise * freedom / left, 1e-12 * between, 1e-300)
    if len(values) < 2 * season.period:
        # A few small counts may repeat exactly by chance, so the noise is at least their step.
        steps = np.diff(np.unique(values[~np.isnan(values)]))
        noise = max(noise, np.median(steps) ** 2) if 0 < len(steps) < len(values) / 3 else noise
    return _Test(season, float(fdtrc(phases - 1, left, between / noise)), float(share))


def _within(cycles: Array) -> tuple[float, int]:
    """The variance around the phases' means, and its degrees of freedom."""
    known = ~np.isnan(cycles)
    freedom = int(np.count_nonzero(known) - np.count_nonzero(known.any(axis=0)))
    return _squares(cycles - mean(cycles, axis=0)) / max(freedom, 1), freedom


def _squares(values: Array) -> float:
    known = values[~np.isnan(values)]
    return float(known @ known)


def centred_mean(values: Array, width: int) -> Array:
    """It goes on as a straight line at each end. There must be no gaps."""
    width = min(width, len(values))
    means = trailing_mean(values, width)[width - 1 :]
    middles, reach = np.arange(len(means)) + (width - 1) / 2, min(width, len(means) - 1)
    before, after = (means[[reach, -1]] - means[[0, -1 - reach]]) * width / max(reach, 1)
    times = np.concatenate([[middles[0] - width], middles, [middles[-1] + width]])
    trend = np.concatenate([[means[0] - before], means, [means[-1] + after]])
    return np.interp(np.arange(len(values)), times, trend)


def _detrended(values: Array, period: int) -> Array:
    filled = fill_linearly(values)
    deviations = filled - filled[0] - centred_mean(filled - filled[0], period)
    # Less than this is the rounding error of a series that has only a trend.
    deviations[np.abs(deviations) <= 1e-13 * np.nanmax(np.abs(values))] = 0.0
    return np.where(np.isnan(values), np.nan, deviations)


def _cycles(deviations: Array, period: int, alike: bool = False) -> Array:
    """A row for each cycle, the last one whole, with large deviations clipped.

    A test needs the phases clipped `alike`, or their own limits would pass for a pattern.
    """
    cycles = np.append(np.full(-len(deviations) % period, np.nan), deviations).reshape(-1, period)
    # Of the two middle values the one nearer zero, so that one cycle of two makes no pattern.
    counts = (~np.isnan(cycles)).sum(axis=0)[:, None]
    middles = (counts + np.array([-1, 0])) // 2 / np.maximum(counts - 1, 1)
    typical = np.clip(0.0, *quantiles(cycles.T, middles).T)
    sizes = np.abs(cycles - typical)[~np.isnan(cycles)]
    # The second term is for series that are mostly one value.
    limit = max(_HUBER * quantile(sizes, 0.8), quantile(sizes, 1 - len(sizes) ** -0.5))
    low, high = (np.nanmin(typical), np.nanmax(typical)) if alike else (typical, typical)
    return np.clip(cycles, low - limit, high + limit)
