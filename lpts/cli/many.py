"""`--id`: every series of a long table."""

from argparse import Namespace
from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

import lpts
from lpts.cli import inputs
from lpts.cli.flags import DEFAULT_STEPS
from lpts.cli.formats import date_texts
from lpts.cli.messages import one_line
from lpts.cli.report import Report, backtest_contents
from lpts.cli.workers import start_workers
from lpts.errors import InputError, collected_warnings, warn
from lpts.files.options import listed
from lpts.files.reading import read_long_table
from lpts.plots.forecasts import backtest, many


def forecast_each(args: Namespace) -> Report:
    request = inputs.request(args)
    past, exog, past_exog = _read(args)
    steps = args.steps
    if steps is None and exog is not None:
        steps = exog["id"].drop(past.index).value_counts().to_numpy().max(initial=1)
    steps = DEFAULT_STEPS if steps is None else steps
    start_workers(args.jobs)
    with collected_warnings():  # It names only the first failure.
        result = lpts.forecast_many(
            past,
            request.order,
            steps,
            level=args.level,
            quantiles=args.quantiles,
            exog=exog,
            past_exog=past_exog,
            n_jobs=args.jobs,
            **request.options,
        )
    if result.models.empty:
        name, reason = next(iter(result.failures.items()))
        raise InputError(f"No series could be forecast. The first, {name!r}: {one_line(reason)}")
    notes = result.models["notes"]
    for note, names in notes[notes != ""].groupby(notes, sort=False):
        warn(f"For {listed(list(names.index), 3)}: {note}")
    failures, table = _told(result.failures), _labelled(result.forecasts)
    models = result.models["model"]
    contents = {"level": args.level, "models": models, "failures": failures, "forecast": table}
    draw = partial(many, past=past, forecasts=result.forecasts, labels=models, level=args.level)
    return Report(contents, table, draw)


def backtest_each(args: Namespace, options: dict[str, Any]) -> Report:
    """`options` are those of `lpts.backtest`."""
    past, exog, past_exog = _read(args)
    with collected_warnings() as notes:
        result = lpts.backtest(past, exog=exog, past_exog=past_exog, **options)
    # The last note names only the first failure.
    for note in notes[: -1 if result.failures else None]:
        warn(note)
    contents = backtest_contents(result, args) | {
        "failures": _told(result.failures),
        "forecasts": _labelled(result.forecasts.drop(columns="origin")),
    }
    first = result.forecasts["id"].iloc[0]
    rows = result.forecasts[result.forecasts["id"] == first].set_index("date")
    draw = partial(backtest, forecasts=rows, name=first, level=args.level)
    return Report(contents, result.scores.reset_index(), draw)


def _read(args: Namespace) -> tuple[pd.DataFrame, pd.DataFrame | None, list[str] | None]:
    """The table, `exog` and `past_exog`. Rows after a series' last value are `exog`'s future."""
    options, known = inputs.file_options(args), args.exog or []
    table = read_long_table(args.file, args.id, args.column, options, [*known, *options.past_exog])
    if (count := len(args.id)) > 1:
        ids, table = table.iloc[:, :count], table.iloc[:, count:]
        table.insert(0, "id", list(map("/".join, ids.to_numpy())), allow_duplicates=True)
    if table.columns.has_duplicates:
        raise InputError("With --id, no regressor may be named id, date or value. Rename it.")
    past = list(table.columns[3 + len(known) :])
    if not known:
        return table, None, past or None
    to_come = table["value"].notna()[::-1].groupby(table["id"]).cummax().sort_index()
    empty = ~to_come.groupby(table["id"]).transform("any")
    rows = table.loc[to_come | empty, ["id", "date", "value", *past]]
    return rows, table.drop(columns=["value", *past]), past or None


def _told(failures: Mapping[Any, str]) -> dict[Any, str]:
    for name, reason in failures.items():
        warn(f"{name!r} has no forecast: {one_line(reason)}")
    return {name: one_line(reason) for name, reason in failures.items()}


def _labelled(table: pd.DataFrame) -> pd.DataFrame:
    """The columns of a single forecast, after the id. Counts in place of dates are left out."""
    dates, table = pd.Index(table["date"]), table.drop(columns="date")
    if isinstance(dates, pd.DatetimeIndex):
        table.insert(2, "date", date_texts(dates))
    return table
