"""The two ways in: solve an estimator, or take it out as a cvxpy problem."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lpts.data.dataset import Data, check_data
from lpts.data.row_options import at_rows
from lpts.errors import InputError, warn
from lpts.estimators.shared import Estimator
from lpts.fitting.order_selection import choose_model
from lpts.fitting.pipeline import build_problem, estimate_at, estimate_model
from lpts.fitting.settings import Settings, check_settings
from lpts.fitting.specify import check_order, check_seasonal, is_auto, with_volatility_order
from lpts.optimize.program import Program
from lpts.process.specification import Specification
from lpts.results.fit import Fit
from lpts.results.summary import calendar_notes
from lpts.utils.arguments import check_flag, check_vector
from lpts.utils.arrays import Array
from lpts.utils.lockstep import run


def fit(
    y: Any,
    order: Any = "auto",
    *,
    method: str | Estimator = "wlad",
    intercept: bool | None = None,
    exog: Any = None,
    seasonal: Any = None,
    stationary: bool = True,
    alpha: float | None = None,
    log: bool = False,
    volatility: bool | tuple[int, int] = False,
    start: Any = None,
    solver: str | None = None,
    solver_options: Mapping[str, Any] | None = None,
    constraints: Callable[[Any], Any] | None = None,
    penalty: Callable[[Any], Any] | None = None,
    params: Any = None,
) -> Fit:
    """Fit φ(B) Φ(Bˢ) Δ (y_t − x_t'β) = c + θ(B) Θ(Bˢ) ε_t, with Δ the differences.

    Parameters
    ----------
    y : array_like
        A list, an array or a pandas Series. NaN are gaps, and so are dates absent from a regular
        calendar.
    order : tuple or "auto", default "auto"
        (p, q), (p, d, q), or "auto" to choose one. For the best forecast, see `auto`.
    method : str or Estimator, default "wlad"
        A name or an `Estimator`. The default is weighted LAD (Pan, Wang and Yao).
    intercept : bool, optional
        Whether to fit c. By default yes, unless the series is differenced or the method is
        "positive". With order "auto", one difference keeps it if the series drifts.
    exog : array_like, optional
        The regressors x, a row for each value of y, matched by date if both have dates. Text and
        categories become dummies.
    seasonal : tuple, optional
        (P, D, Q, s).
    stationary : bool, default True
        Whether to keep the AR part stationary. The MA part is always invertible.
    alpha : float, optional
        The noise's tail index, in (0, 2]. By default it is estimated from the residuals.
    log : bool, default False
        Whether to model log y. Forecasts come back in the units of y.
    volatility : bool or (p, q), default False
        Whether the noise's size changes: ε_t = σ_t η_t, with
        σ_t = ω + a⁺ max(ε_{t−1}, 0) + a⁻ max(−ε_{t−1}, 0) + b σ_{t−1} (Zakoïan, 1994), or with p
        lags of ε and q of σ. σ_t is about the median of |ε_t|.
    start : array_like or mapping, optional
        Coefficients to start from, in order or by name, in place of lpts' own starts.
    solver : str, optional
        Any installed cvxpy solver. By default steps go straight to HiGHS or Newton.
    solver_options : mapping, optional
        Passed on to `cvxpy.Problem.solve`.
    constraints : callable, optional
        A function of the variables v (`v.intercept`, `v.exog`, `v.ar`, `v.ma`, `v.seasonal_ar`,
        `v.seasonal_ma`, `v.volatility`, `v.residuals`) that returns cvxpy constraints, in a list or
        by name. They may hold variables of your own, integer ones too.
    penalty : callable, optional
        A function of v that returns a convex expression to add to the objective.
    params : array_like or mapping, optional
        The coefficients themselves, in order or by name. Nothing is then estimated, and the data
        give only the residuals and the noise's law.

    Returns
    -------
    Fit
        The coefficients, their uncertainty and the solver's account, ready to forecast.

    Raises
    ------
    InputError
        If the data or an argument cannot be used. The message says which, and what to do.
    InfeasibleError
        If no coefficients meet the constraints.
    SolverError
        If the solver cannot take a step, or does not finish it.

    References
    ----------
    Pan, J., Wang, H. and Yao, Q. Weighted least absolute deviations estimation for ARMA models with
    infinite variance.

    Examples
    --------
    >>> import cvxpy as cp, lpts
    >>> y = lpts.ARMA(ar=[0.5, 0.3], alpha=1.3).simulate(1000, rng=0)
    >>> fit(y, (2, 0)).params.round(1).tolist()[1:]
    [0.5, 0.3]
    >>> capped = fit(y, (2, 0), constraints=lambda v: {"persistence": cp.sum(v.ar) <= 0.6})
    >>> round(sum(capped.model.ar), 6)
    0.6
    """
    return run(fit_with(locals()))


async def fit_with(arguments: Mapping[str, Any]) -> Fit:
    """`fit`, given all its arguments by name, as a task that can run in step with others."""
    data, spec, settings, candidates = await _posed(arguments)
    start, params = arguments["start"], arguments["params"]
    for note in calendar_notes(data, spec.period, pressing=True):
        warn(note)
    if params is None:
        start = _coefficients(start, "start", spec)
        task = estimate_model(data, spec, settings, start)
        estimate = await settings.scheduled(task, len(data.missing))
    elif is_auto(arguments["order"]) or start is not None or settings.adds_terms:
        raise InputError(
            "With params nothing is estimated. Give their order, and no start, constraints or "
            "penalty."
        )
    else:
        estimate = estimate_at(data, spec, settings, _feasible(params, "params", spec))
    return Fit(data, estimate if candidates is None else replace(estimate, candidates=candidates))


def program(
    y: Any,
    order: Any,
    *,
    at: Any = None,
    method: str | Estimator = "wlad",
    intercept: bool | None = None,
    exog: Any = None,
    seasonal: Any = None,
    stationary: bool = True,
    alpha: float | None = None,
    log: bool = False,
    volatility: bool | tuple[int, int] = False,
    start: Any = None,
    solver: str | None = None,
    solver_options: Mapping[str, Any] | None = None,
    constraints: Callable[[Any], Any] | None = None,
    penalty: Callable[[Any], Any] | None = None,
) -> Program:
    """The estimator as an unsolved cvxpy problem. The arguments are those of `fit`.

    With a convex loss, an autoregression or a regression is the whole estimator. Otherwise the
    problem is the outer loop's convex step, min Σ w_t loss(ε_t(at) − D_t (β − at)) with
    D = −∂ε/∂β (Pan, Wang and Yao, Theorem 2), and it holds only near `at`. Above degree 2 the
    stationary models are not a convex set, and the problem holds their convex hull.

    Parameters
    ----------
    at : array_like or mapping, optional
        The coefficients to take the step from, in order or by name. By default, the fit's.

    Returns
    -------
    Program
        The problem, with its variables and constraints by name. Its `to_fit` is the way back.

    Raises
    ------
    InputError
        As for `fit`, and if the model has no coefficients or `at` is not stationary and invertible.

    References
    ----------
    Pan, J., Wang, H. and Yao, Q. Weighted least absolute deviations estimation for ARMA models with
    infinite variance.

    Examples
    --------
    >>> import cvxpy as cp, lpts
    >>> y = lpts.ARMA(ar=[0.8], alpha=1.5).simulate(300, rng=0)
    >>> lad = program(y, (1, 0))
    >>> capped = [*lad.problem.constraints, lad.variables.ar <= 0.5]
    >>> _ = cp.Problem(lad.problem.objective, capped).solve(solver="HIGHS")
    >>> lad.variables.ar.value.round(6)
    array([0.5])
    """
    from lpts.fitting.programs import hand_out

    data, spec, settings, tried = run(_posed(locals()))
    if not spec.size:
        raise InputError(f"{spec} without an intercept has nothing to solve for. Raise the order.")
    start, at = _coefficients(start, "start", spec), _feasible(at, "at", spec)
    problem = run(build_problem(data, spec, settings, start))
    return hand_out(data, problem, settings, at, lambda e: Fit(data, replace(e, candidates=tried)))


def check_options(order: Any, options: dict[str, Any]) -> None:
    """Refuse once, and at once, arguments for `fit` that would fail on every series."""
    defaults = fit.__kwdefaults__ or {}
    for name in options.keys() - defaults.keys():
        raise InputError(f"There is no option {name!r}. fit takes {', '.join(defaults)}.")
    given = defaults | options
    _settings_of(given)
    check_seasonal(given["seasonal"])
    with_volatility_order(Specification(), given["volatility"])
    if not is_auto(order):
        check_order(order)


def _settings_of(arguments: Mapping[str, Any]) -> Settings:
    names = "method", "alpha", "solver", "solver_options", "constraints", "penalty"
    return check_settings(*(arguments[name] for name in names))


async def _posed(
    arguments: Mapping[str, Any],
) -> tuple[Data, Specification, Settings, pd.DataFrame | None]:
    """What to fit to what and how, with the orders tried if there was a choice."""
    settings, log = _settings_of(arguments), check_flag(arguments["log"], "log")
    terms = arguments["order"], arguments["seasonal"], arguments["intercept"]
    data = check_data(arguments["y"], arguments["exog"], log, has_level(*terms))
    settings, data = _matched(settings, data)
    task = choose_model(data, *terms, arguments["stationary"], settings)
    spec, candidates = await settings.scheduled(task, len(data.missing))
    return data, with_volatility_order(spec, arguments["volatility"]), settings, candidates


def _feasible(values: Any, name: str, spec: Specification) -> Any:
    vector = _coefficients(values, name, spec)
    if vector is not None and np.abs(spec.project(vector, 1.0) - vector).max(initial=0.0) > 1e-6:
        raise InputError(
            f"{name} is not invertible, or not stationary. Choose a point that is, or for the AR "
            "part pass stationary=False. A volatility's coefficients must not be negative, and "
            "those of its own past must sum to less than 1."
        )
    return vector


def has_level(order: Any, seasonal: Any, intercept: bool | None) -> bool:
    """Whether an intercept or a difference may take up the series' level."""
    if intercept is not False or is_auto(order):
        return True
    return check_order(order)[1] + check_seasonal(seasonal)[1] > 0


def _matched(settings: Settings, data: Data) -> tuple[Settings, Data]:
    if data.regressors and settings.adds_terms:
        data = replace(data, may_be_collinear=True)
    if data.given is not None:
        # Weights and the like come for the user's rows, and are needed at the absent dates too.
        estimator = at_rows(settings.estimator, data.sources, len(data.given))
        settings = replace(settings, estimator=estimator)
    return settings, data


def _coefficients(values: Any, name: str, spec: Specification) -> Array | None:
    if values is None:
        return None
    if isinstance(values, Fit):
        values = values.params
    if isinstance(values, pd.Series) and not isinstance(values.index, pd.RangeIndex):
        values = values.to_dict()
    if isinstance(values, Mapping):
        values = [values[key] for key in spec.names] if set(values) == set(spec.names) else []
    vector = check_vector(values, name)
    if len(vector) != spec.size:
        raise InputError(f"{name} must have one value for each of {', '.join(spec.names)}.")
    if np.abs(vector[spec.at["ar"].start : spec.mean.size]).max(initial=0.0) > 1e3:
        raise InputError(f"{name} holds an AR or MA coefficient above 1,000. Choose a nearer one.")
    return vector
