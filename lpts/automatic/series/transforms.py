"""The scale on which a series is modelled. Quantiles pass through it unchanged."""

from dataclasses import dataclass

import numpy as np

from lpts.utils.arrays import Array, median, quantile, typical_size

# Another transform must cut the default's loss to this share. The losses of near rivals differ
# mostly by chance: on real series, following them did worse than never leaving the default.
_CLEARLY_BETTER = 0.6
# A series of both signs is compressed if it strays this many median deviations from its median.
_HEAVY = 8
# The logarithm of a series with zeros is straight below this share of its mean.
_SMALL = 0.1


@dataclass(frozen=True)
class Transform:
    """One of "none", "root", "log" and "asinh", applied to (y − centre) / unit.

    All take any number, so that a later zero or negative value does no harm: the root keeps the
    sign, and the logarithm is an asinh with a tiny unit.
    """

    kind: str = "none"
    centre: float = 0.0
    unit: float = 1.0

    @property
    def is_exponential(self) -> bool:
        """Whether its inverse is."""
        return self.kind in ("log", "asinh")

    def __call__(self, values: Array) -> Array:
        values = (values - self.centre) / self.unit
        if self.kind == "root":
            return np.sign(values) * np.sqrt(np.abs(values))
        return np.arcsinh(values) if self.is_exponential else values

    def inverse(self, values: Array) -> Array:
        with np.errstate(over="ignore"):
            if self.kind == "root":
                values = values * np.abs(values)
            elif self.is_exponential:
                values = np.sinh(values)
            return self.centre + self.unit * values


def candidates(values: Array, can_be_negative: bool) -> list[Transform]:
    """Those that the series may take, the default first. NaN are gaps."""
    values = values[~np.isnan(values)]
    centre = median(values)
    size = typical_size(values - centre)
    heavy = np.abs(values - centre).max() > _HEAVY * size
    compressed = [Transform("asinh", centre, 2 * size)] if heavy else []
    if values.min() < 0 or can_be_negative:
        return [*compressed, Transform()]
    # The root suits noise that is added and noise that multiplies, and cannot explode.
    return [Transform("root"), Transform(), logarithm(values), *compressed]


def logarithm(values: Array) -> Transform:
    """For a series that is never negative."""
    values = values[~np.isnan(values)]
    unit = 1e-3 * quantile(values, 0.01) if values.min() > 0 else _SMALL * values.mean() or 1.0
    return Transform("log", unit=unit)


def straightest(transforms: list[Transform], values: Array, period: int) -> Transform:
    """The first, unless a trend is much straighter under another. There must be no gaps."""
    losses = np.array([_drift_loss(each, values, period) for each in transforms])
    losses[0] *= _CLEARLY_BETTER
    return transforms[losses.argmin()]


def _drift_loss(transform: Transform, values: Array, period: int) -> float:
    """How well a straight line on this scale carries the series on, over its second half."""
    count = len(values)
    step = period * -(-count // (8 * period))
    origins = np.arange(max(count // 2, period), count - step)
    if not len(origins):
        return 0.0
    z = transform(values)
    slopes = (z[origins] - z[origins % period]) / (origins - origins % period)
    return float(
        np.abs(transform.inverse(z[origins] + step * slopes) - values[origins + step]).sum()
    )
