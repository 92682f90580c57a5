"""The regressors' effect on the transformed series, which every member shares.

It is a LAD regression in which the series and each column are taken as deviations from their own
running level. So a trend or a level shift does not pass for an effect.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lpts.automatic.effects.evidence import weigh_evidence
from lpts.automatic.programs.regression import Regression
from lpts.automatic.programs.solver import Solver
from lpts.automatic.transforms import Transform
from lpts.data.dataset import Data
from lpts.errors import InputError
from lpts.process.averages import exponential_mean, lagged
from lpts.process.outliers import spikes
from lpts.process.seasons import Season
from lpts.utils.arrays import Array

# The running level is a mean over one of these numbers of rows.
_LEVEL_SPANS = (2, 8, 32, 128)
# A season's own columns keep it out of the regressors' effect. It has at most this many.
_SEASON_COLUMNS = 48


@dataclass(frozen=True, eq=False)
class Effects:
    """By regressor, its slope and the value at which its effect is zero."""

    slopes: Mapping[str, Array]

    def total(self, exog: Array) -> Array:
        slopes, centres = np.reshape([*self.slopes.values()], (-1, 2)).T
        return (exog - centres) @ slopes


NO_EFFECTS = Effects({})


def fit_effects(
    data: Data, y: Array, transforms: list[Transform], seasons: tuple[Season, ...], solver: Solver
) -> tuple[Transform, Effects]:
    """Under the transform, and the running level, that leave the least error in y."""
    centres, units = data.exog.mean(axis=0), data.exog.std(axis=0)
    for name in np.array(data.regressors)[units == 0].tolist():
        raise InputError(
            f"The regressor {name!r} is constant, so collinear with the level. Drop it."
        )
    columns = dict(zip(data.regressors, ((data.exog - centres) / units).T, strict=True))
    blocks = [*range(len(columns) + 1)]
    columns["drift"] = np.arange(len(y), dtype=float)
    for season in seasons:
        count = min(season.period // season.window, _SEASON_COLUMNS)
        parts = np.arange(len(y)) % season.period * count // season.period
        columns |= {f"season.{season.period}[{k}]": 1.0 * (parts == k) for k in range(count)}
        blocks += [blocks[-1] + 1] * count
    tried = []
    for transform in transforms:
        for span in _LEVEL_SPANS:
            table = np.array([transform(y), *columns.values()])
            ordinary = np.where(np.isnan(y) | spikes(table[0]), np.nan, table)
            table -= lagged(exponential_mean(ordinary, span), 1)
            rows = ~np.isnan(table[0])
            found = weigh_evidence(table[1:, rows], table[0, rows], np.array(blocks))
            loss = _loss(transform, y[rows], found.residuals) + found.freedom / rows.sum()
            tried.append((loss, transform, table, rows, found))
    _, transform, table, rows, found = min(tried, key=lambda each: each[0])
    design = {[*columns][k]: table[None, k + 1] for k in found.kept}
    ridge = found.precisions * found.overlap / 2 * np.where(found.kept < len(units), 1.0, 0.01)
    regression = Regression(design, table[:1], 1.0 * rows[None], np.arange(len(y)), ridge)
    solved = (
        solver.regression("effects", lambda _, times: data.series.index[times], regression)
        if design
        else {}
    )
    slopes = np.array([solved.get(name, [0.0])[0] for name in data.regressors]) / units
    return transform, Effects(dict(zip(data.regressors, np.c_[slopes, centres], strict=True)))


def _loss(transform: Transform, y: Array, residuals: Array) -> float:
    """The logarithm of the errors' size in y: as they were, and as an even noise foretells them."""
    fitted, size = transform(y) - residuals, np.abs(residuals).mean()
    widths = transform.inverse(fitted + size) - transform.inverse(fitted - size)
    error = np.abs(y - transform.inverse(fitted)).mean()
    return float(np.log(error + 1e-300) + np.log(widths + 1e-300).mean()) / 2
