"""A forecaster's account of a series: its one-step forecasts, and the parts that add up to it."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from lpts.automatic.effects.known import known_of
from lpts.automatic.effects.terms import HOLIDAYS
from lpts.automatic.ensemble import Ensemble
from lpts.automatic.outlook import Outlook
from lpts.automatic.series.batch import Batch, Pairs
from lpts.automatic.series.prepared import Prepared
from lpts.data.dataset import Data
from lpts.data.regressors import columns_behind
from lpts.process.seasons import centred_mean
from lpts.utils.arrays import Array, Indices

# Without a season, the level is the mean of at most this many rows.
_LEVEL_ROWS = 15


def one_step_forecasts(ensemble: Ensemble, batch: Batch, data: Data) -> pd.Series:
    """In the user's units. The first row has none, nor have those that are too old to be used."""
    series = batch.series[0]
    centres = ensemble.combination.forecast(batch, _one_step(batch))[0] + series.offsets[1:]
    values = np.append(np.nan, series.support.nearest(series.invert(centres)))
    return _at_users_rows(pd.Series(values, name=data.series.name), series, data)


def past_components(ensemble: Ensemble, data: Data) -> pd.DataFrame:
    batch = Batch([replace(ensemble.preparations[0], latest=len(data.series)).apply(data)])
    series = batch.series[0]
    parts = _seasons(batch, np.arange(batch.end))
    parts = _added(parts, series.preparation.effects.by_source(known_of(series.data, series.rows)))
    leads = _leads(ensemble, batch, _one_step(batch))
    leads = {name: np.append(0.0, each) for name, each in leads.items()}
    level = _level(batch.adjusted[0] - sum(leads.values()), batch) + _running_median(series.shifts)
    table = _at_users_rows(_in_users_units(series, level, parts | leads), series, data)
    values = data.observed[data.rows]
    # Before a late start there is nothing to explain.
    return _with_rest(table.fillna({"level": pd.Series(values, table.index)}).fillna(0.0), values)


def future_components(outlook: Outlook, index: pd.Index) -> pd.DataFrame:
    ensemble, batch, pairs = outlook.ensemble, outlook.batch, outlook.pairs
    series, (steps, known, rows) = batch.series[0], outlook.ahead[0]
    parts, leads = _seasons(batch, pairs.targets), _leads(ensemble, batch, pairs)
    path = ensemble.combination.forecast(batch, pairs)[0] - sum((parts | leads).values())
    path = np.interp(np.arange(steps.max()) + 1, steps, path)
    level = _level(np.append(batch.adjusted[0], path), batch)[pairs.targets]
    effects = series.preparation.effects.by_source(known)
    parts = _added(parts, {name: each[rows] for name, each in effects.items()}) | leads
    table = _in_users_units(series, level, parts).set_axis(index)
    return _with_rest(table, outlook.forecast().point[0])


def _added(parts: dict[str, Array], others: dict[str, Array]) -> dict[str, Array]:
    """A season may be partly the series' own and partly its pool's."""
    return parts | {name: each + parts.get(name, 0.0) for name, each in others.items()}


def _one_step(batch: Batch) -> Pairs:
    return batch.at(np.arange(batch.end - 1), np.ones(batch.end - 1, int))


def _seasons(batch: Batch, times: Indices) -> dict[str, Array]:
    return {
        f"season_{season.period}": batch.seasonal(times, {*batch.seasons} - {season})[0]
        for season in batch.seasons
    }


def _leads(ensemble: Ensemble, batch: Batch, pairs: Pairs) -> dict[str, Array]:
    """How much each regressor without future values adds to these forecasts."""
    found, forecast = {}, ensemble.combination.forecast
    for name, values in batch.leaders.items():
        without = Batch(batch.series)
        vars(without)["leaders"] = batch.leaders | {name: 0 * values}
        found[name] = (forecast(batch, pairs) - forecast(without, pairs))[0]
    return found


def _level(adjusted: Array, batch: Batch) -> Array:
    rows = max(batch.plan.cycle, min(batch.end // 4, _LEVEL_ROWS))
    return centred_mean(_running_median(adjusted), rows)


def _running_median(values: Array) -> Array:
    """It keeps steps and trends, even at the ends, and drops a few odd days such as a storm's."""
    reach = min(len(values) // 4, _LEVEL_ROWS) // 2
    padded = np.pad(values, reach, "reflect", reflect_type="odd")
    return np.median(sliding_window_view(padded, 2 * reach + 1), axis=1)


def _in_users_units(series: Prepared, level: Array, parts: dict[str, Array]) -> pd.DataFrame:
    """The parts share their joint effect in proportion to their sizes on the transformed scale."""
    total = sum(parts.values(), 0 * level)
    least = 1e-6 * (np.abs(level).max() or 1.0)
    total = np.where(np.abs(total) > least, total, least)
    slope = (series.invert(level + total) - series.invert(level)) / total

    # Every regressor has a column, even if it was left out, and its categories share it.
    data = series.data
    sources: dict[str, str] = {}
    for each in (data, data.past) if data.past else (data,):
        sources |= columns_behind(each.regressors, each.categories)
    names = [name for name in parts if name not in sources]
    names += [HOLIDAYS] * bool(series.preparation.effects.calendar.holidays)
    columns = dict.fromkeys([*names, *sources.values()], 0 * level)
    for name, part in parts.items():
        columns[sources.get(name, name)] = columns[sources.get(name, name)] + slope * part
    table = pd.DataFrame(columns, range(len(level)))
    table.insert(0, "level", series.invert(level), allow_duplicates=True)
    return table


def _with_rest(table: pd.DataFrame, values: Array) -> pd.DataFrame:
    table.insert(table.shape[1], "rest", values - table.sum(axis=1), allow_duplicates=True)
    return table


def _at_users_rows(table: pd.DataFrame, series: Prepared, data: Data) -> pd.DataFrame:
    """From the rows that were used, which may be on the local clock."""
    rows = data.rows
    if (used := series.data.series.index) is not data.series.index:
        rows = used.get_indexer(data.series.index[rows].tz_localize(None))
    return table.reindex(rows - series.rows.start).set_axis(data.labels)
