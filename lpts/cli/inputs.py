"""From flags to the library's arguments, series and fits."""

import os
import re
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

import lpts
from lpts.api.request import Request, check_request
from lpts.cli.flags import AUTOMATIC, flags_of
from lpts.cli.messages import status
from lpts.data.dataset import Data
from lpts.data.regressors import columns_behind
from lpts.errors import InputError, collected_warnings, option, warn
from lpts.files.options import Options, listed
from lpts.files.reading import read_with_regressors
from lpts.results.fit import Fit
from lpts.results.model import Model
from lpts.utils.arguments import MAX_HORIZON, check_count


class Columns(NamedTuple):
    """What is read from FILE. `future` has the rows of `exog` after the series' last value."""

    series: pd.Series
    exog: pd.DataFrame | None = None
    future: pd.DataFrame | None = None
    past_exog: pd.DataFrame | None = None


@dataclass(frozen=True)
class Source:
    """A series that is read but not yet fitted, so that what is wrong with it shows at once."""

    fitter: Callable[..., Model]
    series: pd.Series
    exog: pd.DataFrame | None
    future: pd.DataFrame | None
    past_exog: pd.DataFrame | None

    def fit(self) -> Model:
        return self.fitter(self.series, self.exog, past_exog=self.past_exog)

    def one_fit(self) -> Fit:
        if not isinstance(model := self.fit(), Fit):
            raise InputError(
                "The saved automatic forecast fills no gaps. Leave --load out, or save one model."
            )
        return model

    def to_save(self, shown: Model, args: Namespace) -> Model:
        """Scripts load what `--save` wrote as a `Fit`, unless they asked for more with `--auto`."""
        if isinstance(shown, Fit) or args.auto or args.load is not None:
            return shown
        warn(
            "--save keeps one model, whose forecast differs from this automatic one. "
            "Add --auto to keep this one."
        )
        one = check_request("auto", {"log": args.log, "solver": args.solver})
        with collected_warnings():  # They are not about the forecast that is shown.
            return _fit(one, self.series, self.exog)

    def with_future_as_gaps(self) -> "Source":
        if self.future is None:
            return self
        exog = pd.concat([self.exog, self.future])
        return replace(self, series=self.series.reindex(exog.index), exog=exog, future=None)

    def horizon(
        self, asked: int | None, name: str, default: int
    ) -> tuple[int, pd.DataFrame | None]:
        """How many steps to take, and the regressors' rows for them."""
        if asked is not None:
            check_count(asked, name, 1, MAX_HORIZON)
        if self.exog is None:
            return asked or default, None
        names = listed(list(self.exog.columns))
        if self.future is None:
            raise InputError(
                f"The model needs future values of {names}. "
                "End FILE with rows that have them and leave the series empty."
            )
        steps = asked or len(self.future)
        if steps > len(self.future):
            raise InputError(
                f"The future values of {names} end at step {len(self.future):,}, not {steps:,}. "
                f"Add rows to FILE, or lower {option(name)}."
            )
        return steps, self.future.iloc[:steps]


def file_options(args: Namespace) -> Options:
    day_first = False if args.month_first else args.day_first
    past = tuple(args.past_exog or ())
    return Options(args.date_column, day_first, args.decimal, args.repeated, args.sheet, past)


def request(args: Namespace) -> Request:
    """One model, or for a command that has --auto, that unless a flag asks for one."""
    choice = args.method
    options = {
        "method": choice
        and (choice.name if choice.power is None else lpts.LeastPower(choice.power)),
        "seasonal": args.seasonal,
        "intercept": args.intercept,
        "log": args.log,
        "volatility": args.volatility,
        "alpha": args.alpha,
        "solver": args.solver,
        "past_exog": args.past_exog,
    }
    options |= {name: getattr(args, name, None) for name in AUTOMATIC}
    found = check_request(args.order, options)
    if found.order is None and "auto" not in flags_of(args.command):
        return check_request("auto", options)
    return found


def read(args: Namespace, saved: Data | None = None) -> Columns:
    """The regressors are those that the flags name, or else those of the saved data."""
    if saved_kind(args.file):
        raise InputError(
            f"{args.file!r} is a saved fit. Give it to forecast, impute or simulate with --load."
        )
    known = args.exog or _column_names(saved)
    past = args.past_exog or _column_names(saved and saved.past)
    options = replace(file_options(args), past_exog=tuple(past))
    series, table, future = read_with_regressors(args.file, args.column, [*known, *past], options)
    if table is None or not past:
        return Columns(series, table, future)
    if not known:
        # Rows after the last value are then gaps, as they are without regressors.
        table = pd.concat([table, future])
        return Columns(series.reindex(table.index), past_exog=table)
    count = len(known)
    future = None if future is None else future.iloc[:, :count]
    return Columns(series, table.iloc[:, :count], future, table.iloc[:, count:])


def source(args: Namespace) -> Source:
    if args.load is None:
        return Source(partial(_fit, request(args)), *read(args))
    if not isinstance(saved := lpts.load(args.load), Model):
        raise InputError("--load reads a panel, which only forecast takes.")
    data = saved._data
    if args.file is not None:
        return Source(saved.apply, *read(args, data))
    return Source(saved.apply, data.series, _regressors(data), None, _regressors(data.past))


def _column_names(data: Data | None) -> list[str]:
    if data is None:
        return []
    return list(dict.fromkeys(columns_behind(data.regressors, data.categories).values()))


def _regressors(data: Data | None) -> pd.DataFrame | None:
    if data is None or not data.regressors:
        return None
    return pd.DataFrame(data.exog, data.series.index, data.regressors)


def _fit(request: Request, series: pd.Series, exog: Any, past_exog: Any = None) -> Model:
    with status("Choosing the order; --order skips this" if request.order == "auto" else "Fitting"):
        return request.fit(series, exog, past_exog)


def saved_kind(path: str | None) -> str | None:
    # A pipe can be read only once.
    if not (path and os.path.isfile(path) and os.access(path, os.R_OK)):
        return None
    with open(path, "rb") as file:
        found = re.search(rb'"lpts-(fit|forecaster|panel)"', file.read(64))
    return found[1].decode() if found else None
