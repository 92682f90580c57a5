"""The parts' programs, against cvxpy, statsmodels and brute force."""

import pickle
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from statsmodels.tsa.holtwinters import Holt

import lpts
from lpts.automatic.combination import Combination, HeldOut, weigh
from lpts.automatic.effects.model import NO_EFFECTS
from lpts.automatic.members.direct import Direct
from lpts.automatic.members.smoothing import MEMBERS, DampedTrend, holt
from lpts.automatic.programs.regression import Regression, nonnegative
from lpts.automatic.programs.solver import Solver
from lpts.automatic.series.batch import Batch
from lpts.automatic.series.prepared import Plan, Preparation
from lpts.automatic.series.transforms import Transform
from lpts.data.dataset import check_data
from lpts.optimize.losses import Pinball
from lpts.process.seasons import Season

RNG = np.random.default_rng(0)
WALK = 50 + RNG.normal(0.2, 1, 150).cumsum() + RNG.uniform(-1, 1, 150)
RIVER = lpts.read_series(Path(__file__).parents[2] / "examples" / "data" / "river.csv")


def batch_of(values, seasons=()):
    preparation = Preparation(10**6, Transform(), NO_EFFECTS, Plan(seasons, seasons, 4, True))
    return Batch([preparation.apply(check_data(values))])


def models():
    rng, t = np.random.default_rng(1), np.arange(400)
    x = rng.normal(size=400)
    yield lpts.auto(RIVER[:500])
    yield lpts.auto(100 + 9 * np.sin(t / 24 * 2 * np.pi) + 3 * x + rng.standard_t(3, 400), exog=x)
    yield lpts.auto(rng.poisson(0.7, 60))
    yield lpts.auto(1e9 * WALK[:40])


@pytest.mark.parametrize("model", [*models()], ids=["river", "regressor", "counts", "short"])
def test_every_program_has_the_same_optimum_under_another_solver(model):
    assert {*model.weights.index, "weights"} <= set(model.programs)
    for name, program in model.programs.items():
        assert isinstance(program.problem, cp.Problem)
        value = program.problem.solve(solver="CLARABEL") * program.unit
        assert value == pytest.approx(program.objective, rel=1e-6), name
        assert program.constraints["residuals"].dual_value is not None


def test_the_dual_of_a_member_left_out_is_what_its_weight_would_cost():
    program = lpts.auto(RIVER[:1200]).programs["weights"]
    name = program.params.idxmin()
    assert program.params[name] < 1e-6
    forced = program.variables.exog[program.params.index.get_loc(name)] >= 1e-4
    problem = cp.Problem(program.problem.objective, [*program.problem.constraints, forced])
    cost = (problem.solve(solver="CLARABEL") * program.unit - program.objective) / 1e-4
    assert program.diagnostics.constraints.loc[name, "dual"] == pytest.approx(cost, rel=0.05)


def test_a_copy_states_its_programs_again_unless_an_earlier_release_made_it():
    model = lpts.auto(WALK)
    copy = pickle.loads(pickle.dumps(model))
    assert copy.programs["trend"].params.equals(model.programs["trend"].params)
    old = lpts.load(Path(__file__).parents[1] / "fixtures" / "forecaster-format-1-long.json")
    with pytest.raises(lpts.InputError, match="earlier lpts"):
        old.programs  # noqa: B018


@pytest.mark.parametrize("solver", [None, "CLARABEL"])
@pytest.mark.parametrize(("level", "bounded"), [(0.5, False), (0.95, True)])
def test_a_regression_has_a_true_ridge(level, bounded, solver):
    rng = np.random.default_rng(1)
    x = rng.exponential(size=(600, 4))
    y = x @ [0.5, -0.3, 0.0, 0.9] + rng.standard_t(3, 600)
    columns, prior = dict(zip("abcd", x.T[:, None], strict=True)), np.array([0.3, 0.3, 0.0, 0.0])
    settings = (
        30.0,
        prior,
        Pinball(2 * level, 2 - 2 * level),
        nonnegative(columns) if bounded else {},
    )
    regression = Regression(columns, y[None], np.ones((1, 600)), np.arange(600), *settings)
    solved = regression.solve(solver)

    beta = cp.Variable(4, nonneg=bounded)
    errors = (y - x @ beta) / solved.units[0]
    loss = cp.sum(cp.abs(errors) + (2 * level - 1) * errors) + 30 * cp.sum_squares(beta - prior)
    value = cp.Problem(cp.Minimize(loss)).solve(solver="CLARABEL")
    assert solved.opened(0).objective / solved.units[0] == pytest.approx(value, rel=1e-6)
    np.testing.assert_allclose(solved.coefficients[0], beta.value, atol=1e-4)


def test_a_damped_trend_is_holts():
    oracle = Holt(WALK, damped_trend=True, initialization_method="estimated")
    oracle = oracle.fit(smoothing_level=0.6, smoothing_trend=0.3, damping_trend=0.9)
    member = DampedTrend(dict(zip(DampedTrend.spec.names, np.c_[holt(0.6, 0.3)], strict=True)))
    found = member.forecast(batch := batch_of(WALK), batch.at(np.full(12, 149), np.arange(1, 13)))
    np.testing.assert_allclose(found[0], oracle.forecast(12), rtol=1e-9)


@pytest.mark.parametrize("kind", MEMBERS)
def test_a_smoother_forecasts_as_its_fit_does_from_every_origin(kind):
    batch, spec = batch_of(WALK), kind.spec
    member = kind.fit(batch, np.array([150]), 1, Solver(None))
    params = [member.params[name].item() for name in spec.names]
    for origin in (120, 149):
        options = {"intercept": spec.intercept, "params": params, "alpha": 2.0}
        fit = lpts.fit(WALK[: origin + 1], (spec.p, spec.d, spec.q), **options)
        found = member.forecast(batch, batch.at(np.full(6, origin), np.arange(1, 7)))
        np.testing.assert_allclose(found[0], fit.forecast(6)["forecast"], rtol=1e-6)
        np.testing.assert_allclose(
            np.cumsum(member.response(6) ** 2), fit.forecast(6)["dispersion"]
        )


def test_the_weights_have_the_least_absolute_error_on_a_grid():
    rng, count = np.random.default_rng(2), 100_000
    actual = rng.standard_t(3, count)
    forecasts = actual[:, None] + rng.standard_t(3, (count, 3)) * [1.0, 1.5, 1.0] + [0, 0, 4]
    prior = Combination(tuple(kind({}) for kind in MEMBERS), np.ones((1, 3)) / 3)
    batch = batch_of(np.append(actual, 0.0))
    held = HeldOut(
        [*"abc"], batch.at(np.arange(count), np.ones(count, int)), actual[None], forecasts.T[None]
    )

    def loss(weights):
        return np.abs(actual - forecasts @ weights).mean()

    grid = [(a / 10, b / 10, 1 - (a + b) / 10) for a in range(11) for b in range(11 - a)]
    weights = weigh(prior, held, batch, Solver(None))[0]
    assert weights.min() >= 0
    assert weights.sum() == pytest.approx(1)
    assert loss(weights) <= min(map(loss, grid))


def test_the_direct_regression_uses_nothing_after_its_origin():
    t, rng = np.arange(1500), np.random.default_rng(3)
    values = np.sin(t / 3.82) + np.cos(t / 58) + 0.3 * (t % 168 > 120) + rng.normal(size=1500)
    seasons = (Season(24), Season(168))
    member = Direct.fit(batch_of(values, seasons), np.array([1000]), 4, Solver(None))
    other = np.where(t > 1100, 100 * rng.normal(size=1500), values)
    origins, steps = np.full(399, 1100), np.arange(1, 400)
    batches = [batch_of(each, seasons).as_known_at(np.array([1101])) for each in (values, other)]
    paths = [member.forecast(each, each.at(origins, steps)) for each in batches]
    np.testing.assert_allclose(*paths, atol=1e-9)


def test_a_new_member_needs_only_its_class(monkeypatch, tmp_path):
    class Reflection(lpts.automatic.members.Member):
        name, prior_weight = "reflection", 0.2

        @classmethod
        def fit(cls, batch, stop, reach, solver):
            pairs, usable = batch.pairs(np.array([1]), batch.warmed_up, stop)
            now, then = batch.values[:, pairs.origins], batch.values[:, pairs.targets]
            program = Regression({"size": abs(now)}, then + 2, 1.0 * usable, pairs.targets, 1e-3)
            return cls(solver.regression(cls.name, batch.labels, program))

        def forecast(self, batch, pairs):
            ahead, steps = batch.values[:, pairs.origins], pairs.steps
            for step in range(steps.max()):
                ahead = np.where(step < steps, self.params["size"][:, None] * abs(ahead) - 2, ahead)
            return ahead

    monkeypatch.setitem(lpts.automatic.members.member_classes(), Reflection.name, Reflection)
    y = np.random.default_rng(0).standard_t(3, 4000) - 2
    for t in range(1, len(y)):
        y[t] += 0.9 * abs(y[t - 1])
    model = lpts.auto(y, log=False, periods=())
    member = model.members[model.weights.index.get_loc("reflection")]
    assert member.params["size"] == pytest.approx(0.9, abs=0.02)
    model.save(tmp_path / "model.json")
    assert lpts.load(tmp_path / "model.json").forecast(3).equals(model.forecast(3))
