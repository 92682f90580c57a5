"""One law behind every view of the future, against formulas and against its own paths."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lpts

PATHS = 200_000
LEVELS = [0.01, 0.1, 0.5, 0.9, 0.975]


def clustered(n):
    size, values = 1.0, []
    for shock in np.random.default_rng(0).standard_t(6, n):
        values.append(size * shock)
        size = 0.05 + 0.12 * abs(values[-1]) + 0.85 * size
    return np.array(values)


MODELS = {
    "fit": lambda: lpts.fit(lpts.ARMA([0.7], [0.3]).simulate(300, stats.t(5), rng=0), (1, 1)),
    "volatility": lambda: lpts.fit(clustered(1500).cumsum(), (0, 1, 0), volatility=True),
    "logarithm": lambda: lpts.fit(
        np.exp(clustered(1500).cumsum() / 100), (0, 1, 0), volatility=True, log=True
    ),
    "short forecaster": lambda: lpts.auto(200 + clustered(120).cumsum()),
    "long forecaster": lambda: lpts.auto(np.exp(clustered(1500) / 9).cumsum() % 50),
}


@pytest.mark.parametrize("name", MODELS)
def test_every_view_shows_the_same_future(name):
    model, steps = MODELS[name](), [0, 9]
    law, paths = model.distribution(10), model.simulate(10, paths=PATHS, rng=1).iloc[steps]
    table = model.forecast(10, quantiles=LEVELS)[[*map(str, LEVELS)]]
    np.testing.assert_allclose(law.quantile(LEVELS), table, rtol=1e-12)
    for level in LEVELS:
        below = paths.le(table[str(level)].iloc[steps], axis=0).mean(axis=1)
        np.testing.assert_allclose(below, level, atol=4 * np.sqrt(level * (1 - level) / PATHS))
        np.testing.assert_allclose(law.cdf(table[str(level)]), level, rtol=1e-6)
    error = 4 * paths.std(axis=1) / np.sqrt(PATHS)
    assert (abs(law.mean().iloc[steps] - paths.mean(axis=1)) < error).all()

    risk, worst = model.risk(0.99, 10).iloc[steps], np.sort(paths)[:, : PATHS // 100]
    np.testing.assert_allclose(risk["value_at_risk"], table["0.01"].iloc[steps], rtol=1e-9)
    error = 4 * worst.std(axis=1) / np.sqrt(PATHS // 100)
    assert (abs(risk["expected_shortfall"] - worst.mean(axis=1)) < error).all()


@pytest.fixture(scope="module")
def walk():
    dates = pd.date_range("2020-01-01", periods=20_000, freq="h")
    y = pd.Series(np.random.default_rng(0).normal(size=20_000).cumsum(), dates)
    return lpts.fit(y, (0, 1, 0)), y.iloc[-1]


def test_a_random_walks_total_peak_and_trough_are_those_of_brute_force(walk):
    fit, last = walk
    law, levels = fit.distribution(12), [0.05, 0.5, 0.95]
    paths = last + np.random.default_rng(1).normal(size=(12, 100_000)).cumsum(axis=0)
    for name in ("sum", "max", "min"):
        found, values = getattr(law, name)(), getattr(paths, name)(axis=0)
        margin = 0.07 * values.std()
        np.testing.assert_allclose(found.quantile(levels), np.quantile(values, levels), atol=margin)
        assert found.mean() == pytest.approx(values.mean(), abs=margin)
        assert found.cdf(np.median(values)) == pytest.approx(0.5, abs=0.025)
        assert found.sample(3000, rng=0).std() == pytest.approx(values.std(), rel=0.06)


def test_a_few_paths_keep_the_models_own_steps(walk):
    path = walk[0].simulate(3000, rng=0)
    assert path.diff().std() == pytest.approx(1, rel=0.1)


def test_answers_are_labelled_by_date(walk):
    law = walk[0].distribution(3)
    dates = walk[0].forecast(3).index
    assert all(each.index.equals(dates) for each in (law.mean(), law.cdf(0), law.sample(2)))
    assert law.quantile([0.1, 0.9]).columns.tolist() == [0.1, 0.9]
    np.testing.assert_allclose(law.cdf(law.quantile(0.25)[::-1]), 0.25, rtol=1e-6)
    assert law.cdf([-1e9, 1e9, 1e9]).tolist() == [0, 1, 1]
    assert isinstance(law.sum().quantile(0.5), float)


def test_a_mean_that_does_not_exist_is_said_not_to():
    law = lpts.fit(stats.pareto(0.8).rvs(2000, random_state=0), (0, 0)).distribution(2)
    for each in (law, law.sum(), law.max()):
        with pytest.warns(lpts.LptsWarning, match="too heavy to have a mean"):
            assert np.all(each.mean() == np.inf)
    assert np.isfinite(law.min().mean())


@pytest.mark.parametrize(
    "use",
    [
        lambda law: law.quantile(1.0),
        lambda law: law.quantile("half"),
        lambda law: law.cdf([1, 2]),
        lambda law: law.sample(0),
        lambda law: law.sample(10**9),
        lambda law: law.sum().max(),
    ],
)
def test_bad_arguments_are_refused(walk, use):
    with pytest.raises(lpts.InputError):
        use(walk[0].distribution(3))
