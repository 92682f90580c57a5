"""How one date, and one time of day, can be written."""

import re
from datetime import date, timedelta
from functools import lru_cache
from math import nan
from typing import NamedTuple

import numpy as np

from lpts.data.clocks import Stamps
from lpts.files.times.words import HOUR_WORD, MONTH_INITIALS, MONTHS, SEASONS, YEAR, ZONES, folded

CLOCK = re.compile(
    r"(?<![\d:+])(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?"
    r"\s*(z|utc|gmt)?(?:([+-])(\d\d?):?(\d\d)?)?"
    r"(?:\s*[(\[]?((?-i:[A-Z]{1,4}[TZ]|MSK|Uhr|[A-Z][A-Za-z]+/[\w/+-]+|(?:[A-Z][a-z]+ )+Time)"
    r"|utc)[)\]]?)?$",
    re.I,
)
_USUAL = re.compile(r"(\d+[./-]\d+[./-]\d+) (\d\d?:\d\d(?::\d\d)?(?: [AP]M)?)")
# An interval stands for its start.
_INTERVAL = re.compile(
    r"(.{5,}?|\d{4})(?:\s+(?:-|to|bis)\s+|\s*[–~]\s*|/(?=\d{4}-\d\d)|(?<=\d:\d\d)-(?=24:00))"
    r"(?=.*\d).{4,}"
)
_PACKED = re.compile(
    r"((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[T :_]+|(?=\d\d:))(\d\d):?(\d\d):?(\d\d)?(Z?)"
)
_CTIME = re.compile(r"(.* \d\d?) (\d\d:\d\d:\d\d(?: [A-Z]{3,4}| [+-]\d{4})?) (\d{4})")
# Between a date and its time there may be words, such as "at". A bare number needs "hour" or "kl.".
_BEFORE_CLOCK = re.compile(
    rf"(?<=\d)(?:T|\.?,?\s+(?:(?i:{HOUR_WORD})\.?\s*|(?:[^\W\d]+\.? ){{1,2}}(?!\d+$))?)(?=\d)"
)
_HOUR_OR_RANGE = re.compile(
    r"(\d\d?)(?:(?:[h.]|(?=\d\d-))(\d\d)|h)?(?:\s*(?:[-–àa]|to|bis)\s*\d\d?(?:[h.]?\d\d|h)?)?"
    r"(\s?[AP]M|Z| Uhr)?"
)
_YEAR_OF_SEASON = re.compile(rf"(?<!\d)({YEAR})([-/]\d\d|[-/]{YEAR})?(?!\d)")
_WEEKDAY = r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|^(mo|di|mi|do|fr|sa|so)\b\.?|\(\w\)$"
_FILLER = re.compile(
    _WEEKDAY + r"|(?<=\d)(st|nd|rd|th|er)\b|[日일]|\bde |(?<=[-/]) +| +(?=[-/])| (utc|gmt)$"
)
# Each word, with 1 for any digit, as its letter in a shape.
_LETTERS = {
    **dict.fromkeys(("q", "t", "k", "qtr", "quarter", "quartal", "kwartaal", "trimestre"), "q"),
    **dict.fromkeys(("w", "wk", "week", "kw"), "w"),
    **dict.fromkeys(MONTHS, "b"),
    "h": "h", "s": "h", "m": "m", "mm": "m", "d": "d", "1": "n", "11": "n", "111": "J", "1111": "Y",
}  # fmt: skip
_DATE_CHARACTERS = re.compile(r"[a-z0-9][a-z0-9 ,./'-]+")
# Digits alone make a date only with these separators, or 2024.5 and "1 2 2024" would be dates.
_IN_DIGITS = re.compile(r"\d{4}|\d+[-/]\d+|\d+([-/.]|\. )\d+\1\d+\.?")

# A shape has Y for four digits, J for three, n for one or two, b for a month's name, and h, q, m or
# w for such a word. Its roles are year, half, quarter, month, ISO week, day and day of the year
# (j); ? is the day or the month.
_ROLES = {
    "Ynn": "ymd", "Ybn": "ymd", "Ymndn": "y-m-d", "YJ": "yj",
    "nnY": "??y", "nnn": "??y", "nbY": "dmy", "nbn": "dmy", "bnY": "mdy", "bnn": "mdy",
    "Ywn": "y-w", "wnY": "-wy",
    "Yn": "ym", "Yb": "ym", "Ymn": "y-m", "nY": "my", "bY": "my", "bn": "my",
    "Yqn": "y-q", "qnY": "-qy", "nqY": "q-y", "Ynq": "yq-", "qnn": "-qy", "nqn": "q-y",
    "Yhn": "y-h", "hnY": "-hy",
    "YY": "y-", "Y": "y",
}  # fmt: skip


class Day(NamedTuple):
    """The parts of a written date, and what each of them stands for."""

    roles: str
    parts: list[int]

    @property
    def year(self) -> int:
        return self.parts[self.roles.index("y")]

    def in_year(self, year: int, day_first: bool) -> date | None:
        roles = self.roles.replace("??", "dm" if day_first else "md")
        part = dict(zip(roles, self.parts, strict=True))
        try:
            if "w" in part:
                return date.fromisocalendar(year, part["w"], 1)
            if "j" in part:
                day = date(year, 1, 1) + timedelta(part["j"] - 1)
                return day if day.year == year else None
            month = 3 * part.get("q", 1) + 6 * part.get("h", 1) - 8
            return date(year, part.get("m", month), part.get("d", 1))
        except (ValueError, OverflowError):
            return None


def on_calendar(days: list[Day], day_first: bool = True) -> Stamps:
    """The dates, or NaT. Two-digit years form one span, in the 2000s if it lies in 00 to 49."""
    short = sorted({day.year for day in days if day.year < 100}) or [0]
    start = short[int(np.diff(short, prepend=short[-1] - 100).argmax())]
    century = 2000 if start == short[0] and short[-1] < 50 else 1900
    full = {year: century + year + 100 * (year < start) for year in short}
    return np.array([day.in_year(full.get(day.year, day.year), day_first) for day in days], "M8[D]")


def split_clock(cell: str) -> tuple[str, str]:
    """The date and the time of day of a cell; either may be empty."""
    if usual := _USUAL.fullmatch(cell):  # by far the commonest, and quick
        return usual[1], usual[2]
    if len(cell) >= 80 or (clock := CLOCK.search(cell := _spelled_plainly(cell))) is None:
        return cell, ""
    return cell[: clock.start()].removesuffix("T"), clock[0]


def is_date(cell: str) -> bool:
    day = read_day(split_clock(cell.strip())[0])
    return day.roles != "y" if day else dated_season(cell) is not None


def is_clock(cell: str) -> bool:
    day, clock = split_clock(cell.strip()) if ":" in cell else (cell, "")
    return bool(clock) and not day


@lru_cache(1024)
def read_day(text: str) -> Day | None:
    text = re.sub(r"[年月년월]|(?<=\d)[_:](?=\d\d|[qm])", "-", folded(text))
    text = _FILLER.sub("", text).strip(" ,").removesuffix("-")
    if len(text) > 40 or not _DATE_CHARACTERS.fullmatch(text):
        return None
    words = re.findall(r"\d+|[a-z]+", text)
    shape = "".join(_LETTERS.get(re.sub(r"\d", "1", word), "!") for word in words)
    if shape not in _ROLES or (set(shape) <= {"Y", "J", "n"} and not _IN_DIGITS.fullmatch(text)):
        return None
    if shape == "bn" and not re.search("[-']", text):  # May-24 is a month, May 24 lacks its year
        return None
    parts = [int(word) if word.isdigit() else MONTHS.get(word, 0) for word in words]
    # 2023-2024 and 2024-031 are dates, but 1000-2000 and 5550-123 are ranges and codes.
    is_range = shape == "YY" and parts[1] != parts[0] + 1
    is_code = shape == "YJ" and not (1900 <= parts[0] < 2100 and parts[1] <= 366)
    return None if is_range or is_code else Day(_ROLES[shape], parts)


def read_season(label: str) -> tuple[int, int] | None:
    """The first month of a season, counted from 0, and its length in months.

    >>> read_season("Hiver"), read_season("EFM"), read_season("Nov to Apr")
    ((11, 3), (0, 3), (10, 6))
    """
    text = folded(label := label.lower().strip(" ,._/-()"))
    if first := SEASONS.get(text) or SEASONS.get(label):  # "Vår" is spring, and "Var" is not.
        return first, 3
    for initials in MONTH_INITIALS if 3 <= len(text) <= 6 else ():
        if (first := (2 * initials).find(text)) >= 0:
            return first, len(text)
    words = re.split(r"\.? (?:to|bis|a) |[\W_]+", text)
    words = [text[:3], text[3:]] if len(words) == 1 else words  # DECJAN
    if not all(word in MONTHS for word in words):
        return None
    return MONTHS[words[0]] - 1, (MONTHS[words[-1]] - MONTHS[words[0]]) % 12 + 1


def dated_season(cell: str) -> tuple[int, int, int] | None:
    """The year and the first month, and how many of the months usually lie in the year before."""
    year = _YEAR_OF_SEASON.search(cell)
    if year is None or (season := read_season(cell.replace(year[0], ""))) is None:
        return None
    # A season goes by the year of its middle, unless the cell gives both years, as in 2023/24.
    return int(year[1]), season[0], 0 if year[2] else min(season[1] // 2, 1)


def read_clock(text: str) -> tuple[float, float]:
    """Seconds since midnight (NaN if impossible), and seconds ahead of UTC (NaN if not stated)."""
    if (clock := CLOCK.fullmatch(text)) is None:
        return 0.0, nan
    hours, minutes, seconds, half, utc, sign, zone_hours, zone_minutes, name = clock.groups("")
    hour = int(hours) % 12 + 12 * (half.lower() == "p") if half else int(hours)
    second = float(seconds.replace(",", ".") or 0)
    time = 3600 * hour + 60 * int(minutes) + second
    ahead = 3600 * int(zone_hours or 0) + 60 * int(zone_minutes or 0)
    if time > 86_400 or int(minutes) > 59 or second > 60 or ahead >= 86_400:
        return nan, nan
    if name in ZONES and not (utc or sign):
        return time, 3600 * ZONES[name]
    return time, (-ahead if sign == "-" else ahead) if utc or sign else nan


@lru_cache(1024)
def _spelled_plainly(cell: str) -> str:
    if interval := _INTERVAL.fullmatch(cell):
        cell = interval[1]
    if ctime := _CTIME.fullmatch(cell):
        return f"{ctime[1]} {ctime[3]} {ctime[2]}"
    if packed := _PACKED.fullmatch(cell):
        return "{}-{}-{} {}:{}:{}{}".format(*packed.groups("00"))
    for gap in _BEFORE_CLOCK.finditer(cell):
        day, clock = cell[: gap.start()], cell[gap.end() :]
        if (found := read_day(day)) and set(found.roles) & set("d?j"):
            hour = _HOUR_OR_RANGE.fullmatch(clock)
            return f"{day} {hour[1]}:{hour[2] or '00'}{hour[3] or ''}" if hour else f"{day} {clock}"
    return cell
