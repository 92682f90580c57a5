from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lpts.distributions.characteristic import FREQUENCIES, covariance, informative_band
from lpts.distributions.stable import Stable
from lpts.distributions.stable_fit import fit_stable, fit_stables
from lpts.errors import InputError

METHODS = ["gmm", "press"]


def alpha_error(alpha, n, method, samples):
    draws = Stable(alpha).rvs((samples, n), random_state=0)
    return np.sqrt(np.mean([(fit_stable(x, method).alpha - alpha) ** 2 for x in draws]))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("beta", [-1, 0, 0.5, 1])
@pytest.mark.parametrize("alpha", [0.3, 0.7, 1.0, 1.5])
def test_recovers_the_law(alpha, beta, method):
    law = Stable(alpha, beta, scale=3, loc=-2)
    fitted = fit_stable(law.rvs(50_000, random_state=0), method)
    assert fitted.alpha == pytest.approx(alpha, rel=0.03)
    assert fitted.beta == pytest.approx(beta, abs=0.08)
    assert fitted.scale == pytest.approx(3, rel=0.06 / alpha)
    # The location is judged through the law, since at α = 1 it alone is ill-conditioned.
    assert fitted.cdf(law.ppf(0.6)) == pytest.approx(0.6, abs=0.02)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("alpha", [0.4, 1.6])
@pytest.mark.parametrize(("unit", "level"), [(1e-12, 0), (1e12, 0), (1, 1e6), (-3, 5)])
def test_follows_units_and_level(unit, level, alpha, method):
    x = Stable(alpha, 0.5).rvs(400, random_state=0)
    base, moved = fit_stable(x, method), fit_stable(unit * x + level, method)
    assert_allclose(
        [
            moved.alpha,
            moved.beta * np.sign(unit),
            moved.scale / abs(unit),
            (moved.loc - level) / unit,
        ],
        [base.alpha, base.beta, base.scale, base.loc],
        rtol=1e-6,
    )


def test_default_is_near_the_information_bound_and_beats_press():
    # At the Cauchy law no estimator of α has a standard deviation much below 1.1 / √n.
    error = alpha_error(1.0, 400, "gmm", samples=200)
    assert error < 1.25 * 1.1 / 20
    assert error < 0.85 * alpha_error(1.0, 400, "press", samples=200)


@pytest.mark.slow
@pytest.mark.parametrize("n", [20, 100, 2000])
@pytest.mark.parametrize("alpha", [0.3, 0.6, 1.0, 1.4, 1.8, 2.0])
def test_error_falls_as_root_n(alpha, n):
    assert alpha_error(alpha, n, "gmm", samples=500) < 2 * min(alpha, 1) / np.sqrt(n)


@pytest.mark.parametrize("name", ["standard_normal", "random"])
def test_light_tails_give_two(name):
    draws = getattr(np.random.default_rng(0), name)((40, 400))
    alphas = [fit_stable(x).alpha for x in draws]
    assert np.median(alphas) > 1.99
    assert min(alphas) > 1.85


@pytest.mark.parametrize("n", [100, 400])
def test_a_zero_of_the_characteristic_function_is_not_crossed(n):
    draws = np.random.default_rng(0).random((150, n))
    assert min(fit_stable(x).alpha for x in draws) > 1.95


def test_one_huge_value_changes_little():
    x = Stable(1.5).rvs(400, random_state=0)
    clean, spoiled = fit_stable(x), fit_stable(np.append(x, 1e15))
    assert spoiled.alpha == pytest.approx(clean.alpha, abs=0.1)
    assert spoiled.scale == pytest.approx(clean.scale, rel=0.05)


def test_zeros_do_not_pass_for_a_heavy_tail():
    rng = np.random.default_rng(0)
    kept = rng.random(2000) > 0.6
    assert fit_stable(kept * rng.normal(size=2000)).alpha > 1.5
    assert 0.7 < fit_stable(kept * rng.standard_cauchy(2000)).alpha < 1.1


@pytest.mark.parametrize("method", METHODS)
def test_awkward_samples_get_a_law(method):
    rng = np.random.default_rng(0)
    for _ in range(200):
        n = rng.choice([10, 20, 200])
        x = Stable(rng.uniform(0.05, 2), rng.choice([-1, 0, 1])).rvs(n, rng)
        x = np.round(x) if rng.random() < 0.3 else x
        x[rng.random(n) < rng.choice([0, 0.6, 0.95])] *= rng.choice([0, 1e-16])
        x[:2] = rng.choice([1, 1e15]), 0
        assert 0 < fit_stable(x, method).alpha <= 2


def test_band_matches_the_definition():
    z = np.random.default_rng(0).lognormal(size=500)
    log_phi, (start,), (stop,) = informative_band([np.sort(z)])
    t, log_phi = FREQUENCIES[start:stop], log_phi[0, start:stop]
    assert_allclose(np.exp(log_phi), np.exp(1j * np.outer(t, z)).mean(axis=1), atol=1e-9)


def test_covariance_matches_simulation():
    t = np.array([0.2, 0.7])
    waves = np.exp(1j * np.outer(t, Stable(1.3, 0.8).rvs(2_000_000, random_state=0)))
    relative = waves / waves.mean(axis=1, keepdims=True)
    found = covariance(t[None], np.array([[1.3]]), np.array([[0.8]]))[0]
    assert_allclose(found, np.cov([*relative.real, *relative.imag]), atol=0.02)


def test_a_sample_has_the_same_law_in_any_batch():
    rng = np.random.default_rng(0)
    samples = [Stable(a).rvs(n, random_state=rng) for a in (0.3, 1, 1.5, 2) for n in (12, 90, 700)]
    samples += [rng.poisson(0.5, 300).astype(float), rng.uniform(size=200)]
    for sample, law in zip(samples, fit_stables([*map(np.sort, samples)]), strict=True):
        assert_allclose(astuple(law), astuple(fit_stable(sample)), rtol=1e-7, atol=1e-9)


def test_accepts_gaps_and_containers():
    x = Stable(1.5).rvs(50, random_state=0)
    gappy = [np.nan, *x]
    for same in (gappy, pd.Series(gappy, dtype="Float64"), pd.DataFrame({"x": gappy})):
        assert fit_stable(same) == fit_stable(x)


@pytest.mark.parametrize(
    ("x", "cause"),
    [
        ([], "at least 10"),
        ([1, 2, 3] + [np.nan] * 20, "at least 10"),
        ([4] * 30, "constant"),
        ([*range(20), np.inf], "position 20"),
        (["a"] * 20, "real numbers"),
        (np.eye(20), "one column"),
    ],
)
def test_bad_sample(x, cause):
    with pytest.raises(InputError, match=cause):
        fit_stable(x)


def test_unknown_method():
    with pytest.raises(InputError, match="'gmm', 'press'"):
        fit_stable(range(20), "mle")
