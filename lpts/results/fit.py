"""A fitted ARIMA model."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import pandas as pd

from lpts.data.dataset import Data
from lpts.errors import InputError
from lpts.fitting.diagnostics import Diagnostics
from lpts.fitting.estimate import Estimate, predict_rows
from lpts.fitting.pipeline import estimate_model
from lpts.optimize.solvers import check_solver
from lpts.prediction.law import Draw, Law
from lpts.prediction.linear_predictor import Predictor, settled
from lpts.prediction.predictor import series_predictor
from lpts.process.arma import ARMA
from lpts.results import document, storage
from lpts.results.continuation import Continuation
from lpts.results.forecasts import forecast_of, shifted_paths
from lpts.results.gaps import filled_values, gap_position
from lpts.results.inference import Inference
from lpts.results.model import Forecast, Future, Model
from lpts.results.summary import fit_page, summarize
from lpts.utils.arguments import MAX_HORIZON, Seed, check_count
from lpts.utils.arrays import Array
from lpts.utils.deferred import Memo
from lpts.utils.lockstep import Task, run


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Model, Inference):
    """What `lpts.fit` returns, for every method. It holds arrays and no solver, so it pickles.

    Examples
    --------
    >>> import lpts
    >>> y = lpts.ARMA(ar=[0.6], alpha=1.2).simulate(1000, rng=0)
    >>> fit = lpts.fit(y, (1, 0))
    >>> fit.params.round(1)["ar.L1"].item(), fit.converged
    (0.6, True)
    """

    _data: Data
    _estimate: Estimate
    _memo: Memo | None = field(default=None, kw_only=True)

    @property
    def candidates(self) -> pd.DataFrame | None:
        """With `order="auto"`, the orders tried, best first. Otherwise None."""
        return self._estimate.candidates

    @property
    def extra_params(self) -> pd.Series:
        """What the method estimated besides the coefficients, such as Student's scale and df."""
        return pd.Series(self._estimate.extras, dtype=float)

    @property
    def order(self) -> tuple[int, int, int]:
        """(p, d, q)."""
        spec = self._estimate.spec
        return spec.p, spec.d, spec.q

    @property
    def objective(self) -> float:
        """The estimator's objective at the estimate, with any penalty, in the user's units."""
        return self._estimate.objective

    @property
    def converged(self) -> bool:
        """False if the outer loop stopped at its limit of steps."""
        return self.diagnostics.status != "step_limit"

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """The solver's status and steps, and the duals of constraints and rows."""
        found, data = self._estimate.diagnostics, self._estimate.data
        if data.given is None:
            return found
        observations = {name: each[data.rows] for name, each in found._observations.items()}
        return replace(found, _observations=observations, _index=data.labels)

    @property
    def alpha(self) -> float:
        """The noise's stable index, as given or from the residuals; 2 for a lighter tail."""
        return self._estimate.noise.alpha

    @property
    def model(self) -> ARMA:
        """The model of Δ(y − Xβ), with any seasonal factors multiplied out."""
        return self._estimate.model

    @property
    def fittedvalues(self) -> pd.Series:
        """Each value's prediction from those before it; NaN where differencing leaves none."""
        return self._by_label(self._data.to_user(self._predicted))

    @property
    def resid(self) -> pd.Series:
        """The one-step errors, of the logarithm if `log`. NaN at gaps and lost differences."""
        return self._by_label(self._data.values - self._predicted)

    @property
    def scale(self) -> pd.Series:
        """The noise's size at each time, given the values before it: about the median of |resid|.

        It is constant unless the fit has `volatility`, or its estimator a `dispersion`.
        """
        data, estimate = self._data, self._estimate
        relative = estimate.scale.past(estimate.history(data, data.values - self._predicted))
        return self._by_label(relative * (estimate.scale.unit or estimate.noise.size))

    def summary(self) -> str:
        """The coefficients with their uncertainty, checks on the residuals, and any caveats.

        A prompt or a notebook shows this text as it would print.

        Examples
        --------
        >>> import lpts
        >>> y = lpts.ARMA(ar=[0.6], alpha=1.2).simulate(1000, rng=0)
        >>> lpts.fit(y, (1, 0)).summary().splitlines()[0].strip()
        'ARMA(1,0) of y, by wlad'
        """
        return summarize(self._data, self._estimate)

    def interpolate(
        self,
        method: str = "dispersion",
        *,
        power: float | None = None,
        dispersion: bool = False,
        solver: str | None = None,
    ) -> pd.Series | pd.DataFrame:
        """The series with its gaps, absent dates too, filled from the values on both sides.

        The arguments are those of `lpts.interpolate`.

        Returns
        -------
        Series or DataFrame
            The filled series, or with `dispersion=True` the columns `value` and `dispersion`.

        References
        ----------
        Nassiuma, D. K. (1992). *Inference for time series models with stable errors.* PhD thesis,
        University of Manitoba.

        Examples
        --------
        >>> import lpts
        >>> y = lpts.ARMA(ar=[0.6], alpha=1.2).simulate(1000, rng=0)
        >>> y[500] = float("nan")
        >>> int(lpts.fit(y, (1, 0)).interpolate().isna().sum())
        0
        """
        values, dispersions = filled_values(
            self._data, self._estimate, method, power, check_solver(solver)
        )
        if dispersion:
            return pd.DataFrame({"value": self._by_time(values), "dispersion": dispersions})
        return self._by_time(values)

    def predictor(self, horizon: int = 1, *, solver: str | None = None) -> Predictor:
        """The linear rule behind a forecast, with its program and duals.

        It weighs y − Xβ, or log y − Xβ, less the model's mean or drift.

        Parameters
        ----------
        horizon : int, default 1
            How many steps after the series' last row.
        solver : str, optional
            As for `lpts.predictor`.

        Returns
        -------
        Predictor
            Its `coef` has a weight for each row, the newest first; 0 at gaps, and too far back to
            matter.

        Examples
        --------
        >>> import lpts
        >>> fit = lpts.fit([3.0, 1.0, 4.0, 1.0, 5.0], (1, 1, 0), params=[0.5], alpha=1.0)
        >>> fit.predictor().coef
        array([ 1.5, -0.5,  0. ,  0. ,  0. ])
        """
        horizon = check_count(horizon, "horizon", 1, MAX_HORIZON)
        return self._rule(len(self._data.series) - 1 + horizon, solver)

    def interpolator(self, label: Any, *, solver: str | None = None) -> Predictor:
        """The linear rule that fills one gap, laid out as `predictor`'s.

        Parameters
        ----------
        label : object
            The gap's date, or other label in the series' index.
        solver : str, optional
            As for `lpts.predictor`.

        Returns
        -------
        Predictor
            Its `coef` has a weight for each row, the newest first.

        Raises
        ------
        InputError
            If the label is not that of one gap.

        Examples
        --------
        >>> import lpts
        >>> fit = lpts.fit([3.0, 1.0, 4.0, None, 5.0, 9.0], (0, 1, 0), alpha=2.0)
        >>> fit.interpolator(3).coef.round(6)
        array([0. , 0.5, 0. , 0.5, 0. , 0. ])
        """
        return self._rule(gap_position(self._data, label), solver)

    def __repr__(self) -> str:
        estimate = self._estimate
        terms = ", ".join(f"{name}={value:.4g}" for name, value in self.params.items())
        return f"<Fit: {estimate.spec} by {estimate.method_name}{terms and ', '}{terms}>"

    def _repr_html_(self) -> str:
        return fit_page(self._data, self._estimate)

    @cached_property
    def _predicted(self) -> Array:
        estimate = self._estimate
        return predict_rows(self._data, estimate.spec, estimate.params, estimate.presample)

    def _rule(self, position: int, solver: str | None) -> Predictor:
        best = series_predictor(self._estimate.dynamics, self._data.missing, position)
        return settled(best, check_solver(solver))

    @property
    def _fitted_data(self) -> Data:
        return self._estimate.data

    @property
    def _label(self) -> str:
        logarithm = " of the logarithm" * self._data.log
        return f"{self._estimate.spec}{logarithm} by {self._estimate.method_name}"

    @property
    def _name(self) -> str:
        return str(self._estimate.spec)

    @property
    def _periods(self) -> tuple[int, ...]:
        return (self._estimate.spec.period,)

    def _forecast(
        self, future: Future, rng: Seed = 0, intervals: str = "resampled", solver: str | None = None
    ) -> Forecast:
        return forecast_of([run(self._continued(future, solver))], rng, intervals, self._memo)

    def _continued(self, future: Future, solver: str | None = None) -> Task[Continuation]:
        return Continuation.of(self._data, self._estimate, future.exog, solver, self._memo)

    def _for_many_origins(self) -> Self:
        return replace(self, _memo=Memo())

    def _by_path(self, law: Law, mean: Future, futures: list[Future]) -> Draw:
        return shifted_paths(law, self._estimate, [each.exog - mean.exog for each in futures])

    def _driven_by(self, noise: Any, future: Future, count: int, rng: Seed) -> Array:
        return run(self._continued(future)).driven_by(noise, count, rng)

    def _on(self, data: Data) -> Self:
        if data.present <= (lost := self._estimate.spec.lost):
            raise InputError(f"The differences need at least {lost + 1} values. Pass more.")
        return self if data is self._data else replace(self, _data=data)

    def _refitted(self, data: Data) -> Self:
        old = self._estimate
        new = run(estimate_model(data, old.spec, old.require_settings()))
        new = replace(new, method_name=old.method_name, candidates=old.candidates)
        return replace(self, _data=data, _estimate=new, _memo=None)

    def _plots(self) -> dict[str, Any]:
        from lpts.results.plotting import KINDS

        return KINDS

    def _saved(self) -> tuple[document.Format, dict[str, Any]]:
        return storage.FIT, storage.encode(self._data, self._estimate)

    def _headline(self) -> str:
        terms = [f"{name} {value:.4g}" for name, value in self.params.items()]
        capped = self.alpha == 2 and not self._estimate.noise.alpha_given
        terms.append("tail index 2 or more" if capped else f"tail index {self.alpha:.2f}")
        return f"{self._label}; {', '.join(terms)}"

    def _described(self) -> dict[str, Any]:
        return {
            "model": str(self._estimate.spec),
            "order": self.order,
            "method": self._estimate.method_name,
            "log": self._data.log,
            "converged": self.converged,
            "alpha": self.alpha,
            "params": self.params,
        }

    def _by_time(self, values: Array) -> pd.Series:
        series = self._data.series
        return pd.Series(values, index=series.index, name=series.name, copy=True)

    def _by_label(self, values: Array) -> pd.Series:
        """At the user's rows only."""
        data = self._data
        return pd.Series(values[data.rows], index=data.labels, name=data.series.name)
