"""Hill's estimator of the tail index."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import gammaincinv

from lpts.distributions.validation import check_sample
from lpts.errors import InputError
from lpts.utils.arguments import check_choice, check_count, check_level, check_number
from lpts.utils.arrays import Array, Indices, median

# With fewer, the 95% interval spans more than a factor of ten.
_MIN_EXTREMES = 4
# The root mean square of the trend statistic, about 1 in a Pareto tail, that counts as a trend.
# A higher limit takes more extremes: less variance, more bias.
_TREND_LIMIT = 1.25


@dataclass(frozen=True, repr=False)
class TailIndex:
    """An estimate of α in P(|X| > t) ~ C t^(−α), as `tail_index` returns it.

    `float()` of it is `alpha`.

    Attributes
    ----------
    alpha : float
        The estimate. It can exceed 2, and is infinite if the extremes are all equal.
    lower, upper : float
        The ends of its confidence interval.
    level : float
        The interval's confidence level.
    k : int
        How many extreme values were used.
    threshold : float
        The distance from the center at which they start.

    Examples
    --------
    >>> import lpts
    >>> index = lpts.tail_index(lpts.Stable(1.0).rvs(10_000, random_state=0), k=400)
    >>> index.k, index.lower < float(index) < index.upper
    (400, True)
    """

    alpha: float
    lower: float
    upper: float
    level: float
    k: int
    threshold: float

    @property
    def finite_variance(self) -> bool:
        """Whether the whole interval lies above 2. False means only that this is not shown."""
        return self.lower > 2

    def __float__(self) -> float:
        return self.alpha

    def __repr__(self) -> str:
        return (
            f"TailIndex(alpha={self.alpha:.3g}, {100 * self.level:g}% interval "
            f"{self.lower:.3g} to {self.upper:.3g}, k={self.k}, threshold={self.threshold:.4g}"
            f"{', finite variance' if self.finite_variance else ''})"
        )


def tail_index(
    x: Any,
    *,
    tail: str = "both",
    k: int | None = None,
    center: float | None = None,
    level: float = 0.95,
) -> TailIndex:
    """Estimate the index α of a power tail, P(|X − center| > t) ~ C t^(−α), by Hill's method.

    With d₁ ≥ d₂ ≥ … the distances from the center,

        α̂ = k / Σ_{i≤k} log(d_i / d_{k+1}).

    Parameters
    ----------
    x : array_like
        At least 10 values. NaN are dropped.
    tail : {"both", "upper", "lower"}, default "both"
        The side of the center to use.
    k : int, optional
        How many extremes to use. By default a third of the number at which the spacings of the
        log d_i begin to trend (Guillou and Hall's test), and at least the square root of the
        number of values in the tail.
    center : float, optional
        Where distances are measured from; by default the median.
    level : float, default 0.95
        The interval's confidence level.

    Returns
    -------
    TailIndex
        `alpha`, its interval from `lower` to `upper`, and the `k` and `threshold` that were used.

    Raises
    ------
    InputError
        If x is too short, constant or infinite somewhere, if the tail has under five values, or if
        an option is out of range.

    Notes
    -----
    The interval is exact for independent values with a Pareto tail, for which kα / α̂ is Gamma(k).
    It is too short for a dependent series, so pass a model's residuals.

    A stable law with α near 2 shows its power tail only in very long samples, and Hill's estimate
    of it is often above 2. Use `fit_stable` for data that may be stable.

    Examples
    --------
    >>> import numpy as np
    >>> import lpts
    >>> index = lpts.tail_index(np.random.default_rng(0).standard_cauchy(100_000))
    >>> round(index.alpha, 1), index.finite_variance
    (1.0, False)
    """
    level = check_level(level)
    distances = _distances(x, tail, center)
    spacings = _spacings(distances)
    k = _choose_k(spacings) if k is None else check_count(k, "k", least=1, most=len(spacings))
    alpha, lower, upper = map(float, _estimates(np.array(k), spacings[:k].sum(), level))
    return TailIndex(alpha, lower, upper, level, k, float(distances[k]))


def hill_path(
    x: Any, *, tail: str = "both", center: float | None = None, level: float = 0.95
) -> tuple[Indices, Array, Array, Array]:
    """Every possible k, with the estimate and the two ends of its interval: a Hill plot."""
    spacings = _spacings(_distances(x, tail, center))
    k = np.arange(1, len(spacings) + 1)
    return k, *_estimates(k, np.cumsum(spacings), check_level(level))


def _distances(x: Any, tail: str, center: float | None) -> Array:
    """The positive distances from the center into the tail, largest first."""
    check_choice(tail, "tail", ("both", "upper", "lower"))
    values = check_sample(x)
    center = median(values) if center is None else check_number(center, "center")
    signed = center - values if tail == "lower" else values - center
    distances = np.abs(signed) if tail == "both" else signed
    distances = distances[distances > 0]
    if len(distances) <= _MIN_EXTREMES:
        where = {"both": "away from", "upper": "above", "lower": "below"}[tail]
        raise InputError(
            f"A tail index needs at least {_MIN_EXTREMES + 1} values {where} the center "
            f"{center:g}, but x has {len(distances)}. Pass more values."
        )
    return np.sort(distances)[::-1]


def _spacings(distances: Array) -> Array:
    """i log(d_i / d_{i+1}): in a Pareto tail, independent exponentials with mean 1 / α."""
    logs = np.log(distances)
    return np.arange(1, len(distances)) * (logs[:-1] - logs[1:])


def _estimates(k: Indices, total: Array | np.float64, level: float) -> tuple[Array, Array, Array]:
    """The estimate and its interval from the sum of the first k spacings."""
    lower, upper = gammaincinv(k, (1 - level) / 2), gammaincinv(k, (1 + level) / 2)
    with np.errstate(divide="ignore"):
        return k / total, lower / total, upper / total


def _choose_k(spacings: Array) -> int:
    """A third of the last k up to which the spacings show no trend.

    At that k itself the bias is as large as the standard error, and the interval would often miss.
    """
    outer = spacings[: len(spacings) // 2]
    k = np.arange(1, len(outer) + 1)
    total = np.cumsum(outer)
    # The slope of the first k spacings, which without a trend is about standard normal.
    trend = np.sqrt(3 / k) * ((k + 1) * total - 2 * np.cumsum(k * outer))
    trend /= np.where(total > 0, total, 1.0)
    # Its mean square from k/2 to 3k/2 is steadier than the slope itself.
    squares = np.concatenate([[0.0], np.cumsum(trend**2)])
    k = k[: 2 * len(k) // 3]
    half = k // 2
    trendless = k[squares[k + half] - squares[k - half - 1] < _TREND_LIMIT**2 * (2 * half + 1)]
    return max(int(trendless.max(initial=0)) // 3, math.isqrt(len(spacings)), _MIN_EXTREMES)
