"""Choosing how often to difference, by a weighted LAD test of a unit root."""

from dataclasses import replace

import numpy as np

from lpts.data.dataset import Data
from lpts.estimators.wlad import density_at_zero
from lpts.fitting.trials import common_sample, solve_once, usable_lags
from lpts.process.specification import Specification
from lpts.utils.arrays import Array, fill_linearly, typical_size

# Between Dickey and Fuller's 5% and 1% points for a squared t statistic, 8.2 and 11.8.
_UNIT_ROOT_BELOW = 10.0
# A short series rejects nothing, so the AR coefficients must also sum to more than this.
_NEAR_UNIT_ROOT = 0.75
# The rows that each difference needs. A wrong second one costs far more than a wrong first one.
_MIN_ROWS = (10, 20)
# Regressors that differencing shrinks to this share of their size are left with rounding error.
_ROUNDING = 1e-13


async def choose_differences(data: Data, base: Specification) -> int:
    """Difference, at most twice, while a long autoregression cannot reject a unit root.

    `base` has an intercept if the differenced model must have one.
    """
    rows = data.present - base.lost - base.ar_degree
    lags = max(min(round(max(rows, 0) ** (1 / 3)) - 1, usable_lags(data, base) - 2), 0)
    for d, least in enumerate(_MIN_ROWS):
        spec = replace(base, d=d)
        if not (
            rows >= least + 2 * (base.size + (not base.intercept))
            and keeps_regressors(data, replace(spec, d=d + 1))
            and (d == 0 or _shrinks(data, spec))
            and await _has_unit_root(data, replace(spec, p=lags))
        ):
            return d
    return len(_MIN_ROWS)


def keeps_regressors(data: Data, spec: Specification) -> bool:
    """Whether they can be told from zero, each other and any intercept, once differenced."""
    if not spec.regressors:
        return True
    exog = data.exog[data.span]
    exog = exog / np.maximum(np.abs(exog).max(axis=0), 1e-300)
    needed = _rank(exog, centred=True) if data.may_be_collinear else exog.shape[1]
    return _rank(spec.difference(exog), spec.intercept) >= needed


def _rank(columns: Array, centred: bool) -> int:
    columns = columns - centred * columns.mean(axis=0)
    return int(np.linalg.matrix_rank(columns, _ROUNDING * np.sqrt(len(columns))))


def _shrinks(data: Data, spec: Specification) -> bool:
    """Whether one more difference makes the series smaller, as it does a smooth trend."""
    values = spec.difference(fill_linearly(data.values[data.span]))
    return typical_size(np.diff(values)) < typical_size(values)


async def _has_unit_root(data: Data, spec: Specification) -> bool:
    def with_intercept(spec: Specification) -> Specification:
        # A differenced trend among the regressors is one already.
        return replace(spec, intercept=keeps_regressors(data, replace(spec, intercept=True)))

    free = with_intercept(replace(spec, p=spec.p + 1))
    restricted = await common_sample(data, with_intercept(replace(spec, d=spec.d + 1)))
    sample = replace(await common_sample(data, free), weights=np.append(0.0, restricted.weights))
    if restricted.count < _MIN_ROWS[0] // 2 + free.size:
        return False
    with_root, without = await solve_once(restricted), await solve_once(sample)
    fall = with_root.objective * restricted.unit / sample.unit - without.objective
    statistic = 4 * density_at_zero(sample, without.point) * fall
    persistence = without.point[free.at["ar"]].sum()
    return statistic < _UNIT_ROOT_BELOW and persistence > _NEAR_UNIT_ROOT
