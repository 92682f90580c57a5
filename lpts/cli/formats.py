"""Tables and results as strict JSON, or as columns for a person to read."""

import json
import math
from typing import Any

import numpy as np
import pandas as pd

# Significant digits on a terminal: more than a forecast deserves, and still narrow columns.
_DIGITS = 5


def json_text(contents: dict[str, Any]) -> str:
    """A table becomes a list of rows, and a number that is not finite becomes null."""
    return json.dumps(_jsonable(contents), indent=2, allow_nan=False) + "\n"


def json_lines(table: pd.DataFrame) -> str:
    """An object on a line for each row."""
    rows = _jsonable(_with_unique_names(table))
    return "".join(json.dumps(row, allow_nan=False) + "\n" for row in rows)


def aligned_text(table: pd.DataFrame) -> str:
    """Right-aligned columns, each with one number of decimals.

    >>> print(aligned_text(pd.DataFrame({"step": [1, 2], "price": [45.15678, 1203.4]})), end="")
    step     price
       1    45.157
       2  1203.400
    """
    columns = [[str(name), *_cells(column)] for name, column in table.items()]
    widths = [max(map(len, column)) for column in columns]
    rows = zip(*columns, strict=True)
    return "".join("  ".join(map(str.rjust, row, widths)) + "\n" for row in rows)


def with_time(table: pd.DataFrame) -> pd.DataFrame:
    """The index as a first column: `date`, or `time` for a file's own count, or else none."""
    index, table = table.index, table.reset_index(drop=True)
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        table.insert(0, "date", date_texts(index))
    elif index.name not in (None, "step"):
        table.insert(0, "time", index.astype(str) if index.dtype.kind == "m" else index)
    return table


def with_steps(table: pd.DataFrame) -> pd.DataFrame:
    """Future rows, numbered from 1 and dated if the series' dates continue."""
    table = with_time(table)
    table.insert(0, "step", np.arange(1, len(table) + 1))
    return table


def date_texts(dates: pd.Index) -> list[str | None]:
    """ISO 8601, without the time of day if all are at midnight."""
    texts = zip(dates.astype(str), dates.isna(), strict=True)
    return [None if missing else text.replace(" ", "T") for text, missing in texts]


def with_typed_dates(table: pd.DataFrame) -> pd.DataFrame:
    """With `date_texts` as timestamps again, in UTC if their offsets differ."""
    table = _with_unique_names(table)
    if "date" not in table or table["date"].dtype.kind == "f":  # A series may have that name.
        return table
    texts = table["date"].astype("string")
    is_mixed = texts.str.extract(r"T.*([+-].*)")[0].nunique() > 1
    try:
        return table.assign(date=pd.to_datetime(texts, format="ISO8601", utc=is_mixed))
    except ValueError:  # quarters and weeks, or years that pandas 2 does not parse
        return table


def _with_unique_names(table: pd.DataFrame) -> pd.DataFrame:
    """With ".1" after a repeated name, as pandas reads it from CSV."""
    names = table.columns.astype(str)
    return table.set_axis(names.where(~names.duplicated(), names + ".1"), axis=1)


def _jsonable(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return [_jsonable(row) for row in value.to_dict("records")]
    if isinstance(value, dict | pd.Series):
        return {str(key): _jsonable(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_jsonable(each) for each in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _cells(column: pd.Series) -> list[str]:
    if column.dtype.kind != "f":
        return ["" if pd.isna(cell) else str(cell) for cell in column]
    sizes = column.abs()
    smallest = sizes[(sizes > 0) & (sizes < math.inf)].quantile(0.1, interpolation="lower")
    exponent = 0 if pd.isna(smallest) else math.floor(math.log10(smallest))
    style = f".{max(_DIGITS - 1 - exponent, 0)}f" if -5 < exponent < 15 else f".{_DIGITS - 1}e"
    return ["" if math.isnan(cell) else format(cell, style) for cell in column]
