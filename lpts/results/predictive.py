"""The law of a model's next values, by date."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lpts.errors import InputError, warn
from lpts.prediction.forecasting import check_overflow
from lpts.prediction.law import Law
from lpts.prediction.reduction import representatives
from lpts.utils.arguments import (
    MAX_LENGTH,
    Seed,
    check_count,
    check_number,
    check_rng,
    check_vector,
)
from lpts.utils.arrays import Array

# `reduce` chooses among this many paths.
_CANDIDATES = 2000


@dataclass(frozen=True, eq=False, repr=False)
class Predictive:
    """The joint law of the next values, as a model's `distribution` returns it.

    Each step has a quantile function Q_h. A path is (Q_1(U_1), …, Q_H(U_H)), where the uniform
    variables U depend on each other as the model's errors do. `forecast`, `risk` and `simulate`
    are views of this one law.

    Answers are by step. After `sum`, `max` or `min` they are numbers.

    Examples
    --------
    >>> import lpts
    >>> y = np.random.default_rng(0).normal(10, 1, 5000)
    >>> ahead = lpts.fit(y, (0, 0)).distribution(4)
    >>> ahead.mean().round().tolist(), round(ahead.sum().quantile(0.975))
    ([10.0, 10.0, 10.0, 10.0], 44)
    """

    _law: Law
    _index: pd.Index | None
    _name: Any
    _rng: Seed
    _has_steps: bool = True
    _is_extreme: bool = False

    def quantile(self, q: Any) -> Any:
        """Q_h(q): the value that is not passed with probability q.

        Parameters
        ----------
        q : float or sequence of float
            In (0, 1). After `max` or `min`, a warning says if the record is too short for it.

        Returns
        -------
        Series, or DataFrame with a column for each of several q
        """
        levels = np.array([check_number(each, "q", 0, 1) for each in check_vector(q, "q").tolist()])
        rarest, spans = np.minimum(levels, 1 - levels).min(initial=0.5), self._law.errors
        if self._is_extreme and rarest * (spans + 1) < 1 - 1e-9:
            warn(
                f"This level is passed once in {1 / rarest:,.0f} horizons, but the record is only "
                f"{spans:,} of them long, so it is an extrapolation and may be far off. "
                "Pass more values, or ask for a less extreme level."
            )
        return self._labelled(self._law.quantiles(levels), pd.Index(levels) if np.ndim(q) else None)

    def cdf(self, x: Any) -> Any:
        """The probability of a value of at most x.

        Parameters
        ----------
        x : float or array_like
            One value for all the steps, or one for each. Where answers are numbers, any values.

        Returns
        -------
        Series
        """
        values, shape = check_vector(self._aligned(x), "x"), self._law.table.shape[:2]
        if self._index is None:
            return self._labelled(self._law.cdf(values), pd.Index(values) if np.ndim(x) else None)
        if len(values) not in (1, len(self._index)):
            raise InputError(f"x must be one number or {len(self._index):,}, not {len(values):,}.")
        return self._labelled(self._law.cdf(np.resize(values, (*shape, 1))))

    def mean(self) -> Any:
        """The expected value, ∫ Q_h(p) dp. Unlike medians, means add up.

        Returns
        -------
        Series
            With a warning, infinite where one tail has no mean, and NaN where neither has.
        """
        means = self._law.mean()
        if not np.isfinite(means).all():
            warn("A tail is too heavy to have a mean, so there is none. The quantiles hold.")
        return self._labelled(means)

    def sample(self, paths: int, rng: Seed = None) -> Any:
        """Draw ways that the series might go on.

        Parameters
        ----------
        paths : int
            How many.
        rng : int or Generator, optional
            A seed or a NumPy generator.

        Returns
        -------
        DataFrame
            A column for each path.
        """
        count = check_count(paths, "paths", 1, MAX_LENGTH // self._law.table[..., 0].size)
        return self._labelled(self._paths(count, rng), pd.RangeIndex(count, name="path"))

    def reduce(self, n: int) -> tuple[Any, pd.Series]:
        """A few weighted paths that stand for the law, for a decision model that must stay small.

        2,000 paths are sorted by their totals, and cut into n strata that are narrower in the
        tails. Each stratum gives its probability w_i to one of its own paths x_i. Those are chosen
        to lower the energy distance to all the paths X (Székely and Rizzo, 2013), which up to a
        constant is 2 Σ_i w_i E‖x_i − X‖ − Σ_ij w_i w_j ‖x_i − x_j‖. Its second term keeps them
        as far apart as the many are, and counts a little extra. Each series is in units of its
        own spread.

        Parameters
        ----------
        n : int
            How many paths to keep, up to 2,000.

        Returns
        -------
        paths : DataFrame
            A column for each, from the lowest total to the highest. They are among those of
            `sample(2000, rng)` with this law's `rng`, so bounds and totals hold in each.
        weights : Series
            Their probabilities.

        Examples
        --------
        >>> import lpts
        >>> y = np.random.default_rng(0).normal(10, 1, 5000)
        >>> paths, weights = lpts.fit(y, (0, 0)).distribution(4).reduce(20)
        >>> paths.shape, (paths @ weights).round().tolist()
        ((4, 20), [10.0, 10.0, 10.0, 10.0])
        """
        count = min(_CANDIDATES, MAX_LENGTH // self._law.table[..., 0].size)
        columns = pd.RangeIndex(check_count(n, "n", 1, count), name="path")
        values = self._paths(count, self._rng)
        kept, weights = representatives(values, len(columns))
        paths = self._labelled(values[..., kept], columns)
        return paths, pd.Series(weights, columns, name="weight")

    def sum(self) -> Predictive:
        """The law of the total over all the steps, such as the demand in a lead time."""
        return self._of_whole_path("sum")

    def max(self) -> Predictive:
        """The law of the highest of the values, such as a year's largest flood."""
        return self._of_whole_path("max")

    def min(self) -> Predictive:
        """The law of the lowest of the values, such as a price's trough."""
        return self._of_whole_path("min")

    def __repr__(self) -> str:
        quantiles = replace(self, _is_extreme=False).quantile([0.025, 0.25, 0.5, 0.75, 0.975])
        return f"<Predictive, with these quantiles>\n{quantiles!r}"

    def _paths(self, count: int, rng: Seed) -> Array:
        values = self._law.paths(count, check_rng(rng))
        check_overflow(np.abs(values).max(axis=(0, 2)))
        return values

    def _of_whole_path(self, function: str) -> Predictive:
        if not self._has_steps:
            raise InputError(f"This law has no steps left to take the {function} over.")
        law = self._law.of_whole_path(function, check_rng(self._rng))
        ids = self._index.unique("id") if isinstance(self._index, pd.MultiIndex) else None
        return replace(self, _law=law, _index=ids, _has_steps=False, _is_extreme=function != "sum")

    def _aligned(self, values: Any) -> Any:
        """A Series with the steps' own labels is matched by them."""
        if isinstance(values, pd.Series) and self._index is not None:
            return values.loc[self._index] if self._index.isin(values.index).all() else values
        return values

    def _labelled(self, values: Array, columns: pd.Index | None = None) -> Any:
        if self._index is None:
            return values.item() if columns is None else pd.Series(values.ravel(), columns)
        if columns is None:
            return pd.Series(values.ravel(), self._index, name=self._name)
        return pd.DataFrame(values.reshape(len(self._index), -1), self._index, columns)
