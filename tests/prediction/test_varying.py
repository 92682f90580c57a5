import numpy as np
import pytest
from numpy.testing import assert_allclose

from lpts.errors import InputError
from lpts.prediction.varying import fill_varying, predict_varying
from lpts.process.arma import ARMA
from lpts.process.varying import TimeVaryingARMA


def test_a_changing_scale_weights_each_psi():
    model = TimeVaryingARMA([0.5], [0.4], 1.5, scale=lambda t: 1 + t)
    _, dispersion = predict_varying(model, np.ones(10), 3)
    psi = ARMA([0.5], [0.4]).psi(3)
    assert dispersion[2] == pytest.approx(np.sum((psi * [13, 12, 11]) ** 1.5))


@pytest.mark.parametrize("alpha", [0.6, 1.0, 1.5])
@pytest.mark.parametrize("gaps", [[], [0, 4, 5, 8]])
def test_agrees_with_brute_force(plain, alpha, gaps):
    model = TimeVaryingARMA(
        lambda t: [np.cos(t), 0.2], lambda t: [0.8 * np.sin(t)], alpha, lambda t: 1 + t / 7, 0.5
    )
    rows = np.array([np.pad(model.psi(t + 1, t)[::-1], (0, 10 - t)) for t in range(11)])
    rows *= 1 + np.arange(11) / 7
    mean = np.zeros(13)
    for t in range(11):
        mean[t] = 0.5 + np.cos(t) * mean[t - 1] + 0.2 * mean[t - 2]
    y = model.simulate(9, rng=0)
    y[gaps] = np.nan
    seen = np.flatnonzero(~np.isnan(y))
    values, dispersion = np.hstack(
        [fill_varying(model, y, "dispersion", None), predict_varying(model, y, 2)]
    )
    for t in [*gaps, 9, 10]:
        value, coef = plain.least_dispersion(rows[t], rows[seen], alpha)
        assert dispersion[t] == pytest.approx(value)
        assert_allclose(values[t], mean[t] + coef @ (y - mean[:9])[seen], atol=5e-3)


def test_what_cannot_be_forecast_is_explained():
    with pytest.raises(InputError, match="not invertible"):
        predict_varying(TimeVaryingARMA(ma=[2.0]), np.ones(2000), 1)
    with pytest.raises(InputError, match="overflows"):
        predict_varying(TimeVaryingARMA([9.0]), np.ones(5), 400)
    with pytest.raises(InputError, match="shorter stretch"):
        fill_varying(TimeVaryingARMA([0.5]), np.tile([1, np.nan], 5000), "dispersion", None)
