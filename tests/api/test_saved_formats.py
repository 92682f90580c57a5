"""Files that a release wrote open with their data and settings, and forecast much as they did."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import lpts

FIXTURES = Path(__file__).parents[1] / "fixtures"
EXPECTED = json.loads((FIXTURES / "context-forecasts.json").read_text("utf-8"))


def assert_close(found, expected):
    expected = np.array(expected)
    widths = expected[:, 2:] - expected[:, 1:2]
    assert (np.abs(found[["forecast", "lower", "upper"]] - expected) <= 0.1 * widths).all(axis=None)


def test_a_forecaster_of_format_2():
    model, expected = lpts.load(FIXTURES / "forecaster-format-2.json"), EXPECTED["forecaster"]
    assert model.weights.to_dict() == expected["weights"]
    parts = model.components()
    assert {"holidays", "price", "deal", "visits"} <= set(parts)
    assert round(parts.sum().sum()) == expected["sum"]
    assert_close(model.forecast(7, exog=expected["exog"]), expected["forecast"])


def test_a_panel_of_format_1():
    panel, expected = lpts.load(FIXTURES / "panel-format-1.json"), EXPECTED["panel"]
    assert [*panel] == expected["ids"]
    assert round(panel["total"].components().sum().sum()) == expected["sum"]
    assert "Pooled:     price" in panel.summary()
    ahead = pd.DataFrame({"date": pd.date_range("2023-10-08", periods=2, freq="W")})
    found = panel.forecast(2, exog=ahead.assign(price=[2.5, 3.5])).forecasts
    assert_close(found, expected["forecast"])


def test_a_panel_of_format_1_with_a_pooled_law_of_demand():
    panel = lpts.load(FIXTURES / "panel-format-1-demand.json")
    assert "demand" in panel.summary()
    means = panel.forecast(1, mean=True).forecasts["mean"]
    np.testing.assert_allclose(means, EXPECTED["demand"], rtol=0.02)
