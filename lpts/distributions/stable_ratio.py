"""The limit law of a least-squares slope on a heavy-tailed regressor (Cline, 1983, IV.3.1)."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from lpts.errors import InputError
from lpts.utils.arguments import Seed, check_rng
from lpts.utils.arrays import Array

# Where the series are cut. Each term costs a draw, and the rest is summed as a normal value.
TERMS = 100
# Mirrored to twice as many, these put a 2.5% tail probability within about 0.001.
_DRAWS = 40_000


@dataclass(frozen=True, eq=False)
class StableRatio:
    """The law of (Σ Γ_k^(−1/α) W_k) / (a_n Σ Γ_k^(−2/α)), a stable (α) over a stable (α / 2).

    Γ_k are the arrival times of a unit Poisson process, so a_n Γ_k^(−1/α) is the regressor's k-th
    largest value, and W_k is the noise with a random sign. `cdf` and `ppf` are read from a fixed
    set of 80,000 draws. See Cline (1983), section IV.3, cited in full under `project`.

    Attributes
    ----------
    alpha : float
        The regressor's tail index, below 2.
    a_n : float
        The size that the regressor exceeds once in the sample.
    terms : int
        Where the series are cut.
    remainder : float
        The sum of the other squares of the regressor, over a_n². Their part of the numerator is
        taken as normal.
    noise : ndarray
        A sample of W.

    Examples
    --------
    >>> law = StableRatio(1.5, a_n=10.0, terms=20, remainder=0.5, noise=np.array([1.0, 2.0]))
    >>> round(float(law.cdf(law.ppf(0.9))), 3)
    0.9
    """

    alpha: float
    a_n: float
    terms: int
    remainder: float
    noise: Array = field(repr=False)

    def rvs(self, size: int = 1, random_state: Seed = None) -> Array:
        """Draw `size` independent values, from a seed or a NumPy generator."""
        rng = check_rng(random_state)
        arrivals, numerator = np.zeros((2, size))
        denominator = np.full(size, self.remainder)
        for _ in range(self.terms):
            arrivals += rng.standard_exponential(size)
            regressor = arrivals ** (-1 / self.alpha) * rng.choice([-1.0, 1.0], size)
            numerator += regressor * rng.choice(self.noise, size)
            denominator += regressor**2
        numerator += np.sqrt(self.remainder * np.mean(self.noise**2)) * rng.standard_normal(size)
        return numerator / denominator / self.a_n

    def cdf(self, x: Any) -> Any:
        """P(X ≤ x), for a number or an array."""
        return np.interp(x, self._draws, np.linspace(0, 1, len(self._draws)))

    def ppf(self, q: Any) -> Any:
        """The x with P(X ≤ x) = q, for a probability or an array of them."""
        if not np.all((np.asarray(q) >= 0) & (np.asarray(q) <= 1)):
            raise InputError(f"q must hold probabilities from 0 to 1, not {q!r}.")
        return np.quantile(self._draws, q)

    @cached_property
    def _draws(self) -> Array:
        half = self.rvs(_DRAWS, 0)
        return np.sort(np.concatenate([half, -half]))
