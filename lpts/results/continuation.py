"""What a fit says of one series' next values: its predictor's path, and the errors around it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from lpts.data.dataset import Data
from lpts.errors import option, warn
from lpts.fitting.estimate import Estimate
from lpts.prediction.forecasting import Prediction, predict
from lpts.prediction.intervals import (
    residual_exceedance,
    stable_exceedance,
    stable_quantiles,
    stratified_draws,
    studentized,
)
from lpts.process.arma import draw
from lpts.process.residuals import response
from lpts.process.scales import History
from lpts.process.specification import Specification
from lpts.results.resampling import PastErrors
from lpts.utils.arguments import Seed
from lpts.utils.arrays import Array, fill_linearly, sorted_quantiles
from lpts.utils.batches import in_batch
from lpts.utils.deferred import Deferred, Memo

# A forecast's gradient and its residuals look back this many rows, beyond the model's own lags.
_RECENT = 500
# So many draws stand for a stable law, as the residuals do for their own.
_STABLE_DRAWS = 100_000
# A changing scale fattens the tails step by step, which it takes this many paths to show.
_SCALE_DRAWS = 32_000
# A value this many times a series' record is no forecast, but the model breaking down.
RUNAWAY = 10
# From this length on, a backtest rounds a series' length down to so many binary digits.
_MIN_SHARED, _SHARED_BITS = 256, 5


@dataclass(frozen=True, eq=False)
class Continuation:
    """A fit, applied to a series. Errors have a row for each step, and are on the model's scale.

    Attributes
    ----------
    history
        None if the scale is constant.
    prediction, path
        That of the regression errors, and its points with the regressors' part added.
    residuals, design
        The latest residuals, and the design's rows along the path, from the last value on.
    """

    data: Data
    estimate: Estimate
    history: History | None
    prediction: Prediction
    path: Array
    residuals: Array
    design: Array

    @classmethod
    async def of(
        cls,
        data: Data,
        estimate: Estimate,
        exog: Array,
        solver: str | None = None,
        memo: Memo | None = None,
    ) -> "Continuation":
        """One step for each row of `exog`. A backtest's origins share a `memo`."""
        await in_batch(estimate.noise, "alpha")
        start = data.span.start if memo is None else _shared_start(data, estimate.spec)
        errors = data.values - estimate.regression(data.exog)
        prediction = predict(estimate.dynamics, errors[start:], len(exog), solver, memo)
        spec, error = estimate.spec, await in_batch(estimate, "error")
        recent = data.span.stop - _RECENT - spec.lost - spec.ar_degree - 4 * spec.ma_degree
        rows, steps = slice(max(recent, data.span.start), None), len(prediction.psi)
        with np.errstate(over="ignore", invalid="ignore"):
            residuals, design = await error.model.at(
                fill_linearly(np.concatenate([errors[rows], prediction.point])),
                np.concatenate([data.exog[rows], exog]),
            )
        history = None if estimate.scale.is_constant else estimate.history(data)
        path, residuals = prediction.point + estimate.regression(exog), residuals[spec.ar_degree :]
        return cls(data, estimate, history, prediction, path, residuals[:-steps], design[-steps:])

    @property
    def kind(self) -> Hashable:
        """What series must share to be forecast together."""
        # A changing scale may raise a warning, which must reach no other series.
        if self.history is not None:
            return self
        estimate = self.estimate
        return estimate.spec, self.data.log, self.prediction.skipped, len(estimate.shocks)

    @property
    def calm(self) -> float:
        """The latest scale over the typical one, if lower. Estimation error shrinks with it."""
        return 1.0 if self.history is None else min(self.estimate.scale.past(self.history)[-1], 1.0)

    def stable_errors(self, probabilities: Array) -> Array:
        """Their quantiles under a constant scale, where sums of stable noise are stable too."""
        noise = self.estimate.noise
        errors = stable_quantiles(self.prediction.dispersion, noise.as_stable(), probabilities)
        return studentized(errors, probabilities, noise.freedom(self.estimate.spec.size))

    def simulated_errors(self, intervals: str, rng: Seed) -> Callable[[Array], Array]:
        """Their quantile function under a changing scale, which takes its recursion."""
        shocks, steps = self._shocks(intervals), len(self.prediction.psi)
        draws = partial(stratified_draws, shocks, steps, rng, _SCALE_DRAWS if steps > 1 else 1)
        ordered = Deferred[Array](lambda: np.sort(self._errors(draws())))

        def quantile_function(probabilities: Array) -> Array:
            errors = sorted_quantiles(ordered.get(), probabilities)
            if not self.prediction.skipped:
                # The next error is one shock, whose quantiles reach further than the draws do.
                errors[:1] = self._errors(sorted_quantiles(shocks, probabilities)[None])
            return errors

        return quantile_function

    def resampled_errors(self, intervals: str, count: int, seed: int) -> tuple[Array, PastErrors]:
        """A column for each path, whose shocks have the ranks of a stretch of past errors."""
        history = self.estimate.history(self.data) if self.history is None else self.history
        standardized = history.errors / self.estimate.scale.past(history)
        past, shocks = PastErrors.of(standardized, self.data.series.index), self._shocks(intervals)
        levels = past.levels(len(self.path), self.prediction.skipped, count, seed)
        return self._errors(shocks[(levels * len(shocks)).astype(int)]), past

    def driven_by(self, law: Any, count: int, rng: Seed) -> Array:
        """A column for each path of the series, with noise from the user's law."""
        draws = draw(law, len(self.prediction.psi) * count, rng).reshape(-1, count)
        return self.data.to_user(self.path[:, None] + self.capped(self._errors(draws)))

    def exceedance(self, intervals: str, threshold: float) -> Array:
        """The probability of a larger error, under a constant scale."""
        noise = self.estimate.noise
        if intervals == "stable":
            return stable_exceedance(self.prediction.dispersion, noise.as_stable(), threshold)
        return residual_exceedance(self.prediction, noise.values - noise.centre, threshold)

    def capped(self, errors: Array) -> Array:
        """Under a scale that keeps growing, a logarithm's exponential would explode."""
        if self.history is None or not self.data.log:
            return errors
        room = np.maximum(np.nanmax(self.data.values), self.path) + np.log(RUNAWAY) - self.path
        if not (errors <= room[:, None]).all():
            warn(
                f"The changing scale of the logarithm runs away, so values are cut at {RUNAWAY} "
                f"times the highest so far. Leave out {option('log')}, or use the automatic "
                "forecast."
            )
        return np.minimum(errors, room[:, None])

    def _errors(self, draws: Array) -> Array:
        """Given draws of the standardized noise since the last value."""
        estimate, skipped = self.estimate, self.prediction.skipped
        with np.errstate(over="ignore", invalid="ignore"):
            draws = draws - estimate.noise.centre
            if self.history is not None:
                observed = History._make(each[: len(each) - skipped] for each in self.history)
                draws = estimate.scale.shocks(observed, draws)
            return response(estimate.spec, estimate.params, draws)[skipped:]

    def _shocks(self, intervals: str) -> Array:
        noise = self.estimate.noise
        if intervals == "stable":
            return np.sort(noise.as_stable().rvs(_STABLE_DRAWS, random_state=0))
        return self.estimate.shocks + noise.centre


def _shared_start(data: Data, spec: Specification) -> int:
    """A first row that leaves neighbouring origins as many values, and so the same predictor.

    It matters only to an MA part that remembers the whole series, whose predictor takes a search.
    """
    span, count = data.span, data.present
    is_long = count >= max(_MIN_SHARED, 4 * (spec.lost + spec.ar_degree + spec.ma_degree))
    if not is_long or count < span.stop - span.start:
        return span.start
    return span.start + count % 2 ** (count.bit_length() - _SHARED_BITS)
