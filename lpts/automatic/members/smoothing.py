"""Exponential smoothing of the seasonally adjusted series, as small ARIMA models fitted by LAD."""

from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from lpts.automatic.members.base import Member
from lpts.automatic.programs.solved import BoundedProblem, Bounds
from lpts.automatic.programs.solver import Solver
from lpts.automatic.series.batch import Batch, Pairs
from lpts.data.dataset import Data
from lpts.estimators.registry import METHODS
from lpts.estimators.shared import Sample
from lpts.process.averages import at, shrunk
from lpts.process.polynomials import divide, extrapolate, multiply
from lpts.process.specification import Specification
from lpts.utils.arrays import Array, Indices, median, typical_size

# The share of its slope that a damped trend keeps at each step, the customary value.
DAMPING = 0.9
# The recent slope is that of this share of the series, and is taken this many standard errors up.
RECENT, ERRORS = 0.15, 2.0


class Smoother(Member):
    """φ(B) Δ z = c + θ(B) ε, searched for from the best of `starts`.

    A gain is the share of each error that goes into the level or the slope. One near zero fits the
    past of a short series well, and then never catches up with a change, so gains are bounded.
    """

    spec: ClassVar[Specification]
    starts: ClassVar[list[list[float]]]

    @classmethod
    def fit(cls, batch: Batch, stop: Indices, reach: int, solver: Solver) -> Self:
        return cls._fit(batch, stop, solver, [None] * len(stop))

    def refit(self, batch: Batch, stop: Indices, reach: int, solver: Solver) -> Self:
        return self._fit(batch, stop, solver, np.c_[*(self.params[k] for k in self.spec.names)])

    @classmethod
    def _fit(cls, batch: Batch, stop: Indices, solver: Solver, earlier: Any) -> Self:
        times = [np.arange(batch.end - n, end) for n, end in zip(batch.lengths, stop, strict=True)]
        values = [batch.adjusted[k, each] for k, each in enumerate(times)]
        seen = [batch.seen[k, each] for k, each in enumerate(times)]

        def data(k: int) -> Data:
            series = pd.Series(values[k], batch.labels(k, times[k]), name="adjusted").where(seen[k])
            return Data(series, np.zeros((len(series), 0)), (), log=False)

        params = solver.arima(cls.name, list(map(cls._problem, values, seen, earlier)), data)
        fitted = {"count": np.array([*map(len, values)]), "mean": np.array([*map(np.mean, values)])}
        return cls(dict(zip(cls.spec.names, params.T, strict=True)) | fitted)

    def forecast(self, batch: Batch, pairs: Pairs) -> Array:
        """The forecast is linear in the last value and the latest latent ones, at any origin."""
        (phi, theta, centre), (origins, steps) = self._polynomials(), pairs[:2]
        latent, order = batch.once(self, lambda: self._latent(batch)), max(len(phi), len(theta)) - 1
        units = np.tile(np.eye(order + 2)[:, :, None], len(centre))
        weights = extrapolate(
            units[:1], units[1:-1], phi, theta, self.spec.differences, steps.max(), units[-1]
        )
        states = [at(latent, origins - lag) for lag in reversed(range(order))]
        states = [batch.adjusted[:, origins], *np.nan_to_num(states), centre[:, None]]
        by_state = weights.transpose(1, 2, 0).take(steps - 1, axis=2)
        return sum(map(np.multiply, by_state, states), batch.seasonal(origins + steps))

    def response(self, steps: int) -> Array:
        return multiply(self._carried(steps), self._polynomials()[1]).T

    def variances(self, steps: int) -> Array:
        """That of the future noise, plus that of the estimated intercept."""
        theta, count = self._polynomials()[1], self.params["count"]
        slopes = divide(np.ones((int(count.max()), len(count))), theta)
        information = np.sum(slopes**2, axis=0, where=np.arange(len(slopes))[:, None] < count)
        of_intercept = np.cumsum(self._carried(steps), axis=0) ** 2 / information
        return super().variances(steps) + self.spec.intercept * of_intercept.T

    def describe(self) -> str:
        return str(self.spec)

    def _polynomials(self) -> tuple[Array, Array, Array]:
        """φ and θ, with a column for each series, and the mean of Δ z."""
        spec, table = self.spec, np.array([self.params[name] for name in self.spec.names])
        one = np.ones((1, table.shape[1]))
        phi, theta = np.vstack([one, -table[spec.at["ar"]]]), np.vstack([one, table[spec.at["ma"]]])
        return phi, theta, table[spec.at["intercept"]].sum(axis=0) / phi.sum(axis=0)

    def _carried(self, steps: int) -> Array:
        """The weights of 1 / (φ(B) Δ), with a column for each series."""
        phi = self._polynomials()[0]
        return divide(divide(np.eye(steps, 1) * phi[0], phi), self.spec.differences)

    def _latent(self, batch: Batch) -> Array:
        _, theta, centre = self._polynomials()
        changes = np.diff(batch.adjusted, self.spec.d, prepend=np.nan)
        return divide(np.nan_to_num(changes - centre[:, None]).T, theta).T

    @classmethod
    def _problem(cls, values: Array, seen: Array, earlier: Array | None) -> BoundedProblem:
        spec, y = cls.spec, cls.spec.difference(values)
        # The mean of the changes would leave its rounding error as the unit of a sparse series.
        centre = ((values[-1] - values[0]) / len(y) if spec.d else median(y)) * spec.intercept
        unit, weights = typical_size(y - centre) or 1.0, seen[spec.d :].astype(float)
        weights[0] *= spec.d
        sample = Sample(
            spec,
            centre,
            unit,
            exog_centres=np.zeros(0),
            exog_units=np.zeros(0),
            y=(y - centre) / unit,
            exog=np.zeros((len(y), 0)),
            weights=weights,
            guess=np.zeros(0),
            rows=slice(spec.d, len(values)),
            total_rows=len(values),
        )
        lad, starts = METHODS["lad"], [*map(np.array, cls.starts)]
        starts += [] if earlier is None else [sample.from_user(earlier)]
        guess = min(starts, key=lambda start: lad.objective(sample, start))
        bounds = cls.bounds
        if spec.d and spec.intercept:
            # A series that has levelled off does not speed up again to its average drift.
            least, most = (np.array(drift_limits(values)) - centre) / unit
            bounds, guess[0] = (
                {**bounds, "drift": ([1, 0], least, most)},
                np.clip(guess[0], least, most),
            )
        return BoundedProblem(lad, replace(sample, guess=guess), [guess], bounds=bounds)


def drift_limits(values: Array) -> tuple[float, float]:
    """From zero to as steep as the recent slope can be, on each side."""
    span = max(int(RECENT * len(values)), 8)
    if len(values) < 2 * span:
        # In a few values, noise alone makes a slope.
        times = np.arange(len(values)) - (len(values) - 1) / 2
        slope = times @ values / (times @ times)
        noise = np.var(values - slope * times) * len(values) / max(len(values) - 2, 1)
        limit = 2 * abs(shrunk(slope, 6 * noise / (times @ times)))
        return -limit, limit
    # A change's variance grows with its span as it does from one step to four.
    first, fourth = (np.var((values[k:] - values[:-k])[-2 * span :]) for k in (1, 4))
    error = ERRORS * float(first + (span - 1) * np.maximum(fourth - first, 0.0) / 3) ** 0.5
    change = float(values[-1] - values[-1 - span])
    return min(change - error, 0.0) / span, max(change + error, 0.0) / span


class Trend(Smoother):
    """Simple exponential smoothing with a drift. The level's gain is 1 + θ."""

    name, prior_weight, spec = "trend", 0.18, Specification(d=1, q=1)
    bounds: ClassVar[Bounds] = {"level gain": ([0, 1], 0.03 - 1, 0.0)}
    starts: ClassVar = [[0.0, gain - 1] for gain in (0.1, 0.3, 0.6, 1.0)]


def holt(level_gain: float, slope_gain: float) -> list[float]:
    """Holt's damped method with these gains, as the coefficients of an ARIMA(1,1,2)."""
    first = level_gain * (1 + DAMPING * slope_gain) - 1 - DAMPING
    return [DAMPING, first, (1 - level_gain) * DAMPING]


def _slope_gain(gain: float) -> tuple[list[float], float]:
    """a and b, such that a'β − b has the sign of the slope's gain less this one."""
    factor = 1 + DAMPING * gain
    return [0.0, 1.0, factor / DAMPING], factor - 1 - DAMPING


class DampedTrend(Smoother):
    """Holt's method, whose slope follows the series and dies away."""

    name, prior_weight, spec = "damped trend", 0.09, Specification(p=1, d=1, q=2, intercept=False)
    bounds: ClassVar[Bounds] = {
        "damping": ([1, 0, 0], DAMPING, DAMPING),
        "level gain": ([0, 0, 1], 0.0, (1 - 0.1) * DAMPING),
        "least slope gain": (*_slope_gain(0.03), np.inf),
        "most slope gain": (_slope_gain(0.5)[0], -np.inf, _slope_gain(0.5)[1]),
    }
    starts: ClassVar = [holt(level, slope) for level in (0.15, 0.5, 1.0) for slope in (0.03, 0.2)]

    @classmethod
    def suits(cls, batch: Batch) -> bool:
        """The noise of demand hides any slope that changes."""
        return not batch.plan.is_demand


class SteadyLevel(Smoother):
    """An AR(1), whose level moves with the mean of as many values as it was fitted to."""

    name, prior_weight, spec = "steady level", 0.03, Specification(p=1)
    bounds: ClassVar[Bounds] = {"persistence": ([0, 1], -0.99, 0.99)}
    starts: ClassVar = [[0.0, 0.5]]

    def forecast(self, batch: Batch, pairs: Pairs) -> Array:
        origins, steps = pairs[:2]
        count = np.minimum(self.params["count"], batch.lengths).astype(int)[:, None]
        stop = np.maximum(origins + 1, (batch.end - batch.lengths)[:, None] + count)
        totals = np.pad(np.nancumsum(batch.adjusted, axis=1), ((0, 0), (1, 0)))
        first, last = (np.take_along_axis(totals, each, 1) for each in (stop - count, stop))
        shift = (last - first) / count - self.params["mean"][:, None]
        reverted = 1 - self.params["ar.L1"][:, None] ** np.arange(steps.max() + 1)
        return super().forecast(batch, pairs) + shift * reverted[:, steps]


MEMBERS = (Trend, DampedTrend, SteadyLevel)
