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
PATH_SCORES = ["energy", "variogram", "total_coverage", "peak_coverage"]
PATH_COLUMNS = [f"{forecaster} {score}" for forecaster in FORECASTERS for score in PATH_SCORES]
# The variogram score takes the pairs of steps that are a power of two apart, and this power of
# their differences, as Scheuerer and Hamill (2015) advise.
_VARIOGRAM_ORDER = 0.5


def pinball(errors: Array, levels: Array | float) -> Array:
    return np.maximum(levels * errors, (levels - 1) * errors)


def scores(rows: pd.DataFrame, level: float) -> pd.DataFrame:
    """A row for each forecaster."""
    return pd.DataFrame({name: losses(rows, name, level).mean() for name in FORECASTERS}).T


def by_step(rows: pd.DataFrame, level: float) -> pd.DataFrame:
    """The model's scores at each step, and the naive forecast's beside them."""
    tables = [losses(rows, "model", level), losses(rows, "naive", level).add_prefix("naive_")]
    return pd.concat(tables, axis=1).groupby(pd.Index(rows["step"])).mean()


def of_paths(paths: Array, actual: Array, level: float) -> list[float]:
    """The `PATH_SCORES` of one forecast, which has a column for each path."""
    # Paths are independent, so neighbours serve as pairs.
    misses, apart = paths - actual[:, None], np.diff(paths)
    energy = np.linalg.norm(misses, axis=0).mean() - np.linalg.norm(apart, axis=0).mean() / 2
    both, gaps = np.column_stack([actual, paths]), []
    for lag in 2 ** np.arange((len(actual) - 1).bit_length()):
        changes = np.abs(both[lag:] - both[:-lag]) ** _VARIOGRAM_ORDER
        gaps.append(changes[:, 0] - changes[:, 1:].mean(axis=1))

    def covers(values: Array) -> float:
        lower, upper = np.quantile(values[1:], [(1 - level) / 2, (1 + level) / 2], method="weibull")
        return float(lower <= values[0] <= upper)

    variogram = np.mean(np.concatenate(gaps) ** 2)
    return [energy, variogram, covers(both.sum(axis=0)), covers(both.max(axis=0))]


def split_path_scores(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The rows without their `PATH_COLUMNS`, and those columns' means by forecaster."""
    means = rows.reindex(columns=PATH_COLUMNS).mean().to_numpy().reshape(len(FORECASTERS), -1)
    table = None if np.isnan(means).all() else pd.DataFrame(means, [*FORECASTERS], PATH_SCORES)
    return rows.drop(columns=PATH_COLUMNS, errors="ignore"), table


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


def losses(rows: pd.DataFrame, forecaster: str, level: float) -> pd.DataFrame:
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
