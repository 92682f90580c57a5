import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lpts
from lpts.inference.scores import christoffersen, kupiec


def test_kupiec_is_the_g_test():
    flags = np.arange(500) % 40 == 0
    expected = stats.power_divergence([13, 487], [5, 495], lambda_=0).pvalue
    assert kupiec(flags, 0.01) == pytest.approx(expected)
    assert kupiec(np.zeros(300, dtype=bool), 0.01) == pytest.approx(
        stats.chi2.sf(-600 * np.log(0.99), 1)
    )


def test_christoffersen_is_the_g_test_of_independence():
    flags = np.random.default_rng(0).random(400) < 0.2
    table = pd.crosstab(flags[:-1], flags[1:])
    expected = stats.chi2_contingency(table, correction=False, lambda_=0).pvalue
    assert christoffersen(flags) == pytest.approx(expected)
    assert christoffersen(np.zeros(50, dtype=bool)) == 1


def test_a_backtests_tables_follow_from_its_forecasts():
    y = lpts.ARMA(ar=[0.7], alpha=1.7).simulate(600, rng=0)
    result = lpts.backtest(y, (1, 0), steps=3, level=0.8, origins=80, quantiles=[0.05])
    rows = result.forecasts
    inside = rows["actual"].between(rows["lower"], rows["upper"])
    np.testing.assert_allclose(result.by_step["coverage"], inside.groupby(rows["step"]).mean())
    assert result.by_step["pinball"].mean() == pytest.approx(result.scores.loc["model", "pinball"])

    first = rows[rows["step"] == 1]
    below, errors = first["actual"] < first["0.05"], first["actual"] - first["0.05"]
    assert result.exceedances.index.tolist() == [0.05, 0.1, 0.9]
    assert result.exceedances.loc[0.05, "observed"] == below.mean()
    assert result.exceedances.loc[0.05, "pinball"] == pytest.approx(
        ((0.05 - below) * errors).mean()
    )
    assert result.exceedances.loc[0.9, "observed"] == (first["actual"] > first["upper"]).mean()


def test_runs_of_exceedances_are_caught():
    sizes = np.where(np.arange(1600) % 200 < 40, 6.0, 1.0)
    y, options = np.random.default_rng(0).normal(size=1600), {"train": 400, "origins": 1200}
    steady, clustered = (
        lpts.backtest(each, (0, 0), level=0.8, **options).exceedances["christoffersen"]
        for each in (y, sizes * y)
    )
    assert clustered.max() < 0.01 < steady.min()
