"""What `predictor` and `project` return."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

from lpts.errors import InputError, warn
from lpts.optimize.alpha_norm.cone_program import NormProblem
from lpts.optimize.program import Program
from lpts.utils.arguments import check_number, check_vector
from lpts.utils.arrays import Array

# A relative gap below this would not show in the six digits that the warning prints.
_GAP_TOLERANCE = 1e-6
# Powers of ordinary weights stay far from overflow below this.
_MAX_POWER = 50


@dataclass(frozen=True, eq=False)
class Predictor:
    """A linear predictor and how good it is, as `predictor` and `project` return it.

    Attributes
    ----------
    coef : ndarray
        The weight of each observation: the newest first, or in the order of `project`'s basis.
    dispersion : float
        Σ |r_j|^α for the error Σ r_j ε_j, which is relative to the noise's dispersion.
    gap : float
        No linear predictor has a dispersion below `dispersion - gap`.
    unique : bool
        False if another predictor was found to have the least dispersion too, which can happen
        only for α ≤ 1 or with redundant observations.

    Examples
    --------
    >>> import lpts
    >>> best = lpts.predictor(lpts.ARMA(ar=[0.5], alpha=1.0), n=1, horizon=2)
    >>> best.coef, best.dispersion, best.gap, best.unique
    (array([0.25]), 1.5, 0.0, True)
    """

    coef: Array
    dispersion: float
    gap: float
    unique: bool
    _problem: Callable[[], NormProblem] = field(repr=False)
    _solver: str | None = field(default=None, repr=False)
    _ar: Array | None = field(default=None, repr=False)

    @property
    def program(self) -> Program:
        """The minimization as a new, unsolved cvxpy problem.

        Returns
        -------
        Program
            Its variables are `coef` and `error`, which holds the r_j. The constraint "model" ties
            them together, and the objective is the α-norm of r, or dispersion^(1/α).

        Raises
        ------
        InputError
            If α < 1, where the problem is not convex.

        Examples
        --------
        >>> import lpts
        >>> program = lpts.predictor(lpts.ARMA(ar=[0.5], alpha=1.0), n=1, horizon=2).program
        >>> round(float(program.problem.solve(solver="HIGHS")), 6)
        1.5
        >>> program.variables.coef.value
        array([0.25])
        """
        return self._problem().program()

    @cached_property
    def duals(self) -> Array:
        """How fast the least dispersion grows with the target's weight on each ε_j.

        The first use solves `program`.

        Returns
        -------
        ndarray
            A derivative for each entry of the program's `error`. For α > 1 and an ε_j that comes
            after the observations, it is α sgn(r_j) |r_j|^(α−1).

        Raises
        ------
        InputError
            If α < 1, where the problem is not convex.
        SolverError
            If the solver fails.

        Examples
        --------
        >>> import lpts
        >>> lpts.predictor(lpts.ARMA(ar=[0.5]), n=1, horizon=2).duals[:2].round(3)
        array([2., 1.])
        """
        duals = self._problem().solve(self._solver).duals
        if duals is None:
            raise InputError("A program with integer variables has no duals. Fix their values.")
        return duals

    def update(self, previous: float, latest: Any) -> float:
        """The forecast from n values less the mean, given that from n − 1, in constant time.

        It is Σ φ_i X_{n+1−i} + θ (ν_{n−1} / ν_n) (X_n − previous). For α > 1,
        ν_n = 1 − η + ξ (1 − ηⁿ), η = |θ|^(α/(α−1)) and ξ = (|φ + θ|^α / (1 − |φ|^α))^(1/(α−1)).
        This corrects the misprinted Remark 5 of Cline and Brockwell (1985), cited in `predictor`.

        Parameters
        ----------
        previous : float
            The forecast of the newest value, or 0 if that is the first.
        latest : array_like
            The newest p values, at least one, newest first and less the series' mean.

        Raises
        ------
        InputError
            If this is not the one-step minimum-dispersion predictor of an AR(p) with n ≥ p or of
            an ARMA(1,1), or if `latest` is too short.

        Examples
        --------
        >>> import lpts
        >>> model = lpts.ARMA(ar=[0.5], ma=[0.4], alpha=1.5)
        >>> one, two = lpts.predictor(model, n=1), lpts.predictor(model, n=2)
        >>> forecast = two.update(one.update(0.0, [3.0]), [-1.0])
        >>> bool(abs(forecast - two.coef @ [-1.0, 3.0]) < 1e-12)
        True
        """
        if self._ar is None:
            raise InputError(
                "Only the one-step minimum-dispersion predictors of AR(p), with n ≥ p, and of "
                "ARMA(1,1) have a recursive update. Apply coef to the values instead."
            )
        values, p = check_vector(latest, "latest"), len(self._ar)
        if len(values) < p:
            raise InputError(f"latest must hold the newest {p} value(s), not {len(values)}.")
        gain = self.coef[0] - self._ar[0]
        error = values[0] - check_number(previous, "previous")
        return float(self._ar @ values[:p] + gain * error)


def settled(
    best: Predictor, solver: str | None, constraints: Callable[[Any], Any] | None = None
) -> Predictor:
    """The direct route's answer; or the program's, if the user names a solver or constrains it."""
    if solver is None and constraints is None:
        if best.gap <= _GAP_TOLERANCE * best.dispersion:
            return best
        # Newton's method may stall at a high power, where the cone program does not.
        if best._problem().alpha <= 2:
            warn(
                f"The search for the least dispersion ran out of its budget. The best found is "
                f"{best.dispersion:.6g}, and the least may be up to {best.gap:.2g} lower: see gap. "
                "Fewer coefficients, or roots further from the unit circle, make it shorter."
            )
            return best
    problem = partial(_constrained, best._problem, constraints)
    coef, _, dispersion, _ = problem().solve(solver)
    if constraints is not None or solver is None:
        return Predictor(coef, dispersion, 0.0, best.unique, problem, solver)
    gap = max(dispersion - (best.dispersion - best.gap), 0.0)
    return replace(best, coef=coef, dispersion=dispersion, gap=gap, _solver=solver)


def _constrained(problem: Callable[[], NormProblem], constraints: Any) -> NormProblem:
    return replace(problem(), constraints=constraints)


def check_power(alpha: Any) -> float:
    """A dispersion's power, which unlike a stable law's index may be above 2."""
    return check_number(alpha, "alpha", 0, _MAX_POWER)
