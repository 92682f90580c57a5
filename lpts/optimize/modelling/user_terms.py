"""The user's constraints and penalty: the variables that they see, and the checks on them."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import cvxpy as cp
import numpy as np

from lpts.errors import InputError, LptsError
from lpts.optimize.steps import Coordinates

ROWS = "residuals"


@dataclass(frozen=True)
class UserTerms:
    """What the user adds to a step, as they wrote it."""

    constraints: dict[str, cp.Constraint]
    penalty: cp.Expression | None

    @property
    def parts(self) -> list[Any]:
        return [*self.constraints.values(), *([] if self.penalty is None else [self.penalty])]


def block_variables(coordinates: Coordinates) -> dict[str, cp.Variable]:
    """One for each block that has coefficients, under a name that an MPS file can hold."""
    shapes = {name: coordinates.origin[at].shape for name, at in coordinates.blocks.items()}
    return {
        name: cp.Variable(shape, name="coef_" + re.sub(r"(?a)\W", "_", name))
        for name, shape in shapes.items()
        if shape != (0,)
    }


def namespace(coordinates: Coordinates, present: Mapping[str, Any]) -> SimpleNamespace:
    """A block that the model lacks is empty, so one function serves every order."""
    absent = dict.fromkeys(coordinates.blocks, cp.Constant(np.zeros(0)))
    return SimpleNamespace(**(absent | dict(present)))


def user_terms(
    variables: SimpleNamespace,
    constraints: Callable[[Any], Any] | None,
    penalty: Callable[[Any], Any] | None,
    taken: Collection[str],
) -> UserTerms:
    """Call the user's functions, and check that what they return is convex."""
    given = {} if constraints is None else _call(constraints, "constraints", variables)
    if not isinstance(given, Mapping):
        listed = given if isinstance(given, list | tuple) else [given]
        given = {f"constraint {number}": each for number, each in enumerate(listed, start=1)}
    named = {str(name): constraint for name, constraint in given.items()}
    for name, constraint in named.items():
        if name == ROWS or name in taken:
            raise InputError(f"The constraint name {name!r} is used by lpts. Choose another.")
        if not isinstance(constraint, cp.Constraint):
            raise InputError(
                f"{name!r} is a {type(constraint).__name__}, not a cvxpy constraint. "
                "Write it as, for example, cp.sum(v.ar) <= 0.9."
            )
        if isinstance(constraint, cp.FiniteSet) or not constraint.is_dcp():
            raise InputError(
                f"{name!r} is not convex by cvxpy's rules. Rewrite it; a choice among "
                "alternatives can be made with a cp.Variable(boolean=True)."
            )
    term = None if penalty is None else _call(penalty, "penalty", variables)
    if isinstance(term, int | float):
        term = cp.Constant(term)
    if penalty is not None and not (
        isinstance(term, cp.Expression) and term.is_scalar() and term.is_convex()
    ):
        raise InputError(
            "The penalty is not a convex scalar by cvxpy's rules. "
            "Write it as, for example, 5 * cp.norm1(v.ar)."
        )
    return UserTerms({name: each for name, each in named.items() if each.size}, term)


def _call(function: Callable[[Any], Any], name: str, variables: SimpleNamespace) -> Any:
    names = [f"v.{key}" for key, value in vars(variables).items() if value.size]
    present = ", ".join(names[:10]) + " and more" * (len(names) > 10)
    if not callable(function):
        raise InputError(f"{name} must be a function of v, which has {present}.")
    try:
        return function(variables)
    except LptsError:
        raise
    except Exception as error:
        raise InputError(
            f"The {name} function raised {type(error).__name__}: {error}. This model has {present}."
        ) from error
