"""From the user's orders and options to a model specification."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from lpts.data.dataset import Data
from lpts.errors import InputError, phrase
from lpts.process.specification import Specification
from lpts.utils.arguments import MAX_COEFFICIENTS, MAX_LAG, check_count

_MAX_ORDER = 100
_MAX_DIFFERENCES = 3
_MAX_VOLATILITY = 20
# The most entries in a design matrix: 4 GB.
_MAX_CELLS = 500_000_000


def is_auto(order: Any) -> bool:
    return isinstance(order, str) and order == "auto"


def check_order(order: Any) -> tuple[int, int, int]:
    if not _is_sequence(order) or len(order) not in (2, 3):
        raise InputError(f"order must be (p, q), (p, d, q) or 'auto', not {order!r}.")
    p, d, q = order if len(order) == 3 else (order[0], 0, order[1])
    return (
        check_count(p, "The AR order p", most=_MAX_ORDER),
        check_count(d, "The number of differences d", most=_MAX_DIFFERENCES),
        check_count(q, "The MA order q", most=_MAX_ORDER),
    )


def check_seasonal(seasonal: Any) -> tuple[int, int, int, int]:
    if seasonal is None:
        return 0, 0, 0, 1
    if not _is_sequence(seasonal) or len(seasonal) != 4:
        raise InputError(f"seasonal must be (P, D, Q, period), not {seasonal!r}.")
    p = check_count(seasonal[0], "The seasonal AR order P", most=_MAX_ORDER)
    d = check_count(seasonal[1], "The number of seasonal differences D", most=_MAX_DIFFERENCES)
    q = check_count(seasonal[2], "The seasonal MA order Q", most=_MAX_ORDER)
    if not (p or d or q):
        return 0, 0, 0, 1
    longest = (MAX_LAG - _MAX_ORDER - _MAX_DIFFERENCES) // max(p + d, q)
    return p, d, q, check_count(seasonal[3], "The seasonal period", least=2, most=longest)


def with_volatility_order(spec: Specification, volatility: Any) -> Specification:
    if isinstance(volatility, bool | np.bool_):
        volatility = (1, 1) if volatility else (0, 0)
    if not _is_sequence(volatility) or len(volatility) != 2:
        raise InputError(f"volatility must be True, False or (p, q), not {volatility!r}.")
    q = check_count(volatility[1], "The volatility's order q", most=_MAX_VOLATILITY)
    p = check_count(volatility[0], "The volatility's order p", min(q, 1), _MAX_VOLATILITY)
    return _with_distinct_names(replace(spec, volatility=(p, q))) if p else spec


@lru_cache(maxsize=64)  # A specification works out its blocks once, for all that share it.
def specify(
    order: tuple[int, int, int],
    seasonal: tuple[int, int, int, int],
    intercept: bool | None,
    regressors: tuple[str, ...],
    stationary: bool,
) -> Specification:
    """With `intercept` None, there is one unless the series is differenced."""
    if intercept is None:
        intercept = order[1] + seasonal[1] == 0
    spec = Specification(*order, *seasonal, intercept, regressors, stationary)
    check_count(spec.size, "The number of coefficients", most=MAX_COEFFICIENTS)
    if (spec.seasonal_p and spec.p >= spec.period) or (spec.seasonal_q and spec.q >= spec.period):
        raise InputError(
            f"Lag {spec.period} is both an ordinary and a seasonal term. "
            "Keep the order below the period."
        )
    return _with_distinct_names(spec)


def _with_distinct_names(spec: Specification) -> Specification:
    for name in spec.regressors:
        if spec.names.count(name) > 1:
            raise InputError(f"The regressor {name!r} has a coefficient's name. Rename it.")
    return spec


def check_size(data: Data, spec: Specification) -> None:
    # MA lags use up no rows, but the series must at least be longer than they are.
    needed = max(spec.lost + spec.ar_degree, spec.ma_degree) + spec.size + 1
    if data.present < needed:
        raise InputError(
            f"{spec} needs at least {needed:,} values, but {phrase('y', 'the series')} has "
            f"{data.present:,}. Pass more values or lower the order."
        )
    if len(data.missing) * spec.size > _MAX_CELLS:
        raise InputError(
            f"{len(data.missing):,} values by {spec.size} coefficients is past the limit of "
            f"{_MAX_CELLS:,}. Pass fewer values or lower the order."
        )


def _is_sequence(value: Any) -> bool:
    return isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim == 1)
