"""The member that regresses each later value directly on the past, by LAD with a ridge."""

from typing import Self

import numpy as np

from lpts.automatic.members.base import Member
from lpts.automatic.members.features import features_of
from lpts.automatic.programs.regression import Regression
from lpts.automatic.programs.solver import Solver
from lpts.automatic.series.batch import Batch, Pairs, joined
from lpts.process.averages import interpolation_weights, mean, shrunk, thinned
from lpts.utils.arrays import Array, Indices, Mask

# The ridge, per step ahead: h rows that overlap tell no more than one.
RIDGE = 20.0
# More rows than this slow a regression, and no longer improve it.
MOST_ROWS = 4000
SAME = 2500
# A drift is measured between this many parts of the series, and counts from two standard errors on.
_DRIFT_PARTS = 10


class Direct(Member):
    """z_{t+h} − z_t = x_{t,h}'β_h, with a β for each band of steps: 1, 2, 3–4, 5–8, …

    Each coefficient has a column for each band. Steps between the bands' middles mix two. After
    the last band, the forecast goes on at the series' drift.
    """

    name, prior_weight = "direct regression", 0.7

    @classmethod
    def suits(cls, batch: Batch) -> bool:
        return batch.plan.is_long or bool(batch.plan.leads)

    @classmethod
    def fit(cls, batch: Batch, stop: Indices, reach: int, solver: Solver) -> Self:
        features, bands = features_of(batch), []
        for band in map(_band, range(reach.bit_length())):
            pairs, usable = _rows(batch, band, stop)
            origins, steps = pairs[:2]
            moves = features.values[:, origins + steps] - features.values[:, origins]
            size = np.nan_to_num(mean(np.where(usable, np.abs(moves), np.nan)))
            columns = {"constant": size[:, None]} | features.columns(pairs)
            times = origins + steps
            regression = Regression(columns, moves, 1.0 * usable, times, RIDGE * band.mean())
            name = f"{cls.name}, steps {band[0]} to {band[-1]}" if band[0] > 1 else cls.name
            bands.append(
                solver.regression(name.replace("steps 2 to", "step"), batch.labels, regression)
            )
            bands[-1]["constant"] = bands[-1]["constant"] * size
        params = {name: np.column_stack([each[name] for each in bands]) for name in bands[0]}
        spans = zip(batch.adjusted, batch.end - batch.lengths, stop, strict=True)
        return cls(params | {"drift": np.array([[_drift(z[a:b])] for z, a, b in spans])})

    def forecast(self, batch: Batch, pairs: Pairs) -> Array:
        features, (origins, steps) = features_of(batch), pairs[:2]
        middles = [_band(each).mean() for each in range(self.params["constant"].shape[1])]
        shares = interpolation_weights(np.log(steps), np.log(middles))
        columns = {"constant": np.ones(1)} | features.columns(pairs)
        moves = (
            each @ shares * np.nan_to_num(columns[name])
            for name, each in self.params.items()
            if name != "drift"
        )
        beyond = self.params["drift"] * np.maximum(steps - middles[-1], 0)
        return sum(moves, features.values[:, origins] + features.profile(origins + steps) + beyond)

    def describe(self) -> str:
        return f"{len(self.params) - 1} columns, {self.params['constant'].shape[1]} horizons"


def _rows(batch: Batch, band: Indices, stop: Indices) -> tuple[Pairs, Mask]:
    """If there are more than enough, half have their origin at the same time of day as the end."""
    period = min((each.period for each in batch.plan.learned), default=1)
    if not SAME or period < 12 or batch.plan.reach < 256:
        return batch.pairs(band, batch.warmed_up, stop, MOST_ROWS)
    origins = np.arange(batch.end - 1, -1, -period)
    alike = batch.at(origins.repeat(len(band)), np.tile(band, len(origins)))
    usable = thinned(batch.usable(alike, batch.warmed_up, stop), np.arange(len(alike.steps)), SAME)
    used = np.flatnonzero(usable.any(axis=0))
    return joined(
        [
            batch.pairs(band, batch.warmed_up, stop, MOST_ROWS - SAME),
            (alike.take(used), usable[:, used]),
        ]
    )


def _band(number: int) -> Indices:
    return np.arange(2**number // 2, 2**number) + 1


def _drift(values: Array) -> float:
    """The mean slope, as far as it is evident, but no steeper than the latest."""
    length = len(values) // _DRIFT_PARTS
    slopes = np.diff(values[-length * _DRIFT_PARTS :].reshape(-1, length).mean(axis=1)) / length
    drift = shrunk(slopes.mean(), 4 * slopes.var(ddof=1) / len(slopes))
    return float(np.median([0.0, drift, slopes[-1]]))


MEMBERS = (Direct,)
