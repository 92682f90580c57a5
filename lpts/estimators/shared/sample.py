"""The data as an estimator sees them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lpts.distributions.noise import noise_alpha
from lpts.estimators.shared.leverage import clipped_weights
from lpts.estimators.shared.units import Units
from lpts.process import residuals as recursion
from lpts.process.polynomials import is_stable, lag_polynomial
from lpts.utils.arrays import Array, Mask, largest, typical_size
from lpts.utils.batches import batched_property
from lpts.utils.lockstep import BATCHED_ROWS

# A standardized residual below this is a zero that rounding has disturbed.
ROUNDING = 1e-11


@dataclass(frozen=True)
class Sample(Units):
    """A differenced, standardized series, with the model to fit to it.

    Attributes
    ----------
    spec
        The model's terms.
    unit
        The size in the user's units of 1 here.
    y
        The series, less its median if there is an intercept, over `unit`. Gaps are filled.
    exog
        The regressors, treated likewise.
    weights
        The weight of each row. It is 0 where a residual must not count.
    guess
        Cheap first coefficients.
    rows
        Which of the user's rows these are.
    total_rows
        How many rows the user passed.
    given_alpha, pilot_residuals
        Where `alpha` comes from.
    free
        Columns that span the moves which the user's equalities allow, if there are any.
    solver
        The one that the user named, for any program that the estimator solves by itself.
    """

    y: Array
    exog: Array
    weights: Array
    guess: Array
    rows: slice
    total_rows: int
    given_alpha: float | None = None
    pilot_residuals: Array | None = None
    free: Array | None = None
    solver: str | None = None
    # The objective and the step are asked for at the same point, and share its residuals.
    _latest: dict[bytes, tuple[Array, Array | None]] = field(
        default_factory=dict, init=False, repr=False
    )

    def residuals(self, params: Array) -> Array:
        """ε_t at the standardized coefficients `params`. Do not write to it."""
        return self._at(params)[0]

    def design(self, params: Array) -> Array:
        """The matrix D with ε(params + δ) ≈ ε(params) − D δ. Do not write to it."""
        if self.spec.is_linear:
            return self._fixed_design
        errors, found = self._at(params)
        if found is None:
            return recursion.design(self.spec, params, self.y, self.exog, errors)
        return found

    def _at(self, params: Array) -> tuple[Array, Array | None]:
        if (key := params.tobytes()) not in self._latest:
            self._latest.clear()
            self._latest[key] = recursion.residuals(self.spec, params, self.y, self.exog), None
        return self._latest[key]

    async def _prepare(self, params: Array) -> None:
        """Work out the residuals and the design now, in a batch with other samples'."""
        is_known = (key := params.tobytes()) in self._latest
        if not (is_known or self.spec.is_linear or len(self.y) > BATCHED_ROWS):
            self._latest.clear()
            self._latest[key] = await recursion.linearized(self.spec, params, self.y, self.exog)

    @batched_property
    async def _clipped(self) -> Array:
        return await clipped_weights(self.spec, self.y, self.exog)

    @cached_property
    def _fixed_design(self) -> Array:
        return recursion.design(self.spec, np.zeros(self.spec.size), self.y, self.exog, self.y)

    @cached_property
    def alpha(self) -> float | None:
        """The noise's tail index: the user's, or else that of the pilot's residuals, if any."""
        if self.given_alpha is None and self.pilot_residuals is not None:
            return noise_alpha(self.pilot_residuals)
        return self.given_alpha

    @cached_property
    def counted(self) -> Mask:
        return self.weights > 0

    @cached_property
    def count(self) -> int:
        return int(np.count_nonzero(self.weights))

    def noise_size(self, params: Array) -> float:
        """The median absolute residual, kept above zero."""
        return max(typical_size(self.residuals(params)[self.counted], ROUNDING), 1e-12)

    def slow_ma_period(self, size: float) -> int:
        """The longest period among the guess's MA factors with a root above `size`, or 0.

        A seasonal factor's roots count per season.
        """
        factors = self.spec.side(ar=False)
        slow = (f for f in factors if not is_stable(lag_polynomial(self.guess[f.at]), size))
        return max((factor.period for factor in slow), default=0)

    def fits_exactly(self, params: Array) -> bool:
        return largest(self.residuals(params)[self.counted]) <= ROUNDING

    def head(self, count: int) -> "Sample":
        return replace(
            self,
            y=self.y[:count],
            exog=self.exog[:count],
            weights=self.weights[:count],
            rows=slice(self.rows.start, self.rows.start + count),
        )


def differentiate(function: Callable[[Array], Array], params: Array) -> Array:
    """The Jacobian by central differences, too short to cross the stationarity margin."""
    nudges = 2e-7 * np.eye(len(params))
    slopes = [(function(params + nudge) - function(params - nudge)) / 4e-7 for nudge in nudges]
    return np.array(slopes).reshape(len(params), len(function(params))).T
