"""A fit's filled gaps."""

from typing import Any

import numpy as np
from pandas.errors import InvalidIndexError

from lpts.data.dataset import Data
from lpts.errors import InputError
from lpts.fitting.estimate import Estimate
from lpts.prediction.interpolation import fill
from lpts.utils.arrays import Array


def filled_values(
    data: Data, estimate: Estimate, method: str, power: float | None, solver: str | None = None
) -> tuple[Array, Array]:
    """The series with its gaps filled, and each value's error dispersion."""
    regression = estimate.regression(data.exog)
    errors, dispersion = fill(estimate.dynamics, data.values - regression, method, power, solver)
    return np.where(data.missing, data.to_user(errors + regression), data.series), dispersion


def gap_position(data: Data, label: Any) -> int:
    index = data.series.index
    try:
        positions = np.atleast_1d(np.arange(len(index))[index.get_loc(label)])
    except (KeyError, TypeError, ValueError, InvalidIndexError):
        positions = np.zeros(0, dtype=int)
    if len(positions) == 1 and data.missing[positions[0]]:
        return int(positions[0])
    gaps = ", ".join(map(str, index[data.missing][:3]))
    advice = f"Pass a gap's label, such as {gaps}." if gaps else "The series has none."
    raise InputError(f"{label!r} is not the label of one gap. {advice}")
