"""The user's constraints, which see each regressor's effect as a vector of slopes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from types import SimpleNamespace
from typing import Any

import numpy as np

from lpts.automatic.effects.terms import MODULATORS, Curve, Term, labels_of
from lpts.errors import InputError, nearest
from lpts.utils.arrays import Array

Constraints = Callable[[Any], Any]


class Slopes(Mapping[str, Any]):
    """`v.exog`: by regressor, the vector of its slopes. It notes which were asked for."""

    def __init__(self, names: Sequence[str], slopes: Callable[[str], Any]) -> None:
        self._names, self._slopes, self.asked = names, slopes, dict[str, None]()

    def __getitem__(self, name: str) -> Any:
        import cvxpy as cp

        if not (found := self._columns(name)):
            advice = nearest(name, self._names)
            raise InputError(f"A constraint names {name!r}, which is not in exog. {advice}")
        self.asked |= dict.fromkeys(found)
        return cp.hstack([self._slopes(each) for each in found])

    def __contains__(self, name: object) -> bool:
        return bool(self._columns(name))

    def _columns(self, name: object) -> list[str]:
        """A column of categories stands for all its dummies."""
        return [each for each in self._names if each == str(name) or each.startswith(f"{name}[")]

    @property
    def size(self) -> int:
        return len(self)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def named_regressors(constraints: Constraints | None, names: Sequence[str]) -> tuple[str, ...]:
    """Those that the constraints hold, found by a trial call."""
    if constraints is None:
        return ()
    import cvxpy as cp

    from lpts.optimize.modelling.user_terms import user_terms

    slopes = Slopes(names, lambda _: cp.Variable(1))
    user_terms(SimpleNamespace(exog=slopes), constraints, None, ())
    return tuple(slopes.asked)


def on_coefficients(
    constraints: Constraints, terms: Sequence[Term], scales: Array, names: Sequence[str]
) -> Constraints:
    """The same constraints, for the program whose coefficients are the terms' over `scales`."""

    def function(v: Any) -> Any:
        def slopes(name: str) -> Any:
            # A regressor that never changed has no slopes, so any constraint on them holds.
            matrix = slope_matrix(name, terms) * scales
            return matrix @ v.exog[: len(scales)] if len(matrix) else np.zeros(0)

        return constraints(SimpleNamespace(exog=Slopes(names, slopes)))

    return function


def slope_matrix(name: str, terms: Sequence[Term]) -> Array:
    """From the terms' coefficients to a regressor's slopes.

    There is one for each delay, each piece between two knots, and each combination of the
    modulators' columns. Any other slope is a weighted mean of those.
    """
    starts = np.cumsum([0, *(len(labels_of(term)) for term in terms)])
    views: dict[tuple[int, int, float], dict[Curve, int]] = {}
    for term, start in zip(terms, starts, strict=False):
        if isinstance(term, Curve) and term.source == name:
            views.setdefault((term.lag, term.span, term.unit), {})[term] = start
    rows = []
    for curves in views.values():
        edges = sorted({-np.inf, *(knot for each in curves for knot in each.knots)})
        modulators = list(dict.fromkeys(each.by for each in curves))
        for edge, *at in product(edges, *(range(MODULATORS[by]) for by in modulators)):
            rows.append(np.zeros(starts[-1]))
            for curve, start in curves.items():
                piece = int(np.searchsorted(curve.knots, edge, side="right"))
                column = int(at[modulators.index(curve.by)])
                rows[-1][start + piece * MODULATORS[curve.by] + column] = 1
    return np.reshape(rows, (-1, starts[-1]))
