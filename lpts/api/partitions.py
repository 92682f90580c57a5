"""`forecast_many` on a Dask DataFrame: a shuffle by id, and then each partition as a panel."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from lpts.api.panel import forecast_panel
from lpts.api.request import Job
from lpts.data.frames import first_values, is_dask, with_numbers
from lpts.data.long_table import Names, past_columns, split, times_of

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
    table: Any, names: Names, exog: Any, job: Job
) -> tuple[Any, Any, LazyFailures]:
    """The forecasts, the models and the failures, as views of one lazy table."""
    meta = _meta(table, names, job)
    # Each partition has its own categories, which must not decide where an id goes.
    table, others = table.astype({names[0]: meta["id"].dtype}), []
    if exog is not None:
        if not is_dask(exog):
            from dask.dataframe import from_pandas

            exog = from_pandas(exog, 1)
        exog = exog.astype({names[0]: meta["id"].dtype}).repartition(npartitions=table.npartitions)
        others = [exog.shuffle(names[0], npartitions=table.npartitions)]
    rows = table.shuffle(names[0]).map_partitions(
        _forecast_partition, *others, names=names, job=job, types=meta.dtypes.to_dict(), meta=meta
    )
    done = rows["step"] > 0
    return (
        rows[done].drop(columns=_TEXTS),
        rows[rows["step"] == 1][["id", "model", "notes"]],
        LazyFailures(rows[~done][["id", "failure"]]),
    )


def _meta(table: Any, names: Names, job: Job) -> pd.DataFrame:
    """The columns' types, which Dask must know in advance."""
    ids, dates = table._meta[names[0]], table._meta[names[1]]
    if isinstance(ids.dtype, pd.CategoricalDtype):
        ids = ids.cat.categories if table[names[0]].cat.known else first_values(table[names[0]])
    if dates.dtype.kind not in "Mmiuf" or isinstance(dates.dtype, pd.ArrowDtype):
        dates = first_values(table[names[1]])
    times = times_of(dates)
    types = {
        "id": ids.dtype,
        # A failed series has no date.
        "date": "Int64" if times.dtype.kind in "iu" else times.dtype,
        "step": "int64",
    }
    types |= dict.fromkeys(job.columns, "float64") | dict.fromkeys(_TEXTS, "string")
    return pd.DataFrame(columns=list(types)).astype(types)


def _forecast_partition(
    table: pd.DataFrame, *exog: pd.DataFrame, names: Names, job: Job, types: dict[str, Any]
) -> pd.DataFrame:
    """The forecasts beside their models, and a row with step 0 for each failure."""
    parts = [pd.DataFrame(columns=list(types))]
    if len(table):
        table, *regressors = (with_numbers(each, names) for each in (table, *exog))
        past = past_columns(table.columns, job.request.past_exog)
        panel = split(table, names, next(iter(regressors), None), past)
        forecasts, models, failures = forecast_panel(panel, job, 1, False)
        failed = pd.DataFrame({"id": list(failures), "step": 0, "failure": list(failures.values())})
        described = {name: column.to_numpy().repeat(job.steps) for name, column in models.items()}
        parts = [each for each in (forecasts.assign(**described), failed) if len(each)]
    typed = (
        each.assign(**dict.fromkeys(types.keys() - set(each)))[[*types]].astype(types)
        for each in parts
    )
    return pd.concat(typed, ignore_index=True)
