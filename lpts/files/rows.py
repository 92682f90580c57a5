"""Rows of cells in one buffer, since a Python string for each cell takes ten times the memory."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, pairwise
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from lpts.files import source
from lpts.utils.arrays import Indices, Mask, row_blocks

Row = tuple[str, ...]
# Cells in UTF-8, each followed by a zero byte, and the number of cells in each row.
Batch = tuple[bytes, NDArray[np.int32]]

# Rows that are handled at once: enough to hide NumPy's overhead, and few enough to stay in cache.
BATCH = 8192
# In bytes. An array pads each cell to the longest, so a column with a longer one holds strings.
_MAX_WIDTH = 64


@dataclass(frozen=True, eq=False)
class Rows(Sequence[Row]):
    """Row k has `widths[k]` cells from number `firsts[k]` on.

    Cell i starts at `bounds[i]` in `data`, and one byte separates it from the next.
    """

    data: bytes | bytearray
    bounds: NDArray[np.int32]
    firsts: NDArray[np.int32]
    widths: NDArray[np.int32]

    def __len__(self) -> int:
        return len(self.firsts)

    @overload
    def __getitem__(self, at: int) -> Row: ...
    @overload
    def __getitem__(self, at: slice | Indices | Mask) -> "Rows": ...
    def __getitem__(self, at: Any) -> "Row | Rows":
        if isinstance(at, slice | np.ndarray):
            return replace(self, firsts=self.firsts[at], widths=self.widths[at])
        first = self.firsts.item(at)
        bounds = self.bounds[first : first + self.widths.item(at) + 1].tolist()
        return tuple([self.data[start : end - 1].decode() for start, end in pairwise(bounds)])

    def edge(self, column: int, last: bool = False) -> NDArray[np.uint8]:
        """The first or last byte of each cell of a column, or 0. It rules out most rows quickly."""
        data, edges = np.frombuffer(self.data, np.uint8), np.empty(len(self), np.uint8)
        for part in row_blocks(len(self)):
            starts, sizes = self[part]._spans(column)
            edges[part] = data[starts + (sizes - 1) * last] * (sizes > 0)
        return edges

    def column(self, column: int) -> NDArray[Any]:
        """A column's cells without the spaces around them: as bytes, or as strings if long."""
        width = max([1, *(self[part]._spans(column)[1].max() for part in row_blocks(len(self)))])
        # With many millions of cells, the memory limit allows a smaller width.
        if width > min(_MAX_WIDTH, 2 * source.MAX_BYTES // len(self.bounds)):
            # NumPy's strings, since Python's take four times the memory.
            texts = np.empty(len(self), np.dtypes.StringDType())
            for part in row_blocks(len(self)):
                spans = np.column_stack(self[part]._spans(column)).tolist()
                texts[part] = [self.data[at : at + size].decode().strip() for at, size in spans]
            return texts
        cells = np.empty(len(self), f"S{width}")
        windows = np.ndarray(len(self.data) - width + 1, cells.dtype, self.data, strides=(1,))
        masks = np.tri(width + 1, width, -1, np.uint8)
        for part in row_blocks(len(self)):
            starts, sizes = self[part]._spans(column)
            own = cells[part]
            own[:] = windows[starts]
            grid = own.view(np.uint8).reshape(-1, width)
            grid *= masks.take(sizes, axis=0)
            ends = grid[np.arange(len(own)), sizes - 1]
            spaced = (sizes > 0) & ~(is_visible(grid[:, 0]) & is_visible(ends))
            own[spaced] = [cell.decode().strip().encode() for cell in own[spaced].tolist()]
        return cells

    def with_rows(self, rows: dict[int, Row]) -> "Rows":
        """A copy in which the given rows replace those at their positions."""
        new, firsts, widths = rows_of(rows.values()), self.firsts.copy(), self.widths.copy()
        firsts[list(rows)], widths[list(rows)] = new.firsts + len(self.bounds), new.widths
        if not new.widths.any():
            return replace(self, widths=widths)
        bounds = np.concatenate([self.bounds, new.bounds + len(self.data)])
        return Rows(self.data + new.data, bounds, firsts, widths)

    def _spans(self, column: int) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        present = self.widths > column
        cells = (self.firsts + column) * present
        starts = self.bounds.take(cells)
        return starts, (self.bounds.take(cells + 1, mode="clip") - starts - 1) * present


def compact(cells: Iterable[str]) -> NDArray[Any]:
    """The cells in the form that `Rows.column` gives."""
    texts, parts = map(str.strip, cells), list[NDArray[Any]]()
    while batch := list(islice(texts, BATCH)):
        if max(map(len, encoded := list(map(str.encode, batch)))) > _MAX_WIDTH:
            return np.fromiter(chain(map(bytes.decode, chain(*parts)), batch, texts), object)
        parts.append(np.array(encoded, "S"))
    return np.concatenate(parts)


def rows_of(rows: Iterable[Sequence[str]]) -> Rows:
    rest = iter(rows)
    return joined(map(batch_of, iter(lambda: list(islice(rest, BATCH)), [])))


def batch_of(rows: Sequence[Sequence[str]]) -> Batch:
    widths = np.fromiter(map(len, rows), np.int32, len(rows))
    text = "\0".join([*map("\0".join, filter(None, rows)), ""])
    if text.count("\0") != widths.sum():  # JSON and Parquet can have one inside a cell.
        return batch_of([[cell.replace("\0", "\ufffd") for cell in row] for row in rows])
    return text.encode(errors="replace"), widths


def joined(parts: Iterable[Batch]) -> Rows:
    """The rows of all the batches."""
    data, count = bytearray(), 0
    all_widths = [np.empty(0, np.int32)]
    for cells, widths in parts:
        data += cells
        all_widths.append(widths)
        count += int(widths.sum())
        source.check_size(cells=count)
    bounds = bounds_of(data, 0, count)
    data += bytes(_MAX_WIDTH)  # `column` reads that far from the start of any cell
    widths = np.concatenate(all_widths)
    return Rows(data, bounds, np.cumsum(widths, dtype=np.int32) - widths, widths)


def bounds_of(data: bytes | bytearray, end: int, count: int) -> NDArray[np.int32]:
    """Where the cells start: at 0, and after each of the `count` bytes that equal `end`."""
    bounds, done, step = np.zeros(count + 1, np.int32), 1, 32 * BATCH
    view = np.frombuffer(data, np.uint8)
    for start in range(0, len(view), step):
        found = np.flatnonzero(view[start : start + step] == end)
        bounds[done : done + len(found)] = found + (start + 1)
        done += len(found)
    return bounds


def is_visible(edges: NDArray[np.uint8]) -> Mask:
    """Whether the bytes are ASCII and no spaces."""
    return (edges > ord(" ")) & (edges < 128)
