import io
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lpts
from lpts.errors import collected_warnings
from lpts.plots import axes as ax
from lpts.plots import forecasts, series

matplotlib.use("agg")
# pyparsing deprecates what an old matplotlib calls, with a warning that is of both kinds.
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::DeprecationWarning")

KINDS = ["forecast", "residuals", "hill", "observations", "history", "correlogram"]
Y = pd.Series(lpts.ARMA(ar=[0.6], ma=[0.3], alpha=1.3).simulate(200, rng=0))
DAYS = pd.date_range("2024", periods=200)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def fit():
    return lpts.fit(Y.set_axis(DAYS).rename(r"$\oops$ per $"), (1, 1))


def drawn(figure):
    """The first axes, after rendering, which is when bad text or limits fail."""
    figure.set_layout_engine("none")
    figure.savefig(io.BytesIO(), format="raw", dpi=30)
    return figure.axes[0]


def labelled(axes, label):
    return next(line for line in axes.lines if line.get_label() == label)


def heights(axes, label):
    return np.asarray(labelled(axes, label).get_ydata())


def stems(axes):
    return [stem[1, 1] for stem in axes.collections[-1].get_segments()]


def band_at(band, x):
    """The lower and upper edge of a filled band at each x."""
    points = band.get_paths()[0].vertices
    return np.array([np.sort(points[points[:, 0] == each, 1])[[0, -1]] for each in x])


def messages(figure):
    return [text.get_text() for axes in figure.axes for text in axes.texts]


def rank_autocorrelations(values, lags):
    # Rounding restores the ties among the residuals that the fit sets to zero.
    scores = stats.rankdata(values.round(10)) - (len(values) + 1) / 2
    return [scores[k:] @ scores[:-k] / (scores @ scores) for k in range(1, lags + 1)]


def counted_residuals(fit):
    return fit.resid[fit.diagnostics.observations["weight"] > 0].to_numpy()


@pytest.mark.parametrize("kind", ["forecast", "observations", "correlogram"])
def test_a_name_with_dollars_is_shown_as_it_is(fit, kind):
    axes = drawn(fit.plot(kind))
    assert r"\$\oops\$ per \$" in axes.get_ylabel() + axes.get_title("left")


def test_the_residual_plot_shows_the_residuals_their_correlations_and_their_tails(fit):
    over_time, ranks, sizes, tails = drawn(fit.plot("residuals")).figure.axes
    assert_array_equal(over_time.lines[0].get_xdata(), DAYS)
    assert_allclose(over_time.lines[0].get_ydata(), fit.resid)
    errors = counted_residuals(fit)
    assert_allclose(stems(ranks), rank_autocorrelations(errors, 20))
    assert_allclose(stems(sizes), rank_autocorrelations(np.abs(errors), 20))
    for sign, label in ((1, "above"), (-1, "below")):
        distances, shares = labelled(tails, label).get_data()
        signed = sign * (errors - np.median(errors))
        assert distances[0] == pytest.approx(signed.max())
        assert_allclose(shares, [np.mean(signed > each - 1e-12) for each in distances])


def test_the_hill_plot_shows_hills_estimate_at_each_k(fit):
    axes, errors = drawn(fit.plot("hill")), counted_residuals(fit)
    distances = np.sort(np.abs(errors - np.median(errors)))[::-1]
    for line in axes.lines[:2]:  # the path, and the chosen k
        counts, estimates = line.get_data()
        expected = [1 / np.log(distances[:k] / distances[k]).mean() for k in counts]
        assert_allclose(estimates, expected)
    counts, estimates = axes.lines[0].get_data()
    ends = stats.gamma.ppf([0.025, 0.975], counts[:, None]) * (estimates / counts)[:, None]
    assert_allclose(band_at(axes.collections[0], counts), ends)


def test_the_history_shows_each_outer_step(fit):
    left, right = drawn(fit.plot("history")).figure.axes
    history = fit.diagnostics.history
    assert_allclose(left.lines[0].get_ydata(), history["objective"])
    assert left.lines[0].get_ydata()[-1] == pytest.approx(fit.objective)
    assert_allclose(np.nan_to_num(heights(right, "tried")), history["move"].fillna(0))


def test_the_scale_plot_shows_a_band_that_holds_95_percent_of_the_residuals():
    fit = lpts.fit(Y * np.repeat([1, 8, 1, 8], 50), (1, 0), volatility=True)
    axes = drawn(fit.plot("scale"))
    errors, lower, upper = (line.get_ydata() for line in axes.lines[::2])
    assert_allclose(errors, fit.resid)
    assert_allclose(upper / upper[-1], fit.scale / fit.scale.iloc[-1])
    assert np.mean((lower <= errors) & (errors <= upper)) == pytest.approx(0.95, abs=0.02)


@pytest.mark.parametrize(
    ("y", "order", "notes"),
    [
        (np.full(30, 5.0), (1, 0), ["values", "values", "residuals"]),
        (Y[:6].to_numpy(), (0, 1, 0), ["residuals"]),
    ],
    ids=["constant", "short"],
)
def test_a_degenerate_fit_shows_what_it_has_and_says_what_it_lacks(y, order, notes):
    with collected_warnings():
        fit = lpts.fit(y, order)
    axes = {kind: drawn(fit.plot(kind)) for kind in KINDS}
    assert_allclose(heights(axes["forecast"], "observed"), y)
    assert_allclose(heights(axes["forecast"], "forecast"), y[-1])
    assert_allclose(axes["observations"].lines[0].get_ydata(), y)
    assert_allclose(axes["residuals"].lines[0].get_ydata()[1:], np.diff(y), atol=1e-12)
    assert_allclose(axes["history"].lines[0].get_ydata(), fit.diagnostics.history["objective"])
    assert messages(axes["residuals"].figure) == [f"Too few distinct {each}" for each in notes]
    assert messages(axes["hill"].figure) == ["Too few distinct residuals"]
    if np.ptp(y):
        assert_allclose(stems(axes["correlogram"]), rank_autocorrelations(y, 1))
    else:
        assert messages(axes["correlogram"].figure) == ["Too few distinct values"] * 2


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2000Q1", periods=200, freq="Q"),
        pd.date_range("2024-03-28", periods=200, freq="h", tz="Europe/Paris"),
        pd.to_datetime(np.arange(200) ** 2, unit="D"),
        pd.Index(DAYS.date),
        pd.Index([f"${k}$" for k in range(200)]),
        pd.MultiIndex.from_product([range(20), range(10)]),
    ],
    ids=["periods", "zone", "irregular", "dates", "text", "levels"],
)
def test_any_index_with_gaps(index):
    y = Y.mask(Y.index.isin([50, 52, 53, 199])).set_axis(index)
    fit = lpts.fit(y, (1, 0))
    with pytest.warns(lpts.LptsWarning, match="ends in a spike"):
        axes = drawn(fit.plot())
    past, ahead = (labelled(axes, each).get_xdata() for each in ("observed", "forecast"))
    assert ahead[0] == past[-1] < ahead[1]
    line, isolated, _ = drawn(fit.plot("observations")).lines
    assert_array_equal(line.get_ydata(), y)
    assert (line.get_xdata()[1:] > line.get_xdata()[:-1]).all()
    assert isolated.get_ydata().tolist() == [Y[51]]


def test_the_fan_shows_the_forecast(fit):
    axes, expected = drawn(fit.plot(steps=4, level=0.9, past=15)), fit.forecast(4, 0.9)
    assert len(labelled(axes, "observed").get_ydata()) == 15
    assert_allclose(labelled(axes, "forecast").get_ydata()[1:], expected["forecast"])
    band = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert np.isin(expected[["lower", "upper"]], band).all()


def test_a_fan_that_overflows_is_cut_off():
    fit = lpts.fit(np.exp(np.arcsinh(Y)), (0, 2, 0), log=True)
    axes, upper = drawn(fit.plot(steps=300)), fit.forecast(300)["upper"]
    assert upper.max() > 1e100
    assert axes.collections[0].get_paths()[0].vertices[:, 1].max() == upper[upper < 1e100].max()


def test_regressors_are_held_unless_given():
    x = pd.DataFrame({"price": np.sin(np.arange(200.0))})
    fit = lpts.fit(Y + 5 * x["price"], (1, 0), exog=x)
    assert "held at their last values" in drawn(fit.plot()).get_title("left")
    path = labelled(drawn(fit.plot(exog=x[:3])), "forecast").get_ydata()
    assert_allclose(path[1:], fit.forecast(3, exog=x[:3])["forecast"])


def test_the_pinning_observations_are_marked(fit):
    pins = Y[fit.diagnostics.observations["active"].to_numpy()]
    assert len(pins) == 3
    for each in (fit, fit.append([1.0, 2.0])):
        assert_allclose(each.plot("observations").axes[0].lines[-1].get_ydata(), pins)
    assert not len(fit.apply(Y[:50]).plot("observations").axes[0].lines[-1].get_ydata())


@pytest.mark.parametrize("y", [Y, Y + 1e9, np.exp(Y.clip(-3, 3))], ids=["plain", "high", "skewed"])
def test_a_spike_does_not_flatten_the_rest(y):
    values = np.append(y, y.max() + 1e6)
    axes = pyplot.figure().subplots()
    ax.line(axes, np.arange(len(values)), values)
    ax.fit_scale(axes, values)
    drawn(axes.figure)
    to_share = axes.transData + axes.transAxes.inverted()
    low, high, spike = (to_share.transform((0, v))[1] for v in np.quantile(values, [0.05, 0.95, 1]))
    assert high - low > 0.1
    assert spike < 1


def test_a_million_points_are_thinned_and_keep_their_extremes():
    values = np.random.default_rng(0).standard_cauchy(1_000_000)
    values[1000:9000] = np.nan
    axes = pyplot.figure().subplots()
    ax.line(axes, np.arange(len(values)), values)
    kept = axes.lines[0].get_ydata()
    assert len(kept) <= 4000
    assert np.isnan(kept).any()
    assert (np.nanmin(kept), np.nanmax(kept)) == (np.nanmin(values), np.nanmax(values))


@pytest.mark.parametrize(
    ("kind", "options", "advice"),
    [
        ("fan", {}, "'forecast'"),
        ("forecast", {"horizon": 3}, "steps, level, exog, past"),
        ("forecast", {"past": 0}, "past must be"),
        ("hill", {"steps": 3}, "takes none"),
    ],
)
def test_bad_arguments_leave_no_figure_open(fit, kind, options, advice):
    with pytest.raises(lpts.InputError, match=advice):
        fit.plot(kind, **options)
    assert not pyplot.get_fignums()


def test_a_missing_matplotlib_says_what_to_install(fit, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(lpts.InputError, match="pip install matplotlib"):
        fit.plot()


def test_the_correlogram_is_the_series_own(fit):
    table = lpts.correlogram(Y, 7)
    figure = fit.plot("correlogram", lags=7)
    for axes, column in zip(figure.axes, ["autocorrelation", "partial"], strict=True):
        assert_allclose(stems(axes), table[column])
    assert_allclose(stems(figure.axes[0]), rank_autocorrelations(Y, 7))


def test_filled_values_are_marked_and_each_gap_has_a_close_up():
    gaps = [20, 100, 101, 102]
    series.filled(figure := pyplot.figure(), Y.mask(Y.index.isin(gaps)), Y)
    whole, *close_ups = drawn(figure).figure.axes
    assert whole.get_title("left") == "4 of 200 values filled in"
    assert [each.get_title("left") for each in close_ups] == ["A gap of 1", "A gap of 3"]
    for axes, rows in zip(figure.axes, [gaps, gaps[:1], gaps[1:]], strict=True):
        assert_allclose(labelled(axes, "filled in").get_data(), [rows, Y[rows]])


def test_a_simulation_continues_from_the_last_value():
    series.continued(figure := pyplot.figure(), "title", Y[:150], Y[150:])
    assert_allclose(labelled(drawn(figure), "simulated").get_data(), [Y.index[149:], Y[149:]])


def test_a_backtest_shows_its_misses_and_its_running_error():
    with collected_warnings():
        table = lpts.backtest(Y, (1, 0), level=0.5, origins=30).forecasts
    forecasts.backtest(figure := pyplot.figure(layout="constrained"), table, "y", 0.5)
    top, bottom = drawn(figure).figure.axes
    outside = table.query("actual < lower or actual > upper")["actual"]
    assert f"{len(outside)} of 30 values fell outside the 50% interval" in top.get_title("left")
    assert_allclose(heights(top, "outside"), outside)
    for label, column in (("model", "forecast"), ("naive", "naive")):
        assert_allclose(heights(bottom, label), (table[column] - table["actual"]).abs().cumsum())
