"""Which series add up to which totals, and the totals' own past."""

from collections.abc import Set
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import scipy

from lpts.data.long_table import Layout, LongTable, joined_names
from lpts.errors import InputError

GRAND_TOTAL, BOTTOM = "total", "series"


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """The series and then their totals.

    Attributes
    ----------
    levels
        By id: "series", "total", or the columns of its total, such as "state/purpose".
    matrix
        The summing matrix: a row for each id, and a column for each of the series.
    """

    levels: pd.Series
    matrix: Any

    @property
    def ids(self) -> pd.Index:
        return self.levels.index

    @property
    def count(self) -> int:
        """Of the series that are no totals."""
        return self.matrix.shape[1]

    def among(self, ids: pd.Index) -> "Hierarchy":
        """Without the other series and totals, nor any total that has no series left."""
        kept = self.ids.isin(ids)
        matrix = self.matrix[:, kept[: self.count]]
        kept &= matrix.sum(axis=1) > 0
        return Hierarchy(self.levels[kept], matrix[kept])

    def above(self, series: Set[Any]) -> set[Any]:
        """The totals that have any of these series."""
        counts = self.matrix @ self.ids[: self.count].isin(series)
        return set(self.ids[counts > 0]) - series


def attributes_of(table: LongTable) -> pd.DataFrame:
    """A row for each series, which must have one value in each of those columns."""
    groups = table.rows[table.layout.attributes].groupby(level=0, sort=False, observed=True)
    for name, counts in groups.nunique().items():
        if len(odd := counts.index[counts != 1]):
            raise InputError(
                f"The series {odd[0]!r} has {counts[odd[0]]} values of {name!r}, so it is not in "
                "one total. Give it one, or name that column among the ids."
            )
    return groups.first()


def hierarchy_of(table: LongTable) -> Hierarchy:
    layout, attributes = table.layout, attributes_of(table)
    series = attributes.index
    levels, blocks = [pd.Series(BOTTOM, series)], [scipy.sparse.eye_array(len(series))]
    for columns in ((), *(layout.totals or ())):
        if len(columns) > 1 and {*columns} == {*layout.ids}:
            continue  # Those are the series themselves.
        names = joined_names(attributes[[*columns]]) if columns else [GRAND_TOTAL] * len(series)
        codes, totals = pd.Index(names).factorize(sort=True)
        levels.append(pd.Series("/".join(map(str, columns)) or GRAND_TOTAL, totals))
        blocks.append(scipy.sparse.coo_array((np.ones(len(codes)), (codes, range(len(codes))))))
    found = pd.concat(levels).rename_axis("id")
    if len(twice := found.index[found.index.duplicated()]):
        raise InputError(
            f"A series has the id {twice[0]!r}, which is a total's. Rename or drop it."
        )
    return Hierarchy(found, scipy.sparse.vstack(blocks, "csr"))


def with_totals(table: LongTable, hierarchy: Hierarchy, left_out: Set[Any]) -> LongTable:
    """With rows for the totals, and with every series going on to the table's last date.

    A series counts as zero before its first value. In a gap it keeps its last one, so no total
    looks ahead. A total's regressors are the means of its series'.
    """
    layout, rows, count = table.layout, table.rows, hierarchy.count
    series = hierarchy.ids.get_indexer(rows.index)
    times, dates = rows[layout.date].factorize(sort=True)
    numbers = pd.to_numeric(rows[layout.value], errors="coerce").to_numpy(float, na_value=np.nan)
    wide, is_seen = np.full((count, len(dates)), np.nan), np.isfinite(numbers) & (times >= 0)
    if not is_seen.any():
        raise InputError(f"The column {layout.value!r} has no numbers to add up. Name another.")
    wide[series[is_seen], times[is_seen]] = numbers[is_seen]
    summing = hierarchy.matrix[count:]
    has_started = np.logical_or.accumulate(summing @ ~np.isnan(wide) > 0, axis=1)
    wide[hierarchy.ids[:count].isin(left_out)] = np.nan
    sums = summing @ pd.DataFrame(wide).ffill(axis=1).fillna(0.0).to_numpy()
    sums[summing @ ~np.isnan(wide) == 0] = np.nan

    last = np.full(count, -1)
    np.maximum.at(last, series, times)
    is_added = np.vstack([np.arange(len(dates)) > last[:, None], has_started])
    nodes, at = np.nonzero(is_added)
    values = np.vstack([np.full(wide.shape, np.nan), sums])[is_added]
    added = pd.DataFrame({layout.date: dates[at], layout.value: values}, hierarchy.ids[nodes])

    totals, members = summing.nonzero()
    parents = pd.Series(hierarchy.ids[count + totals], hierarchy.ids[members])
    parents = parents[~parents.index.isin(left_out)].sort_index()
    means = _mean_regressors(rows, layout, parents).set_index(layout.date, append=True)
    added, exog = added.join(means, on=["id", layout.date]), table.exog
    if exog is not None:
        exog = pd.concat([exog, _mean_regressors(exog, layout, parents)])
    return replace(table, rows=pd.concat([rows.filter(added.columns), added]), exog=exog)


def _mean_regressors(rows: pd.DataFrame, layout: Layout, parents: pd.Series) -> pd.DataFrame:
    """By total and date. Of categories, the first. `parents` has the totals of each series."""
    rows = rows.filter([layout.date, *layout.regressors, *layout.past])
    if len(rows.columns) == 1:
        return rows.iloc[:0]
    parents = parents[parents.index.isin(rows.index)]
    totals = pd.Index(parents.repeat(rows.index.value_counts()[parents.index]), name="id")
    members = rows.loc[parents.index].infer_objects().set_axis(totals)
    how = {
        k: "first" if each.kind == "O" else "mean" for k, each in members.dtypes.iloc[1:].items()
    }
    return members.groupby([totals, layout.date]).agg(how).reset_index(level=1)
