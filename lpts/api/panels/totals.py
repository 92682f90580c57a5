"""Which series add up to which totals, and the totals' own past."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import scipy

from lpts.data.dataset import fill_linearly
from lpts.data.long_table import LongTable, joined_names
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


def with_totals(table: LongTable, hierarchy: Hierarchy) -> LongTable:
    """With rows for the totals, and with every series going on to the table's last date.

    A series counts as zero before its first value, and its gaps are bridged. A total's regressors
    are the means of its series'.
    """
    layout, rows, count = table.layout, table.rows, hierarchy.count
    series, (times, dates) = (
        hierarchy.ids.get_indexer(rows.index),
        rows[layout.date].factorize(True),
    )
    numbers = pd.to_numeric(rows[layout.value], errors="coerce").to_numpy(float, na_value=np.nan)
    wide, is_seen = np.full((count, len(dates)), np.nan), np.isfinite(numbers) & (times >= 0)
    wide[series[is_seen], times[is_seen]] = numbers[is_seen]
    seen, summing = ~np.isnan(wide), hierarchy.matrix[count:]
    started = np.logical_or.accumulate(seen, axis=1)
    wide[started[:, -1]] = fill_linearly(wide[started[:, -1]].T).T
    sums = np.where(summing @ seen > 0, summing @ np.where(started, wide, 0.0), np.nan)

    last = np.full(count, -1)
    np.maximum.at(last, series, times)
    is_added = np.vstack([np.arange(len(dates)) > last[:, None], summing @ started > 0])
    nodes, at = np.nonzero(is_added)
    values = np.vstack([np.full(wide.shape, np.nan), sums])[is_added]
    added = pd.DataFrame({layout.date: dates[at], layout.value: values}, hierarchy.ids[nodes])
    means = _mean_regressors(rows, table, hierarchy)
    added = added.join(means.set_index(layout.date, append=True), on=["id", layout.date])
    exog = table.exog
    if exog is not None:
        exog = pd.concat([exog, _mean_regressors(exog, table, hierarchy)])
    return replace(table, rows=pd.concat([rows.filter(added.columns), added]), exog=exog)


def _mean_regressors(rows: pd.DataFrame, table: LongTable, hierarchy: Hierarchy) -> pd.DataFrame:
    """By total and date. Of categories, the first."""
    layout = table.layout
    rows = rows.filter([layout.date, *layout.regressors, *layout.past])
    if not (
        how := {k: "first" if c.dtype.kind == "O" else "mean" for k, c in rows.iloc[:, 1:].items()}
    ):
        return rows[:0]
    totals, series = hierarchy.matrix[hierarchy.count :].nonzero()
    parents = pd.Series(hierarchy.ids[hierarchy.count + totals], hierarchy.ids[series]).sort_index()
    parents = parents[parents.index.isin(rows.index)]
    members = rows.loc[parents.index].set_axis(
        parents.repeat(rows.index.value_counts()[parents.index])
    )
    return members.groupby([members.index.rename("id"), layout.date]).agg(how).reset_index(level=1)
