"""A panel's table in memory, with all that follows from it before any series is fitted."""

import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from lpts.api.panels.groups import Failures, each_alone
from lpts.api.panels.totals import Hierarchy, hierarchy_of, with_totals
from lpts.api.request import Request
from lpts.automatic.effects.pool import Pool
from lpts.automatic.pooling import fit_pool
from lpts.data.long_table import LongTable
from lpts.data.panel_series import PanelSeries, series_of
from lpts.data.regressors import Categories, as_table, find_categories
from lpts.errors import InputError, collected_warnings

# The pool is fitted to at most this many series.
POOL_SAMPLE = 500


@dataclass(frozen=True, eq=False)
class Source:
    """The totals are summed without the series that are `left_out`."""

    table: LongTable
    left_out: frozenset[Any] = frozenset()

    @cached_property
    def hierarchy(self) -> Hierarchy | None:
        return None if self.table.layout.totals is None else hierarchy_of(self.table)

    @cached_property
    def series(self) -> dict[Any, PanelSeries]:
        """By id, with the totals last."""
        if self.hierarchy is None:
            return {each.id: each for each in series_of(self.table)}
        table = with_totals(self.table, self.hierarchy, self.left_out)
        found = {each.id: each for each in series_of(table)}
        return {name: found[name] for name in self.hierarchy.ids if name in found}

    @cached_property
    def totals(self) -> frozenset[Any]:
        return frozenset(self.hierarchy.ids[self.hierarchy.count :] if self.hierarchy else ())

    @property
    def dates(self) -> pd.Index:
        """Any of the table's, to show their type."""
        return pd.Index(self.table.rows[self.table.layout.date].iloc[:1])

    @property
    def bottom(self) -> list[PanelSeries]:
        """The series that are no totals."""
        return [each for each in self.series.values() if each.id not in self.totals]

    def without(self, failed: Iterable[Any]) -> "Source":
        """A total that kept a failed series would push its share onto the others."""
        left_out = frozenset(failed if self.hierarchy else ()) - self.totals
        return self if left_out == self.left_out else Source(self.table, left_out)

    def in_turn(self, failures: Failures) -> Iterator[list[PanelSeries]]:
        """The series, and then the totals of those that are not in `failures` by then."""
        yield self.bottom
        if self.hierarchy:
            yield [each for k, each in self.without(failures).series.items() if k in self.totals]

    def complete(self, request: Request) -> Request:
        """With the pool, and knowing the totals."""
        return replace(request, pool=pool_of(self.bottom, request), totals=self.totals)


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
        categories = _categories([*each_alone(lambda each: each.known_regressors, sample, ignored)])
        data = [*each_alone(lambda each: each.for_auto(request.log, categories), sample, ignored)]
        # One that lacks a usual regressor would take it from the pool.
        counts = Counter(name for each in data for name in each.regressors)
        usual = {name for name, count in counts.items() if count > len(data) / 2}
        data = [each for each in data if usual <= {*each.regressors}]
        return fit_pool(data, categories, request.automatic)


def _categories(tables: list[pd.DataFrame]) -> Categories:
    """Column by column, so that a stray word among numbers costs no other its categories."""
    found: dict[Any, Any] = {}
    for _, column in pd.concat(tables or [pd.DataFrame()], ignore_index=True).items():
        with suppress(InputError):
            found |= find_categories(as_table(column.to_frame(), 0), column.notna().to_numpy())
    return found
