import warnings

import numpy as np
import pytest
from scipy import stats

import lpts

NOISES = pytest.mark.parametrize("noise", [stats.norm(), stats.cauchy()], ids=["normal", "cauchy"])


def orders_and_false_seasons(ar, ma, noise, samples):
    series = (lpts.ARMA(ar, ma).simulate(1000, noise, rng=seed) for seed in range(samples))
    with warnings.catch_warnings(record=True) as seasons:
        warnings.filterwarnings("always", "The series has a season")
        return [lpts.fit(y, "auto").order for y in series], len(seasons)


@NOISES
@pytest.mark.parametrize("samples", [5, pytest.param(150, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("ar", "ma"), [([0.5, -0.3], []), ([], [0.5]), ([0.6], [0.4])])
def test_the_true_order_is_found(ar, ma, noise, samples):
    orders, false_seasons = orders_and_false_seasons(ar, ma, noise, samples)
    assert orders.count((len(ar), 0, len(ma))) >= 0.8 * samples
    assert false_seasons <= 0.01 * samples


@NOISES
@pytest.mark.parametrize("d", [0, 1, 2])
def test_the_differencing_is_found(noise, d):
    y = lpts.ARMA([0.5]).simulate(800, noise, rng=d)
    for _ in range(d):
        y = y.cumsum()
    assert lpts.fit(y, "auto").order == (1, d, 0)


def test_the_candidates_are_kept_and_do_not_depend_on_units(heavy):
    fit = lpts.fit(heavy, "auto")
    assert tuple(fit.candidates.loc[0, ["p", "d", "q"]]) == fit.order
    assert fit.candidates["criterion"].is_monotonic_increasing
    np.testing.assert_allclose(
        lpts.fit(1e9 * heavy + 5, "auto").candidates[:4], fit.candidates[:4], atol=1e-3
    )
    np.testing.assert_allclose(fit.params, lpts.fit(heavy, fit.order).params)
    assert lpts.fit(heavy, (1, 0)).candidates is None


@pytest.mark.filterwarnings("ignore::lpts.LptsWarning")
@pytest.mark.parametrize(
    "y", [[1.0, 2.5], [1.0, 3, 2, 5, 4], [7.0] * 50, [1.0, None, 2.0, None] * 20]
)
def test_short_constant_and_sparse_series_get_a_small_model(y):
    assert lpts.fit(y, "auto").order == (0, 0, 0)


def test_regressors_and_seasons_are_in_every_candidate():
    x = np.random.default_rng(1).standard_normal(1200)
    y = lpts.ARMA([0.5, 0, 0, 0.6, -0.3], alpha=1.4).simulate(1200, rng=0) + 3 * x
    fit = lpts.fit(y, "auto", exog=x, seasonal=(1, 0, 0, 4))
    assert list(fit.params.index) == ["intercept", "x1", "ar.L1", "ar.S.L4"]


@pytest.mark.filterwarnings("ignore:The series (has a season|ends in a spike)")
@pytest.mark.parametrize("samples", [40, pytest.param(600, marks=pytest.mark.slow)])
def test_short_white_noise_seldom_gets_a_term(samples):
    noise = np.random.default_rng(0).standard_normal((samples, 36))
    assert np.mean([lpts.fit(y, "auto").order[::2] == (0, 0) for y in noise]) >= 0.85


@pytest.mark.parametrize("spike", [[900.0], [-700.0], [900.0, 800.0]])
def test_a_last_spike_is_named_and_not_multiplied(spike):
    sane = []
    for y in np.random.default_rng(0).normal(20, 2, (20, 30)):
        with pytest.warns(lpts.LptsWarning, match="ends in a spike"):
            table = lpts.fit(np.append(y, spike), "auto").forecast(3)
        sane.append(table["forecast"].between(15, 25).all())
    assert np.mean(sane) >= 0.9


@pytest.mark.parametrize(("n", "slope"), [(16, 3.0), (50, -1.0), (200, 0.4)])
def test_a_trend_gets_a_drift_unless_the_intercept_is_refused(n, slope):
    y = 40 + slope * np.arange(n) + np.random.default_rng(0).standard_t(4, n)
    last = lpts.fit(y, "auto").forecast(20)["forecast"].iloc[-1]
    assert last == pytest.approx(40 + slope * (n + 19), abs=5 * abs(slope))
    assert "intercept" not in lpts.fit(y, "auto", intercept=False).params


def test_a_trend_may_be_a_regressor():
    time = np.arange(150.0)
    y = lpts.ARMA([0.4], alpha=1.6).simulate(150, rng=0) - 2 * time
    assert lpts.fit(y, "auto", exog=time).params["x1"] == pytest.approx(-2, abs=0.02)


def test_a_season_that_is_left_out_is_named_and_not_differenced():
    y = np.tile([50.0, 20, 35, 90, 140], 24) + np.random.default_rng(0).normal(0, 3, 120)
    with pytest.warns(lpts.LptsWarning, match=r"season of period 5.*\(0, 1, 1, 5\)"):
        fit = lpts.fit(y, "auto")
    assert fit.forecast(30)["forecast"].between(0, 200).all()
    lpts.fit(y, "auto", seasonal=(0, 1, 1, 5))
