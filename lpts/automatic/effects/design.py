"""The columns of the effects' program.

The series and each column are taken as deviations from their own running level, so that a trend or
a level shift does not pass for an effect. Columns for the drift and the seasons keep those out too,
and are then dropped: the members have their own.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lpts.automatic.effects.known import Known, cyclic_weights
from lpts.automatic.effects.terms import (
    MODULATORS,
    Calendar,
    Curve,
    Pooled,
    Term,
    columns_of,
    labels_of,
)
from lpts.process.averages import exponential_mean, lagged, thinned
from lpts.process.outliers import spikes
from lpts.process.seasons import Season
from lpts.utils.arrays import Array, Indices

# A season has at most this many columns, and a smooth one the second number.
_SEASON_COLUMNS, _SMOOTH_COLUMNS = 84, 12


@dataclass(frozen=True, eq=False)
class Design:
    """The terms' columns, followed by those of the drift and the seasons, as rows of `table`.

    Attributes
    ----------
    blocks
        For each column, the number of its term, or a later one.
    scales
        What the terms' columns were divided by.
    """

    terms: list[Term]
    names: list[str]
    blocks: Indices
    table: Array
    scales: Array


def deviations(table: Array, z: Array, span: int, most: int) -> tuple[Array, Array, Indices]:
    """Of the table's rows and of z from their running levels, at about `most` times."""
    gaps = np.isnan(z) | spikes(z)
    target = z - lagged(exponential_mean(np.where(gaps, np.nan, z), span), 1)
    rows = np.flatnonzero(thinned(~np.isnan(target), np.arange(len(z))[::-1], most))
    levels = exponential_mean(np.where(gaps, np.nan, table) if gaps.any() else table, span)
    return table[:, rows] - levels[:, rows - 1], target[rows], rows


def design_of(
    terms: list[Term], known: Known, calendar: Calendar, seasons: Sequence[Season]
) -> Design:
    tables, scales, names = [], [], []
    for term in terms:
        sizes = np.ones(len(term.labels))
        if isinstance(term, Curve | Pooled):
            # Each piece counts in its own standard deviations. A constant's is only rounding.
            basis = term.basis(known, calendar)
            sizes = basis.std(axis=1) * ~np.isclose(basis, basis[:, :1], 1e-12, 0).all(axis=1)
        scales.append(np.where(sizes > 0, sizes, 1.0).repeat(MODULATORS[term.by]))
        tables.append(columns_of(term, known, calendar) / scales[-1][:, None])
        names += labels_of(term)
    times = np.arange(known.count)
    tables.append(times[None] / times.std())
    names.append("drift")
    for season in seasons:
        count = min(season.period, _SEASON_COLUMNS if season.window == 1 else _SMOOTH_COLUMNS)
        tables.append(cyclic_weights(times / season.period, count))
        names += [f"season {season.period}, knot {k}" for k in range(count)]
    blocks = np.repeat(np.arange(len(tables)), [len(each) for each in tables])
    return Design(terms, distinct(names), blocks, np.vstack(tables), np.concatenate([[], *scales]))


def distinct(names: list[str]) -> list[str]:
    repeats = pd.Series(names).groupby(names).cumcount()
    return [name + "'" * repeat for name, repeat in zip(names, repeats, strict=True)]
