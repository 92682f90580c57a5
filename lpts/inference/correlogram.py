"""Autocorrelations of ranks, which exist whatever the tails."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from lpts.data.dataset import check_data
from lpts.errors import InputError
from lpts.utils.arguments import MAX_LAG, check_count
from lpts.utils.arrays import Array

_NORMAL_95 = ndtri([0.025, 0.975])


def correlogram(y: Any, lags: int = 20) -> pd.DataFrame:
    """The autocorrelations and partial autocorrelations of a series' ranks, with 95% bands.

    With s_t the rank of y_t less the mean rank, r_k = Σ s_t s_{t+k} / Σ s_t². With gaps, the upper
    sum is divided by the share of Σ (s_t² + s_{t+k}²) that the n_k whole pairs hold. If the n
    values are independent, with any one law, r_k has the mean −(1 − k/n) / (n − 1) (Dufour and Roy,
    1985), and its band is that ± 1.96 (1 − k/n) / √n_k.

    The partial ones are Burg's, 2 Σ f b / Σ (f² + b²), where f and b are the errors in predicting
    the two ends of k + 1 adjacent scores from those between. The sums are over the m_k such runs
    that have no gap, and the band is ± 1.96 / √m_k.

    Parameters
    ----------
    y : array_like
        As for `fit`. NaN and absent dates are gaps. Equal values share their mean rank.
    lags : int, default 20
        The last lag, in rows.

    Returns
    -------
    DataFrame
        By lag from 1: `autocorrelation` with its band `lower` and `upper`, and `partial` with
        `partial_lower` and `partial_upper`. They are NaN where no pair, or no run, is left.

    Raises
    ------
    InputError
        If the series is constant, or cannot be used.

    References
    ----------
    Burg, J. P. (1975). *Maximum entropy spectral analysis.* PhD thesis, Stanford University.

    Dufour, J.-M. and Roy, R. (1985). Some robust exact results on sample autocorrelations and
    tests of randomness. *Journal of Econometrics* 29, 257–273.

    Examples
    --------
    >>> import lpts
    >>> y = lpts.ARMA(ma=[0.8], alpha=1.0).simulate(1000, rng=0)
    >>> table = correlogram(y, lags=3)
    >>> (table["autocorrelation"] > table["upper"]).to_dict()
    {1: True, 2: False, 3: False}
    """
    lags, values = check_count(lags, "lags", 1, MAX_LAG), check_data(y).values
    if np.nanmin(values) == np.nanmax(values):
        raise InputError("y is constant, so it has no correlations. Pass a series that varies.")
    return rank_correlogram(values, lags)


def rank_correlogram(values: Array, lags: int) -> pd.DataFrame:
    """NaN are gaps. For a constant it is all NaN."""
    series = pd.Series(values)
    ranks = series.loc[series.first_valid_index() : series.last_valid_index()].rank()
    scores = (ranks - ranks.mean()).to_numpy()
    columns = ["autocorrelation", "lower", "upper", "partial", "partial_lower", "partial_upper"]
    table = np.hstack([_autocorrelations(scores, lags), _partial_autocorrelations(scores, lags)])
    return pd.DataFrame(table, pd.RangeIndex(1, lags + 1, name="lag"), columns)


def _autocorrelations(scores: Array, lags: int) -> Array:
    present, scores = 1.0 - np.isnan(scores), np.nan_to_num(scores)
    squares, rows = scores**2, np.full((lags, 3), np.nan)
    for k in range(1, min(lags + 1, len(scores))):
        if (pairs := present[k:] @ present[:-k]) and squares.any():
            # Unlike a count of the pairs, this keeps a persistent series' correlations below 1.
            whole = squares[k:] @ present[:-k] + squares[:-k] @ present[k:]
            scale = (squares[k:].sum() + squares[:-k].sum()) / (whole or 1.0) / squares.sum()
            band = (1 - k / len(scores)) * (_NORMAL_95 / np.sqrt(pairs) - 1 / (present.sum() - 1))
            rows[k - 1] = scores[k:] @ scores[:-k] * scale, *band
    return rows


def _partial_autocorrelations(scores: Array, lags: int) -> Array:
    """By Burg's method, since Durbin and Levinson's would magnify the noise that gaps add."""
    forward, backward, rows = scores, scores, np.full((lags, 3), np.nan)
    for row in rows:
        forward, backward = forward[1:], backward[:-1]
        whole = ~np.isnan(forward + backward)
        f, b = forward[whole], backward[whole]
        # Ranks differ by 1/2 or more, so less than this is rounding.
        if (energy := f @ f + b @ b) < 1e-12:
            break
        partial = 2 * (f @ b) / energy
        row[:] = partial, *np.clip(_NORMAL_95 / np.sqrt(len(f)), -1, 1)
        forward, backward = forward - partial * backward, backward - partial * forward
    return rows
