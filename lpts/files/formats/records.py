"""From JSON records or JSON lines to rows of cells."""

import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from lpts.errors import InputError
from lpts.files.cells import Grid
from lpts.files.numbers import as_cell
from lpts.files.options import listed
from lpts.files.rows import BATCH, batch_of, joined

# Space, comments and the fence of a block of code.
_BETWEEN = r"\s*+(?:(?:#|//|```).*+\s*+)*+"
_SPACE = re.compile(_BETWEEN)
_START = re.compile(rf'{_BETWEEN}(\{{\s*["}}]|\[\s*[\[{{])'.encode())
_NUMBERS = re.compile(rf"{_BETWEEN}\[[-+\d.eE,\snulNa]*+\]{_BETWEEN}\Z".encode())
_TITLE_OF_TEXT = re.compile(rf"{_BETWEEN}\{{.*\}} *\n\s*+[^][{{}},#/`][^{{]*+\Z".encode())
_LIST_OF_RECORDS = re.compile(r"\[\s*\{")
_NO_RECORDS = (
    'The JSON holds no records; write a list such as [{"date": "2024-01-31", "value": 1.5}, ...], '
    "as pandas does with orient='records'."
)


def is_json(text: bytes) -> bool:
    return bool(_NUMBERS.match(text) or (_START.match(text) and not _TITLE_OF_TEXT.match(text)))


def read_records(text: bytes, decimal: str | None) -> Grid:
    """A column for each key, in the order in which they first appear."""
    names: dict[str, str] = {}
    is_flat = _NUMBERS.match(text) is not None

    def row(record: Any) -> list[str]:
        if is_flat:
            record = {"": record}
        if not isinstance(record, dict | None):
            raise InputError(_NO_RECORDS)
        cells = dict(_flattened(record or {}))
        if not cells.keys() <= names.keys():
            names.update(dict.fromkeys(cells, ""))
        return list((names | cells).values()) or [""]

    reader = _Reader(text.decode(), decimal)
    try:
        rows = map(row, reader.records())
        table = joined(map(batch_of, iter(lambda: list(islice(rows, BATCH)), [])))
    except json.JSONDecodeError as error:
        raise InputError(
            f"The JSON is damaged or cut short at line {error.lineno}, column {error.colno}; "
            "correct it, or save it again."
        ) from None
    except RecursionError:
        raise InputError(_NO_RECORDS) from None
    if not len(table):
        raise InputError(_NO_RECORDS)
    return Grid(table, comments=reader.remarks, names=list(names))


class _Reader:
    """Decodes one record at a time, since all at once take ten times the file's size."""

    def __init__(self, text: str, decimal: str | None) -> None:
        # Numbers stay text, as in CSV.
        decoder = json.JSONDecoder(
            parse_float=lambda number: as_cell(number, decimal), parse_int=str, parse_constant=str
        )
        self._decode, self._text, self._at = decoder.raw_decode, text, 0
        self._go(0)
        self.remarks = text[: self._at].splitlines()

    def records(self) -> Iterator[Any]:
        """The items of a list, of the list inside a lone object, or of JSON lines."""
        start = self._at
        if self._text[start] == "[":
            yield from self._items()
            if self._at < len(self._text):
                raise json.JSONDecodeError("Extra data", self._text, self._at)
            return
        remarks: list[str] = []
        lists = dict(self._lists_inside(remarks))
        if self._at < len(self._text):
            self._at = start
            while self._at < len(self._text):
                yield self._value()
            return
        # pandas' orient="table" describes its columns in a list further down.
        lists = {key: at for key, at in lists.items() if "." not in key} or lists
        if len(lists) > 1:
            raise InputError(
                f"The JSON holds several lists of records: {listed(list(lists))}; "
                "save one by itself."
            )
        self.remarks += remarks
        for start in lists.values():
            self._at = start
            yield from self._items()

    def _lists_inside(self, remarks: list[str]) -> Iterator[tuple[str, int]]:
        """The key and the place of each list of records in an object. The rest are `remarks`."""
        self._takes("{")
        while not self._takes("}"):
            key = self._value()
            if not self._takes(":"):
                raise json.JSONDecodeError("No value", self._text, self._at)
            if _LIST_OF_RECORDS.match(self._text, self._at):
                yield str(key), self._at
                for _ in self._items():
                    pass
            elif self._text.startswith("{", self._at):
                yield from ((f"{key}.{inner}", at) for inner, at in self._lists_inside(remarks))
            elif isinstance(value := self._value(), str):
                remarks.append(f"{key}: {value}")
            self._takes(",")

    def _items(self) -> Iterator[Any]:
        self._takes("[")
        while not self._takes("]"):
            yield self._value()

    def _value(self) -> Any:
        value, end = self._decode(self._text, self._at)
        self._go(end)
        self._takes(",")
        return value

    def _takes(self, mark: str) -> bool:
        if found := self._text.startswith(mark, self._at):
            self._go(self._at + 1)
        return found

    def _go(self, at: int) -> None:
        self._at = found.end() if (found := _SPACE.match(self._text, at)) else at


def _flattened(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, "" if value is None else str(value)
