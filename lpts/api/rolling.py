"""The work of `backtest`: forecasts from a rolling origin, beside a naive forecast."""

from dataclasses import replace
from itertools import compress
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lpts.api.request import Job
from lpts.data.dataset import Data
from lpts.data.regressors import columns_behind
from lpts.data.row_options import at_rows
from lpts.errors import InputError, option, phrase, warn
from lpts.inference.scores import FORECASTERS, PATH_COLUMNS, of_paths
from lpts.process.averages import at
from lpts.results.model import Future
from lpts.utils.arguments import check_count, check_number
from lpts.utils.arrays import Array, Indices

# So many paths are scored, at up to so many origins of each fit. More would slow a backtest.
_PATHS, _PATH_ORIGINS = 500, 25
# The columns of a series' support, which reconciliation needs.
SUPPORT = "lowest", "highest", "lattice"


class Schedule(NamedTuple):
    """`backtest`'s arguments of these names."""

    train: Any
    origins: int
    fits: int

    def blocks(self, data: Data, steps: int) -> list[Indices]:
        """For each fit, how many rows each of its forecasts sees."""
        ends = _origins(data, self.train, self.origins, steps)
        return np.array_split(ends, min(self.fits, len(ends)))


def forecast_block(data: Data, ends: Indices, job: Job) -> pd.DataFrame:
    """Fit at the block's first origin, and forecast from each. Path scores are on step 1's row."""
    request, steps, level, quantiles = job[:4]
    if "method" in request.options:
        method = at_rows(request.options["method"], data.sources[: ends[0]], len(data.rows))
        request = replace(request, options=request.options | {"method": method})
    data = data if request.pool else _with_varying_regressors(data, ends[0])
    model = request.fit(data.part(slice(ends[0])))._for_many_origins()
    values = data.observed
    naive, naive_errors = _naive(values, model._periods, ends, steps, level)
    found, path_scores = [], np.full((len(ends), steps, len(PATH_COLUMNS)), np.nan)
    is_drawn = np.arange(len(ends)) % -(-len(ends) // _PATH_ORIGINS) == 0
    for number, end in enumerate(ends):
        applied, ahead = model._on(data.part(slice(end))), slice(end, end + steps)
        forecast = applied._forecast(Future(data.series.index[ahead], data.exog[ahead]))
        found.append(applied._columns(forecast, level, quantiles))
        if job.needs_moments:
            found[-1] |= {name: each[0] for name, each in forecast.law.moments().items()}
            found[-1] |= dict(zip(SUPPORT, np.outer(applied._support, np.ones(steps)), strict=True))
        rival = naive[number, :, :1] + naive_errors
        is_known = rival.shape[1] > 1 and np.isfinite(rival + values[ahead, None]).all()
        if steps > 1 and is_drawn[number] and is_known:
            paths = forecast.law.paths(_PATHS, np.random.default_rng(end))[0]
            path_scores[number, 0] = np.ravel(
                [of_paths(each, values[ahead], level) for each in (paths, rival)]
            )
    index, targets = data.series.index, (ends[:, None] + np.arange(steps)).ravel()
    columns = {
        "origin": index[np.repeat(ends - 1, steps)].to_flat_index(),
        "step": np.tile(np.arange(1, steps + 1), len(ends)),
        "actual": values[targets],
    }
    joined = {name: np.concatenate([each[name] for each in found]) for name in found[0]}
    columns |= {name: joined[name] for name in FORECASTERS["model"]}
    columns |= dict(zip(FORECASTERS["naive"], naive.reshape(-1, 3).T, strict=True))
    columns |= {name: each for name, each in joined.items() if name not in columns}
    columns |= dict(zip(PATH_COLUMNS, path_scores.reshape(len(targets), -1).T, strict=True))
    return pd.DataFrame(columns, index[targets])


def scored(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that have a value and both forecasts."""
    rows = rows.dropna(subset=["actual", *FORECASTERS["model"], *FORECASTERS["naive"]])
    if rows.empty:
        raise InputError(
            f"Every value to forecast is missing. Lower {option('train')}, "
            f"or raise {option('origins')}."
        )
    return rows


def _with_varying_regressors(data: Data, count: int) -> Data:
    """A fit to the first rows can learn nothing of a promotion that comes after them."""
    unused = (np.ptp(data.exog[:count], axis=0) == 0) & (np.ptp(data.exog, axis=0) > 0)
    for name in compress(data.regressors, unused):
        warn(f"The fits from before the regressor {name!r} first changes leave it out.")
    columns = np.array([*columns_behind(data.regressors, data.categories).values()])
    for name, levels in data.categories.items():
        # Until the baseline category first occurs, another must stand in for it.
        dummies = columns == name
        if dummies.sum() < len(levels) and data.exog[:count, dummies].any(axis=1).all():
            warn(f"The fits from before {name!r} is first {levels[0]!r} lack that category.")
            unused[(dummies & data.exog[:count].any(axis=0)).argmax()] = True
    names = tuple(compress(data.regressors, ~unused))
    return replace(data, exog=data.exog[:, ~unused], regressors=names)


def _origins(data: Data, train: Any, most: int, steps: int) -> Indices:
    """For each forecast, how many rows it sees."""
    span = data.span
    if isinstance(train, Integral):
        rows = data.rows[data.rows >= span.start]
        first = rows[: check_count(train, "train", least=1)][-1] + 1
    else:
        first = span.start + int(check_number(train, "train", 0, 1) * (span.stop - span.start))
    last = span.stop - steps
    if not span.start < first <= last:
        raise InputError(
            f"A backtest needs values to train on and {steps} after them, "
            f"but {phrase('y', 'the series')} has {span.stop - span.start:,} in all. "
            f"Change {option('train')} or {option('steps')}."
        )
    return np.linspace(first, last, min(most, last - first + 1)).round().astype(np.intp)


def _naive(
    values: Array, periods: tuple[int, ...], ends: Indices, steps: int, level: float
) -> tuple[Array, Array]:
    """At each step, the last value in the phase of whichever period did best before the block.

    It comes with its interval, and with its errors from earlier origins, a column for each.
    """
    earlier = np.random.default_rng(0).permutation(max(ends[0] - steps, 0))[:_PATHS] + 1
    past_errors = np.full((steps, len(earlier)), np.nan)
    result, losses = np.full((len(ends), steps, 3), np.nan), np.full(steps, np.inf)
    for period in periods:
        latest = pd.Series(values).groupby(np.arange(len(values)) % period).ffill().to_numpy()
        for step in range(steps):
            lag = period * (step // period + 1)
            errors = values[lag : ends[0]] - latest[: max(ends[0] - lag, 0)]
            if np.isfinite(errors).any() and (loss := np.nanmean(np.abs(errors))) < losses[step]:
                spread = np.nanquantile(errors, [(1 - level) / 2, (1 + level) / 2])
                result[:, step] = latest[ends + step - lag, None] + np.append(0.0, spread)
                past_errors[step] = at(errors, earlier + step - lag)
                losses[step] = loss
    return result, past_errors[:, np.isfinite(past_errors).all(axis=0)]
