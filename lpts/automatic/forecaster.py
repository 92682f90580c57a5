"""The result of `lpts.auto`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from lpts.automatic import storage, summary
from lpts.automatic.components import future_components, one_step_forecasts, past_components
from lpts.automatic.fitted import Fitted, fit_alone
from lpts.automatic.member_fits import member_fits
from lpts.automatic.outlook import Outlook
from lpts.automatic.programs.solved import Solved
from lpts.automatic.series.batch import Batch
from lpts.automatic.series.prepared import Preparation
from lpts.automatic.series.support import check_within
from lpts.data.dataset import Data, future_regressors
from lpts.errors import InputError
from lpts.fitting.diagnostics import Diagnostics
from lpts.prediction.law import Draw, Law
from lpts.process.arma import draw
from lpts.results import document
from lpts.results.fit import Fit
from lpts.results.model import Forecast, Future, Model
from lpts.utils.arguments import Seed, check_choice
from lpts.utils.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class Forecaster(Model):
    """What `lpts.auto` returns: a few members, their weights, and the law of their errors.

    Examples
    --------
    >>> import lpts
    >>> model = lpts.auto([12, 30, 21, 9, 14, 33, 23, 10, 15, 35, 26, 12, 17, 39, 27, 13])
    >>> model.periods, round(model.weights.sum().item(), 6)
    ((4,), 1.0)
    """

    _data: Data
    _fitted: Fitted

    _shows_dispersion = False

    @cached_property
    def members(self) -> tuple[Fit, ...]:
        """The fits that have any weight, the heaviest first.

        Each forecasts the transformed series without its seasons and effects, and keeps its bounds
        when it is refitted. The direct regression has a program for each horizon, and its
        coefficients here are the first step's.
        """
        return member_fits(self._fitted)

    @property
    def weights(self) -> pd.Series:
        """The members' weights by name, in their order. They add up to 1."""
        return pd.Series(self._fitted.weights, name="weight").rename_axis("member")

    @property
    def periods(self) -> tuple[int, ...]:
        """The seasons' lengths in rows, the shortest first."""
        return tuple(season.period for season in self._fitted.preparation.plan.seasons)

    @property
    def programs(self) -> Mapping[str, Solved]:
        """By name, every program whose solution reaches the forecast.

        Each has `problem`, a `cvxpy.Problem` that is built on first use, its `variables`, and its
        `diagnostics` with the duals. A saved forecaster states and solves them again.

        Examples
        --------
        >>> import lpts
        >>> weights = lpts.auto([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8]).programs["weights"]
        >>> value = weights.problem.solve(solver="CLARABEL")
        >>> bool(abs(value - weights.objective) < 1e-6)
        True
        """
        return self._fitted.programs

    @property
    def diagnostics(self) -> Diagnostics:
        """Those of the program that gave the weights.

        In `constraints`, the dual of a member that was left out is what its first unit of weight
        would cost. The `observations` are held-out forecasts.
        """
        return self._fitted.record.get().diagnostics

    @property
    def fittedvalues(self) -> pd.Series:
        """Each value's forecast from the row before it; NaN at first, and at rows not used.

        The coefficients and the seasons' profiles are those of the whole series.
        """
        return one_step_forecasts(self._fitted.ensemble, self._batch, self._data)

    @property
    def resid(self) -> pd.Series:
        """The one-step errors, of the logarithm if `log`. NaN at gaps, and as `fittedvalues`."""
        data, fitted = self._data, self.fittedvalues
        return data.values[data.rows] - (np.log(fitted) if data.log else fitted)

    def components(self, steps: int | None = None, *, exog: Any = None) -> pd.DataFrame:
        """The parts that add up to the series, or to its forecast, in its own units.

        On the transformed scale, z = ℓ + Σ_k c_k + r. The column `level` is T⁻¹(ℓ), and the parts
        c_k share T⁻¹(ℓ + Σ_k c_k) − T⁻¹(ℓ) in proportion to their sizes. A regressor's part is zero
        where it stays at its past median.

        Parameters
        ----------
        steps : int, optional
            How many forecasts to explain. By default it is the past that is explained.
        exog : array_like, optional
            The regressors' next `steps` rows, if the model has any.

        Returns
        -------
        DataFrame
            By date: `level`, a column such as `season_7` for each season, `holidays`, each
            regressor, and `rest`. In the past that is the noise. In a forecast it is what the
            members make of the latest values.

        Examples
        --------
        >>> import lpts
        >>> noise = np.random.default_rng(0).normal(size=120)
        >>> model = lpts.auto(100 + np.tile([-20, 0, 20], 40) + noise)
        >>> model.components(3)[["level", "season_3"]].round(-1).add(0).values.tolist()
        [[100.0, -20.0], [100.0, 0.0], [100.0, 20.0]]
        """
        if steps is None:
            if exog is not None:
                raise InputError("exog is for the forecast's components. Pass steps too.")
            return past_components(self._fitted.ensemble, self._data)
        future = self._future(steps, exog)
        return future_components(self._outlook(future), future.labels)

    def summary(self) -> str:
        """What was found, what was chosen, and how it did beside a naive forecast.

        Returns
        -------
        str
            Text that a prompt or a notebook shows as it would print.

        Examples
        --------
        >>> import lpts
        >>> print(lpts.auto(range(10, 130, 10)).summary().splitlines()[4])
        Trend:      rising by about 10 a step
        """
        return summary.as_text(self._fitted, self._batch)

    def __repr__(self) -> str:
        terms = ", ".join(f"{name} {weight:.2f}" for name, weight in self.weights.items())
        return f"<Forecaster: {terms}; periods {self.periods}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Forecaster, (self._data, self._fitted)

    def _repr_html_(self) -> str:
        return summary.as_page(self._fitted, self._batch)

    @cached_property
    def _batch(self) -> Batch:
        return self._fitted.ensemble.read([self._data])

    def _outlook(self, future: Future) -> Outlook:
        return Outlook(self._fitted.ensemble, self._batch, [self._batch.series[0].ahead(*future)])

    @property
    def _fitted_data(self) -> Data:
        return self._fitted.data

    @property
    def _label(self) -> str:
        return summary.label(self._fitted.ensemble)

    @property
    def _periods(self) -> tuple[int, ...]:
        return 1, *self.periods

    @property
    def _cycle(self) -> int:
        return self._fitted.preparation.plan.cycle

    @property
    def _support(self) -> tuple[float, float, float]:
        return self._batch.series[0].support[:3]

    @property
    def _elapsed_cycle(self) -> int:
        return self._fitted.preparation.elapsed_cycle

    def _regressors_at(self, index: pd.Index, exog: Any) -> Array:
        return regressors_ahead(self._data, self._fitted.preparation, index, exog)

    def _forecast(
        self, future: Future, rng: Seed = 0, intervals: str = "resampled", solver: str | None = None
    ) -> Forecast:
        check_choice(intervals, "intervals, for an automatic forecast,", ["resampled"])
        return self._outlook(future).forecast()

    def _by_path(self, law: Law, mean: Future, futures: list[Future]) -> Draw:
        return self._outlook(mean).by_path([*map(self._outlook, futures)])

    def _driven_by(self, noise: Any, future: Future, count: int, rng: Seed) -> Array:
        outlook, shocks = self._outlook(future), draw(noise, len(future.labels) * count, rng)
        point, errors = outlook.forecast().point.T, outlook.carried(shocks.reshape(-1, count), 0)
        return point * self._data.to_user(errors) if self._data.log else point + errors

    def _on(self, data: Data) -> Self:
        check_within(data.series, self._fitted.options.bounds)
        return replace(self, _data=data)

    def _refitted(self, data: Data) -> Self:
        return replace(self, _data=data, _fitted=fit_alone(data, self._fitted.options))

    def _plots(self) -> dict[str, Any]:
        from lpts.automatic.plotting import KINDS

        return KINDS

    def _saved(self) -> tuple[document.Format, dict[str, Any]]:
        return storage.FORECASTER, storage.encode(self._data, self._fitted)

    def _headline(self) -> str:
        errors = self._fitted.validation.get().errors
        ratio = errors["together"] / (errors["naive"] or np.nan)
        return self._label + ("" if np.isnan(ratio) else f"; error {ratio:.2f} of naive")

    def _described(self) -> dict[str, Any]:
        """The heaviest member, with all of them in `members`."""
        pairs = zip(self._fitted.weights.items(), self.members, strict=True)
        members = [{"name": name, "weight": w} | fit._described() for (name, w), fit in pairs]
        whole = {"log": self._data.log, "periods": self.periods, "members": members}
        return self.members[0]._described() | whole


def regressors_ahead(data: Data, preparation: Preparation, index: pd.Index, exog: Any) -> Array:
    """A category that is new gets the mean effect of the known ones."""
    values = future_regressors(data, exog, index, may_be_new=True)
    return np.where(np.isnan(values), [preparation.ranges[k][1] for k in data.regressors], values)
