"""The exception types, and the wording of messages.

Every message names the cause and what to do about it, in the spelling of whoever will read it.
"""

import inspect
import os
import re
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches

_PACKAGE = os.path.dirname(__file__) + os.sep
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)
# The flags of the command that is running, or None if the caller is Python code.
command_flags: ContextVar[Collection[str] | None] = ContextVar("command_flags", default=None)


class LptsError(Exception):
    """The base of every error that lpts raises.

    Examples
    --------
    >>> issubclass(InputError, LptsError)
    True
    """


class InputError(LptsError, ValueError):
    """The data or an argument cannot be used as given."""


class SolverError(LptsError):
    """A solver could not take a program, or did not finish it."""


class InfeasibleError(LptsError):
    """No coefficients meet the constraints.

    Attributes
    ----------
    constraints : list of str
        The names of those that conflict.
    """

    def __init__(self, message: str = "", constraints: Collection[str] = ()) -> None:
        super().__init__(message)
        self.constraints = list(constraints)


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


@contextmanager
def spelled_for(flags: Collection[str] | None) -> Iterator[None]:
    """Write messages for someone who types these flags, such as "--steps"."""
    token = command_flags.set(flags)
    try:
        yield
    finally:
        command_flags.reset(token)


def nearest(name: object, names: Iterable[object]) -> str:
    """A sentence on which of the names was perhaps meant."""
    close = get_close_matches(str(name), [*map(str, names)], n=1, cutoff=0)
    return f"The nearest is {close[0]!r}." if close else "There are none."


def phrase(python: str, shell: str) -> str:
    """The first in Python, and the second on the command line."""
    return python if command_flags.get() is None else shell


def option(name: str, value: object = None) -> str:
    """An argument as the reader would type it.

    >>> option("order", (1, 0))
    'order=(1, 0)'
    >>> with spelled_for(["--order"]):
    ...     option("order", (1, 0))
    '--order 1,0'
    """
    flag = "--" + name.replace("_", "-")
    if flag not in (command_flags.get() or ()):
        return name if value is None else f"{name}={value!r}"
    text = ",".join(str(each).lower() for each in value) if isinstance(value, tuple) else value
    return flag if value is None else f"{flag} {text}"


@contextmanager
def renamed(argument: str, actual: str) -> Iterator[None]:
    """For errors from code that checks several arguments, and knows them all by one name."""
    try:
        yield
    except InputError as error:
        text = re.sub(rf"(?<![-\w]){argument}\b", actual, str(error))
        raise InputError(text.replace(f"--{argument}", option(actual))) from None
