"""The ℓ_α projection of one linear combination of the noise on others."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy
from scipy import linalg

from lpts.errors import InputError
from lpts.optimize.alpha_norm.affine import power_sum
from lpts.optimize.alpha_norm.cone_program import NormProblem
from lpts.optimize.alpha_norm.minimize import FULL_WORK, regress
from lpts.optimize.solvers import check_solver
from lpts.prediction.linear_predictor import Predictor, check_power, settled
from lpts.utils.arguments import check_vector
from lpts.utils.arrays import Array, Indices

# The basis is dense, so a Newton step costs its rows times its cells, and a copy up to 80 MB.
_MAX_ROWS, _MAX_CELLS = 2000, 10_000_000


def project(
    target: Any,
    basis: Any,
    alpha: float,
    *,
    solver: str | None = None,
    constraints: Callable[[Any], Any] | None = None,
) -> Predictor:
    """The best linear predictor of Y = Σ_j target_j ε_j from the X_i = Σ_j basis_ij ε_j.

    It minimizes the dispersion Σ_j |target_j − Σ_i coef_i basis_ij|^α. Unless α = 2, the
    projection of a sum need not be the sum of the projections.

    Parameters
    ----------
    target : array_like, shape (m,)
        The weights of the variable to predict.
    basis : array_like, shape (k, m) or (m,)
        A row of weights per observed variable.
    alpha : float
        The tail index of the noise. It may be above 2.
    solver, constraints : optional
        As for `predictor`. They need α ≥ 1.

    Returns
    -------
    Predictor
        `coef`, in the order of the basis' rows, its `dispersion`, and the `gap` to a lower bound.

    Raises
    ------
    InputError
        If the shapes disagree, a weight is not finite, the basis is too large, α is out of range,
        or there is a solver or a constraint with α < 1.
    InfeasibleError, SolverError
        As for `predictor`.

    Warns
    -----
    LptsWarning
        If the search runs out of its budget before it proves the minimum.

    References
    ----------
    Cline, D. B. H. (1983). *Estimation and linear prediction for regression, autoregression and
    ARMA with infinite variance data.* PhD thesis, Colorado State University. Section I.3.

    Examples
    --------
    >>> import lpts
    >>> lpts.project([1, 1, 0], [[1, 2, 1]], alpha=0.5).coef
    array([0.5])
    """
    target, alpha, solver = check_vector(target, "target"), check_power(alpha), check_solver(solver)
    basis = _check_basis(basis, len(target))
    sizes = np.abs(basis).max(axis=1, initial=1e-300)
    unit = float(np.abs(target).max()) or 1.0
    used = _independent(basis / sizes[:, None])
    x, found = regress(target / unit, -basis[used].T / sizes[used], alpha, FULL_WORK)
    coef = np.zeros(len(basis))
    coef[used] = x * unit / sizes[used] + 0.0
    dispersion, bound = float(power_sum(found.terms * unit, alpha)), found.bound * unit**alpha
    unique = found.unique and len(used) == len(basis)
    problem = partial(_problem, target, basis, alpha)
    best = Predictor(coef, dispersion, max(dispersion - bound, 0.0), unique, problem)
    return settled(best, solver, constraints)


def _check_basis(basis: Any, length: int) -> Array:
    shape = f"basis must have a row of {length} numbers, as target has, per observed variable"
    try:
        rows = [basis] if np.ndim(basis) == 1 else list(np.asarray(basis))
    except (TypeError, ValueError):
        raise InputError(f"{shape}.") from None
    if len(rows) > _MAX_ROWS or len(rows) * length > _MAX_CELLS:
        raise InputError(f"basis may have up to {_MAX_ROWS:,} rows and {_MAX_CELLS:,} entries.")
    matrix = np.array([check_vector(row, f"Row {i} of basis") for i, row in enumerate(rows)])
    if not matrix.size or matrix.shape[1] != length:
        raise InputError(f"{shape}, not the shape {matrix.shape}.")
    return matrix


def _independent(rows: Array) -> Indices:
    triangle, order = linalg.qr(rows.T, mode="r", pivoting=True)
    return np.sort(order[: np.count_nonzero(np.abs(np.diag(triangle)) > 1e-12)])


def _problem(target: Array, basis: Array, alpha: float) -> NormProblem:
    count = len(target)
    return NormProblem(scipy.sparse.eye_array(count), basis.T, target, np.zeros((0, count)), alpha)
