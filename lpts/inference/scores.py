"""A backtest's scores, and its tests of the forecasts' quantiles."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, xlogy

from lpts.utils.arrays import Array, Mask

# The columns of each forecaster's median, lower end and upper end.
FORECASTERS = {
    "model": ["forecast", "lower", "upper"],
    "naive": ["naive", "naive_lower", "naive_upper"],
}


def pinball(errors: Array, levels: Array | float) -> Array:
    return np.maximum(levels * errors, (levels - 1) * errors)


def scores(rows: pd.DataFrame, level: float) -> pd.DataFrame:
    """A row for each forecaster."""
    return pd.DataFrame({name: _losses(rows, name, level).mean() for name in FORECASTERS}).T


def by_step(rows: pd.DataFrame, level: float) -> pd.DataFrame:
    """The model's scores at each step, and the naive forecast's beside them."""
    losses = [_losses(rows, "model", level), _losses(rows, "naive", level).add_prefix("naive_")]
    return pd.concat(losses, axis=1).groupby(pd.Index(rows["step"])).mean()


def exceedances(rows: pd.DataFrame, columns: dict[float, Any]) -> pd.DataFrame:
    """A row for each of the one-step quantiles, whose `columns` are given.

    Later steps overlap, so that their exceedances come in runs even if the model is right.
    """
    rows, table = rows[rows["step"] == 1], {}
    for level, column in sorted(columns.items()):
        errors = (rows["actual"] - rows[column]).to_numpy()
        beyond, expected = (errors < 0, level) if level <= 0.5 else (errors > 0, 1 - level)
        tests = (kupiec(beyond, expected), christoffersen(beyond)) if len(rows) else (np.nan,) * 2
        count = len(rows) or np.nan
        table[level] = pinball(errors, level).sum() / count, expected, beyond.sum() / count, *tests
    names = ["pinball", "expected", "observed", "kupiec", "christoffersen"]
    return pd.DataFrame([*table.values()], pd.Index([*table], name="quantile"), names)


def kupiec(exceeded: Mask, share: float) -> float:
    """The p-value of Kupiec's (1995) test that an exceedance has the probability `share`."""
    count = np.count_nonzero(exceeded)
    stated = xlogy(count, share) + xlogy(len(exceeded) - count, 1 - share)
    return float(chdtrc(1, max(2 * (_log_likelihood(exceeded) - stated), 0.0)))


def christoffersen(exceeded: Mask) -> float:
    """The p-value of Christoffersen's (1998) test that exceedances do not come in runs."""
    before, after = exceeded[:-1], exceeded[1:]
    markov = _log_likelihood(after[before]) + _log_likelihood(after[~before])
    return float(chdtrc(1, max(2 * (markov - _log_likelihood(after)), 0.0)))


def _log_likelihood(flags: Mask) -> float:
    counts = np.bincount(flags, minlength=2)
    return float(xlogy(counts, counts / max(len(flags), 1)).sum())


def _losses(rows: pd.DataFrame, forecaster: str, level: float) -> pd.DataFrame:
    errors = rows[["actual"]].to_numpy() - rows[FORECASTERS[forecaster]].to_numpy()
    levels = np.array([0.5, (1 - level) / 2, (1 + level) / 2])
    return pd.DataFrame(
        {
            "mae": np.abs(errors[:, 0]),
            "pinball": pinball(errors, levels).mean(axis=1),
            "coverage": (errors[:, 1] >= 0) & (errors[:, 2] <= 0),
        },
        dtype=float,
    )
