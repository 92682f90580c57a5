"""The user's cvxpy function of all the residuals, as a step's loss."""

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np

from lpts.errors import InputError
from lpts.optimize.losses import Loss
from lpts.optimize.modelling.rescaling import Probes, balanced, substituted
from lpts.utils.arrays import Array, Mask, dense, typical_size


class UserLoss(Loss):
    """It is no sum over rows, so each row that counts is given an equal share of its value.

    `residuals` are typical standardized ones, and `residual_unit` is the user's size of 1 there.
    For solvers, the rows are divided by their `size` and the user's loss by `unit`.
    """

    def __init__(
        self, function: Callable[[Any], Any], residuals: Array, counted: Mask, residual_unit: float
    ) -> None:
        self._counted, self._rows = counted, cp.Variable(np.count_nonzero(counted))
        written, typical = _written(function, self._rows), residuals[counted]
        self.size = max(typical_size(typical), 1e-6)
        scaled = substituted(written, {self._rows: (residual_unit * self.size) * self._rows})
        probes = Probes({self._rows: np.resize([1.0, -1.0], len(typical))})
        self.expression, typical = balanced(scaled, probes), typical / self.size
        if not np.isfinite(self._value(typical)):
            raise InputError(
                "The loss is not finite at the residuals of a first fit. Write one that is finite "
                "everywhere, such as cp.sum(cp.abs(r) ** 3), and give bounds as constraints."
            )
        # Ordinary residuals set the unit, unless the loss ignores them.
        rises = (self._value(r) - self._value(0 * r) for r in (np.clip(typical, -9, 9), typical))
        self.unit = next((abs(rise) for rise in rises if rise), 1.0) / len(typical)

    def __call__(self, residuals: Array) -> Array:
        total = self._value(residuals[self._counted] / self.size) / self.unit
        return np.where(self._counted, total / self._rows.size, 0.0)

    def slope(self, residuals: Array) -> Array:
        # An optimum lies on kinks, and rounding should not choose their sides.
        nudges = np.linspace(1e-8, 2e-8, self._rows.size)
        self._rows.save_value(residuals[self._counted] / self.size + nudges)
        slopes, gradient = np.zeros(len(residuals)), self.expression.grad[self._rows]
        slopes[self._counted] = np.ravel(dense(gradient)) / (self.unit * self.size)
        return slopes

    def of(self, rows: cp.Expression) -> cp.Expression:
        """The loss of rows that are already divided by `size`."""
        return substituted(self.expression, {self._rows: rows[self._counted]}) / self.unit

    def _value(self, rows: Array) -> float:
        self._rows.save_value(rows)
        with np.errstate(all="ignore"):
            inside = all(each.value() for each in self.expression.domain)
            return np.asarray(self.expression.value).item() if inside else np.inf


def _written(function: Callable[[Any], Any], residuals: cp.Variable) -> cp.Expression:
    try:
        loss = function(residuals)
    except Exception as error:
        raise InputError(
            f"The loss raised {type(error).__name__}: {error}. It gets the {residuals.size:,} "
            "residuals that count, as a cvxpy vector."
        ) from error
    if not (isinstance(loss, cp.Expression) and loss.is_scalar() and loss.is_convex()):
        raise InputError(
            "The loss is not a convex scalar by cvxpy's rules. "
            "Write it as, for example, cp.sum_largest(cp.abs(r), 20)."
        )
    unset = any(each.value is None for each in loss.parameters())
    if unset or set(loss.variables()) != {residuals}:
        raise InputError(
            "The loss must depend on the residuals, and on no Variable or unset Parameter of your "
            "own. Those can go in penalty=, with v.residuals."
        )
    return loss
