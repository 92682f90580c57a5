"""Finding the table among a file's rows: past titles and headers, and short of footers."""

from dataclasses import replace

import numpy as np

from lpts.errors import InputError, warn
from lpts.files.cells import Context, has_value, kind_of, sampled
from lpts.files.column import Column, Kind, Lines
from lpts.files.header import find_headings
from lpts.files.layout import Layout, find_layout
from lpts.files.options import Name, quoted
from lpts.files.rows import Row, Rows, is_visible
from lpts.files.source import check_size
from lpts.files.stacks import one_table
from lpts.files.wide import find_period_header
from lpts.utils.arrays import Mask


def columns_of_records(rows: Rows, names: list[str]) -> list[Column]:
    """The columns of a format that states its columns' names, and has a record in each row."""
    filled, lines = _is_filled(rows), np.arange(1, len(rows) + 1, dtype=np.int32)
    layout = find_layout(rows[filled])
    if "date" in layout.kinds:  # Otherwise an empty record holds the place of a value.
        rows, lines = rows[filled], lines[filled]
    headings = [[name] if name else [] for name in map(str.strip, names)]
    return _columns(rows, lines, headings, layout)


def find_columns(
    rows: Rows, context: Context, column: Name | None, number: Name | None
) -> tuple[list[Column], Context]:
    """The columns of the file's table. If it has several, `number` or `column` chooses one."""
    filled = _is_filled(rows)
    rows = rows if filled.all() else rows[filled]
    lines = np.flatnonzero(filled).astype(np.int32) + 1
    if context.separator == " ":
        rows = _without_remarks(rows, lines)
    layout, skipped = find_layout(rows), lines[:-1][np.diff(lines) > 1] + 1
    if not (kept := one_table(rows, lines, layout, column, number)).all():
        rows, lines = rows[kept], lines[kept]
        layout = find_layout(rows)
    start, end = _find_body(rows, layout)
    if (wide := find_period_header(rows, start)) is not None:
        (headings, start), end = wide, len(rows)
        layout = find_layout(rows[start:])
        while not any(map(str.strip, rows[end - 1][2:])):
            end -= 1
    else:
        if start > 0 and "date" in layout.kinds:  # metadata may have filled the empty columns
            own = find_layout(rows[start:end]).kinds
            layout = Layout(own, layout.kind_of) if "date" in own else layout
        headings, start = find_headings(rows, start, layout, context.separator)
    _note_left_out(rows, lines, slice(start, end), skipped, layout)
    body, lines = rows[start:end], lines[start:end]
    if start > 0 and (has_value(header := rows[start - 1]) or wide):  # Joined files repeat it.
        is_new = np.fromiter(map(header.__ne__, body), bool)
        body, lines = body[is_new], lines[is_new]
    for k in map(int, np.flatnonzero(body.widths != len(headings))):
        _check_width(body[k], len(headings), lines[k], context.separator)
    remarks = [*context.remarks, *map(" ".join, [*rows[:start], *rows[end:]])]
    return _columns(body, lines, headings, layout), context._replace(remarks=remarks)


def _columns(body: Rows, lines: Lines, names: list[list[str]], layout: Layout) -> list[Column]:
    check_size(cells=len(body) * len(names))
    kinds = layout.kinds + list[Kind](["missing"]) * len(names)
    return [Column(k + 1, own, kinds[k], body.column(k), lines) for k, own in enumerate(names)]


def _is_filled(rows: Rows) -> Mask:
    filled = is_visible(rows.edge(0))
    unsure = ~filled & (rows.widths > 0)
    # A lone empty cell is the "" that marks a gap in a file of one column.
    filled[unsure] = [bool("".join(row).strip()) or row == ("",) for row in rows[unsure]]
    return filled


def _without_remarks(rows: Rows, lines: Lines) -> Rows:
    """In a space-separated file, drop the words that follow the last column in some rows."""
    sample = [row for row in sampled(rows) if has_value(row[:1])]
    width = int(np.quantile([len(row) for row in sample] or [0], 0.25, method="higher"))
    remarked = (rows.widths > width) & (width > 1)
    remarked[remarked] = [
        has_value(row[:1]) and row[width][:1].isalpha() and kind_of(row[width]) == "text"
        for row in rows[remarked]
    ]
    if not remarked.any():
        return rows
    first = int(remarked.argmax())
    remark = quoted(" ".join(rows[first][width:]))
    warn(f"Line {lines[first]}: {remark} is read as a remark ({remarked.sum():,} in all).")
    return replace(rows, widths=np.where(remarked, width, rows.widths))


def _find_body(rows: Rows, layout: Layout) -> tuple[int, int]:
    if (start := next((k for k, row in enumerate(rows) if layout.surely_holds(row)), -1)) < 0:
        raise InputError("The file's rows do not form a table; give each the same columns.")
    while start > 0 and layout.holds(rows[start - 1]):
        start -= 1
    end = len(rows)
    while not layout.holds(rows[end - 1]):
        end -= 1
    # A last row such as "41,broken" is a row of the table with a bad cell.
    while "date" not in layout.kinds and end < len(rows) and kind_of(rows[end][0]) == "number":
        end += 1
    return start, end


def _note_left_out(rows: Rows, lines: Lines, body: slice, skipped: Lines, layout: Layout) -> None:
    """Warn of skipped lines that may be data, such as an empty line meant as a gap."""
    is_single, above = len(layout.kinds) == 1, rows[: body.start]
    if is_single and len(above) > 1 and len(above[-1][0].split()) == 1:
        warn(f"The values start below {quoted(above[-1][0])}; the lines above are read as titles.")
    inside = skipped[(lines[body][0] < skipped) & (skipped < lines[body][-1])]
    if "date" not in layout.kinds and len(inside):
        problem = f"Lines without a value are skipped, the first being line {inside[0]}"
        warn(f"{problem}; write NA where you mean a gap.")
    for row, line in zip(rows[body.stop :], lines[body.stop :], strict=True):
        if (is_single and len(row[0].split()) == 1) or "number" in layout.under("number", row):
            warn(f"Line {line}: {quoted(' '.join(row))} is read as a footer and left out.")
            return


def _check_width(row: Row, width: int, line: int, separator: str | None) -> None:
    """Refuse a row of another width than the table's, unless it is clear which cells differ."""
    # A row without numbers is a logger's event message, which may have any number of cells.
    if "number" not in map(kind_of, row):
        return
    problem = f"Line {line} has {len(row)} cells where the table has {width}"
    if "".join(row[width:]).strip():
        raise InputError(f"{problem}; put quotes around any cell that holds the separator.")
    if separator == " " and len(row) < width > 2:
        raise InputError(f"{problem}, and spaces do not show which is absent; write NA there.")
