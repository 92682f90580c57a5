"""Wide tables, which have a period in each column, perhaps with several measures for each."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from itertools import accumulate, chain

import numpy as np

from lpts.errors import InputError, warn
from lpts.files.cells import has_number, kind_of, padded
from lpts.files.column import Column
from lpts.files.layout import usual_kind
from lpts.files.options import Name, find_name, listed, spelled
from lpts.files.rows import Row, Rows, compact
from lpts.files.times.parts import spells
from lpts.files.times.words import SLOTS_PER_DAY, YEARS, names_part

# For each measure, its columns and the periods that they stand for.
Measures = dict[str, dict[Column, str]]

# Two dates in a row are an interval, and two years a comparison.
_FEWEST_PERIODS = 3
# The header is looked for in this many rows, which is more than any publisher's titles take.
_MAX_HEADER_ROW = 40
# As R, the FAO and the World Bank write years in a header.
_YEAR = re.compile(r"(?:[XYF]|YR)?(\d{4})(?: \[YR\d{4}\])?")
_FOOTNOTE = re.compile(r"\*+$| ?[(\[]\w[)\]]$| [epr]$")
_BETWEEN_WORDS = re.compile(r"[\s_|/,-]+|: |(?<=[^\W\d])\.|\.(?=[^\W\d])")


def find_period_header(rows: Rows, start: int) -> tuple[list[list[str]], int] | None:
    """Each column's headings and the first row of values, if years or dates head the columns."""
    for k, row in enumerate(rows[: min(_MAX_HEADER_ROW, start + 1, len(rows) - 1)]):
        periods = {place: period for place, cell in enumerate(row) if (period := _period(cell))}
        if len(distinct := dict.fromkeys(periods.values())) < 2:
            continue
        first = min(periods)
        names = [cell for cell in rows[k + 1][first:] if kind_of(cell) != "missing"]
        # Above dated rows, dates with words below them are metadata, such as starts and units.
        is_dated = "date" in map(kind_of, rows[(k + 1 + len(rows)) // 2][:first])
        is_split = 1 < len(set(names)) < len(names) and not (is_dated or has_number(names))
        years = [int(period) for period in distinct if period.isdigit()]
        is_monotonic = len(set(np.sign(np.diff(years)))) <= 1 or len(years) < len(distinct)
        below = [each[p] for each in rows[k + 1 : k + 6] for p in periods if p < len(each)]
        values_below = has_number(below) and 2 * sum(map(bool, map(_period, below))) <= len(below)
        only_names = all(kind_of(cell) != "number" or _period(cell) for cell in row)
        is_header = is_monotonic and values_below and only_names
        if is_header and (is_split or len(distinct) >= _FEWEST_PERIODS):
            if not is_split and (k == 0 or len(distinct) == len(periods)):
                return [[name] if name else [] for name in map(str.strip, row)], k + 1
            # The measures stand below or above.
            both = (row, rows[k + 1 if is_split else k - 1])
            width = max(place + 1 for each in both for place, cell in enumerate(each) if cell)
            pairs = zip(*(_merged(padded(each, width), first) for each in both), strict=True)
            return [[name.strip() for name in pair if name] for pair in pairs], k + 1 + is_split
    return None


def unfolded(columns: list[Column], wanted: Name | None, is_long: bool) -> list[Column] | None:
    """The labels, the periods and the values of a wide table as a long one; None for any other.

    `wanted` is a row's label, a measure, or "row/measure". If it names a column instead, the table
    is read downwards.
    """
    measures, are_whole = _find_measures(columns)
    text = "" if wanted is None else str(wanted).strip()
    named = [each for each in measures if f"/{text}".casefold().endswith(f"/{each}".casefold())]
    names = [x for c in columns for x in (c.name, str(c.number), *([] if named else c.headings))]
    if not measures or text.casefold() in map(str.casefold, names):
        return None
    if len(measures) > 1 and not named and "" not in measures:
        example = f"{text}/{next(iter(measures))}".lstrip("/")
        raise InputError(
            f"Each period has several measures: {listed(list(measures))}; set {spelled('column')} "
            f"to one, after any row's label, as in {example!r}."
        )
    measure = max(named, key=len, default=min(measures))
    label = (text[: -len(measure) - 1] or None) if named else wanted
    periods = measures[measure]
    labels = [c for c in columns if c not in periods and not c.is_empty.all()]
    last = len(columns) if are_whole else next(iter(periods)).number
    unread = [c for c in labels if c.number > last or any(c in own for own in measures.values())]
    if unread and not (named and measure):
        warn(f"The columns {listed([c.name for c in unread], 3)} are no periods, and left out.")
    labels = [column for column in labels if column not in unread]
    parts = ("month", "quarter", "season")
    is_grid = not are_whole or any(spells(c[0], part) for c in labels for part in parts)
    rows = np.arange(len(columns[0]))
    if label is not None or not (is_long or is_grid or len(rows) == 1):
        rows = rows[[_chosen_row(labels, label, len(rows))]]
    # The coarser part of a time varies more slowly, so that the rows come in the order of time.
    grid = np.arange(len(periods) * len(rows), dtype=np.int32).reshape(len(periods), -1)
    cells = (grid if are_whole else grid.T).ravel()
    places, own = cells // len(rows), rows[cells % len(rows)]
    times, lines = np.array(list(periods.values()), object), columns[0].lines[own]
    name = "year" if are_whole else "month" if len(times) == 12 else "period"
    name = name if times[0].isdigit() else "date"
    blocks = [period.only(rows) for period in periods]
    is_typed = all(block.stored.dtype.kind in "iuf" for block in blocks)
    values = np.hstack([b.stored for b in blocks]) if is_typed else compact(chain(*blocks))
    return [
        *(column.only(own) for column in labels),
        Column(len(columns) + 1, [name], usual_kind(list(times)), times[places], lines),
        Column(len(columns) + 2, [text or measure or "value"], "number", values[cells], lines),
    ]


def _merged(row: Row, first: int) -> Row:
    """From place `first` on, a heading also stands for the empty cells after it."""
    filled: Iterable[str] = accumulate(row[first:], lambda last, cell: cell or last)
    return (*row[:first], *filled)


def _find_measures(columns: list[Column]) -> tuple[Measures, bool]:
    """The columns of periods, and whether those are whole or parts of the rows' years or days."""
    numeric = [column for column in columns if column.kind not in ("date", "clock")]
    is_dated = any(column.kind == "date" for column in columns)
    if not is_dated and (whole := _measures(numeric, _period, _FEWEST_PERIODS)):
        return whole, True
    if not (is_dated or any(names_part(c.heading, "year") or _period(c[0]) for c in numeric[:3])):
        return {}, False
    counts = {"hour": 23} if is_dated else {"month": 12, "quarter": 4, "season": 4}
    for part, count in counts.items():
        if found := _measures(numeric, partial(_spelled_part, part), count):
            return found, False
    numbered = {column: column.heading for column in numeric if column.heading.isdecimal()}
    return {"": numbered} if len(numbered) in (SLOTS_PER_DAY if is_dated else [12]) else {}, False


def _measures(columns: list[Column], read: Callable[[str], str], fewest: int) -> Measures:
    """The columns with a period that `read` finds at either end of a heading, by the rest of it."""
    found: dict[Column, tuple[str, str]] = {}
    for column in columns:
        name = _FOOTNOTE.sub("", column.heading)
        cuts = [(name[: gap.start()], name[gap.end() :]) for gap in _BETWEEN_WORDS.finditer(name)]
        cuts = sorted(cuts + [cut[::-1] for cut in cuts], key=lambda cut: -len(cut[0]))
        for text, rest in [(" ".join(column.headings), ""), (name, ""), *cuts]:
            if column not in found and (period := read(text) or read(text.strip("()"))):
                found[column] = period, rest
    is_repeated = len(set(found.values())) < len(found)  # Other headings may tell them apart.
    measures: Measures = defaultdict(dict)
    for column, (period, rest) in found.items():
        if column.kind != "text" or not rest:
            measures[" ".join([rest, *column.headings[1:] * is_repeated]).strip()][column] = period
    measures = {name: own for name, own in measures.items() if len(own) > 1}
    return measures if sum(map(len, measures.values())) >= fewest else {}


def _period(cell: str) -> str:
    """The year or the date that a heading names; "" if it names none."""
    if year := _YEAR.fullmatch(cell := cell.strip()):
        return year[1] if YEARS[0] <= int(year[1]) <= YEARS[1] else ""
    cell = re.sub(r"^((?:19|20)\d\d)(0[1-9]|1[0-2])$", r"\1-\2", cell.removeprefix("X"))
    return cell if kind_of(cell) == "date" else ""


def _spelled_part(part: str, cell: str) -> str:
    return cell if spells(cell, part) or (part == "hour" and kind_of(cell) == "clock") else ""


def _chosen_row(labels: list[Column], wanted: Name | None, count: int) -> int:
    most_distinct = sorted(labels, key=lambda column: -len(set(column)))
    names = [[c[k] for c in most_distinct] or [f"row {k + 1}"] for k in range(count)]
    if wanted is None:
        raise InputError(
            "The table is wide, with a period in each column and a series in each row: "
            f"{listed([each[0] for each in names], 5)}; set {spelled('column')} to one, "
            "or forecast them all with --id."
        )
    return find_name(wanted, names, "row", spelled("column"))
