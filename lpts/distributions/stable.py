"""The stable laws."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from lpts.distributions.standard_stable import drift, evaluate, quantiles
from lpts.distributions.validation import real_array
from lpts.errors import InputError
from lpts.utils.arguments import check_alpha, check_count, check_number, check_rng
from lpts.utils.arrays import Array


@dataclass(frozen=True)
class Stable:
    """A stable law, in the parameterization S1, which is SciPy's default.

    With σ the scale, log E exp(itX) is

        i loc t − |σt|^α (1 − iβ sgn(t) tan(πα/2))    if α ≠ 1,
        i loc t − |σt| (1 + iβ sgn(t) (2/π) log|t|)   if α = 1.

    Parameters
    ----------
    alpha : float
        The tail index α, in (0, 2]. At 2 the law is normal with variance 2σ².
    beta : float, default 0
        The skewness β, in [−1, 1]. With α = 1 and β = 0 the law is Cauchy's.
    scale : float, default 1
        The scale σ, above 0.
    loc : float, default 0
        The location, which is the mean when α > 1. A skewed law lies around loc + βσ tan(πα/2),
        far from `loc` when α is near 1.

    Notes
    -----
    `pdf`, `cdf` and `sf` come from Zolotarev's integrals, and keep about nine significant digits
    in both tails, down to values of 1e-250.

    References
    ----------
    Zolotarev, V. M. (1986). *One-dimensional stable distributions.* American Mathematical Society.

    Examples
    --------
    >>> import lpts
    >>> law = lpts.Stable(1.5, scale=2.0)
    >>> round(law.cdf(law.ppf(0.9)), 6)
    0.9
    """

    alpha: float
    beta: float = 0.0
    scale: float = 1.0
    loc: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.beta, Real) or not abs(float(self.beta)) <= 1:
            raise InputError(f"beta must be a number in [-1, 1], not {self.beta!r}.")
        object.__setattr__(self, "alpha", check_alpha(self.alpha))
        object.__setattr__(self, "beta", check_number(self.beta, "beta"))
        object.__setattr__(self, "scale", check_number(self.scale, "scale", above=0))
        object.__setattr__(self, "loc", check_number(self.loc, "loc"))

    def pdf(self, x: Any) -> Any:
        """The density at x, a real number or an array of them, in the shape of x.

        Examples
        --------
        >>> import lpts
        >>> round(lpts.Stable(1.0).pdf(0), 5)  # 1 / π
        0.31831
        """
        return _unwrap(self._evaluate(x)[0] / self.scale)

    def cdf(self, x: Any) -> Any:
        """The distribution function, P(X ≤ x), for a number or an array as in `pdf`.

        Examples
        --------
        >>> import lpts
        >>> lpts.Stable(1.0).cdf([-1, 0, 1])
        array([0.25, 0.5 , 0.75])
        """
        return _unwrap(self._evaluate(x)[1])

    def sf(self, x: Any) -> Any:
        """The survival function, P(X > x), for a number or an array as in `pdf`.

        It keeps its digits where 1 − cdf(x) rounds to 0.

        Examples
        --------
        >>> import lpts
        >>> print(f"{lpts.Stable(1.5).sf(1e6):.5e}")
        1.99471e-10
        """
        return _unwrap(self._evaluate(x)[2])

    def ppf(self, q: Any) -> Any:
        """The quantile function: the x with P(X ≤ x) = q, for q in [0, 1] or an array of such.

        At 0 and 1 it is an end of the support.

        Examples
        --------
        >>> import lpts
        >>> round(lpts.Stable(1.5).ppf(0.975), 5)
        4.48137
        """
        levels = real_array(q, "q")
        outside = (levels < 0) | (levels > 1)
        if outside.any():
            raise InputError(f"q must be a probability in [0, 1], not {levels[outside][0]:g}.")
        standard = quantiles(levels.ravel(), self.alpha, self.beta)
        return _unwrap(self._rescale(standard).reshape(levels.shape))

    def rvs(self, size: Any = None, random_state: Any = None) -> Any:
        """Draw random values, by the Chambers–Mallows–Stuck method.

        Parameters
        ----------
        size : int or tuple of int, optional
            The number of independent values, or the shape of the array. By default one float.
        random_state : int or numpy.random.Generator, optional
            A seed or a generator.

        Examples
        --------
        >>> import lpts
        >>> lpts.Stable(1.5).rvs((2, 3), random_state=0).shape
        (2, 3)
        """
        lengths = () if size is None else size if isinstance(size, tuple | list) else (size,)
        shape = tuple(check_count(length, "size") for length in lengths)
        check_count(math.prod(shape), "size")
        rng = check_rng(random_state)
        draws = rng.uniform(-np.pi / 2, np.pi / 2, shape), rng.standard_exponential(shape)
        return _unwrap(self._rescale(_chambers_mallows_stuck(*draws, self.alpha, self.beta)))

    def _origin(self) -> float:
        """Where the standard law's 0 goes. At α = 1, scaling a skewed law also moves it."""
        if self.alpha != 1:
            return self.loc
        return self.loc + 2 / math.pi * self.beta * self.scale * math.log(self.scale)

    def _rescale(self, standard: Array) -> Array:
        with np.errstate(over="ignore"):
            return self._origin() + self.scale * standard

    def _evaluate(self, x: Any) -> Array:
        with np.errstate(over="ignore"):
            standard = (real_array(x, "x") - self._origin()) / self.scale
        return evaluate(standard.ravel(), self.alpha, self.beta).reshape(3, *standard.shape)


def _chambers_mallows_stuck(angle: Array, exponential: Array, alpha: float, beta: float) -> Array:
    """Standard stable values from uniform angles and unit exponential values."""
    cosine = np.cos(angle)
    if alpha == 1:
        factor = 1 + 2 / np.pi * beta * angle
        return factor * np.tan(angle) - 2 / np.pi * beta * np.log(exponential * cosine / factor)
    slope = drift(alpha, beta)
    shifted = alpha * angle + math.atan(slope)
    ratio = np.abs(np.cos(angle - shifted)) / exponential
    # At the smallest α a true value can lie beyond the range of floats.
    with np.errstate(over="ignore"):
        base = math.hypot(1, slope) / cosine * ratio ** (1 - alpha)
        return np.sin(shifted) * base ** (1 / alpha)


def _unwrap(values: Array) -> Any:
    return values if values.ndim else float(values)
