"""A whole convex program that is not a fit: solved once, or handed out as a cvxpy problem."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from lpts.errors import InfeasibleError, SolverError
from lpts.optimize.program import Program
from lpts.optimize.routes import solve_step
from lpts.optimize.solvers import DIRECT, SolverSettings, check_solver, infeasible
from lpts.optimize.steps import Coordinates, Region, Step, StepSolution
from lpts.utils.lockstep import run

Constraints = Callable[[Any], Any] | None


@dataclass(frozen=True)
class ConvexProgram:
    """Minimize `step` over `region`, both on standardized data. `coordinates` give the user's v."""

    step: Step
    region: Region
    coordinates: Coordinates

    def solve(self, solver: str | None = None, constraints: Constraints = None) -> StepSolution:
        """The optimum. Where the user's constraints do not move it, their duals are zero."""
        solver, at = check_solver(solver), self.coordinates
        solve = partial(solve_step, self.step, self.region, lambda: at)
        free = None
        # Constraints may bound a program that has no optimum without them.
        with suppress(InfeasibleError, SolverError):
            free = run(solve(DIRECT)) if solver is None else None
        if free and constraints is None:
            return free
        from lpts.optimize.modelling.conic import conflicting
        from lpts.optimize.modelling.scaled_terms import ScaledTerms

        terms = ScaledTerms(at, constraints, None, self.region.names)
        if free and (met := terms.met_by(free, at)):
            return met
        try:
            solution = run(solve(SolverSettings(solver, None, terms)))
        except (InfeasibleError, SolverError):
            # Some solvers just fail on an infeasible program.
            if names := conflicting(self.region, at, terms, self.step):
                raise infeasible(names) from None
            raise
        for variable, value in solution.own_values.items():
            variable.save_value(value)
        return solution

    def hand_out(self, constraints: Constraints = None) -> Program:
        """The unsolved problem. Its value times its `unit` is the user's objective."""
        from lpts.optimize.modelling.formulation import build_program

        value = self.step.value(np.zeros(self.step.matrix.shape[1]))
        return build_program(self.step, self.region, self.coordinates, value, constraints, None)
