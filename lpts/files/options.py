"""The choices that settle what a file leaves open."""

from dataclasses import dataclass
from numbers import Integral

from lpts.errors import InputError, phrase
from lpts.utils.arguments import check_choice

# A column or a sheet: its name, or its number counted from 1.
Name = str | int

REPEATED = ("mean", "sum", "first", "last")


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `read_series`, and which regressors came from --past-exog."""

    date_column: Name | None = None
    day_first: bool | None = None
    decimal: str | None = None
    repeated: str | None = None
    sheet: Name | None = None
    past_exog: tuple[Name, ...] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.day_first, bool | None):
            raise InputError(f"day_first must be True, False or None, not {self.day_first!r}.")
        if self.decimal is not None:
            check_choice(self.decimal, spelled("decimal"), (".", ","))
        if self.repeated is not None:
            check_choice(self.repeated, spelled("repeated"), REPEATED)


def spelled(argument: str, flag: str = "") -> str:
    """An argument of the reader in a message: with its flag in Python, and only that in a shell.

    >>> spelled("date_column"), spelled("day_first=False", "--month-first")
    ('date_column (--date-column)', 'day_first=False (--month-first)')
    """
    flag = flag or "--" + argument.replace("_", "-")
    return phrase(f"{argument} ({flag})", flag)


def find_name(wanted: Name, names: list[list[str]], what: str, option: str) -> int:
    """The position of a column or sheet. Each has a list of names, of which the first is shown."""
    if isinstance(wanted, bool) or not isinstance(wanted, str | Integral):
        raise InputError(f"{option} must be a name or a number, not {type(wanted).__name__}.")
    text = str(wanted).strip()
    for found in (
        [k for k, known in enumerate(names) if text == known[0]],
        [k for k, known in enumerate(names) if _folded(text) in map(_folded, known)],
        [k for k in range(len(names)) if text == str(k + 1)],
    ):
        if len(found) == 1:
            return found[0]
        if found:
            numbers = " or ".join(str(k + 1) for k in found)
            raise InputError(f"Several {what}s are named {text!r}; set {option} to {numbers}.")
    advice = f"set {option} to one of {listed([known[0] for known in names])}"
    raise InputError(f"There is no {what} {text!r}; {advice}, or to its number counted from 1.")


def listed(names: list[str], most: int = 12) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more


def quoted(cell: str) -> str:
    """A cell as a message shows it: short and on one line."""
    return repr(cell if len(cell) <= 70 else cell[:67] + "...")


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())
