"""Fit, forecast and fill heavy-tailed and positive time series by convex optimization."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lpts.errors import InfeasibleError, InputError, LptsError, LptsWarning, SolverError

if TYPE_CHECKING:
    from lpts.estimators.base import Estimator
    from lpts.estimators.blattberg_sargent import BlattbergSargent
    from lpts.estimators.estimating_function import EstimatingFunction
    from lpts.estimators.least_power import LeastPower
    from lpts.estimators.m_estimator import MEstimator
    from lpts.estimators.positive import PositiveLP
    from lpts.estimators.recursive import RecursiveEstimator
    from lpts.estimators.student import Student
    from lpts.estimators.weights import PanWeights
    from lpts.estimators.wlad import WLAD
    from lpts.files.reading import read_series
    from lpts.noise.estimation import fit_stable
    from lpts.noise.hill import tail_index
    from lpts.noise.stable import Stable
    from lpts.optimize.losses import Loss
    from lpts.optimize.program import Program
    from lpts.optimize.steps import Step
    from lpts.prediction.predictor import predictor
    from lpts.prediction.projection import project
    from lpts.process.arma import ARMA
    from lpts.process.varying import TimeVaryingARMA
    from lpts.workflow.backtesting import backtest
    from lpts.workflow.diagnostics import Diagnostics
    from lpts.workflow.fitting import fit, program
    from lpts.workflow.known_model import forecast, interpolate
    from lpts.workflow.many import forecast_many
    from lpts.workflow.result import Fit, load

__version__ = "0.1.0"
__all__ = [
    "ARMA",
    "WLAD",
    "BlattbergSargent",
    "Diagnostics",
    "EstimatingFunction",
    "Estimator",
    "Fit",
    "InfeasibleError",
    "InputError",
    "LeastPower",
    "Loss",
    "LptsError",
    "LptsWarning",
    "MEstimator",
    "PanWeights",
    "PositiveLP",
    "Program",
    "RecursiveEstimator",
    "SolverError",
    "Stable",
    "Step",
    "Student",
    "TimeVaryingARMA",
    "backtest",
    "fit",
    "fit_stable",
    "forecast",
    "forecast_many",
    "interpolate",
    "load",
    "predictor",
    "program",
    "project",
    "read_series",
    "tail_index",
]

# Each name is imported on first use, so that `lpts --help` does not wait for NumPy and pandas.
_HOMES = {
    "ARMA": "process.arma",
    "BlattbergSargent": "estimators.blattberg_sargent",
    "Diagnostics": "workflow.diagnostics",
    "EstimatingFunction": "estimators.estimating_function",
    "Estimator": "estimators.base",
    "Fit": "workflow.result",
    "LeastPower": "estimators.least_power",
    "Loss": "optimize.losses",
    "MEstimator": "estimators.m_estimator",
    "PanWeights": "estimators.weights",
    "PositiveLP": "estimators.positive",
    "Program": "optimize.program",
    "RecursiveEstimator": "estimators.recursive",
    "Stable": "noise.stable",
    "Step": "optimize.steps",
    "Student": "estimators.student",
    "TimeVaryingARMA": "process.varying",
    "WLAD": "estimators.wlad",
    "backtest": "workflow.backtesting",
    "fit": "workflow.fitting",
    "fit_stable": "noise.estimation",
    "forecast": "workflow.known_model",
    "forecast_many": "workflow.many",
    "interpolate": "workflow.known_model",
    "load": "workflow.result",
    "predictor": "prediction.predictor",
    "program": "workflow.fitting",
    "project": "prediction.projection",
    "read_series": "files.reading",
    "tail_index": "noise.hill",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lpts' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"lpts.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return list(__all__)
