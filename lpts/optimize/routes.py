"""Send a step down the route that suits its loss and the user's choice of solver."""

from collections.abc import Callable
from functools import partial

import numpy as np

from lpts.optimize.linear import solve_linear
from lpts.optimize.losses import Pinball
from lpts.optimize.screening import solve_screened
from lpts.optimize.smooth import solve_smooth
from lpts.optimize.solvers import SolverChoice
from lpts.optimize.steps import Chart, Region, Solution, Step


def solve_step(
    step: Step, region: Region, chart: Callable[[], Chart], choice: SolverChoice
) -> Solution:
    if not step.matrix.shape[1]:
        duals = step.weights * step.loss.slope(step.rhs)
        return Solution(np.zeros(0), 0.0, duals, np.zeros(0), 0.0, "none")
    piecewise_linear = isinstance(step.loss, Pinball)
    if choice.is_direct:
        solve = partial(solve_linear if piecewise_linear else solve_smooth, region=region)
    else:
        from lpts.optimize.conic import solve_conic

        solve = partial(solve_conic, region=region, chart=chart(), choice=choice)
    return solve_screened(step, solve) if piecewise_linear else solve(step)
