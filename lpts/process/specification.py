"""Which terms a model has, and where each lies in its vector of coefficients."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import cast

import numpy as np

from lpts.optimize.steps import Region
from lpts.process.blocks import Block, Intercept, Regression
from lpts.process.lag_block import LARGEST_ROOT, LagBlock, lag_block
from lpts.process.polynomials import difference_polynomial, lag_polynomial
from lpts.process.volatility import Volatility, volatility_block
from lpts.utils.arrays import Array


@dataclass(frozen=True)
class Specification:
    """φ(B) Φ(Bˢ) Δ (y_t − x_t'β) = c + θ(B) Θ(Bˢ) ε_t, its coefficients in SARIMAX's order."""

    p: int = 0
    d: int = 0
    q: int = 0
    seasonal_p: int = 0
    seasonal_d: int = 0
    seasonal_q: int = 0
    period: int = 1
    intercept: bool = True
    regressors: tuple[str, ...] = ()
    stationary: bool = True
    volatility: tuple[int, int] = (0, 0)

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        """All of them, the empty ones too."""
        blocks = [
            Intercept("intercept", 0, ("intercept",) * self.intercept),
            Regression("exog", int(self.intercept), self.regressors),
        ]
        for name, order, period in (
            ("ar", self.p, 1),
            ("ma", self.q, 1),
            ("seasonal_ar", self.seasonal_p, self.period),
            ("seasonal_ma", self.seasonal_q, self.period),
        ):
            blocks.append(lag_block(name, blocks[-1].at.stop, order, period, self.stationary))
        return (*blocks, volatility_block(blocks[-1].at.stop, *self.volatility))

    @property
    def has_volatility(self) -> bool:
        return self.volatility[0] > 0

    @cached_property
    def volatility_block(self) -> Volatility:
        return cast(Volatility, self.blocks[-1])

    @cached_property
    def mean(self) -> "Specification":
        """Without the volatility, whose coefficients come last."""
        return replace(self, volatility=(0, 0)) if self.has_volatility else self

    @cached_property
    def at(self) -> dict[str, slice]:
        """Where each block lies among the coefficients."""
        return {block.name: block.at for block in self.blocks}

    @cached_property
    def factors(self) -> tuple[LagBlock, ...]:
        """The lag polynomials that have coefficients."""
        return tuple(each for each in self.blocks if isinstance(each, LagBlock) and each.labels)

    def side(self, ar: bool) -> list[LagBlock]:
        """The AR factors, or the MA ones."""
        return self._sides[ar]

    @cached_property
    def _sides(self) -> list[list[LagBlock]]:
        return [[factor for factor in self.factors if factor.is_ar == ar] for ar in (False, True)]

    @cached_property
    def bounded(self) -> tuple[Block, ...]:
        return tuple(block for block in self.blocks if block.boundary)

    @cached_property
    def names(self) -> list[str]:
        return [label for block in self.blocks for label in block.labels]

    @cached_property
    def size(self) -> int:
        return len(self.names)

    @property
    def ar_degree(self) -> int:
        return self.p + self.seasonal_p * self.period

    @property
    def ma_degree(self) -> int:
        return self.q + self.seasonal_q * self.period

    @property
    def has_ma(self) -> bool:
        return self.q + self.seasonal_q > 0

    @cached_property
    def is_linear(self) -> bool:
        """Whether the model is linear in its coefficients."""
        recursive = self.has_ma or self.has_volatility
        return not recursive and len(self.factors) + bool(self.regressors) <= 1

    @property
    def lost(self) -> int:
        """How many values differencing takes from the start of a series."""
        return self.d + self.seasonal_d * self.period

    @property
    def differences(self) -> Array:
        return difference_polynomial(self.d, self.seasonal_d, self.period)

    def difference(self, values: Array) -> Array:
        for lag in [1] * self.d + [self.period] * self.seasonal_d:
            values = values[lag:] - values[:-lag]
        return values

    def polynomial(self, params: Array, ar: bool) -> Array:
        """φ(B) Φ(Bˢ) or θ(B) Θ(Bˢ), multiplied out."""
        factors = [lag_polynomial(f.sign * params[f.at], f.period) for f in self.side(ar)]
        return reduce(np.convolve, factors) if factors else np.ones(1)

    def region(self, params: Array, kind: str = "limits") -> Region:
        """The moves from `params` within every block's "limits", "hull" or "core"."""
        if self._polytope is not None and kind != "core":
            return self._polytope.seen_from(params)
        return self._region(params, kind)

    @cached_property
    def _polytope(self) -> Region | None:
        """The region from zero, if it is convex, and so has the same faces from everywhere."""
        is_convex = all(block.is_convex for block in self.bounded)
        return self._region(np.zeros(self.size), "hull") if is_convex else None

    def _region(self, params: Array, kind: str) -> Region:
        limits = [getattr(block, kind)(params[block.at]) for block in self.bounded]
        slack = np.concatenate([np.zeros(0), *(room for _, room in limits)])
        matrix = np.zeros((len(slack), self.size))
        names: list[str] = []
        for block, (normals, _) in zip(self.bounded, limits, strict=True):
            matrix[len(names) : len(names) + len(normals), block.at] = normals
            names += [str(block.boundary)] * len(normals)
        return Region(matrix, np.maximum(slack, 0.0), tuple(names))

    def project(self, params: Array, radius: float = LARGEST_ROOT) -> Array:
        """`params` themselves if every block is feasible, or else a copy in which each is."""
        for block in self.bounded:
            values = params[block.at]
            if (inside := block.project(values, radius)) is not values:
                params = np.concatenate([params[: block.start], inside, params[block.at.stop :]])
        return params

    def __str__(self) -> str:
        if self.has_volatility:
            return "{} with volatility({},{})".format(self.mean, *self.volatility)
        label = f"ARIMA({self.p},{self.d},{self.q})"
        if self.seasonal_p or self.seasonal_d or self.seasonal_q:
            return f"{label}({self.seasonal_p},{self.seasonal_d},{self.seasonal_q})[{self.period}]"
        return label if self.d else f"ARMA({self.p},{self.q})"
