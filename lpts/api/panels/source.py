"""A panel's table in memory, with all that follows from it before any series is fitted."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from lpts.api.panels.groups import Failures, each_alone
from lpts.api.panels.totals import Hierarchy, hierarchy_of, with_totals
from lpts.api.request import Request
from lpts.automatic.effects.pool import Pool
from lpts.automatic.effects.pooling import fit_pool
from lpts.data.long_table import LongTable
from lpts.data.panel_series import PanelSeries, series_of
from lpts.data.regressors import as_table, find_categories
from lpts.errors import InputError, collected_warnings

# The pool is fitted to at most this many series.
POOL_SAMPLE = 200


@dataclass(frozen=True, eq=False)
class Source:
    table: LongTable

    @cached_property
    def hierarchy(self) -> Hierarchy | None:
        return None if self.table.layout.totals is None else hierarchy_of(self.table)

    @cached_property
    def series(self) -> dict[Any, PanelSeries]:
        """By id, with the totals last."""
        if self.hierarchy is None:
            return {each.id: each for each in series_of(self.table)}
        found = {each.id: each for each in series_of(with_totals(self.table, self.hierarchy))}
        return {name: found[name] for name in self.hierarchy.ids if name in found}

    @property
    def totals(self) -> frozenset[Any]:
        return frozenset(self.hierarchy.ids[self.hierarchy.count :] if self.hierarchy else ())

    @property
    def dates(self) -> pd.Index:
        """Any of the table's, to show their type."""
        return pd.Index(self.table.rows[self.table.layout.date][:1])

    def complete(self, request: Request) -> Request:
        """With the pool, and knowing the totals."""
        totals = self.totals
        series = [each for each in self.series.values() if each.id not in totals]
        return replace(request, pool=pool_of(series, request), totals=totals)


def sampled(ids: Any) -> list[Any]:
    """The same few, whatever their order and however they are shared out among workers."""
    return sorted(ids, key=lambda each: (zlib.crc32(str(each).encode()), str(each)))[:POOL_SAMPLE]


def pool_of(series: Sequence[PanelSeries], request: Request) -> Pool | None:
    if not request.may_pool:
        return None
    by_id, ignored = {each.id: each for each in series}, Failures()
    sample = [by_id[name] for name in sampled(by_id)]
    # A series that is at fault is left out here, and its own fit will say why.
    with collected_warnings():
        tables = [*each_alone(lambda each: each.known_regressors, sample, ignored)]
        try:
            table = as_table(pd.concat(tables or [pd.DataFrame()], ignore_index=True), 0)
            categories = find_categories(table, table.notna().any(axis=1).to_numpy())
        except InputError:
            categories = {}
        data = each_alone(lambda each: each.for_auto(request.log, categories), sample, ignored)
        return fit_pool([*data], categories, request.automatic)
