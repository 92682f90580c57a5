"""Fits that share one forecast get what each would get alone."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lpts
from lpts.errors import collected_warnings

pytestmark = pytest.mark.filterwarnings("ignore::lpts.LptsWarning")


def unlike_series():
    """Each takes another way through the forecast. All are positive, so they have logarithms."""

    def simulated(ar, ma, n, alpha=1.8):
        y = lpts.ARMA([ar], [ma], alpha).simulate(n, rng=n)
        return y - y.min() + 0.1

    series = {
        "plain": simulated(0.5, 0.3, 300),
        "far from zero": simulated(0.5, 0.3, 301) + 500,
        "slow": simulated(0.99, 0.2, 302),
        "no mean": simulated(0.4, 0.3, 303, alpha=0.7),
        "short": simulated(0.3, 0.8, 14),
        "long": simulated(0.5, 0.3, 4500),
        "longer": simulated(0.5, 0.3, 4600),
        "spike": np.append(simulated(0.5, 0.3, 304), 1e4),
        "late gap": np.append(simulated(0.5, 0.3, 305), [np.nan, 3.0]),
        "stops early": np.append(simulated(0.5, 0.3, 306), [np.nan] * 2),
        "stops as early": np.append(simulated(0.8, 0.1, 307), [np.nan] * 2),
        "constant": np.full(60, 2.0),
    }
    return {name: pd.Series(values) for name, values in series.items()}


def long_table(series):
    return pd.concat(series, names=["id", "date"]).rename("value").reset_index()


@pytest.mark.parametrize(
    ("order", "steps", "options"),
    [
        ((1, 1), 1, {}),
        ((1, 1), 7, {}),
        ((1, 1), 250, {}),
        ((1, 1), 7, {"log": True}),
        ((1, 1, 1), 30, {}),
        ((2, 0), 7, {"method": "positive"}),
        ((1, 0), 7, {"method": lpts.Quantile(0.8)}),
        ("auto", 7, {}),
    ],
)
def test_forecasts_means_and_notes(order, steps, options):
    series = unlike_series()
    panel = lpts.fit_many(long_table(series), order, n_jobs=1, **options)
    result = panel.forecast(steps, quantiles=[0.001, 0.3], mean=True)
    assert not result.failures
    for name, found in result.forecasts.groupby("id"):
        with collected_warnings() as notes:
            fit = lpts.fit(series[name], order, **options)
            expected = fit.forecast(steps, quantiles=[0.001, 0.3])
        expected["mean"] = fit.distribution(steps).mean()
        assert_allclose(found[expected.columns], expected, rtol=1e-9, atol=1e-9, err_msg=name)
        said = result.models.loc[name, "notes"]
        for note in ("never been negative", "ends in a spike"):
            assert (note in said) == (note in " ".join(notes)), name


@pytest.mark.parametrize("count", [20, 2000])
def test_a_series_paths_do_not_depend_on_the_others(count):
    series = unlike_series()

    def paths(some):
        return lpts.fit_many(long_table(some), (1, 1), n_jobs=1).simulate(4, paths=count, rng=0)

    together = paths(series)
    for name in series:
        assert_allclose(together.loc[name], paths({name: series[name]}).loc[name], rtol=1e-9)


def test_a_scale_that_runs_away_is_noted_for_its_series_only():
    flow = lpts.read_series("examples/data/river.csv")
    calm = np.exp(pd.Series(lpts.ARMA([0.5], scale=0.1).simulate(len(flow), rng=0), flow.index))
    table = long_table({"calm": calm, "river": flow})
    notes = lpts.forecast_many(table, (2, 0), 30, log=True, volatility=True).models["notes"]
    assert notes.str.count("runs away").to_dict() == {"calm": 0, "river": 1}


def test_a_forecast_that_overflows_loses_no_other():
    noise = np.random.default_rng(0).normal(size=(3, 100))
    logs = {"before": noise[0], "growing": np.arange(100) + 0.1 * noise[1], "after": noise[2]}
    table = long_table({name: pd.Series(np.exp(each)) for name, each in logs.items()})
    result = lpts.forecast_many(table, (0, 1, 0), 700, log=True, intercept=True)
    assert list(result.failures) == ["growing"]
    assert "overflows" in result.failures["growing"]


def test_huge_forecasts_do_not_overflow_together(recwarn):
    logs = np.arange(100) + 1e-7 * np.random.default_rng(0).normal(size=(12, 100))
    table = long_table({k: pd.Series(np.exp(each)) for k, each in enumerate(logs)})
    panel = lpts.fit_many(table, (0, 1, 0), log=True, intercept=True, n_jobs=1)
    assert panel.forecast(610).forecasts["forecast"].max() == pytest.approx(np.exp(709), rel=1e-3)
    assert not [each for each in recwarn if each.category is RuntimeWarning]


def test_a_warning_names_the_first_series_that_it_is_about():
    y = pd.Series(np.abs(np.random.default_rng(0).normal(size=200).cumsum()))
    y.iloc[-5:] = 0.01
    # The second is forecast apart from the others, since its last value is missing.
    table = long_table({"a": y + 100, "b": y.mask(y.index == 199), "c": y})
    with pytest.warns(lpts.LptsWarning, match="For 'b' and 1 more: The series has never"):
        lpts.fit_many(table, (1, 1), n_jobs=1).distribution(3)
