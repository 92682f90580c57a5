"""How a fit was estimated as JSON data, so that a loaded one can be refitted. No code is saved."""

from dataclasses import fields
from typing import Any

import numpy as np

from lpts.estimators.least_power import LeastPower
from lpts.estimators.m_estimator import MEstimator
from lpts.estimators.quantile import Quantile
from lpts.estimators.registry import METHODS
from lpts.estimators.shared.weights import PanWeights
from lpts.fitting.settings import Settings
from lpts.results.saved_index import is_plain

# The keys are part of the file format.
_CLASSES: dict[str, Any] = {
    "least_power": LeastPower,
    "m_estimator": MEstimator,
    "pan_weights": PanWeights,
    "quantile": Quantile,
} | {name: type(method) for name, method in METHODS.items()}


def encode_settings(settings: Settings | None) -> dict[str, Any] | None:
    """None if the settings hold the user's own functions or classes."""
    if settings is None or settings.adds_terms:
        return None
    try:
        options = {key: encode_value(value) for key, value in (settings.options or {}).items()}
        method = encode_value(settings.estimator)
    except TypeError:
        return None
    solver = settings.solver
    return {"method": method, "solver": solver, "solver_options": options, "alpha": settings.alpha}


def decode_settings(saved: dict[str, Any] | None) -> Settings | None:
    if saved is None:
        return None
    method, alpha = decode_value(saved["method"]), saved["alpha"]
    return Settings(saved["solver"], saved["solver_options"], estimator=method, alpha=alpha)


def encode_value(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, tuple | list):
        return [*map(encode_value, value)]
    if is_plain(value):
        return value
    for name, known in _CLASSES.items():
        if type(value) is known:
            options = {
                each.name: encode_value(getattr(value, each.name))
                for each in fields(value)
                if each.init
            }
            return {"name": name, "options": options}
    raise TypeError(type(value).__name__)


def decode_value(saved: Any) -> Any:
    if not isinstance(saved, dict):
        return saved
    return _CLASSES[saved["name"]](
        **{key: decode_value(each) for key, each in saved["options"].items()}
    )
