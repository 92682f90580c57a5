"""The table in JSON: records, rows, parallel lists or an object keyed by date, at any depth."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, islice
from types import NoneType
from typing import Any, NamedTuple

from lpts.errors import InputError, warn
from lpts.files.cells import Context, has_number, kind_of
from lpts.files.column import Column
from lpts.files.numbers import as_cell
from lpts.files.options import Name, Options, find_name, listed, quoted, spelled
from lpts.files.rows import Rows, rows_of
from lpts.files.stacks import evident_table
from lpts.files.table import columns_of_records
from lpts.files.times.words import TIME_NAME

# Space, comments and the fence of a block of code.
_BETWEEN = r"\s*+(?:(?:#|//|```).*+\s*+)*+"
_COMMA = re.compile(rf"{_BETWEEN},?{_BETWEEN}")
_STRING_OR_EXTRA = re.compile(rf'("(?:\\.|[^"\\])*+")|(?:#|//|```).*|,(?={_BETWEEN}[]}}])')
_START = re.compile(rf'{_BETWEEN}(\{{\s*["}}]|\[\s*[\[{{])'.encode())
_NUMBERS = re.compile(rf"{_BETWEEN}\[[-+\d.eE,\snulNa]*+\]{_BETWEEN}\Z".encode())
_TITLE_OF_TEXT = re.compile(rf"{_BETWEEN}\{{.*\}} *\n\s*+[^][{{}},#/`][^{{]*+\Z".encode())
_YEAR_OR_UNIX_TIME = re.compile(r"(19|20)\d\d|1\d{9}(\d{3})?")
_NO_RECORDS = (
    'The JSON holds no records; write a list such as [{"date": "2024-01-31", "value": 1.5}, ...], '
    "as pandas does with orient='records'."
)


class _Table(NamedTuple):
    path: str
    rows: Rows
    names: list[str]
    is_dated: bool


def is_json(text: bytes) -> bool:
    return bool(_NUMBERS.match(text) or (_START.match(text) and not _TITLE_OF_TEXT.match(text)))


def read_json(data: bytes, column: Name | None, options: Options) -> tuple[list[Column], Context]:
    """The list that `options.sheet` names, or else the evident one. Dated lists come first."""
    lists, remarks = _find_lists(data, options.decimal)
    if not (lists := [each for each in lists if any(map(has_number, each.rows))]):
        raise InputError(_NO_RECORDS)
    paths, option = [each.path for each in lists], spelled("sheet")
    is_dated = any(each.is_dated for each in lists)
    sizes = [len(each.rows) if each.is_dated == is_dated else 0 for each in lists]
    if options.sheet is not None:
        k = find_name(options.sheet, [[path] for path in paths], "list", option)
    elif (k := evident_table(sizes, [each.names for each in lists], column)) < 0:
        raise InputError(f"The JSON holds several lists of records: {listed(paths)}; set {option}.")
    elif others := paths[:k] + paths[k + 1 :]:
        warn(f"The list {quoted(paths[k])} is read, and not {listed(others)}; {option} chooses.")
    return columns_of_records(lists[k].rows, lists[k].names), Context(remarks)


def _find_lists(data: bytes, decimal: str | None) -> tuple[list[_Table], list[str]]:
    """The lists, and the comments and fields around them."""
    text = data.decode()
    start = _after_comma(text, 0)
    remarks, items = text[:start].splitlines(), _items(text, decimal)
    try:
        if _NUMBERS.match(data):
            items = ({"": number} for number in items)
        if len(first := list(islice(items, 2))) != 1 or text[start] == "[":
            return list(_tabulated("top", chain(first, items))), remarks
        cells, inner = _fields({"": first[0]})
        lists = [each for key in inner for each in _tabulated(key or "top", inner[key])]
        return lists, remarks + [f"{key}: {cell}" for key, cell in cells.items()]
    except json.JSONDecodeError as error:
        problem = f"The JSON is damaged or cut short at line {error.lineno}, column {error.colno}"
        raise InputError(f"{problem}; correct it, or save it again.") from None
    except RecursionError:
        raise InputError(_NO_RECORDS) from None


def _items(text: str, decimal: str | None) -> Iterator[Any]:
    """The items of a list or of JSON lines, one at a time, to save nine tenths of the memory."""
    cell = partial(as_cell, decimal=decimal)  # Numbers become text, as in a CSV file.
    decoder = json.JSONDecoder(object_hook=_as_records, parse_float=cell, parse_int=str)
    if re.search(r"[\s,](#|//)|,\s*[]}]", text):
        text = _STRING_OR_EXTRA.sub(r"\1", text)
    is_list = text[(at := _after_comma(text, 0))] == "["
    at = _after_comma(text, at + is_list)
    while not text.startswith("]", at) and (is_list or at < len(text)):
        item, end = decoder.raw_decode(text, at)
        yield item
        at = _after_comma(text, end)
    if _after_comma(text, at + is_list) < len(text):
        raise json.JSONDecodeError("Extra data", text, at)


def _after_comma(text: str, at: int) -> int:
    return found.end() if (found := _COMMA.match(text, at)) else at


def _as_records(fields: dict[str, Any]) -> Any:
    """Turn an object keyed by date, or parallel lists of dates and values, into records."""
    if len(fields) > 1 and all(map(_is_time, fields)):
        values = (each if isinstance(each, dict) else {"value": each} for each in fields.values())
        return [{"date": key} | each for key, each in zip(fields, values, strict=True)]
    for times in fields.values():
        if isinstance(times, list) and len(times) > 2 and _is_time(times[0]):
            beside = {k: x for k, x in fields.items() if type(x) is list and len(x) == len(times)}
            rows = [dict(zip(beside, x, strict=True)) for x in zip(*beside.values(), strict=True)]
            rest = {key: each for key, each in fields.items() if key not in beside}
            return rest | {"/".join(beside): rows} if len(beside) > 1 else fields
    return fields


def _tabulated(path: str, items: Iterable[Any]) -> Iterator[_Table]:
    """The items with a column for each key, and then the dated lists that they hold."""
    keys: dict[Any, str] = {}
    dated: dict[str, list[Any]] = defaultdict(list)

    def row(item: Any) -> list[str]:
        cells, inner = _fields(item)
        for key, records in inner.items():
            if len(records) > 1 and _is_dated(first := _fields(records[0])[0], first.values()):
                labels = {key: cell for key, cell in cells.items() if kind_of(cell) == "text"}
                dated[f"{path}.{key}"] += [labels | _as_record(each) for each in records]
        if not cells.keys() <= keys.keys():
            keys.update(dict.fromkeys(cells, ""))
        return list((keys | cells).values()) or [""]

    rows = rows_of(map(row, items))
    names = [key if isinstance(key, str) else "" for key in keys]
    if 0 in keys and set(map(kind_of, rows[0])) == {"text"}:
        rows, names = rows[1:], [*rows[0], *names[len(rows[0]) :]]
    is_dated = _is_dated(names, next(iter(rows), ()))
    if is_dated or any(names) or 0 not in keys:  # Rows of bare numbers may as well be columns.
        yield _Table(path, rows, names, is_dated)
    for key, records in dated.items():
        yield from _tabulated(key, records)


def _fields(item: Any, prefix: str = "") -> tuple[dict[Any, str], dict[str, list[Any]]]:
    """An item's cells and its lists of records or rows, under names such as flow.mean."""
    cells: dict[Any, str] = {}
    lists: dict[str, list[Any]] = {}
    for key, value in _as_record(item).items():
        name = f"{prefix}.{key}" if prefix else key
        if isinstance(value, dict):
            inner = _fields(value, str(name))
            cells, lists = cells | inner[0], lists | inner[1]
        elif isinstance(value, list) and value and set(map(type, value)) <= {dict, list, NoneType}:
            lists[str(name)] = value
        elif isinstance(value, list) and len(value) > 2 and not _is_time(value[0]):
            lists[str(name)] = [{str(key): each} for each in value]
        else:
            cells[name] = "" if value is None else str(value)
    return cells, lists


def _as_record(item: Any) -> dict[Any, Any]:
    """A row such as ["2024-01-31", 1.5] has its places as keys."""
    if isinstance(item, list):
        return {"records": item} if dict in map(type, item) else dict(enumerate(item))
    if not (isinstance(item, dict) or item is None):
        raise InputError(_NO_RECORDS)
    return item or {}


def _is_dated(names: Iterable[Any], cells: Iterable[str]) -> bool:
    return any(map(TIME_NAME.fullmatch, map(str, names))) or any(map(_is_time, cells))


def _is_time(cell: Any) -> bool:
    is_text = isinstance(cell, str) and not cell.isidentifier()
    return is_text and (kind_of(cell) == "date" or bool(_YEAR_OR_UNIX_TIME.fullmatch(cell)))
