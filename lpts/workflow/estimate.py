"""The numbers that estimation leaves behind, in the user's units."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lpts.arrays import Array, median, quantile, typical_size
from lpts.errors import InputError, warn
from lpts.estimators.sample import ROUNDING, Sample
from lpts.noise.hill import TailIndex
from lpts.noise.stable import Stable
from lpts.noise.tails import noise_alpha, noise_tail
from lpts.optimize.outer import Descent
from lpts.process.arma import ARMA
from lpts.process.specification import Specification
from lpts.workflow.data import Data
from lpts.workflow.diagnostics import Diagnostics, diagnose
from lpts.workflow.inference import sandwich
from lpts.workflow.methods import describe
from lpts.workflow.posing import Recipe, prepare
from lpts.workflow.problem import Problem

_SINGULAR = "the data do not tell the coefficients apart"
_EXACT = "the model fits the data exactly"


@dataclass(frozen=True, eq=False)
class Estimate:
    """Everything about a fit that stays the same when it is applied to other data.

    Attributes:
        presample: The differenced regression error that is assumed before a series starts.
        covariance: The coefficients' covariance, or the reason why there is none.
        obstacle: That reason, if it would void any method's intervals and a bootstrap's too.
        needs_variance: Whether that covariance holds only if the noise has a variance.
        centred: Whether the estimator puts the noise's centre at zero, not its lower end.
        known_alpha: The tail index, if it was given or has been estimated and saved.
        extras: What was estimated besides the coefficients.
        residuals: Those that counted, and NaN at the user's other rows.
    """

    spec: Specification
    method_name: str
    params: Array
    presample: float
    covariance: Array | str
    obstacle: str | None
    needs_variance: bool
    centred: bool
    objective: float
    known_alpha: float | None
    alpha_given: bool
    extras: dict[str, float]
    notes: list[str]
    residuals: Array
    diagnostics: Diagnostics

    @cached_property
    def noise(self) -> Array:
        """The residuals that counted, as a sample of the noise."""
        noise = self.residuals[~np.isnan(self.residuals)]
        return noise if self.centred else np.maximum(noise, 0.0)

    @cached_property
    def noise_size(self) -> float:
        """The noise's median absolute deviation."""
        return typical_size(self.noise - median(self.noise))

    @cached_property
    def tail(self) -> TailIndex | None:
        return noise_tail(self.noise)

    @cached_property
    def alpha(self) -> float:
        return self.known_alpha or noise_alpha(self.noise)

    @property
    def may_lack_variance(self) -> bool:
        """A stable fit alone would accuse any skewed or peaked law."""
        return self.alpha < 1.85 and (self.alpha_given or not self.tail or self.tail.alpha < 2.5)

    @cached_property
    def model(self) -> ARMA:
        intercept = self.params[0] if self.spec.intercept else 0.0
        return replace(self.dynamics, scale=self._noise_scale() or 1e-300, intercept=intercept)

    @cached_property
    def dynamics(self) -> ARMA:
        """The model as predictors need it: the noise's centre in the intercept, and no scale."""
        theta = self.spec.polynomial(self.params, ar=False)
        intercept = self.params[0] if self.spec.intercept else 0.0
        return ARMA(
            ar=(0.0 - self.spec.polynomial(self.params, ar=True)[1:]).tolist(),
            ma=theta[1:].tolist(),
            alpha=self.alpha,
            intercept=intercept + self.noise_centre * theta.sum(),
        )

    @cached_property
    def noise_centre(self) -> float:
        return 0.0 if self.centred else median(self.noise)

    def _noise_scale(self) -> float:
        """That of the stable law with the noise's central 90%, or at α = 2 with its variance."""
        if self.alpha == 2:
            return float(np.std(self.noise) / np.sqrt(2))
        spread = quantile(np.abs(self.noise - median(self.noise)), 0.9) or self.noise_size
        return spread / Stable(self.alpha).ppf(0.95)

    def regression(self, exog: Array) -> Array | float:
        """Xβ."""
        return exog @ self.params[self.spec.blocks["exog"]] if self.spec.regressors else 0.0


def estimate(
    data: Data, spec: Specification, recipe: Recipe, start: Array | None = None
) -> Estimate:
    posed = prepare(data, spec, recipe)
    problem, descent = posed.problem, posed.solve(recipe.choice, start)
    method, params = problem.method, problem.scaling.to_user(descent.point)
    diagnostics = diagnose(problem, descent, data.missing, data.series.index)
    obstacle = _obstacle(problem, descent, diagnostics, recipe)
    covariance = obstacle or _covariance(problem, descent)
    notes = list(posed.notes)
    if obstacle == _EXACT:
        notes.append(f"There are no standard errors, because {_EXACT}.")
    else:
        notes += method._doubts(problem.sample, descent.point)
    if not descent.converged:
        notes.append("The outer loop did not settle. Lower the order, or pass start.")
    for note in notes:
        warn(note)
    return Estimate(
        spec=spec,
        method_name=describe(recipe.method),
        params=params,
        presample=problem.scaling.presample(params),
        covariance=covariance,
        obstacle=_SINGULAR if covariance is _SINGULAR else obstacle,
        needs_variance=method._needs_variance,
        centred=method._centres_noise,
        objective=descent.objective * problem.unit,
        known_alpha=recipe.alpha,
        alpha_given=recipe.alpha is not None,
        extras=method._extras(problem.sample, descent.point),
        notes=notes,
        residuals=_counted_residuals(problem.sample, descent.point),
        diagnostics=diagnostics,
    )


def _counted_residuals(sample: Sample, point: Array) -> Array:
    standardized = sample.residuals(point)
    # Left in, the rounding where a residual should be zero would pass for a very heavy tail.
    standardized = np.where(np.abs(standardized) > ROUNDING, standardized, 0.0)
    residuals = np.full(sample.total_rows, np.nan)
    residuals[sample.rows] = np.where(sample.counted, standardized * sample.unit, np.nan)
    return residuals


def _obstacle(
    problem: Problem, descent: Descent, diagnostics: Diagnostics, recipe: Recipe
) -> str | None:
    if problem.sample.fits_exactly(descent.point):
        return _EXACT
    if recipe.choice.penalty is not None:
        return "the penalty biases the estimate"
    for name, (_, _, active) in diagnostics._constraints.items():
        if active and name not in descent.solution.equalities:
            return f"the {name!r} bound is active"
    return None


def _covariance(problem: Problem, descent: Descent) -> Array | str:
    sample, point, solution = problem.sample, descent.point, descent.solution
    if not len(point):
        return np.zeros((0, 0))
    parts = problem.method.covariance(sample, point)
    if isinstance(parts, str):
        return parts
    if np.shape(parts) != (2, len(point), len(point)):
        raise InputError("An estimator's covariance must return two square matrices, or a reason.")
    fixed = np.array(list(solution.equalities.values())) if solution.equalities else None
    covariance = sandwich(*parts, fixed)
    if covariance is None:
        return _SINGULAR
    jacobian = problem.scaling.jacobian(point)
    covariance = jacobian @ covariance @ jacobian.T
    # Rounding must not leave a variance where a constraint fixes the coefficient.
    rounding = 1e-14 * (jacobian**2).sum(axis=1) / len(sample.y)
    varies = np.diag(covariance) > (0 if fixed is None else rounding)
    return covariance * np.outer(varies, varies)
