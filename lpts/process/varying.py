"""An ARMA model whose coefficients or noise scale change with time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from lpts.distributions.stable import Stable
from lpts.errors import InputError
from lpts.process.arma import check_coefficients, draw
from lpts.utils.arguments import MAX_COEFFICIENTS, Seed, check_alpha, check_count, check_number
from lpts.utils.arrays import Array

Coefficients = Sequence[float] | Callable[[int], Sequence[float]]
Number = float | Callable[[int], float]

# The model is written out with a row per time, at 80 MB for each coefficient.
_MAX_TIME = 10_000_000


@dataclass(frozen=True)
class TimeVaryingARMA:
    """An ARMA model whose coefficients or noise scale change with time.

        y_t = intercept(t) + Σ ar_i(t) y_{t−i} + ε_t + Σ ma_j(t) ε_{t−j}

    Every argument but `alpha` is a constant or a function of t, the position in the series. Time
    starts at t = 0, before which y and ε are zero.

    Parameters
    ----------
    ar, ma : sequence of float or callable, default ()
        The coefficients, from lag 1. Their number may change with t, up to 500.
    alpha : float, default 2
        The noise's tail index, in (0, 2].
    scale : float or callable, default 1
        ε_t is scale(t) times a draw with tail index `alpha`.
    intercept : float or callable, default 0
        The constant.

    Raises
    ------
    InputError
        If a value is not finite or is out of range. A function is tried at t = 0 here, and at
        other times when they are needed.

    Notes
    -----
    Dispersions are relative to that of noise with scale 1, so h steps after time t a forecast's is
    Σ_{j<h} |ψ_j scale(t+h−j)|^α. See Nassiuma (1992), sections 4.3 and 4.4, cited in full under
    `interpolate`.

    Examples
    --------
    >>> import lpts
    >>> model = lpts.TimeVaryingARMA(ar=lambda t: [0.5 if t < 3 else -1.0], alpha=1.5)
    >>> lpts.forecast(model, [3.0, 8.0], steps=2)["forecast"].tolist()
    [4.0, -4.0]
    """

    ar: Coefficients = ()
    ma: Coefficients = ()
    alpha: float = 2.0
    scale: Number = 1.0
    intercept: Number = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", check_alpha(self.alpha))
        for name in ("ar", "ma"):
            if not callable(value := getattr(self, name)):
                object.__setattr__(self, name, _coefficients(value, name))
        schedule(self, 1)

    def psi(self, n: int, time: int) -> Array:
        """The weights ψ₀ = 1, …, ψ_{n−1} of y_time = Σ ψ_j ε_{time−j}.

        `time` is the value's position, from 0. The weights on the noise before t = 0 are zero.

        Examples
        --------
        >>> import lpts
        >>> model = lpts.TimeVaryingARMA(ar=lambda t: [0.5 if t < 10 else -0.9])
        >>> model.psi(4, time=11)
        array([ 1.   , -0.9  ,  0.81 ,  0.405])
        """
        n, time = check_count(n, "n"), check_count(time, "time", most=_MAX_TIME)
        by_time = schedule(self, time + 1)
        weights = np.zeros(n)
        weights[: time + 1] = last_weights(by_time.phi, by_time.theta)[::-1][:n]
        return weights

    def simulate(self, n: int, noise: Any = None, rng: Seed = None) -> Array:
        """Draw y_0, …, y_{n−1}, as an array.

        The arguments and the errors are as for `ARMA.simulate`, except that scale(t) multiplies
        `noise` too, which is `Stable(alpha)` by default.

        Examples
        --------
        >>> import lpts
        >>> len(lpts.TimeVaryingARMA(ma=[0.5], scale=lambda t: 1 + t / 10).simulate(50, rng=0))
        50
        """
        by_time = schedule(self, check_count(n, "n", least=1, most=_MAX_TIME))
        shocks = by_time.scale * draw(Stable(self.alpha) if noise is None else noise, n, rng)
        forcing = apply(by_time.theta, shocks[:, None]) + by_time.intercept[:, None]
        values = solve(by_time.phi, forcing)[:, 0]
        if not np.isfinite(values).all():
            raise InputError("The simulation overflowed. Use smaller ar or a larger alpha.")
        return values


class Schedule(NamedTuple):
    """The model written out, a row per time. `phi` and `theta` hold lag polynomials."""

    phi: Array
    theta: Array
    scale: Array
    intercept: Array


def schedule(model: TimeVaryingARMA, n: int) -> Schedule:
    """The model at the times 0 to n − 1."""
    ar = _tabulate(model.ar, "ar", n, _coefficients)
    ma = _tabulate(model.ma, "ma", n, _coefficients)
    scale = _tabulate(model.scale, "scale", n, lambda value, name: [check_number(value, name, 0)])
    intercept = _tabulate(model.intercept, "intercept", n, lambda *given: [check_number(*given)])
    ones = np.ones((n, 1))
    return Schedule(np.hstack([ones, -ar]), np.hstack([ones, ma]), scale[:, 0], intercept[:, 0])


def apply(polynomials: Array, columns: Array) -> Array:
    """Row t is polynomial_t(B) applied to each column."""
    result = columns.copy()
    for lag in range(1, min(polynomials.shape[1], len(columns))):
        result[lag:] += polynomials[lag:, lag, None] * columns[:-lag]
    return result


def solve(polynomials: Array, columns: Array, transposed: bool = False) -> Array:
    """The inverse of `apply`, or of its transpose: a banded triangular system."""
    band = np.array([np.roll(row, -lag) for lag, row in enumerate(polynomials.T)])
    return lapack.dtbtrs(band, columns, uplo="L", trans="T" if transposed else "N")[0]


def last_weights(phi: Array, theta: Array) -> Array:
    """The weights of the last y on the noise at each time, if y is zero before the first."""
    on_equations = solve(phi, np.eye(len(phi), 1, 1 - len(phi)), transposed=True)[:, 0]
    weights = on_equations.copy()
    for lag in range(1, min(theta.shape[1], len(phi))):
        weights[:-lag] += theta[lag:, lag] * on_equations[lag:]
    return weights


def _coefficients(values: Any, name: str) -> tuple[float, ...]:
    return check_coefficients(values, name, MAX_COEFFICIENTS)


def _tabulate(given: Any, name: str, n: int, check: Callable[[Any, str], Any]) -> Array:
    """A row per time, padded with zeros where the order changes."""
    if not callable(given):
        return np.tile(check(given, name), (n, 1))
    rows = []
    for t in range(n):
        try:
            value = given(t)
        except (LookupError, ArithmeticError, TypeError) as error:
            raise InputError(
                f"{name}({t}) failed with {error!r}. It must take every time from 0 to {n - 1}."
            ) from None
        rows.append(check(value, f"{name}({t})"))
    table = np.zeros((n, max(map(len, rows))))
    for target, row in zip(table, rows, strict=True):
        target[: len(row)] = row
    return table
