import numpy as np
import pytest
from scipy.signal import lfilter

from lpts.process.seasons import obvious_period

PATTERNS = {
    "weekend": [3.0, 0, 1, 4, 9, -25, -35],
    "december": [0.0] * 11 + [18],
    "day": 5 * np.cos(np.arange(24) * np.pi / 12),
}


@pytest.mark.parametrize("slope", [0.0, 0.6])
@pytest.mark.parametrize("name", PATTERNS)
def test_a_season_is_found_and_not_a_multiple_of_it(name, slope):
    pattern = np.array(PATTERNS[name])
    n = 15 * len(pattern) + 3
    y = np.resize(pattern, n) + slope * np.arange(n) + np.random.default_rng(0).standard_t(3, n)
    assert obvious_period(y) == len(pattern)


@pytest.mark.parametrize("phi", [[1], [1, -0.9], [1, -1], [1, -1.3, 0.6]])
@pytest.mark.parametrize("freedom", [1, 30])
def test_shocks_and_cycles_are_seldom_taken_for_a_season(phi, freedom):
    rng = np.random.default_rng(0)
    series = (lfilter([1], phi, rng.standard_t(freedom, n)) for n in range(9, 600, 10))
    assert np.mean([obvious_period(y) is not None for y in series]) <= 0.05


@pytest.mark.parametrize("y", [np.ones(40), 1e9 + 0.1 * np.arange(41), np.arange(3.0)])
def test_a_line_has_no_season(y):
    assert obvious_period(y) is None
