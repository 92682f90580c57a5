"""From the user's `holidays` to named events and their days."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from lpts.errors import InputError, option
from lpts.utils.arrays import Indices

# By calendar and by event, its days since 1970. The events of one calendar share a common effect.
Holidays = Mapping[str, Mapping[str, Indices]]

# A country's holidays are listed for these years, so that a saved model needs no package's rules.
_YEARS = range(1960, 2101)
_KINDS = (
    "a country such as 'US' or 'DE-BY', an object of the holidays package, a mapping from an "
    "event's name to its dates, or a list of these"
)


def check_holidays(holidays: Any) -> Holidays:
    given = (
        holidays if isinstance(holidays, list | tuple) else [] if holidays is None else [holidays]
    )
    calendars = {}
    for number, each in enumerate(given, start=1):
        each = _of_country(each) if isinstance(each, str) else each
        if hasattr(each, "get_list"):
            # A sum of calendars has a list of countries.
            country = getattr(each, "country", None)
            name, events = country if isinstance(country, str) else "holidays", _of_package(each)
        elif isinstance(each, Mapping) and each:
            name, events = "events", {str(name): _days(name, dates) for name, dates in each.items()}
        else:
            raise InputError(f"{option('holidays')} must be {_KINDS}, not {each!r}.")
        calendars[f"{name} {number}" if name in calendars else name] = events
    return calendars


def day_numbers(dates: pd.DatetimeIndex) -> Indices:
    return dates.to_numpy().astype("datetime64[D]").astype(np.intp)


def _of_country(code: str) -> Any:
    import holidays

    countries = holidays.list_supported_countries()
    country, _, part = code.upper().replace("_", "-").partition("-")
    if country not in countries:
        names = {each[0].upper(): each[1] for each in holidays.registry.COUNTRIES.values()} | {
            each: each for each in countries
        }
        nearest = names[get_close_matches(country, names, n=1, cutoff=0)[0]]
        raise InputError(
            f"There are no holidays for the country {code!r}. Did you mean {nearest!r}?"
        )
    parts = {each.upper(): each for each in countries[country]}
    if part and part not in parts:
        close = [f"{country}-{parts[each]}" for each in get_close_matches(part, parts, 1, 0)]
        raise InputError(
            f"{country} has no subdivision {part!r}. Did you mean {[*close, country][0]!r}?"
        )
    return holidays.country_holidays(country, parts.get(part), language="en_US")


def _of_package(calendar: Any) -> dict[str, Indices]:
    """A day off in lieu, such as "Christmas Day (observed)", goes with its holiday."""
    calendar, events = calendar.copy(), dict[str, list[Any]]()
    calendar.expand = True
    for year in _YEARS:
        calendar.get(f"{year}-01-01")  # This makes it work that year out.
    for day in calendar:
        for name in calendar.get_list(day):
            events.setdefault(re.sub(r"\s*\(.*\)$", "", name), []).append(day)
    return {name: _days(name, days) for name, days in sorted(events.items())}


def _days(name: Any, dates: Any) -> Indices:
    dates = dates.to_pylist() if hasattr(dates, "to_pylist") else dates
    listed = list(dates) if pd.api.types.is_list_like(dates) else [dates]
    try:
        if not listed or any(_is_unclear(each) for each in listed):
            raise ValueError
        stamps = [each.start_time if isinstance(each, pd.Period) else each for each in listed]
        days = pd.DatetimeIndex([pd.Timestamp(each).date() for each in stamps])
    except (TypeError, ValueError):
        days = pd.DatetimeIndex([pd.NaT])
    if days.hasnans:
        raise InputError(
            f"The event {name!r} needs dates, such as ['2024-11-29', '2025-11-28'], not {dates!r}."
        )
    return np.unique(day_numbers(days))


def _is_unclear(date: Any) -> bool:
    """A number, or text such as "01/02/2024", which may have the day or the month first."""
    if isinstance(date, str):
        return bool(re.match(r"\s*\d\d?[-/. ]\d", date))
    return isinstance(date, int | float | np.number)
