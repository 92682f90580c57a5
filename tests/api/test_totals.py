"""Totals: the program against a plain cvxpy one, and what a reconciled panel promises."""

from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import lpts
from lpts.api.panels.reconcile import KNOTS, WEIGHTS

FILE = Path(__file__).parents[2] / "examples" / "data" / "prisoners.csv"
TABLE = pd.read_csv(FILE, parse_dates=["date"]).query("state in ['ACT', 'NT', 'TAS']")
COLUMNS = ["state", "gender", "legal"], "date", "prisoners"
TOTALS, STEPS = [["state"], ["gender"], ["state", "legal"]], 3


@pytest.fixture(scope="module")
def panel():
    return lpts.fit_many(TABLE, columns=COLUMNS, totals=TOTALS)


def summing(ids):
    """From the names alone."""
    series = [set(name.split("/")) for name in ids if name.count("/") == 2]
    return np.array([[set(name.split("/")) - {"total"} <= each for each in series] for name in ids])


def wide(result, column="forecast"):
    return result.forecasts[column].to_numpy().reshape(len(result.models), -1)


def test_forecasts_and_means_add_up_and_keep_their_bounds(panel):
    result = panel.forecast(STEPS, mean=True, quantiles=[0.3])
    matrix = summing(result.models.index)
    assert len(matrix) == 12 + 1 + 3 + 2 + 6
    for column in ("forecast", "mean"):
        np.testing.assert_allclose(wide(result, column), matrix @ wide(result, column)[:12], 1e-9)
    assert result.forecasts.eval("0 <= lower <= forecast <= upper").all()
    assert (result.forecasts["0.3"] % 1 == 0).all()


def test_a_total_is_forecast_from_the_sum_of_its_series(panel):
    sums = TABLE[TABLE["state"] == "NT"].groupby("date")["prisoners"].sum()
    np.testing.assert_allclose(panel["state=NT"].forecast(4), lpts.auto(sums).forecast(4), atol=1)


@pytest.mark.parametrize("cap", [None, 0.9])
def test_the_program_is_a_plain_cvxpy_one(panel, cap):
    free = panel.forecast(STEPS)
    limit = cap and cap * free.forecasts.query("id == 'total'")["forecast"].to_numpy()
    result = panel.forecast(STEPS, constraints=cap and (lambda v: [v["total"] <= limit]))
    rows, matrix = free.diagnostics.observations, summing(free.models.index)
    means = wide(free) + rows["residual"].to_numpy().reshape(-1, STEPS)
    own = [panel[name].distribution(STEPS).mean() for name in panel]
    np.testing.assert_allclose(means, own, rtol=1e-6)

    series = cp.Variable((12, STEPS), nonneg=True)
    moves = cp.multiply(rows["weight"].to_numpy().reshape(-1, STEPS), matrix @ series - means)
    loss = sum(
        weight * cp.sum(cp.abs(moves - knot)) for knot, weight in zip(KNOTS, WEIGHTS, strict=True)
    )
    limits = [cp.sum(series, 0) <= limit] if cap else []
    best = cp.Problem(cp.Minimize(loss), limits).solve("CLARABEL")
    series.value = wide(result)[:12]
    assert loss.value == pytest.approx(best, rel=1e-6)
    assert result.problem.is_lp()
    assert result.problem.solve("HIGHS") == pytest.approx(best, rel=1e-6)


def test_a_budgets_dual_is_its_finite_difference(panel):
    def under(budget):
        return panel.forecast(
            STEPS, constraints=lambda v: {"beds": cp.sum(v["state=NT"]) <= budget}
        )

    tight, looser = under(4500.0), under(4500.01)
    assert tight.forecasts.query("id == 'state=NT'")["forecast"].sum() == pytest.approx(4500)
    slope = (tight.problem.solve("HIGHS") - looser.problem.solve("HIGHS")) / 0.01
    assert tight.diagnostics.constraints.loc["beds", "dual"] == pytest.approx(slope, rel=1e-3)


def test_an_override_moves_the_quantiles_too(panel):
    name = "state=TAS/gender=Male/legal=Sentenced"
    rows = panel.forecast(STEPS, constraints=lambda v: [v[name] == 150]).forecasts
    np.testing.assert_allclose(rows.loc[rows["id"] == name, "forecast"], 150)
    assert rows.loc[rows["id"] == name, "upper"].max() < 200


@pytest.mark.parametrize(
    ("constraints", "error", "words"),
    [
        (lambda v: [v["state=NTT"] <= 1], lpts.InputError, "nearest is 'state=NT'"),
        (lambda v: {"none": v["total"] <= -1}, lpts.InfeasibleError, "none"),
    ],
)
def test_bad_constraints(panel, constraints, error, words):
    with pytest.raises(error, match=words):
        panel.forecast(1, constraints=constraints)


def test_paths_and_means_add_up(panel):
    ahead, matrix = panel.distribution(STEPS), summing([*panel])
    paths = ahead.sample(2000, rng=0).to_numpy().reshape(len(matrix), -1)
    np.testing.assert_allclose(paths, matrix @ paths[:12], rtol=1e-12)
    np.testing.assert_allclose(ahead.mean(), panel.forecast(STEPS).forecasts["forecast"])
    np.testing.assert_allclose(paths.reshape(-1, 2000).mean(axis=1), ahead.mean(), 0.02, 0.3)
    assert ahead.sum().quantile(0.9).index.tolist() == [*panel]


def test_the_order_of_rows_and_the_workers_change_nothing(panel):
    shuffled = TABLE.sample(frac=1, random_state=0)
    other = lpts.forecast_many(shuffled, steps=STEPS, columns=COLUMNS, totals=TOTALS, n_jobs=2)
    tables = (each.forecasts.sort_values(["id", "step"]) for each in (other, panel.forecast(STEPS)))
    np.testing.assert_allclose(*(each[["forecast", "lower", "upper"]] for each in tables), 1e-7)


@pytest.mark.parametrize(
    ("table", "totals", "words"),
    [
        (TABLE, [["stat"]], "nearest is 'state'"),
        (TABLE.assign(year=TABLE["date"].dt.year), [["year"]], "12 values of 'year'"),
        (TABLE, "state", "lists of columns"),
    ],
)
def test_bad_totals(table, totals, words):
    with pytest.raises(lpts.InputError, match=words):
        lpts.fit_many(table, columns=COLUMNS, totals=totals)


def test_a_backtest_is_reconciled_and_scored_by_level():
    test = lpts.backtest(TABLE, columns=COLUMNS, totals=[["state"]], steps=2, origins=2, fits=1)
    rows = test.forecasts.pivot(index="id", columns=["origin", "step"], values="forecast")
    np.testing.assert_allclose(rows.loc["total"], rows.filter(like="legal", axis=0).sum())
    assert test.by_level.index.unique("level").tolist() == ["series", "total", "state"]
    errors = test.forecasts.query("id == 'total'").eval("forecast - actual")
    changes = TABLE.groupby("date")["prisoners"].sum()[:33].diff().abs().mean()
    expected = [errors.mean(), errors.abs().mean() / changes]
    np.testing.assert_allclose(test.by_level.loc[("total", "model"), ["bias", "mase"]], expected)
