"""The volatility's coefficients by Student's likelihood, alone and beside the mean's."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from lpts.estimators.shared import Covariance, Estimator, Sample, SamplingTheory, theory_of
from lpts.optimize.losses import SQUARES, Pinball, SmoothLoss
from lpts.optimize.steps import Step, linear_cost
from lpts.process.scales import LEAST_SCALE
from lpts.process.volatility import first_size
from lpts.utils.arrays import Array, dense, gram

# With 4 degrees of freedom the score is bounded, and nearly efficient from normal noise to Cauchy.
# The law is stretched to a median size of 1, so that σ_t is about the median of |ε_t|.
_DF, _MEDIAN_SIZE = 4.0, 0.7407
# Where a linear program's parabola has its corners, in standard errors from the present point.
_KNOTS = np.append(0.0, 1e-5 * 2.0 ** np.arange(25))


class ScaleLikelihood(Estimator):
    """Minimize Σ log σ_t − log f(ε_t / σ_t), with f a t density, on a sample of residuals.

    It is convex in log σ_t, so each step is a least-squares problem in that.
    """

    degree = 0.0

    def objective(self, sample: Sample, params: Array) -> float:
        sizes, squares = _sizes_and_squares(sample, params)
        return float(sample.weights @ (np.log(sizes[:-1]) + (_DF + 1) / 2 * np.log1p(squares)))

    def step(self, sample: Sample, params: Array) -> Step:
        design, slopes, curvatures = _derivatives(sample, params)
        hessian, count = gram(design, curvatures), len(params)
        sizes = np.sqrt(np.diag(hessian)) + 1e-100
        eigenvalues, vectors = np.linalg.eigh(hessian / np.outer(sizes, sizes))
        root = np.sqrt(np.maximum(eigenvalues, 0.0))[:, None] * vectors.T * sizes
        return Step(root, np.zeros(count), np.full(count, 0.5), SQUARES, slopes @ design)

    def covariance(self, sample: Sample, params: Array) -> tuple[Array, Array]:
        design, slopes, curvatures = _derivatives(sample, params)
        return gram(design, curvatures), gram(design, slopes**2)


def _sizes_and_squares(sample: Sample, params: Array) -> tuple[Array, Array]:
    """σ, and z² / df. A tiny residual counts as a small one, or σ would gain by vanishing."""
    sizes = sample.spec.volatility_block.sizes(params, sample.y, first_size(sample.y))
    sizes = np.maximum(sizes, 1e-3 * LEAST_SCALE)
    return sizes, (np.maximum(np.abs(sample.y), LEAST_SCALE) * _MEDIAN_SIZE / sizes[:-1]) ** 2 / _DF


def _derivatives(sample: Sample, params: Array) -> tuple[Array, Array, Array]:
    """That of log σ in the coefficients, and the objective's first two in log σ."""
    sizes, squares = _sizes_and_squares(sample, params)
    jacobian = sample.spec.volatility_block.jacobian(params, sample.y, first_size(sample.y), sizes)
    shares = squares / (1 + squares)
    slopes, curvatures = 1 - (_DF + 1) * shares, 2 * (_DF + 1) * shares * (1 - shares)
    return jacobian[:-1] / sizes[:-1, None], sample.weights * slopes, sample.weights * curvatures


@dataclass(frozen=True, eq=False)
class ScaledSample(Sample):
    """Each residual over its `scale`, so that an estimator of the mean sees noise of one size."""

    scale: Array | float = 1.0

    def residuals(self, params: Array) -> Array:
        return super().residuals(params) / self.scale

    def design(self, params: Array) -> Array:
        return super().design(params) / np.reshape(self.scale, (-1, 1))


class _MeansTheory(SamplingTheory):
    @property
    def needs_variance(self) -> bool:
        return theory_of(self.estimator.mean).needs_variance


@dataclass(frozen=True, eq=False)
class WithVolatility(Estimator):
    """The sum of two objectives: the mean's on ε_t / σ̂_t, and the scale's on ε̂_t.

    ε̂ and σ̂ are a pilot's, and stay fixed. That is as efficient as estimating the two jointly where
    the noise is symmetric, and where it is not, it keeps the mean's estimator consistent.
    """

    mean: Estimator
    scaled: ScaledSample
    residuals: Sample

    sampling_theory = _MeansTheory

    @property
    def degree(self) -> float:
        return self.mean.degree

    def objective(self, sample: Sample, params: Array) -> float:
        of_mean, of_scale = self._split(params)
        scale = ScaleLikelihood().objective(self.residuals, of_scale)
        return self.mean.objective(self.scaled, of_mean) + scale

    def step(self, sample: Sample, params: Array) -> Step:
        of_mean, of_scale = self._split(params)
        mean = _per_residual(self.mean.step(self.scaled, of_mean), self.scaled.scale)
        scale = ScaleLikelihood().step(self.residuals, of_scale)
        if isinstance(mean.loss, Pinball):
            scale = _piecewise_linear(scale, mean.loss)
        padding = (0, 0), (0, len(of_scale))
        others = [replace(each, matrix=np.pad(dense(each.matrix), padding)) for each in mean.others]
        return Step(
            np.asfortranarray(block_diag(mean.matrix, scale.matrix)),
            np.append(mean.rhs, scale.rhs),
            np.append(mean.weights, scale.weights),
            mean.loss,
            np.append(linear_cost(mean), linear_cost(scale)),
            others=tuple(others),
        )

    def covariance(self, sample: Sample, params: Array) -> Covariance:
        of_mean, of_scale = self._split(params)
        scale = ScaleLikelihood().covariance(self.residuals, of_scale)
        if not len(of_mean):
            return scale
        if isinstance(mean := self.mean.covariance(self.scaled, of_mean), str):
            return mean
        return block_diag(mean[0], scale[0]), block_diag(mean[1], scale[1])

    def caveats(self, sample: Sample, params: Array) -> list[str]:
        return self.mean.caveats(self.scaled, self._split(params)[0])

    def extra_params(self, sample: Sample, params: Array) -> dict[str, float]:
        return self.mean.extra_params(self.scaled, self._split(params)[0])

    def _split(self, params: Array) -> list[Array]:
        return np.split(params, [self.scaled.spec.size])


def _per_residual(step: Step, scale: Array | float) -> Step:
    """The step on rows that are not divided by the scale, so that its duals are the residuals'."""
    if isinstance(step.loss, SmoothLoss) and step.loss != SQUARES:
        slopes = step.loss.slope(step.rhs)
        # The parabola with the same slope that is least at zero.
        halves = np.divide(slopes, 2 * step.rhs, out=np.zeros(len(slopes)), where=step.rhs != 0)
        step = replace(step, weights=step.weights * halves, loss=SQUARES)
    weights = step.weights / scale ** (2 if step.loss == SQUARES else 1)
    matrix = dense(step.matrix) * np.reshape(scale, (-1, 1))
    return replace(step, matrix=matrix, rhs=step.rhs * scale, weights=weights)


def _piecewise_linear(step: Step, loss: Pinball) -> Step:
    """Each row's u² / 2 as the broken line through its values at ± the knots."""
    bends = np.append(_KNOTS[1] / 2, (_KNOTS[2:] - _KNOTS[:-2]) / 2) / (loss.above + loss.below)
    rows = np.vstack([step.matrix, -step.matrix])
    rhs, weights = np.tile(_KNOTS[:-1], len(rows)), np.tile(bends, len(rows))
    return Step(np.repeat(rows, len(bends), axis=0), rhs, weights, loss, step.cost)
