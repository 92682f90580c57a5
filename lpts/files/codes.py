"""Numbers that stand for a missing value, such as -999."""

import re

import numpy as np

from lpts.errors import warn
from lpts.files.column import Column
from lpts.utils.arrays import Array, row_blocks

_NINES = [float("9" * whole + "." + "9" * part) for whole in range(2, 7) for part in range(5)]
# Runs of nines, and the fill values of GHCN, of 16-bit integers and of NetCDF.
_COMMON_CODES = [
    *_NINES, *(-code for code in _NINES), -9.99, -9.999, -777, -888, -6999, -7777, -7999, -8888,
    -32767, -32768, 1e20, -1e20, 1e30, -1e30, 1e36, 9.96921e36, -9.96921e36,
]  # fmt: skip
_SAYS_MISSING = re.compile(
    r"missing|\bgaps?\b|no[ _-]?(data|value)|not available|unavailable|fill[ _]?value|invalid"
    r"|\b(nan|n/?a|null)\b|fehl|kein|ontbre|manquant|lacune|absent|ausente|faltante|sin dato"
    r"|mancant|saknas|mangl",
    re.I,
)
_NUMBER = re.compile(r"(?<![\w.-])-?\d+(?:[.,]\d+)?(?:e[+-]?\d+)?(?=f?(?![\w-]))", re.I)


def without_codes(values: Array, column: Column, remarks: list[str]) -> Array:
    """Replace the codes that the remarks declare by NaN, and warn of other likely codes."""
    declared = [
        code for remark in remarks if _SAYS_MISSING.search(remark) for code in _numbers(remark)
    ]
    negative = [code for code in declared if code < 0]
    codes = np.unique(_COMMON_CODES + negative)
    parts = (values[part] for part in row_blocks(len(values)))
    suspect = np.hstack([codes.take(codes.searchsorted(x), mode="clip") == x for x in parts])
    if not suspect.any() or not (rest := ~suspect & ~np.isnan(values)).any():
        return values
    low, high = values.min(where=rest, initial=np.inf), values.max(where=rest, initial=-np.inf)
    mentioned = [code for remark in remarks for code in _numbers(remark)]
    for code in np.unique(values[suspect]):
        rows = values == code
        distance = max(low - code, code - high)
        # A lone 999 close to the other values is data.
        is_outlier = distance > (0 if code < -99 or rows.sum() > 2 else high - low) and code != 99
        first = f"{column.cite(rows.argmax())} ({rows.sum():,} in all)"
        # In a language that is not known, a remark that mentions a code is taken to declare it.
        if (code in declared and (code in _COMMON_CODES or distance > 0)) or (
            code in mentioned and code < 0 and is_outlier
        ):
            warn(f"{first} is the file's code for a missing value, and is read as a gap.")
            values = np.where(rows, np.nan, values)
        elif is_outlier and code in _COMMON_CODES:
            doubt = f"{first} may be a code for a missing value, but is read as a number"
            warn(f"{doubt}; if it is one, start the file with the line '# missing: {code:.12g}'.")
    return values


def _numbers(remark: str) -> list[float]:
    return [float(text.replace(",", ".")) for text in _NUMBER.findall(remark.replace("−", "-"))]
