"""Tables stacked in one file, and the lines of words that interrupt a table."""

import re
from dataclasses import dataclass
from itertools import chain

import numpy as np

from lpts.errors import InputError, warn
from lpts.files.cells import has_value, kind_of
from lpts.files.column import Lines
from lpts.files.layout import SUMMARY, Layout
from lpts.files.options import Name, find_name, quoted, spelled
from lpts.files.rows import Row, Rows
from lpts.files.times.words import TIME_NAME
from lpts.utils.arrays import Mask


@dataclass(eq=False)
class _Block:
    """Lines of words from row `head` on, and under them the values from row `start` to `end`."""

    head: int
    start: int
    end: int


def one_table(
    rows: Rows, lines: Lines, layout: Layout, column: Name | None, number: Name | None
) -> Mask:
    """The rows of the table with that `number`, or else of the evident one, with its titles."""
    (blocks, kept), option = _blocks(rows, lines, layout), spelled("sheet")
    tables = [b for b in blocks if _is_series(rows[b.start : b.end][:50], layout)]
    if number is not None and len(tables) < 2:
        raise InputError(f"The file is not a workbook; leave out {option}.")
    if not tables:
        return np.ones_like(kept)
    if number is not None:
        k = find_name(number, [[str(k + 1)] for k in range(len(tables))], "table", option)
    else:
        names = [list(chain(*rows[table.head : table.start])) for table in tables]
        k = evident_table([table.end - table.start for table in tables], names, column)
    if k < 0:
        starts = ", ".join(str(lines[table.start]) for table in tables[:8])
        raise InputError(
            f"The file holds {len(tables)} tables, which start at lines {starts}; save one by "
            f"itself, or for a text file set {option} to its number counted from 1."
        )
    # Metadata that holds numbers belongs to the table below it.
    chosen = tables[k]
    others = [b for b in blocks if b.start < b.end and (b in tables or b.head > chosen.head)]
    others.remove(chosen)
    if others and number is None:
        starts = ", ".join(str(lines[block.head]) for block in others[:5])
        read = f"The table from line {lines[chosen.start]} is read"
        warn(f"{read}, and not the other tables or notes, which start at line {starts}.")
    for block in others:
        kept[slice(block.head, None) if block.head > chosen.head else slice(block.end)] = False
    return kept


def evident_table(sizes: list[int], names: list[list[str]], column: Name | None) -> int:
    """Among tables, the only one that has the `column`, or else by far the longest, or else -1."""
    name = str(column).strip().casefold()
    named = [k for k, own in enumerate(names) if name in (each.strip().casefold() for each in own)]
    *others, longest = sorted(named or range(len(sizes)), key=sizes.__getitem__)
    return longest if all(2 * sizes[k] < sizes[longest] for k in others) else -1


def _blocks(rows: Rows, lines: Lines, layout: Layout) -> tuple[list[_Block], Mask]:
    """The blocks, and which rows are neither a logger's events nor a repeated header."""
    blocks, kept, events = [_Block(0, 0, len(rows))], np.ones(len(rows), bool), list[int]()
    is_double_spaced = lines[-1] - lines[0] > 1.8 * (len(lines) - 1)
    for run in _runs_of_words(rows, layout):
        block, first, end = blocks[-1], run.start, run.stop
        words, head = set(rows[run]), set(rows[block.head : block.start])
        is_apart = lines[first] - lines[first - 1] > 1
        is_inside = first > 0 and end < len(rows) and layout.holds(rows[first - 1])
        if len(layout.kinds) == 1 and first > 0:
            # In one column, only an empty line tells a header from a bad cell.
            is_new = is_apart and not is_double_spaced and end < len(rows)
        elif is_inside and words <= head:  # Files that were joined repeat their header.
            kept[run] = is_new = False
        else:
            is_new = not is_inside or is_apart or any(_is_header(r, layout, head) for r in words)
            if not is_new and "date" in layout.kinds:  # Without dates, such a row is a gap.
                events += range(first, end)
        if is_new:
            block.end = first
            blocks.append(_Block(first, end, len(rows)))
    if events:
        kept[events] = False
        line, text = lines[events[0]], quoted(" ".join(rows[events[0]]).strip())
        warn(f"Line {line}: {text} has no date, and is left out ({len(events):,} in all).")
    return blocks, kept


def _runs_of_words(rows: Rows, layout: Layout) -> list[slice]:
    is_dated = "date" in layout.kinds
    key = layout.kinds.index("date" if is_dated else "number")
    # Only a short row, or one without a digit where the others have some, needs a closer look.
    width = len(layout.kinds) if is_dated else key + 1
    edges = rows.edge(key, last=not is_dated)  # a number may start with its sign
    odd = (rows.widths < width) | (edges < ord("0")) | (edges > ord("9"))
    odd[odd] = [
        (len(row) < width or not re.search(r"\d", row[key]) or bool(SUMMARY.match(row[key])))
        and _is_words(row, layout)
        for row in rows[odd]
    ]
    ends = np.flatnonzero(np.diff(odd, prepend=False, append=False))
    return [slice(*run) for run in ends.reshape(-1, 2).tolist()]


def _is_words(row: Row, layout: Layout) -> bool:
    if layout.is_labelled(row) or ("date" in layout.kinds and SUMMARY.fullmatch(row[0].strip())):
        return True
    kinds = set(map(layout.kind_of, row))
    return "text" in kinds and not has_value(row) and not layout.holds(row)


def _is_header(row: Row, layout: Layout, head: set[Row]) -> bool:
    above, names = set(chain(*head)), {cell for cell in row if kind_of(cell) == "text"}
    # A logger's "EVENT,door open" has no name of a time, and none of the header above.
    is_alike = not above or above & set(row) or any(map(TIME_NAME.fullmatch, names))
    if "date" in layout.kinds and not is_alike:
        return False
    # Without dates, "b,Ice" is a label and a bad cell.
    count = layout.under("number", row).count("text") + ("date" in layout.kinds)
    return len(names) > 1 and count > 1


def _is_series(body: Rows, layout: Layout) -> bool:
    """Whether rows are a series, and not metadata such as "Station,335"."""
    shapes = (["date", "number"], ["number", "number"])
    count = sum(list(map(kind_of, row[:2])) in shapes for row in body)
    return max(count, sum(map(layout.surely_holds, body))) > 1
