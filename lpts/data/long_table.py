"""A long table, with a row for each series and date: what its columns are for, and its rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lpts.data.containers import as_pandas
from lpts.data.frames import without_index
from lpts.data.labels import as_times
from lpts.errors import InputError, nearest

_USUAL_COLUMNS = [("id", "date", "value"), ("unique_id", "ds", "y"), ("series", "date", "value")]


@dataclass(frozen=True)
class Layout:
    """The user's columns, by what they are for.

    Attributes
    ----------
    regressors, past
        The regressors with future values, and those without.
    totals
        For each level of totals but the grand one, the columns that tell its totals apart.
    """

    ids: tuple[Any, ...]
    date: Any
    value: Any
    regressors: tuple[Any, ...] = ()
    past: tuple[Any, ...] = ()
    totals: tuple[tuple[Any, ...], ...] | None = None

    @property
    def names(self) -> tuple[Any, Any, Any]:
        """As `columns=` gives them."""
        return [*self.ids] if len(self.ids) > 1 else self.ids[0], self.date, self.value

    @property
    def sources(self) -> dict[str, Any]:
        """For the columns of a result, those of the table whose types they have."""
        is_own = len(self.ids) == 1 and self.totals is None
        return {"date": self.date} | ({"id": self.ids[0]} if is_own else {})

    @property
    def attributes(self) -> list[Any]:
        """The columns that describe a series, and not one of its rows."""
        return [*dict.fromkeys(sum(self.totals or (), self.ids))]

    @property
    def used(self) -> list[Any]:
        named = *self.attributes, self.date, self.value, *self.regressors, *self.past
        return [*dict.fromkeys(named)]

    def ids_of(self, table: pd.DataFrame) -> pd.Index:
        """They are text with totals, and for several columns such as "shop=3/item=tea"."""
        if (missing := table[[*self.ids]].isna().any(axis=1)).any():
            row = missing.argmax()
            raise InputError(f"The id is missing at row {row}. Fill it or drop the row.")
        if len(self.ids) > 1:
            return joined_names(table[[*self.ids]])
        ids = pd.Index(table[self.ids[0]], name="id", tupleize_cols=False)
        if self.totals is None:
            return ids
        codes, distinct = ids.factorize()
        return pd.Index([*map(id_text, distinct)], name="id")[codes]


@dataclass(frozen=True, eq=False)
class LongTable:
    """The `rows` with values, further rows of regressors in `exog`, and those `common` to all.

    The first two have the ids as their index.
    """

    layout: Layout
    rows: pd.DataFrame
    exog: pd.DataFrame | None = None
    common: pd.DataFrame | None = None

    def with_exog(self, exog: Any) -> "LongTable":
        """Its rows replace any earlier ones for their dates."""
        if exog is None:
            return self
        layout, exog = self.layout, as_long_table(exog, "exog")
        names = regressor_columns(exog, layout)
        if new := [name for name in names if name not in layout.regressors]:
            raise InputError(f"The fit had no regressor {new[0]!r}. Name it in the fit's exog too.")
        rows = exog[[layout.date, *(name for name in layout.regressors if name in exog)]].copy()
        rows[layout.date] = times_of(rows[layout.date])
        _check_comparable(self.rows[layout.date], rows[layout.date], "exog")
        if layout.ids[0] in exog:
            own, common = rows.set_axis(layout.ids_of(exog)), None
        else:
            own, common = None, rows.set_axis([0] * len(rows))
        return self.updated(LongTable(layout, self.rows.iloc[:0], own, common))

    def updated(self, later: "LongTable") -> "LongTable":
        """With more rows, which replace any for the same series and date."""
        date = self.layout.date
        _check_comparable(self.rows[date], later.rows[date], "the new rows")
        pairs = (self.rows, later.rows), (self.exog, later.exog), (self.common, later.common)
        return LongTable(self.layout, *(_restated(old, new, date) for old, new in pairs))


def long_table(table: pd.DataFrame, layout: Layout) -> LongTable:
    for name in (*layout.ids, layout.date, layout.value):
        if name not in table:
            raise InputError(f"The table has no column {name!r}. {nearest(name, table.columns)}")
    rows = table[[name for name in layout.used if name in table]].set_axis(layout.ids_of(table))
    rows[layout.date] = times_of(rows[layout.date])
    return LongTable(layout, rows)


def layout_of(available: Sequence[Any], columns: Any, exog: Any, past: Any, totals: Any) -> Layout:
    """`exog` is a long table, or its columns' names; `past` and `totals` are lists of names."""
    available = list(available)
    if totals is not None and not isinstance(totals, list | tuple):
        raise InputError(f"totals must be lists of columns, such as [['state']], not {totals!r}.")
    levels = [listed_columns(available, each, "totals") for each in totals or ()]
    past = listed_columns(available, past, "past_exog")
    if is_listed := isinstance(exog, str | list | tuple):
        exog = listed_columns(available, exog, "exog")
    spoken_for = {*past, *sum(levels, exog if is_listed else ())}
    if columns is None:
        usual = (each for each in _USUAL_COLUMNS if set(each) <= set(available))
        columns = next(usual, tuple(name for name in available if name not in spoken_for))
    ids, *others = columns if isinstance(columns, tuple | list) and columns else [None]
    if not isinstance(ids, list | tuple) or ids in available:
        ids = [ids]
    if not ids or len(others) != 2 or any(available.count(each) != 1 for each in (*ids, *others)):
        raise InputError(
            f"Name the id, date and value columns with columns=(...), from {available}."
        )
    distinct = None if totals is None else tuple(dict.fromkeys(filter(None, levels)))
    layout = Layout(tuple(ids), others[0], others[1], (), past, distinct)
    regressors = () if exog is None else exog if is_listed else regressor_columns(exog, layout)
    if both := [name for name in regressors if name in past]:
        raise InputError(f"{both[0]!r} is in exog and in past_exog. Leave it out of one.")
    return replace(layout, regressors=tuple(regressors))


def as_long_table(table: Any, name: str = "table") -> pd.DataFrame:
    table = as_pandas(without_index(table))
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise InputError(f"{name} must be a DataFrame with a row for each id and date.")
    return table


def regressor_columns(exog: Any, layout: Layout) -> list[Any]:
    """Without the id's columns, its rows hold for every series."""
    others = *layout.attributes, layout.date, layout.value
    columns, ids = [k for k in exog.columns if k not in others], set(layout.ids) & set(exog.columns)
    if not columns or layout.date not in exog.columns or 0 < len(ids) < len(layout.ids):
        raise InputError(
            f"exog must be a long table too, with the columns {layout.names[0]!r} and "
            f"{layout.date!r} and the regressors, not {list(exog.columns)}."
        )
    return columns


def listed_columns(available: Sequence[Any], names: Any, argument: str) -> tuple[Any, ...]:
    names = [] if names is None else [names] if isinstance(names, str) else names
    if not isinstance(names, list | tuple | pd.Index) or not all(map(np.isscalar, names)):
        raise InputError(f"{argument} must be a list of columns' names here, from {[*available]}.")
    for name in names:
        if name not in available:
            raise InputError(
                f"{argument} names {name!r}, which is no column. {nearest(name, available)}"
            )
    return tuple(dict.fromkeys(names))


def id_text(name: Any) -> str:
    """Shop 3.0 is shop 3, since a merge or an empty cell turns a column's integers into floats."""
    return str(int(name) if isinstance(name, float) and name.is_integer() else name)


def joined_names(table: pd.DataFrame) -> pd.Index:
    """For each row, such as "state=Tasmania/purpose=Holiday"."""
    codes, distinct = pd.MultiIndex.from_frame(table).factorize()
    pairs = (zip(table, map(id_text, row), strict=True) for row in distinct)
    names = ["/".join(f"{column}={text}" for column, text in each) for each in pairs]
    return pd.Index(names, name="id")[codes]


def times_of(column: pd.Series) -> pd.Index:
    labels = pd.Index(column, dtype=column.dtype)
    if (times := as_times(labels)) is not None:
        return times
    if labels.inferred_type == "string" and labels.notna().any():
        raise InputError("The dates are text, but not ISO 8601. Parse them with pd.to_datetime.")
    return labels


def _restated(old: Any, new: Any, date: Any) -> Any:
    """A column that the new rows lack keeps its old value."""
    if old is None or new is None or not len(new):
        return new if old is None else old
    if zone := getattr(old[date].dtype, "tz", None):
        new = new.copy()
        new[date] = new[date].dt.tz_convert(zone)
    was, now = (pd.MultiIndex.from_arrays([each.index, each[date]]) for each in (old, new))
    is_restated = was.isin(now)
    if len(lacking := old.columns.difference(new.columns, sort=False)) and is_restated.any():
        kept = old.loc[is_restated, lacking].set_axis(was[is_restated])
        kept = kept[~kept.index.duplicated()].reindex(now)
        new = pd.concat([new.set_axis(now), kept], axis=1).set_axis(new.index)
    return pd.concat([old[~is_restated], new])


def _check_comparable(dates: pd.Series, others: pd.Series, name: str) -> None:
    try:
        if len(dates) and len(others):
            pd.Index(dates.iloc[:1]) < pd.Index(others.iloc[:1])  # noqa: B015
    except (TypeError, ValueError):
        raise InputError(
            f"The dates of {name} are not of the table's kind. Spell them alike."
        ) from None
