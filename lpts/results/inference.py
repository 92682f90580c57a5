"""The uncertainty of a fit's coefficients, and tests of the fit."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from lpts.errors import InputError, phrase, warn
from lpts.estimators.shared import theory_of
from lpts.fitting.estimate import Estimate
from lpts.inference.bootstrap import bootstrap_intervals
from lpts.inference.independence import PermutationTest, independence_test
from lpts.inference.limit_laws import limit_law, why_no_limit_law
from lpts.inference.residual_tests import default_lags, portmanteau, rank_autocorrelations
from lpts.inference.wald import ChiSquareTest, wald_test
from lpts.results.summary import why_no_errors
from lpts.utils.arguments import MAX_LAG, Seed, check_count, check_level
from lpts.utils.arrays import Array


class Inference:
    """The part of `Fit` that needs only the estimate, and not the series that it is applied to."""

    _estimate: Estimate

    @property
    def params(self) -> pd.Series:
        """The coefficients, with the signs and names of statsmodels' SARIMAX."""
        return self._by_name(self._estimate.params)

    @property
    def bse(self) -> pd.Series:
        """Standard errors. Where there are none, NaN with a warning that says why."""
        return self._by_name(np.sqrt(np.diag(self._covariance())))

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided, for each coefficient being zero. NaN for one that a constraint fixes."""
        errors = self.bse
        return self._by_name(2 * ndtr(-np.abs(self.params / errors.where(errors > 0))).to_numpy())

    def cov_params(self) -> pd.DataFrame:
        """The coefficients' covariance H⁻¹ M H⁻¹ by name, allowing for equality constraints.

        Where there is none it is NaN, with a warning that says why.
        """
        names = self._estimate.spec.names
        return pd.DataFrame(self._covariance(), index=names, columns=names, copy=True)

    def conf_int(self, level: float = 0.95) -> pd.DataFrame:
        """Confidence intervals, params ± z · bse, in the columns `lower` and `upper`.

        A positive fit has no standard errors. Its interval is the one-sided
        [θ̂ − limit_law().ppf(level), θ̂] for the truncated MA(1), and otherwise `bootstrap`'s.

        Parameters
        ----------
        level : float, default 0.95
            The probability that an interval holds its coefficient.

        Examples
        --------
        >>> import lpts
        >>> y = lpts.ARMA(ar=[0.6], alpha=1.2).simulate(1000, rng=0)
        >>> lpts.fit(y, (1, 0)).conf_int().loc["ar.L1"].round(1).tolist()
        [0.6, 0.6]
        """
        level, estimate = check_level(level), self._estimate
        if estimate.normal:
            margin = ndtri((1 + level) / 2) * self.bse.to_numpy()
            return self._intervals(estimate.params - margin, estimate.params + margin)
        if why_no_limit_law(estimate):
            return self.bootstrap(level)
        theory = theory_of(estimate.require_settings().estimator)
        return self._intervals(*theory.limit_interval(self.limit_law(), estimate.params, level))

    def bootstrap(
        self,
        level: float = 0.95,
        *,
        replicates: int | None = None,
        m: int | None = None,
        rng: Seed = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Intervals that need neither a variance nor a normal limit, laid out as `conf_int`'s.

        Series of m values are drawn from the fitted model and its residuals, and fitted again.
        The quantiles q of their errors (β* − β̂) / s* give the ends β̂ − q s. The divisor s shrinks
        as the error does, so the rate of convergence need not be known. It is White's standard
        error, or for a positive fit the distance to the tenth nearest slack constraint.

        A positive estimate is biased, and may lie outside its interval. A truncated moving
        average gets the interval of `inversion="full"`.

        Parameters
        ----------
        level : float, default 0.95
            The probability that an interval holds its coefficient.
        replicates : int, optional
            How many series to draw; by default 399, or more for a high level. Those whose fit fails
            are left out, with a warning if they pass 2%.
        m : int, optional
            Their length; by default about n^(3/4).
        rng : int or Generator, default 0
            The seed. The result does not depend on the workers.
        n_jobs : int, optional
            How many joblib workers to use; -1 for all cores.
        progress : bool, optional
            Whether to show a bar; by default only on a terminal.

        Raises
        ------
        InputError
            If the fit was made with your own functions, and then saved or pickled.
        SolverError
            If most replicates fail.

        Examples
        --------
        >>> import lpts
        >>> y = lpts.ARMA(ar=[0.6], alpha=1.2).simulate(2000, rng=0)
        >>> fit = lpts.fit(y, (1, 0), method="least_squares")
        >>> fit.bootstrap(replicates=99).loc["ar.L1"].round(1).tolist()
        [0.6, 0.6]
        """
        level = check_level(level)
        ends = bootstrap_intervals(self._estimate, level, replicates, m, rng, n_jobs, progress)
        return self._intervals(*ends)

    def limit_law(self) -> Any:
        """The large-sample law of the estimate less the truth, with `cdf`, `ppf` and `rvs`.

        For the truncated positive MA(1) it is SciPy's Weibull law, from Theorem 3.1 or 4.1 of
        Feigin, Kratz and Resnick (1994), whichever has the faster rate; subtract its `mean()` to
        correct the bias. For the least-squares slope on one regressor it is Cline's (1983, IV.3.1)
        Σ Γ_k^(−1/α) W_k / (a_n Σ Γ_k^(−2/α)), a ratio of stables, or normal if the regressor's α
        is 2 or more. The constants are estimated from the data.

        Raises
        ------
        InputError
            If no theorem covers the fit.

        References
        ----------
        Cline, D. B. H. (1983). *Estimation and linear prediction for regression, autoregression and
        ARMA with infinite variance data.* PhD thesis, Colorado State University.

        Feigin, P. D., Kratz, M. F. and Resnick, S. I. (1994). Parameter estimation for moving
        averages with positive innovations.

        Examples
        --------
        >>> import lpts
        >>> from scipy import stats
        >>> y = lpts.ARMA(ma=[0.5]).simulate(2000, noise=stats.expon(), rng=0)
        >>> fit = lpts.fit(y, (0, 1), method="positive")
        >>> (fit.params - fit.limit_law().mean()).round(2).tolist()
        [0.5]
        """
        return limit_law(self._estimate)

    def independence_test(
        self, replicates: int = 199, *, rng: Seed = 0, n_jobs: int | None = None
    ) -> PermutationTest:
        """Test that the series is independent, by its positive autoregression.

        `.statistic` is 1 − `objective`, which without an intercept is Σ φ̂_i. `.pvalue` ranks it
        among those of `replicates` shuffles of the series, so its size is right for any noise.

        Parameters
        ----------
        replicates : int, default 199
            How many shuffles to fit.
        rng : int or Generator, default 0
            Their seed.
        n_jobs : int, optional
            How many joblib workers to use.

        Raises
        ------
        InputError
            Unless the fit is a positive autoregression without regressors or differences.

        Examples
        --------
        >>> import lpts
        >>> from scipy import stats
        >>> y = lpts.ARMA(ar=[0.02]).simulate(1000, noise=stats.expon(), rng=0)
        >>> lpts.fit(y, (1, 0), method="positive").independence_test(99).pvalue
        0.01
        """
        return independence_test(self._estimate, replicates, rng, n_jobs)

    def wald_test(self, R: Any, r: Any = None) -> ChiSquareTest:
        """Test R β = r by (Rβ − r)' (R V R')⁻¹ (Rβ − r), Pan, Wang and Yao's (2.10).

        Parameters
        ----------
        R : array_like or list of str
            A row for each restriction, or the names of coefficients.
        r : array_like, optional
            The values under the hypothesis; zero by default.

        Returns
        -------
        ChiSquareTest
            `.statistic`, `.pvalue` and `.df`.

        Raises
        ------
        InputError
            If there are no standard errors, or a restriction repeats the others.

        References
        ----------
        Pan, J., Wang, H. and Yao, Q. Weighted least absolute deviations estimation for ARMA models
        with infinite variance.

        Examples
        --------
        >>> import lpts
        >>> y = lpts.ARMA(ar=[0.3], ma=[0.5], alpha=1.0).simulate(500, rng=0)
        >>> lpts.fit(y, (1, 1)).wald_test(["ar.L1", "ma.L1"]).pvalue < 0.001
        True
        """
        if isinstance(self._estimate.covariance, str):
            raise InputError(f"There is no Wald test. {why_no_errors(self._estimate)}")
        names, params = self._estimate.spec.names, self._estimate.params
        return wald_test(names, params, self._covariance(), R, r)

    def score_test(self) -> ChiSquareTest:
        """Test all the constraints together, by their duals λ.

        With R the gradients of those that bind, and H⁻¹ M H⁻¹ the covariance, the statistic is
        (R H⁻¹ R' λ)' (R H⁻¹ M H⁻¹ R')⁻¹ (R H⁻¹ R' λ). It needs no unconstrained fit. A single
        inequality gets half the χ² p-value, as a true one binds only half of the time.

        Returns
        -------
        ChiSquareTest
            `.statistic`, `.pvalue` and `.df`, which counts the constraints that bind.

        Raises
        ------
        InputError
            If no theory covers the fit: it has a penalty, integer variables, or a constraint that
            binds and is not linear in the coefficients, or its method has no covariance.

        References
        ----------
        Koenker, R. and Bassett, G. (1982). Tests of linear hypotheses and ℓ₁ estimation.
        *Econometrica* 50, 1577–1583.

        Examples
        --------
        >>> import lpts
        >>> y = lpts.ARMA(ar=[0.3], ma=[0.5], alpha=1.0).simulate(500, rng=0)
        >>> lpts.fit(y, (1, 1), constraints=lambda v: [v.ma == 0]).score_test().pvalue < 0.001
        True
        """
        if isinstance(joint := self._estimate.diagnostics._scores.joint, str):
            raise InputError(f"There is no score test, because {joint}.")
        self._warn_if_no_variance()
        return ChiSquareTest(*joint)

    def portmanteau(self, lags: int | None = None) -> ChiSquareTest:
        """Test the residuals for correlation by Σ_{k ≤ lags} n_k r_k², which needs no moments.

        r_k is the lag-k autocorrelation of the residuals' ranks, from n_k pairs. The sum is
        compared with χ² on `lags` degrees of freedom.

        Parameters
        ----------
        lags : int, optional
            By default 10 more than the number of ARMA coefficients, or two seasons.

        Returns
        -------
        ChiSquareTest
            `.statistic`, `.pvalue` and `.df`.

        Examples
        --------
        >>> import lpts
        >>> y = lpts.ARMA(ma=[0.8], alpha=1.0).simulate(500, rng=0)
        >>> lpts.fit(y, (0, 0)).portmanteau().pvalue < 0.001
        True
        """
        spec, residuals = self._estimate.spec, self._estimate.standardized
        lags = default_lags(spec, len(residuals)) if lags is None else lags
        lags = check_count(lags, "lags", 1, 2 * MAX_LAG)
        return portmanteau(*rank_autocorrelations(residuals, lags))

    def _covariance(self) -> Array:
        estimate = self._estimate
        if isinstance(estimate.covariance, str):
            warn(why_no_errors(self._estimate))
            return np.full((estimate.spec.size,) * 2, np.nan)
        self._warn_if_no_variance()
        return estimate.covariance

    def _warn_if_no_variance(self) -> None:
        estimate = self._estimate
        if estimate.needs_variance and estimate.noise.may_lack_variance:
            warn(
                f"The noise may have infinite variance (alpha = {estimate.noise.alpha:.2f}), so "
                f"the standard errors of {estimate.method_name} are not valid. Use "
                + phrase("bootstrap().", "--method wlad, or bootstrap() in Python.")
            )

    def _intervals(self, lower: Array, upper: Array) -> pd.DataFrame:
        return pd.DataFrame({"lower": self._by_name(lower), "upper": self._by_name(upper)})

    def _by_name(self, values: Array) -> pd.Series:
        return pd.Series(values, _index_of(*self._estimate.spec.names).copy(), copy=True)


@lru_cache(maxsize=16)  # Making an index of text takes a twentieth of a small fit's time.
def _index_of(*names: str) -> pd.Index:
    return pd.Index(list(names))
