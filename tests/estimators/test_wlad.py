import numpy as np
import pytest
from scipy import optimize, signal, stats

import lpts

NOISES = {
    "normal": stats.norm(),
    "t2": stats.t(2),
    "stable": lpts.Stable(1.5),
    "cauchy": stats.cauchy(),
}


def weights_of(fit):
    return fit.diagnostics.observations["weight"].to_numpy()


def sum_over_past(sizes, kernel):
    return np.array(
        [sum(kernel(k) * sizes[t - k] for k in range(1, t + 1)) for t in range(len(sizes))]
    )


@pytest.mark.parametrize("method", ["wlad", "lad"])
@pytest.mark.parametrize(("p", "n", "alpha"), [(1, 101, 0.8), (3, 500, 1.5), (5, 3000, 1.1)])
def test_an_autoregression_equals_the_textbook_lp(method, p, n, alpha, primal_lad, lagged):
    y = lpts.ARMA([0.5, -0.2], alpha=alpha, intercept=3.0).simulate(n, rng=p)
    fit = lpts.fit(y, (p, 0), method=method)
    expected, value = primal_lad(*lagged(y, p), weights_of(fit)[p:])
    np.testing.assert_allclose(fit.params, expected, atol=1e-8)
    assert fit.objective == pytest.approx(value, rel=1e-10)


def test_the_objective_is_the_weighted_sum_of_the_recursions_residuals(heavy, loop_residuals):
    fit = lpts.fit(heavy, (1, 1))
    c, phi, theta = fit.params
    residuals = loop_residuals(heavy, [phi], [theta], c)
    np.testing.assert_allclose(fit.resid, residuals, atol=1e-10)
    np.testing.assert_allclose(fit.fittedvalues + fit.resid, heavy)
    assert fit.objective == pytest.approx(weights_of(fit) @ np.abs(residuals))


def test_clipped_weights_follow_their_formula(heavy):
    past = sum_over_past(np.abs(heavy - np.median(heavy)), lambda k: k**-3.0)
    expected = np.minimum(1, np.quantile(past, 0.95) / past[1:]) ** 2
    np.testing.assert_allclose(weights_of(lpts.fit(heavy, (1, 1)))[1:], expected)


@pytest.mark.parametrize("log_power", [0, 2])
def test_pan_weights_with_scale_one_are_the_papers(heavy, log_power):
    method = lpts.WLAD(lpts.PanWeights(log_power=log_power, scale=1.0), skip=20)
    past = sum_over_past(np.abs(heavy), lambda k: k**-3.0 * np.log(k) ** log_power)
    expected = np.where(np.arange(400) < 20, 0, (1 + past) ** -2)
    np.testing.assert_allclose(weights_of(lpts.fit(heavy, (1, 1), method=method)), expected)


def test_the_users_weights_line_up_with_the_users_rows(heavy, primal_lad, lagged):
    weights = np.random.default_rng(0).uniform(size=402)
    y = np.concatenate([[np.nan, np.nan], heavy.cumsum()])
    fit = lpts.fit(y, (1, 1, 0), method=lpts.WLAD(weights), intercept=True)
    np.testing.assert_allclose(fit.params, primal_lad(*lagged(heavy[1:], 1), weights[4:])[0])
    with pytest.raises(lpts.InputError, match="400 entries"):
        lpts.fit(heavy, (1, 0), method=lpts.WLAD(weights))


def test_the_covariance_and_the_wald_test_follow_the_paper(heavy, lagged):
    fit = lpts.fit(heavy, (2, 0), method=lpts.WLAD(cov_type="iid"))
    (matrix, response), w = lagged(heavy, 2), weights_of(fit)[2:]
    residuals = response - matrix @ fit.params
    bandwidth = 1.06 * 398**-0.2 * np.median(np.abs(residuals))
    density = w @ stats.logistic.pdf(residuals / bandwidth) / (bandwidth * w.sum())
    inverse = np.linalg.inv((matrix.T * w) @ matrix)
    covariance = inverse @ (matrix.T * w**2) @ matrix @ inverse / (4 * density**2)
    np.testing.assert_allclose(fit.cov_params(), covariance, rtol=1e-8)

    row = np.array([0, 1, 1])
    statistic = (row @ fit.params - 0.5) ** 2 / (row @ covariance @ row)
    test = fit.wald_test(row, 0.5)
    assert (test.statistic, test.df) == (pytest.approx(statistic), 1)
    assert test.pvalue == pytest.approx(stats.chi2.sf(statistic, 1))
    assert fit.wald_test("ar.L2").pvalue == pytest.approx(fit.pvalues["ar.L2"])
    np.testing.assert_allclose(fit.conf_int(0.9)["upper"], fit.params + 1.6448536 * fit.bse)


@pytest.mark.parametrize("R", [[[0, 1, 0], [0, 2, 0]], [1, 0], "ma.L9", [[0, 0, 0]], [[1], [1, 2]]])
def test_a_bad_hypothesis_is_refused(heavy, R):
    with pytest.raises(lpts.InputError):
        lpts.fit(heavy, (1, 1)).wald_test(R)


def polynomial(reflections):
    coefficients = np.zeros(0)
    for reflection in np.clip(reflections, -0.9999, 0.9999):
        coefficients = np.append(coefficients + reflection * coefficients[::-1], reflection)
    return np.append(1.0, coefficients)


def beats_a_many_start_search(seed, starts):
    rng = np.random.default_rng(seed)
    p, q = [(1, 1), (2, 1), (1, 2), (2, 2), (0, 1), (0, 2), (2, 0)][seed % 7]
    truth = rng.uniform(-0.9, 0.9, p + q)
    model = lpts.ARMA(-polynomial(truth[:p])[1:], polynomial(truth[p:])[1:])
    y = model.simulate(rng.choice([200, 400]), list(NOISES.values())[rng.integers(4)], rng)
    fit = lpts.fit(y, (p, q), intercept=False)
    assert fit.converged
    weights = weights_of(fit)

    def objective(x):
        return weights @ np.abs(signal.lfilter(polynomial(x[:p]), polynomial(x[p:]), y))

    def search(x, tolerance):
        options = {"xatol": tolerance, "fatol": tolerance}
        return optimize.minimize(objective, x, method="Nelder-Mead", options=options)

    rough = [search(x, 1e-3) for x in [truth, *rng.uniform(-0.9, 0.9, (starts, p + q))]]
    best = search(min(rough, key=lambda found: found.fun).x, 1e-9)
    return fit.objective <= best.fun * (1 + 1e-6)


@pytest.mark.parametrize(
    ("designs", "starts"), [(21, 4), pytest.param(200, 15, marks=pytest.mark.slow)]
)
def test_the_minimum_is_the_global_one_on_95_percent_of_designs(designs, starts):
    assert np.mean([beats_a_many_start_search(seed, starts) for seed in range(designs)]) >= 0.95


@pytest.mark.parametrize("seed", range(6))
def test_a_model_that_traps_a_start_at_zero_is_found(seed):
    y = lpts.ARMA([1.1, -0.5], [0.6], alpha=1.3).simulate(1000, rng=seed)
    np.testing.assert_allclose(lpts.fit(y, (2, 1)).params[1:], [1.1, -0.5, 0.6], atol=0.1)


def test_a_long_fit_is_optimal_by_its_duals():
    y = lpts.ARMA([0.5], alpha=1.2).simulate(200_000, rng=0)
    table = lpts.fit(y, (1, 0)).diagnostics.observations[1:]
    assert abs(table["dual"].sum()) < 1e-6
    assert abs(table["dual"] @ y[:-1]) < 1e-6
    free = table[~table["active"]]
    np.testing.assert_allclose(free["dual"], free["weight"] * np.sign(free["residual"]))
    assert table["active"].sum() == 2
    assert (table["dual"].abs() <= table["weight"] * (1 + 1e-12)).all()


@pytest.mark.slow
@pytest.mark.parametrize("noise", NOISES)
def test_coverage_and_error_against_least_squares(noise):
    truth, errors, peer, covered = np.array([0.3, 0.5]), [], [], []
    for seed in range(1000):
        y = lpts.ARMA([0.3], [0.5]).simulate(400, NOISES[noise], rng=seed)
        fit = lpts.fit(y, (1, 1))
        errors.append(np.abs(fit.params[1:] - truth))
        covered.append(errors[-1] <= 1.96 * fit.bse[1:])
        peer.append(np.abs(lpts.fit(y, (1, 1), method="least_squares").params[1:] - truth))
    assert 0.92 <= np.mean(covered) <= 0.98
    assert noise == "normal" or np.mean(errors) < np.mean(peer)


def test_no_start_at_the_truth_finds_a_lower_valley():
    for seed in range(60):
        y = lpts.ARMA(ma=[0.8], alpha=1.1).simulate(500, rng=seed)
        assert (
            lpts.fit(y, (0, 1)).objective <= lpts.fit(y, (0, 1), start=[0, 0.8]).objective * 1.001
        )


@pytest.mark.parametrize("method", ["wlad", "lad", "student"])
def test_a_series_may_open_in_the_wake_of_a_huge_shock(method):
    noise = np.append(1e6, np.random.default_rng(0).standard_t(3, 600))
    y = signal.lfilter([1, 0.5], [1, -0.3], noise)[1:]
    np.testing.assert_allclose(lpts.fit(y, (1, 1), method=method).params[1:], [0.3, 0.5], atol=0.15)


@pytest.mark.parametrize("size", [1e12, 1e14, 1e16, 1e25, 1e40])
@pytest.mark.parametrize("level", [0.5, 0.9])
def test_one_huge_value_does_not_hide_the_other_rows(size, level):
    y = lpts.ARMA([0.5], alpha=1.5).simulate(303, rng=1)
    y[150] = size
    fit = lpts.fit(y, (1, 0), method=lpts.Quantile(level, weights=None))
    # The row after it pins the slope to zero, which leaves the intercept a plain quantile.
    expected = np.quantile(np.delete(y, [0, 151]), level, method="inverted_cdf")
    assert fit.params["intercept"] == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore::lpts.LptsWarning")
def test_rounding_in_tied_residuals_is_not_taken_for_the_noise():
    y = np.random.default_rng(0).poisson(0.4, 200)
    given = [lpts.fit(y, (1, 0), method="student", params=[c, 0.0]) for c in (0.0, 1e-17)]
    assert given[0].extra_params["scale"] >= 0.01
    np.testing.assert_allclose(given[1].extra_params, given[0].extra_params)
