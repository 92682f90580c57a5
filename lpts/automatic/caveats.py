"""What a user should know before trusting an automatic forecast.

The messages hold no figures, so that a backtest or a panel can say each once.
"""

import numpy as np

from lpts.automatic.effects.terms import Curve
from lpts.automatic.series.prepared import Ahead, Prepared
from lpts.errors import option
from lpts.prediction.law import GRID
from lpts.results.forecasts import spike_caveats
from lpts.utils.arrays import Array

# A level shift is worth a warning until this many values have confirmed it.
_RECENT_SHIFT = 10
# A guessed limit is worth a warning once it holds back this much of the law.
_BINDING = 0.25
# A regressor is far outside its past range if it is this share of that range beyond it.
_FAR = 0.5


def caveats(series: Prepared, ahead: Ahead, table: Array, errors: Array) -> list[str]:
    """`table` has the quantiles before any limit, and `errors` are the past one-step ones."""
    return (_of_series(series, table) or spike_caveats(series.data, errors)) + _of_context(
        series, ahead
    )


def _of_context(series: Prepared, ahead: Ahead) -> list[str]:
    effects, notes = series.preparation.effects, []
    for name, (low, _, high) in series.preparation.ranges.items():
        values = ahead.known.exog[name][ahead.rows]
        if np.abs(values - values.clip(low, high)).max() > _FAR * (high - low):
            notes.append(
                f"The future values of {name!r} lie far outside its past range, where its effect "
                "is a guess. Check them and their units."
            )
    if ahead.known.dates is None and not all(isinstance(each, Curve) for each in effects.terms):
        notes.append(
            "The forecast has no dates, so it leaves out the holidays and the calendar's effects. "
            "Pass a series with regular dates."
        )
    return notes


def _of_series(series: Prepared, table: Array) -> list[str]:
    notes, support = [], series.support
    # A series that has come down to zero and stays there is not held by a guess.
    has_room = (
        support.low_is_guessed and series.invert(series.values + series.offsets)[-1] > support.step
    )
    if has_room and (table[:, GRID == _BINDING] < -support.step / 2).any():
        notes.append(
            "The forecast is held at zero, only because the series has never been negative. If it "
            f"can be, pass {option('bounds', (None, None))}; if not, {option('bounds', (0, None))}."
        )
    if series.outliers[-1]:
        notes.append(
            "The series ends in a spike, far beyond all its other changes, which was taken for "
            "a mistake and left out. If it is a new level, wait for one more value."
        )
    elif series.outliers.sum() > 1:
        notes.append(
            "Values far beyond all the others were taken for mistakes and left out. If such "
            "values will come again, mark their times with a regressor."
        )
    if series.shifts[-_RECENT_SHIFT:].any():
        notes.append(
            "The series has just jumped to a new level, and the forecast stays there. If that is "
            "only a spike, mark those values as missing, or their times with a regressor."
        )
    if (cycle := series.preparation.plan.cycle) > 1 and len(series.given) <= cycle:
        notes.append(
            "The series is shorter than a cycle of its season, so the forecast follows that "
            "season poorly. Pass more values."
        )
    if series.has_stopped:
        notes.append(
            "The series has stood still for so long that it was taken to have stopped. The "
            "intervals do not allow for its resuming."
        )
    elif not np.ptp(series.values):
        notes.append("The series is constant, so the intervals say nothing of a change.")
    return notes
