"""One checked call to HiGHS, which reports its errors instead of raising them."""

import threading

import highspy
import numpy as np

from lpts.errors import SolverError
from lpts.utils.arrays import Array

_Status = highspy.HighsModelStatus
TOLERANCES = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
INTEGER_TOLERANCES = {"mip_rel_gap": 1e-9, "mip_feasibility_tolerance": 1e-8}
# With one row per coefficient there is nothing to presolve, and trying costs more than solving.
_OPTIONS = {"output_flag": False, "presolve": "off", **TOLERANCES}
UNBOUNDED = "unbounded"
_local = threading.local()


def maximize(
    gain: Array, columns: Array, target: Array, lower: Array, upper: Array
) -> tuple[Array, Array] | str:
    """Maximize gain'd subject to columns'd = target and lower ≤ d ≤ upper.

    `columns` holds one variable per row. Returns d and the equations' multipliers, or else the
    status. An answer that HiGHS could not confirm is returned too: the caller checks every one.
    """
    count, equations = columns.shape
    if not (np.isfinite(gain).all() and np.isfinite(columns).all() and np.isfinite(target).all()):
        raise SolverError("A linear program overflowed. Rescale the data or take logarithms.")
    highs = _instance()
    loaded = highs.passModel(
        count,
        equations,
        columns.size,
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMaximize),
        0.0,
        gain,
        lower,
        upper,
        target,
        target,
        np.arange(0, columns.size + 1, equations, dtype=np.int32),
        np.arange(columns.size, dtype=np.int32) % equations,
        columns.ravel(),
        np.zeros(count, dtype=np.int32),
    )
    if loaded == highspy.HighsStatus.kError:
        return "refused"
    highs.run()
    status = highs.getModelStatus()
    if status in (_Status.kUnbounded, _Status.kUnboundedOrInfeasible):
        return UNBOUNDED
    solution = highs.getSolution()
    if status not in (_Status.kOptimal, _Status.kUnknown) or not solution.dual_valid:
        return str(highs.modelStatusToString(status))
    return np.array(solution.col_value, float), np.array(solution.row_dual, float)


def release_threads() -> None:
    """HiGHS keeps the thread count of its first solve, and refuses another until this is called."""
    highspy.Highs.resetGlobalScheduler(True)


def _instance() -> highspy.Highs:
    """This thread's solver: making one takes as long as a small solve."""
    if not hasattr(_local, "highs"):
        _local.highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            _local.highs.setOptionValue(name, value)
    return _local.highs
