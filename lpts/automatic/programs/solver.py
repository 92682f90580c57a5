"""What solves the automatic forecast's programs, and remembers them by name."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lpts.automatic.programs.regression import Regressed, Regression
from lpts.automatic.programs.solved import BoundedProblem, Solved
from lpts.data.dataset import Data
from lpts.fitting.settings import Settings
from lpts.fitting.solve import solve_many
from lpts.utils.arrays import Array, Indices


@dataclass(frozen=True)
class Solver:
    """`name` is the cvxpy solver that the user asked for. `programs` open for a series' number.

    `priors` are a pool's solutions, by program and column.
    """

    name: str | None
    programs: dict[str, Callable[[int], Solved]] = field(default_factory=dict)
    priors: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    solved: dict[str, Regressed] = field(default_factory=dict)

    def regression(
        self, name: str, labels: Callable[[int, Indices], pd.Index], regression: Regression
    ) -> dict[str, Array]:
        """By column, each series' coefficient. `labels` are a series' dates at given times."""
        found = self.solved[name] = regression.solve(self.name)
        self.programs[name] = lambda k: found.opened(k, labels(k, regression.times))
        return found.by_name

    def arima(
        self, name: str, problems: Sequence[BoundedProblem], data: Callable[[int], Data]
    ) -> Array:
        """A row of coefficients for each problem. `data` gives the series behind it."""
        settings = Settings(self.name, estimator=problems[0].estimator)
        solutions = solve_many(problems, settings)
        self.programs[name] = lambda k: Solved(data(k), problems[k], solutions[k], settings)
        pairs = zip(problems, solutions, strict=True)
        return np.array([problem.sample.to_user(found.point) for problem, found in pairs])


def prior_name(name: str, columns: Iterable[str]) -> str:
    return f"{name}: {', '.join(columns)}"
