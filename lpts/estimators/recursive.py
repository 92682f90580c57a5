"""The estimating function, one observation at a time."""

from collections import deque
from typing import Any

import numpy as np

from lpts.errors import InputError
from lpts.estimators.estimating_function import check_finite_mean, log_instruments
from lpts.utils.arguments import (
    MAX_COEFFICIENTS,
    check_alpha,
    check_count,
    check_number,
    check_vector,
)
from lpts.utils.arrays import Array


class RecursiveEstimator:
    """Nassiuma's (1992) recursive estimator of an autoregression or a regression.

    It keeps Σ a_t u_t' and Σ a_t y_t, with the a_t of `EstimatingFunction`, so an update takes
    constant time and `params` equals that estimator's batch result without an intercept. That
    class has the full reference.

    Parameters
    ----------
    alpha : float
        The noise's tail index, above 1.
    lags : int, default 0
        The AR order, or 0 for a regression.

    Examples
    --------
    >>> import lpts
    >>> online = RecursiveEstimator(alpha=1.5, lags=1)
    >>> for value in lpts.ARMA(ar=[0.6], alpha=1.5).simulate(3000, rng=0):
    ...     online.update(value)
    >>> online.params.round(1)
    array([0.6])
    """

    def __init__(self, alpha: float, lags: int = 0) -> None:
        self._alpha = check_finite_mean(check_alpha(alpha))
        self._recent: deque[float] = deque(maxlen=check_count(lags, "lags", most=MAX_COEFFICIENTS))
        # Each equation is kept divided by its largest instrument so far, which could overflow.
        self._log_sizes = np.zeros(0)
        self._equations = np.zeros((0, 1))

    def update(self, y: float, exog: Any = None, *, dispersion: float = 1.0) -> None:
        """Take the next value.

        Parameters
        ----------
        y : float
            NaN is a gap: the rows that need it are left out.
        exog : array_like, optional
            Its regressors, if this is a regression.
        dispersion : float, default 1
            Its noise's c_t.

        Raises
        ------
        InputError
            If both or neither of `lags` and `exog` are given, or the number of regressors changes.
        """
        y = np.nan if isinstance(y, float) and np.isnan(y) else check_number(y, "y")
        log_dispersion = np.log(check_number(dispersion, "dispersion", above=0))
        if (exog is None) != bool(self._recent.maxlen):
            raise InputError("Give either lags to the estimator or exog to each update, not both.")
        regressors = np.array(self._recent) if exog is None else check_vector(exog, "exog")
        self._recent.appendleft(y)
        row = np.append(regressors, y)
        if len(regressors) < (self._recent.maxlen or 0) or np.isnan(row).any():
            return
        logs = log_instruments(regressors, log_dispersion, self._alpha)
        if not len(self._log_sizes):
            self._log_sizes, self._equations = logs, np.zeros((len(logs), len(row)))
        if len(logs) != len(self._log_sizes):
            raise InputError(f"exog must have {len(self._log_sizes)} entries, as it had before.")
        sizes = np.maximum(logs, self._log_sizes)
        self._equations *= np.exp(self._log_sizes - sizes)[:, None]
        self._equations += np.outer(np.sign(regressors) * np.exp(logs - sizes), row)
        self._log_sizes = sizes

    @property
    def params(self) -> Array:
        """The AR coefficients, lag 1 first, or the regression's."""
        matrix, target = self._equations[:, :-1], self._equations[:, -1]
        sizes = np.abs(matrix).max(axis=0, initial=0.0)
        if not (len(sizes) and sizes.all()) or np.linalg.cond(matrix / sizes) > 1e14:
            raise InputError("The values so far do not determine the coefficients. Update again.")
        return np.asarray(np.linalg.solve(matrix, target), dtype=np.float64)
