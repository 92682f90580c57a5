"""An optimization problem that the user can take out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from lpts.errors import InputError

if TYPE_CHECKING:
    import cvxpy as cp


@dataclass(frozen=True)
class Program:
    """An unsolved cvxpy problem, with its variables and constraints by name.

    Attributes
    ----------
    problem : cvxpy.Problem
        A plain `cvxpy.Problem`. Solve it, or build a new one from its parts.
    variables : SimpleNamespace
        The unknowns, in the user's units. Read `.value` after solving.
    constraints : dict
        The problem's constraints by name. Read `.dual_value` after solving.
    unit : float
        What one unit of the problem's objective, and so of its duals, is worth. It is 1 unless the
        data are so large or small that solvers would misjudge the optimum.

    Examples
    --------
    >>> import lpts
    >>> y = lpts.ARMA(ar=[0.6], alpha=1.5).simulate(300, rng=0)
    >>> program = lpts.program(y, (1, 0))
    >>> _ = program.problem.solve(solver="CLARABEL")
    >>> program.variables.ar.value.round(1)
    array([0.6])
    """

    problem: cp.Problem
    variables: SimpleNamespace
    constraints: dict[str, cp.Constraint]
    unit: float = 1.0
    _to_fit: Callable[[], Any] | None = field(default=None, repr=False)

    def to_fit(self) -> Any:
        """The fit at the variables' present values, whichever problem they were solved in.

        Returns
        -------
        Fit
            It forecasts, plots and saves as any other. It has standard errors and duals only if the
            values are an optimum of this program as lpts made it, with `at` left unset.

        Raises
        ------
        InputError
            If the variables have no values yet, if those are not stationary and invertible, or if
            the program is not an estimator's.

        Examples
        --------
        >>> import cvxpy as cp, lpts
        >>> model = lpts.ARMA(ar=[0.6], alpha=1.5)
        >>> a, b = (lpts.program(model.simulate(300, rng=seed), (1, 0)) for seed in (0, 1))
        >>> shared = cp.Problem(cp.Minimize(0), [a.variables.ar == b.variables.ar])
        >>> _ = (a.problem + b.problem + shared).solve()
        >>> a.to_fit().params["ar.L1"].round(1).item()
        0.6
        """
        if self._to_fit is None:
            raise InputError(
                "This program finds a predictor's weights or the like, not a Fit's coefficients. "
                "Read the .value of its variables."
            )
        return self._to_fit()
