"""New data that are unlike those that were fitted."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lpts
from lpts.errors import collected_warnings

MODELS = pytest.mark.parametrize("model", [lpts.auto, lambda y: lpts.fit(y, (1, 0))])
LOAD = lpts.ARMA([0.6], alpha=1.8, intercept=40).simulate(700, rng=4)


def dated(frequency, count=700, **options):
    return pd.Series(LOAD[:count], pd.date_range("2021", periods=count, freq=frequency, **options))


@MODELS
@pytest.mark.parametrize("factor", [60, 1000, 0.01])
def test_appended_values_in_other_units_are_pointed_out(model, factor):
    fitted = model(LOAD[:200])
    for new in (LOAD[200], LOAD[200:260], np.array([np.nan, 0, LOAD[200]])):
        fitted.append(new)
        with pytest.warns(lpts.LptsWarning, match="Check their units"):
            fitted.append(factor * new)


@MODELS
def test_a_summary_notes_another_series_and_not_a_longer_one(model):
    fitted = model(LOAD[:200])
    assert "that was fitted" in fitted.apply(LOAD[200:400]).summary()
    assert "Note:" not in fitted.append(LOAD[200:203]).summary()


def test_returns_in_percent_are_told_from_fractions():
    returns = 0.01 * np.random.default_rng(0).standard_t(4, 505)
    with pytest.warns(lpts.LptsWarning, match="Check their units"):
        lpts.fit(returns[:500], (0, 0)).append(100 * returns[500:])


def test_a_rivers_floods_are_no_other_units():
    flow = lpts.read_series(Path(__file__).parents[2] / "examples/data/river.csv").to_numpy()
    fit, rises = lpts.fit(flow[:365], (1, 0)), np.argsort(flow[365:] / flow[364:-1])[-40:] + 365
    for day in rises:
        fit.apply(flow[:day]).append(flow[day])


@MODELS
@pytest.mark.parametrize(
    ("fitted", "new", "words"),
    [
        ("h", "D", "1 hour apart, and these are 1 day apart"),
        ("D", "W", "7 days apart"),
        ("QS", "MS", "31 days apart"),
        ("30min", "h", "30 minutes apart"),
        ("D", "B", "closed days"),
        ("B", "D", "closed days"),
        ("h", "bh", "closed days or hours"),
    ],
)
def test_applying_to_another_calendar_is_pointed_out(model, fitted, new, words):
    with pytest.warns(lpts.LptsWarning, match=words):
        model(dated(fitted)).apply(dated(new))


def test_periods_and_text_have_a_calendar_too():
    fit = lpts.fit(dated("MS").to_period(), (1, 0))
    fit.apply(dated("ME"))
    with pytest.warns(lpts.LptsWarning, match="lags and seasons"):
        fit.apply(dated("D").rename(str))


@pytest.mark.parametrize("frequency", ["h", "D", "B", "bh", "W", "MS", "WOM-2TUE"])
def test_the_same_calendar_passes_without_a_word(frequency):
    y = dated(frequency, tz="America/New_York")
    fit = lpts.fit(y, (1, 0))
    for start in range(8):
        for count in (2, 3, 4, 9, 16, 25, 130):
            fit.apply(y[start : start + count])
    fit.apply(y.drop(y.index[[5, 77, 78, 300]]))
    fit.apply(y.to_numpy())


@MODELS
def test_new_values_keep_to_the_limit_on_size(model):
    fitted = model(LOAD[:100])
    for use in (lambda: fitted.append(1e200), lambda: fitted.apply(1e-80 * LOAD)):
        with collected_warnings(), pytest.raises(lpts.InputError, match="Rescale it"):
            use()


def test_new_regressors_keep_to_it_too():
    fit = lpts.fit(LOAD[:100], (1, 0), exog={"rain": LOAD[100:200]})
    with pytest.raises(lpts.InputError, match="'rain' is of size 1e"):
        fit.append(100.0, exog={"rain": [1e200]})
