"""The numbers that estimation leaves behind, in the user's units."""

import pickle
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lpts.data.dataset import Data
from lpts.distributions.noise import Noise
from lpts.distributions.smoothing import insignificant_median, smoothed_quantiles
from lpts.errors import InputError
from lpts.fitting.covariance import SINGULAR
from lpts.fitting.diagnostics import Diagnostics
from lpts.fitting.settings import Settings
from lpts.prediction.dynamics import Dynamics
from lpts.prediction.estimation_error import EstimationError, Linearization
from lpts.process.arma import ARMA
from lpts.process.filtering import one_step
from lpts.process.scales import GivenScale, History, RecursiveScale, Scale
from lpts.process.specification import Specification
from lpts.utils.arrays import Array, Indices, fill_linearly
from lpts.utils.batches import batched_property
from lpts.utils.deferred import Deferred

# The centre of the design is taken from this many of the last rows.
_MAX_DESIGN_ROWS = 10_000


@dataclass(frozen=True, eq=False)
class Estimate:
    """Everything about a fit that stays the same when it is applied to other data."""

    data: Data  # What it was estimated from.
    spec: Specification
    # None if they held the user's own functions, and the fit was saved or pickled.
    settings: Settings | None
    method_name: str
    params: Array
    presample: float  # The differenced regression error that is assumed before a series starts.
    # Deferred, since it can cost as much as the fit and forecasts do without it.
    deferred_covariance: Deferred[Array | str]
    # Why no interval is valid, not even a bootstrap's, if that is known without the covariance.
    no_theory: str | None
    # These two come from the estimator's `SamplingTheory`, and must outlast the settings.
    normal: bool
    needs_variance: bool
    objective: float
    extras: dict[str, float]  # What was estimated besides the coefficients.
    notes: list[str]
    residuals: Array  # Those that counted, and NaN at the user's other rows.
    law: Noise  # The noise's law without its sample, which `noise` adds.
    deferred_diagnostics: Deferred[Diagnostics]
    candidates: pd.DataFrame | None = None  # The orders tried, if the order was chosen.
    # The noise's size, if the estimator was told how it changes.
    given_scale: GivenScale | None = None

    @property
    def covariance(self) -> Array | str:
        """The coefficients' covariance, or the reason why there is none."""
        return self.deferred_covariance.get()

    @property
    def diagnostics(self) -> Diagnostics:
        return self.deferred_diagnostics.get()

    @property
    def invalid_because(self) -> str | None:
        """Why no interval is valid, not even a bootstrap's, if that is so."""
        singular = isinstance(self.covariance, str) and self.covariance == SINGULAR
        return SINGULAR if singular else self.no_theory

    @cached_property
    def scale(self) -> Scale:
        if not self.spec.has_volatility:
            return self.given_scale or Scale()
        block = self.spec.volatility_block
        return RecursiveScale.fitted(block, self.params[block.at], self.residuals - self._offset)

    @cached_property
    def standardized(self) -> Array:
        """The residuals, each as if the scale had been at its typical size."""
        if self.scale.is_constant:
            return self.residuals
        history = self.history(self.data, self.residuals)
        residuals = self._offset + history.errors / self.scale.past(history)
        return np.where(np.abs(history.errors) < self.scale.outlier_size, residuals, np.nan)

    @cached_property
    def noise(self) -> Noise:
        return replace(self.law, residuals=self.standardized[~np.isnan(self.standardized)])

    @cached_property
    def _offset(self) -> float:
        """The residuals' centre, around which their size changes."""
        return float(np.nanmedian(self.residuals)) if self.law.off_centre else 0.0

    def history(self, data: Data, errors: Array | None = None) -> History:
        """What the scale depends on. By default the errors are the one-step ones."""
        if errors is None:
            errors = data.values - predict_rows(data, self.spec, self.params, self.presample)
        values = np.pad(self.spec.difference(fill_linearly(data.values)), (self.spec.lost, 0))
        rows = np.arange(len(errors))
        if self.given_scale is not None and data is not self.data:
            rows = _rows_among(self.data.series.index, data.series.index)
        return History(errors - self._offset, values, rows)

    @cached_property
    def model(self) -> ARMA:
        phi, theta = (self.spec.polynomial(self.params, ar)[1:] for ar in (True, False))
        alpha, scale = self.noise.alpha, self.noise.stable_scale
        return ARMA((0.0 - phi).tolist(), theta.tolist(), alpha, scale, self._intercept)

    @cached_property
    def dynamics(self) -> Dynamics:
        """The model as predictors need it, with the noise's centre in the intercept."""
        phi, theta = (self.spec.polynomial(self.params, ar) for ar in (True, False))
        intercept = self._intercept + self.noise.centre * theta.sum()
        return Dynamics(phi, theta, intercept, self.noise.alpha, self.spec.differences)

    @property
    def _intercept(self) -> float:
        return self.params.item(0) if self.spec.intercept else 0.0

    @cached_property
    def shocks(self) -> Array:
        """A sample from the law of future noise, less the centre that `dynamics` holds."""
        sample = self.noise.predictive(self.spec.size)
        if self.spec.has_volatility:
            sample = smoothed_quantiles(sample, self.noise.values)
            # Without an intercept the model has no drift, and the volatility would magnify one.
            if not (self.spec.intercept or self.law.off_centre):
                sample = sample - insignificant_median(self.noise.values)
        return sample - self.noise.centre

    @batched_property
    async def error(self) -> EstimationError:
        """What forecasts must allow for because the model is estimated."""
        data, spec, noise = self.data, self.spec.mean, self.noise
        counted = ~np.isnan(self.residuals)
        stop = len(counted) - int(counted[::-1].argmax())
        rows = slice(max(data.span.start, stop - spec.lost - _MAX_DESIGN_ROWS), stop)
        exog, size = data.exog[rows], noise.robust_std
        model = Linearization.of(spec, self.params[: spec.size], self.presample, exog)
        _, design = await model.at(fill_linearly(data.values[rows] - self.regression(exog)), exog)
        sizes = size, size / noise.freedom(spec.size) ** 0.5, len(noise.values)
        return await EstimationError.of(model, design, counted[rows][spec.lost :], *sizes)

    def regression(self, exog: Array) -> Array | float:
        """Xβ."""
        return exog @ self.params[self.spec.at["exog"]] if self.spec.regressors else 0.0

    def require_settings(self) -> Settings:
        if self.settings is None:
            raise InputError(
                "This fit was made with your own functions, which are not saved or pickled, so it "
                "cannot be estimated again. Call lpts.fit with them."
            )
        return self.settings

    def __getstate__(self) -> dict[str, Any]:
        """Settings that hold a lambda cannot be pickled. Only refitting needs them."""
        try:
            pickle.dumps(self.settings)
        except (pickle.PicklingError, AttributeError, TypeError):
            return vars(self) | {"settings": None}
        return vars(self)


def _rows_among(fitted: pd.Index, labels: pd.Index) -> Indices:
    """For each label, the latest fitted row at or before it; the last, if they do not compare."""
    try:
        return np.maximum(fitted.get_indexer(labels, method="ffill"), 0)
    except (TypeError, ValueError, pd.errors.InvalidIndexError):
        return np.full(len(labels), len(fitted) - 1)


def predict_rows(data: Data, spec: Specification, params: Array, presample: float) -> Array:
    """The one-step prediction of every row, and NaN where there is too little before it."""
    rows = slice(data.span.start, None)
    regression = data.exog[rows] @ params[spec.at["exog"]]
    errors = data.values[rows] - regression
    errors[: spec.lost] = fill_linearly(errors)[: spec.lost]
    predicted = np.full(len(data.values), np.nan)
    predicted[rows] = regression + one_step(spec, params, errors, presample)
    return predicted
