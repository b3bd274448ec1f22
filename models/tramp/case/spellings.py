"""Dates as people spell them."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from decomp.core.text import folded

DAY_FIRST, MONTH_FIRST = "day-month", "month-day"

# English, and how German, Scandinavian, Dutch, French, Spanish and Portuguese names begin.
_MONTHS = (
    "jan ene",
    "feb fév fev",
    "mar mär mrz maa mrt",
    "apr avr abr",
    "may mai maj mei",
    "jun juin",
    "jul juil",
    "aug aoû aou ago",
    "sep set",
    "oct okt out",
    "nov",
    "dec dez des déc dic",
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? *")
_CLOCK = re.compile(
    r"(?:t|,? (?:at )?)(\d{1,2})(?::(\d\d)(?::(\d\d(?:\.\d+)?))?|(?= ?[ap]m))"
    r" ?([ap]m)? ?(?:z|utc|gmt|lt|hrs)? ?(?:([+-])(\d\d):?(\d\d)?)?$"
)
_FILLERS = re.compile(r"(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b|[年月日년월일]")
_RANGE = re.compile(r"\s+(?:to|until|-|/)\s+|\s*(?:[\u2013\u2014]|\.\.+)\s*", re.IGNORECASE)
_SHORT_RANGE = re.compile(r"(\d{1,2})\s*[-/\u2013]\s*(\d{1,2})\s+([^\W\d].*)")
_YEAR = re.compile(r"[ ,]+\d{4}$")
# A date without a year is taken to lie no further than this before the start.
_LOOK_BACK = timedelta(days=60)


@dataclass(frozen=True)
class Spelt:
    """A date's readings, by the order of day and month; under "" if only one order is possible."""

    readings: dict[str, datetime]
    has_year: bool = True


def read_date(text: str, start: date | None) -> Spelt | None:
    text = _WEEKDAY.sub("", folded(text))
    clock = timedelta()
    if found := _CLOCK.search(text):
        if (time := _time_of(found)) is None:
            return None
        text, clock = text[: found.start()], time
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", _FILLERS.sub(" ", text).strip())
    if not re.fullmatch(r"\w[\w ,./'\u2010-\u2013-]*", text):
        return None
    parts = re.findall(r"[0-9]+|[^\W\d_]+", text)
    numbers = [part for part in parts if part.isdecimal()]
    names = [part for part in parts if not part.isdecimal()]
    if len(parts) not in (2, 3) or len(names) > 1 or any(len(n) not in (1, 2, 4) for n in numbers):
        return None
    year = None
    is_year_first = len(parts) == 3 and len(numbers[0]) == 4
    if len(parts) == 3:
        digits = numbers.pop(0 if is_year_first else -1)
        if len(digits) == 1:
            return None
        year = int(digits) + (2000 if len(digits) == 2 else 0)
    first, last = int(numbers[0]), int(numbers[-1])
    if names:
        orders = {"": (_month(names[0]), first)}
    elif is_year_first or first == last:
        orders = {"": (first, last)}
    else:
        orders = {DAY_FIRST: (last, first), MONTH_FIRST: (first, last)}
    readings = {}
    for order, (month, day) in orders.items():
        with suppress(ValueError, OverflowError):
            readings[order] = _dated(year, month, day, start) + clock
    return Spelt(readings, year is not None) if readings else None


def _time_of(found: re.Match[str]) -> timedelta | None:
    """A time with an offset is turned to UTC."""
    hours, minutes, seconds = int(found[1]), int(found[2] or 0), float(found[3] or 0)
    if hours > (12 if found[4] else 24) or minutes > 59 or seconds >= 60:
        return None
    if found[4]:
        hours = hours % 12 + 12 * (found[4] == "pm")
    offset = timedelta(hours=int(found[6] or 0), minutes=int(found[7] or 0))
    local = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    return local + offset if found[5] == "-" else local - offset


def _month(name: str) -> int:
    starts = enumerate(_MONTHS, start=1)
    return next((month for month, known in starts if name.startswith(tuple(known.split()))), 0)


def _dated(year: int | None, month: int, day: int, start: date | None) -> datetime:
    if year is None:
        first = start - _LOOK_BACK if start else date(2000, 1, 1)
        year = first.year + ((month, day) < (first.month, first.day))
    return datetime(year, month, day)


def split_window(text: str) -> tuple[str, str] | None:
    """Split a laycan such as "10-15 Mar 2027" or "2027-03-10 to 2027-03-15"."""
    if found := _SHORT_RANGE.fullmatch(text):
        return f"{found[1]} {found[3]}", f"{found[2]} {found[3]}"
    ends = _RANGE.split(text)
    if len(ends) == 1:
        ends = text.split("-")
    if len(ends) != 2 or not all(ends):
        return None
    first, last = ends
    if (year := _YEAR.search(last)) and re.fullmatch(r"\d+ *\D+|\D+\d{1,2}", first):
        first += year[0]
    return first, last
