"""The rows' weights: zero in the burn-in, and small after a large value, for normal theory."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lpts.errors import InputError
from lpts.estimators.shared.leverage import SHOCK_DECAY, deviations
from lpts.estimators.shared.sample import Sample
from lpts.process.convolution import sum_over_past
from lpts.process.specification import Specification
from lpts.utils.arguments import check_choice, check_number, check_vector
from lpts.utils.arrays import Array, typical_size

# An MA root above this forgets the unknown start slowly enough to bias a short fit.
_SLOW_ROOT = 0.75
# A standardized first value above this is taken to follow a huge shock.
_HUGE_OPENING = 20
# A constant opening is no part of the process if it has this many rows and as many follow it,
_MIN_CONSTANT_ROWS = 6
# and it is this many times as long as any later run of its value.
_CONSTANT_RUN_RATIO = 4
# A regressor lives in the first rows if its mean square there is this many times that of the rest.
# A trend's is 3 times, and a normal value's passes this once in 600.
_EARLY_RATIO = 10


@dataclass(frozen=True)
class PanWeights:
    """w_t = (1 + Σ_{k≥1} k^(−decay) (log k)^log_power |y_{t−k}| / scale)^(−gamma).

    This is (2.8) of Pan, Wang and Yao, and with `scale=1.0` exactly theirs, which depends on the
    data's units. By default y is measured from its median, in median absolute deviations.

    Parameters
    ----------
    decay : float, default 3
        How fast a past value's influence fades; between 1 and 20.
    gamma : float, default 2
        How hard a row after a large value is weighted down; between 0 and 20.
    log_power : float, default 0
        The power of log k; from 0 and below 20.
    scale : float, optional
        The size of y that counts as 1, in the data's units.

    References
    ----------
    Pan, J., Wang, H. and Yao, Q. Weighted least absolute deviations estimation for ARMA models with
    infinite variance.

    Examples
    --------
    >>> import lpts
    >>> y = lpts.ARMA(ar=[0.6], alpha=1.0).simulate(2000, rng=0)
    >>> method = lpts.WLAD(weights=PanWeights(log_power=2, scale=1.0), skip=20)
    >>> lpts.fit(y, (1, 0), method=method).params["ar.L1"].round(1).item()
    0.6
    """

    decay: float = 3.0
    gamma: float = 2.0
    log_power: float = 0.0
    scale: float | None = None

    def __post_init__(self) -> None:
        check_number(self.decay, "decay", above=1, below=20)
        check_number(self.gamma, "gamma", above=0, below=20)
        if self.log_power != 0:
            check_number(self.log_power, "log_power", above=0, below=20)
        if self.scale is not None:
            check_number(self.scale, "scale", above=0)

    def _kernel(self, lags: Array) -> Array:
        return lags**-self.decay * np.log(lags) ** self.log_power


Weights = str | PanWeights | Array | None


def check_weights(weights: Any) -> Weights:
    if weights is None or isinstance(weights, PanWeights):
        return weights
    if isinstance(weights, str):
        return check_choice(weights, "weights", ["clipped"])
    array = check_vector(weights, "weights")
    if (array < 0).any():
        raise InputError(f"weights is negative at position {np.argmax(array < 0)}. Use 0 or more.")
    array.flags.writeable = False
    return array


def default_skip(sample: Sample) -> int:
    """How many of the first residuals to leave out.

    Always those before a late start, and those that lack their AR lags. An MA part also carries on
    the unknown noise before the start, which matters if that transient dies slowly or the series
    opens after a huge shock.
    """
    spec, burn_in = sample.spec, 0.0
    if start := late_start(sample.y, spec):
        start += spec.lost  # These differences span the jump.
    y = sample.y[start:]
    if period := sample.slow_ma_period(_SLOW_ROOT):
        seasons = len(y) / period
        burn_in += period * int(min(2 * np.sqrt(seasons), seasons / 10, 200))
    if spec.q and (opening := np.abs(y[: spec.p + spec.q]).max()) > _HUGE_OPENING:
        burn_in += np.log(opening) / -np.log(SHOCK_DECAY)
    return sparing_regressors(start + spec.ar_degree + int(min(burn_in, len(y) / 5)), sample)


def sparing_regressors(skip: int, sample: Sample) -> int:
    """`skip`, or 0 if a regressor does its work in those rows, as a launch or an early pulse does.

    Later rows see such a regressor only through the lags, which may cancel it.
    """
    if not (sample.spec.regressors and 0 < skip < len(sample.y)):
        return skip
    squares = (sample.exog - np.median(sample.exog, axis=0)) ** 2
    early = squares[:skip].mean(axis=0) > _EARLY_RATIO * squares[skip:].mean(axis=0)
    return 0 if early.any() else skip


def late_start(values: Array, spec: Specification) -> int:
    """How many equal values come before the process starts, as zeros do before a product's launch.

    It is 0 if they may be chance, or if too few values follow to fit the model to.
    """
    if len(values) < 2 * _MIN_CONSTANT_ROWS or values[1] != values[0]:
        return 0
    moves = np.flatnonzero(values != values[0])
    if not len(moves) or len(moves) < max(
        _MIN_CONSTANT_ROWS, spec.lost + spec.ar_degree + 2 * spec.size
    ):
        return 0
    start, longest = int(moves[0]), np.diff(moves, append=len(values)).max() - 1
    return start if start >= max(_MIN_CONSTANT_ROWS, _CONSTANT_RUN_RATIO * longest) else 0


def skipping(count: int, weights: Array) -> Array:
    """The weights with the first `count` set to zero."""
    return np.concatenate([np.zeros(min(count, len(weights))), weights[count:]])


def row_weights(weights: Weights, sample: Sample) -> Array:
    if isinstance(weights, PanWeights):
        return _pan_weights(weights, sample)
    if isinstance(weights, np.ndarray):
        return for_rows(weights, "weights", sample)
    return sample._clipped if is_clipped(weights, sample) else np.ones(len(sample.y))


def is_clipped(weights: Any, sample: Sample) -> bool:
    """Without lags, a large value gives no later row any leverage."""
    return isinstance(weights, str) and bool(sample.spec.factors)


def for_rows(values: Array, name: str, sample: Sample) -> Array:
    """The sample's part of an array that has one entry for each of the user's rows."""
    if len(values) != sample.total_rows:
        raise InputError(
            f"{name} must have {sample.total_rows:,} entries, one for each value of the series, "
            f"but has {len(values):,}."
        )
    return values[sample.rows]


def _pan_weights(options: PanWeights, sample: Sample) -> Array:
    if options.scale is None:
        sizes = deviations(sample.spec, sample.y, sample.exog)
        sizes = sizes / (typical_size(sizes) or 1.0)
    else:
        sizes = np.abs(sample.y + sample.level) * (sample.unit / options.scale)
    return (1 + sum_over_past(sizes[None], options._kernel)[0]) ** -options.gamma
