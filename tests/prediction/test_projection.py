import numpy as np
import pytest
from numpy.testing import assert_allclose

from lpts.errors import InputError
from lpts.prediction.projection import project


@pytest.mark.parametrize(
    ("alpha", "target", "coef"),
    [
        (0.5, [1, 0, 0], 0), (1, [1, 0, 0], 0), (1.5, [1, 0, 0], 0.0639),
        (0.5, [0, 1, 0], 0), (1.5, [0, 1, 0], 1 / 3),
        (0.5, [1, 1, 0], 0.5), (1, [1, 1, 0], 0.5), (1.5, [1, 1, 0], 0.5),
    ],
)  # fmt: skip
def test_clines_example_of_a_projection_that_is_not_linear(alpha, target, coef):
    found = project(target, [[1, 2, 1]], alpha)
    assert found.coef[0] == pytest.approx(coef, abs=5e-5)
    assert found.unique


def test_ties_and_redundant_rows_are_not_unique():
    assert not project([0, 1, 0], [[1, 2, 1]], 1).unique
    doubled = project([1, 1, 0], [[1, 2, 1], [2, 4, 2], [0, 0, 0]], 1.5)
    assert not doubled.unique
    assert doubled.coef @ [1, 2, 0] == pytest.approx(0.5)


@pytest.mark.parametrize("alpha", [0.1, 0.6, 1.0, 1.1, 1.5, 2.0])
def test_agrees_with_brute_force(plain, alpha):
    rng = np.random.default_rng(int(10 * alpha))
    for rows in (1, 2, 3, 5, 8):
        target, basis = rng.standard_t(3, 11), rng.standard_t(3, (rows, 11))
        value, coef = plain.least_dispersion(target, basis, alpha)
        found = project(target, basis, alpha)
        assert found.dispersion == pytest.approx(value, rel=1e-7)
        assert_allclose(found.coef, coef, atol=2e-3)
        assert found.gap < 1e-8 * value


@pytest.mark.parametrize("alpha", [0.3, 1.0, 1.5])
def test_units_and_exact_fits(alpha):
    rng = np.random.default_rng(1)
    target, basis, units = rng.normal(size=8), rng.normal(size=(2, 8)), np.array([1e-12, 1e12])
    rescaled = project(1e9 * target, units[:, None] * basis, alpha)
    assert_allclose(rescaled.coef * units / 1e9, project(target, basis, alpha).coef, rtol=1e-6)
    assert project([2, -1] @ basis, basis, alpha).dispersion == 0
    assert project(np.zeros(8), basis, alpha).dispersion == 0
    assert project([3, 4], [[0, 0]], alpha).dispersion == pytest.approx(3**alpha + 4**alpha)


@pytest.mark.parametrize(("alpha", "solver"), [(1, "HIGHS"), (1, "CLARABEL"), (1.5, "CLARABEL")])
def test_duals_are_the_derivatives_of_the_dispersion(alpha, solver):
    rng = np.random.default_rng(2)
    target, basis = rng.normal(size=6), rng.normal(size=(2, 6))
    changes = [
        project(target + h, basis, alpha).dispersion - project(target - h, basis, alpha).dispersion
        for h in 1e-5 * np.eye(6)
    ]
    found = project(target, basis, alpha, solver=solver)
    assert_allclose(found.duals, np.array(changes) / 2e-5, atol=1e-3)


@pytest.mark.parametrize("basis", [[[1, 2]], [[1, 2, 3], [1]], [], 3, "abc", [[1, np.nan, 2]]])
def test_bad_basis(basis):
    with pytest.raises(InputError, match="basis"):
        project([1, 2, 3], basis, 1.5)
