"""What follows a number in its cell: a unit, a K, M or B, or a publisher's flag."""

import re
from collections import Counter

from lpts.errors import InputError, warn
from lpts.files.column import Column
from lpts.files.options import listed, quoted

_CURRENCY = r"(?:USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|SEK|NOK|DKK|PLN|INR|BRL|kr\.?|Rs\.?|[A-Z]{1,2}\$)"
_SUFFIXED = re.compile(
    rf"(?:{_CURRENCY}\s?)?([-+−(]?[$€£¥₹]?[.,]?\d(?:[\d.,'’\s]*\d)?(?:[eE][+-]?\d+)?%?\)?)"
    r"(\s?(?:[*#†]+|\([a-zA-Z]\)|(?![²³¹])(?:°\s?)?[^\W\d_](?:[\w/°·]{0,8})\.?|°)?)"
    r"(?:\s?[$€£¥₹])?"
)
_SCALES = {
    "K": 1e3, "THOUSAND": 1e3, "TSD": 1e3, "M": 1e6, "MN": 1e6, "MIO": 1e6, "MILLION": 1e6,
    "B": 1e9, "BN": 1e9, "MRD": 1e9, "BILLION": 1e9, "T": 1e12,
}  # fmt: skip
_PREFIXES = {
    "": 1, "n": 1e-9, "µ": 1e-6, "μ": 1e-6, "u": 1e-6, "m": 1e-3, "c": 1e-2, "k": 1e3, "K": 1e3,
    "M": 1e6, "G": 1e9, "T": 1e12, "Ki": 2**10, "Mi": 2**20, "Gi": 2**30, "Ti": 2**40,
}  # fmt: skip
# Estimated, provisional and the like, as the Met Office and Eurostat write them.
_MARK = re.compile(r"\s?([*#†]+|\([a-zA-Z]\))")
_LETTER_FLAG = re.compile(r"\s[bcdefprsu]{1,3}")


def split_suffix(cell: str) -> tuple[str, str]:
    """The number and what follows it; the whole cell and nothing if it is no such pair.

    >>> split_suffix("1.5 ms"), split_suffix("about 5")
    (('1.5', ' ms'), ('about 5', ''))
    """
    found = _SUFFIXED.fullmatch(cell.strip())
    return (found[1], found[2]) if found else (cell, "")


def factors(column: Column, suffixes: Counter[str]) -> dict[str, float]:
    """What to multiply by for each suffix that is understood. The suffix "" is a bare number."""
    flags = {suffix for suffix in suffixes if _MARK.fullmatch(suffix)}
    if suffixes[""] or len(suffixes) > 1:
        lettered = {suffix for suffix in suffixes if _LETTER_FLAG.fullmatch(suffix)}
        if suffixes[""] or lettered == set(suffixes) - {" s", " us"}:
            flags |= lettered
    if flags:
        shown = listed(sorted(flag.strip() for flag in flags), 3)
        warn(f"Numbers marked {shown} in column {quoted(column.name)} are read as they stand.")
    units = Counter({s: count for s, count in suffixes.items() if s and s not in flags})
    return dict.fromkeys({"", *flags}, 1.0) | _unit_factors(column, units, suffixes[""])


def _unit_factors(column: Column, units: Counter[str], bare: int) -> dict[str, float]:
    names = {suffix: suffix.strip().rstrip(".") for suffix in units}
    scales = {s: _SCALES[name.upper()] for s, name in names.items() if name.upper() in _SCALES}
    distinct = set(names.values())
    is_usual = units.total() > bare
    # As the only suffix, "m" is metres, "T" tesla and " B" bytes. If most numbers have no suffix,
    # the suffixes are scales only if one of them is K.
    is_unit = distinct in ({"m"}, {"t"}, {"T"}) or set(units) == {" B"}
    if len(scales) == len(units) and not is_unit and (is_usual or 1e3 in scales.values()):
        if set(units) == {" K"}:
            warn(f"The K in column {quoted(column.name)} is read as a thousand, not as kelvin.")
        return scales
    if not is_usual:
        return {}
    usual = names[units.most_common(1)[0][0]]
    for base in sorted({usual, usual[1:], usual[2:]} - {""}, key=len):
        sizes = {prefix + base: size for prefix, size in _PREFIXES.items()}
        if distinct <= set(sizes):
            if len(distinct) > 1:
                warn(f"Column {quoted(column.name)} mixes units, and is read in {quoted(usual)}.")
            return {suffix: sizes[name] / sizes[usual] for suffix, name in names.items()}
    problem = f"Column {quoted(column.name)} mixes the units {listed(sorted(distinct), 4)}"
    raise InputError(f"{problem}; write its numbers in one of them.")
