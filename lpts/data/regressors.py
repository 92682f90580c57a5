"""Regressors in any container, matched by name and by date, with categories as dummies."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lpts.data.containers import as_array, as_floats, as_pandas
from lpts.data.labels import stated_times
from lpts.errors import InputError, option, warn
from lpts.utils.arguments import MAX_COEFFICIENTS
from lpts.utils.arrays import Array, Indices, Mask

# By column, the levels of each categorical regressor.
Categories = Mapping[str, tuple[Any, ...]]


def as_table(exog: Any, rows: int) -> pd.DataFrame:
    """The regressors as they are, under text names. A column of dates becomes the index.

    >>> as_table([[1, 2], [3, 4]], rows=2).columns.tolist()
    ['x1', 'x2']
    """
    exog = as_pandas(exog)
    if isinstance(exog, Mapping):
        try:
            one_row = rows == 1 and all(map(np.isscalar, exog.values()))
            exog = pd.DataFrame([exog] if one_row else dict(exog))
        except (TypeError, ValueError):
            raise InputError(f"exog must map each name to a column of {rows:,} values.") from None
    exog = as_array(exog, "exog")
    if exog.ndim == 2 and exog.shape[1] > MAX_COEFFICIENTS:
        raise InputError(
            f"exog has {exog.shape[1]:,} columns; pass at most {MAX_COEFFICIENTS:,} regressors."
        )
    if isinstance(exog, pd.Series):
        exog = exog.to_frame("x1" if exog.name is None else str(exog.name))
    elif not isinstance(exog, pd.DataFrame):
        table = pd.DataFrame(exog, dtype=object if exog.dtype == object else None)
        return table.set_axis(_numbered(table.shape[1]), axis=1)
    table = exog.set_axis([str(label) for label in exog.columns], axis=1)
    if table.columns.has_duplicates:
        repeated = table.columns[table.columns.duplicated()][0]
        raise InputError(f"exog has several columns named {repeated!r}; give each its own name.")
    for name, dtype in table.dtypes.items():
        if isinstance(dtype, pd.ArrowDtype):  # NumPy's kinds miss its text and its categories.
            table[name] = table[name].array.__arrow_array__().to_pandas().array
    dated = next((name for name, column in table.items() if _holds_dates(column)), None)
    return table if dated is None else table.set_index(dated)


def by_name(exog: Any, rows: int, names: tuple[str, ...], categories: Categories) -> pd.DataFrame:
    """The columns that a model's regressors come from. Only unnamed ones go by position."""
    wanted = list(dict.fromkeys(columns_behind(names, categories).values()))
    if exog is None:
        raise InputError(
            f"The model needs {rows:,} rows of {', '.join(wanted)}. Pass them as exog."
        )
    exog = as_pandas(exog)
    table = as_table(_as_row(exog, wanted) if rows == 1 else exog, rows)
    named = isinstance(exog, pd.DataFrame | pd.Series | Mapping)
    given = list(table.columns)
    for columns in (wanted, list(names)):
        if named and set(columns) <= set(given):
            return table[columns]
    if _are_unnamed(given) or _are_unnamed(wanted):
        # Numbers in the place of text can only be the dummies themselves.
        text = any(isinstance(levels[0], str) for levels in categories.values())
        numbers = all(dtype.kind in "biuf" for dtype in table.dtypes)
        for columns in (list(names),) if text and numbers else (wanted, list(names)):
            if len(columns) == len(given):
                return table.set_axis(columns, axis=1)
    raise InputError(f"exog must have the columns {', '.join(wanted)}, not {', '.join(given)}.")


def columns_behind(names: tuple[str, ...], categories: Categories) -> dict[str, str]:
    """For each regressor, the user's column that it is, or that it is a dummy of."""
    dummies = {_dummy(name, level): name for name in categories for level in categories[name]}
    return {name: dummies.get(name, name) for name in names}


def by_date(table: pd.DataFrame, index: pd.Index, given: Indices, needed: Mask) -> pd.DataFrame:
    """A row for each label of `index`: by date if both have dates, else in order at `given`."""
    rows = None if table.index.equals(index) else _rows_by_date(table.index, index)
    if rows is None:
        if _is_shuffled(table.index, index):
            warn("The rows of exog are out of order, but are matched by position. Sort them.")
        if len(table) == len(index):
            return table
        if len(table) != len(given):
            raise InputError(
                f"exog must have {len(given):,} rows, one per time, but has {len(table):,}."
            )
        rows = np.full(len(index), -1)
        rows[given] = np.arange(len(given))
    if (lacking := needed & (rows < 0)).any():
        raise InputError(
            f"exog has no row for {index[lacking.argmax()]}. Add it, or pass exog.to_numpy() "
            "to match the rows by position."
        )
    return table.reset_index(drop=True).reindex(rows).set_axis(index)


def find_categories(
    table: pd.DataFrame, needed: Mask, known: Categories | None = None
) -> Categories:
    """The levels that occur in each column of text or of categories."""
    found = {}
    for name, column in table.items():
        if column.dtype.kind == "O" and _holds_categories(present := column[needed].dropna()):
            used = pd.Categorical(present).remove_unused_categories().categories
            # Bins and the like go by their text, which a saved fit can hold.
            levels = tuple(used.tolist() if used.dtype.kind in "iuf" else map(str, used))
            levels = tuple(dict.fromkeys((known or {}).get(name, ()) + levels))
            if not 1 < len(levels) <= MAX_COEFFICIENTS:
                raise InputError(
                    f"The regressor {name!r} has {len(levels):,} categories, but dummies need "
                    f"from 2 to {MAX_COEFFICIENTS}. Drop it from {option('exog')}."
                )
            found[name] = levels
    return found


def regressor_names(table: pd.DataFrame, categories: Categories, level: bool) -> tuple[str, ...]:
    """Each first category is a baseline, except for one where the model has no `level`."""
    names = []
    for name in table.columns:
        if name in categories:
            names += [_dummy(name, each) for each in categories[name][level:]]
            level = True
        else:
            names.append(name)
    if len(set(names)) < len(names):
        raise InputError("A column of exog has the name of another's dummy. Rename it.")
    return tuple(names)


def encode(
    table: pd.DataFrame,
    names: tuple[str, ...],
    categories: Categories,
    needed: Mask,
    may_be_new: bool = False,
) -> Array:
    """A fresh float64 column for each name, complete at the `needed` rows."""
    columns = {}
    for name, column in table.items():
        if name in categories:
            codes = _codes(column, categories[name], needed, may_be_new)
            missing = column.isna().to_numpy()
            for code, level in enumerate(categories[name]):
                columns[_dummy(name, level)] = np.where(codes < 0, np.nan, codes == code)
        else:
            columns[name], _ = as_floats(column, f"Column {name!r} of exog")
            missing = np.isnan(columns[name])
        if (holes := missing & needed).any():
            raise InputError(
                f"The regressor {name!r} is missing at position {holes.argmax()}. Fill it in; "
                "a regressor may be missing only where the series is too."
            )
    return np.array([columns[name] for name in names]).reshape(len(names), len(table)).T


def _codes(column: pd.Series, levels: tuple[Any, ...], needed: Mask, may_be_new: bool) -> Indices:
    labels = column.astype(object)
    if isinstance(levels[0], str):
        labels = labels.map(str, na_action="ignore")
    codes = pd.Index(levels, dtype=object).get_indexer(labels)
    if (unseen := (codes < 0) & column.notna().to_numpy() & needed).any():
        cause = (
            f"The regressor {column.name!r} is {column.tolist()[unseen.argmax()]!r} at position "
            f"{unseen.argmax()}, a category that the fit has not seen."
        )
        if not may_be_new:
            raise InputError(f"{cause} Use one of {', '.join(map(repr, levels))}, or fit again.")
        warn(f"{cause} It gets the mean effect of the others.")
    return codes


def _dummy(name: str, level: Any) -> str:
    return f"{name}[{level}]"


def _numbered(count: int) -> list[str]:
    return [f"x{number + 1}" for number in range(count)]


def _are_unnamed(columns: list[str]) -> bool:
    return columns in (_numbered(len(columns)), ["0"])


def _as_row(exog: Any, wanted: list[str]) -> Any:
    """One time's regressors may come as a flat list, or as a Series such as `table.iloc[0]`."""
    if isinstance(exog, pd.Series) and str(exog.name) not in wanted:
        by_column = exog.index.inferred_type == "string" and stated_times(exog.index) is None
        if by_column or (len(exog) > 1 and set(wanted) <= set(map(str, exog.index))):
            return exog.to_frame().T
    if isinstance(exog, list | tuple | np.ndarray | pd.Series) and np.ndim(exog) == 1:
        return [list(exog)] if 1 < len(wanted) == len(exog) else exog
    return exog


def _holds_dates(column: pd.Series) -> bool:
    if column.dtype.kind != "O":
        return bool(column.dtype.kind == "M")
    # Text that repeats, such as the month of each day, is a category.
    times = stated_times(pd.Index(column, dtype=column.dtype))
    return isinstance(times, pd.DatetimeIndex | pd.PeriodIndex) and times.is_unique


def _holds_categories(column: pd.Series) -> bool:
    kind = pd.api.types.infer_dtype(column.astype(object))
    if isinstance(column.dtype, pd.CategoricalDtype):
        return kind != "boolean"
    # Text that is mostly numbers was read wrongly, and is refused as no number.
    return kind == "string" and pd.to_numeric(column.astype(object), "coerce").isna().mean() >= 0.5


def _rows_by_date(labels: pd.Index, index: pd.Index) -> Indices | None:
    """The row of `labels` for each time of `index`, or -1. None unless both are dated."""
    have, want = stated_times(labels), stated_times(index)
    if have is None or want is None or index.name == "step":
        # Dates in other spellings still match as text.
        text = labels.inferred_type == index.inferred_type == "string" and labels.is_unique
        return labels.get_indexer(index) if text and index.isin(labels).all() else None
    if "i" in (have.dtype.kind, want.dtype.kind):
        if have.dtype.kind != want.dtype.kind or have.has_duplicates:
            return None
    elif None in (getattr(have, "tz", None), getattr(want, "tz", None)):
        # Without a zone on both sides, they meet on the local clock.
        have, want = (_local(have, want), _local(want, have))
    if have.has_duplicates:
        raise InputError("exog repeats a date. Keep one row for each.")
    return have.get_indexer(want)


def _is_shuffled(labels: pd.Index, index: pd.Index) -> bool:
    """Whether dates that the series lacks, or its own row numbers, come in another order."""
    if labels.is_monotonic_increasing or labels.equals(index):
        return False
    times = stated_times(labels)
    if times is not None and times.dtype.kind != "i":
        return not times.is_monotonic_increasing
    alike = len(labels) == len(index) and labels.dtype == index.dtype
    return alike and bool(labels.isin(index).all())


def _local(times: pd.Index, other: pd.Index) -> pd.Index:
    if not isinstance(times, pd.DatetimeIndex):
        return times
    wall = times.tz_localize(None)
    return wall.to_period(other.freq) if isinstance(other, pd.PeriodIndex) else wall
