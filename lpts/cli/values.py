"""From the text of a flag to its value. The library checks the ranges."""

from argparse import ArgumentTypeError
from collections.abc import Callable
from typing import NamedTuple, TypeVar

Value = TypeVar("Value")

# Spelled out because help must not import the estimators. A test holds them equal.
METHODS = (
    "wlad",
    "lad",
    "student",
    "positive",
    "least_squares",
    "whittle",
    "qmle",
    "estimating_function",
    "blattberg_sargent",
    "huber",
    "cauchy",
    "bounded",
)
FILLS = ("dispersion", "least_power", "estimating_function")

# The library's limit on n_jobs, checked here because the workers start before it is called.
_MOST_JOBS = 1024


class Choice(NamedTuple):
    """A name, with the number of `least_power:1.5`."""

    name: str
    power: float | None = None


def whole(text: str) -> int:
    return _converted(text, int, "a whole number")


def number(text: str) -> float:
    return _converted(text, float, "a number such as 0.9")


def seed(text: str) -> int:
    if whole(text) < 0:
        raise _expected("a whole number of 0 or more", text)
    return int(text)


def jobs(text: str) -> int:
    if not 0 < abs(whole(text)) <= _MOST_JOBS:
        raise _expected(f"1 to {_MOST_JOBS:,} workers, or -1 for one per core", text)
    return int(text)


def share_or_rows(text: str) -> float:
    return whole(text) if text.isdecimal() else number(text)


def coefficients(text: str) -> tuple[float, ...]:
    return _separated(text, float, "numbers such as 0.5,-0.2")


def bounds(text: str) -> tuple[float | None, ...]:
    def side(part: str) -> float | None:
        return None if part.strip().lower() in ("", "none") else float(part)

    return _separated(text, side, "LOW,HIGH, such as 0,100 or 0,none", lengths=(2,))


def periods(text: str) -> tuple[int, ...]:
    return () if text.lower() == "none" else _separated(text, int, "rows such as 24,168, or none")


def order(text: str) -> str | tuple[int, ...]:
    if text.lower() == "auto":
        return "auto"
    return _separated(text, int, "p,q or p,d,q or auto, such as 1,1", lengths=(2, 3))


def seasonal(text: str) -> tuple[int, ...]:
    return _separated(text, int, "P,D,Q,period, such as 0,1,1,12", lengths=(4,))


def method(text: str) -> Choice:
    choice = _choice(text, (*METHODS, "least_power"))
    if choice == Choice("least_power"):
        raise _expected("a power too, such as least_power:1.5", text)
    return choice


def fill(text: str) -> Choice:
    return _choice(text, FILLS)


def _choice(text: str, names: tuple[str, ...]) -> Choice:
    name, colon, power = text.partition(":")
    name = name.lower().replace("-", "_")
    if name not in names or (colon and name != "least_power"):
        raise _expected(f"one of {', '.join(names).replace('power', 'power:POWER')}", text)
    return Choice(name, number(power) if colon else None)


def _separated(
    text: str, convert: Callable[[str], Value], what: str, lengths: tuple[int, ...] = ()
) -> tuple[Value, ...]:
    parts = text.strip("()[]").split(",")
    if lengths and len(parts) not in lengths:
        raise _expected(what, text)
    return _converted(text, lambda _: tuple(map(convert, parts)), what)


def _converted(text: str, convert: Callable[[str], Value], what: str) -> Value:
    try:
        return convert(text)
    except ValueError:
        raise _expected(what, text) from None


def _expected(what: str, text: str) -> ArgumentTypeError:
    return ArgumentTypeError(f"expected {what}, not {text!r}")
