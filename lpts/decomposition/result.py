"""The result of `lpts.decompose`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import TYPE_CHECKING

import pandas as pd

from lpts.fitting.diagnostics import Diagnostics
from lpts.optimize.program import Program
from lpts.plots.series import stacked
from lpts.results.plotting import new_figure

if TYPE_CHECKING:
    import cvxpy as cp
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Decomposition:
    """What `decompose` returns: observed = trend + seasonal + outliers + resid.

    Attributes
    ----------
    observed : Series
        The series, with a row for each time of its calendar and NaN at the gaps.
    trend : Series
        It includes the shifts. Like the seasons, it goes on through the gaps.
    seasonal : Series or DataFrame
        With several periods it has a column for each, such as `seasonal_24`. With none it is zero.
    shifts : Series
        The sum of the level shifts so far.
    outliers : Series
        Zero at the ordinary values and at the gaps.
    resid : Series
        The remainder, which is NaN at the gaps.
    problem : cvxpy.Problem
        The program, with the user's constraints. It is built on first use, and is unsolved.
    variables, unit
        As in `Program`: its `trend`, `seasonal`, `shifts` and `outliers`, and what its value is
        multiplied by.
    diagnostics : Diagnostics
        The solver's account, with the duals of the constraints.
    """

    observed: pd.Series
    trend: pd.Series
    seasonal: pd.Series | pd.DataFrame
    shifts: pd.Series
    outliers: pd.Series
    resid: pd.Series
    diagnostics: Diagnostics
    _periods: tuple[int, ...]
    _hand_out: Callable[[], Program]

    @property
    def problem(self) -> cp.Problem:
        return self._program.problem

    @property
    def variables(self) -> SimpleNamespace:
        return self._program.variables

    @property
    def unit(self) -> float:
        return self._program.unit

    def plot(self) -> Figure:
        """Draw the series and each part, one below the other.

        Returns
        -------
        matplotlib.figure.Figure
            It is pyplot's, so `plt.show()` shows it.
        """
        return new_figure(self._draw)

    def __repr__(self) -> str:
        return f"<Decomposition: {self._headline}>"

    def __getstate__(self) -> dict[str, object]:
        """A solved problem does not pickle."""
        return {name: value for name, value in vars(self).items() if name != "_program"}

    @cached_property
    def _program(self) -> Program:
        return self._hand_out()

    @property
    def _headline(self) -> str:
        periods = ", ".join(map(str, self._periods)) or "none"
        shifts, outliers = self.shifts.diff().abs().gt(0).sum(), self.outliers.ne(0).sum()
        return f"periods {periods}; level shifts {shifts:,}; outliers {outliers:,}"

    @property
    def _table(self) -> pd.DataFrame:
        parts = [self.trend, self.shifts, self.seasonal, self.outliers, self.resid]
        return pd.concat([self.observed.rename("observed"), *parts], axis=1)

    def _draw(self, figure: Figure) -> None:
        name = "the series" if self.observed.name is None else self.observed.name
        stacked(figure, f"The parts of {name}: {self._headline}", self._table)
