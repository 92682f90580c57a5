"""A table as Parquet, or as CSV that is safe to open in a spreadsheet; gzip or zip around it."""

import gzip
import io
import zipfile
from pathlib import Path
from typing import Any

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@")


def csv_text(table: pd.DataFrame, *, index: bool = True) -> str:
    """The table as CSV, with numbers in full precision and gaps as empty cells.

    >>> print(csv_text(pd.DataFrame({"=A1": [-1.5], "id": ["@home"]}), index=False))
    '=A1,id
    -1.5,'@home
    """
    table = table.reset_index(allow_duplicates=True) if index else table
    safe = pd.DataFrame({k: _escaped_column(column) for k, (_, column) in enumerate(table.items())})
    header = [_escaped(str(name)) for name in table.columns]
    return safe.to_csv(header=header, index=False, lineterminator="\n")


def parquet_bytes(table: pd.DataFrame) -> bytes:
    return table.to_parquet(engine="pyarrow", index=False)


def packed(content: str | bytes, path: str) -> bytes:
    """The content, in gzip or zip if the name ends in .gz or .zip."""
    data, name = content.encode() if isinstance(content, str) else content, Path(path)
    if name.suffix.lower() == ".gz":
        return gzip.compress(data, compresslevel=6, mtime=0)
    if name.suffix.lower() != ".zip":
        return data
    result = io.BytesIO()
    with zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name.stem, data)
    return result.getvalue()


def _escaped_column(column: pd.Series) -> pd.Series:
    if column.dtype.kind in "biufmM":
        return pd.Series(column.array)
    return pd.Series([_escaped(cell) for cell in column], dtype=object)


def _escaped(cell: Any) -> Any:
    """With the apostrophe that keeps a spreadsheet from running text as a formula."""
    if not isinstance(cell, str):
        return cell
    # The csv module leaves a lone carriage return unquoted, where it would start a new row.
    cell = cell.replace("\r\n", "\n").replace("\r", "\n")
    return "'" + cell if cell.lstrip().startswith(_FORMULA_STARTS) else cell
