"""From text to rows of cells: finding the separator, and splitting at it."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from operator import and_
from typing import NamedTuple

import numpy as np

from lpts.files.column import Kind
from lpts.files.numbers import is_missing, is_number, is_quantity
from lpts.files.rows import BATCH, Batch, Row, Rows, batch_of, bounds_of, is_visible, joined
from lpts.files.source import check_size
from lpts.files.times.spellings import is_clock, is_date
from lpts.files.times.words import FUNCTION_WORD, TIME_NAME, YEAR, ZONES, mentions_part
from lpts.utils.arrays import Mask

_SPACED_CELL = re.compile(
    r'"([^"]*)"|((?:\d\d? [A-Za-z]{3,9}|[A-Za-z]{3,9} \d\d?,) \d{4}\b|\S+:\d\d'
    rf"(?: [AP]M)?(?: (?:{'|'.join(ZONES)}|UTC|GMT))?(?!\S)|[^ \t]+)"
)
# A spreadsheet's errors, such as #N/A and #DIV/0!, are cells and not comments.
COMMENT = re.compile(r"\s*(#(?!N/?A\b|[A-Z/0]+[!?]|##+([,;\t]|$))|//|```)")
# A quoted cell may span this many lines. The limit keeps a stray quote from swallowing the file.
_MAX_QUOTED_LINES = 20
# A commented header may be this far above the values, with units and an empty line between.
_MAX_HEADER_DISTANCE = 3
# Rows that vote on the layout: enough to outvote titles and footers, and quick on any file.
_SAMPLE_ROWS = 200


class Context(NamedTuple):
    """What a file has beside its table: lines of text, a separator, a hint at the decimal mark."""

    remarks: list[str]
    separator: str | None = None
    decimal: str | None = None


def split_text(text: bytes, decimal: str | None) -> tuple[Rows, Context]:
    """A row for each line of UTF-8 text. Comments and blank lines have no cells."""
    count = text.count(b"\n")
    check_size(cells=count)
    ones = np.broadcast_to(np.int32(1), count)
    lines = Rows(text, bounds_of(text, ord("\n"), count), np.arange(count, dtype=np.int32), ones)
    starts = lines.edge(0)
    filled = is_visible(starts) & ~np.isin(starts, list(b"#/`"), kind="sort")
    doubtful = {k: lines[k][0] for k in np.flatnonzero(~filled & (starts != 0)).tolist()}
    comments = {k: line for k, line in doubtful.items() if COMMENT.match(line)}
    filled[[k for k, line in doubtful.items() if line.strip() and k not in comments]] = True
    if filled[0] and (stated := re.fullmatch(r'"?sep=([,;\t| :])"?', lines[0][0])):
        separator: str | None = stated[1]
        filled[0] = False
    elif filled.sum() < 2:  # The comments may be the table's rows, if every id starts with #.
        separator = _find_separator([*lines[filled], *zip(comments.values())], decimal)
    else:
        separator = _find_separator(lines[filled], decimal)
    if separator not in (None, " ") and b'"' not in text:  # Else counted during the split.
        check_size(cells=count + text.count(str(separator).encode()))
    # A line with # may be the table's own, so it is split too, unless it leaves a quote open.
    filled[[k for k, line in comments.items() if line[0] == "#" and not line.count('"') % 2]] = True
    rows = without_comments(joined(_split_batches(lines, filled, separator)), comments)
    # A program that pads its numbers to a width does not group their digits.
    is_padded = separator == ";" and re.search(rb";  +-?\d+\.\d{3}\b", text[:100_000])
    remarks = [line for k, line in comments.items() if not has_value(rows[k])]
    return rows, Context(remarks, separator, "." if is_padded else None)


def without_comments(rows: Rows, marked: Collection[int]) -> Rows:
    """Empty the rows `marked` as comments, except those that are the table's header or data."""
    if not (marked_rows := {k: rows[k] for k in marked if rows[k]}):
        return rows
    rest, own = rows.with_rows(dict.fromkeys(marked_rows, ())), dict[int, Row]()
    first = int((rest.widths > 0).argmax())
    valued, is_headless = list(filter(has_value, sampled(rest))), has_value(rest[first])
    typical = valued[len(valued) // 2] if valued else marked_rows[max(marked_rows)]
    ids = cache(lambda: {row[0] for row in rest if row})
    for k, row in marked_rows.items():
        skip = row[0] == "#" and len(row) != len(typical)
        if len(names := row[1:] if skip else (row[0].lstrip("# "), *row[1:])) != len(typical):
            continue
        if has_value(names):
            is_like = row[0] != "#" and _is_data_row(row, typical, k > first, is_headless)
            own |= {k: row} if is_like and names[0] not in ids() else {}
        elif is_headless and first - _MAX_HEADER_DISTANCE <= k < first:
            # NumPy writes the names right above the values; others add units or an empty line.
            is_near = k == first - 1 or any(TIME_NAME.fullmatch(name.strip()) for name in names)
            if is_near and not is_prose(names, typical, skip or " " in names[0]):
                own[k] = names
    return rest.with_rows(own)


def kind_of(cell: str) -> Kind:
    if is_missing(cell):
        return "missing"
    if len(cell) > 400:  # Longer than the 309 digits of the largest float.
        return "text"
    if is_number(cell):
        return "number"
    if is_clock(cell):
        return "clock"
    return "date" if is_date(cell) else "text"


def has_value(row: Row) -> bool:
    return any(kind_of(cell) in ("number", "date") for cell in row)


def has_number(row: Sequence[str]) -> bool:
    return any(is_number(cell) or is_quantity(cell) for cell in row)


def is_prose(words: Row, values: Row, is_free_text: bool = False) -> bool:
    """Whether words make a sentence, and not the names of the `values` below them."""
    text = " ".join(words)
    is_time = [kind_of(cell) == "date" or bool(re.match(rf"{YEAR}\b", cell)) for cell in values]
    is_named = [bool(TIME_NAME.fullmatch(word)) or mentions_part(word) for word in words]
    if is_named[0] or any(map(and_, is_time, is_named)):
        return any(map(FUNCTION_WORD.fullmatch, words))
    if any(map(FUNCTION_WORD.fullmatch, text.split())) or re.search(r"\w{5}\.$", text):
        return True
    # A header would name the dates in their place.
    is_sentence = (is_free_text and text[:1].isupper()) or re.search(" (year|month|week)", text)
    return bool(any(is_time) and is_sentence and text[1:].islower())


def padded(row: Row, width: int) -> Row:
    return row[:width] + ("",) * (width - len(row))


def sampled(rows: Sequence[Row]) -> Sequence[Row]:
    return rows[:: len(rows) // _SAMPLE_ROWS + 1]


def _is_data_row(row: Row, typical: Row, is_below: bool, is_headless: bool) -> bool:
    """Whether a line has an id that starts with #, and then what the table's rows have."""
    own, usual = [kind_of(cell) for cell in row[1:]], [kind_of(cell) for cell in typical]
    is_dated = "date" in own
    return (
        (usual[0] == "text" or (is_dated and usual[0] == "number"))
        and (is_below or (is_dated and is_headless))
        and (is_dated or "number" in own)
        and all(a == b or "missing" in (a, b) for a, b in zip(own, usual[1:], strict=True))
    )


def _find_separator(lines: Sequence[Row], decimal: str | None) -> str | None:
    """The separator that most lines suggest; None for a single column."""
    sample = [line[:2000] for (line,) in sampled(lines)]
    votes = Counter(vote for line in sample if (vote := _suggested_separator(line)) != "")
    separator = max(votes, key=lambda vote: (votes[vote], vote is not None), default=None)
    if separator not in (",", " "):
        return separator
    # 1,5 and 1 234 may be two cells or one number. The header decides, or a line with one cell.
    values = [line for line in sample if has_value(_split([line], separator)[0])]
    if not values or not all(is_number(line) or is_quantity(line) for line in values):
        return separator
    first = next((k for k, (line,) in enumerate(lines) if is_number(line) or is_quantity(line)), 0)
    if first > 0:
        return separator if separator in lines[first - 1][0].strip() else None
    return None if decimal == separator or None in votes else separator


def _suggested_separator(line: str) -> str | None:
    """What splits the most digits of a line into numbers and dates; "" if nothing does."""
    best: str | None = ""
    most = (False, 0)
    for separator in ("\t", ";", "|", ",", " ", None):
        if separator is not None and separator not in line:
            continue
        row = _split([line], separator)[0]
        has_units = separator not in (" ", None)
        read = [c for c in row if kind_of(c) != "text" or (has_units and is_quantity(c))]
        digits = sum(map(str.isdigit, "".join(read)))
        # Finding a number counts most: a split at spaces may find a date but leave "UTC,5" whole.
        score = (has_number(read), digits)
        if score > most and (len(row) > 1 or separator is None):
            best, most = separator, score
            if separator in ("\t", ";", "|"):  # These never occur inside a number or a date.
                break
    return best


def _split_batches(lines: Rows, filled: Mask, separator: str | None) -> Iterator[Batch]:
    start = 0
    while start < len(lines):
        end = min(start + BATCH, len(lines))
        text = bytes(lines.data[lines.bounds[start] : lines.bounds[end]])
        batch = _split_plain(text, separator) if filled[start:end].all() else None
        if batch is None:
            beyond = min(end + _MAX_QUOTED_LINES, len(lines))
            texts = lines.data[lines.bounds[start] : lines.bounds[beyond] - 1].decode().split("\n")
            for k in np.flatnonzero(~filled[start:beyond]):
                texts[k] = ""
            batch = batch_of(_split(texts[: end - start], separator, texts[end - start :]))
        yield batch
        start += len(batch[1])


def _split_plain(text: bytes, separator: str | None) -> Batch | None:
    """A fast path for `_split`, without a Python object per line; None if it does not apply."""
    if separator == " ":
        return None
    mark = (separator or "\n").encode()
    cells = text.translate(bytes.maketrans(mark + b"\n", b"\0\0"))
    view = np.frombuffer(cells, np.uint8)
    ends = np.flatnonzero(view == 0)
    if cells.startswith(b" ") or (view[ends[:-1] + 1] == ord(" ")).any():
        return None
    if separator is None and not (is_visible(view) | (view == 0)).all():
        return None
    if b'"' in cells:  # Each pair of quotes must enclose a whole cell, and no separator.
        quotes = np.flatnonzero(view == ord('"'))
        closing = ends[ends.searchsorted(quotes[::2])] - 1
        if view[quotes[::2] - 1].any() or not np.array_equal(quotes[1::2], closing):
            return None
        cells = cells.translate(None, b'"')
    last = np.flatnonzero(np.frombuffer(text, np.uint8)[ends] == ord("\n"))
    return cells, np.diff(last, prepend=-1).astype(np.int32)


def _split(lines: list[str], separator: str | None, following: Sequence[str] = ()) -> list[Row]:
    """A row for each line, and for those `following` that a quoted cell reaches into."""
    if separator is None:
        return [(line.strip('"'),) if line else () for line in map(str.strip, lines)]
    if separator == " ":
        check_size(cells=sum(len(line.split()) for line in lines))
        return [tuple(a or b for a, b in _SPACED_CELL.findall(line)) for line in lines]
    read = partial(csv.reader, delimiter=separator, skipinitialspace=True, strict=True)
    with suppress(csv.Error):
        if len(rows := list(map(tuple, read(lines)))) == len(lines):
            return rows
    # Let a quoted cell span a few lines, but let no stray quote swallow the rest of the file.
    rows, texts = [], [line + "\n" for line in (*lines, *following)]
    while (start := len(rows)) < len(lines):
        try:
            reader, line = read(texts[start : start + _MAX_QUOTED_LINES]), lines[start]
            rows += [tuple(next(reader)), *[()] * (reader.line_num - 1)]
        except csv.Error:
            if line.count('"') % 2 or len(line) > csv.field_size_limit():
                rows.append(tuple(line.replace('"', "").split(separator)))
            else:
                rows.append(tuple(next(read([line], strict=False))))
    return rows
