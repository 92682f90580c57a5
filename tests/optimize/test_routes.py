"""One set of steps on every route: the same move, the same duals."""

import numpy as np
import pytest
from scipy import optimize

from lpts import InfeasibleError, InputError, Loss, Step
from lpts.optimize.modelling.scaled_terms import ScaledTerms
from lpts.optimize.polynomial import largest_feasible
from lpts.optimize.routes import solve_step
from lpts.optimize.solvers import SolverSettings
from lpts.optimize.steps import Coordinates, Region
from lpts.utils.lockstep import run

COORDINATES = Coordinates(np.zeros(3), np.eye(3), {"all": slice(0, 3)}, 1.0, lambda: ([0], [0]))
FREE = Region(np.zeros((0, 3)), np.zeros(0), (), radius=50.0)
CAPPED = Region(np.array([[1.0, 1.0, 0.0]]), np.array([0.2]), ("cap",), radius=50.0)
LOSSES = {
    "absolute": Loss.power(1),
    "quantile": Loss.pinball(*np.array([0.2, 0.8])),
    "nonnegative": Loss.pinball(0.0, np.inf),
    "squares": Loss.power(2),
    "power": Loss.power(1.5),
    "huber": Loss.huber(0.7),
}


def make_step(loss, n=150, seed=0):
    rng = np.random.default_rng(seed)
    matrix = np.column_stack([np.ones(n), rng.standard_t(2, (n, 2))])
    positive = loss == LOSSES["nonnegative"]
    noise = rng.exponential(size=n) if positive else rng.standard_t(2, n)
    cost = -matrix.mean(axis=0) if positive else None
    return Step(matrix, matrix @ [1.0, 0.5, -2.0] + noise, rng.uniform(0.5, 1, n), loss, cost)


def solve(step, region=FREE, solver=None):
    terms = solver and ScaledTerms(COORDINATES, None, None, ())
    return run(solve_step(step, region, lambda: COORDINATES, SolverSettings(solver, None, terms)))


@pytest.mark.parametrize("region", [FREE, CAPPED], ids=["free", "capped"])
@pytest.mark.parametrize(
    ("loss", "solver"),
    [(loss, "CLARABEL") for loss in LOSSES] + [(loss, "HIGHS") for loss in list(LOSSES)[:3]],
)
def test_the_direct_route_equals_cvxpy(loss, solver, region):
    step = make_step(LOSSES[loss])
    direct, modelled = solve(step, region), solve(step, region, solver)
    np.testing.assert_allclose(direct.move, modelled.move, atol=1e-6)
    np.testing.assert_allclose(direct.duals, modelled.duals, atol=1e-3, rtol=1e-4)
    np.testing.assert_allclose(direct.multipliers, modelled.multipliers, rtol=1e-4)
    assert direct.decrease == pytest.approx(step.value(np.zeros(3)) - step.value(direct.move))


@pytest.mark.parametrize("seed", range(5))
def test_screening_far_from_the_answer_is_exact(seed, primal_lad):
    step = make_step(LOSSES["absolute"], n=3000, seed=seed)
    solution = solve(step)
    expected, value = primal_lad(step.matrix, step.rhs, step.weights)
    np.testing.assert_allclose(solution.move, expected, atol=1e-9)
    assert solution.decrease == pytest.approx(step.value(np.zeros(3)) - value)


def test_duals_certify_a_long_step_that_was_first_solved_on_a_thinned_copy():
    step = make_step(LOSSES["quantile"], n=200_000)
    solution = solve(step)
    assert np.abs(solution.duals @ step.matrix).max() < 1e-6
    assert ((solution.duals <= 0.2 * step.weights) & (solution.duals >= -0.8 * step.weights)).all()
    assert solution.duals @ step.rhs == pytest.approx(step.value(solution.move), rel=1e-11)
    assert solution.decrease == pytest.approx(step.value(np.zeros(3)) - step.value(solution.move))


def test_row_generation_equals_the_whole_program():
    step = make_step(LOSSES["nonnegative"], n=20_000)
    whole = optimize.linprog(step.cost, A_ub=step.matrix, b_ub=step.rhs, bounds=(None, None))
    np.testing.assert_allclose(solve(step).move, whole.x, atol=1e-9)


@pytest.mark.parametrize("loss", ["absolute", "squares"])
def test_an_empty_region_is_infeasible(loss):
    empty = Region(np.array([[1.0, 0, 0], [-1.0, 0, 0]]), np.array([-1.0, -1.0]), ("a", "b"), 50.0)
    with pytest.raises(InfeasibleError):
        solve(make_step(LOSSES[loss]), empty)


def test_a_loss_that_is_not_convex_is_refused():
    with pytest.raises(InputError, match="power"):
        Loss.power(0.5)


def test_the_largest_feasible_point_jumps_the_excluded_intervals():
    excluded = [(0.7, 1.2), (0.55, 0.75), (0.1, 0.3)]
    rows = np.array([[low * high, -(low + high), 1.0] for low, high in excluded])
    assert largest_feasible(rows, top=1.0) == pytest.approx(0.55)
