"""The estimators by name."""

from dataclasses import Field, fields, is_dataclass
from typing import Any

import numpy as np

from lpts.errors import InputError
from lpts.estimators.blattberg_sargent import BlattbergSargent
from lpts.estimators.convex import Convex
from lpts.estimators.estimating_function import EstimatingFunction
from lpts.estimators.least_squares import LeastSquares
from lpts.estimators.m_estimator import MEstimator
from lpts.estimators.positive.estimator import PositiveLP
from lpts.estimators.qmle import QMLE
from lpts.estimators.shared import Estimator
from lpts.estimators.student import Student
from lpts.estimators.whittle import Whittle
from lpts.estimators.wlad import WLAD

METHODS: dict[str, Estimator] = {
    "wlad": WLAD(),
    "lad": WLAD(weights=None),
    "student": Student(),
    "positive": PositiveLP(),
    "least_squares": LeastSquares(),
    "whittle": Whittle(),
    "qmle": QMLE(),
    "estimating_function": EstimatingFunction(),
    "blattberg_sargent": BlattbergSargent(),
    "huber": MEstimator("huber"),
    "cauchy": MEstimator("cauchy"),
    "bounded": MEstimator("bounded"),
}


def check_method(method: Any) -> Estimator:
    if isinstance(method, Estimator):
        return method
    if isinstance(method, str) and method in METHODS:
        return METHODS[method]
    raise InputError(
        f"method must be one of {', '.join(map(repr, METHODS))}, or an estimator such as "
        f"lpts.LeastPower(1.5), not {method!r}."
    )


def is_ours(method: Estimator) -> bool:
    """Whether it runs none of the user's code, which may keep a state, or read what changes."""
    if not type(method).__module__.startswith("lpts.") or isinstance(method, Convex):
        return False
    parts = vars(method).values()
    return all(
        is_ours(each) if isinstance(each, Estimator) else not _is_code(each) for each in parts
    )


def _is_code(value: Any) -> bool:
    return callable(value) or hasattr(value, "logpdf")


def objective_unit(method: Estimator, residual_unit: float) -> float:
    """The user's objective per unit of the method's. A loss of the user's may have no degree."""
    return method.loss.unit if isinstance(method, Convex) else residual_unit**method.degree


def describe(method: Estimator) -> str:
    """Its name if it has one, or else its class with the options that were changed."""
    for name, known in METHODS.items():
        if method is known:
            return name
    options = []
    declared: tuple[Field[Any], ...] = fields(method) if is_dataclass(method) else ()
    for option in declared:
        value = getattr(method, option.name)
        if isinstance(value, np.ndarray) or _is_code(value):
            options.append(f"{option.name}=<given>")
        elif option.init and value != option.default:
            options.append(f"{option.name}={value!r}")
    return f"{type(method).__name__}({', '.join(options)})"
