"""The member that regresses each later value directly on the past, by LAD with a ridge."""

from typing import Self

import numpy as np

from lpts.automatic.members.base import Member
from lpts.automatic.members.features import features_of
from lpts.automatic.programs.regression import Regression
from lpts.automatic.programs.solver import Solver
from lpts.automatic.series.batch import Batch, Pairs
from lpts.process.averages import interpolation_weights, mean, shrunk
from lpts.utils.arrays import Array, Indices

# The ridge, per step ahead: h rows that overlap tell no more than one. Thinned rows overlap less.
RIDGE = 25.0
# More rows than this slow a regression, and no longer improve it.
MOST_ROWS = 4000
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
        spans = zip(batch.adjusted, batch.end - batch.lengths, stop, strict=True)
        drift = np.array([[_drift(values[start:end])] for values, start, end in spans])
        for band in map(_band, range(reach.bit_length())):
            pairs, usable = batch.pairs(band, batch.warmed_up, stop, MOST_ROWS)
            moves = features.values[:, pairs.targets] - features.values[:, pairs.origins]
            size = np.fmax(mean(np.where(usable, np.abs(moves), np.nan)), 1e-300)[:, None]
            columns = {"constant": size} | features.columns(pairs)
            # The ridge pulls toward a random walk with the drift.
            ridge = RIDGE * band.mean() * np.minimum(MOST_ROWS / batch.lengths, 1)[:, None]
            prior = np.clip(drift * band.mean() / size, -1, 1) * np.eye(1, len(columns))
            program = Regression(columns, moves, 1.0 * usable, pairs.targets, ridge, prior)
            found = solver.regression(cls.name + _steps_of(band), batch.labels, program)
            bands.append(found | {"constant": found["constant"] * size[:, 0]})
        params = {name: np.column_stack([each[name] for each in bands]) for name in bands[0]}
        return cls(params | {"drift": drift})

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


def _band(number: int) -> Indices:
    return np.arange(2**number // 2, 2**number) + 1


def _steps_of(band: Indices) -> str:
    if len(band) > 1:
        return f", steps {band[0]} to {band[-1]}"
    return ", step 2" if band[0] == 2 else ""


def _drift(values: Array) -> float:
    """The mean slope, as far as it is evident, but no steeper than the latest."""
    if not (length := len(values) // _DRIFT_PARTS):
        return 0.0
    slopes = np.diff(values[-length * _DRIFT_PARTS :].reshape(-1, length).mean(axis=1)) / length
    drift = shrunk(slopes.mean(), 4 * slopes.var(ddof=1) / len(slopes))
    return float(np.median([0.0, drift, slopes[-1]]))


MEMBERS = (Direct,)
