"""Send a step down the route that suits its loss and the user's choice of solver."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from lpts.errors import SolverError
from lpts.optimize.interior import solve_interior
from lpts.optimize.linear import solve_highs, solve_linear
from lpts.optimize.losses import Pinball, SmoothLoss
from lpts.optimize.screening import solve_screened
from lpts.optimize.simplex import MAX_ROWS, MAX_UNKNOWNS, kind_of, solve_simplex
from lpts.optimize.smooth import solve_smooth
from lpts.optimize.solvers import SolverSettings
from lpts.optimize.steps import Coordinates, Region, Step, StepSolution, is_plain
from lpts.utils.lockstep import Call


async def solve_step(
    step: Step, region: Region, coordinates: Callable[[], Coordinates], settings: SolverSettings
) -> StepSolution:
    if not step.matrix.shape[1]:
        duals = step.weights * step.loss.slope(step.rhs)
        return StepSolution(np.zeros(0), 0.0, duals, np.zeros(0), 0.0, "none")
    plain, terms = is_plain(step) and isinstance(region.matrix, np.ndarray), settings.terms
    # Screening and the scaling for HiGHS both rest on the trust region.
    piecewise_linear = plain and isinstance(step.loss, Pinball) and region.radius < np.inf
    if terms is None and piecewise_linear:
        if len(step.rhs) > MAX_ROWS or step.matrix.shape[1] > MAX_UNKNOWNS:
            return solve_screened(step, partial(solve_linear, region=region))
        found = await Call(solve_simplex, (step, region), kind_of(step, region))
        return found or solve_screened(step, partial(solve_highs, region=region))
    if terms is None and plain and isinstance(step.loss, SmoothLoss):
        return solve_smooth(step, region)
    if terms is None and (certified := solve_interior(step, region)):
        return certified
    from lpts.optimize.modelling.conic import solve_conic
    from lpts.optimize.modelling.polyhedral import as_polyhedron
    from lpts.optimize.modelling.scaled_terms import ScaledTerms

    at, unnamed = coordinates(), not (settings.solver or settings.options)
    if terms is None:
        terms = ScaledTerms(at, None, None, ())
        settings = replace(settings, terms=terms)
    if piecewise_linear and unnamed and (polyhedron := as_polyhedron(terms)):
        with suppress(SolverError):
            return solve_screened(step, partial(polyhedron.solve, region=region, coordinates=at))
    solve = partial(solve_conic, region=region, coordinates=at, settings=settings)
    # Competing integer solutions lie far apart, so no few rows decide between them.
    return solve_screened(step, solve) if piecewise_linear and not terms.integers else solve(step)
