import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lpts
from lpts.inference.scores import christoffersen, kupiec, of_paths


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


def test_path_scores_are_those_of_the_normal_law():
    paths = np.random.default_rng(0).normal(size=(2, 200_000))
    energy, variogram, *covered = of_paths(paths, np.zeros(2), 0.9)
    # Both distances are Rayleigh's, and the difference of the two steps is normal.
    assert energy == pytest.approx(np.sqrt(np.pi / 2) * (1 - 2**-0.5), abs=0.005)
    assert variogram == pytest.approx(stats.halfnorm(scale=2**0.5).expect(np.sqrt) ** 2, rel=0.01)
    assert covered == [1, 1]
    assert of_paths(paths, np.array([3.0, -3.0]), 0.9)[2:] == [1, 0]


def test_a_backtest_scores_paths_beside_the_naive_forecasts():
    y = lpts.ARMA(ma=[0.5]).simulate(3000, rng=0)
    result = lpts.backtest(y, (0, 1), steps=4, level=0.8, origins=125)
    model, naive = result.path_scores.to_numpy()
    assert (model[:2] < naive[:2]).all()
    np.testing.assert_allclose([model[2:], naive[2:]], 0.8, atol=0.11)
    assert result.scores.columns.tolist() == ["mae", "pinball", "coverage"]
    assert not result.forecasts.isna().any().any()
    assert lpts.backtest(y, (0, 1), origins=5).path_scores is None
