"""The JSON file around anything saved: its format, its version and a checksum."""

import hashlib
import json
import os
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lpts.errors import InputError, phrase
from lpts.utils.arrays import Array
from lpts.utils.atomic import write_atomically

_MAX_BYTES = 4 * 2**30


class Format(NamedTuple):
    """`decode` takes the contents of this version or any earlier one."""

    name: str
    version: int
    decode: Callable[[dict[str, Any]], Any]


def write(path: Any, kind: Format, contents: dict[str, Any]) -> None:
    head = {"format": kind.name, "version": kind.version, "sha256": _digest(contents)}
    write_atomically(path, json.dumps(head | {"fit": contents}, allow_nan=False) + "\n")


def read(path: Any, *kinds: Format) -> tuple[Format, Any]:
    document = _read_json(path)
    name = document.get("format") if isinstance(document, dict) else None
    if (kind := next((each for each in kinds if each.name == name), None)) is None:
        raise InputError(f"{path} is not a saved lpts fit. Pass a file written by {_saver()}.")
    if isinstance(version := document.get("version"), int) and version > kind.version:
        raise InputError(
            f"{path} is in format {version}, from a newer lpts; this one reads up to "
            f"{kind.version}. Upgrade lpts."
        )
    try:
        known = version in range(1, kind.version + 1)
        if not known or _digest(document["fit"]) != document["sha256"]:
            raise ValueError("its checksum or version does not match")
        return kind, kind.decode(document["fit"])
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} is damaged ({error}). Restore it, or fit and save again."
        ) from None


def _read_json(path: Any) -> Any:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name, not {type(path).__name__}.")
    try:
        target = os.path.expanduser(path)
        if not os.path.isfile(target) or os.path.getsize(target) > _MAX_BYTES:
            raise InputError(f"{path} is not a file, or is over 4 GB. Check the path.")
        with open(target, "rb") as file:
            text = file.read()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from None
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise InputError(
            f"{path} is damaged, or is not JSON. Pass a file from {_saver()}."
        ) from None


def _saver() -> str:
    return phrase("Fit.save", "lpts fit --save")


def _digest(contents: Any) -> str:
    return hashlib.sha256(json.dumps(contents, sort_keys=True).encode()).hexdigest()


def numbers(values: Any) -> Any:
    """JSON has no NaN, so it becomes null."""
    floats = np.asarray(values, dtype=float)
    return np.where(np.isfinite(floats), floats, None).tolist()  # type: ignore[call-overload]


def array(values: Any) -> Array:
    return np.array(values, dtype=float)


def as_tuples(saved: Any) -> Any:
    """JSON turns tuples into lists."""
    return tuple(map(as_tuples, saved)) if isinstance(saved, list) else saved
