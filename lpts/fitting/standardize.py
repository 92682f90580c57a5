"""From checked data to the sample that estimators see: difference, centre and scale."""

import numpy as np

from lpts.data.dataset import LARGEST, Data, check_magnitude
from lpts.errors import InputError, phrase
from lpts.estimators.shared import Sample
from lpts.fitting.gaps import clear_of_gaps
from lpts.fitting.settings import Settings
from lpts.process.guesses import first_guess
from lpts.process.specification import Specification
from lpts.utils.arrays import Array, fill_linearly, largest, median, typical_size

# A standardized regressor is within this factor of the series in all rows but two, which may
# be bad readings. Even those stay within the second, so that their residuals keep their digits.
_MAX_RATIO, _MAX_OUTLIER_RATIO = 1e3, 1e8


async def standardize(
    data: Data, spec: Specification, settings: Settings | None = None, filled: Array | None = None
) -> Sample:
    """Centre by the median if there is an intercept, and divide by the median absolute value.

    `filled` is the data's span without gaps; by default straight lines bridge them.
    """
    filled = fill_linearly(data.values[data.span]) if filled is None else filled
    centre, unit, y = _standardize(
        spec.difference(filled), phrase("y", "The series"), spec.intercept
    )
    exog = np.array(spec.difference(data.exog[data.span]), order="F")
    centres, units = np.zeros((2, len(spec.regressors)))
    for i, name in enumerate(spec.regressors):
        centres[i], units[i], exog[:, i] = _standardize(exog[:, i], repr(name), spec.intercept, y)
    if not data.may_be_collinear:
        refuse_collinear(spec, redundant_moves(spec, exog))
    return Sample(
        spec,
        centre,
        unit,
        centres,
        units,
        y=y,
        exog=exog,
        weights=clear_of_gaps(spec, data.missing[data.span])[spec.lost :].astype(float),
        guess=await first_guess(spec, y, exog),
        rows=slice(data.span.start + spec.lost, data.span.stop),
        total_rows=len(data.missing),
        given_alpha=settings.alpha if settings else None,
        solver=settings.solver if settings else None,
    )


def _standardize(
    values: Array, name: str, centred: bool, response: Array | None = None
) -> tuple[float, float, Array]:
    check_magnitude(size := largest(values), name)
    centre = median(values) if centred else 0.0
    values = values - centre
    unit = max(typical_size(values), size / LARGEST) or 1.0
    if response is not None and size > _MAX_RATIO * unit:
        # A regressor that dies away is tiny in most rows, and does its work in the few others.
        reach = np.sort(np.abs(values) / np.maximum(np.abs(response), 1.0))[-3:]
        unit = max(unit, reach[0] / _MAX_RATIO, reach[-1] / _MAX_OUTLIER_RATIO)
    values /= unit
    return centre, unit, values


def redundant_moves(spec: Specification, exog: Array) -> Array:
    """A column for each combination of the intercept and standardized regressors that is zero."""
    if not spec.regressors:
        return np.zeros((0, 0))
    columns = np.column_stack([np.ones(len(exog))] * spec.intercept + [exog])
    columns /= np.maximum(np.abs(columns).max(axis=1), 1.0)[:, None]
    lengths = np.linalg.norm(columns, axis=0)
    lengths[lengths == 0] = 1.0
    _, singular_values, directions = np.linalg.svd(np.linalg.qr(columns / lengths, mode="r"))
    moves = directions[np.count_nonzero(singular_values > 1e-9) :]
    return (np.where(np.abs(moves) > 1e-6, moves, 0.0) / lengths).T


def refuse_collinear(spec: Specification, moves: Array) -> None:
    if not moves.size:
        return
    involved = [spec.names[i] for i in np.flatnonzero(moves[:, -1])]
    after = " after differencing" if spec.lost else ""
    if len(involved) == 1:
        same = "collinear with the intercept" if spec.intercept else f"zero throughout{after}"
        raise InputError(f"The regressor {involved[0]!r} is {same}. Drop it.")
    raise InputError(f"{', '.join(map(repr, involved))} are collinear{after}. Drop one of them.")
