import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from lpts.errors import InputError
from lpts.process.arma import ARMA
from lpts.process.varying import TimeVaryingARMA


def test_simulation_follows_the_recursion():
    model = TimeVaryingARMA(
        lambda t: [np.cos(t)] if t < 5 else [0.3, 0.2], np.sin, scale=lambda t: 1 + t, intercept=2
    )
    noise = stats.t(2).rvs(size=12, random_state=np.random.default_rng(0)) * np.arange(1, 13)
    y = np.zeros(14)
    for t in range(12):
        past = np.cos(t) * y[t - 1] if t < 5 else 0.3 * y[t - 1] + 0.2 * y[t - 2]
        y[t] = 2 + past + noise[t] + np.sin(t) * noise[t - 1]
    assert_allclose(model.simulate(12, stats.t(2), rng=0), y[:12])


def test_psi_of_an_arma11_is_nassiumas_product():
    phi, theta, t = np.cos, np.sin, 9
    expected = [
        np.prod(phi(t - np.arange(s - 1))) * (phi(t - s + 1) + theta(t - s + 1)) for s in (1, 2, 3)
    ]
    assert_allclose(TimeVaryingARMA(phi, theta).psi(4, t), [1, *expected])


def test_constant_coefficients_have_the_usual_psi_back_to_the_start():
    psi = TimeVaryingARMA([0.5, 0.1, 0.2], [0.4]).psi(4, time=1)
    assert_allclose(psi, [*ARMA([0.5, 0.1, 0.2], [0.4]).psi(2), 0, 0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 3}, "alpha"),
        ({"ar": [[0.5], [0.4]]}, "one-dimensional"),
        ({"scale": lambda t: 3 - t}, r"scale\(3\)"),
        ({"scale": [1, 2]}, "scale must be"),
        ({"ma": lambda t: [0.1, 0.2][t]}, "every time from 0 to 999"),
        ({"ar": lambda t: np.nan}, "finite"),
        ({"ar": [9.0]}, "overflowed"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        TimeVaryingARMA(**options).simulate(1000, rng=0)
