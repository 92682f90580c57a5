"""The public names, signatures, flags, columns and JSON keys, held to a list of them.

A program written against a release must keep working, so a line of the list may only be extended.
`python tests/test_surface.py` writes the list again after an addition.
"""

import contextlib
import inspect
import io
import json
import re
import tempfile
import warnings
from pathlib import Path

import pandas as pd

import lpts
from lpts.cli.main import main

LIST = Path(__file__).parent / "fixtures" / "surface.txt"
COMMANDS = ["fit", "forecast", "impute", "backtest", "simulate", "decompose"]
# Users receive these, and never call them.
RESULTS = ["Diagnostics", "Fit", "Forecaster", "Program"]


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature([each.replace(annotation=each.empty) for each in parameters])


def members(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


def names():
    for name in sorted(lpts.__all__):
        thing = getattr(lpts, name)
        if inspect.isclass(thing) and issubclass(thing, Exception):
            yield f"{name}: {' '.join(base.__name__ for base in thing.__mro__[1:-2])}"
            continue
        yield name if name in RESULTS else f"{name}{signature(thing)}"
        for member in members(thing) if inspect.isclass(thing) else []:
            value = getattr(thing, member)
            yield f"{name}.{member}{signature(value) if inspect.isfunction(value) else ''}"
    yield f"sktime.LptsForecaster{signature(lpts.sktime.LptsForecaster)}"


def results(y):
    fit, table = lpts.fit(y, (1, 1)), y.reset_index().assign(id="a")
    backtest, many = lpts.backtest(y, (1, 0), origins=5), lpts.forecast_many(table, (1, 0), 1)
    things = {
        "diagnostics": fit.diagnostics,
        "program": lpts.program(y, (1, 0)),
        "program.variables": lpts.program(y, (1, 0)).variables,
        "predictor": lpts.predictor(fit.model, 5),
        "tail_index": lpts.tail_index(y),
        "wald_test": fit.wald_test(["ar.L1"]),
        "backtest": backtest,
        "forecast_many": many,
    }
    tables = {
        "forecast": fit.forecast(1, threshold=1),
        "interpolate": fit.interpolate(dispersion=True),
        "conf_int": fit.conf_int(),
        "correlogram": lpts.correlogram(y),
        "candidates": lpts.fit(y, "auto").candidates,
        "constraints": fit.diagnostics.constraints,
        "history": fit.diagnostics.history,
        "observations": fit.diagnostics.observations,
        "backtest.scores": backtest.scores,
        "backtest.forecasts": backtest.forecasts,
        "forecast_many.forecasts": many.forecasts,
        "forecast_many.models": many.models,
    }
    yield from (f"members of {name}: {' '.join(members(each))}" for name, each in things.items())
    yield from (f"columns of {name}: {' '.join(each)}" for name, each in tables.items())


def output(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as text:
        assert main(arguments) == 0
    return text.getvalue()


def commands(y):
    with tempfile.TemporaryDirectory() as folder:
        y.to_csv(path := f"{folder}/y.csv")
        for command in COMMANDS:
            flags = sorted(set(re.findall(r"(?m)(?:^  |, )(--[a-z-]+)", output(command, "--help"))))
            yield f"flags of lpts {command}: {' '.join(flags)}"
            yield f"keys of lpts {command}: {' '.join(json.loads(output(command, path, '--json')))}"
            if command != "fit":
                yield f"columns of lpts {command}: {output(command, path).split()[0]}"


def surface():
    dates = pd.date_range("2024-01-01", periods=120, name="date")
    y = pd.Series(lpts.ARMA([0.6], [0.2], 1.5, intercept=40).simulate(120, rng=1), dates)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lpts.LptsWarning)
        return [*names(), *results(y.rename("value")), *commands(y.rename("value"))]


def test_the_public_surface_is_the_listed_one():
    assert surface() == LIST.read_text("utf-8").splitlines()


if __name__ == "__main__":
    LIST.write_text("\n".join(surface()) + "\n", "utf-8")
