"""The law of a fit's next values: its predictor's path, plus future noise and estimation error."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from lpts.data.dataset import Data
from lpts.distributions.noise import ends_in_spike
from lpts.errors import option, phrase, warn
from lpts.estimators.shared.sample import ROUNDING
from lpts.fitting.estimate import Estimate
from lpts.prediction.forecasting import Prediction, predict
from lpts.prediction.intervals import (
    resampled_law,
    residual_exceedance,
    stable_exceedance,
    stable_quantiles,
    stratified_draws,
    studentized,
    widened,
)
from lpts.prediction.law import GRID, RANKED_PATHS, Draw, Law, in_order_of
from lpts.process.arma import draw
from lpts.process.residuals import response
from lpts.process.scales import History
from lpts.process.specification import Specification
from lpts.results.model import Forecast
from lpts.results.resampling import PastErrors
from lpts.results.risk import exponential_lacks_mean, lacks_mean
from lpts.utils.arguments import Seed
from lpts.utils.arrays import Array, Mask, fill_linearly, sorted_quantiles, typical_size
from lpts.utils.batches import in_batch
from lpts.utils.deferred import Deferred, Memo
from lpts.utils.lockstep import stage

# The predictor's path is the forecast while it lies between these quantiles, whatever the level.
_PLAUSIBLE = 0.025, 0.5, 0.975
# A forecast's gradient and its residuals look back this many rows, beyond the model's own lags.
_RECENT = 500
# So many draws stand for a stable law, as the residuals do for their own.
_STABLE_DRAWS = 100_000
# A changing scale fattens the tails step by step, which it takes this many paths to show.
_SCALE_DRAWS = 32_000
# With fewer values than this, that none is negative may be chance.
_MIN_NEVER_NEGATIVE = 50
# A value this many times a series' record is no forecast, but the model breaking down.
RUNAWAY = 10
# From this length on, a backtest rounds a series' length down to so many binary digits.
_MIN_SHARED, _SHARED_BITS = 256, 5


async def forecast_of(
    data: Data,
    estimate: Estimate,
    exog: Array,
    rng: Seed = 0,
    intervals: str = "resampled",
    solver: str | None = None,
    memo: Memo | None = None,
    levels: Sequence[float] = (),
) -> Forecast:
    """One step for each row of `exog`. A backtest's origins share a `memo`.

    `levels` are probabilities whose quantiles will be asked for, and are best found at once.
    """
    await in_batch(noise := estimate.noise, "alpha")
    prediction, path = _path(data, estimate, exog, solver, memo)
    residuals, stderr, stretch = await _linearized(data, estimate, exog, prediction)
    history = None if estimate.scale.is_constant else estimate.history(data)
    error_law = partial(_error_law, estimate, history, prediction, intervals, rng)
    weights = len(prediction.psi), prediction.past.tobytes()
    errors_at = memo.get("errors", weights, error_law) if memo and history is None else error_law()
    ahead = _Ahead(data, estimate, history, prediction, path, intervals, errors_at, stderr, stretch)
    law = Law(ahead.quantiles, ahead.paths, data.to_user, ahead.heavy_tails, len(noise.values))
    # Errors are simulated after the last await, so a panel holds one series' at a time.
    await stage("quantiles")
    least, middle, most, *_ = ahead.remembered([*_PLAUSIBLE, *levels])
    # Medians do not add up: under skewed noise the median drifts away from the predictor's path.
    centred = not (noise.off_centre or noise.one_sided)
    point = np.where(centred & (least <= path) & (path <= most), path, middle)
    return Forecast(
        law,
        data.to_user(point)[None],
        lambda: prediction.dispersion[None],
        lambda _, lowest: _caveats(data, residuals, law, lowest),
        ahead.exceedance if history is None else None,
    )


@dataclass(eq=False)
class _Ahead:
    """The parts of a fit's `Law`. `history` is None if the scale is constant."""

    data: Data
    estimate: Estimate
    history: History | None
    prediction: Prediction
    path: Array
    intervals: str
    errors_at: Callable[[Array], Array]
    stderr: Array
    stretch: Array
    known: dict[float, Array] = field(default_factory=dict)

    def remembered(self, probabilities: list[float]) -> Array:
        """A row of quantiles for each probability."""
        rows = self.quantiles(np.array(probabilities))[0].T
        self.known.update(zip(probabilities, rows, strict=True))
        return rows

    def quantiles(self, probabilities: Array) -> Array:
        if self.known and all(each in self.known for each in probabilities.tolist()):
            return np.array([[self.known[each] for each in probabilities.tolist()]]).mT
        estimate, noise, calm = self.estimate, self.estimate.noise, self._calm
        errors = self.errors_at(np.concatenate([[0.5], probabilities]))
        errors = errors if self.history is None else _capped(self.data, self.path, errors)
        middle, freedom = errors[:, :1], noise.freedom(estimate.spec.size)
        stderr, rounding = calm * self.stderr, calm * ROUNDING * noise.robust_std
        with np.errstate(over="ignore", invalid="ignore"):
            distances = (errors[:, 1:] - middle) * self.stretch[:, None]
            errors = middle + widened(distances, probabilities, stderr, freedom, rounding)
        return noise.bounded(self.path[:, None] + errors)[None]

    def paths(self, count: int, rng: np.random.Generator) -> Array:
        past, seed = _past_errors(self.data, self.estimate, self.history), int(rng.integers(2**63))
        levels = past.levels(len(self.path), self.prediction.skipped, count, seed)
        shocks = _shocks(self.estimate, self.intervals)
        draws = shocks[(levels * len(shocks)).astype(int)]
        errors = _error_paths(self.estimate, self.history, self.prediction, draws)
        if count >= RANKED_PATHS:
            return in_order_of(errors, self._table, past.own_generator(seed, 2))[None]
        rows = zip(errors, self.errors_at(GRID), self._table, strict=True)
        return np.array([[np.interp(*each) for each in rows]])

    def heavy_tails(self) -> Mask:
        if self.data.log:
            return exponential_lacks_mean(self._table)
        return lacks_mean(self.estimate.noise.values)

    def exceedance(self, threshold: float) -> Array:
        noise = self.estimate.noise
        if self.intervals == "stable":
            return stable_exceedance(self.prediction.dispersion, noise.as_stable(), threshold)
        return residual_exceedance(self.prediction, noise.values - noise.centre, threshold)

    @cached_property
    def _table(self) -> Array:
        return self.quantiles(GRID)[0]

    @cached_property
    def _calm(self) -> float:
        """The latest scale over the typical one, if lower. Estimation error shrinks with it."""
        return 1.0 if self.history is None else min(self.estimate.scale.past(self.history)[-1], 1.0)


def driven_paths(
    data: Data, estimate: Estimate, exog: Array, law: Any, count: int, rng: Seed
) -> Array:
    """The predictor's path, plus the response to noise from the user's law; a column each."""
    prediction, path = _path(data, estimate, exog)
    draws = draw(law, len(prediction.psi) * count, rng).reshape(-1, count)
    history = None if estimate.scale.is_constant else estimate.history(data)
    errors = _error_paths(estimate, history, prediction, draws)
    errors = errors if history is None else _capped(data, path, errors)
    return data.to_user(path[:, None] + errors)


def shifted_paths(law: Law, estimate: Estimate, changes: list[Array]) -> Draw:
    """The law's paths, which take turns among these changes to the regressors."""
    shifts = np.transpose([estimate.regression(each) for each in changes])
    return lambda count, rng: law.draw(count, rng) + shifts[:, np.arange(count) % len(changes)]


def _past_errors(data: Data, estimate: Estimate, history: History | None) -> PastErrors:
    """Standardized, since a changing scale is simulated too."""
    history = estimate.history(data) if history is None else history
    return PastErrors.of(history.errors / estimate.scale.past(history), data.series.index)


def _error_law(
    estimate: Estimate, history: History | None, prediction: Prediction, intervals: str, rng: Seed
) -> Callable[[Array], Array]:
    """The quantile function of `_error_paths`, with a row for each step.

    Under a constant scale an error is a weighted sum of the noise, which needs no recursion, and
    which for stable noise is stable itself.
    """
    if history is None and intervals == "resampled":
        return resampled_law(prediction, estimate.shocks, rng)
    if history is None:
        stable, freedom = estimate.noise.as_stable(), estimate.noise.freedom(estimate.spec.size)
        return lambda p: studentized(stable_quantiles(prediction.dispersion, stable, p), p, freedom)
    shocks, steps = _shocks(estimate, intervals), len(prediction.psi)
    draws = partial(stratified_draws, shocks, steps, rng, _SCALE_DRAWS if steps > 1 else 1)
    ordered = Deferred[Array](lambda: np.sort(_error_paths(estimate, history, prediction, draws())))

    def quantile_function(probabilities: Array) -> Array:
        errors = sorted_quantiles(ordered.get(), probabilities)
        if not prediction.skipped:
            # The next error is one shock, whose quantiles reach further than the draws do.
            first = sorted_quantiles(shocks, probabilities)[None]
            errors[:1] = _error_paths(estimate, history, prediction, first)
        return errors

    return quantile_function


def _error_paths(
    estimate: Estimate, history: History | None, prediction: Prediction, draws: Array
) -> Array:
    """Each forecast's error, given draws of the standardized noise since the last value."""
    skipped, draws = prediction.skipped, draws - estimate.noise.centre
    with np.errstate(over="ignore", invalid="ignore"):
        if history is not None:
            observed = History._make(each[: len(each) - skipped] for each in history)
            draws = estimate.scale.shocks(observed, draws)
        return response(estimate.spec, estimate.params, draws)[skipped:]


def _capped(data: Data, path: Array, errors: Array) -> Array:
    """Cap the errors of a logarithm: under a scale that keeps growing, its exponential explodes."""
    room = (np.maximum(np.nanmax(data.values), path) + np.log(RUNAWAY) - path)[:, None]
    if not data.log or (errors <= room).all():
        return errors
    warn(
        f"The changing scale of the logarithm runs away, so values are cut at {RUNAWAY} times the "
        f"highest so far. Leave out {option('log')}, or use the automatic forecast."
    )
    return np.minimum(errors, room)


def _shocks(estimate: Estimate, intervals: str) -> Array:
    if intervals == "stable":
        return np.sort(estimate.noise.as_stable().rvs(_STABLE_DRAWS, random_state=0))
    return estimate.shocks + estimate.noise.centre


def _path(
    data: Data, estimate: Estimate, exog: Array, solver: str | None = None, memo: Memo | None = None
) -> tuple[Prediction, Array]:
    """The prediction of the regression errors, and its points with the regressors' part added."""
    start = data.span.start if memo is None else _shared_start(data, estimate.spec)
    errors = (data.values - estimate.regression(data.exog))[start:]
    prediction = predict(estimate.dynamics, errors, len(exog), solver, memo)
    return prediction, prediction.point + estimate.regression(exog)


def _shared_start(data: Data, spec: Specification) -> int:
    """A first row that leaves neighbouring origins as many values, and so the same predictor.

    It matters only to an MA part that remembers the whole series, whose predictor takes a search.
    """
    span, count = data.span, data.present
    is_long = count >= max(_MIN_SHARED, 4 * (spec.lost + spec.ar_degree + spec.ma_degree))
    if not is_long or count < span.stop - span.start:
        return span.start
    return span.start + count % 2 ** (count.bit_length() - _SHARED_BITS)


async def _linearized(
    data: Data, estimate: Estimate, exog: Array, prediction: Prediction
) -> tuple[Array, Array, Array]:
    """The latest residuals, and what `EstimationError.of_forecasts` says of each step."""
    spec, ahead = estimate.spec, prediction.skipped + len(exog)
    error = await in_batch(estimate, "error")
    start = data.span.stop - _RECENT - spec.lost - spec.ar_degree - 4 * spec.ma_degree
    rows = slice(max(start, data.span.start), None)
    errors = data.values[rows] - estimate.regression(data.exog[rows])
    with np.errstate(over="ignore", invalid="ignore"):
        residuals, design = await error.model.at(
            fill_linearly(np.concatenate([errors, prediction.point])),
            np.concatenate([data.exog[rows], exog]),
        )
    stderr, stretch = await error.of_forecasts(design[-ahead:])
    return residuals[spec.ar_degree : -ahead], stderr[-len(exog) :], stretch[-len(exog) :]


def _caveats(data: Data, residuals: Array, law: Law, lowest: float) -> list[str]:
    notes = spike_caveats(data, residuals)
    never_negative = data.present >= _MIN_NEVER_NEGATIVE and data.lowest >= 0
    least = law.quantiles(np.array([lowest])).min() if never_negative else 0.0
    if least < 0 and least < -1e-9 * typical_size(data.observed[~data.missing]):
        notes.append(
            "The series has never been negative, but this model's future values go below zero. "
            f"The automatic forecast avoids that, and so does {phrase('log=True', '--log')}."
        )
    return notes


def spike_caveats(data: Data, residuals: Array) -> list[str]:
    rounding = 1e-9 * abs(data.values[data.span.stop - 1])
    # A gap is filled by a straight line here, which looks like a spike in a seasonal pattern.
    if data.missing[data.span][-2:].any() or not ends_in_spike(residuals, rounding):
        return []
    return [
        "The series ends in a spike, far beyond any error before it, and the model has seen "
        "nothing of what follows one. If it is a mistake or a one-off, mark it as missing."
    ]
