"""`--id`: every series of a long table."""

from argparse import Namespace
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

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
from lpts.plots.forecasts import MOST_PANELS, backtest, many


def forecast_each(args: Namespace) -> Report:
    """A saved panel takes in FILE's rows, if there is one."""
    start_workers(args.jobs)
    with collected_warnings() as notes:
        panel, table = (_fitted if args.load is None else _loaded)(args)
        usual = (table and table.steps) or DEFAULT_STEPS
        steps = usual if args.steps is None else args.steps
        result = panel.forecast(steps, level=args.level, quantiles=args.quantiles)
    _tell(notes)
    if result.models.empty:
        name, reason = next(iter(result.failures.items()))
        raise InputError(f"No series could be forecast. The first, {name!r}: {one_line(reason)}")
    said = result.models["notes"]
    for note, names in said[said != ""].groupby(said, sort=False):
        warn(f"For {listed(list(names.index), 3)}: {note}")
    if args.save is not None:
        panel.save(args.save)
    failures, shown = _told(result.failures), _labelled(result.forecasts)
    models = result.models["model"]
    contents = {"level": args.level, "models": models, "failures": failures, "forecast": shown}
    draw = partial(_draw, panel=panel, result=result, level=args.level)
    return Report(contents, shown, draw)


def backtest_each(args: Namespace, options: dict[str, Any]) -> Report:
    """`options` are those of `lpts.backtest`."""
    table = _read(args, args.exog or [], args.past_exog or [], _totals(args))
    with collected_warnings() as notes:
        result = lpts.backtest(table.rows, **table.arguments, **options)
    _tell(notes)
    contents = backtest_contents(result, args) | {
        "by_level": result.by_level.reset_index(),
        "by_series": result.by_series.reset_index(),
        "failures": _told(result.failures),
        "forecasts": _labelled(result.forecasts.drop(columns="origin")),
    }
    first = result.forecasts["id"].iloc[0]
    rows = result.forecasts[result.forecasts["id"] == first].set_index("date")
    draw = partial(backtest, forecasts=rows, name=first, level=args.level)
    return Report(contents, (result.by_level if args.totals else result.scores).reset_index(), draw)


class _Table(NamedTuple):
    """FILE's rows, the arguments that describe them, and how far its regressors go on."""

    rows: pd.DataFrame
    arguments: dict[str, Any]
    steps: int | None = None


def _fitted(args: Namespace) -> tuple[Any, _Table]:
    from lpts.api.many import unfitted_panel

    request = inputs.request(args)
    table = _read(args, args.exog or [], args.past_exog or [], _totals(args))
    options = table.arguments | request.options | {"n_jobs": args.jobs}
    if args.save is None:
        return unfitted_panel(table.rows, request.order, **options)[0], table
    return lpts.fit_many(table.rows, request.order, **options), table


def _loaded(args: Namespace) -> tuple[Any, _Table | None]:
    if not isinstance(panel := lpts.load(args.load), lpts.Panel):
        raise InputError("--load reads one series' fit, which does not go with --id. Leave it out.")
    layout, panel = panel._layout, panel._with_workers(args.jobs)
    if args.file is None:
        return panel, None
    if len(args.id or ()) != len(layout.ids):
        raise InputError(f"Name FILE's columns for the panel's {[*layout.ids]} with --id.")
    attributes = layout.attributes[len(layout.ids) :]
    table = _read(args, [*layout.regressors], [*layout.past], [attributes])
    ids = table.arguments["columns"][0]
    ids = ids if {*ids} == {*layout.ids} else layout.ids
    names = [*ids, layout.date, layout.value, *layout.regressors, *layout.past, *attributes]
    rows, exog = _as_saved(table.rows, names, panel), None
    if layout.regressors:
        exog = _as_saved(table.arguments["exog"], [*ids, layout.date, *layout.regressors], panel)
    return panel.append(rows, exog=exog), table


def _as_saved(rows: pd.DataFrame, names: list[Any], panel: Any) -> pd.DataFrame:
    """A file's ids are text, but those of a panel from Python may be numbers."""
    rows, saved = rows.set_axis(names, axis=1), panel._source.table.rows
    for name in {*names} & {*panel._layout.attributes}:
        known = {str(each): each for each in saved[name].unique()}
        rows[name] = [known.get(each, each) for each in rows[name]]
    return rows


def _totals(args: Namespace) -> list[list[str]] | None:
    return args.totals and [each.split(",") for each in args.totals if each != "all"]


def _read(args: Namespace, known: list[str], past: list[str], totals: Any) -> _Table:
    """Rows after a series' last value are the regressors' future."""
    named = list(dict.fromkeys(name for level in totals or () for name in level))
    options = inputs.file_options(args)
    table = read_long_table(args.file, args.id, args.column, options, [*known, *past], named)
    if table.columns.has_duplicates:
        raise InputError("With --id, no other column may be named id, date or value. Rename it.")
    ids, rest = [*table.columns[: len(args.id)]], table.columns[len(args.id) + 2 :]
    # The file's own spellings are found in any case, or by number. Several ids are not read twice.
    as_id = {k.casefold(): own for k, own in zip([*args.id, *ids], 2 * ids, strict=True)}
    spelled = {k: as_id[k.casefold()] for k in named if len(ids) > 1 and str(k).casefold() in as_id}
    if len(others := [*known, *past, *(k for k in named if k not in spelled)]) != len(rest):
        raise InputError("A column of --id is spelled otherwise in --totals. Spell it alike.")
    spelled |= zip(others, rest, strict=True)
    past = [spelled[name] for name in past]
    arguments: dict[str, Any] = {"columns": (ids, "date", "value"), "past_exog": past or None}
    if totals is not None:
        arguments["totals"] = [[spelled[name] for name in level] for level in totals]
    if not known:
        return _Table(table, arguments)
    series = table.groupby(ids).ngroup()
    has_value = table["value"].notna()
    is_past = has_value[::-1].groupby(series).cummax().sort_index()
    is_past |= ~has_value.groupby(series).transform("any")  # It stays, to be told as a failure.
    arguments["exog"] = table[[*ids, "date", *(spelled[name] for name in known)]]
    steps = series[~is_past].value_counts().to_numpy().max(initial=1)
    return _Table(table[is_past], arguments, steps)


def _draw(figure: Any, panel: Any, result: Any, level: float) -> None:
    series = panel._source.series
    past = {name: series[name].plain(False).series for name in result.models.index[:MOST_PANELS]}
    many(figure, past, result.forecasts, result.models["model"], level)


def _tell(notes: list[str]) -> None:
    """A count of the failures names only the first, and `_told` all."""
    for note in dict.fromkeys(notes):
        if "series failed, first" not in note:
            warn(note)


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
