import json
from typing import NamedTuple

import pandas as pd
import pytest

import lpts
from lpts.cli.main import main


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)

    @property
    def error(self):
        """The one line that bad input gets."""
        assert (self.status, self.out) == (2, "")
        assert self.err.startswith("error: ")
        assert self.err.count("\n") == 1
        return self.err


@pytest.fixture
def flow():
    """A positive series, saved as river.csv by `folder`."""
    values = lpts.ARMA(ar=[0.6], alpha=1.7, intercept=80).simulate(200, rng=0)
    return pd.Series(values, pd.date_range("2024-01-01", periods=200, name="date"), name="flow")


@pytest.fixture
def folder(tmp_path, monkeypatch, flow):
    monkeypatch.chdir(tmp_path)
    flow.to_csv("river.csv")
    return tmp_path


@pytest.fixture
def run(folder, capsys):
    """A function that runs a command line in `folder`."""

    def run(line):
        status = main(line.split())
        return Run(status, *capsys.readouterr())

    return run


@pytest.fixture
def sales(folder, flow):
    """sales.csv: a series driven by a price, which goes on for three more rows."""
    price = pd.Series(lpts.ARMA().simulate(200, rng=1) * 10, flow.index)
    table = pd.DataFrame({"sales": (flow - 3 * price)[:-3], "price": price})
    table.to_csv("sales.csv")
    return table


@pytest.fixture
def shops(folder, flow):
    """shops.csv: a long table whose last series is too short to fit."""
    series = {"north": flow, "=south": 2 * flow[:100], "new": flow[:2]}
    pd.concat(series, names=["shop"]).to_csv("shops.csv")
    return series
