"""What a `Fit` and a `Forecaster` share. A model supplies a law, and the rest is written here."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from lpts.data.appending import extended
from lpts.data.calendar import future_index, season_slips
from lpts.data.dataset import Data, check_like, future_regressors
from lpts.data.frames import from_foreign
from lpts.errors import InputError, option, phrase, warn
from lpts.optimize.solvers import check_solver
from lpts.prediction.forecasting import check_overflow
from lpts.prediction.law import Draw, Law
from lpts.results import document
from lpts.results.predictive import Predictive
from lpts.results.risk import risk_columns
from lpts.results.summary import SLIP
from lpts.utils.arguments import (
    MAX_HORIZON,
    MAX_LENGTH,
    Seed,
    check_choice,
    check_count,
    check_level,
    check_number,
    check_quantiles,
    check_rng,
)
from lpts.utils.arrays import Array

# Whether most values are zero is judged from this many of the last.
_RECENT = 500


class Future(NamedTuple):
    """The labels of the next rows, and the regressors there."""

    labels: pd.Index
    exog: Array


class Forecast(NamedTuple):
    """A model's account of its next values.

    Attributes
    ----------
    point, dispersion
        For each series and step: the point forecast, in the user's units, and how its error grows.
    caveats
        Given a series' number and the lowest quantile that is shown, what the user should know.
        They hold no figures, so that a backtest or a panel can say each once.
    exceedance
        The probability of an error beyond a threshold, if a formula reaches further than `law`.
    least_width
        For each series, the width of an interval that rounding or a limit would leave with none.
    """

    law: Law
    point: Array
    dispersion: Callable[[], Array]
    caveats: Callable[[int, float], list[str]]
    exceedance: Callable[[float], Array] | None = None
    least_width: Callable[[], Array] | None = None

    def columns(self, level: float, quantiles: Sequence[float]) -> dict[str, Array]:
        check_overflow(np.abs(self.point).max(axis=0))
        found = self.law.quantiles(np.array(levels_of(level, quantiles)))
        lower, upper, *others = found.transpose(2, 0, 1)
        lower, upper = np.minimum(lower, self.point), np.maximum(upper, self.point)
        if self.least_width and (lower == upper).any():
            width = np.nan_to_num(self.least_width())
            upper = self._widened(lower, upper, upper + width)
            lower = self._widened(upper, lower, lower - width)
        return {
            "forecast": self.point,
            "lower": lower,
            "upper": upper,
            **dict(zip(map(str, quantiles), others, strict=True)),
        }

    def _widened(self, other: Array, end: Array, wider: Array) -> Array:
        return np.where(end == other, self.law.to_user(wider[..., None])[..., 0], end)


def levels_of(level: float, quantiles: Sequence[float]) -> list[float]:
    """The probabilities of an interval's ends, and then of the quantiles."""
    return [(1 - level) / 2, (1 + level) / 2, *quantiles]


class Model(ABC):
    """A fitted model, with the series that it is applied to."""

    _data: Data
    # Whether `forecast` shows the dispersion. Files and panels have that column for every model.
    _shows_dispersion = True

    def distribution(self, steps: int, *, exog: Any = None, rng: Seed = 0) -> Predictive:
        """The law of the next values: their quantiles, means and paths, total, peak and trough.

        Parameters
        ----------
        steps : int
            How many values, counted from the series' last row.
        exog : array_like, optional
            The regressors' next `steps` rows, if the model has any. Names and dates are matched.
            A mapping may give a regressor a frame with a column for each scenario, such as another
            model's paths. The scenarios are equally likely, and path j has scenario j.
        rng : int or Generator, default 0
            The seed of whatever is found by simulation.

        Returns
        -------
        Predictive

        Raises
        ------
        InputError
            If the regressors' next rows are missing, or the forecast overflows.

        Examples
        --------
        >>> import lpts
        >>> demand = np.random.default_rng(0).normal(100, 10, 2000)
        >>> round(lpts.auto(demand).distribution(7).sum().quantile(0.5), -2)
        700.0
        """
        check_rng(rng)
        index, law = self._law(steps, exog, 0.025, rng)
        return Predictive(law, index, self._data.series.name, rng)

    def forecast(
        self,
        steps: int,
        level: float = 0.95,
        exog: Any = None,
        *,
        intervals: str = "resampled",
        threshold: float | None = None,
        rng: Seed = 0,
        solver: str | None = None,
        quantiles: Any = None,
    ) -> pd.DataFrame:
        """Each future value's point forecast, and an interval with equal tails.

        A `Forecaster`'s point forecast is the median. A `Fit`'s is the minimum-dispersion predictor
        (Cline and Brockwell, 1985). The rest are quantiles of `distribution`.

        Parameters
        ----------
        steps : int
            How many values to forecast, counted from the series' last row.
        level : float, default 0.95
            The probability that an interval holds its value.
        exog : array_like, optional
            The regressors' next `steps` rows, if the model has any. Names and dates are matched.
        intervals : {"resampled", "stable"}, default "resampled"
            "resampled" draws the noise from the residuals, skew and all. "stable" takes it to be
            symmetric stable, which reaches further than a sample can; only a `Fit` takes that.
        threshold : float, optional
            Adds `exceedance`, the probability of a larger absolute error; under a constant scale,
            by Cline and Brockwell's Theorem 1.1. With `log`, the error is that of the logarithm.
        rng : int or Generator, default 0
            The seed of the resampling.
        solver : str, optional
            A cvxpy solver for a `Fit`'s predictor, in place of the direct route.
        quantiles : sequence of float, optional
            Adds a column for each of these quantiles of the future value, named as "0.1" is.

        Returns
        -------
        DataFrame
            `forecast`, `lower` and `upper`, by the next dates, or by step if the series' dates are
            irregular. A `Fit` adds `dispersion`: Σ |r_j|^α for the error Σ r_j ε_j.

        Raises
        ------
        InputError
            If the regressors' next rows are missing, or the forecast overflows.

        References
        ----------
        Cline, D. B. H. and Brockwell, P. J. (1985). Linear prediction of ARMA processes with
        infinite variance. *Stochastic Processes and their Applications* 19, 281–296.

        Examples
        --------
        >>> import lpts
        >>> y = lpts.ARMA(ar=[0.5], alpha=1.0).simulate(2000, rng=0)
        >>> lpts.fit(y, (1, 0), alpha=1.0).forecast(2)["dispersion"].round(1).tolist()
        [1.0, 1.5]
        """
        level, quantiles = check_level(level), check_quantiles(quantiles)
        check_choice(intervals, "intervals", ["resampled", "stable"])
        check_rng(rng)
        future = self._future(steps, exog)
        found = self._forecast(future, rng, intervals, check_solver(solver))
        table = pd.DataFrame(self._columns(found, level, quantiles), future.labels)
        if threshold is not None:
            threshold = check_number(threshold, "threshold", above=0)
            table.insert(3, "exceedance", self._exceedance(found, threshold))
        if self._shows_dispersion:
            table.insert(3, "dispersion", found.dispersion()[0])
        return table

    def risk(
        self, level: float = 0.99, steps: int = 1, *, tail: str = "lower", exog: Any = None
    ) -> pd.DataFrame:
        """How far each future value may go, and how far on average if it goes further.

        With Q its quantile function and p = 1 − level, the lower tail's value at risk is Q(p), and
        its expected shortfall is the mean of Q over (0, p). Both are values of the series.

        Parameters
        ----------
        level : float, default 0.99
            The probability that the value at risk is not passed.
        steps : int, default 1
            How many values ahead.
        tail : {"lower", "upper"}, default "lower"
            Which side is the risk: a price's fall, or a river's flood.
        exog : array_like, optional
            The regressors' next `steps` rows, if the model has any.

        Returns
        -------
        DataFrame
            `value_at_risk` and `expected_shortfall` by step. The second is infinite, with a
            warning, where the tail has no mean.

        Examples
        --------
        >>> import lpts
        >>> y = lpts.ARMA(scale=2**-0.5).simulate(20_000, rng=0)
        >>> lpts.fit(y, (0, 0)).risk(0.975).round(1).values.tolist()
        [[-2.0, -2.3]]
        """
        index, law = self._law(steps, exog, 1 - check_level(level) if tail == "lower" else 0.5)
        return pd.DataFrame(risk_columns(law, level, tail), index)

    def simulate(
        self,
        n: int | None = None,
        noise: Any = None,
        rng: Seed = None,
        *,
        exog: Any = None,
        paths: int | None = None,
    ) -> pd.Series | pd.DataFrame:
        """One way that the series might go on: a sample from `distribution`.

        Parameters
        ----------
        n : int, optional
            How many values; by default as many as the series has.
        noise : distribution, optional
            Anything with SciPy's `rvs`. Its draws are then the one-step errors, in place of the
            model's own; with `log`, those of the logarithm.
        rng : int or Generator, optional
            A seed or a NumPy generator.
        exog : array_like, optional
            The regressors' next n rows, if the model has any. They may differ by path, as for
            `distribution`.
        paths : int, optional
            How many ways to draw; by default one, or one for each scenario of the regressors.

        Returns
        -------
        Series or DataFrame
            On the dates that follow the series; with `paths`, a column for each.

        Examples
        --------
        >>> import lpts
        >>> y = lpts.ARMA(ar=[0.6], alpha=1.2).simulate(1000, rng=0)
        >>> lpts.fit(y, (1, 0)).simulate(2, rng=0).index.tolist()
        [1000, 1001]
        """
        data = self._data
        n = check_count(min(len(data.labels), MAX_HORIZON) if n is None else n, "n", 1, MAX_HORIZON)
        scenarios = _scenarios(exog)
        paths = len(scenarios) if paths is None and scenarios else paths
        count = 1 if paths is None else check_count(paths, "paths", 1, MAX_LENGTH // n)
        if noise is None:
            table = self.distribution(n, exog=exog).sample(count, rng)
        elif scenarios:
            raise InputError("With noise, the regressors must be the same in every path.")
        else:
            future = self._future(n, exog)
            values = self._driven_by(noise, future, count, rng)
            check_overflow(np.abs(values).max(axis=1))
            table = pd.DataFrame(values, future.labels, pd.RangeIndex(count, name="path"))
        return table if paths else table[0].rename(data.series.name)

    def apply(self, y: Any, exog: Any = None, *, past_exog: Any = None) -> Self:
        """The same estimate on another series.

        No program is solved. Residuals and forecasts are the new series', and so are a
        `Forecaster`'s running averages: its level, seasonal profiles and recent errors. The
        coefficients, their errors and the diagnostics stay those of the estimation.

        Parameters
        ----------
        y : array_like
            The other series' values.
        exog, past_exog : array_like, optional
            Their regressors, if the model has any.

        Returns
        -------
        Fit or Forecaster
            A new one.

        Raises
        ------
        InputError
            If the regressors are not the model's, or the differences need more values.

        Examples
        --------
        >>> import lpts
        >>> y = lpts.ARMA(ar=[0.6], alpha=1.2).simulate(1000, rng=0)
        >>> len(lpts.fit(y, (1, 0)).apply(y[:10]).resid)
        10
        """
        return self._on(check_like(self._fitted_data, y, exog, past_exog))

    def append(
        self, y: Any, refit: bool = False, *, exog: Any = None, past_exog: Any = None
    ) -> Self:
        """The model with later values added.

        Parameters
        ----------
        y : float or array_like
            Values without dates take the next ones. Dates skipped on the way become gaps.
        refit : bool, default False
            Whether to estimate again. If not, the estimate stays, as under `apply`.
        exog, past_exog : array_like, optional
            Their regressors, if the model has any.

        Returns
        -------
        Fit or Forecaster
            A new one.

        Raises
        ------
        InputError
            If the values are not later than the series' last.

        Examples
        --------
        >>> import lpts
        >>> y = lpts.ARMA(ar=[0.5], alpha=1.5).simulate(300, rng=0)
        >>> lpts.fit(y[:250], (1, 0)).append(y[250:]).forecast(1).index.tolist()
        [300]
        """
        data = extended(self._data, y, exog, self._fitted_data.week, past_exog)
        return self._refitted(data) if refit else self._on(data)

    def plot(self, kind: str = "forecast", **options: Any) -> Any:
        """Draw the model. It needs the `plot` extra.

        Parameters
        ----------
        kind : str, default "forecast"
            "forecast" is the fan chart. A `Forecaster` has "members", each member's path;
            "components"; and "effects", each regressor's part against its value. A `Fit` has
            "residuals", the residual checks; "scale", their size over time; "hill", their Hill
            plot; "observations", those that pin the fit; "history", the outer loop's; and
            "correlogram", the series' `lpts.correlogram`.
        **options
            For "forecast", "members" and "components": `steps`, `exog` and `past`, how many values
            to show. For "forecast": `level`. For "correlogram": `lags`.

        Returns
        -------
        matplotlib.figure.Figure
            It is pyplot's, so `plt.show()` shows it.

        Raises
        ------
        InputError
            If the kind or an option is unknown, or matplotlib is not installed.
        """
        from lpts.results.plotting import plot_model

        return plot_model(self, kind, options, self._plots())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model and its data as JSON, atomically. `lpts.load` reads it back.

        Parameters
        ----------
        path : str or path-like
            The file to write or replace.

        Raises
        ------
        InputError
            If the file cannot be written.
        """
        document.write(path, *self._saved())

    # What a model supplies.

    @property
    @abstractmethod
    def _fitted_data(self) -> Data:
        """What it was estimated from."""

    @property
    @abstractmethod
    def _label(self) -> str:
        """Such as "ARMA(1,1) of the logarithm by wlad"."""

    @property
    def _name(self) -> str:
        """What tells it from the models of a panel's other series."""
        return self._label

    @property
    @abstractmethod
    def _periods(self) -> tuple[int, ...]:
        """The lags at which a naive forecast may repeat the series."""

    @property
    def _cycle(self) -> int:
        """The longest period whose every phase has its own effect, or 1."""
        return self._periods[-1]

    @property
    def _support(self) -> tuple[float, float, float]:
        """The series' lowest possible value, its highest, and the step between them or zero."""
        return 0.0 if self._data.lowest >= 0 else -np.inf, np.inf, 0.0

    @property
    def _elapsed_cycle(self) -> int:
        """The same, if it counts elapsed time and so may slip against the local clock."""
        return self._cycle

    @abstractmethod
    def _forecast(
        self, future: Future, rng: Seed = 0, intervals: str = "resampled", solver: str | None = None
    ) -> Forecast: ...

    def _for_many_origins(self) -> Self:
        """The model for a backtest, whose forecasts may share their work."""
        return self

    @abstractmethod
    def _by_path(self, law: Law, mean: Future, futures: list[Future]) -> Draw:
        """Paths that take turns among the futures. `law` is that at their `mean`."""

    @abstractmethod
    def _driven_by(self, noise: Any, future: Future, count: int, rng: Seed) -> Array:
        """A column for each path, whose one-step errors are drawn from the user's law."""

    @abstractmethod
    def _on(self, data: Data) -> Self: ...

    @abstractmethod
    def _refitted(self, data: Data) -> Self: ...

    @abstractmethod
    def _plots(self) -> dict[str, Any]:
        """By kind, the functions that draw it."""

    @abstractmethod
    def _saved(self) -> tuple[document.Format, dict[str, Any]]: ...

    @abstractmethod
    def _headline(self) -> str:
        """The model in one line, for the command line."""

    @abstractmethod
    def _described(self) -> dict[str, Any]:
        """The model in the command line's JSON."""

    # What follows from that.

    def _future(self, steps: int, exog: Any) -> Future:
        past, period = self._data.series.index, self._elapsed_cycle
        steps = check_count(steps, "steps", 1, MAX_HORIZON)
        index = future_index(past, steps, self._fitted_data.week)
        if period > 1 and getattr(past, "tz", None) is not None and index.name != "step":
            ahead = past[-1:].append(index)
            if season_slips(past[-period:].append(index), period, ahead):
                warn(SLIP)
        return Future(index, self._regressors_at(index, exog))

    def _regressors_at(self, index: pd.Index, exog: Any) -> Array:
        return future_regressors(self._data, exog, index)

    def _law(self, steps: int, exog: Any, lowest: float, rng: Seed = 0) -> tuple[pd.Index, Law]:
        scenarios = _scenarios(exog)
        future = self._future(steps, scenarios[0] if scenarios else exog)
        if scenarios:
            tables = [self._regressors_at(future.labels, each) for each in scenarios]
            future = future._replace(exog=np.mean(tables, axis=0))
        found = self._forecast(future, rng)
        for note in found.caveats(0, lowest):
            warn(note)
        if not scenarios:
            return future.labels, found.law
        draw = self._by_path(found.law, future, [Future(future.labels, each) for each in tables])
        return future.labels, found.law.drawn_by(draw, check_rng(rng))

    def _columns(
        self, found: Forecast, level: float, quantiles: Sequence[float]
    ) -> dict[str, Array]:
        columns = {name: values[0] for name, values in found.columns(level, quantiles).items()}
        lowest = min([(1 - level) / 2, *quantiles])
        for note in median_caveats(self._data, found.point[0]) + found.caveats(0, lowest):
            warn(note)
        return columns

    def _exceedance(self, found: Forecast, threshold: float) -> Array:
        if found.exceedance is not None:
            return found.exceedance(threshold)[0]
        margins, point = threshold * np.array([-1, 1]), found.point[..., None]
        ends = point * self._data.to_user(margins) if self._data.log else point + margins
        ends[..., 0] = np.nextafter(ends[..., 0], -np.inf)
        below, within = found.law.cdf(ends)[0].T
        return below + 1 - within


def _scenarios(exog: Any) -> list[dict[Any, Any]]:
    """The regressors of each path, if any of them has a column for each."""
    given = dict(exog) if isinstance(exog, Mapping) else {}
    frames = {
        name: pd.DataFrame(from_foreign(each))
        for name, each in given.items()
        if len(getattr(each, "shape", ())) == 2
    }
    counts = {each.shape[1] for each in frames.values()}
    if len(counts) > 1 or 0 in counts:
        raise InputError(
            "The regressors that differ by path must have the same number of columns, at least "
            f"one, but have {' and '.join(map(str, sorted(counts)))}."
        )
    return [
        given | {name: each.iloc[:, k] for name, each in frames.items()}
        for k in range(max(counts, default=0))
    ]


def median_caveats(
    data: Data, point: Array, means: str = "distribution(steps).mean()"
) -> list[str]:
    recent = data.observed[data.span][-_RECENT:]
    recent = recent[~np.isnan(recent)]
    if 2 * np.count_nonzero(recent) > len(recent) or abs(point).mean() >= abs(recent).mean() / 2:
        return []
    remedy = phrase(means, option("method", "least_squares"))
    return [
        "Most values are zero, so the forecast, a median, says little and its total is too low. "
        f"For the mean rate, use {remedy}."
    ]
