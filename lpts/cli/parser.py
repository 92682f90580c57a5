"""The commands, their help, and the parsing of a command line."""

import re
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any, NoReturn

import lpts
from lpts.cli import flags
from lpts.errors import InputError

_EXAMPLES = """\
  lpts forecast river.csv --column flow --steps 7
  lpts fit prices.csv --order 1,1,1 --log
  lpts forecast --help"""

# For each command: what it does, and examples.
_COMMANDS = {
    "fit": (
        "Estimate a model, with standard errors and checks on its residuals.",
        """\
  lpts fit river.csv --column flow
  lpts fit river.csv --order 2,0 --method positive --plot residuals.png
  lpts fit sales.csv --order 1,1 --seasonal 0,1,1,12 --log --save fit.json""",
    ),
    "forecast": (
        "Forecast a series, or every series of a long table, with intervals.",
        """\
  lpts forecast river.csv --steps 7 --plot fan.png
  lpts forecast river.csv --column flow --order 1,1 --json
  lpts forecast sales.csv --column sales --exog price
  lpts forecast sales.csv --column sales --holidays US --past-exog visits
  lpts forecast --load fit.json --level 0.8
  lpts forecast shops.csv --id shop --jobs -1 --output forecasts.csv
  lpts forecast sales.csv --id shop --id item --totals shop --save panel.json""",
    ),
    "impute": (
        "Fill the gaps of a series from the values on both sides.",
        """\
  lpts impute river.csv --log --output filled.csv
  lpts impute river.csv --order 2,0 --fill least_power:1 --plot gaps.png""",
    ),
    "backtest": (
        "Score forecasts of the series' own past, beside a naive forecast.",
        """\
  lpts backtest river.csv
  lpts backtest river.csv --order 1,1 --steps 7 --train 0.8 --plot test.png""",
    ),
    "simulate": (
        "Draw a series with stable noise, or one way that a FILE might go on.",
        """\
  lpts simulate --ar -0.5,0.2 --ma 0.4 --alpha 1.5 --n 1000 --seed 1
  lpts simulate river.csv --log --n 365 --plot year.png
  lpts simulate --load fit.json --n 30""",
    ),
    "decompose": (
        "Split a series into trend, level shifts, seasons, outliers and remainder.",
        """\
  lpts decompose load.csv --plot parts.png
  lpts decompose load.csv --periods 24,168 --output parts.csv""",
    ),
}


class _Parser(ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # With prefixes allowed, each new flag could break a script that abbreviates an old one.
        super().__init__(
            allow_abbrev=False, formatter_class=RawDescriptionHelpFormatter, **settings
        )

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message.removeprefix('argument ')}. See '{self.prog} --help'.")


def parse(argv: Sequence[str]) -> Namespace | None:
    """The checked flags, or None if help or the version was all that was asked for."""
    try:
        args, unknown = _parser().parse_known_args(_negatives_attached(argv or ["--help"]))
    except SystemExit:
        return None
    if unknown:
        raise InputError(_not_understood(unknown[0], args.command))
    flags.check_combinations(args)
    given = Counter(word.partition("=")[0].removeprefix("--") for word in argv if word[:2] == "--")
    once = (name for name, flag in flags.flags_of(args.command).items() if "action" not in flag)
    args.overridden = [name for name in once if given[name] > 1]
    return args


def _parser() -> ArgumentParser:
    parser = _Parser(prog="lpts", description=lpts.__doc__, epilog=f"examples:\n{_EXAMPLES}")
    parser.add_argument("--version", action="version", version=f"lpts {lpts.__version__}")
    parser.set_defaults(
        auto=None, save=None, load=None, id=None, totals=None, exog=None, past_exog=None
    )
    commands = parser.add_subparsers(
        dest="command", title="commands", metavar="COMMAND", required=True
    )
    for name, (purpose, examples) in _COMMANDS.items():
        file = "[FILE]" if "load" in flags.BY_COMMAND[name] else "FILE"
        command = commands.add_parser(
            name,
            help=purpose,
            description=purpose,
            usage=f"%(prog)s {file} [options]",
            epilog=f"examples:\n{examples}",
        )
        command.add_argument(
            "file",
            nargs="?",
            metavar="FILE",
            help="CSV, .xlsx, Parquet or JSON, perhaps in gzip or zip; - for stdin",
        )
        flags.add_flags(command, name)
    return parser


def _negatives_attached(argv: Sequence[str]) -> list[str]:
    """argparse would take the value in `--ar -0.5,0.2` for a flag, but not in `--ar=-0.5,0.2`."""
    words: list[str] = []
    for word in argv:
        if words and re.fullmatch(r"--[a-z-]+", words[-1]) and re.match(r"-\.?\d", word):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def _not_understood(word: str, command: str) -> str:
    if not word.startswith("-"):
        return f"{word!r} is one word too many. Name one FILE, and write lists without spaces."
    flag = word.partition("=")[0]
    close = get_close_matches(flag.lstrip("-"), flags.flags_of(command), n=1, cutoff=0.7)
    advice = f"Did you mean --{close[0]}?" if close else f"See 'lpts {command} --help'."
    return f"{command} has no flag {flag}. {advice}"
