"""The noise's law, as a fit's residuals show it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.special import stdtrit

from lpts.distributions.hill import TailIndex, tail_index
from lpts.distributions.stable import Stable
from lpts.distributions.stable_fit import fit_stables
from lpts.distributions.standard_stable import tail_constant
from lpts.distributions.validation import check_sample
from lpts.errors import InputError, option
from lpts.utils.arrays import Array, largest, median, sorted_quantile, typical_size
from lpts.utils.batches import batched_property
from lpts.utils.lockstep import Call

# If a law expects this many values beyond the largest one, their absence has a probability of 2%.
_MAX_EXPECTED_EXTREMES = 4
# Kelly's skewness of the 5% and 95% points, three standard errors from 0 in 200 normal values.
_MAX_SKEWNESS = 0.2
# Both the stable fit and Hill's estimate must be below these to doubt that there is a variance.
_STABLE_BELOW, _HILL_BELOW = 1.85, 2.5
# The 80% quantile of a standard normal value's size.
_NORMAL_80 = 1.2816
# The next shock's law is held as this many quantiles, or as the residuals if there are more.
_QUANTILES = 4096
_LEVELS = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
# Hill's 1 / α on a few hundred normal values, and the largest 1 / α used, which keeps a mean.
_NORMAL_INVERSE_ALPHA, _MAX_INVERSE_ALPHA = 0.2, 0.8
# A last residual is a spike if it is 4 times the largest of at least 8 before it.
_SPIKE_RATIO, _MIN_BEFORE_SPIKE = 4.0, 8


@dataclass(frozen=True, eq=False)
class Noise:
    """Independent noise of which the residuals are a sample.

    Attributes
    ----------
    residuals
        Those that counted, in the user's units.
    known_alpha
        The tail index, if it was given or has been estimated and saved.
    alpha_given
        Whether the user gave it.
    off_centre
        Whether the estimator's loss is asymmetric, as a quantile's is, so that zero is no centre.
    one_sided
        Whether zero is the noise's lower end, which a few observations then decide.
    gap_tolerance
        A residual counts only if filled gaps disturb it by less than this share of its size.
    """

    residuals: Array
    known_alpha: float | None = None
    alpha_given: bool = False
    off_centre: bool = False

    one_sided: ClassVar[bool] = False
    gap_tolerance: ClassVar[float] = 0.02

    @staticmethod
    def check_series(values: Array, name: str) -> None:
        """Raise `InputError` if this noise cannot have made the series."""

    @property
    def values(self) -> Array:
        """A sample of the noise."""
        return self.residuals

    @cached_property
    def centre(self) -> float:
        """The value that predictors take future noise to have."""
        return median(self.values) if self.off_centre else 0.0

    @cached_property
    def _ordered(self) -> Array:
        return np.sort(self.values)

    @cached_property
    def _deviations(self) -> Array:
        """The distances from the median, sorted."""
        return np.sort(np.abs(self._ordered - sorted_quantile(self._ordered, 0.5)))

    @cached_property
    def size(self) -> float:
        """The median absolute deviation."""
        return typical_size(self._deviations)

    @cached_property
    def robust_std(self) -> float:
        """The standard deviation of the normal law with the same central 80%."""
        return sorted_quantile(self._deviations, 0.8) / _NORMAL_80 or self.size

    def freedom(self, fitted: int) -> int:
        """The degrees of freedom that so many coefficients leave."""
        return max(len(self.values) - fitted, 1)

    def predictive(self, fitted: int) -> Array:
        """A sorted sample from the law of the next shock, given only these residuals.

        It falls below the i-th of n with probability i / (n + 1), whatever the noise's law. Beyond
        the extremes the tails are Student's, or a power law if that reaches further. Fitting shrank
        the residuals, which is undone.
        """
        ordered, freedom = self._ordered, self.freedom(fitted)
        count, middle = len(ordered), sorted_quantile(ordered, 0.5)
        if count >= _QUANTILES:
            return ordered
        stretch = (count / freedom) ** 0.5
        ordered = middle + (ordered - middle) * stretch
        sample = np.interp(_LEVELS, np.arange(1, count + 1) / (count + 1), ordered)
        beyond = _LEVELS[: _LEVELS.searchsorted(1 / (count + 1))]
        reach = stdtrit(freedom, 1 / (count + 1)) - stdtrit(freedom, beyond)
        reach *= stretch * self.robust_std
        growth = (beyond * (count + 1)) ** -self._inverse_alpha - 1
        # A minimum tied more often than fitting explains, such as a count of 0, is a hard floor.
        if ordered.searchsorted(ordered[0], "right") <= max(fitted, 1):
            sample[: len(reach)] -= np.maximum(reach, (middle - ordered[0]) * growth)
        sample[::-1][: len(reach)] += np.maximum(reach, (ordered[-1] - middle) * growth)
        return sample

    @cached_property
    def _inverse_alpha(self) -> float:
        """Hill's 1 / α from the √n largest deviations, less its value for normal noise."""
        sizes = self._deviations[::-1]
        top = int(np.sqrt(len(sizes)))
        if top < 2 or sizes[top] == 0:
            return 0.0
        hill = float(np.log(sizes[:top]).sum() / top - np.log(sizes[top]))
        return min(max(hill - _NORMAL_INVERSE_ALPHA, 0.0), _MAX_INVERSE_ALPHA)

    @cached_property
    def tail(self) -> TailIndex | None:
        """Hill's estimate, if the residuals are many and varied enough for one."""
        with suppress(InputError):
            return tail_index(self.values)
        return None

    @batched_property
    async def alpha(self) -> float:
        return self.known_alpha or await Call(noise_alphas, self._ordered)

    @property
    def may_lack_variance(self) -> bool:
        """Hill's estimate must agree, since a stable fit finds any skewed or peaked law heavy."""
        heavy = self.alpha_given or not self.tail or self.tail.alpha < _HILL_BELOW
        return self.alpha < _STABLE_BELOW and heavy

    @cached_property
    def stable_scale(self) -> float:
        """The scale of the stable law with the same central 90%, or at α = 2 the same variance."""
        if self.alpha == 2:
            return float(np.std(self.values) / np.sqrt(2)) or 1e-300
        width = sorted_quantile(self._deviations, 0.9) or self.size
        return width / Stable(self.alpha).ppf(0.95) or 1e-300

    def as_stable(self) -> Stable:
        return Stable(self.alpha, scale=self.stable_scale)

    def bounded(self, values: Array) -> Array:
        """The nearest values that a series with this noise can have."""
        return values

    def for_bootstrap(self, fitted: int) -> Noise:
        """The noise to resample, less any artefact of fitting this many coefficients."""
        return self

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Noise for a bootstrap's series."""
        return rng.choice(self.values, count)


class PositiveNoise(Noise):
    """Noise whose lower end the estimator puts at zero."""

    one_sided = True
    # One residual that a gap pushes below the lower end would decide the estimate.
    gap_tolerance = 1e-4

    @staticmethod
    def check_series(values: Array, name: str) -> None:
        if (negative := values < 0).any():
            first = int(negative.argmax())
            raise InputError(
                f"{name} is {values[first]:g} at position {first}, but "
                f"{option('method', 'positive')} needs values of 0 or more. "
                f"Use {option('method', 'wlad')}."
            )

    @cached_property
    def values(self) -> Array:
        return np.maximum(self.residuals, 0.0)

    @cached_property
    def centre(self) -> float:
        return median(self.values)

    def as_stable(self) -> Stable:
        raise InputError("Positive noise is not symmetric stable. Use intervals='resampled'.")

    def predictive(self, fitted: int) -> Array:
        return self.bounded(super().predictive(fitted))

    def bounded(self, values: Array) -> Array:
        return np.maximum(values, 0.0)

    def for_bootstrap(self, fitted: int) -> Noise:
        # The fit put the lowest few at zero, where the noise has no atom.
        return replace(self, residuals=np.sort(self.residuals)[fitted:])

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        # The smallest errors come from noise below the smallest residual, so fill in down to 0.
        knots = np.append(0.0, np.sort(self.values, kind="stable"))
        return np.interp(rng.uniform(0, len(knots) - 1, count), np.arange(len(knots)), knots)


def noise_alpha(noise: Array) -> float:
    return noise_alphas([np.sort(noise)])[0]


def noise_alphas(samples: list[Array]) -> list[float]:
    """They must be sorted. It is 2 for one that is too short or too uniform to tell."""
    usable = {}
    for number, sample in enumerate(samples):
        with suppress(InputError):
            usable[number] = check_sample(sample)
    laws = dict(zip(usable, fit_stables([*usable.values()]) if usable else (), strict=True))
    return [_alpha_of(usable[k], laws[k]) if k in laws else 2.0 for k in range(len(samples))]


def _alpha_of(ordered: Array, law: Stable) -> float:
    """The α to predict with: the fitted stable law's, unless the tail is clearly lighter.

    A stable fit follows the centre of a law too, and makes a peaked or skewed one look heavier.
    So if the noise is skewed, or the extremes that the fit predicts are absent, Hill's estimate
    from the top 5% takes over, up to 2.
    Hill's cannot serve throughout, as it is above 2 for most stable samples with α near 2.
    """
    low, middle, high = (sorted_quantile(ordered, level) for level in (0.05, 0.5, 0.95))
    extreme = max(ordered[-1] - middle, middle - ordered[0]) / law.scale
    expected = len(ordered) * tail_constant(law.alpha) * extreme**-law.alpha
    is_symmetric = abs(high + low - 2 * middle) < _MAX_SKEWNESS * (high - low)
    if is_symmetric and expected < _MAX_EXPECTED_EXTREMES:
        return law.alpha
    with suppress(InputError):
        hill = tail_index(ordered, k=max(len(ordered) // 20, 5)).alpha
        return min(max(law.alpha, hill), 2.0)
    return law.alpha


def ends_in_spike(residuals: Array, rounding: float) -> bool:
    """Whether one of the last two is far beyond all the others, and beyond rounding error."""
    before, last = residuals[:-2], residuals[-2:]
    is_far = largest(last) > _SPIKE_RATIO * largest(before) + rounding
    return bool(is_far and len(before) >= _MIN_BEFORE_SPIKE)
