"""What a command returns, and where each part of it goes."""

from __future__ import annotations

import io
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from lpts.cli.formats import aligned_text, json_lines, json_text, with_typed_dates
from lpts.cli.messages import one_line, tell
from lpts.cli.targets import output_format, suffix
from lpts.errors import collected_warnings, warn
from lpts.files.writing import csv_text, packed, parquet_bytes
from lpts.plots import FIGURE
from lpts.utils.atomic import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from lpts.api.backtest import Backtest

# A picture is then about 1,200 pixels wide, which fits a laptop's screen.
_DPI = 130


@dataclass(frozen=True)
class Report:
    """One result in each of its forms.

    Attributes
    ----------
    contents
        The JSON object.
    body
        Without JSON: text, or a table, which is CSV unless a terminal or --output asks otherwise.
    draw
        Draws the picture.
    model
        A line for standard error, where the body does not say what was fitted.
    """

    contents: dict[str, Any]
    body: pd.DataFrame | str
    draw: Callable[[Figure], None]
    model: str | None = None


def deliver(command: Callable[[Namespace], Report], args: Namespace) -> None:
    """Notes wait until nothing more can fail, so that an error is the only line."""
    with collected_warnings() as notes, warnings.catch_warnings(record=True) as foreign:
        # What other libraries plan to change is no concern of this user's.
        warnings.simplefilter("ignore", FutureWarning)
        for name in args.overridden:
            warn(f"--{name} was given more than once, and only the last counts.")
        report = command(args)
        if args.plot is not None:
            write_atomically(args.plot, _picture(report, suffix(args.plot)))
    notes = list(dict.fromkeys(notes + [str(each.message) for each in foreign]))
    result = _rendered(report, args, notes)
    if args.output is not None:
        write_atomically(args.output, packed(result, args.output))
    in_summary = " ".join(str(result).split()) if result is report.body and not args.output else ""
    for note in notes:
        if note not in in_summary:
            tell("note", note)
    if report.model is not None:
        tell("model", report.model)
    if args.output is None:
        stream = sys.stdout
        if (
            result is not report.body
            and isinstance(stream, io.TextIOWrapper)
            and not stream.isatty()
        ):
            stream.reconfigure(encoding="utf-8", errors=stream.errors)  # as in a written file
        print(result, end="")


def backtest_contents(result: Backtest, args: Namespace) -> dict[str, Any]:
    """What the JSON of a backtest says of one series and of many alike."""
    return {
        "steps": args.steps,
        "level": args.level,
        "origins": len(result.forecasts) // args.steps,
        "scores": result.scores.to_dict("index"),
        "by_step": result.by_step.reset_index(),
        "exceedances": result.exceedances.reset_index(),
        "path_scores": None if result.path_scores is None else result.path_scores.to_dict("index"),
    }


def wants_json(args: Namespace) -> bool:
    return bool(args.json) or output_format(args.output) == "json"


def wants_table(args: Namespace) -> bool:
    return output_format(args.output) in ("csv", "jsonl", "parquet")


def is_for_terminal(args: Namespace) -> bool:
    return args.output is None and not args.json and sys.stdout is not None and sys.stdout.isatty()


def _rendered(report: Report, args: Namespace, notes: list[str]) -> str | bytes:
    if wants_json(args):
        return json_text(report.contents | {"notes": [one_line(note) for note in notes]})
    if isinstance(report.body, str):
        return report.body
    if output_format(args.output) == "jsonl":
        return json_lines(report.body)
    if output_format(args.output) == "parquet":
        return parquet_bytes(with_typed_dates(report.body))
    if is_for_terminal(args):
        return aligned_text(report.body)
    return csv_text(report.body, index=False)


def _picture(report: Report, kind: str) -> bytes:
    # Not through pyplot, which would look for a display.
    from matplotlib.figure import Figure

    figure, picture = Figure(**FIGURE), io.BytesIO()
    report.draw(figure)
    figure.savefig(picture, format=kind, dpi=_DPI)
    return picture.getvalue()
