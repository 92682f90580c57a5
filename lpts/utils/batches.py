"""Array functions of many series at once, for jobs that are written for one: see `lockstep`."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from lpts.utils.arrays import Array, chunks, side_by_side
from lpts.utils.lockstep import Call, Task, run

Result = TypeVar("Result")
# Lengths are rounded up to a multiple of this. A larger one makes fewer batches, with more padding.
_ROWS = 128
# A function gets about this many values at a time, so that its work stays in the cache.
_CELLS = 16_384


def batched(function: Callable[..., Any], *own: Any, **shared: Any) -> Call[Any, Any]:
    """This job's part of `function(*own, **shared)`.

    The function gets each of `own` with the series on a new last axis, and returns arrays that have
    it too. Only jobs with the same shapes share a batch, so a series is rounded alike in any batch.
    """
    arrays = [*map(np.asarray, own)]
    kind = function, *[each.shape for each in arrays], *shared.values()
    return Call(_on_batch, (function, arrays, shared), kind)


def _on_batch(items: Sequence[Any]) -> list[Any]:
    (function, first, shared), results = items[0], list[Any]()
    size = 1 + _CELLS // (1 + sum(each.size for each in first))
    for part in chunks([own for _, own, _ in items], size):
        found = function(*map(side_by_side, zip(*part, strict=True)), **shared)
        results += zip(*map(_apart, found), strict=True) if type(found) is tuple else _apart(found)
    return results


def _apart(array: Array) -> list[Array]:
    """Copies, so that a result that is kept does not keep its whole batch."""
    return [each.copy().T for each in array.T]


def padded(values: Array) -> Array:
    """With rows of NaN at the end, up to a length that similar series have too."""
    found = np.empty((len(values) + -len(values) % _ROWS, *values.shape[1:]), order="F")
    found[: len(values)], found[len(values) :] = values, np.nan
    return found


def batched_property(task: Callable[[Any], Task[Result]]) -> "cached_property[Result]":
    """A `cached_property` whose work is a task. It runs alone, unless `in_batch` came first."""
    found: Any = cached_property(lambda owner: run(task(owner)))
    found.task, found.__doc__ = task, task.__doc__
    return found


async def in_batch(owner: Any, name: str) -> Any:
    """A `batched_property`, worked out in step with the other jobs."""
    if name not in vars(owner):
        vars(owner)[name] = await getattr(type(owner), name).task(owner)
    return vars(owner)[name]
