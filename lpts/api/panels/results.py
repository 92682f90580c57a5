"""What a panel's forecast returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lpts.api.panels.forecasts import Row, as_tables, reconciled, stacked
from lpts.api.panels.groups import Failures, warn_of
from lpts.api.panels.reconcile import Reconciliation
from lpts.api.panels.source import Source
from lpts.api.request import Job
from lpts.data.frames import is_dask, like
from lpts.errors import InputError, warn
from lpts.fitting.diagnostics import Diagnostics
from lpts.optimize.convex import Constraints
from lpts.results.pages import panel_page
from lpts.utils.arrays import Array

if TYPE_CHECKING:
    import cvxpy as cp


@dataclass(frozen=True)
class ManyForecasts:
    """What `forecast_many` and `Panel.forecast` return. Its tables are of the kind that was passed.

    Attributes
    ----------
    forecasts : DataFrame
        A long table: id, date, step, forecast, lower, upper, dispersion, any quantiles and `mean`.
        The date is missing for a series whose own dates are irregular.
    models : DataFrame
        By id, the `model` that was fitted and any `notes` on it.
    failures : dict
        By id, why a series has no forecast.
    problem : cvxpy.Problem or None
        With totals, the linear program that makes them add up. It is built on first use. Its
        variable `coef_nodes` has an entry for each row of `forecasts`.
    diagnostics : Diagnostics or None
        With totals, that program's: the duals of the constraints, and in `observations` how far
        each forecast was moved.
    """

    forecasts: Any
    models: Any
    failures: Mapping[Any, str]
    diagnostics: Diagnostics | None = None
    _reconciliation: Reconciliation | None = field(default=None, repr=False)

    @cached_property
    def problem(self) -> cp.Problem | None:
        return self._reconciliation and self._reconciliation.program().problem

    def __repr__(self) -> str:
        if is_dask(self.forecasts):
            return repr(self.forecasts)
        return f"{self.forecasts!r}\n{len(self.models):,} series, {len(self.failures):,} failed"

    def _repr_html_(self) -> str:
        return panel_page(self.forecasts, self.models, self.failures)


def many_forecasts(
    source: Source, done: Sequence[Row], failures: Failures, job: Job, constraints: Constraints
) -> ManyForecasts:
    """In pandas, and in the order of the source's series."""
    by_id = {each.id: each for each in done}
    ids = usable_ids(source, by_id, failures)
    rows, found = [by_id[name] for name in ids], None
    columns = stacked(rows, job)
    if source.hierarchy and rows:
        supports = np.array([each.support for each in rows])
        check_alike(ids, [each.dates for each in rows])
        found = reconciliation(source, ids, columns, supports, job, constraints)
        columns = reconciled(columns, supports, found)
    forecasts, models = as_tables(rows, columns, source.dates, job)
    diagnostics = None
    if found:
        diagnostics = found.diagnostics(pd.MultiIndex.from_frame(forecasts[["id", "date"]]))
    ordered = {name: failures[name] for name in source.series if name in failures}
    return ManyForecasts(forecasts, models, ordered, diagnostics, found)


def usable_ids(source: Source, done: Mapping[Any, Any], failures: Failures) -> list[Any]:
    """Those that are done, less any total that has no series left."""
    ids = [name for name in source.series if name in done]
    if not (source.hierarchy and failures):
        return ids
    series = done.keys() - source.totals
    empty = source.totals - source.hierarchy.above(series)
    failures |= dict.fromkeys(empty & source.series.keys(), "None of its series has a forecast.")
    if series and failures.keys() - source.totals:
        warn("The totals leave out the series that failed.")
    return [name for name in ids if name not in empty]


def reconciliation(
    source: Source,
    ids: Sequence[Any],
    moments: Mapping[str, Array],
    supports: Array,
    job: Job,
    constraints: Constraints = None,
) -> Reconciliation:
    assert source.hierarchy is not None
    hierarchy, solver = source.hierarchy.among(pd.Index(ids)), job.request.options.get("solver")
    means, sizes = moments["centre"], moments["size"]
    # A rare count has quantiles that are all zero, but the variance of a Poisson law.
    sizes = np.maximum(sizes, np.sqrt(supports[:, 2:] * np.abs(means).clip(max=supports[:, 2:])))
    return Reconciliation(hierarchy, means, sizes, supports[:, :2], constraints, solver)


def check_alike(ids: Sequence[Any], dates: Sequence[pd.Index]) -> None:
    for name, each in zip(ids, dates, strict=True):
        if not each.equals(dates[0]):
            raise InputError(
                f"Totals need series on one calendar, but the next dates of {ids[0]!r} and "
                f"{name!r} differ. Mend their dates, or leave one out."
            )


def with_id_columns(forecasts: pd.DataFrame, source: Source) -> pd.DataFrame:
    """If the ids have several. They are empty for a total."""
    if len(ids := source.table.layout.ids) == 1:
        return forecasts
    rows = source.table.rows[[name for name in ids if name not in forecasts]]
    rows = rows[~rows.index.duplicated()]
    if source.hierarchy:
        rows = rows.astype({k: "Int64" for k, each in rows.dtypes.items() if each.kind == "i"})
    return forecasts.join(rows, on="id")


def as_given(result: ManyForecasts, source: Source, kind: Any) -> ManyForecasts:
    """With tables of the same kind as `kind`."""
    warn_of(dict(result.failures), len(result.models))
    tables = with_id_columns(result.forecasts, source), result.models
    forecasts, models = (like(each, kind, source.table.layout.sources) for each in tables)
    return replace(result, forecasts=forecasts, models=models)
