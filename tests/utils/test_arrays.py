"""The shortcuts equal NumPy's own functions."""

import numpy as np
import pytest

from lpts.utils.arrays import gram, pseudo_inverse, sorted_quantiles


@pytest.mark.parametrize("shape", [(1,), (10,), (3, 11)])
def test_sorted_quantiles_are_numpys(shape):
    ordered, levels = np.sort(np.random.default_rng(0).normal(size=shape)), [0, 0.03, 0.5, 1]
    expected = np.quantile(ordered, levels, axis=-1).T
    np.testing.assert_allclose(sorted_quantiles(ordered, levels), expected)


@pytest.mark.parametrize("count", [0, 5, 20_000])
def test_a_gram_matrix_counts_each_row_once(count):
    rng = np.random.default_rng(0)
    design, weights = rng.normal(size=(count, 3)), rng.uniform(size=count)
    np.testing.assert_allclose(gram(design, weights), (design.T * weights) @ design)


def test_a_pseudo_inverse_ignores_units_and_empty_columns():
    design, units = np.random.default_rng(0).normal(size=(20, 3)), np.array([1e-12, 1e12, 0])
    matrix = design.T @ design
    found = pseudo_inverse(matrix * np.outer(units, units), 1e-8)
    np.testing.assert_allclose(
        found[:2, :2] * np.outer(units, units)[:2, :2], np.linalg.inv(matrix[:2, :2])
    )
    assert not found[2].any()
