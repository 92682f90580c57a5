"""The flags. One that was not given is None, so that a command can tell."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Iterable
from typing import Any

from lpts.cli import values
from lpts.errors import InputError

DEFAULT_STEPS, DEFAULT_LENGTH, DEFAULT_LEVEL = 10, 100, 0.95

Flags = dict[str, dict[str, Any]]


def _valued(metavar: str, help: str, type: Any = str, **more: Any) -> dict[str, Any]:
    return {"metavar": metavar, "help": help, "type": type, **more}


def _switch(help: str) -> dict[str, Any]:
    return {"action": "store_true", "default": None, "help": help}


READING: Flags = {
    "column": _valued("NAME", "the values' column, by name or by number from 1"),
    "exog": _valued(
        "NAME",
        "a regressor's column; repeat for more. Rows after the last value give its future",
        action="append",
    ),
    "date-column": _valued("NAME", "the dates' column"),
    "day-first": _switch("01/02/2024 is 1 February"),
    "month-first": _switch("01/02/2024 is January 2"),
    "decimal": _valued("MARK", "the decimal mark, . or ,"),
    "repeated": _valued("HOW", "combine the values of one date: mean, sum, first or last"),
    "sheet": _valued("NAME", "the workbook's sheet, or the number of a table in a text file"),
}
MODEL: Flags = {
    "order": _valued(
        "P,[D,]Q", "AR order, differences and MA order, or auto to choose them", values.order
    ),
    "seasonal": _valued("P,D,Q,S", "the seasonal orders and the period", values.seasonal),
    "method": _valued(
        "NAME",
        f"the estimator: {', '.join(values.METHODS)} or least_power:POWER "
        "(default: wlad, weighted least absolute deviations)",
        values.method,
    ),
    "intercept": {
        "action": BooleanOptionalAction,
        "help": "fit an intercept (default: unless differenced, or the method is positive)",
    },
    "log": _switch("model the logarithm; results keep the file's units"),
    "volatility": _switch("let the noise's size change with time, and the intervals with it"),
    "alpha": _valued("A", "the noise's tail index, in (0, 2] (default: estimated)", values.number),
    "solver": _valued("NAME", "an installed cvxpy solver, such as CLARABEL"),
}
ONE_MODEL = [name for name in MODEL if name not in ("log", "solver")]
AUTOMATIC: Flags = {
    "bounds": _valued(
        "LOW,HIGH", "the values that the series can take; none is open", values.bounds
    ),
    "periods": _valued(
        "P1,P2,...", "the seasons' lengths in rows, or none (default: found)", values.periods
    ),
    "holidays": _valued("COUNTRY", "such as US or DE-BY; repeat for more", action="append"),
}
OUTPUT: Flags = {
    "json": _switch("give the result as one JSON object"),
    "output": _valued("FILE", "write to .csv, .json, .jsonl or .parquet, perhaps + .gz or .zip"),
    "plot": _valued("FILE", "draw it too, as .png, .svg or .pdf"),
}
FRESH_MODEL: Flags = {
    "ar": _valued("A1,A2,...", "AR coefficients", values.coefficients),
    "ma": _valued("M1,M2,...", "MA coefficients", values.coefficients),
    "scale": _valued("S", "the stable noise's scale (default: 1)", values.number),
}

_SAVE = _valued("FIT", "keep the fit or the panel, with its values, as JSON for --load")
_LOAD = _valued("FIT", "use a fit from --save, on FILE if given, or else on its own series")
_LEVEL = _valued(
    "L", f"the intervals' level (default: {DEFAULT_LEVEL})", values.number, default=DEFAULT_LEVEL
)
_QUANTILES = _valued("Q1,Q2,...", "add a column for each", values.coefficients)
_AUTO = _switch("the automatic forecast, which is the default unless a flag asks for one model")
_PAST_EXOG = _valued(
    "NAME", "a regressor's column that has no future values; repeat for more", action="append"
)
_ID = _valued(
    "NAME",
    "take each series of a long table; this column names them. Repeat for more",
    action="append",
)
_TOTALS = _valued(
    "NAME,...",
    "with --id, add a total for each combination of these columns, and make all add up. Repeat "
    "for more; all is the grand total alone",
    action="append",
)
_JOBS = _valued("N", "worker processes; -1 is one per core (default: 1)", values.jobs)

BY_COMMAND: dict[str, Flags] = {
    "fit": {"save": _SAVE},
    "forecast": {
        "steps": _valued(
            "N", f"how far (default: {DEFAULT_STEPS}, or as far as the regressors go)", values.whole
        ),
        "level": _LEVEL,
        "quantiles": _QUANTILES,
        "auto": _AUTO,
        **AUTOMATIC,
        "past-exog": _PAST_EXOG,
        "save": _SAVE,
        "seed": _valued("N", "the seed of the intervals' resampling (default: 0)", values.seed),
        "load": _LOAD,
        "id": _ID,
        "totals": _TOTALS,
        "jobs": _JOBS,
    },
    "impute": {
        "fill": _valued(
            "HOW",
            "dispersion (the default), least_power[:POWER] or estimating_function",
            values.fill,
            default="dispersion",
        ),
        "load": _LOAD,
    },
    "backtest": {
        "steps": _valued("N", "how far each forecast goes (default: 1)", values.whole, default=1),
        "level": _LEVEL,
        "quantiles": _QUANTILES,
        "auto": _AUTO,
        **AUTOMATIC,
        "past-exog": _PAST_EXOG,
        "id": _ID,
        "totals": _TOTALS,
        "train": _valued(
            "SIZE",
            "the share, or number of rows, before the first forecast (default: 0.7)",
            values.share_or_rows,
            default=0.7,
        ),
        "origins": _valued(
            "N", "the most forecasts to make (default: 500)", values.whole, default=500
        ),
        "jobs": _JOBS,
    },
    "simulate": {
        "n": _valued(
            "N",
            f"how many values (default: {DEFAULT_LENGTH}, or as far as the regressors go)",
            values.whole,
        ),
        "seed": _valued("N", "makes the draw repeatable", values.seed),
        **FRESH_MODEL,
        "load": _LOAD,
    },
    "decompose": {"periods": AUTOMATIC["periods"], "solver": MODEL["solver"]},
}


def flags_of(command: str) -> Flags:
    return {name: flag for flags in _groups(command).values() for name, flag in flags.items()}


def add_flags(parser: ArgumentParser, command: str) -> None:
    for title, flags in _groups(command).items():
        group = parser.add_argument_group(f"{title} options")
        for name, settings in flags.items():
            group.add_argument(f"--{name}", **settings)


def _groups(command: str) -> dict[str, Flags]:
    if command == "decompose":
        reading = {name: flag for name, flag in READING.items() if name != "exog"}
        return {command: BY_COMMAND[command], "file": reading, "output": OUTPUT}
    return {command: BY_COMMAND[command], "model": MODEL, "file": READING, "output": OUTPUT}


def check_combinations(args: Namespace) -> None:
    """Refuse a flag that would have no effect, rather than ignore it."""

    def refuse(names: Iterable[str], reason: str) -> None:
        for name in names:
            if getattr(args, name.replace("-", "_"), None) is not None:
                raise InputError(f"--{name} {reason}. Leave it out.")

    if args.day_first:
        refuse(["month-first"], "contradicts --day-first")
    if args.auto:
        refuse(ONE_MODEL, "asks for one model, and --auto for several")
    if args.id is not None:
        refuse(["seed"], "does not go with --id")
    elif args.load is None:
        refuse(
            ["totals", *["jobs"] * (args.command == "forecast")], "is for the many series of --id"
        )
    if args.load is not None:
        refuse([*MODEL, *AUTOMATIC, "auto", "totals"], "cannot change the fit that --load reads")
    if args.file is not None or args.load is not None:
        refuse(FRESH_MODEL, "is for a fresh series, not for continuing one")
    elif args.command == "simulate":
        refuse([name for name in MODEL if name != "alpha"], "is for fitting a FILE")
    else:
        raise InputError(f"Name the FILE to read. See 'lpts {args.command} --help'.")
    if args.file is None:
        refuse([*READING, "past-exog"], "is for reading a FILE")
