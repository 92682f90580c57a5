"""How a model is estimated, whatever the data."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from lpts.errors import InputError
from lpts.estimators.registry import check_method, is_ours
from lpts.estimators.shared import Estimator
from lpts.optimize.solvers import check_solver
from lpts.utils.arguments import check_alpha
from lpts.utils.lockstep import BATCHED_ROWS, Result, Task, run


@dataclass(frozen=True)
class Settings:
    solver: str | None = None
    options: Mapping[str, Any] | None = None
    constraints: Callable[[Any], Any] | None = None
    penalty: Callable[[Any], Any] | None = None
    _: KW_ONLY
    estimator: Estimator
    alpha: float | None = None

    @property
    def adds_terms(self) -> bool:
        return self.constraints is not None or self.penalty is not None

    @property
    def is_direct(self) -> bool:
        """Whether the steps need no cvxpy."""
        return not (self.solver or self.options or self.adds_terms)

    async def scheduled(self, task: Task[Result], rows: int) -> Result:
        """In step with other fits, unless the estimator runs the user's code.

        A long series would only hold its memory while it waited.
        """
        return await task if is_ours(self.estimator) and rows <= BATCHED_ROWS else run(task)


def check_settings(
    method: Any, alpha: Any, solver: Any, solver_options: Any, constraints: Any, penalty: Any
) -> Settings:
    if solver_options is not None and not isinstance(solver_options, Mapping):
        raise InputError(f"solver_options must be a dictionary, not {solver_options!r}.")
    solving = check_solver(solver), dict(solver_options or {}), constraints, penalty
    alpha = None if alpha is None else check_alpha(alpha)
    return Settings(*solving, estimator=check_method(method), alpha=alpha)
