"""Carrying coefficients between the standardized data's units and the user's."""

from dataclasses import dataclass, field
from functools import cached_property
from math import prod

import numpy as np

from lpts.process.blocks import Sizes
from lpts.process.specification import Specification
from lpts.utils.arrays import Array

_AR_BLOCKS = ("ar", "seasonal_ar")


@dataclass(frozen=True)
class Units:
    """y = centre + unit · (standardized y), and the same for each regressor.

    Each block of coefficients knows its own units. The intercept also takes up the centres:
    c = unit · (standardized c) + φ(1) Φ(1) (centre − exog_centres' β).
    """

    spec: Specification
    centre: float
    unit: float
    exog_centres: Array
    exog_units: Array
    noise_unit: float = field(default=1.0, kw_only=True)

    @property
    def level(self) -> float:
        """What was subtracted from the series, in standardized units."""
        return self.centre / self.unit

    def presample(self, params: Array) -> float:
        """The differenced regression error that is assumed before the series starts."""
        return float(self.centre - self.exog_centres.dot(params[self.spec.at["exog"]]))

    def to_user(self, point: Array) -> Array:
        params = point * self._sizes
        if self.spec.intercept:
            params[0] += prod(self._ar_at_one(params)) * self.presample(params)
        return params

    def from_user(self, params: Array) -> Array:
        point = params.copy()
        if self.spec.intercept:
            point[0] -= prod(self._ar_at_one(params)) * self.presample(params)
        return point / self._sizes

    def jacobian(self, point: Array) -> Array:
        """The derivative of `to_user`."""
        units = self._sizes
        jacobian, params = np.diag(units), point * units
        if self.spec.intercept:
            sums, exog = self._ar_at_one(params), self.spec.at["exog"]
            jacobian[0, exog] = -prod(sums) * self.exog_centres * units[exog]
            for name, other in zip(_AR_BLOCKS, sums[::-1], strict=True):
                jacobian[0, self.spec.at[name]] = -other * self.presample(params)
        return jacobian

    @cached_property
    def _sizes(self) -> Array:
        units, sizes = np.ones(self.spec.size), Sizes(self.unit, self.exog_units, self.noise_unit)
        for block in self.spec.blocks:
            if block.labels:
                units[block.at] = block.units(sizes)
        return units

    def _ar_at_one(self, params: Array) -> list[float]:
        """φ(1) and Φ(1)."""
        return [1 - sum(params[self.spec.at[name]].tolist()) for name in _AR_BLOCKS]
