"""The tail index of a fit's residuals."""

import numpy as np

from lpts.arrays import Array
from lpts.errors import InputError
from lpts.noise.estimation import fit_stable
from lpts.noise.hill import TailIndex, tail_index
from lpts.noise.standard import tail_constant


def noise_tail(noise: Array) -> TailIndex | None:
    """Hill's estimate, if the residuals are many and varied enough for one."""
    try:
        return tail_index(noise)
    except InputError:
        return None


def noise_alpha(noise: Array) -> float:
    """The α to predict with: the fitted stable law's, or 2 if the tail is clearly lighter.

    Hill's estimate alone cannot decide, as it is above 2 for most stable samples with α near 2.
    So the extremes that the stable law promises must also be absent.
    """
    try:
        law = fit_stable(noise)
    except InputError:
        return 2.0
    largest = np.abs(noise - np.median(noise[:: 1 + len(noise) // 2000])).max() / law.scale
    promised = len(noise) * tail_constant(law.alpha) * largest**-law.alpha
    if promised > 4 and (tail := noise_tail(noise)) is not None and tail.finite_variance:
        return 2.0
    return law.alpha
