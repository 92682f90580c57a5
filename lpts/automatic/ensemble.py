"""All that the automatic forecast estimates, and how it forecasts any series with that."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lpts.automatic.batch import Batch
from lpts.automatic.combination import Combination
from lpts.automatic.laws.mixture import Mixture, to_user
from lpts.automatic.preparation import Preparation, Prepared
from lpts.data.dataset import Data
from lpts.distributions.noise import noise_alpha
from lpts.errors import option
from lpts.prediction.law import GRID, MIDDLE, Law, in_order_of, interpolate
from lpts.process.averages import mean
from lpts.results.forecasts import spike_caveats
from lpts.results.model import Forecast
from lpts.results.risk import lacks_mean
from lpts.utils.arrays import Array, Indices, Mask

# Paths are ranked among at least this many.
_LEAST_PATHS = 1024
# A level shift is worth a warning until this many values have confirmed it.
_RECENT_SHIFT = 10
# A guessed limit is worth a warning once it holds back this much of the law.
_BINDING = 0.25


@dataclass(frozen=True, eq=False)
class Ensemble:
    """For each series of a batch, everything that stays the same when it meets other data."""

    preparations: Sequence[Preparation]
    combination: Combination
    law: Mixture

    def read(self, data: Sequence[Data]) -> Batch:
        return Batch([each.apply(rows) for each, rows in zip(self.preparations, data, strict=True)])


@dataclass(frozen=True, eq=False)
class Outlook:
    """An ensemble's forecast of a batch. `exog` has each series' next rows of regressors."""

    ensemble: Ensemble
    batch: Batch
    exog: Sequence[Array]

    @property
    def steps(self) -> Indices:
        """Counted from the last value, which empty rows may follow."""
        return self.batch.series[0].skipped + 1 + np.arange(len(self.exog[0]))

    def forecast(self) -> Forecast:
        table, errors = self._table, int(self.batch.seen.sum(axis=1).min()) - 1
        law = Law(lambda p: interpolate(table, p), self._draw, self.in_support, self._heavy, errors)
        point = self.in_support(table[..., [MIDDLE]])[..., 0]

        def caveats(number: int, lowest: float) -> list[str]:
            series = self.batch.series[number]
            notes = _caveats(series, table[number])
            return notes or spike_caveats(series.data, self._noise(number))

        return Forecast(law, point, self._dispersion, caveats, least_width=self._least_width)

    def by_member(self) -> Array:
        """Each member's own forecast, on the last axis."""
        origins = np.full(len(self.steps), self.batch.end - 1)
        each = self.ensemble.combination.each(self.batch, origins, self.steps)
        return self.in_support(
            np.array([*map(to_user, self.batch.series, each.mT + self._effects[..., None])])
        )

    def in_support(self, values: Array) -> Array:
        pairs = zip(self.batch.series, values, strict=True)
        return np.array([series.support.nearest(each) for series, each in pairs])

    def carried(self, shocks: Array) -> Array:
        """The errors that these shocks add up to, if they grow as the law's sizes do."""
        size = 2 * shocks.shape[1]
        product = np.fft.rfft(shocks, size, axis=1) * np.fft.rfft(self._response, size)[..., None]
        return np.fft.irfft(product, size, axis=1)[:, : shocks.shape[1]]

    @cached_property
    def _effects(self) -> Array:
        pairs = zip(self.ensemble.preparations, self.exog, strict=True)
        return np.array([each.effects.total(exog) for each, exog in pairs])

    @cached_property
    def _table(self) -> Array:
        """It may pass the series' limits, which `in_support` sees to."""
        ensemble = self.ensemble
        return ensemble.law.table(self.batch, ensemble.combination, self.steps, self._effects)

    @cached_property
    def _response(self) -> Array:
        steps = np.arange(len(self.steps)) + 1
        sizes = self.ensemble.law.errors.sizes_at(self.batch, self.ensemble.combination, steps)
        squares = np.maximum.accumulate(sizes / sizes[:, :1], axis=1) ** 2
        return np.sqrt(np.diff(squares, prepend=0.0))

    def _draw(self, count: int, rng: np.random.Generator) -> Array:
        shocks = rng.standard_normal((*self._table.shape[:2], max(count, _LEAST_PATHS)))
        return in_order_of(self.carried(shocks), self._table, rng)[..., :count]

    def _heavy(self) -> Mask:
        """On a side where the series has a limit, its tail has a mean."""
        limited = np.isfinite([each.support[:2] for each in self.batch.series])
        return (np.array([lacks_mean(self._noise(k)) for k in range(len(limited))]) & ~limited)[
            :, None
        ]

    def _least_width(self) -> Array:
        """One step of a series' lattice, or else the size of its one-step errors."""
        steps = [each.support.step for each in self.batch.series]
        return np.array([[step or mean(np.abs(self._noise(k)))] for k, step in enumerate(steps)])

    def _noise(self, number: int) -> Array:
        """One series' one-step errors, in the units of its data's values."""
        errors = self.ensemble.combination.errors(self.batch, 1)[number]
        rows, inverse = (
            np.flatnonzero(~np.isnan(errors)),
            self.batch.series[number].preparation.transform.inverse,
        )
        actual = (self.batch.values + self.batch.offsets)[number, rows + 1]
        return inverse(actual) - inverse(actual - errors[rows])

    def _dispersion(self) -> Array:
        """That of each series' heaviest member."""
        batch, combination = self.batch, self.ensemble.combination
        found, (origins, steps, usable) = (
            np.zeros(self._response.shape),
            batch.pairs(np.ones(1, int)),
        )
        for number, member in enumerate(combination.members):
            if len(heaviest := np.flatnonzero(combination.weights.argmax(axis=1) == number)):
                psi = member.response(len(self.steps))
                errors = batch.values[:, origins + 1] - member.forecast(batch, origins, steps)
                for k in heaviest:
                    weights = np.abs((self._response if psi is None else psi)[k])
                    found[k] = np.cumsum(weights ** noise_alpha(errors[k, usable[k]]))
        return found


def _caveats(series: Prepared, table: Array) -> list[str]:
    notes, support = [], series.support
    # A series that has come down to zero and stays there is not held by a guess.
    has_room = (
        support.low_is_guessed and series.invert(series.values + series.offsets)[-1] > support.step
    )
    if has_room and (table[:, GRID == _BINDING] < -support.step / 2).any():
        notes.append(
            "The forecast is held at zero, only because the series has never been negative. If it "
            f"can be, pass {option('bounds', (None, None))}; if not, {option('bounds', (0, None))}."
        )
    if series.outliers[-1]:
        notes.append(
            "The series ends in a spike, far beyond all its other changes, which was taken for "
            "a mistake and left out. If it is a new level, wait for one more value."
        )
    elif series.outliers.sum() > 1:
        notes.append(
            "Values far beyond all the others were taken for mistakes and left out. If such "
            "values will come again, mark their times with a regressor."
        )
    if series.shifts[-_RECENT_SHIFT:].any():
        notes.append(
            "The series has just jumped to a new level, and the forecast stays there. If that is "
            "only a spike, mark those values as missing, or their times with a regressor."
        )
    if (cycle := series.preparation.plan.cycle) > 1 and len(series.given) <= cycle:
        notes.append(
            "The series is shorter than a cycle of its season, so the forecast follows that "
            "season poorly. Pass more values."
        )
    if series.has_stopped:
        notes.append(
            "The series has stood still for so long that it was taken to have stopped. The "
            "intervals do not allow for its resuming."
        )
    elif not np.ptp(series.values):
        notes.append("The series is constant, so the intervals say nothing of a change.")
    return notes
