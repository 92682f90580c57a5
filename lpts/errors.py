"""The exception types. Every message names the cause and what to do about it."""

import inspect
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_PACKAGE = os.path.dirname(__file__) + os.sep
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class LptsError(Exception):
    """The base of every error that lpts raises."""


class InputError(LptsError, ValueError):
    """The data or an argument cannot be used as given."""


class SolverError(LptsError):
    """A solver could not take a program, or did not finish it."""


class InfeasibleError(LptsError):
    """No coefficients meet the constraints."""


class LptsWarning(UserWarning):
    """A result was returned, but part of it should not be taken at face value."""


def warn(message: str) -> None:
    """Issue an `LptsWarning` that points at the caller's code, not at lpts."""
    if (notes := _collected.get()) is not None:
        notes.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, LptsWarning, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather lpts' warnings in a list. Unlike `warnings.catch_warnings`, it is safe in threads."""
    notes: list[str] = []
    token = _collected.set(notes)
    try:
        yield notes
    finally:
        _collected.reset(token)
