"""The best linear predictor of an ARMA series from its last n values."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy

from lpts.errors import InputError
from lpts.optimize.alpha_norm.affine import Solutions, power_sum
from lpts.optimize.alpha_norm.cone_program import NormProblem
from lpts.optimize.alpha_norm.minimize import FULL_WORK, minimize_terms
from lpts.optimize.solvers import check_solver
from lpts.prediction.closed_forms import arma11
from lpts.prediction.dynamics import Dynamics
from lpts.prediction.forecasting import check_overflow, final_run
from lpts.prediction.linear_predictor import Predictor, check_power, settled
from lpts.prediction.truncated import truncated_error
from lpts.prediction.varying import varying_predictor
from lpts.prediction.window import Window, max_length, window_around
from lpts.process.arma import ARMA
from lpts.process.polynomials import divide, multiply
from lpts.process.varying import TimeVaryingARMA
from lpts.utils.arguments import MAX_HORIZON, check_choice, check_count
from lpts.utils.arrays import Array, Mask

_METHODS = ("dispersion", "least_squares", "truncated")
# The coefficients alone then take 80 MB.
_MAX_N = 10_000_000
# The size of the remote past's matrix. A larger one is slower, and more exact near a unit root.
_TAIL_ENTRIES = 1 << 17


def predictor(
    model: ARMA | TimeVaryingARMA,
    n: int,
    horizon: int = 1,
    *,
    method: str = "dispersion",
    solver: str | None = None,
    alpha: float | None = None,
    constraints: Callable[[Any], Any] | None = None,
) -> Predictor:
    """The coefficients that predict X_{n+horizon} from X_n, …, X_1, all less their mean.

    They minimize the dispersion Σ |r_j|^α of the error Σ r_j ε_j, and with it the probability of
    a large error. AR(p) and ARMA(1,1) have closed forms. Otherwise the problem is convex for
    α ≥ 1, and below that a search finds the best vertex.

    Parameters
    ----------
    model : ARMA or TimeVaryingARMA
        The coefficients and tail index. Under the second, the values are those from time 0.
    n : int
        The number of observed values.
    horizon : int, default 1
        How many steps ahead to predict.
    method : {"dispersion", "least_squares", "truncated"}, default "dispersion"
        The last two are for comparison: the best predictor at α = 2, and the best from an infinite
        past, cut at n values. All are scored at the model's α.
    solver : str, optional
        A cvxpy solver. Naming one solves `.program`, even where a formula exists.
    alpha : float, optional
        The noise's tail index, in place of the model's. It may be above 2 (Cline, 1983).
    constraints : callable, optional
        A function of v that returns cvxpy constraints on `v.coef`, in a list or by name.

    Returns
    -------
    Predictor
        `coef`, with the newest value first, its `dispersion`, and the `gap` to a lower bound.

    Raises
    ------
    InputError
        If an argument is out of range, n is too small to start a nonstationary model, the
        forecast overflows, or the truncated predictor diverges. Also if there is a solver or a
        constraint with α < 1 or with another method.
    InfeasibleError
        If no coefficients meet the constraints.
    SolverError
        If the named solver fails.

    Warns
    -----
    LptsWarning
        If the search runs out of its budget before it proves the minimum.

    References
    ----------
    Cline, D. B. H. and Brockwell, P. J. (1985). Linear prediction of ARMA processes with infinite
    variance. *Stochastic Processes and their Applications* 19, 281–296.

    Examples
    --------
    >>> import lpts
    >>> model = lpts.ARMA(ar=[0.7], ma=[0.8], alpha=0.5)
    >>> best = lpts.predictor(model, n=10)
    >>> best.coef[:3], round(best.dispersion, 5)
    (array([ 1.5 , -1.2 ,  0.96]), 1.32768)
    >>> round(lpts.predictor(model, n=10, method="least_squares").dispersion, 5)
    2.88886
    """
    check_model(model, "a predictor method")
    n = check_count(n, "n", least=1, most=_MAX_N)
    horizon = check_count(horizon, "horizon", least=1, most=MAX_HORIZON)
    method, solver = check_choice(method, "method", _METHODS), check_solver(solver)
    alpha = model.alpha if alpha is None else check_power(alpha)
    if (solver or constraints is not None) and method != "dispersion":
        raise InputError(f"method={method!r} needs no solver, and takes no constraints. Omit them.")
    if isinstance(model, TimeVaryingARMA):
        return settled(varying_predictor(model, n, horizon, alpha), solver, constraints)
    dynamics = Dynamics.of(model, tail_rows=_TAIL_ENTRIES // max(len(model.ar), 1), alpha=alpha)
    if n < dynamics.d:
        raise InputError(
            f"The model is not stationary, so n must be at least {dynamics.d}, not {n}."
        )

    psi, future = dynamics.psi(horizon)
    check_overflow(future)
    problem = partial(_problem, dynamics, np.arange(horizon + n) >= horizon, 0)
    coef, past, bound, unique = _best(dynamics, n, psi)
    if method != "dispersion":
        coef, past = (_truncated if method == "truncated" else _least_squares)(dynamics, n, psi)
    recursive = method == "dispersion" and horizon == 1 and _has_closed_form(dynamics, n)
    ar = np.array(model.ar or [0.0])[: max(dynamics.p + dynamics.d, 1)] if recursive else None
    dispersion, gap = float(future[-1] + past), max(past - bound, 0.0)
    best = Predictor(coef, dispersion, gap, unique, problem, _ar=ar)
    return settled(best, solver, constraints) if method == "dispersion" else best


def check_model(model: Any, methods_of_fit: str) -> None:
    if not isinstance(model, ARMA | TimeVaryingARMA):
        raise InputError(
            f"model must be an ARMA or a TimeVaryingARMA, not {type(model).__name__}. "
            f"A Fit has {methods_of_fit} of its own."
        )


def series_predictor(dynamics: Dynamics, missing: Mask, position: int) -> Predictor:
    """The predictor of a missing or future value, with a weight for each row, the newest first."""
    end = len(missing) - final_run(missing)
    first, stop = (position, position + 1) if position < end else (end, end)
    reach = dynamics.reach(min(end, max_length(dynamics)))
    start, window = window_around(dynamics, missing[:end], first, stop, max(reach, 1), {})
    psi, future = dynamics.psi(max(position + 1 - end, 1))
    if position < end:
        psi, future = psi[:0], np.zeros(1)
        target = np.eye(window.space.equations)[window.columns(np.array([position - start]))]
    else:
        check_overflow(future)
        target = window.targets(len(psi))[-1:]
    best = minimize_terms(window.space, target, dynamics.alpha, FULL_WORK)

    # From here on time runs backwards from the error's newest term.
    observed = ~window.missing[window.padding :][::-1]
    newest, count = start + len(observed) - 1, len(missing)
    weights = _coefficients(dynamics, len(observed), psi, best.terms[0, : window.space.size])
    rows = count - 1 - newest + np.flatnonzero(observed)
    to_coef = scipy.sparse.eye_array(count, format="csc")[:, rows]
    known, lag = np.pad(observed, (len(psi), 0)), max(newest - position, 0)
    problem = partial(_problem, dynamics, known, lag, to_coef)
    dispersion, gap = float(future[-1] + best.value[0]), float(best.value[0] - best.bound[0])
    return Predictor(to_coef @ weights[observed], dispersion, gap, bool(best.unique[0]), problem)


def _has_closed_form(dynamics: Dynamics, n: int) -> bool:
    if not dynamics.q:
        return n >= dynamics.p
    return dynamics.q == 1 >= dynamics.p and not dynamics.d and abs(dynamics.theta[1]) < 1


def _best(dynamics: Dynamics, n: int, psi: Array) -> tuple[Array, float, float, bool]:
    """coef, the dispersion due to past noise, a lower bound on that, and uniqueness."""
    if _has_closed_form(dynamics, n):
        if not dynamics.q:
            return _coefficients(dynamics, n, psi, np.zeros(0)), 0.0, 0.0, True
        phi = -dynamics.phi[1:].sum()
        coef, past, unique = arma11(phi, dynamics.theta[1], dynamics.alpha, n, len(psi))
        return coef, past, past, unique
    window, complete = _window(dynamics, n)
    best = minimize_terms(window.space, window.targets(len(psi))[-1:], dynamics.alpha, FULL_WORK)
    coef = _coefficients(dynamics, n, psi, best.terms[0, : window.space.size])
    past, bound = float(best.value[0]), float(best.bound[0]) * complete
    if bound < (1 - 1e-9) * past:  # A search that was cut short must still beat the simple rules.
        for rule in [_least_squares] + [_truncated] * dynamics.invertible:
            coef, past = min((coef, past), rule(dynamics, n, psi), key=lambda pair: pair[1])
    return coef, past, min(bound, past), bool(best.unique[0])


def _window(dynamics: Dynamics, n: int) -> tuple[Window, bool]:
    """A window of the values that affect the forecast, and whether all of them fit in it."""
    most = min(n, 3 * max_length(dynamics))
    needed = min(n, max(dynamics.reach(most), 1))
    return Window(dynamics, np.zeros(min(needed, most), dtype=bool)), needed <= most


def _least_squares(dynamics: Dynamics, n: int, psi: Array) -> tuple[Array, float]:
    window, _ = _window(dynamics, n)
    gaussian = Solutions(window.space.matrix, dynamics.tail_at(2.0))
    weights = window.targets(len(psi))[-1:] @ gaussian.least_squares
    past = power_sum(window.space.terms(weights)[0], dynamics.alpha)
    return _coefficients(dynamics, n, psi, weights[0]), float(past)


def _truncated(dynamics: Dynamics, n: int, psi: Array) -> tuple[Array, float]:
    with np.errstate(over="ignore", invalid="ignore"):
        weights = truncated_error(dynamics, n, len(psi), first=len(psi))[0]
        past = float(power_sum(weights, dynamics.alpha))
    if not np.isfinite(past):
        raise InputError(
            "The truncated predictor diverges, because the moving average is not invertible. "
            "Use method='dispersion'."
        )
    series = multiply(multiply(np.pad(psi, (0, n)), dynamics.phi), dynamics.delta)
    return -divide(series, dynamics.theta)[len(psi) :], past


def _coefficients(dynamics: Dynamics, n: int, psi: Array, weights: Array) -> Array:
    """The a of 1 − Bʰ a(B) = r(B) φ(B) / θ(B), where r is `psi` and then the past `weights`."""
    horizon = len(psi)
    error = np.concatenate([psi, weights[::-1], np.zeros(n + dynamics.q)])
    # Further back the error follows the autoregression, which φ(B) then takes to zero.
    series = multiply(error[: horizon + n + dynamics.q - dynamics.d], dynamics.phi)
    series = multiply(np.pad(series, (0, dynamics.d)), dynamics.delta)
    # The division is exact, so each factor of θ can be taken out from its stable end.
    series = divide(series, dynamics.forward)[: horizon + n + len(dynamics.backward) - 1]
    return 0.0 - divide(series[::-1], dynamics.backward[::-1])[:n][::-1]


def _problem(dynamics: Dynamics, observed: Mask, lag: int, to_coef: Any = None) -> NormProblem:
    """φ(B) r(B) = θ(B) (B^lag − a(B)), where a has a term at each `observed` lag.

    Term by term it is banded, so a solver's time is linear in the length.
    """
    p, theta, length = dynamics.p, dynamics.theta, len(observed)
    equations = max(length + dynamics.q, int(observed.argmax()) + p + dynamics.d)
    terms = equations - dynamics.d
    left = _band(dynamics.delta, (equations, terms)) @ _band(dynamics.phi, (terms, terms))
    earliest = scipy.sparse.eye_array(p, terms, k=terms - p, format="csr")[::-1]
    tail = scipy.sparse.csr_array(dynamics.tail) @ earliest
    target = np.pad(theta, (lag, equations - len(theta) - lag))
    right = _band(theta, (equations, length))[:, observed]
    return NormProblem(left, right, target, tail, dynamics.alpha, to_coef)


def _band(polynomial: Array, shape: tuple[int, int]) -> "scipy.sparse.csc_array":
    lags = np.flatnonzero(polynomial)
    return scipy.sparse.diags_array(polynomial[lags], offsets=-lags, shape=shape).tocsc()
