"""The batched simplex method against HiGHS."""

from dataclasses import replace

import numpy as np
import pytest

import lpts
from lpts import Loss, Step
from lpts.optimize.linear import solve_highs
from lpts.optimize.simplex import solve_simplex
from lpts.optimize.steps import Region

pytestmark = pytest.mark.usefixtures("either_kernel")

LOSSES = {"absolute": Loss.power(1), "quantile": Loss.pinball(0.2, 0.8)}
NORMAL = np.array([[1.0, 1.0, 0.0]])
REGIONS = {
    "free": Region(np.zeros((0, 3)), np.zeros(0), (), radius=50.0),
    "boxed": Region(np.zeros((0, 3)), np.zeros(0), (), radius=0.3),
    "capped": Region(NORMAL, np.array([0.2]), ("cap",), radius=50.0),
    "entered": Region(NORMAL, np.array([-0.5]), ("cap",), radius=50.0),
    "equality": Region(np.vstack([NORMAL, -NORMAL]), np.zeros(2), ("is", "is"), radius=50.0),
}


def ragged_steps(loss, tied=False):
    rng, steps = np.random.default_rng(0), []
    for n in rng.integers(10, 400, 20):
        matrix = np.column_stack([np.ones(n), rng.standard_t(1.5, (n, 2))])
        rhs = matrix @ [1.0, 0.5, -2.0] + rng.standard_t(1.5, n)
        weights = rng.uniform(0.5, 1, n) * (rng.random(n) > 0.2)
        parts = matrix, rhs, weights
        steps.append(Step(*(map(np.round, parts) if tied else parts), loss))
    return steps


@pytest.mark.parametrize("region", REGIONS.values(), ids=REGIONS)
@pytest.mark.parametrize("loss", LOSSES.values(), ids=LOSSES)
def test_a_ragged_batch_has_the_answers_of_highs(loss, region):
    steps = ragged_steps(loss)
    for step, found in zip(steps, solve_simplex([(each, region) for each in steps]), strict=True):
        expected = solve_highs(step, region)
        for name in ("move", "duals", "multipliers", "decrease"):
            np.testing.assert_allclose(getattr(found, name), getattr(expected, name), atol=1e-8)


@pytest.mark.parametrize("region", REGIONS.values(), ids=REGIONS)
@pytest.mark.parametrize("loss", LOSSES.values(), ids=LOSSES)
def test_with_ties_the_optimum_is_the_same_in_any_batch(loss, region):
    steps = ragged_steps(loss, tied=True)
    for step, found in zip(steps, solve_simplex([(each, region) for each in steps]), strict=True):
        assert step.value(found.move) == pytest.approx(step.value(solve_highs(step, region).move))
        np.testing.assert_allclose(found.move, solve_simplex([(step, region)])[0].move, atol=1e-12)


def test_nonnegative_residuals_are_reached_from_a_start_that_breaks_them():
    for step in ragged_steps(Loss.pinball(0.0, np.inf)):
        step = replace(step, cost=-step.weights @ step.matrix)
        region = replace(REGIONS["free"], radius=1e4)
        found, expected = solve_simplex([(step, region)])[0], solve_highs(step, region)
        np.testing.assert_allclose(found.move, expected.move, atol=1e-8)
        assert found.decrease == pytest.approx(expected.decrease)


def test_a_step_without_an_optimum_gets_no_answer_and_costs_no_other():
    step, region = ragged_steps(LOSSES["absolute"])[0], REGIONS["capped"]
    batch = [
        (step, replace(region, slack=np.array([-200.0]))),
        (replace(step, cost=np.full(3, 1e6)), replace(region, scales=np.full(3, np.inf))),
        (replace(step, rhs=np.append(np.nan, step.rhs[1:])), region),
        (step, region),
    ]
    *failed, found = solve_simplex(batch)
    assert failed == [None] * 3
    np.testing.assert_allclose(found.move, solve_highs(step, region).move)


@pytest.mark.parametrize("size", [1e25, 1e30, 1e40, 1e50])
def test_a_huge_row_does_not_swamp_the_others_in_the_basis(size):
    for seed in range(20):
        y = lpts.ARMA([0.5], alpha=1.5).simulate(303, rng=seed)
        y[150] = size
        for level in (0.1, 0.5, 0.9):
            fit = lpts.fit(y, (1, 0), method=lpts.Quantile(level, weights=None))
            expected = np.quantile(np.delete(y, [0, 151]), level, method="inverted_cdf")
            assert fit.params["intercept"] == pytest.approx(expected)


def test_the_solver_that_a_fit_names_can_be_passed_back():
    y = lpts.ARMA([0.5], alpha=1.5).simulate(200, rng=0)
    fit = lpts.fit(y, (1, 0))
    again = lpts.fit(y, (1, 0), solver=fit.diagnostics.solver)
    assert again.objective == pytest.approx(fit.objective, rel=1e-9)
