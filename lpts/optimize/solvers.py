"""Run a cvxpy solver, and turn every way it can go wrong into an lpts error."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from lpts.errors import InfeasibleError, InputError, SolverError, option
from lpts.optimize.highs import release_threads
from lpts.utils.arrays import Mask

if TYPE_CHECKING:
    import cvxpy as cp

# A constraint on integers holds if it is broken by less than this share of its variables.
_ROUNDED = 1e-5
BIG_M = (
    "whole only within the solver's tolerance, as a huge big-M allows. Multiply each switch by the "
    "smallest bound that is safe."
)


class UnboundedError(SolverError):
    """The objective improves without end."""


@dataclass(frozen=True)
class SolverSettings:
    """How steps are solved. With no `terms` they take the direct route, without cvxpy."""

    solver: str | None = None
    options: Mapping[str, Any] | None = None
    # `ScaledTerms`, whose module loads cvxpy.
    terms: Any = None


DIRECT = SolverSettings()


def check_solver(solver: Any) -> str | None:
    """The name of an installed solver as cvxpy spells it."""
    if solver is None:
        return None
    import cvxpy as cp

    installed = cp.installed_solvers()
    if not isinstance(solver, str) or solver.upper() not in installed:
        raise InputError(
            f"{option('solver')} must be one of the installed {', '.join(installed)}, "
            f"not {solver!r}."
        )
    return solver.upper()


@contextmanager
def quiet_cvxpy() -> Iterator[None]:
    """Silence what cvxpy says to lpts' own calls. `warnings.catch_warnings` is not thread-safe."""
    warnings.filterwarnings("ignore", category=UserWarning, module=r"lpts\.optimize\.")
    with np.errstate(all="ignore"):
        yield


def solve_problem(
    problem: cp.Problem,
    solver: str,
    options: Mapping[str, Any] | None = None,
    checked: bool = False,
) -> None:
    """Solve to optimality or raise: cvxpy itself only warns about a half-solved answer.

    If the caller has the answer `checked`, one that the solver calls inaccurate will do.
    """
    import cvxpy as cp

    options = copy.deepcopy(dict(options or {}))
    if solver == "HIGHS" and "threads" in options | options.get("highs_options", {}):
        release_threads()
    try:
        with quiet_cvxpy():
            problem.solve(solver=solver, **options)
    except MemoryError:
        raise
    except Exception as error:
        reason = " ".join(str(error).split()).rstrip(".")
        raise failure(problem, solver, f"failed ({reason})") from None
    if problem.status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE):
        raise InfeasibleError(f"{solver} found that the constraints cannot be met. Relax them.")
    if problem.status in (cp.UNBOUNDED, cp.UNBOUNDED_INACCURATE):
        raise failure(problem, solver, "calls the program unbounded, as a penalty can make it")
    if problem.status != cp.OPTIMAL and not (checked and problem.status == cp.OPTIMAL_INACCURATE):
        raise failure(problem, solver, f"stopped early with status {problem.status!r}")


def failure(problem: cp.Problem, solver: str, what: str) -> SolverError:
    """The error, which names the solvers that could take the problem instead."""
    import cvxpy as cp

    others = [name for name in cp.installed_solvers() if name != solver and _takes(name, problem)]
    if problem.is_mixed_integer() and not _takes(solver, problem):
        what = "cannot take this program's integer variables"
    advice = "Change solver_options, or install another cvxpy solver."
    if others:
        advice = (
            f"Change solver_options, or use a solver that takes this program: {', '.join(others)}."
        )
    elif problem.is_mixed_integer() and not problem.is_lp():
        advice = (
            "HiGHS takes them in a linear program, such as method='wlad' with linear constraints. "
            "For others, install SCIP: pip install pyscipopt"
        )
    return SolverError(f"{solver} {what}. {advice}")


def round_integers(variable: cp.Variable) -> Mask:
    """Make its integer entries whole, which solvers do only to a tolerance, and mark them."""
    whole = np.zeros(variable.shape or 1, dtype=bool)
    for entries in filter(len, (variable.integer_idx, variable.boolean_idx)):
        whole[tuple(entries)] = True
    whole = whole.reshape(variable.shape)
    if whole.any():
        variable.save_value(np.where(whole, np.round(variable.value) + 0.0, variable.value))
    return whole


def broken_by_rounding(constraints: Mapping[str, cp.Constraint]) -> list[str]:
    """The names of those that fail once their integers are whole, as with a huge big-M."""
    broken = []
    for name, constraint in constraints.items():
        variables = constraint.variables()
        if any(each.value is None for each in variables):
            continue
        if sum(round_integers(each).sum() for each in variables):
            size = max(np.abs(each.value).max(initial=1.0) for each in variables)
            if np.max(constraint.violation()) > _ROUNDED * size:
                broken.append(name)
    return broken


def infeasible(names: list[str], condition: str = "") -> InfeasibleError:
    """The error, which names the constraints that conflict."""
    cause = f"No coefficients meet {' and '.join(map(repr, names))}{condition}."
    unit_roots = ", or pass stationary=False" if "stationar" in cause else ""
    return InfeasibleError(f"{cause} Relax or drop a constraint{unit_roots}.", names)


def _takes(solver: str, problem: cp.Problem) -> bool:
    try:
        with quiet_cvxpy():
            problem.get_problem_data(solver)
    except Exception:
        return False
    return True
