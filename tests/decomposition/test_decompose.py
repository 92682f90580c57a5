"""`decompose`, against a known truth, statsmodels' STL and the program written out in cvxpy."""

import pickle
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lpts
from lpts.decomposition import program as constants
from lpts.decomposition.pilot import first_look
from lpts.process.seasons import Season

WEEK = np.array([4.0, 1, -2, -5, 0, 3, -1])
SPIKES = [30, 111, 112, 250]


def simulated(seed=0, n=280):
    """A series with one shift and four spikes, and its trend."""
    trend = 50 + 0.03 * np.arange(n) - 9.0 * (np.arange(n) >= 170)
    y = trend + np.resize(WEEK, n) + np.random.default_rng(seed).normal(size=n)
    y[SPIKES] += 25
    return pd.Series(y, pd.date_range("2024", periods=n), name="load"), trend


Y, TREND = simulated()


def test_the_parts_are_the_true_ones_and_add_up():
    parts = lpts.decompose(Y)
    assert np.abs(parts.trend - TREND).mean() < 0.3
    assert np.abs(parts.seasonal - np.resize(WEEK, len(Y))).mean() < 0.3
    assert parts.shifts.diff().idxmin() == Y.index[170]
    assert parts.shifts.iloc[-1] == pytest.approx(-9, abs=1)
    assert_allclose(parts.outliers.iloc[SPIKES], 25, atol=4)
    assert parts.outliers.eq(0).mean() > 0.9
    pd.testing.assert_series_equal(parts.observed, Y)
    assert_allclose(parts.trend + parts.seasonal + parts.outliers + parts.resid, Y)


def test_the_trend_has_under_half_the_error_of_robust_stl():
    seasonal = pytest.importorskip("statsmodels.tsa.seasonal")
    ours, theirs = 0.0, 0.0
    for y, trend in map(simulated, range(10)):
        ours += np.abs(lpts.decompose(y, 7).trend - trend).mean()
        theirs += np.abs(seasonal.STL(y, 7, robust=True).fit().trend - trend).mean()
    assert ours < theirs / 2


def test_shifts_are_found_in_a_short_series():
    trend = np.repeat([0.0, 7, 1], [35, 30, 35])
    noises = np.random.default_rng(0).normal(size=(20, 100))
    assert np.mean([np.abs(lpts.decompose(trend + e, ()).trend - trend) for e in noises]) < 0.35


def test_noise_alone_seldom_has_a_shift():
    noises = np.random.default_rng(0).standard_t(3, (20, 300))
    assert np.mean([lpts.decompose(each, ()).shifts.any() for each in noises]) <= 0.25


def hats(n, knots):
    positions = np.linspace(0, knots - 1, n)
    return np.maximum(1 - np.abs(positions[:, None] - np.arange(knots)), 0)


def written_out(y, shift_weights, outlier_weights, is_seasonal):
    """The weights are by row, and infinite where the part must be zero."""
    n, rows = len(y), constants.TREND_ROWS
    knots = cp.Variable(1 + int(np.ceil((n - 1) * 6 / rows)))
    jumps, outliers, profiles = cp.Variable(n), cp.Variable(n), cp.Variable((5, 7))
    trend = hats(n, knots.size) @ knots + cp.cumsum(jumps)
    seasonal = cp.sum(cp.multiply(hats(n, 5), profiles.T[np.arange(n) % 7]), axis=1)
    bend_weight = constants.BEND_WEIGHT * rows**1.5 * (knots.size - 1) / (n - 1)
    cost = cp.sum_squares(y - trend - seasonal - outliers) / 2
    cost += bend_weight * cp.norm1(cp.diff(knots, 2))
    cost += 5 * cp.sum_squares(cp.diff(profiles)) + 1e-3 * cp.sum_squares(profiles)
    rules = [cp.sum(profiles, axis=1) == 0 if is_seasonal else profiles == 0]
    for part, weights in ((jumps, shift_weights), (outliers, outlier_weights)):
        cost += np.where(np.isinf(weights), 0, weights) @ cp.abs(part)
        rules.append(cp.multiply(np.isinf(weights), part) == 0)
    value = cp.Problem(cp.Minimize(cost), rules).solve("CLARABEL", canon_backend="SCIPY")
    return value, trend.value, np.abs(jumps.value), np.abs(outliers.value)


def test_it_solves_the_program_that_it_states():
    pilot = first_look(Y.to_numpy(), [Season(7)])
    y, rows = (Y.to_numpy() - pilot.centre) / pilot.scale, np.arange(len(Y))
    shift, outlier = constants.SHIFT_WEIGHT, constants.OUTLIER_WEIGHT
    even = np.where(np.isin(rows, pilot.shift_rows), shift, np.inf), np.full(len(y), outlier)
    _, _, jumps, sizes = written_out(y - pilot.seasonal / pilot.scale, *even, is_seasonal=False)
    value, trend, _, _ = written_out(
        y,
        np.where(jumps > 1e-3, shift / (0.5 + 2 * jumps) ** 2, np.inf),
        np.where(sizes > 1e-3, outlier / (1 + sizes), np.inf),
        is_seasonal=True,
    )
    parts = lpts.decompose(Y, 7)
    assert_allclose(parts.trend, pilot.centre + pilot.scale * trend, atol=1e-3)
    assert parts.problem.status is None
    assert parts.problem.solve("CLARABEL") == pytest.approx(value * pilot.scale, rel=1e-5)
    np.testing.assert_allclose(parts.variables.trend.value, parts.trend, atol=0.05 * pilot.scale)


@pytest.mark.parametrize("unit", [1.0, 300.0])
def test_a_dual_is_the_fall_in_the_objective(unit):
    def capped(cap):
        return lpts.decompose(Y * unit, 7, constraints=lambda v: {"cap": v.trend[100] <= cap})

    parts, cap = capped(52 * unit), 52 * unit
    assert parts.trend.iloc[100] == pytest.approx(cap)
    low, high = (capped(cap + by * unit).problem.solve("CLARABEL") for by in (-0.01, 0.01))
    dual = parts.diagnostics.constraints.loc["cap", "dual"]
    assert dual == pytest.approx((low - high) / (0.02 * unit), rel=0.02)


def test_each_part_can_be_constrained():
    def rules(v):
        return [cp.diff(v.trend) <= 0, v.seasonal <= 3, v.shifts >= -5, v.outliers >= 0]

    parts = lpts.decompose(Y, constraints=rules)
    assert parts.trend.diff().max() < 1e-5 and parts.seasonal.max() < 3 + 1e-5
    assert parts.shifts.min() > -5.01 and parts.outliers.min() >= 0
    with pytest.raises(lpts.InfeasibleError, match="low"):
        lpts.decompose(Y, constraints=lambda v: {"low": v.trend <= 0, "high": v.trend[0] >= 1})


def test_another_solver_agrees():
    parts = lpts.decompose(Y, solver="CLARABEL")
    assert parts.diagnostics.solver == "CLARABEL"
    assert_allclose(parts.trend, lpts.decompose(Y).trend, atol=1e-3)


@pytest.mark.parametrize(("unit", "level"), [(1e-12, 0), (1e12, 0), (1, 1e9), (-1, 0)])
def test_units_and_level_do_not_matter(unit, level):
    parts, plain = lpts.decompose(Y * unit + level), lpts.decompose(Y)
    assert_allclose((parts.trend - level) / unit, plain.trend, atol=1e-3)
    assert_allclose(parts.outliers / unit, plain.outliers, atol=1e-3)


def test_one_huge_value_is_an_outlier():
    parts = lpts.decompose(Y.mask(Y.index == Y.index[30], 1e15))
    assert parts.outliers.iloc[30] == pytest.approx(1e15)
    assert_allclose(parts.trend, lpts.decompose(Y).trend, atol=0.05)


def test_gaps_and_absent_dates_are_alike_and_are_bridged():
    gaps = np.isin(np.arange(len(Y)), [0, 1, *range(60, 80), 200, 279])
    parts = lpts.decompose(Y.mask(gaps))
    assert np.abs(parts.trend - TREND).mean() < 0.3
    assert parts.resid.isna().tolist() == gaps.tolist() and not parts.outliers[gaps].any()
    absent = lpts.decompose(Y.mask(gaps).drop(Y.index[60:80]))
    assert_allclose(absent.trend, parts.trend)


def test_several_seasons_have_a_column_each():
    rng, hours = np.random.default_rng(0), np.arange(168 * 8)
    day, week = 5 * np.sin(hours * np.pi / 12), np.where(hours % 168 < 120, 2.0, -5.0)
    index = pd.date_range("2024", periods=len(hours), freq="h")
    parts = lpts.decompose(pd.Series(day + week + rng.normal(0, 0.5, len(hours)), index))
    assert parts.seasonal.columns.tolist() == ["seasonal_24", "seasonal_168"]
    assert np.abs(parts.seasonal - np.column_stack([day, week])).mean().max() < 0.25


def test_a_smooth_year_is_followed():
    year = 3 * np.sin(np.arange(1500) * 2 * np.pi / 365)
    parts = lpts.decompose(year + np.random.default_rng(0).normal(size=1500), 365)
    assert np.abs(parts.seasonal - year).mean() < 0.2


@pytest.mark.parametrize(
    "y",
    [[7] * 30, [0] * 9, range(50), [1, 5, 2, 4], np.tile(WEEK, 9), np.arange(200) % 37 == 5],
    ids=["constant", "zeros", "line", "short", "exact season", "mostly zero"],
)
def test_awkward_series_stay_within_their_range(y):
    parts = lpts.decompose(y)
    assert parts.trend.between(min(y) - 0.01, max(y) + 0.01).all()
    assert parts.resid.notna().all()


def test_a_step_without_noise_is_exact():
    y = np.repeat([1.0, 4.0], 50)
    assert_allclose(lpts.decompose(y).shifts, y - 1, atol=1e-3)


@pytest.mark.parametrize(
    ("y", "options", "words"),
    [
        ([1, 2, 3], {}, "4 values"),
        (Y, {"periods": 365}, "period of 365"),
        (Y, {"periods": "weekly"}, "periods must"),
        (Y, {"solver": "none"}, "solver"),
        (Y, {"constraints": lambda v: [v.level >= 0]}, "v.trend"),
    ],
)
def test_bad_input_is_refused(y, options, words):
    with pytest.raises(lpts.InputError, match=words):
        lpts.decompose(y, **options)


def test_the_picture_has_a_row_for_each_part():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    parts = lpts.decompose(Y)
    figure = parts.plot()
    pyplot.close(figure)
    drawn = {axes.get_ylabel(): axes.lines[0].get_ydata() for axes in figure.axes}
    assert [*drawn] == ["observed", "trend", "shifts", "seasonal", "outliers", "resid"]
    for name, values in drawn.items():
        assert_allclose(values, getattr(parts, name))


def test_it_pickles_after_its_problem_is_solved():
    parts = lpts.decompose(Y)
    value = parts.problem.solve("CLARABEL")
    assert pickle.loads(pickle.dumps(parts)).problem.solve("CLARABEL") == pytest.approx(value)


def test_cvxpy_is_not_loaded_until_it_is_needed():
    script = "import sys, lpts; lpts.decompose([1, 5, 2, 4] * 9); sys.exit('cvxpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
