"""The forecasts of a panel's groups, and the long table that they make."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lpts.api.panels.groups import Failures, Group, fit_series, in_step, together
from lpts.api.panels.reconcile import Reconciliation
from lpts.api.request import Job
from lpts.automatic.forecaster import regressors_ahead
from lpts.automatic.outlook import Outlook
from lpts.automatic.series.batch import Batch
from lpts.automatic.series.support import check_within, nearest_values
from lpts.automatic.summary import label
from lpts.data.dataset import Data
from lpts.data.panel_series import PanelSeries
from lpts.errors import collected_warnings, warn
from lpts.prediction.law import MOMENTS
from lpts.results.fit import Fit
from lpts.results.forecasts import forecast_of
from lpts.results.model import Forecast, Future, levels_of, median_caveats
from lpts.results.summary import calendar_notes
from lpts.utils.arrays import Array, chunks

# Fits are forecast in step up to this many steps in all, since each step holds its error's weights.
_STEPS_AT_ONCE = 4096
# A law holds its fits' simulated errors, so for the sake of memory no more than these share one.
_FITS_IN_PART = 16


class _Member(NamedTuple):
    """A series of a group. A failure is put down to its `id`."""

    id: Any
    group: Group
    number: int


@dataclass(frozen=True, eq=False)
class Next:
    """One series of a group, with its next dates and what its model needs for them.

    Attributes
    ----------
    support
        Its lowest value, its highest, and the step between its values or zero.
    kind
        Series of one kind are forecast together.
    """

    id: Any
    group: Group
    number: int
    data: Data
    dates: pd.Index
    notes: list[str]
    model: Any
    ahead: Any
    support: tuple[float, float, float]
    kind: Hashable


class Part(NamedTuple):
    """The forecast of some series, and the name of each one's model."""

    series: Sequence[Next]
    forecast: Forecast
    names: list[str]


class Row(NamedTuple):
    """A series' result. `columns` has a value for each step."""

    id: Any
    model: str
    notes: str
    dates: pd.Index
    columns: dict[str, Array]
    support: tuple[float, float, float]


def parts_of(
    groups: Sequence[Group], series: Mapping[Any, PanelSeries], job: Job, failures: Failures
) -> Iterator[Part]:
    """Their forecasts, each made when it is asked for."""
    for some in chunks(groups, max(_STEPS_AT_ONCE // job.steps, 1)):
        members = [_Member(name, group, k) for group in some for k, name in enumerate(group.ids)]
        kinds: dict[Hashable, list[Next]] = {}
        for each in in_step(lambda one: _next(one, series[one.id], job.steps), members, failures):
            kinds.setdefault(each.kind, []).append(each)
        for alike in kinds.values():
            size = _FITS_IN_PART if isinstance(alike[0].model, Fit) else len(alike)
            for part in chunks(alike, size):
                yield from together(_part, part, failures)


def forecast_groups(
    series: Sequence[PanelSeries], groups: Sequence[Group] | None, job: Job
) -> tuple[list[Row], Failures]:
    """Without groups, the series are fitted first, and only their forecasts are kept."""
    rows, failures = list[Row](), Failures()
    groups = fit_series(series, job.request, failures) if groups is None else groups
    for part in parts_of(groups, {each.id: each for each in series}, job, failures):
        rows += chain(*together(partial(_rows, part, job), part.series, failures))
    return rows, failures


def reconciled(
    columns: dict[str, Array], supports: Array, found: Reconciliation
) -> dict[str, Array]:
    """The forecasts that add up, with the quantiles moved along."""
    forecast, columns = found.forecasts, dict(columns)
    names = [k for k in columns if k not in ("forecast", "dispersion", *MOMENTS)]
    values = np.stack([columns[name] for name in names], axis=2)
    values = nearest_values(found.moved(values), supports)
    columns |= dict(zip(names, np.moveaxis(values, 2, 0), strict=True))
    infinite = np.where(np.isfinite(columns["mean"]), 0.0, columns["mean"])
    return columns | {
        "forecast": forecast,
        "lower": np.minimum(columns["lower"], forecast),
        "upper": np.maximum(columns["upper"], forecast),
        "mean": forecast + found.hierarchy.matrix @ infinite[: found.hierarchy.count],
    }


def stacked(rows: Sequence[Row], job: Job) -> dict[str, Array]:
    """By column, a row for each series."""
    names = rows[0].columns if rows else job.columns
    return {k: np.reshape([each.columns[k] for each in rows], (-1, job.steps)) for k in names}


def as_tables(
    rows: Sequence[Row], columns: dict[str, Array], dates: pd.Index, job: Job
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The forecasts and the models. `dates` are any of the table's."""
    ids = pd.Index([each.id for each in rows], name="id", tupleize_cols=False)
    undated = dates[:1].repeat(job.steps).where(np.zeros(job.steps, dtype=bool))
    ahead = [undated if each.dates.name == "step" else each.dates for each in rows]
    labels = {
        "id": ids.repeat(job.steps),
        "date": ahead[0].append(ahead[1:]) if ahead else dates[:0],
        "step": np.tile(np.arange(1, job.steps + 1), len(ids)),
    }
    forecasts = pd.DataFrame(labels | {name: columns[name].ravel() for name in job.columns})
    return forecasts, pd.DataFrame([each[1:3] for each in rows], ids, ["model", "notes"])


async def _next(member: _Member, series: PanelSeries, steps: int) -> Next:
    group, number = member.group, member.number
    with collected_warnings() as notes:
        notes += group.notes[number]
        data = group.data[number] if group.data else series.like(group.samples[number])
        dates, exog = series.future(data, steps)
        found = partial(Next, series.id, group, number, data, dates, notes)
        if isinstance(group.model, Fit):
            fit = group.model._on(data)
            continuation = await fit._continued(Future(dates, fit._regressors_at(dates, exog)))
            return found(fit, continuation, fit._support, continuation.kind)
        preparation = group.model.preparations[number]
        check_within(data.series, preparation.bounds)
        prepared = group.batch.series[number] if group.batch else preparation.apply(data)
        ahead = prepared.ahead(dates, regressors_ahead(data, preparation, dates, exog))
        notes += calendar_notes(data, preparation.elapsed_cycle, pressing=True)
        if prepared.skipped > max(steps, 0.05 * len(prepared.given)):
            warn(
                "The series' values stop before its last row, and it is taken to have gone on "
                "unseen. If it has ended, add zeros or leave it out."
            )
        # In one forecast, the next rows are equally far from the last values.
        return found(prepared, ahead, prepared.support[:3], (group, ahead.steps.tobytes()))


def _part(series: Sequence[Next]) -> Part:
    group, ahead = series[0].group, [each.ahead for each in series]
    with collected_warnings() as notes:
        if isinstance(group.model, Fit):
            forecast, names = forecast_of(ahead), [series[0].model._name] * len(series)
        else:
            ensemble = group.model.take([each.number for each in series])
            whole = group.batch if ensemble is group.model else None
            batch = whole or Batch([each.model for each in series])
            forecast = Outlook(ensemble, batch, ahead).forecast()
            names = [label(ensemble, number) for number in range(len(series))]
    for each in series:
        each.notes.extend(notes)
    return Part(series, forecast, names)


def _rows(whole: Part, job: Job, series: Sequence[Next]) -> list[Row]:
    """Of all that part's series, or of some if they failed together."""
    _, forecast, names = whole if series is whole.series else _part(series)
    with collected_warnings() as common:
        columns = forecast.columns(job.level, job.quantiles) | {"dispersion": forecast.dispersion()}
        columns |= forecast.law.moments() if job.needs_moments else {}
    lowest, rows = min(levels_of(job.level, job.quantiles)), []
    for k, (each, name) in enumerate(zip(series, names, strict=True)):
        own = {column: values[k] for column, values in columns.items()}
        notes = [*each.notes, *common, *forecast.caveats(k, lowest)]
        if not job.needs_moments:
            notes += median_caveats(each.data, own["forecast"], "mean=True")
        elif job.mean and not np.isfinite(own["mean"]).all():
            notes.append("A tail is too heavy to have a mean, so there is none.")
        said = " ".join(dict.fromkeys(notes))
        rows.append(Row(each.id, name, said, each.dates, own, each.support))
    return rows
