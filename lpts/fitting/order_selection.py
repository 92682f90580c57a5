"""Choosing the ARMA order and the drift, by weighted LAD.

Twice a log likelihood ratio has its counterpart in 4 f(0) times the fall in the weighted LAD
objective, which is about χ² whatever the tails. The usual n log(mean loss) is not: the mean loss
need not exist. Under light tails Huber's loss ρ tells orders apart better, and takes LAD's place
with the factor 2 E ρ'' / E ρ'².
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lpts.data.dataset import Data
from lpts.distributions.noise import ends_in_spike
from lpts.errors import option, warn
from lpts.estimators.m_estimator import HUBER_THRESHOLD, MEstimator
from lpts.estimators.shared import Estimator, Sample
from lpts.estimators.shared.sample import ROUNDING
from lpts.estimators.shared.weights import late_start
from lpts.estimators.wlad import density_at_zero
from lpts.fitting.differencing import choose_differences, keeps_regressors
from lpts.fitting.problem import Problem
from lpts.fitting.settings import Settings
from lpts.fitting.specify import check_order, check_seasonal, check_size, is_auto, specify
from lpts.fitting.standardize import standardize
from lpts.fitting.trials import LAD, common_sample, solve_once, usable_lags
from lpts.process.guesses import first_guess
from lpts.process.outliers import idle_stretch
from lpts.process.seasons import Season, obvious_period, without_seasons
from lpts.process.specification import Specification
from lpts.utils.arguments import check_flag
from lpts.utils.arrays import Array, fill_linearly

# This many rows tell small orders apart as well as any more would.
_MAX_ROWS = 30_000
_ORDERS = [(p, q) for p in range(6) for q in range(4) if p + q <= 5 and (p <= 3 or q == 0)]
# A spurious term would carry a last spike into the forecast, so it must pass this many penalties.
# On 36 normal values that lets about one series in 100 have a term.
_SPIKE_PENALTY = 3.0


async def choose_model(
    data: Data, order: Any, seasonal: Any, intercept: Any, stationary: Any, settings: Settings
) -> tuple[Specification, pd.DataFrame | None]:
    """The model that `fit`'s arguments ask for, and the orders tried if there was a choice."""
    seasonal, stationary = check_seasonal(seasonal), check_flag(stationary, "stationary")
    one_sided = settings.estimator.noise_law.one_sided
    if intercept is not None:
        intercept = check_flag(intercept, "intercept")
    elif one_sided:
        intercept = False

    def model(p: int, d: int, q: int) -> Specification:
        return specify((p, d, q), seasonal, intercept, data.regressors, stationary)

    if not is_auto(order):
        return model(*check_order(order)), None
    base = model(0, 0, 0)
    check_size(data, base)
    data = _informative(data, base)
    adjusted = await _seasonally_adjusted(data, base)
    if one_sided:
        # Orders are compared by LAD, which needs an intercept for the noise's median.
        best, candidates = await compare_orders(data, replace(base, intercept=True))
        return model(best.p, 0, best.q), candidates
    base = model(0, await choose_differences(adjusted, replace(base, intercept=bool(intercept))), 0)
    # After two differences an intercept would be a quadratic trend, which extrapolates badly.
    drifting = replace(base, intercept=True)
    once = intercept is None and base.d == 1 and not base.seasonal_d
    if once and keeps_regressors(data, drifting):
        best, candidates = await compare_orders(data, drifting, optional_intercept=True)
    else:
        best, candidates = await compare_orders(data, base)
    intercept = best.intercept
    return model(best.p, best.d, best.q), candidates


async def compare_orders(
    data: Data, base: Specification, optional_intercept: bool = False
) -> tuple[Specification, pd.DataFrame]:
    """The best model, and each order's criterion on the same rows and weights, less the best's."""
    rows = data.present - base.lost - base.ar_degree - base.size
    most = min(max(rows, 0) // 8, usable_lags(data, base))
    specs = [replace(base, p=p, q=q) for p, q in _ORDERS if p + q <= most]
    widest = replace(base, p=max(spec.p for spec in specs), q=max(spec.q for spec in specs))
    sample = await common_sample(data, widest)
    samples = [
        replace(sample, spec=spec, guess=await first_guess(spec, sample.y, sample.exog))
        for spec in specs
    ]
    solutions = [await solve_once(each) for each in samples]
    best = int(np.argmin([solution.objective for solution in solutions]))
    method: Estimator = LAD
    factor = 4 * density_at_zero(samples[best], solutions[best].point)
    if huber := _huber_if_sharper(samples[best], solutions[best].point, factor):
        method, factor = huber
        solutions = [await solve_once(each, method) for each in samples]
    objectives = np.array([solution.objective for solution in solutions])
    # That fit's residuals are smaller than the noise, by the degrees of freedom that it used.
    factor *= max(1 - specs[best].size / max(sample.count, 1), 0.0)
    penalties = np.array([_penalty(spec.size, sample.count) for spec in specs])
    # Where several orders have the same size, one of them more easily fits by chance.
    sizes = np.array([spec.size for spec in specs])
    penalties += 2 * np.log(np.bincount(sizes)[sizes])
    if ends_in_spike(samples[0].residuals(solutions[0].point), ROUNDING):
        penalties *= _SPIKE_PENALTY
    criteria = factor * (objectives - objectives.min()) + penalties
    best = int(np.argmin(criteria))
    chosen = specs[best]
    if optional_intercept:
        plain = await common_sample(data, replace(chosen, intercept=False))
        plain = replace(plain, weights=sample.weights)
        units = Problem(method, plain).unit / Problem(method, sample).unit
        rise = factor * ((await solve_once(plain, method)).objective * units - objectives[best])
        chosen = chosen if rise > np.log(sample.count) else plain.spec
    table = {
        "p": [spec.p for spec in specs],
        "d": base.d,
        "q": [spec.q for spec in specs],
        "criterion": criteria - criteria.min(),
    }
    return chosen, pd.DataFrame(table).sort_values("criterion", kind="stable", ignore_index=True)


def _penalty(size: int, rows: int) -> float:
    """Schwarz's k log n, with the small-sample factor of Hurvich and Tsai's corrected AIC."""
    return float(size * np.log(max(rows, 2)) * rows / max(rows - size - 2, 1))


def _huber_if_sharper(
    sample: Sample, point: Array, factor: float
) -> tuple[Estimator, float] | None:
    """Huber's loss and its factor, if on this noise it has a smaller variance than LAD."""
    scale = 2 * sample.noise_size(point)
    z = sample.residuals(point)[sample.counted] / scale
    curvature = np.mean(np.abs(z) < HUBER_THRESHOLD)
    variance = np.mean(np.minimum(np.abs(z), HUBER_THRESHOLD) ** 2)
    if not 0 < variance * (scale * factor / 2) ** 2 < curvature**2:
        return None
    return MEstimator("huber", scale * sample.unit), float(2 * curvature / variance)


async def _seasonally_adjusted(data: Data, base: Specification) -> Data:
    """Without any obvious season, which would pass for unit roots. Warn if `base` leaves it out."""
    errors = fill_linearly(data.values[data.span])
    if base.regressors and keeps_regressors(data, Specification(regressors=base.regressors)):
        sample = await standardize(data, Specification(regressors=base.regressors))
        errors = sample.unit * sample.residuals(sample.guess)
    if (period := obvious_period(errors)) is None:
        return data
    if base.period == 1 or (base.period % period and period % base.period):
        warn(
            f"The series has a season of period {period}, which {option('order', 'auto')} does not "
            f"fit. Pass {option('seasonal', (0, 1, 1, period))}."
        )
    values = data.values.copy()
    values[data.span] -= errors - without_seasons(errors, [Season(period)])
    return replace(data, series=pd.Series(values, data.series.index), log=False)


def _informative(data: Data, base: Specification) -> Data:
    """The rows after a late start; of a long series the last ones, unless they are gaps."""
    values = data.values[data.span]
    idle = idle_stretch(values)
    # With too few values after it for any model but the smallest, the last idle one counts too.
    for start in (late_start(values, base), (idle.stop - 1) * (idle.start == 0)):
        started = data.part(slice(data.span.start + max(start, 0), data.span.stop))
        enough = started.present > base.lost + base.ar_degree + base.size
        if start > 0 and enough and keeps_regressors(started, base):
            data = started
            break
    length = _MAX_ROWS + 2 * (base.lost + base.ar_degree)
    if base.regressors or data.span.stop <= length:
        return data
    latest = data.part(slice(data.span.stop - length, data.span.stop))
    return latest if latest.missing.mean() < 0.5 else data
