"""What any forecaster promises, on a short series and on a long one."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lpts
from lpts.optimize import outer

ROOT = Path(__file__).parents[2]
RIVER = lpts.read_series(ROOT / "examples" / "data" / "river.csv")
LEVELS = [0.001, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999]


def simulated(n, freq, period, shift=0.0):
    rng, t = np.random.default_rng(n), np.arange(n)
    level = 50 + 0.3 * rng.normal(size=n).cumsum() + 8 * np.sin(2 * np.pi * t / period)
    index = pd.date_range("2001-01-01", periods=n, freq=freq)
    return pd.Series(level + rng.standard_t(3, n) + shift, index, name="load")


SERIES = {
    "months": simulated(72, "MS", 12),
    "hours": simulated(900, "h", 24, shift=-50),
    "river": RIVER[:1200],
}


@pytest.fixture(scope="module", params=SERIES)
def y(request):
    return SERIES[request.param]


@pytest.fixture(scope="module")
def model(y):
    return lpts.auto(y)


def test_members_are_fits_with_weights_on_a_simplex(model):
    assert len(model.members) == len(model.weights)
    assert model.weights.is_monotonic_decreasing
    assert model.weights.min() > 0
    assert model.weights.sum() == pytest.approx(1)
    assert "total" in model.diagnostics.constraints.index
    for each in (model, *model.members):
        assert each.diagnostics.status == "optimal"
        assert each.diagnostics.duality_gap < 1e-6 * each.diagnostics.history["objective"].iloc[-1]
    for member in model.members:
        assert isinstance(member, lpts.Fit)
        assert member.diagnostics.observations["dual"].abs().max() == pytest.approx(1)
        assert member.summary()


def test_each_member_forecasts_by_itself(y):
    model = lpts.auto(y, log=False, periods=())
    each = np.array([member.forecast(5)["forecast"] for member in model.members])
    assert model.members[0].forecast(5).index.equals(model.forecast(5).index)
    width = model.forecast(5).eval("upper - lower")
    assert (np.abs(model.weights @ each - model.forecast(5)["forecast"]) < width / 20).all()


def test_a_member_keeps_its_bounds_when_refitted_or_loaded(tmp_path):
    changes = lpts.ARMA(ma=[0.7], intercept=0.4).simulate(130, rng=1)
    model = lpts.auto(changes.cumsum(), log=False, periods=())
    model.save(tmp_path / "model.json")
    assert lpts.fit(changes, (0, 1)).params["ma.L1"] > 0.5
    for each in (model, lpts.load(tmp_path / "model.json")):
        trend = each.members[each.weights.index.get_loc("trend")]
        refitted = trend.append(trend.forecast(1)["forecast"].item(), refit=True)
        assert refitted.params["ma.L1"] == pytest.approx(0, abs=1e-7)
        assert refitted.diagnostics.constraints["active"].any()


def test_quantiles_never_cross_and_keep_to_the_support(model, y):
    table = model.forecast(300, level=0.8, quantiles=LEVELS)
    assert (np.diff(table[[*map(str, LEVELS)]]) >= 0).all()
    np.testing.assert_allclose(table[["lower", "forecast", "upper"]], table[["0.1", "0.5", "0.9"]])
    assert (table.min().min() >= 0) == (y.min() >= 0)
    pd.testing.assert_frame_equal(table[:5], model.forecast(5, level=0.8, quantiles=LEVELS))


@pytest.mark.parametrize("factor", [1e-9, 7.3, 1e12])
def test_other_units_change_only_the_units(model, y, factor):
    other = lpts.auto(factor * y)
    assert other.periods == model.periods
    np.testing.assert_allclose(other.forecast(30) / factor, model.forecast(30), rtol=1e-5)


def test_values_after_the_origin_change_nothing(y):
    cut = len(y) - 12
    other = pd.concat([y[:cut], 100 * y[cut:][::-1].set_axis(y.index[cut:])])
    options = {"steps": 4, "train": cut - 10, "fits": 2, "quantiles": [0.9]}
    with pytest.warns(lpts.LptsWarning, match="spike"):
        changed = lpts.backtest(other, **options).forecasts
    tables = [
        each[each["origin"] < y.index[cut]].drop(columns="actual")
        for each in (lpts.backtest(y, **options).forecasts, changed)
    ]
    assert len(tables[0]) == 44
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_apply_and_append_solve_nothing(y, monkeypatch):
    early = lpts.auto(y[:-10])
    monkeypatch.delattr(outer, "solve_step")
    applied = early.apply(y)
    pd.testing.assert_frame_equal(applied.forecast(8), early.append(y[-10:]).forecast(8))
    assert applied.weights.equals(early.weights)
    assert applied.forecast(1).index[0] > y.index[-1]


def test_refitting_is_a_new_fit(model, y):
    refitted = lpts.auto(y[:-10]).append(y[-10:], refit=True)
    pd.testing.assert_frame_equal(refitted.forecast(8), model.forecast(8))


def test_a_later_window_keeps_the_seasons_phase(model, y):
    whole, part = model.forecast(12), model.apply(y[7:].to_numpy()).forecast(12)
    width = (whole["upper"] - whole["lower"]).to_numpy()
    assert (np.abs(whole["forecast"].to_numpy() - part["forecast"].to_numpy()) < width / 8).all()


@pytest.mark.filterwarnings("ignore:The series is (shorter|constant)")
@pytest.mark.parametrize("count", [1, 2, 30])
def test_a_few_values_are_enough_to_apply_it(model, y, count):
    table = model.apply(y[-count:]).forecast(5)
    assert (table["lower"] < table["upper"]).all()
    assert table.abs().max().max() < 3 * y.abs().max()


def test_simulated_values_have_the_forecasts_law(model):
    paths = model.simulate(6, paths=20_000, rng=0)
    table = model.forecast(6, level=0.8, threshold=float(paths.iloc[0].std()))
    np.testing.assert_allclose(paths.lt(table["lower"], axis=0).mean(axis=1), 0.1, atol=0.01)
    np.testing.assert_allclose(paths.gt(table["upper"], axis=0).mean(axis=1), 0.1, atol=0.01)
    far = paths.sub(table["forecast"], axis=0).abs() > paths.iloc[0].std()
    np.testing.assert_allclose(table["exceedance"], far.mean(axis=1), atol=0.015)

    risk = model.risk(0.9, 6)
    np.testing.assert_allclose(risk["value_at_risk"], table["lower"])
    beyond = paths.where(paths.lt(table["lower"], axis=0)).mean(axis=1)
    np.testing.assert_allclose(risk["expected_shortfall"], beyond, rtol=0.1)


def test_a_random_walks_paths_are_random_walks():
    model = lpts.auto(np.random.default_rng(0).normal(size=3000).cumsum())
    paths = model.simulate(9, paths=5000, rng=0).to_numpy()
    assert np.corrcoef(paths[0], paths[8])[0, 1] == pytest.approx(1 / 3, abs=0.07)
    given = model.simulate(9, stats.norm(scale=10), rng=0, paths=5000)
    assert given.iloc[8].std() == pytest.approx(30, rel=0.15)


def test_it_is_saved_and_pickled_whole(model, y, tmp_path):
    later = model.append(y.iloc[-1])
    later.save(tmp_path / "model.json")
    for copy in (lpts.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(later))):
        pd.testing.assert_frame_equal(copy.forecast(70), later.forecast(70), check_freq=False)
        assert copy.summary() == later.summary()
        assert copy.diagnostics.constraints.equals(model.diagnostics.constraints)
        assert copy.members[0].params.equals(model.members[0].params)
        assert copy.append(y.iloc[-1], refit=True).periods == model.periods


@pytest.mark.parametrize("name", ["short", "long"])
def test_format_1_opens(name, tmp_path):
    fixtures = ROOT / "tests" / "fixtures"
    expected = json.loads((fixtures / "forecaster-format-1-forecasts.json").read_text("utf-8"))
    path = fixtures / f"forecaster-format-1-{name}.json"
    model, saved = lpts.load(path), json.loads(path.read_text("utf-8"))["fit"]
    assert model.weights.tolist() == saved["weights"]
    assert list(model.periods) == [period for period, _ in saved["seasons"]]
    for member, fit in zip(model.members, saved["fits"], strict=True):
        assert member.params.to_dict() == fit["estimate"]["params"]
    np.testing.assert_array_equal(model._data.series, np.array(saved["data"]["values"], float))
    released = np.array(expected[name])
    found, width = model.forecast(20), released[:, 2:] - released[:, 1:2]
    # The members are the same, but their errors' law is estimated again.
    moved = np.abs(found.to_numpy() - released) / width
    assert moved[:, 0].max() < 0.1
    assert moved[:, 1:].mean() < 0.1
    assert moved[:3].max() < 0.2
    model.save(tmp_path / "again.json")
    pd.testing.assert_frame_equal(lpts.load(tmp_path / "again.json").forecast(20), found)


def test_another_solver_gives_the_same_forecast():
    y = SERIES["months"]
    other = lpts.auto(y, solver="CLARABEL")
    assert {each.diagnostics.solver for each in (other, *other.members)} == {"CLARABEL"}
    np.testing.assert_allclose(other.forecast(6), lpts.auto(y).forecast(6), rtol=1e-3)


def test_the_summary_says_what_was_found():
    y = SERIES["months"].copy()
    y.iloc[[5, 30]] = np.nan, 1e9
    words = " ".join(lpts.auto(y).summary().split())
    for expected in ("of load", "square root", "cycle of 12 rows", "naive", "2003-07-01", "1 gap"):
        assert expected in words


@pytest.mark.parametrize("kind", ["forecast", "members"])
def test_pictures_show_the_forecast(model, kind):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    figure = model.plot(kind, steps=7)
    line = next(each for each in figure.axes[0].lines if each.get_label() == "forecast")
    np.testing.assert_allclose(line.get_ydata()[-7:], model.forecast(7)["forecast"])
    pyplot.close(figure)


def test_only_the_end_of_a_huge_series_is_used():
    y = np.random.default_rng(0).normal(size=1_000_000)
    assert (
        lpts.auto(y).forecast(3).values.tolist() == lpts.auto(y[-9000:]).forecast(3).values.tolist()
    )


@pytest.mark.parametrize(
    ("values", "options", "words"),
    [
        ([1, 2], {}, "at least 3 values"),
        (range(13), {"periods": 12}, "at least 14 values"),
        (range(20), {"periods": "12"}, "periods must be"),
        (range(20), {"periods": [0]}, "A period"),
        (range(20), {"log": True}, "positive values"),
        (range(20), {"log": "yes"}, "log"),
        (range(20), {"solver": "NONE"}, "solver"),
        (range(20), {"exog": np.ones(20)}, "collinear"),
        ([1e200, 2e200, 4e200], {}, "Rescale"),
    ],
)
def test_refusals(values, options, words):
    with pytest.raises(lpts.InputError, match=words):
        lpts.auto(values, **options)
