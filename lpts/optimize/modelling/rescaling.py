"""Rewriting cvxpy expressions so that every variable, atom and row is of size about 1.

A solver's tolerances are absolute. With a coefficient near 1e-10, a norm of it or a bound on it is
far below them, and would be ignored. Sizes are measured at a few probes around the present point.
"""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.elementwise.elementwise import Elementwise
from cvxpy.atoms.elementwise.power import Power
from cvxpy.atoms.pnorm import Pnorm
from cvxpy.atoms.quad_form import QuadForm
from cvxpy.constraints import Equality, Inequality, NonNeg, Zero
from scipy import sparse

from lpts.utils.arrays import Array, dense

# Solvers' own equilibration copes with sizes within this factor of 1.
_MODERATE = 1e3
# From cvxpy 1.10 on, `huber` is a function that returns the atom.
_HUBER = type(cp.huber(0.0))
_DEGREE_ONE = (
    *(cp.abs, cp.maximum, cp.minimum, cp.max, cp.min, cp.sum_largest, cp.cummax),
    *(cp.norm1, Pnorm, cp.normNuc, cp.sigma_max, cp.dotsort, cp.quad_over_lin),
)


class Probes:
    """Values to try the variables at. Several, since an expression may vanish at one by chance."""

    def __init__(self, centres: dict[cp.Variable, Any]) -> None:
        rng = np.random.default_rng(0)
        self._points = [
            {each: centre + rng.uniform(0.05, 0.3, each.shape) for each, centre in centres.items()}
            for _ in range(3)
        ]

    def values(self, expressions: list[cp.Expression]) -> list[list[Array]]:
        """For each probe, the value of each expression."""
        found, used = [], {each for expression in expressions for each in expression.variables()}
        for point in self._points:
            for variable in used:
                variable.save_value(point[variable])
            found.append([dense(each.value) for each in expressions])
        return found

    def slopes(self, expression: cp.Expression) -> dict[cp.Variable, Any]:
        """For each variable a sparse Jacobian, with a row per entry; none where cvxpy has none."""
        self.values([expression])
        try:
            gradients = expression.grad
        except (NotImplementedError, ValueError, TypeError):
            return {}
        return {
            variable: sparse.csr_array(
                (each if sparse.issparse(each) else np.array(each)).reshape(variable.size, -1).T
            )
            for variable, each in gradients.items()
            if each is not None
        }


def substituted(term: Any, replacements: dict[cp.Variable, cp.Expression]) -> Any:
    if isinstance(term, cp.Variable):
        return replacements.get(term, term)
    if not term.variables():
        return term
    return term.copy([substituted(each, replacements) for each in term.args])


def signed_side(constraint: cp.Constraint) -> cp.Expression | None:
    """What the constraint holds at or below zero, as a vector; None for a cone."""
    if isinstance(constraint, Equality | Inequality | Zero | cp.NonPos):
        return cp.vec(constraint.expr, order="C")
    return -cp.vec(constraint.expr, order="C") if isinstance(constraint, NonNeg) else None


def balanced(term: Any, probes: Probes) -> Any:
    """The same, with each homogeneous atom f(x) written as s^degree f(x / s), for x of size s."""
    if isinstance(term, cp.Expression) and (term.is_affine() or not term.args):
        return term
    if isinstance(term, cp.norm_inf):
        # In this form it has a gradient.
        term = cp.max(cp.abs(term.args[0]), term.axis, term.keepdims)
    term = term.copy([balanced(each, probes) for each in term.args])
    if isinstance(term, cp.Constraint):
        size = _size(probes.values(term.args), elementwise=False)
        return term.copy([each / size for each in term.args])
    quadratic = isinstance(term, cp.quad_over_lin | QuadForm) and term.args[1].is_constant()
    if (is_huber := isinstance(term, _HUBER)) or quadratic:
        degree, count = 2.0, 1
    elif isinstance(term, Power):
        degree, count = float(term.p.value), 1
    elif isinstance(term, _DEGREE_ONE):
        degree, count = 1.0, 1 if isinstance(term, cp.dotsort) else len(term.args)
    else:
        return term
    varying = [each for each in term.args[:count] if not each.is_constant()]
    size = _size(probes.values(varying), isinstance(term, Elementwise) and not is_huber)
    if np.all((size > 1 / _MODERATE) & (size < _MODERATE)):
        return term
    scaled = [each / size for each in term.args[:count]]
    if is_huber:
        return size**2 * cp.huber(*scaled, term.M / size)
    return cp.multiply(size**degree, term.copy([*scaled, *term.args[count:]]))


def _size(values: list[list[Array]], elementwise: bool) -> Any:
    sizes = [
        np.abs(each) if elementwise else np.abs(each).max() for probe in values for each in probe
    ]
    size = np.max(np.broadcast_arrays(*sizes), axis=0)
    return np.where(np.isfinite(size) & (size > 0), size, 1.0)
