"""Work that is put off until someone asks for its result, or that is not done twice."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class Deferred(Generic[Value]):
    """A value, or a function that is called for it on first use and then let go.

    A pickle holds the value.
    """

    def __init__(self, source: Value | Callable[[], Value]) -> None:
        self._source = source

    def get(self) -> Value:
        source = self._source
        self._source = value = source() if callable(source) else source
        return value

    def __reduce__(self) -> tuple[Any, ...]:
        return Deferred, (self.get(),)


class Memo:
    """The latest result of each kind of work, which serves again while its key stays the same."""

    def __init__(self) -> None:
        self._latest: dict[str, tuple[Any, Any]] = {}

    def get(self, kind: str, key: Any, work: Callable[[], Value]) -> Value:
        if kind not in self._latest or self._latest[kind][0] != key:
            self._latest[kind] = key, work()
        return self._latest[kind][1]
