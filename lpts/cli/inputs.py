"""From flags to the library's arguments, series and fits."""

import os
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import pandas as pd

import lpts
from lpts.cli.values import LOSSES, Choice
from lpts.errors import InputError
from lpts.files.options import Options, listed
from lpts.files.reading import read_with_regressors
from lpts.workflow.fitting import check_options
from lpts.workflow.result import Fit


def file_options(args: Namespace) -> Options:
    day_first = False if args.month_first else args.day_first
    return Options(args.date_column, day_first, args.decimal, args.repeated, args.sheet)


def model_options(args: Namespace) -> dict[str, Any]:
    """The arguments of `lpts.fit` besides the data."""
    order = args.order or "auto"
    options = {
        "method": _estimator(args.method or Choice("wlad")),
        "seasonal": args.seasonal,
        "intercept": args.intercept,
        "log": bool(args.log),
        "alpha": args.alpha,
        "solver": args.solver,
    }
    check_options(order, options)
    return {"order": order, **options}


def read(
    args: Namespace, regressors: Sequence[str] = ()
) -> tuple[pd.Series, pd.DataFrame | None, pd.DataFrame | None]:
    """FILE's series, its regressors, and their rows after its last value."""
    if _is_saved_fit(args.file):
        raise InputError(
            f"{args.file!r} is a saved fit. Give it to forecast, impute or simulate with --load."
        )
    return read_with_regressors(args.file, args.column, args.exog or regressors, file_options(args))


def fitted(args: Namespace) -> tuple[Fit, pd.DataFrame | None]:
    """The fit that the flags ask for, and its regressors' future."""
    if args.load is None:
        options = model_options(args)
        series, exog, future = read(args)
        return lpts.fit(series, exog=exog, **options), future
    saved = lpts.load(args.load)
    if args.file is None:
        return saved, None
    series, exog, future = read(args, saved._data.regressors)
    return saved.apply(series, exog), future


def horizon(
    fit: Fit, future: pd.DataFrame | None, asked: int | None, default: int
) -> tuple[int, pd.DataFrame | None]:
    """How many steps to take, and the regressors' rows for them."""
    if not fit._data.regressors:
        return default if asked is None else asked, None
    names = listed(list(fit._data.regressors))
    if future is None:
        raise InputError(
            f"The model needs future values of {names}. "
            "End FILE with rows that have them and leave the series empty."
        )
    if asked is not None and asked > len(future):
        raise InputError(
            f"The future values of {names} end at step {len(future):,}, not {asked:,}. "
            "Add rows to FILE, or ask for fewer."
        )
    steps = len(future) if asked is None else asked
    return steps, future.iloc[:steps]


def _estimator(choice: Choice) -> Any:
    if choice.power is not None:
        return lpts.LeastPower(choice.power)
    return lpts.MEstimator(choice.name) if choice.name in LOSSES else choice.name


def _is_saved_fit(path: str) -> bool:
    # A pipe can be read only once.
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return False
    with open(path, "rb") as file:
        return b'"lpts-fit"' in file.read(64)
