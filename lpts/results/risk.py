"""Value at risk and expected shortfall, and whether a tail has a mean at all."""

from contextlib import suppress

import numpy as np

from lpts.distributions.hill import tail_index
from lpts.errors import InputError, warn
from lpts.prediction.law import Law, interpolate
from lpts.utils.arguments import check_choice, check_level
from lpts.utils.arrays import Array, Mask

# A tail is this share of the law.
_TAIL = 0.04
# A tail index below this, whose interval reaches 1, cannot be told from one that has no mean.
_NO_MEAN = 1.25


def risk_columns(law: Law, level: float, tail: str) -> dict[str, Array]:
    share, upper = 1 - check_level(level), check_choice(tail, "tail", ["lower", "upper"]) == "upper"
    shortfall = law.tail_mean(share, upper)[0]
    if np.isinf(shortfall).any():
        warn(
            f"The {tail} tail is too heavy to have a mean, so its expected shortfall is infinite. "
            "The value at risk holds."
        )
    if share * law.errors < 1 - 1e-9:
        warn(
            f"A level of {level} lies beyond all {law.errors:,} past errors, so the risk is a "
            "guess and may be much larger. Pass more values, or a lower level."
        )
    at_risk = law.quantiles(np.array([level if upper else share]))[0, :, 0]
    return {"value_at_risk": at_risk, "expected_shortfall": shortfall}


def lacks_mean(errors: Array) -> Mask:
    """For the lower tail and the upper, by Hill's estimate."""
    found = np.zeros(2, dtype=bool)
    for side, tail in enumerate(["lower", "upper"]):
        with suppress(InputError):
            index = tail_index(errors, tail=tail, k=max(int(_TAIL * len(errors)), 10))
            found[side] = index.lower <= 1 and index.alpha < _NO_MEAN
    return found


def exponential_lacks_mean(table: Array) -> Mask:
    """The same at each step, from the quantiles of the logarithm. The lower tail ends at zero."""
    logs = interpolate(table, 1 - _TAIL * np.append(1.0, (np.arange(100) + 0.5) / 100))
    hill = np.mean(logs[..., 1:] - logs[..., :1], axis=-1, keepdims=True)
    return ~(hill < 1) & [False, True]
