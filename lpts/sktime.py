"""lpts as an sktime forecaster. It needs the `sktime` extra."""

from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from lpts.api.request import check_request
from lpts.data.appending import reaching
from lpts.data.calendar import with_absent
from lpts.data.long_table import listed_columns
from lpts.data.opening import ALWAYS_OPEN
from lpts.errors import InputError

try:
    from sktime.forecasting.base import BaseForecaster
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "lpts.sktime needs the extra lpts[sktime]; run pip install sktime.", name=error.name
    ) from error

__all__ = ["LptsForecaster"]


class LptsForecaster(BaseForecaster):  # type: ignore[misc]
    """`lpts.auto`, or one `lpts.fit` model, with sktime's interface.

    With Q_h the quantile function of the value h steps ahead, `predict_quantiles` is Q_h(p), and
    the interval of coverage c is [Q_h((1 − c) / 2), Q_h((1 + c) / 2)]. `predict` is lpts' own point
    forecast. `update` fits all the values again; with `update_params=False` it estimates nothing,
    and forecasts from the new ones. There are no in-sample predictions.

    Parameters
    ----------
    order : tuple, "auto" or lpts.auto, optional
        As for `lpts.fit`. Without it the model is `lpts.auto`, unless an option such as `method`
        asks for one model. So does `constraints`, unless an option that only `lpts.auto` takes is
        given too. To constrain it without one, pass `lpts.auto` itself here.
    periods, holidays, bounds : optional
        As for `lpts.auto`.
    past_exog : list, optional
        The columns of X that are known only up to the cutoff. Their later values are ignored.
    log, solver, constraints : optional
        As for either.
    method, intercept, seasonal, stationary, alpha, volatility : optional
        As for `lpts.fit`. None is its default.
    solver_options, penalty : optional
        Likewise.

    Attributes
    ----------
    model_ : Forecaster or Fit
        What was fitted, with its summary and diagnostics.

    References
    ----------
    Löning, M. et al. (2019). sktime: a unified interface for machine learning with time series.
    arXiv:1909.07872.

    Examples
    --------
    >>> import pandas as pd
    >>> from lpts.sktime import LptsForecaster
    >>> y = pd.Series(range(10, 130, 10), pd.period_range("2024-01", periods=12, freq="M"))
    >>> LptsForecaster().fit(y).predict([1, 3]).round()
    2025-01    130.0
    2025-03    150.0
    Freq: M, dtype: float64
    """

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "lpts developers",
        "maintainers": "lpts developers",
        "capability:exogenous": True,
        "capability:insample": False,
        "capability:missing_values": True,
        "capability:pred_int": True,
        "capability:pred_int:insample": False,
        "capability:update": True,
        "requires-fh-in-fit": False,
        "X-y-must-have-same-index": False,
    }

    def __init__(
        self,
        order: Any = None,
        *,
        periods: Any = None,
        log: bool | None = None,
        solver: str | None = None,
        method: Any = None,
        intercept: bool | None = None,
        seasonal: Any = None,
        stationary: bool | None = None,
        alpha: float | None = None,
        volatility: bool | tuple[int, int] | None = None,
        solver_options: Any = None,
        constraints: Any = None,
        penalty: Any = None,
        holidays: Any = None,
        past_exog: Any = None,
        bounds: Any = None,
    ) -> None:
        self.order = order
        self.periods = periods
        self.log = log
        self.solver = solver
        self.method = method
        self.intercept = intercept
        self.seasonal = seasonal
        self.stationary = stationary
        self.alpha = alpha
        self.volatility = volatility
        self.solver_options = solver_options
        self.constraints = constraints
        self.penalty = penalty
        self.holidays = holidays
        self.past_exog = past_exog
        self.bounds = bounds
        super().__init__()

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """The settings that sktime's `check_estimator` tries: both kinds of model."""
        return [{}, {"order": (1, 0)}]

    def _fit(self, y: pd.Series, X: pd.DataFrame | None, fh: Any) -> Self:
        self._series, self._regressors = y, X
        return self._advance(refit=True)

    def _update(self, y: pd.Series, X: Any = None, update_params: bool = True) -> Self:
        """sktime may pass rows again, revised or not."""
        self._series, self._regressors = y.combine_first(self._series), self._known(X)
        return self._advance(update_params)

    def _predict(self, fh: Any, X: pd.DataFrame | None) -> pd.Series:
        return self._forecast(fh, X, [])["forecast"].rename(self._series.name)

    def _predict_quantiles(self, fh: Any, X: Any, alpha: list[float]) -> pd.DataFrame:
        table = self._forecast(fh, X, alpha)[[str(float(each)) for each in alpha]]
        return table.set_axis(self._get_columns("predict_quantiles", alpha=alpha), axis=1)

    def _advance(self, refit: bool) -> Self:
        """Bring the model to the cutoff."""
        y = self._series.loc[: self.cutoff[0]]
        # sktime's steps count the times that have no row, even if they are all the weekends.
        if (times := self._every_time(y.index[0], y.index[-1])) is not None:
            y = y.reindex(y.index.union(times))
        regressors = None if self._regressors is None else self._regressors.reindex(y.index)
        exog, past = self._split(regressors)
        if refit:
            options = self.get_params(deep=False)
            self.model_ = check_request(options.pop("order"), options).fit(y, exog, past)
        else:
            self.model_ = self.model_.apply(y, exog, past_exog=past)
        return self

    def _every_time(self, first: Any, last: Any) -> pd.Index | None:
        """From one label to another, if sktime has a frequency or integers lie mostly in step."""
        cutoff, index = self.cutoff, self._series.index
        if getattr(cutoff, "freq", None) is not None:
            span = pd.period_range if isinstance(cutoff, pd.PeriodIndex) else pd.date_range
            return span(first, last, freq=cutoff.freq)
        if index.dtype.kind not in "iu":
            return None
        step = int(np.gcd.reduce(np.diff(index))) or 1
        dense = index[-1] - index[0] < 2 * step * len(index)
        return pd.RangeIndex(first, last + 1, step) if dense else None

    def _ahead(self, asked: pd.Index) -> pd.Index:
        """The label of each row to come. sktime's horizon is in the index's units, not in rows."""
        now = self.cutoff[0]
        if (times := self._every_time(now, asked[-1])) is not None:
            return times[times > now]
        ahead = reaching(with_absent(self._series.loc[:now].index)[0], asked, ALWAYS_OPEN)
        if ahead is None and asked.dtype.kind in "iu":
            return pd.RangeIndex(now + 1, asked[-1] + 1)
        return asked[:0] if ahead is None else ahead[ahead <= asked[-1]]

    def _forecast(self, fh: Any, X: pd.DataFrame | None, quantiles: list[float]) -> pd.DataFrame:
        asked = fh.to_absolute_index(self.cutoff)
        ahead = self._ahead(asked)
        if (rows := ahead.get_indexer(asked)).min() < 0:
            raise InputError(
                f"The horizon asks for {asked[rows.argmin()]}, where the series' index would have "
                "no row. Ask for whole steps of the index."
            )
        exog, _ = self._split(self._known(X))
        if exog is not None:
            if len(absent := asked.difference(exog.index)):
                raise InputError(
                    f"X needs a row for {absent[0]}. Add the regressors' values there."
                )
            # A step that was not asked for may lack its row, and then borrows the next one's.
            known = ahead[ahead.isin(exog.dropna().index) | ahead.isin(asked)]
            exog = exog.loc[known[known.searchsorted(ahead)]].reset_index(drop=True)
        table = self.model_.forecast(len(ahead), exog=exog, quantiles=quantiles)
        return table.iloc[rows].set_axis(asked)

    def _split(self, X: pd.DataFrame | None) -> tuple[Any, Any]:
        """The regressors whose future is known, and the others. Either may be None."""
        X = pd.DataFrame() if X is None else X
        past = [*listed_columns(X.columns, self.past_exog, "past_exog")]
        known = X.drop(columns=past)
        return known if len(known.columns) else None, X[past] if past else None

    def _known(self, X: pd.DataFrame | None) -> pd.DataFrame | None:
        """All the regressors so far, if the model has any."""
        old = self._regressors
        return old if old is None or X is None else X.combine_first(old)[old.columns]
