"""An ensemble's forecast of a batch of series."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, logit

from lpts.automatic.caveats import caveats
from lpts.automatic.ensemble import Ensemble
from lpts.automatic.laws.mixture import to_user
from lpts.automatic.laws.record import forgotten
from lpts.automatic.series.batch import Batch, Pairs
from lpts.automatic.series.prepared import Ahead, Prepared
from lpts.distributions.noise import noise_alphas
from lpts.prediction.law import GRID, MIDDLE, RANKED_PATHS, Draw, Law, in_order_of, interpolate
from lpts.process.averages import mean
from lpts.results.model import Forecast
from lpts.results.resampling import PastErrors
from lpts.results.risk import lacks_mean
from lpts.utils.arrays import Array, Mask, chunks

# The response to a shock is fitted to this many of the latest errors.
_RESPONSE_ROWS = 4000
# A shock keeps at least this share of the variance that equal shocks would need for its step.
_LEAST_SHOCK = 0.1
# Tables for many futures are made about this many rows at a time, to spare memory.
_TABLE_ROWS = 20_000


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

    def carried(self, shocks: Array, number: int) -> Array:
        """The errors that one series' shocks add up to, from its last value on; a column each."""
        size, response = 2 * len(shocks), self._response[number, : len(shocks), None]
        product = np.fft.rfft(shocks, size, axis=0) * np.fft.rfft(response, size, axis=0)
        return np.fft.irfft(product, size, axis=0)[: len(shocks)]

    def by_path(self, futures: Sequence["Outlook"]) -> Draw:
        """Paths that take turns among these outlooks, which differ only in their regressors."""
        size, steps = max(_TABLE_ROWS // len(self.pairs.steps), 1), len(self.pairs.steps)
        parts = [self._tables(some) for some in chunks(futures, size)]
        tables = np.hstack(parts).reshape(len(self.ahead), len(futures), steps, len(GRID))

        def draw(count: int, rng: np.random.Generator) -> Array:
            # Under the logistic law, whose table is a straight line, values tell their levels.
            paths = expit(self._draw(count, rng, np.broadcast_to(logit(GRID), self._table.shape)))
            for k in range(min(count, len(futures))):
                own = np.s_[..., k :: len(futures)]
                paths[own] = interpolate(tables[:, k], paths[own])
            return paths

        return draw

    @cached_property
    def _table(self) -> Array:
        """It may pass the series' limits, which `in_support` sees to."""
        return self._tables([self])

    def _tables(self, futures: Sequence["Outlook"]) -> Array:
        """One after another, along the steps."""
        pairs = Pairs._make(map(np.hstack, zip(*(each.pairs for each in futures), strict=True)))
        doubts = np.hstack([each._doubts() for each in futures])
        return self.ensemble.law.table(self.batch, self.ensemble.combination, pairs, doubts)

    def _doubts(self) -> Array:
        """The variance of the effects' error."""
        doubts = []
        for series, (_, known, rows) in zip(self.batch.series, self.ahead, strict=True):
            past = rows[0] - self.pairs.steps[0] + 1
            doubts.append(series.preparation.effects.variance(known, past)[rows - past])
        return np.array(doubts)

    @cached_property
    def _response(self) -> Array:
        """ψ: how much of a one-step error is still in the series at each step from its own.

        A long series shows it, since an error at step h is Σ ψ_j e_{h−j}. A short one has its
        members' theory, or a random walk's.
        """
        batch, combination = self.batch, self.ensemble.combination
        steps = batch.series[0].skipped + len(self.pairs.steps)
        response = np.ones((len(batch.series), steps))
        if not batch.plan.is_long:
            for member, weights in zip(combination.members, combination.weights.T, strict=True):
                if (psi := member.response(steps)) is not None:
                    response += weights[:, None] * (psi - 1)
        elif steps > 1:
            horizon = min(2 ** (steps - 1).bit_length(), batch.plan.reach)
            near, far = combination.errors(batch, 1), combination.errors(batch, horizon)
            for k, row in enumerate(response):
                row[:] = _fitted_response(near[k], far[k], horizon, steps)
            response[:, horizon:] *= 1 - forgotten(batch, combination, np.arange(horizon, steps))
        return response

    def _draw(self, count: int, rng: np.random.Generator, table: Array | None = None) -> Array:
        """Blocks of past errors, carried by the response, give the order of each step's values."""
        seed, steps = int(rng.integers(2**63)), len(self.pairs.steps)
        table = self._table if table is None else table
        paths = np.empty((len(table), steps, count))
        for k, past in enumerate(self._past_errors):
            skipped = self.batch.series[k].skipped
            shocks = past.draw(steps, skipped, max(count, RANKED_PATHS), seed)
            template = self.carried(shocks * self._shock_sizes[k, :, None], k)[skipped:]
            paths[k] = in_order_of(template, table[k], past.own_generator(seed))[:, :count]
        return paths

    @cached_property
    def _shock_sizes(self) -> Array:
        """Each step's shock σ_h is what its law's spread s_h needs: s_h² = Σ ψ_j² σ²_{h−j}.

        So a wet day or a peak hour moves a path, and a calm one carries it on.
        """
        tables = np.array([*map(Prepared.transformed, self.batch.series, self._table)])
        spreads = np.abs(tables - tables[..., [MIDDLE]]) @ np.gradient(GRID) + 1e-200
        squares, skipped = self._response**2, self.batch.series[0].skipped
        # Rows that went unseen have no law of their own, and are like the first step's.
        usual = np.cumsum(squares, axis=1)
        shares = (spreads / spreads.max(axis=1, keepdims=True)) ** 2 / usual[:, skipped:]
        shares, variances = np.pad(shares, ((0, 0), (skipped, 0)), "edge"), np.zeros(usual.shape)
        for h, (share, total) in enumerate(zip(shares.T, usual.T, strict=True)):
            carried = np.vecdot(variances[:, : h + 1], squares[:, h::-1])
            variances[:, h] = np.maximum(share * total - carried, _LEAST_SHOCK * share)
        return np.sqrt(variances)

    @cached_property
    def _past_errors(self) -> list[PastErrors]:
        by_origin = self.ensemble.combination.errors(self.batch, 1)
        return [
            PastErrors.of(np.append(errors[:-1], [np.nan] * each.skipped), each.data.series.index)
            for each, errors in zip(self.batch.series, by_origin, strict=True)
        ]

    def _heavy(self) -> Mask:
        """A tail has a mean where the series has a limit, or too few values to say otherwise.

        So has that of demand, whose tied errors would fool the estimate of a tail index.
        """
        if self.batch.plan.is_demand or not self.batch.plan.is_long:
            return np.zeros((len(self.ahead), 1, 2), dtype=bool)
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
        steps = len(self.pairs.steps)
        found, (pairs, usable) = np.zeros((len(self.ahead), steps)), batch.pairs(np.ones(1, int))
        for number, member in enumerate(combination.members):
            if len(heaviest := np.flatnonzero(combination.weights.argmax(axis=1) == number)):
                psi = member.response(steps)
                errors = batch.values[:, pairs.targets] - member.forecast(batch, pairs)
                alphas = np.c_[noise_alphas([np.sort(errors[k, usable[k]]) for k in heaviest])]
                weights = np.abs((self._response if psi is None else psi)[heaviest, :steps])
                found[heaviest] = np.cumsum(weights**alphas, axis=1)
        return found


def _fitted_response(near: Array, far: Array, horizon: int, steps: int) -> Array:
    """By least squares, from each origin's errors at step 1 and at the horizon. Then it stays."""
    origins = np.flatnonzero(~np.isnan(far))[-_RESPONSE_ROWS:]
    if len(origins) < 2 * horizon:
        return np.ones(steps)
    shocks = np.nan_to_num(near[origins[:, None] + np.arange(horizon)[::-1]])
    earlier, rest = shocks[:, 1:], far[origins] - shocks[:, 0]
    psi = np.append(1.0, np.linalg.lstsq(earlier.T @ earlier, earlier.T @ rest)[0])
    return np.append(psi, np.full(steps, psi[3 * horizon // 4 :].mean()))[:steps]
