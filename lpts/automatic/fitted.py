"""One series' ensemble, with the record of how it was fitted, which forecasts do not need."""

import pickle
import re
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

import numpy as np

from lpts.automatic.combination import HeldOut
from lpts.automatic.ensemble import Ensemble
from lpts.automatic.pipeline import train
from lpts.automatic.programs.solved import Programs
from lpts.automatic.series.batch import Batch
from lpts.automatic.series.choice import prepare
from lpts.automatic.series.plan import Options
from lpts.automatic.series.prepared import Preparation
from lpts.data.dataset import Data
from lpts.errors import InputError, collected_warnings
from lpts.fitting.diagnostics import Diagnostics
from lpts.fitting.estimate import Estimate
from lpts.process.seasons import Season
from lpts.utils.arrays import Array, fill_linearly
from lpts.utils.deferred import Deferred


@dataclass(frozen=True)
class Validation:
    """How the members did on the last `count` values, before they had seen them.

    Attributes
    ----------
    reach
        The furthest step that was judged.
    naive_period
        The naive forecast was the value this many rows before.
    errors
        The mean absolute error of each member, of "together" and of "naive".
    """

    count: int
    reach: int
    naive_period: int
    errors: dict[str, float]


@dataclass(frozen=True)
class Record:
    """The fit of each member that has a weight, and the diagnostics of the weights' program."""

    members: tuple[Estimate, ...]
    diagnostics: Diagnostics


@dataclass(frozen=True, eq=False)
class Fitted:
    """Everything about a forecaster that stays the same when it is applied to other data."""

    data: Data
    options: Options
    ensemble: Ensemble
    record: Deferred[Record]
    validation: Deferred[Validation]
    _programs: Programs | None = field(default=None, repr=False)

    @property
    def preparation(self) -> Preparation:
        return self.ensemble.preparations[0]

    @property
    def weights(self) -> dict[str, float]:
        return self.ensemble.combination.named_weights(0)

    @property
    def programs(self) -> Programs:
        """They are too large to save or pickle, so a copy solves them again."""
        if self._programs is None:
            object.__setattr__(
                self, "_programs", _again(self.data, self.options, self.ensemble)._programs
            )
        assert self._programs is not None
        return self._programs

    def __getstate__(self) -> dict[str, Any]:
        try:
            pickle.dumps(options := self.options)
        except (pickle.PicklingError, AttributeError, TypeError):
            options = self.options._replace(constraints=lost_constraints)
        return vars(self) | {"_programs": None, "options": options}


def lost_constraints(v: Any) -> Any:
    raise InputError(
        "This forecaster was made with your own constraints, which are not saved or pickled, so it "
        "cannot be estimated again. Call lpts.auto with them."
    )


def fit_alone(data: Data, options: Options) -> Fitted:
    solver = options.new_solver()
    batch = Batch([prepare(data, options, solver)])
    ensemble, held = train(batch, solver)
    programs, weights = Programs(solver.programs, 0), ensemble.combination.named_weights(0)

    def record() -> Record:
        members = tuple(programs[name]._estimate for name in weights)
        return Record(members, _diagnostics(programs))

    validation = partial(_validation, held, weights, Batch(batch.series))
    return Fitted(data, options, ensemble, Deferred(record), Deferred(validation), programs)


def fitted_in_batch(data: Data, options: Options, ensemble: Ensemble) -> Fitted:
    """A batch keeps no record, so the series is fitted again if that is asked for."""
    again = cache(partial(_again, data, options, ensemble))
    record = Deferred[Record](lambda: again().record.get())
    validation = Deferred[Validation](lambda: again().validation.get())
    return Fitted(data, options, ensemble, record, validation)


def _again(data: Data, options: Options, ensemble: Ensemble) -> Fitted:
    with collected_warnings():
        again = fit_alone(data, options)
    weights = ensemble.combination.named_weights(0)
    if any(abs(weight - again.weights.get(name, 0)) > 1e-4 for name, weight in weights.items()):
        raise InputError(
            "This forecaster was saved by an earlier lpts, whose programs differ from today's. "
            "Call lpts.auto on its series, or append with refit=True."
        )
    return again


def _diagnostics(programs: Programs) -> Diagnostics:
    """The weights' program's, after a row for each of the user's constraints.

    One that holds many slopes has their least slack, and the cost of relaxing them all.
    """
    found, rows = programs["weights"].diagnostics, dict[str, tuple[float, float, bool]]()
    entries = programs["effects"].diagnostics._constraints if "effects" in programs else {}
    for entry, (slack, dual, active) in entries.items():
        name = re.sub(r"\[\d+\]$", "", entry)
        least, total, binds = rows.get(name, (np.inf, 0.0, False))
        rows[name] = min(slack, least), total + dual, binds or active
    return replace(found, _constraints=rows | found._constraints)


def _validation(held: HeldOut, weights: dict[str, float], batch: Batch) -> Validation:
    """Beside the best of the naive forecasts: the last value, and each season's last cycle."""
    series, judged = batch.series[0], ~np.isnan(held.actual[0])
    origins, steps = held.pairs.origins[judged], held.pairs.steps[judged]
    effects = series.offsets[origins + steps]
    values = fill_linearly(series.data.observed[series.rows])

    def error(predicted: Array) -> float:
        return float(np.abs(predicted - values[origins + steps]).mean())

    naive = {
        period: error(values[Season(period).same_phase(origins, steps).clip(0)])
        for period in (1, *(each.period for each in batch.seasons))
    }
    period = min(naive, key=naive.__getitem__)
    forecasts = dict(zip(held.names, held.forecasts[0][:, judged], strict=True))
    forecasts["together"] = np.sum([forecasts[name] * w for name, w in weights.items()], axis=0)
    errors = {name: error(series.invert(each + effects)) for name, each in forecasts.items()}
    count = batch.end - 1 - int(origins.min())
    return Validation(count, int(steps.max()), period, errors | {"naive": naive[period]})
