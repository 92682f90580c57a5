import numpy as np
import pandas as pd
import pytest

import lpts


def test_each_forecast_is_the_one_that_could_have_been_made_then(regression):
    y, exog = regression
    result = lpts.backtest(y, (1, 0), exog=exog, steps=2, train=200, origins=6, fits=2, level=0.8)
    origins = result.forecasts["origin"].unique() + 1
    assert (origins[0], origins[-1]) == (200, 298)
    for number, end in enumerate(origins):
        fitted = origins[number // 3 * 3]
        fit = lpts.fit(y[:fitted], (1, 0), exog=exog[:fitted]).apply(y[:end], exog[:end])
        expected = fit.forecast(2, 0.8, exog[end : end + 2]).iloc[:, :3]
        rows = result.forecasts[result.forecasts["origin"] == end - 1]
        np.testing.assert_allclose(rows[["forecast", "lower", "upper"]], expected)
        np.testing.assert_array_equal(rows["actual"], y[end : end + 2])
        assert (rows["naive"] == y[end - 1]).all()


def test_scores_follow_from_the_forecasts(heavy):
    heavy[350] = np.nan
    result = lpts.backtest(heavy, (1, 1), level=0.9)
    rows = result.forecasts.dropna()
    losses = [
        np.where(rows["actual"] >= rows[name], tau, tau - 1) * (rows["actual"] - rows[name])
        for name, tau in [("lower", 0.05), ("forecast", 0.5), ("upper", 0.95)]
    ]
    assert result.scores.loc["model"].to_dict() == pytest.approx(
        {
            "mae": (rows["actual"] - rows["forecast"]).abs().mean(),
            "pinball": np.mean(losses),
            "coverage": rows["actual"].between(rows["lower"], rows["upper"]).mean(),
        }
    )
    assert result.scores.loc["model", "mae"] < result.scores.loc["naive", "mae"]


def test_the_naive_forecast_of_a_seasonal_model_is_last_seasons_value(heavy):
    result = lpts.backtest(heavy, (0, 0), seasonal=(1, 0, 0, 4), steps=5, train=300, origins=1)
    np.testing.assert_array_equal(result.forecasts["naive"], heavy[[296, 297, 298, 299, 296]])


def from_each_origin(y, order, **options):
    """A backtest's forecasts, and those that one fit gives when applied to each of its origins."""
    found = lpts.backtest(y, order, steps=3, train=600, origins=40, fits=1, **options).forecasts
    fit = lpts.fit(y[:600], order, **options)
    expected = pd.concat(fit.apply(y[: k + 1]).forecast(3) for k in found["origin"][::3])
    columns = ["forecast", "lower", "upper"]
    return found[columns].to_numpy(), expected[columns].to_numpy()


@pytest.mark.parametrize("volatility", [False, True])
@pytest.mark.parametrize("gaps", [0, 30])
def test_origins_that_share_their_work_get_their_own_forecasts(gaps, volatility):
    y = lpts.ARMA([0.5], [0.4], alpha=1.6).simulate(800, rng=0)
    y[np.random.default_rng(0).integers(5, 800, gaps)] = np.nan
    np.testing.assert_allclose(*from_each_origin(y, (1, 1), volatility=volatility), atol=1e-9)


def test_a_shared_predictor_for_a_unit_root_in_the_ma_part_loses_little():
    y = np.random.default_rng(0).standard_t(2, 800)
    found, expected = from_each_origin(y, (0, 1, 1), params=[-1.0])
    assert 0 < np.abs(found - expected).max() < 0.02 * (expected[:, 2] - expected[:, 1]).min()


def test_workers_give_the_same_numbers(heavy):
    alone, shared = (lpts.backtest(heavy, (1, 1), origins=10, n_jobs=n) for n in (1, 2))
    pd.testing.assert_frame_equal(alone.forecasts, shared.forecasts)


@pytest.mark.parametrize(
    "options",
    [{"train": 1.5}, {"train": 400}, {"steps": 200}, {"origins": 0}, {"n_jobs": 0}, {"colour": 1}],
)
def test_bad_options_are_refused(heavy, options):
    with pytest.raises(lpts.InputError):
        lpts.backtest(heavy, (1, 0), **options)


@pytest.mark.parametrize("order", [None, (0, 0)])
def test_a_regressor_that_starts_late_is_used_once_it_has_been_seen(order):
    offer = 1.0 * ((np.arange(100) > 72) & (np.arange(100) % 3 == 0))
    y = 20 + 30 * offer + np.random.default_rng(0).normal(size=100)
    with pytest.warns(lpts.LptsWarning, match="first changes|spike"):
        rows = lpts.backtest(y, order, exog=offer, fits=3).forecasts
    assert (rows["actual"] - rows["forecast"]).abs()[-10:].max() < 4
