"""Tests for dependence left in the residuals, which hold whatever their tails."""

import numpy as np
import pandas as pd

from lpts.inference.wald import ChiSquareTest, chi_square_test
from lpts.process.specification import Specification
from lpts.utils.arrays import Array


def rank_autocorrelations(residuals: Array, lags: int) -> tuple[Array, Array]:
    """Spearman's autocorrelations at lags 1, 2, …, and how many pairs each has. NaN are gaps."""
    present = ~np.isnan(residuals)
    ranks = pd.Series(residuals).rank().to_numpy()
    scores = np.where(present, ranks - (np.count_nonzero(present) + 1) / 2, 0.0)
    variance = scores @ scores / np.count_nonzero(present)
    steps = range(1, lags + 1)
    products = np.array([scores[lag:] @ scores[:-lag] for lag in steps])
    pairs = np.array([np.count_nonzero(present[lag:] & present[:-lag]) for lag in steps], float)
    return products / np.maximum(pairs, 1) / (variance or 1.0), pairs


def default_lags(spec: Specification, rows: int) -> int:
    """Ten more than the ARMA coefficients, or two seasons, as far as the rows allow."""
    fitted = sum(len(factor.labels) for factor in spec.factors)
    return max(min(max(10 + fitted, 2 * spec.period), rows // 4), fitted + 1)


def portmanteau(correlations: Array, pairs: Array) -> ChiSquareTest:
    """Σ n_k r_k² on ranks, against χ² with a degree of freedom for each lag.

    None is taken off for the coefficients. Under heavy tails they are estimated too precisely to
    soak up any correlation, and under light ones the test errs on the safe side.
    """
    return chi_square_test(float(pairs @ correlations**2), max(int(np.count_nonzero(pairs)), 1))


def sizes_cluster(residuals: Array, z: float, least: float = 0.0) -> bool:
    """Whether the sizes' mean rank autocorrelation exceeds both `z` standard errors and `least`."""
    correlations, pairs = rank_autocorrelations(np.abs(residuals), 5)
    return bool(correlations.mean() > max(least, z / np.sqrt(pairs.sum() + 1)))
