"""The coefficients of the noise's size, and their recursion (Zakoïan, 1994).

    σ_t = ω + Σ_i (a⁺_i max(ε_{t−i}, 0) + a⁻_i max(−ε_{t−i}, 0)) + Σ_j b_j σ_{t−j}

It is one linear filter of the residuals, and so is its Jacobian. It needs no variance.
"""

from dataclasses import dataclass

import numpy as np

from lpts.process.blocks import Block, Sizes
from lpts.process.lag_block import LARGEST_ROOT
from lpts.process.polynomials import divide, fill_lags, lag_polynomial
from lpts.utils.arrays import Array, typical_size

# A residual is a recording error if it is a million times the typical one, or 100 times the 99%
# quantile of their sizes. A market's crash is about 10 times that quantile, and a flood 30.
_ERROR_OVER_TYPICAL, _ERROR_OVER_QUANTILE = 1e6, 100.0
# At least this many residuals lie at or beyond that quantile, however short the series is.
_MIN_IN_TAIL = 6
# The recursion starts from the typical size of this many of the first residuals.
_START_ROWS = 50


@dataclass(frozen=True, kw_only=True)
class Volatility(Block):
    """ω, the p of a⁺, the p of a⁻, and then the b. All are nonnegative, and Σ b is below 1."""

    p: int

    # Rises seldom move a stock index's scale at all, so a bound that binds is no sign of trouble.
    bounds_void_errors = False

    def units(self, sizes: Sizes) -> Array:
        return np.where(np.arange(len(self.labels)) == 0, sizes.noise, 1.0)

    def hull(self, values: Array) -> tuple[Array, Array]:
        memory = np.arange(len(values)) > 2 * self.p
        normals = np.vstack([-np.eye(len(values)), memory])
        return normals, np.append(values, LARGEST_ROOT - values[memory].sum())

    def project(self, values: Array, radius: float) -> Array:
        inside = np.maximum(values, 0.0)
        if (total := inside[1 + 2 * self.p :].sum()) > LARGEST_ROOT + 1e-12:
            inside[1 + 2 * self.p :] *= LARGEST_ROOT / total
        return values if (inside == values).all() else inside

    def sizes(self, values: Array, residuals: Array, first: float) -> Array:
        """σ at each residual and after the last, if earlier ones and their σ had size `first`."""
        feedback = lag_polynomial(-values[1 + 2 * self.p :])
        forcing = self._shocks(residuals, first) @ values[: 1 + 2 * self.p]
        return first + divide(forcing - first * feedback.sum(), feedback)

    def jacobian(self, values: Array, residuals: Array, first: float, sizes: Array) -> Array:
        """The derivative of `sizes` in the coefficients."""
        earlier = np.empty((len(sizes), len(values) - 1 - 2 * self.p))
        fill_lags(earlier, sizes - first)
        columns = np.column_stack([self._shocks(residuals, first), earlier + first])
        return divide(columns, lag_polynomial(-values[1 + 2 * self.p :]))

    def _shocks(self, residuals: Array, first: float) -> Array:
        """The columns that ω and the a multiply."""
        columns, p = np.ones((len(residuals) + 1, 1 + 2 * self.p), order="F"), self.p
        for sign, part in ((1, columns[:, 1 : 1 + p]), (-1, columns[:, 1 + p :])):
            fill_lags(part, np.append(np.maximum(sign * residuals, 0.0) - first / 2, 0.0))
            part += first / 2
        return columns


def volatility_block(start: int, p: int, q: int) -> Volatility:
    labels = ["vol.const"] * bool(p)
    for kind, order in (("up.", p), ("down.", p), ("", q)):
        labels += [f"vol.{kind}L{lag}" for lag in range(1, order + 1)]
    return Volatility("volatility", start, tuple(labels), "volatility bounds" if p else None, p=p)


def outlier_threshold(residuals: Array) -> float:
    """The size from which a residual is a recording error, and is skipped; 0 if there are few."""
    sizes = np.abs(residuals[~np.isnan(residuals)])
    if len(sizes := sizes[sizes > 0]) < 2 * _MIN_IN_TAIL:
        return 0.0
    limit = _ERROR_OVER_TYPICAL * typical_size(sizes)
    sizes, top = sizes[sizes < limit], max(len(sizes) // 100, _MIN_IN_TAIL)
    return min(limit, _ERROR_OVER_QUANTILE * float(np.partition(sizes, -top)[-top]))


def first_size(residuals: Array) -> float:
    return typical_size(residuals[:_START_ROWS]) or typical_size(residuals)
