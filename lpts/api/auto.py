"""The forecast with no choices."""

from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np

from lpts.automatic.effects.holidays import check_holidays
from lpts.automatic.fitted import fit_alone
from lpts.automatic.forecaster import Forecaster
from lpts.automatic.series.plan import Options
from lpts.automatic.series.support import check_bounds
from lpts.data.dataset import check_data, with_past_regressors
from lpts.errors import InputError, warn
from lpts.optimize.solvers import check_solver
from lpts.results.summary import calendar_notes
from lpts.utils.arguments import MAX_LAG, check_count, check_flag

_MAX_PERIODS = 8


def auto(
    y: Any,
    *,
    exog: Any = None,
    periods: Any = None,
    log: bool | None = None,
    solver: str | None = None,
    bounds: Any = None,
    past_exog: Any = None,
    holidays: Any = None,
    constraints: Callable[[Any], Any] | None = None,
) -> Forecaster:
    """Find a series' transform, seasons, trend and changing scale, and combine a few fits of it.

    The forecast is T⁻¹(g + Σ_m w_m f_m + e). T is the transform, and g the effect of regressors,
    holidays and the calendar. The members f_m are three kinds of exponential smoothing and, for a
    long series, a direct regression at each horizon, all fitted by LAD. The weights w minimize the
    absolute error on the last 30% of the series, held out, over the simplex. The quantiles of the
    error e follow the recent errors.

    Parameters
    ----------
    y : array_like
        As for `fit`: 3 values or more, and best 12 or more. Of a long series only the end is used:
        18,300 rows with dates and 8,192 without, or five cycles of the longest season.
    exog : array_like, optional
        Regressors whose future is known, as for `fit`. An effect may be curved, delayed, and differ
        by the hour, the weekday or the time of year.
    periods : int or sequence of int, optional
        The seasons' lengths in rows, or () for none. By default they come from the calendar and
        the values.
    log : bool, optional
        True to model log y, and False to model y itself. By default the transform is chosen.
    solver : str, optional
        Any installed cvxpy solver, for every program. By default lpts solves them directly. A
        solver of linear programs, such as HiGHS, gets only those that have no ridge.
    bounds : (low, high), optional
        The values that the series can take, with None for an open side. By default a limit is
        where the values pile up, or zero if none has been negative.
    past_exog : array_like, optional
        Regressors that are known only up to the last value, such as a gauge upstream.
    holidays : str, mapping or list, optional
        A country or subdivision ("US", "DE-BY"), an object of the holidays package, a mapping from
        an event's name to its dates, or a list of these. The days around them count too.
    constraints : callable, optional
        Given v, convex constraints as for `fit`. `v.exog["price"]` is the vector of that
        regressor's slopes on the transformed scale, so `<= 0` makes its effect monotone.

    Returns
    -------
    Forecaster
        It forecasts as a `Fit` does, and its `summary` says what was chosen.

    Raises
    ------
    InputError
        If the data or an argument cannot be used. The message says which, and what to do.
    SolverError
        If the solver cannot take a program, or does not finish it.

    References
    ----------
    Bates, J. M. and Granger, C. W. J. (1969). The combination of forecasts. *Operational Research
    Quarterly* 20, 451–468.

    Examples
    --------
    >>> noise = np.random.default_rng(0).standard_t(3, size=120)
    >>> y = 100 + np.tile([0, 20, 40, 20, 0, -80], 20) + noise
    >>> model = auto(y)
    >>> model.periods, model.forecast(3)["forecast"].round(-1).tolist()
    ((6,), [100.0, 120.0, 140.0])
    """
    options = check_auto_options(periods, log, solver, bounds, holidays, constraints)
    return auto_with(options, y, exog, past_exog)


def auto_with(options: Options, y: Any, exog: Any, past_exog: Any) -> Forecaster:
    data = with_past_regressors(check_data(y, exog, bool(options.log)), past_exog)
    model = Forecaster(data, fit_alone(data, options))
    for note in calendar_notes(data, model._elapsed_cycle, pressing=True):
        warn(note)
    return model


def check_auto_options(
    periods: Any = None,
    log: Any = None,
    solver: Any = None,
    bounds: Any = None,
    holidays: Any = None,
    constraints: Any = None,
) -> Options:
    if periods is not None:
        periods = [periods] if isinstance(periods, Integral) else periods
        if (
            not isinstance(periods, tuple | list | range | np.ndarray)
            or len(periods) > _MAX_PERIODS
        ):
            raise InputError(
                f"periods must be up to {_MAX_PERIODS} numbers of rows, such as (24, 168), "
                f"not {periods!r}."
            )
        periods = tuple(
            sorted({check_count(each, "A period", 1, MAX_LAG) for each in periods} - {1})
        )
    return Options(
        periods,
        None if log is None else check_flag(log, "log"),
        check_solver(solver),
        check_bounds(bounds),
        check_holidays(holidays),
        constraints,
    )
