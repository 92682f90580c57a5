"""An ensemble's forecast of a batch of series."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lpts.automatic.caveats import caveats
from lpts.automatic.ensemble import Ensemble
from lpts.automatic.laws.mixture import to_user
from lpts.automatic.series.batch import Batch, Pairs
from lpts.automatic.series.prepared import Ahead
from lpts.distributions.noise import noise_alpha
from lpts.prediction.law import MIDDLE, Law, in_order_of, interpolate
from lpts.process.averages import mean
from lpts.results.model import Forecast
from lpts.results.risk import lacks_mean
from lpts.utils.arrays import Array, Mask

# Paths are ranked among at least this many.
_LEAST_PATHS = 1024


@dataclass(frozen=True, eq=False)
class Outlook:
    """`ahead` has each series' next rows, which must be the same steps from its last value."""

    ensemble: Ensemble
    batch: Batch
    ahead: Sequence[Ahead]

    def forecast(self) -> Forecast:
        table, errors = self._table, int(self.batch.seen.sum(axis=1).min()) - 1
        law = Law(lambda p: interpolate(table, p), self._draw, self.in_support, self._heavy, errors)

        def notes(k: int, lowest: float) -> list[str]:
            return caveats(self.batch.series[k], self.ahead[k], table[k], self._noise(k))

        point = self.in_support(table[..., [MIDDLE]])[..., 0]
        return Forecast(law, point, self._dispersion, notes, least_width=self._least_width)

    @cached_property
    def pairs(self) -> Pairs:
        steps, totals = self.ahead[0].steps, []
        for preparation, (_, known, rows) in zip(
            self.ensemble.preparations, self.ahead, strict=True
        ):
            totals.append(preparation.effects.totals(known)[:, rows])
        return Pairs(np.full(len(steps), self.batch.end - 1), steps, *np.stack(totals, axis=1))

    def by_member(self) -> Array:
        """Each member's own forecast, on the last axis."""
        each = (
            self.ensemble.combination.each(self.batch, self.pairs).mT + self.pairs.effect[..., None]
        )
        return self.in_support(np.array([*map(to_user, self.batch.series, each)]))

    def in_support(self, values: Array) -> Array:
        pairs = zip(self.batch.series, values, strict=True)
        return np.array([series.support.nearest(each) for series, each in pairs])

    def carried(self, shocks: Array) -> Array:
        """The errors that these shocks add up to, if they grow as the law's sizes do."""
        size = 2 * shocks.shape[1]
        product = np.fft.rfft(shocks, size, axis=1) * np.fft.rfft(self._response, size)[..., None]
        return np.fft.irfft(product, size, axis=1)[:, : shocks.shape[1]]

    @cached_property
    def _table(self) -> Array:
        """It may pass the series' limits, which `in_support` sees to."""
        ensemble, doubts = self.ensemble, []
        for series, (_, known, rows) in zip(self.batch.series, self.ahead, strict=True):
            past = rows[0] - self.pairs.steps[0] + 1
            doubts.append(series.preparation.effects.variance(known, past)[rows - past])
        return ensemble.law.table(self.batch, ensemble.combination, self.pairs, np.array(doubts))

    @cached_property
    def _response(self) -> Array:
        steps = np.arange(len(self.pairs.steps)) + 1
        sizes = self.ensemble.law.errors.sizes_at(self.batch, self.ensemble.combination, steps)
        squares = np.maximum.accumulate(sizes / sizes[:, :1], axis=1) ** 2
        return np.sqrt(np.diff(squares, prepend=0.0))

    def _draw(self, count: int, rng: np.random.Generator) -> Array:
        shocks = rng.standard_normal((*self._table.shape[:2], max(count, _LEAST_PATHS)))
        return in_order_of(self.carried(shocks), self._table, rng)[..., :count]

    def _heavy(self) -> Mask:
        """On a side where the series has a limit, its tail has a mean."""
        limited = np.isfinite([each.support[:2] for each in self.batch.series])
        heavy = np.array([lacks_mean(self._noise(k)) for k in range(len(limited))])
        return (heavy & ~limited)[:, None]

    def _least_width(self) -> Array:
        """One step of a series' lattice, or else the size of its one-step errors."""
        steps = [each.support.step for each in self.batch.series]
        return np.array([[step or mean(np.abs(self._noise(k)))] for k, step in enumerate(steps)])

    def _noise(self, number: int) -> Array:
        """One series' one-step errors, in the units of its data's values."""
        series, errors = self.batch.series[number], self.ensemble.combination.errors(self.batch, 1)
        origins = np.flatnonzero(~np.isnan(errors[number]))
        actual = (series.values + series.offsets)[origins + 1 - self.batch.end]
        inverse = series.preparation.transform.inverse
        return inverse(actual) - inverse(actual - errors[number, origins])

    def _dispersion(self) -> Array:
        """That of each series' heaviest member."""
        batch, combination = self.batch, self.ensemble.combination
        found, (pairs, usable) = np.zeros(self._response.shape), batch.pairs(np.ones(1, int))
        for number, member in enumerate(combination.members):
            if len(heaviest := np.flatnonzero(combination.weights.argmax(axis=1) == number)):
                psi = member.response(len(self.pairs.steps))
                errors = batch.values[:, pairs.targets] - member.forecast(batch, pairs)
                for k in heaviest:
                    weights = np.abs((self._response if psi is None else psi)[k])
                    found[k] = np.cumsum(weights ** noise_alpha(errors[k, usable[k]]))
        return found
