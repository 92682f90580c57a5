"""Many small jobs in step with each other, so that their array work is done in batches.

A job is a coroutine, written for one series. Where it awaits a `Call`, it waits for the other jobs
to get as far, and one function serves them all. A job on its own is a batch of one. There is no
event loop and no thread: `run` and `run_all` are plain functions.
"""

from collections.abc import Callable, Coroutine, Generator, Hashable, Iterable, Sequence
from contextvars import copy_context
from typing import Any, Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
Task = Coroutine[Any, Any, Result]

# Series up to this long share a batch, padded. A longer one has little Python to save.
BATCHED_ROWS = 2000


class Call(Generic[Item, Result]):
    """`function([item])[0]`. Items with the same `kind` may go to the function together."""

    def __init__(
        self, function: Callable[[list[Item]], Sequence[Result]], item: Item, kind: Hashable = None
    ) -> None:
        self.function, self.item, self.kind = function, item, kind

    def __await__(self) -> Generator[Any, Result, Result]:
        return (yield self)


def stage(name: str) -> Call[None, None]:
    """A place to wait for the others. Code that runs many times in a row stays in the cache."""
    return Call(list, None, name)


def run(task: Task[Result]) -> Result:
    try:
        call = task.send(None)
        while True:
            call = task.send(call.function([call.item])[0])
    except StopIteration as stop:
        return stop.value
    finally:
        task.close()


def run_all(tasks: Iterable[Task[Result]]) -> list[Result]:
    """Their results, in order. An error in one ends them all."""
    # Each has its own context, and so collects its own warnings.
    jobs = [(copy_context(), task) for task in tasks]
    results: list[Any] = [None] * len(jobs)
    waiting: dict[tuple[Any, Hashable], dict[int, Any]] = {}

    def resume(number: int, answer: Any) -> None:
        context, task = jobs[number]
        try:
            call = context.run(task.send, answer)
        except StopIteration as stop:
            results[number] = stop.value
        else:
            waiting.setdefault((call.function, call.kind), {})[number] = call.item

    try:
        for number in range(len(jobs)):
            resume(number, None)
        # The earliest stage goes first, so that the later ones wait for all the jobs.
        while key := next((key for key, items in waiting.items() if items), None):
            items, waiting[key] = waiting[key], {}
            for number, answer in zip(items, key[0]([*items.values()]), strict=True):
                resume(number, answer)
    finally:
        for context, task in jobs:
            context.run(task.close)
    return results
