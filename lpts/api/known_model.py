"""Forecasts and interpolation for a model whose coefficients are known."""

from typing import Any

import numpy as np
import pandas as pd

from lpts.data.calendar import future_index
from lpts.data.containers import as_series
from lpts.data.dataset import check_data
from lpts.distributions.stable import Stable
from lpts.optimize.solvers import check_solver
from lpts.prediction.dynamics import Dynamics
from lpts.prediction.forecasting import predict
from lpts.prediction.interpolation import fill
from lpts.prediction.intervals import stable_exceedance, stable_quantiles
from lpts.prediction.predictor import check_model
from lpts.prediction.varying import fill_varying, predict_varying
from lpts.process.arma import ARMA
from lpts.process.varying import TimeVaryingARMA
from lpts.utils.arguments import MAX_HORIZON, check_count, check_level, check_number


def forecast(
    model: ARMA | TimeVaryingARMA,
    y: Any,
    steps: int,
    level: float = 0.95,
    *,
    threshold: float | None = None,
    solver: str | None = None,
) -> pd.DataFrame:
    """Forecast y by the linear predictor whose error has the least dispersion.

    An error Σ r_j ε_j has dispersion Σ |r_j|^α relative to the noise's. Under symmetric stable
    noise its law is the noise's, scaled by dispersion^(1/α), which gives the intervals. The
    method is that of Cline and Brockwell (1985), cited in full under `predictor`.

    Parameters
    ----------
    model : ARMA or TimeVaryingARMA
        The coefficients, tail index and noise scale. If the autoregression is not stationary, the
        forecast is conditional on the first values.
    y : array_like or Series
        The series, with NaN where a value is missing. Steps count from its last row.
    steps : int
        How many values to forecast.
    level : float, default 0.95
        The probability that an interval holds its value.
    threshold : float, optional
        Adds the column `exceedance`, the probability of a larger absolute error.
    solver : str, optional
        A cvxpy solver for the predictor's program, in place of the direct route. It needs α ≥ 1.

    Returns
    -------
    DataFrame
        A row per step with `forecast`, `lower`, `upper` and `dispersion`. Its index continues y's.

    Raises
    ------
    InputError
        If an argument is out of range, too few values are observed to start a nonstationary
        model, or the forecast overflows.

    Warns
    -----
    LptsWarning
        If the problem is so large that a simpler estimate is used, and over 10% of its dispersion
        might have been saved.

    Examples
    --------
    >>> import lpts
    >>> lpts.forecast(lpts.ARMA(ar=[0.5], alpha=1.0), [3.0, 8.0], steps=2, level=0.5).round(6)
       forecast  lower  upper  dispersion
    2       4.0    3.0    5.0         1.0
    3       2.0    0.5    3.5         1.5
    """
    check_model(model, "forecast and interpolate methods")
    solver = check_solver(solver)
    steps, level = check_count(steps, "steps", least=1, most=MAX_HORIZON), check_level(level)
    if threshold is not None:
        threshold = check_number(threshold, "threshold", above=0)
    series = _series(model, y)
    if isinstance(model, ARMA):
        prediction = predict(Dynamics.of(model), series.to_numpy(), steps, solver=solver)
        point, dispersion = prediction.point, prediction.dispersion
        noise = Stable(model.alpha, scale=model.scale)
    else:
        point, dispersion = predict_varying(model, series.to_numpy(), steps, solver)
        noise = Stable(model.alpha)

    half_width = -stable_quantiles(dispersion, noise, np.array([(1 - level) / 2]))[:, 0]
    columns = {
        "forecast": point,
        "lower": point - half_width,
        "upper": point + half_width,
        "dispersion": dispersion,
    }
    if threshold is not None:
        columns["exceedance"] = stable_exceedance(dispersion, noise, threshold)
    return pd.DataFrame(columns, index=future_index(series.index, steps))


def interpolate(
    model: ARMA | TimeVaryingARMA,
    y: Any,
    method: str = "dispersion",
    *,
    power: float | None = None,
    dispersion: bool = False,
    solver: str | None = None,
) -> pd.Series | pd.DataFrame:
    """Fill the missing values of y from the observed ones on both sides.

    At α = 2 all three methods are the Gaussian smoother.

    Parameters
    ----------
    model : ARMA or TimeVaryingARMA
        The coefficients and tail index.
    y : array_like or Series
        The series, with NaN where a value is missing.
    method : {"dispersion", "least_power", "estimating_function"}, default "dispersion"
        "dispersion" is the linear estimate whose error Σ r_j ε_j has the least Σ |r_j|^α.
        "least_power" takes the values that minimize Σ |ε_t|^power. "estimating_function", for
        α > 1, solves Σ sgn(u_t) |u_t|^(1/(α−1)) ε_t = 0, with u = ∂ε/∂(missing value).
    power : float, optional
        The power of "least_power", in (0, 2]. It is α unless given.
    dispersion : bool, default False
        Whether to report each error's dispersion too. "least_power" is not linear in y and has
        none of its own, so it reports that of "dispersion".
    solver : str, optional
        A cvxpy solver for each gap's program, in place of the direct route. It needs α ≥ 1.

    Returns
    -------
    Series or DataFrame
        The filled series, or with `dispersion=True` a table of `value` and `dispersion`, which is
        0 where the value was observed.

    Raises
    ------
    InputError
        If the method does not go with α or `power`, too few values are observed to start a
        nonstationary model, or the gaps and moving-average lags are too many to solve together.

    Warns
    -----
    LptsWarning
        If the problem is so large that a simpler estimate is used, and over 10% of its dispersion
        might have been saved. Also if the estimating equations are singular, or a nonstationary
        model's run of gaps is too long to fill from both sides.

    References
    ----------
    Nassiuma, D. K. (1992). *Inference for time series models with stable errors.* PhD thesis,
    University of Manitoba. Chapter 3.

    Examples
    --------
    >>> import lpts
    >>> lpts.interpolate(lpts.ARMA(ar=[0.6], alpha=1.5), [1.0, None, 0.0], dispersion=True)
          value  dispersion
    0  1.000000    0.000000
    1  0.493421    0.906845
    2  0.000000    0.000000
    """
    check_model(model, "forecast and interpolate methods")
    solver = check_solver(solver)
    series = _series(model, y)
    if isinstance(model, ARMA):
        values, dispersions = fill(Dynamics.of(model), series.to_numpy(), method, power, solver)
    else:
        values, dispersions = fill_varying(model, series.to_numpy(), method, power, solver)
    if dispersion:
        return pd.DataFrame({"value": values, "dispersion": dispersions}, index=series.index)
    return pd.Series(values, index=series.index, name=series.name)


def _series(model: ARMA | TimeVaryingARMA, y: Any) -> pd.Series:
    """Absent dates become gaps, unless the model's coefficients depend on the row's position."""
    return check_data(y).series if isinstance(model, ARMA) else as_series(y)
