"""The least α-norm under linear equations, as a cvxpy program, for α ≥ 1."""

from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from lpts.errors import InfeasibleError, InputError, SolverError
from lpts.optimize.alpha_norm.affine import power_sum
from lpts.optimize.highs import INTEGER_TOLERANCES
from lpts.optimize.program import Program
from lpts.optimize.solvers import (
    BIG_M,
    broken_by_rounding,
    failure,
    infeasible,
    quiet_cvxpy,
    solve_problem,
)
from lpts.utils.arrays import Array

# Nearer to 1, rounding 1/α to a fraction divides by zero, and the 1-norm is as close.
_MIN_ROUNDED_ALPHA = 1.001
# The most that an answer may break an equation or a constraint by, relative to its sides.
_MAX_VIOLATION = 1e-4
_MODEL = "model"


class NormSolution(NamedTuple):
    """`duals` are the derivative of `value`, Σ |term|^α, in an offset added to the error."""

    coef: Array
    terms: Array
    value: float
    duals: Array | None


@dataclass(frozen=True)
class NormProblem:
    """Minimize ‖(error, tail @ error)‖_α subject to left @ error + right @ x = target.

    The user's `coef` is x, or `to_coef` @ x, and `constraints` is a function of it. The matrices
    may be sparse.
    """

    left: Any
    right: Any
    target: Array
    tail: Any
    alpha: float
    to_coef: Any = None
    constraints: Callable[[Any], Any] | None = None

    def program(self, exact: bool = True) -> Program:
        """The norm as exact power cones, or else with 1/α rounded to a fraction."""
        check_convex(self.alpha)
        import cvxpy as cp

        from lpts.optimize.modelling.user_terms import user_terms

        error = cp.Variable(self.left.shape[1], name="noise_weights")
        x = cp.Variable(self.right.shape[1], name="coef") if self.right.shape[1] else np.zeros(0)
        coef = cp.Expression.cast_to_const(x if self.to_coef is None else self.to_coef @ x)
        terms = cp.hstack([error, self.tail @ error]) if self.tail.shape[0] else error
        power = self.alpha if exact or self.alpha > _MIN_ROUNDED_ALPHA else 1
        with quiet_cvxpy():
            plain = power in (1, 2)
            norm = cp.norm(terms, power) if plain else cp.pnorm(terms, power, approx=not exact)
        variables = SimpleNamespace(coef=coef, error=error)
        named = {_MODEL: self.left @ error + self.right @ x == self.target}
        named |= user_terms(variables, self.constraints, None, [_MODEL]).constraints
        return Program(cp.Problem(cp.Minimize(norm), list(named.values())), variables, named)

    def solve(self, solver: str | None = None) -> NormSolution:
        try:
            program = self._solved(solver, exact=True)
        except SolverError:
            # Solvers stall on some exact cones, or lack them, and then take the rounded form.
            program = self._solved(solver, exact=False)
        error, duals = program.variables.error.value, program.constraints[_MODEL].dual_value
        terms = np.concatenate([error, self.tail @ error])
        value = float(power_sum(terms, self.alpha))
        if duals is not None:
            duals = self.alpha * value ** (1 - 1 / self.alpha) * (-self.left.T @ duals)
        return NormSolution(program.variables.coef.value, terms, value, duals)

    def _solved(self, solver: str | None, exact: bool) -> Program:
        program = self.program(exact)
        problem = program.problem
        solver = solver or ("HIGHS" if problem.is_lp() else "CLARABEL")
        try:
            solve_problem(problem, solver, INTEGER_TOLERANCES if solver == "HIGHS" else None)
        except InfeasibleError:
            from lpts.optimize.modelling.conic import conflicting_among

            raise infeasible(conflicting_among(program.constraints, [])) from None
        if broken_by_rounding(program.constraints):
            raise SolverError(f"{solver} used integers that are {BIG_M}")
        size = max(np.abs(program.variables.coef.value).max(initial=1.0), np.abs(self.target).max())
        for name, constraint in program.constraints.items():
            if np.max(constraint.violation()) > _MAX_VIOLATION * size:
                raise failure(problem, solver, f"gave an answer that breaks {name!r}")
        return program


def check_convex(alpha: float) -> None:
    if alpha < 1:
        raise InputError(
            f"At alpha = {alpha:g}, below 1, the problem is not convex, so it has no program, "
            "duals, constraints or solver. It is solved by a vertex search: leave them unset."
        )
