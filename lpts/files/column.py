"""One column of a file: text, or the values of a format that has types."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any, Literal, SupportsIndex

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lpts.files.options import quoted
from lpts.utils.arrays import Indices, Mask, row_blocks

Kind = Literal["number", "date", "clock", "text", "missing"]
Lines = NDArray[np.int32]
Texts = NDArray[np.object_]

_ONES = bytes.maketrans(b"0123456789", b"1" * 10)


@dataclass(frozen=True, eq=False)
class Column:
    """A column's cells, their line numbers, and their usual kind.

    `stored` has the cells as strings, as UTF-8 bytes of one width, or as numbers, timestamps or
    durations. A column that is made from others names those `sources` in messages.
    """

    number: int
    headings: list[str]
    kind: Kind
    stored: NDArray[Any]
    lines: Lines
    sources: tuple["Column", ...] = ()

    @property
    def heading(self) -> str:
        return self.headings[0] if self.headings else ""

    @property
    def name(self) -> str:
        return self.heading or str(self.number)

    @property
    def is_bytes(self) -> bool:
        return self.stored.dtype.kind == "S"

    @property
    def is_typed(self) -> bool:
        return self.stored.dtype.kind in "iufmM"

    def __len__(self) -> int:
        return len(self.stored)

    def __getitem__(self, row: SupportsIndex) -> str:
        return as_text(self.stored[int(row)])

    def __iter__(self) -> Iterator[str]:
        for part in row_blocks(len(self)):
            yield from map(bytes.decode if self.is_bytes else as_text, self.stored[part].tolist())

    @cached_property
    def distinct(self) -> tuple[Indices, Texts]:
        """A code for each cell, and the distinct cells in their order, as from `pd.factorize`."""
        places: dict[str, int] = {}
        codes = np.empty(len(self), np.intp)
        for part in row_blocks(len(self)):
            own, cells = pd.factorize(self.stored[part].astype(object), use_na_sentinel=False)
            codes[part] = np.take([places.setdefault(as_text(c), len(places)) for c in cells], own)
        return codes, np.fromiter(places, object)

    def texts(self, change: Callable[[str], Any] = str) -> Texts:
        """The cells as strings, or what `change` makes of each distinct one."""
        codes, cells = self.distinct
        return np.fromiter(map(change, cells), object)[codes]

    @cached_property
    def shapes(self) -> set[str]:
        """The cells with 1 for each digit. There are few, so it is quick to look at them all."""
        found: set[bytes] = set()
        for part in row_blocks(len(self)):
            if self.is_bytes:
                text = self.stored[part].tobytes().translate(_ONES)
                shapes = np.frombuffer(text, self.stored.dtype)
                found.update(shapes[:1].tolist(), shapes[shapes != shapes[0]].tolist())
            else:
                found.update("\0".join(self.only(part)).encode().translate(_ONES).split(b"\0"))
        return set(map(bytes.decode, found))

    @property
    def sample(self) -> list[str]:
        """About 200 of the cells, evenly spaced."""
        return list(self.only(slice(None, None, len(self) // 200 + 1)))

    @property
    def is_empty(self) -> Mask:
        blank = b"" if self.is_bytes else ""
        return pd.isna(self.stored) if self.is_typed else self.stored == blank

    @property
    def varies(self) -> bool:
        return bool((self.stored != self.stored[0]).any())

    def only(self, rows: Mask | Indices | slice) -> "Column":
        if not isinstance(rows, slice) and rows.dtype == bool and rows.all():
            return self
        sources = tuple(source.only(rows) for source in self.sources)
        return replace(self, stored=self.stored[rows], lines=self.lines[rows], sources=sources)

    def cite(self, row: SupportsIndex) -> str:
        """The start of a message about one cell, as the file has it."""
        sources = self.sources or (self,)
        cell, name = " ".join(c[row] for c in sources), ", ".join(c.name for c in sources)
        return f"Line {self.lines[int(row)]}: {quoted(cell)} in column {quoted(name)}"


def combination_codes(columns: Sequence[Column], start: Indices | int = 0) -> Indices:
    """A number for each combination of the columns' cells, in their order of appearance."""
    codes = np.asarray(start)
    for own, cells in (column.distinct for column in columns):
        codes = pd.factorize(codes * len(cells) + own, size_hint=len(cells))[0]
    return codes


def as_text(value: Any) -> str:
    """A value as a CSV file would have it.

    >>> as_text(2024.0), as_text(timedelta(days=1, minutes=5)), as_text(float("nan"))
    ('2024', '24:05:00', '')
    """
    if isinstance(value, bytes | str):
        return value.decode(errors="replace") if isinstance(value, bytes) else value
    if isinstance(value, timedelta):
        hours, rest = divmod(abs(value), timedelta(hours=1))
        minutes = (datetime.min + timedelta(seconds=rest.total_seconds())).time().isoformat()[3:]
        return f"{'-' * (value < timedelta())}{hours}:{minutes}"
    return "" if pd.isna(value) is True else str(value).removesuffix(".0")
