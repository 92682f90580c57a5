"""A panel's forecast on a Dask DataFrame: a shuffle by id, and then each partition as a panel."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

from lpts.api.panels.fitted import Workers
from lpts.api.panels.results import many_forecasts, with_id_columns
from lpts.api.panels.source import Source, pool_of, sampled
from lpts.api.request import Job
from lpts.data.frames import first_values, is_dask, with_numbers
from lpts.data.long_table import Layout, as_long_table, long_table, times_of
from lpts.data.panel_series import PanelSeries

_TEXTS = ["model", "notes", "failure"]


class LazyFailures(Mapping[Any, str]):
    """Computed on first use, which fits every series."""

    def __init__(self, table: Any) -> None:
        self._table = table

    @cached_property
    def _found(self) -> dict[Any, str]:
        table = self._table.compute()
        return dict(zip(table["id"].tolist(), table["failure"], strict=True))

    def __getitem__(self, name: Any) -> str:
        return self._found[name]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._found)

    def __len__(self) -> int:
        return len(self._found)

    def __repr__(self) -> str:
        return repr(self._found)


def forecast_partitions(
    table: Any, layout: Layout, exogs: list[Any], job: Job
) -> tuple[Any, Any, LazyFailures]:
    """The forecasts, the models and the failures, as views of one lazy table."""
    from dask import delayed
    from dask.dataframe import from_delayed

    table = table[[name for name in layout.used if name in table.columns]]
    meta = _meta(table, layout, job)
    parts = zip(*(_by_id(each, table, layout) for each in (table, *exogs)), strict=True)
    sources = [delayed(_source)(layout, *each) for each in parts]
    pool = None
    if job.request.may_pool:
        samples = [delayed(_sample)(each) for each in sources]
        pool = delayed(pool_of)(delayed(sum)(samples, []), delayed(job.request, traverse=False))
    whole, types = delayed(job, traverse=False), meta.dtypes.to_dict()
    rows = from_delayed([delayed(_forecast)(each, pool, whole, types) for each in sources], meta)
    done = rows["step"] > 0
    return (
        rows[done].drop(columns=_TEXTS),
        rows[rows["step"] == 1][["id", "model", "notes"]],
        LazyFailures(rows[~done][["id", "failure"]]),
    )


def _by_id(rows: Any, table: Any, layout: Layout) -> list[Any]:
    """A lazy part of these rows for each of the table's partitions, with all of an id's in one."""
    from dask import delayed
    from dask.dataframe import from_pandas

    if layout.ids[0] not in rows.columns:
        return [delayed(as_long_table(rows, "exog"))] * table.npartitions
    rows = rows if is_dask(rows) else from_pandas(as_long_table(rows, "exog"), 1)
    # Each partition has its own categories, which must not decide where an id goes.
    rows = rows.astype({name: _id_type(table, name) for name in layout.ids})
    rows = rows.repartition(npartitions=table.npartitions)
    return rows.shuffle([*layout.ids], npartitions=table.npartitions).to_delayed()


def _id_type(table: Any, name: Any) -> Any:
    ids = table._meta[name]
    if isinstance(ids.dtype, pd.CategoricalDtype):
        ids = ids.cat.categories if table[name].cat.known else first_values(table[name])
    return ids.dtype


def _meta(table: Any, layout: Layout, job: Job) -> pd.DataFrame:
    """The columns' types, which Dask must know in advance."""
    dates = table._meta[layout.date]
    if dates.dtype.kind not in "Mmiuf" or isinstance(dates.dtype, pd.ArrowDtype):
        dates = first_values(table[layout.date])
    times = times_of(dates)
    types = {
        "id": _id_type(table, layout.ids[0]) if len(layout.ids) == 1 else "string",
        # A failed series has no date.
        "date": "Int64" if times.dtype.kind in "iu" else times.dtype,
        "step": "int64",
    }
    types |= dict.fromkeys(job.columns, "float64")
    if len(layout.ids) > 1:
        types |= {name: _id_type(table, name) for name in layout.ids if name not in types}
    types |= dict.fromkeys(_TEXTS, "string")
    return pd.DataFrame(columns=list(types)).astype(types)


def _source(layout: Layout, rows: pd.DataFrame, *exogs: pd.DataFrame) -> Source | None:
    if rows.empty:
        return None
    labels = *layout.ids, layout.date
    table = long_table(with_numbers(rows, labels, layout.value), layout)
    for each in exogs:
        table = table.with_exog(with_numbers(each, labels, layout.value) if len(each) else None)
    return Source(table)


def _sample(source: Source | None) -> list[PanelSeries]:
    return [source.series[name] for name in sampled(source.series)] if source else []


def _forecast(source: Source | None, pool: Any, job: Job, types: dict[str, Any]) -> pd.DataFrame:
    """The forecasts beside their models, and a row with step 0 for each failure."""
    parts = [pd.DataFrame(columns=list(types))]
    if source:
        job = job._replace(request=replace(job.request, pool=pool))
        found = many_forecasts(source, *Workers(1, False).fit_and_forecast(source, job), job, None)
        failures, models = found.failures, found.models
        failed = pd.DataFrame({"id": list(failures), "step": 0, "failure": list(failures.values())})
        described = {name: column.to_numpy().repeat(job.steps) for name, column in models.items()}
        tables = found.forecasts.assign(**described), failed.assign(date=None)
        parts = [with_id_columns(each, source) for each in tables if len(each)]
    typed = (each.reindex(columns=[*types]).astype(types) for each in parts)
    return pd.concat(typed, ignore_index=True)
