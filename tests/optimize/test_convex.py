"""Whole convex programs, against cvxpy models written out by hand."""

import subprocess
import sys
import tracemalloc

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

from lpts import InfeasibleError, Loss, Step
from lpts.optimize.convex import ConvexProgram
from lpts.optimize.steps import Coordinates, Region

PERIOD = 7


def anywhere(size):
    return Region(sparse.csr_array((0, size)), np.zeros(0), ())


def seasonal_series(n):
    rng = np.random.default_rng(0)
    return np.abs(np.arange(n) / n - 0.4) * 20 + np.arange(n) % PERIOD + rng.standard_t(2, n)


def decomposition(y, unit=1.0, centre=0.0):
    """The unknowns are a trend and one cycle. The user sees that cycle repeated."""
    n = len(y)
    repeat = sparse.coo_array((np.ones(n), (np.arange(n), np.arange(n) % PERIOD)))
    bends = sparse.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(n - 2, n + PERIOD))
    step = Step(sparse.hstack([sparse.eye(n), repeat]), y, np.ones(n), Loss.power(1))
    step += Step(bends.tocsr(), np.zeros(n - 2), np.full(n - 2, 30.0), Loss.power(1))
    cycle = sparse.eye_array(PERIOD, n + PERIOD, k=n)
    step += Step(cycle, np.zeros(PERIOD), np.ones(PERIOD), Loss.power(2))
    jacobian = unit * sparse.block_diag([sparse.eye_array(n), repeat])
    blocks = {"trend": slice(0, n), "seasonal": slice(n, 2 * n)}
    origin = np.repeat([centre, 0.0], n)
    return ConvexProgram(step, anywhere(n + PERIOD), Coordinates(origin, jacobian, blocks, unit))


def decomposed_by_hand(y, constraints):
    trend, cycle = cp.Variable(len(y)), cp.Variable(PERIOD)
    seasonal = cycle[np.arange(len(y)) % PERIOD]
    loss = cp.norm1(y - trend - seasonal) + 30 * cp.norm1(cp.diff(trend, 2)) + cp.sum_squares(cycle)
    return cp.Problem(cp.Minimize(loss), constraints(trend, seasonal)).solve("CLARABEL")


BASE = np.array([5.0, 3.0, 9.0, 1.0, 7.0, -2.0, 4.0, 6.0, 8.5])
IDS = ["state=New South Wales", "residuals", "total"]


def totals():
    """Two series and their total at three steps. They must add up, and none is negative."""
    summing = sparse.kron(np.array([[1.0, 0], [0, 1], [1, 1]]), sparse.eye_array(3))
    step = Step(summing, BASE, np.repeat([1.0, 1.5, 2.0], 3), Loss.power(1))
    region = Region(-sparse.eye_array(6), np.zeros(6), ("nonnegative",) * 6)
    blocks = {name: slice(3 * i, 3 * i + 3) for i, name in enumerate(IDS)}
    return ConvexProgram(step, region, Coordinates(np.zeros(9), summing, blocks, 1.0))


@pytest.mark.parametrize("solver", [None, "CLARABEL", "SCS"])
@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
def test_a_constrained_decomposition_is_that_of_cvxpy(unit, solver):
    y = seasonal_series(150)
    program = decomposition(y, unit, centre=3 * unit)
    found = program.solve(
        solver, lambda v: {"falls": cp.diff(v.trend) <= 0, "low": v.seasonal[6] <= unit}
    )
    best = decomposed_by_hand(y, lambda trend, seasonal: [cp.diff(trend) <= 0, seasonal[6] <= 1])
    assert program.step.value(found.move) == pytest.approx(best, rel=1e-6)
    assert found.constraints["low"][2]


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
def test_a_dual_is_the_fall_in_the_objective(unit):
    program = decomposition(seasonal_series(150), unit)

    def solved(cap):
        return program.solve(constraints=lambda v: {"cap": v.seasonal[6] <= cap * unit})

    fall = (solved(1.001).decrease - solved(0.999).decrease) / 0.002
    assert solved(1.0).constraints["cap"][1] == pytest.approx(fall, rel=1e-2)
    # A program that is handed out holds the user's constraints as they are written.
    handed = program.hand_out(lambda v: {"cap": v.seasonal[6] / unit <= 1})
    handed.problem.solve("CLARABEL")
    assert handed.constraints["cap"].dual_value * handed.unit == pytest.approx(fall * unit, 1e-2)


def test_constraints_that_are_already_met_cost_nothing():
    program = decomposition(seasonal_series(150), unit=10.0, centre=100.0)
    free = program.solve()
    found = program.solve(constraints=lambda v: {"cap": v.trend[:2] <= 500})
    assert found.solver == free.solver == "INTERIOR"
    slack = 400 - 10 * free.move[1]
    assert found.constraints["cap[1]"] == (pytest.approx(slack), 0.0, False)


def test_a_constraint_is_not_met_outside_its_domain():
    program = decomposition(seasonal_series(150))
    assert program.solve().move[150] < 0
    found = program.solve(constraints=lambda v: [cp.inv_pos(v.seasonal[0]) <= 2])
    assert found.move[150] == pytest.approx(0.5, abs=1e-5)


@pytest.mark.parametrize("solver", ["CLARABEL", "SCS", "HIGHS"])
@pytest.mark.parametrize("unit", [1e-9, 30.0, 1e9])
def test_a_program_that_is_handed_out_solves_to_the_same_objective(unit, solver):
    program = totals() if solver == "HIGHS" else decomposition(seasonal_series(150), unit)
    handed = program.hand_out()
    assert handed.problem.status is None
    value = handed.problem.solve(solver, **({"eps": 1e-8} if solver == "SCS" else {}))
    best = program.step.value(program.solve().move) * program.coordinates.unit
    assert value * handed.unit == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_matrix])
@pytest.mark.parametrize("ridge", [0.0, 20.0])
def test_a_quantile_regression_is_that_of_cvxpy(ridge, container, regression):
    y, x = regression
    step = Step(container(x), y, np.ones(len(y)), Loss.pinball(0.8, 0.2))
    if ridge:
        step += Step(np.eye(2), np.zeros(2), np.full(2, ridge), Loss.power(2))
    coordinates = Coordinates(np.zeros(2), np.eye(2), {"price": 0, "rest": slice(1, 2)}, 1.0)
    program = ConvexProgram(step, Region(np.zeros((0, 2)), np.zeros(0), ()), coordinates)
    beta, residuals = cp.Variable(2), cp.Variable(len(y))
    loss = cp.sum(cp.maximum(0.8 * residuals, -0.2 * residuals)) + ridge * cp.sum_squares(beta)
    rows, cap = y - x @ beta == residuals, beta[0] <= 1
    free = cp.Problem(cp.Minimize(loss), [rows]).solve("CLARABEL")
    assert step.value(program.solve().move) == pytest.approx(free, rel=1e-7)
    cp.Problem(cp.Minimize(loss), [rows, cap]).solve("CLARABEL", tol_gap_rel=1e-12)
    found = program.solve(constraints=lambda v: {"cap": v.price <= 1})
    np.testing.assert_allclose(found.move, beta.value, atol=1e-6)
    np.testing.assert_allclose(found.duals, rows.dual_value, atol=1e-3)
    assert found.constraints["cap"][1] == pytest.approx(cap.dual_value, rel=1e-4)


def test_a_block_may_have_any_name(tmp_path):
    def beds(v):
        return {"beds": vars(v)[IDS[0]] <= 4, "none": v.residuals[0] == 0}

    parts = cp.Variable((2, 3), nonneg=True)
    errors = cp.hstack([parts[0], 1.5 * parts[1], 2 * cp.sum(parts, axis=0)])
    loss = cp.norm1(errors - BASE * np.repeat([1, 1.5, 2], 3))
    best = cp.Problem(cp.Minimize(loss), [parts[0] <= 4, parts[1, 0] == 0]).solve("HIGHS")
    assert totals().step.value(totals().solve(constraints=beds).move) == pytest.approx(best)
    handed = totals().hand_out(beds)
    file = tmp_path / "totals.mps"
    assert handed.problem.solve("HIGHS", write_model_file=str(file)) == pytest.approx(best)
    assert file.exists() and vars(handed.variables)[IDS[0]].value.max() == pytest.approx(4)


def test_a_variable_of_the_user_holds_its_value():
    peak = cp.Variable()
    totals().solve(constraints=lambda v: [v.total == peak, peak <= 2])
    assert peak.value == pytest.approx(2)


@pytest.mark.parametrize("solver", [None, "CLARABEL"])
def test_the_constraints_that_conflict_are_named(solver):
    def terms(v):
        harmless = {f"cap {i}": vars(v)[IDS[0]][0] <= 10 + i for i in range(20)}
        return {"many": vars(v)[IDS[0]][1] >= 5, **harmless, "few": v.total <= 4}

    with pytest.raises(InfeasibleError) as caught:
        totals().solve(solver, terms)
    assert caught.value.constraints == ["nonnegative", "many", "few"]


def test_a_conflict_with_a_term_of_the_step_is_named():
    program = decomposition(seasonal_series(50))
    floor = Step(-sparse.eye_array(50, 57), np.zeros(50), np.ones(50), Loss.pinball(0, np.inf))
    program = ConvexProgram(program.step + floor, program.region, program.coordinates)
    with pytest.raises(InfeasibleError) as caught:
        program.solve(constraints=lambda v: {"up": v.seasonal <= 9, "down": v.trend[3] <= -1})
    assert caught.value.constraints == ["down"]


def test_memory_grows_with_the_rows_and_not_with_their_square():
    program = decomposition(seasonal_series(10_000))
    tracemalloc.start()
    try:
        program.solve(constraints=lambda v: [cp.abs(v.seasonal) <= 2, cp.sum(v.trend) == 0])
        program.hand_out(lambda v: [v.trend >= 0]).problem.get_problem_data("SCS")
        assert tracemalloc.get_traced_memory()[1] < 10_000**2
    finally:
        tracemalloc.stop()


DIRECT = """
import sys, numpy as np, lpts
from lpts.optimize.convex import ConvexProgram
from lpts.optimize.steps import Coordinates, Region
step = lpts.Step(np.ones((3, 1)), np.array([1.0, 2.0, 9.0]), np.ones(3), lpts.Loss.power(1))
region = Region(np.zeros((0, 1)), np.zeros(0), ())
found = ConvexProgram(step, region, Coordinates(np.zeros(1), np.eye(1), {"m": 0}, 1.0)).solve()
assert abs(found.move[0] - 2) < 1e-6 and "cvxpy" not in sys.modules
"""


def test_the_direct_route_does_without_cvxpy():
    subprocess.run([sys.executable, "-c", DIRECT], check=True)
