"""The Wald test."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc

from lpts.errors import InputError
from lpts.utils.arguments import check_vector
from lpts.utils.arrays import Array


@dataclass(frozen=True)
class ChiSquareTest:
    """A statistic that is χ² with `df` degrees of freedom under the hypothesis."""

    statistic: float
    pvalue: float
    df: int


def chi_square_test(statistic: float, df: int) -> ChiSquareTest:
    return ChiSquareTest(statistic, float(chdtrc(df, statistic)), df)


def wald_test(
    names: list[str], params: Array, covariance: Array, restrictions: Any, values: Any
) -> ChiSquareTest:
    """(Rβ − r)' (R V R')⁻¹ (Rβ − r): Pan, Wang and Yao's (2.10)."""
    matrix = _restriction_matrix(restrictions, names)
    target = check_vector(0.0 if values is None else values, "r")
    if len(target) not in (1, len(matrix)):
        raise InputError(f"r must have one value for each of R's {len(matrix)} rows.")
    if (lacking := np.isnan(covariance.diagonal()) & matrix.any(axis=0)).any():
        raise InputError(f"{names[lacking.argmax()]} is at a bound, where the test does not hold.")
    covariance = np.nan_to_num(covariance)
    variance = matrix @ covariance @ matrix.T
    errors = np.sqrt(np.maximum(np.diag(variance), 0.0))
    unconstrained = np.abs(matrix) @ np.sqrt(np.diag(covariance))
    if (errors > 1e-7 * unconstrained).all():
        correlation = variance / np.outer(errors, errors)
        if np.linalg.eigvalsh(correlation)[0] > 1e-12:
            excess = (matrix @ params - target) / errors
            statistic = float(excess @ np.linalg.solve(correlation, excess))
            return chi_square_test(statistic, len(matrix))
    raise InputError("A row of R repeats the others, or is fixed by a constraint. Drop that row.")


def _restriction_matrix(restrictions: Any, names: list[str]) -> Array:
    try:
        rows = np.atleast_1d(np.asarray(restrictions))
    except ValueError:
        problem = "The rows of R differ in length"
        raise InputError(f"{problem}. Give each a value per coefficient.") from None
    if rows.size and rows.ndim == 1 and all(isinstance(row, str) for row in rows):
        if unknown := [str(row) for row in rows if row not in names]:
            raise InputError(f"There is no coefficient {unknown[0]!r}. Use {', '.join(names)}.")
        return np.eye(len(names))[[names.index(row) for row in rows]]
    rows = np.atleast_2d(rows)
    if rows.ndim != 2 or rows.shape[1] != len(names) or not rows.size:
        raise InputError(
            f"R must have a column for each of {', '.join(names)}, not shape {rows.shape}."
        )
    return np.array([check_vector(row, "R") for row in rows])
