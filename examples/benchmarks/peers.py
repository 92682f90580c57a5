"""Other packages' fits, each as a function that returns its seconds and its coefficients.

A peer that is not installed is left out.
"""

import shutil
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np
from measuring import timed

Fitter = Callable[..., tuple[float, np.ndarray]]

_R_ARMA = "fit <- arima(x, order = c(1, 0, 1)); found <- coef(fit)[1:2]"
_R_LAD = 'found <- quantreg::rq.fit(x[, -1], x[, 1], method = "pfn")$coefficients'


def arma_fitters() -> dict[str, Fitter]:
    """Each takes y, and fits an ARMA(1,1) with a constant."""
    fitters: dict[str, Fitter] = {}
    if find_spec("statsforecast"):
        for law in ("normal", "laplace", "t"):
            fitters[f"statsforecast {law}"] = partial(timed, partial(_statsforecast, law))
    if find_spec("statsmodels"):
        fitters["statsmodels ARIMA"] = partial(timed, _statsmodels)
    if _r_has("stats"):
        fitters["R arima"] = partial(_in_r, _R_ARMA)
    return fitters


def lad_fitters() -> dict[str, Fitter]:
    """Each takes a table whose first column is the response, and fits its median regression."""
    fitters: dict[str, Fitter] = {}
    if _r_has("quantreg"):
        fitters["R quantreg pfn"] = partial(_in_r, _R_LAD)
    if find_spec("statsmodels"):
        fitters["statsmodels QuantReg"] = partial(timed, _quantreg)
    if find_spec("sklearn"):
        fitters["scikit-learn QuantileRegressor"] = partial(timed, _quantile_regressor)
    return fitters


def _statsforecast(law: str, y: np.ndarray) -> np.ndarray:
    from statsforecast.models import ARIMA

    found = ARIMA(order=(1, 0, 1), distribution=law).fit(y).model_["coef"]
    return np.array([found["ar1"], found["ma1"]])


def _statsmodels(y: np.ndarray) -> np.ndarray:
    from statsmodels.tsa.arima.model import ARIMA

    return ARIMA(y, order=(1, 0, 1)).fit().params[1:3]


def _quantreg(table: np.ndarray) -> np.ndarray:
    from statsmodels.regression.quantile_regression import QuantReg

    return QuantReg(table[:, 0], table[:, 1:]).fit(0.5).params


def _quantile_regressor(table: np.ndarray) -> np.ndarray:
    from sklearn.linear_model import QuantileRegressor

    return QuantileRegressor(alpha=0, fit_intercept=False).fit(table[:, 1:], table[:, 0]).coef_


def _r_has(package: str) -> bool:
    if not shutil.which("Rscript"):
        return False
    check = f'quit(status = !nzchar(system.file(package = "{package}")))'
    return subprocess.run(["Rscript", "-e", check], capture_output=True).returncode == 0


def _in_r(code: str, data: np.ndarray) -> tuple[float, np.ndarray]:
    """Timed inside R on the second run, so that starting R and loading code do not count."""
    with tempfile.NamedTemporaryFile(suffix=".bin") as file:
        file.write(data.tobytes(order="F"))
        file.flush()
        script = f"""
            x <- drop(matrix(readBin("{file.name}", "double", {data.size}), {len(data)}))
            for (run in 1:2) {{ start <- Sys.time(); {code} }}
            cat(format(c(as.numeric(Sys.time() - start, units = "secs"), found), digits = 17))
        """
        done = subprocess.run(
            ["Rscript", "-"], input=script, capture_output=True, text=True, check=True
        )
    seconds, *found = map(float, done.stdout.split())
    return seconds, np.array(found)
