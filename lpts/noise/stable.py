"""The stable laws."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from lpts.arguments import check_alpha, check_number, check_rng
from lpts.errors import InputError


@dataclass(frozen=True)
class Stable:
    """The stable law, in the parameterization S1 that is SciPy's default."""

    alpha: float
    beta: float = 0.0
    scale: float = 1.0
    loc: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.beta, Real) or not -1 <= self.beta <= 1:
            raise InputError(f"beta must be a number in [-1, 1], not {self.beta!r}.")
        object.__setattr__(self, "alpha", check_alpha(self.alpha))
        object.__setattr__(self, "beta", check_number(self.beta, "beta"))
        object.__setattr__(self, "scale", check_number(self.scale, "scale", above=0))
        object.__setattr__(self, "loc", check_number(self.loc, "loc"))

    def rvs(self, size: Any = None, random_state: Any = None) -> Any:
        """Random values, by the Chambers–Mallows–Stuck method."""
        rng = check_rng(random_state)
        alpha, beta = self.alpha, self.beta
        angle = rng.uniform(-np.pi / 2, np.pi / 2, size)
        wait = rng.standard_exponential(size)
        if alpha == 1:
            lever = np.pi / 2 + beta * angle
            log = np.log(np.pi / 2 * wait * np.cos(angle) / (lever * self.scale))
            values = (lever * np.tan(angle) - beta * log) * 2 / np.pi
        else:
            tilt = np.arctan(beta * np.tan(np.pi * alpha / 2))
            turned = alpha * angle + tilt
            values = np.sin(turned) / (np.cos(tilt) * np.cos(angle)) ** (1 / alpha)
            values *= (np.cos(angle - turned) / wait) ** (1 / alpha - 1)
        return self.loc + self.scale * values
