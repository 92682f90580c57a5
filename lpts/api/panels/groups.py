"""Fitting a panel's series, in batches where they are alike. One that fails costs no other."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, chain
from math import ceil
from typing import Any, TypeVar

from lpts.api.request import Request
from lpts.automatic.ensemble import Ensemble
from lpts.automatic.pipeline import train
from lpts.automatic.series.batch import Batch
from lpts.automatic.series.choice import prepare
from lpts.automatic.series.plan import Options
from lpts.automatic.series.prepared import Prepared
from lpts.data.dataset import Data
from lpts.data.panel_series import PanelSeries
from lpts.errors import LptsError, collected_warnings, warn
from lpts.results.fit import Fit
from lpts.results.model import Model
from lpts.utils.lockstep import Task, run_all

Result = TypeVar("Result")
# By id, why a series has no result.
Failures = dict[Any, str]

# A task has at most this many series, and a table at least this many tasks, to share them out.
_AUTOMATIC_TASKS, _FIT_TASKS = (256, 4), (128, 4)
# The most rows in a task, for the sake of memory, and in a batch, for the processor's cache.
_TASK_ROWS, _BATCH_ROWS = 200_000, 50_000


@dataclass(frozen=True, eq=False)
class Group:
    """Series that were fitted as one batch, or one series with its `Fit`.

    Attributes
    ----------
    samples
        One row of each series' data, which shows its regressors. Empty while it has `data`.
    notes
        The warnings of each series' fit.
    version
        How many times the panel had been appended to.
    """

    ids: list[Any]
    model: Ensemble | Fit
    samples: list[Data]
    notes: list[list[str]]
    version: int = 0
    # What the fit has worked out already, for a forecast that follows at once.
    data: list[Data] | None = field(default=None, repr=False)
    batch: Batch | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class _Ready:
    id: Any
    data: Data
    notes: list[str]
    model: Prepared | Model


def tasks_of(series: Sequence[PanelSeries], request: Request) -> list[list[PanelSeries]]:
    """They depend neither on the rows' order nor on the workers. Like lengths need less padding."""
    most, least = _AUTOMATIC_TASKS if request.order is None else _FIT_TASKS
    ordered = sorted(series, key=lambda each: (-len(each.values), str(each.id)))
    shares = [max(len(each.values) / _TASK_ROWS, 1 / most) for each in ordered]
    return _divided(ordered, shares, least)


def _divided(items: list[Any], shares: list[float], least: int = 1) -> list[list[Any]]:
    """Into at least so many even parts. Each item takes up its share of a part."""
    total, parts = sum(shares), dict[int, list[Any]]()
    for item, before in zip(items, accumulate(shares, initial=0.0), strict=False):
        parts.setdefault(int(before / total * max(least, ceil(total))), []).append(item)
    return [*parts.values()]


def fit_series(series: Sequence[PanelSeries], request: Request, failures: Failures) -> list[Group]:
    alike: dict[Any, list[_Ready]] = {}
    for each in in_step(lambda each: _ready(each, request), series, failures):
        plan = each.model.preparation.plan if isinstance(each.model, Prepared) else each
        alike.setdefault((plan, each.id in request.totals), []).append(each)
    groups: list[Group] = []
    for some in alike.values():
        # A batch is padded to its longest series.
        some.sort(key=lambda each: len(each.data.series))
        for batch in _divided(some, [len(each.data.series) / _BATCH_ROWS for each in some]):
            groups += together(lambda ready: _group(ready, request), batch, failures)
    return groups


def fit_and_forget(series: Sequence[PanelSeries], request: Request) -> tuple[list[Group], Failures]:
    failures: Failures = {}
    groups = fit_series(series, request, failures)
    return [*map(_without_data, groups)], failures


def data_of(series: PanelSeries, request: Request) -> Data:
    if request.order is not None:
        return series.for_fit(request.log, request.has_level)
    return series.for_auto(request.log, request.pool.categories if request.pool else {})


def options_of(series_id: Any, request: Request) -> Options:
    """A total is not bound as its series are, nor is it one of their kind."""
    options = request.automatic._replace(pool=request.pool)
    return options._replace(bounds=None, pool=None) if series_id in request.totals else options


def together(
    work: Callable[[Sequence[Any]], Result], items: Sequence[Any], failures: Failures
) -> Iterator[Result]:
    """The work on all the items; if that fails, on each half, down to the one that is at fault."""
    try:
        result = work(items)
    except Exception as error:
        if len(items) == 1:
            failures[items[0].id] = _cause(error)
            return
        for half in (items[: len(items) // 2], items[len(items) // 2 :]):
            yield from together(work, half, failures)
    else:
        yield result


def each_alone(
    work: Callable[[Any], Result], items: Sequence[Any], failures: Failures
) -> Iterator[Result]:
    for item in items:
        yield from together(lambda one: work(one[0]), [item], failures)


def in_step(
    task: Callable[[Any], Task[Result]], items: Sequence[Any], failures: Failures
) -> list[Result]:
    """As `each_alone`, but the tasks share their array work."""

    async def attempt(item: Any) -> list[Result]:
        try:
            return [await task(item)]
        except Exception as error:
            failures[item.id] = _cause(error)
            return []

    outcomes = together(lambda some: chain(*run_all(map(attempt, some))), items, failures)
    return [*chain(*outcomes)]


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, LptsError) else f"{type(error).__name__}: {error}"


def warn_of(failures: Failures, successes: int) -> None:
    if failures:
        first, cause = next(iter(failures.items()))
        total = len(failures) + successes
        warn(f"{len(failures):,} of {total:,} series failed, first {first!r}: {cause}")


def warn_of_some(ids: Sequence[Any], note: str) -> None:
    others = f" and {len(ids) - 1:,} more" * (len(ids) > 1)
    warn(f"For {ids[0]!r}{others}: {note}")


async def _ready(series: PanelSeries, request: Request) -> _Ready:
    with collected_warnings() as notes:
        data = data_of(series, request)
        if request.order is not None:
            return _Ready(series.id, data, notes, await request.fit_task(data))
        options = options_of(series.id, request)
        return _Ready(series.id, data, notes, prepare(data, options, options.new_solver()))


def _group(series: Sequence[_Ready], request: Request) -> Group:
    models: list[Any] = [each.model for each in series]
    model, batch = models[0], None
    if request.order is None:
        batch = Batch(models)
        model, _ = train(batch, options_of(series[0].id, request).new_solver())
    data, notes = [each.data for each in series], [each.notes for each in series]
    return Group([each.id for each in series], model, [], notes, data=data, batch=batch)


def _without_data(group: Group) -> Group:
    samples = [each.part([0]) for each in group.data or ()]
    return replace(group, samples=samples, data=None, batch=None)
