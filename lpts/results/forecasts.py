"""The law of fits' next values: the predictor's path, plus future noise and estimation error.

Every array has an axis for the series, and a single fit's forecast is a batch of one.
"""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial

import numpy as np

from lpts.data.dataset import Data
from lpts.distributions.noise import ends_in_spike
from lpts.errors import phrase
from lpts.estimators.shared.sample import ROUNDING
from lpts.fitting.estimate import Estimate
from lpts.prediction.estimation_error import forecast_errors
from lpts.prediction.intervals import resampled_law, widened
from lpts.prediction.law import GRID, RANKED_PATHS, Draw, Law, in_order_of
from lpts.results.continuation import Continuation
from lpts.results.model import Forecast
from lpts.results.risk import exponential_lacks_mean, lacks_mean
from lpts.utils.arguments import Seed
from lpts.utils.arrays import Array, Mask, typical_size
from lpts.utils.deferred import Memo

# The predictor's path is the forecast while it lies between these quantiles, whatever the level.
_PLAUSIBLE = np.array([0.025, 0.5, 0.975])
# With fewer values than this, that none is negative may be chance.
_MIN_NEVER_NEGATIVE = 50


def forecast_of(
    series: Sequence[Continuation],
    rng: Seed = 0,
    intervals: str = "resampled",
    memo: Memo | None = None,
) -> Forecast:
    """They must be of one `kind`. A backtest's origins share a `memo`."""
    first, error_law = series[0], partial(_error_law, series, intervals, rng)
    is_constant = first.history is None
    if memo and is_constant:
        weights = len(first.prediction.psi), first.prediction.past.tobytes()
        errors_at = memo.get("errors", weights, error_law)
    else:
        errors_at = error_law()
    laws, noises = _Laws(series, intervals, errors_at), [each.estimate.noise for each in series]
    count = min(len(each.values) for each in noises)
    law = Law(laws.quantiles, laws.paths, first.data.to_user, laws.heavy_tails, count)
    least, middle, most = laws.quantiles(_PLAUSIBLE).transpose(2, 0, 1)
    # Medians do not add up: under skewed noise the median drifts away from the predictor's path.
    centred = np.array([[not (each.off_centre or each.one_sided)] for each in noises])
    point = np.where(centred & (least <= laws.path) & (laws.path <= most), laws.path, middle)
    floors = cache(lambda lowest: law.quantiles(np.array([lowest])).min(axis=(1, 2)))
    return Forecast(
        law,
        law.to_user(point),
        lambda: np.array([each.prediction.dispersion for each in series]),
        lambda k, lowest: _caveats(series[k], lambda: floors(lowest)[k]),
        laws.exceedance if is_constant else None,
    )


class _Laws:
    """The parts of their `Law`. `errors_at` leaves out the estimation error."""

    def __init__(
        self, series: Sequence[Continuation], intervals: str, errors_at: Callable[[Array], Array]
    ) -> None:
        self.series, self.intervals, self.errors_at = series, intervals, errors_at
        self.path = np.array([each.path for each in series])
        errors, skipped = [each.estimate.error for each in series], series[0].prediction.skipped
        found = forecast_errors(errors, [each.design for each in series])
        stderr, self.stretch = (each.T[:, skipped:, None] for each in found)
        calm, self.freedom, size = np.array([*map(_sizes, series)]).T[..., None, None]
        self.stderr, self.rounding = calm * stderr, calm * ROUNDING * size

    def quantiles(self, probabilities: Array) -> Array:
        errors = self.errors_at(np.concatenate([[0.5], probabilities]))
        errors = np.array([*map(Continuation.capped, self.series, errors)])
        middle = errors[..., :1]
        with np.errstate(over="ignore", invalid="ignore"):
            distances = (errors[..., 1:] - middle) * self.stretch
            distances = widened(distances, probabilities, self.stderr, self.freedom, self.rounding)
            errors = middle + distances
        pairs = zip(self.series, self.path[..., None] + errors, strict=True)
        return np.array([each.estimate.noise.bounded(values) for each, values in pairs])

    def paths(self, count: int, rng: np.random.Generator) -> Array:
        seed, paths = int(rng.integers(2**63)), np.empty((*self.path.shape, count))
        for k, (each, table) in enumerate(zip(self.series, self._table, strict=True)):
            errors, past = each.resampled_errors(self.intervals, count, seed)
            if count >= RANKED_PATHS:
                paths[k] = in_order_of(errors, table, past.own_generator(seed, 2))
            else:
                paths[k] = [*map(np.interp, errors, self._error_table[k], table)]
        return paths

    def heavy_tails(self) -> Mask:
        if self.series[0].data.log:
            return exponential_lacks_mean(self._table)
        return np.array([[lacks_mean(each.estimate.noise.values)] for each in self.series])

    def exceedance(self, threshold: float) -> Array:
        return np.array([each.exceedance(self.intervals, threshold) for each in self.series])

    @cached_property
    def _table(self) -> Array:
        return self.quantiles(GRID)

    @cached_property
    def _error_table(self) -> Array:
        return self.errors_at(GRID)


def shifted_paths(law: Law, estimate: Estimate, changes: list[Array]) -> Draw:
    """The law's paths, which take turns among these changes to the regressors."""
    shifts = np.transpose([estimate.regression(each) for each in changes])
    return lambda count, rng: law.draw(count, rng) + shifts[:, np.arange(count) % len(changes)]


def _sizes(series: Continuation) -> tuple[float, int, float]:
    noise = series.estimate.noise
    return series.calm, noise.freedom(series.estimate.spec.size), noise.robust_std


def _error_law(
    series: Sequence[Continuation], intervals: str, rng: Seed
) -> Callable[[Array], Array]:
    """The errors' quantile function. Under a constant scale they are weighted sums of the noise."""
    if series[0].history is not None:
        laws = [each.simulated_errors(intervals, rng) for each in series]
    elif intervals == "stable":
        laws = [each.stable_errors for each in series]
    else:
        shocks = np.array([each.estimate.shocks for each in series])
        return resampled_law([each.prediction for each in series], shocks, rng)
    return lambda probabilities: np.array([each(probabilities) for each in laws])


def _caveats(series: Continuation, floor: Callable[[], float]) -> list[str]:
    """`floor` gives the lowest value that is shown."""
    notes = spike_caveats(data := series.data, series.residuals)
    never_negative = data.present >= _MIN_NEVER_NEGATIVE and data.lowest >= 0
    least = floor() if never_negative else 0.0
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
