"""The unbiased linear regression estimator of least dispersion."""

from dataclasses import dataclass, field

import numpy as np

from lpts.errors import InputError, SolverError, option, warn
from lpts.estimators.estimating_function import EstimatingFunction, sample_alpha
from lpts.estimators.shared import Estimator, Sample
from lpts.optimize.alpha_norm.cone_program import NormProblem
from lpts.utils.arrays import Array


@dataclass(frozen=True)
class BlattbergSargent(EstimatingFunction):
    """β_j = a'y, with a solving the cvxpy program min Σ c_t |a_t|^α subject to X'a = e_j.

    With one regressor, a is the instrument of `EstimatingFunction`. See Nassiuma (1992), chapter 2,
    cited in full there.

    Parameters
    ----------
    dispersion : array_like, optional
        c_t, up to a constant: the noise's scale to the power α, for each value.

    Raises
    ------
    InputError
        If a dispersion is not positive; and from `fit`, if the model has AR or MA terms or α is 1
        or less.

    Examples
    --------
    >>> import lpts
    >>> x = np.linspace(1, 20, 200)
    >>> y = 3 * x + lpts.Stable(1.5).rvs(200, random_state=0)
    >>> lpts.fit(y, (0, 0), exog=x, method=BlattbergSargent()).params["x1"].round().item()
    3.0
    """

    random_coefficient: float = field(default=0.0, init=False, repr=False)

    def tuned(self, sample: Sample, pilot_params: Array) -> Estimator:
        alpha, rows = sample_alpha(sample), sample.counted
        design = sample.design(pilot_params)
        targets = np.eye(design.shape[1])
        if sample.spec.intercept:
            # The user's intercept is the value at x = 0, not at the regressors' medians.
            targets[0, 1:] = -np.clip(sample.exog_centres / sample.exog_units, -1e6, 1e6)
        scales = np.exp(self._log_dispersion(sample)[rows] / alpha)
        scaled = design[rows].T / scales
        sizes = np.abs(scaled).max(axis=1, initial=0.0)
        weights = np.zeros_like(design)
        for column, target in enumerate(targets / sizes):
            target = target / np.abs(target).max()
            best = _least_norm(scaled / sizes[:, None], target, alpha, sample.solver)
            weights[rows, column] = best / scales
        unbiased = weights @ np.linalg.inv(design.T @ weights)
        return _TunedBlattbergSargent(self.dispersion, weights=unbiased)

    def check_sample(self, sample: Sample) -> None:
        if sample.spec.factors:
            raise InputError(
                "The Blattberg–Sargent estimator is linear in y, so it fits no AR or MA terms. "
                f"Use {option('order', (0, 0))} with {option('exog')}, "
                f"or {option('method', 'estimating_function')}."
            )
        size = sample.spec.size
        if size and np.linalg.matrix_rank(sample.design(sample.guess)) < size:
            raise InputError("Blattberg and Sargent's regressors must not be collinear. Drop one.")


@dataclass(frozen=True, kw_only=True)
class _TunedBlattbergSargent(BlattbergSargent):
    weights: Array

    def _instruments(self, sample: Sample, params: Array) -> Array:
        return self.weights


def _least_norm(matrix: Array, target: Array, alpha: float, solver: str | None) -> Array:
    """The a of least α-norm with matrix a = target."""
    no_x, no_tail = np.zeros((len(matrix), 0)), np.zeros((0, matrix.shape[1]))
    problem = NormProblem(matrix, no_x, target, no_tail, alpha)
    try:
        return problem.solve(solver).terms
    except SolverError:
        if solver is None:
            raise
    warn(f"{solver} cannot solve Blattberg and Sargent's cone program, so CLARABEL solved it.")
    return problem.solve().terms
