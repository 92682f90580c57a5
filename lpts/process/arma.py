"""An ARMA model with known coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lpts.distributions.stable import Stable
from lpts.errors import InputError
from lpts.process.polynomials import divide, is_stable, lag_polynomial, multiply, power_series
from lpts.utils.arguments import (
    MAX_LAG,
    Seed,
    check_alpha,
    check_count,
    check_number,
    check_rng,
    check_vector,
)
from lpts.utils.arrays import Array

# Near a unit root the ψ weights are cut here, at 128 MB, whatever they still carry.
_MAX_MEMORY = 2**24
# The share of the dispersion that the ψ weights left out may carry: near rounding error.
_NEGLIGIBLE = 1e-13


@dataclass(frozen=True)
class ARMA:
    """An ARMA model with known coefficients.

        y_t = intercept + Σ ar_i y_{t−i} + ε_t + Σ ma_j ε_{t−j}

    Where the noise ε needs a law, it is `Stable(alpha, scale=scale)`.

    Parameters
    ----------
    ar, ma : sequence of float, default ()
        The coefficients, from lag 1. The model need not be stationary or invertible.
    alpha : float, default 2
        The noise's tail index, in (0, 2].
    scale : float, default 1
        The noise's scale. At α = 2 its variance is 2 · scale².
    intercept : float, default 0
        The constant. A stationary series is centred on intercept / (1 − Σ ar_i).

    Raises
    ------
    InputError
        If a number is not finite or is out of range, or there are over 20,000 lags.

    Examples
    --------
    >>> import lpts
    >>> lpts.ARMA(ar=[0.5], ma=[0.4], alpha=1.5)
    ARMA(ar=(0.5,), ma=(0.4,), alpha=1.5, scale=1.0, intercept=0.0)
    """

    ar: Sequence[float] = ()
    ma: Sequence[float] = ()
    alpha: float = 2.0
    scale: float = 1.0
    intercept: float = 0.0

    def __post_init__(self) -> None:
        for name in ("ar", "ma"):
            object.__setattr__(self, name, check_coefficients(getattr(self, name), name, MAX_LAG))
        object.__setattr__(self, "alpha", check_alpha(self.alpha))
        object.__setattr__(self, "scale", check_number(self.scale, "scale", above=0))
        object.__setattr__(self, "intercept", check_number(self.intercept, "intercept"))

    def psi(self, n: int) -> Array:
        """The weights ψ₀ = 1, …, ψ_{n−1} of y_t = Σ ψ_j ε_{t−j}: the series of θ(B) / φ(B).

        Examples
        --------
        >>> import lpts
        >>> lpts.ARMA(ar=[0.5], ma=[0.4]).psi(4)
        array([1.   , 0.9  , 0.45 , 0.225])
        """
        return power_series(ma_polynomial(self), ar_polynomial(self), check_count(n, "n"))

    def pi(self, n: int) -> Array:
        """The weights π₀ = 1, …, π_{n−1} of ε_t = Σ π_j y_{t−j}: the series of φ(B) / θ(B).

        Examples
        --------
        >>> import lpts
        >>> lpts.ARMA(ar=[0.5], ma=[0.4]).pi(4)
        array([ 1.   , -0.9  ,  0.36 , -0.144])
        """
        return power_series(ar_polynomial(self), ma_polynomial(self), check_count(n, "n"))

    def dispersion(self) -> float:
        """The series' dispersion relative to the noise's, Σ |ψ_j|^α.

        It is infinite if the model is not stationary. The measure is that of Cline and Brockwell
        (1985), cited in full under `predictor`.

        Examples
        --------
        >>> import lpts
        >>> round(lpts.ARMA(ar=[0.5], alpha=1.0).dispersion(), 9)
        2.0
        """
        if not is_stable(ar_polynomial(self)):
            return np.inf
        return float(np.sum(np.abs(self.psi(memory(self))) ** self.alpha))

    def simulate(self, n: int, noise: Any = None, rng: Seed = None) -> Array:
        """Draw a series, stationary from its first value.

        Parameters
        ----------
        n : int
            The number of values.
        noise : object with SciPy's `rvs`, optional
            The law of ε, in place of the model's stable one. `scale` does not multiply it.
        rng : int or numpy.random.Generator, optional
            A seed or a generator.

        Returns
        -------
        ndarray
            The n values. A model that is not stationary starts from zero.

        Raises
        ------
        InputError
            If n is out of range, `noise` cannot be drawn from, or the values overflow.

        Examples
        --------
        >>> import lpts
        >>> from scipy import stats
        >>> y = lpts.ARMA(ma=[0.5]).simulate(100, noise=stats.expon(), rng=0)
        >>> len(y), bool(y.min() > 0)
        (100, True)
        """
        n = check_count(n, "n", least=1)
        phi = ar_polynomial(self)
        stationary = is_stable(phi)
        burn_in = memory(self) if stationary else 0
        law = Stable(self.alpha, scale=self.scale) if noise is None else noise
        shocks = draw(law, burn_in + n, rng)
        with np.errstate(over="ignore", invalid="ignore"):
            values = divide(multiply(shocks, ma_polynomial(self)), phi)[burn_in:]
            if stationary:
                values += self.intercept / phi.sum()
            else:
                values += divide(np.full(n, self.intercept), phi)
        if not np.isfinite(values).all():
            raise InputError("The simulation overflowed. Use a stationary model or a larger alpha.")
        return values


def check_coefficients(values: Any, name: str, most: int) -> tuple[float, ...]:
    vector = check_vector(values, name)
    check_count(len(vector), f"The length of {name}", most=most)
    return tuple(vector.tolist())


def ar_polynomial(model: ARMA) -> Array:
    return lag_polynomial(-np.array(model.ar))


def ma_polynomial(model: ARMA) -> Array:
    return lag_polynomial(np.array(model.ma))


def memory(model: ARMA) -> int:
    """How many ψ weights of a stationary model carry all but a negligible part of Σ |ψ_j|^α."""
    if not any(model.ar):
        return len(model.ma) + 1
    length = 64 + 4 * (len(model.ar) + len(model.ma))
    while length < _MAX_MEMORY:
        weights = np.abs(model.psi(length))
        # Underflow stalls at the smallest numbers, whose small powers are far from zero.
        terms = np.where(weights > 1e-300, weights, 0.0) ** model.alpha
        if terms[length // 2 :].sum() <= _NEGLIGIBLE * terms.sum():
            return length // 2
        length *= 2
    return _MAX_MEMORY


def draw(law: Any, size: int, rng: Seed) -> Array:
    """Values from anything with SciPy's `rvs`."""
    if not callable(getattr(law, "rvs", None)):
        raise InputError(f"noise must have an rvs method, as scipy.stats.t(2) has, not {law!r}.")
    try:
        return np.asarray(law.rvs(size=size, random_state=check_rng(rng)), dtype=np.float64)
    except TypeError as error:
        problem = f"noise cannot be drawn ({error})"
        raise InputError(f"{problem}. Give it parameters, as in t(2).") from None
