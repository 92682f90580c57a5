"""The members as `Fit`s."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lpts.automatic.combination import Combination
from lpts.automatic.effects.model import NO_EFFECTS
from lpts.automatic.ensemble import Ensemble
from lpts.automatic.fitted import Fitted
from lpts.automatic.laws.errors import fit_errors
from lpts.automatic.laws.mixture import alone
from lpts.automatic.members.base import Member
from lpts.automatic.outlook import Outlook
from lpts.automatic.programs.solved import with_bounds
from lpts.automatic.programs.solver import Solver
from lpts.automatic.series.batch import Batch
from lpts.automatic.series.transforms import Transform
from lpts.data.calendar import future_index
from lpts.data.dataset import Data
from lpts.results.fit import Fit
from lpts.results.model import Forecast, Future
from lpts.utils.arguments import MAX_HORIZON, Seed, check_count

_OPEN = -np.inf, np.inf


def member_fits(fitted: Fitted) -> tuple[Fit, ...]:
    fits: list[Fit] = []
    pairs = zip(fitted.ensemble.combination.members, fitted.record.get().members, strict=True)
    for member, estimate in pairs:
        if estimate.settings is not None:
            estimate = replace(estimate, settings=with_bounds(estimate.settings, member.bounds))
        if estimate.spec.regressors:
            fits.append(RegressionMember(estimate.data, estimate, fitted, member))
        else:
            fits.append(Fit(estimate.data, estimate))
    return tuple(fits)


@dataclass(frozen=True, eq=False, repr=False)
class RegressionMember(Fit):
    """The fit of a regression on the series' own past. Without `exog`, it makes its own columns."""

    _fitted: Fitted
    _member: Member

    def _future(self, steps: int, exog: Any) -> Future:
        if exog is not None or self._data is not self._estimate.data:
            return super()._future(steps, exog)
        data, steps = self._fitted.data, check_count(steps, "steps", 1, MAX_HORIZON)
        return Future(future_index(data.series.index, steps, data.week), np.zeros((steps, 0)))

    def _forecast(
        self, future: Future, rng: Seed = 0, intervals: str = "resampled", solver: str | None = None
    ) -> Forecast:
        if future.exog.shape[1]:
            return super()._forecast(future, rng, intervals, solver)
        series = self._fitted.ensemble.read([self._fitted.data]).series[0]
        # As for a smoother, the series is the transformed one without its effects.
        plain = replace(
            series.preparation, transform=Transform(), effects=NO_EFFECTS, bounds=_OPEN, ranges={}
        )
        values = pd.Series(np.append(series.given, [np.nan] * series.skipped))
        past = series.data.past and series.data.past.part(slice(series.rows.start, None))
        batch = Batch([plain.read(Data(values, np.zeros((len(values), 0)), (), False, past=past))])
        only = Combination((self._member,), np.ones((1, 1)))
        errors = fit_errors(batch, only, np.ones(1), Solver(self._fitted.options.solver))
        ensemble, ahead = Ensemble([plain], only, alone(errors)), batch.series[0].ahead(*future)
        return Outlook(ensemble, batch, [ahead]).forecast()
