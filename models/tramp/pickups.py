"""The pickup of a plan's line: a day, a date, or both."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date, datetime, time
from typing import Any

from decomp.models.tramp.dates import day_of, day_text
from decomp.models.tramp.validation import Fault, Place

_MINUTE = 1 / 1440
_DATE = "a date such as 2027-03-01 or 2027-03-01 14:30"


def date_order(start: date | None, cells: Iterable[Any]) -> str:
    """Return the order of day and month that the plan's dates show, if they show one."""
    readings = (_readings(start, cell) for cell in cells if _number(cell) is None)
    shown = {order for found in readings if len(found) == 1 for order in found} - {""}
    return shown.pop() if len(shown) == 1 else ""


def read_pickup(
    start: date | None, cells: Mapping[str, Any], order: str, place: Place
) -> tuple[float, float]:
    """Return the day, and by how much printing may have rounded it.

    The day counts, as it has more digits. A date beside it must not say otherwise.
    """
    key = "pickup_date" if cells.get("pickup_day") is None else "pickup_day"
    given = cells.get(key)
    day = _number(given) if key == "pickup_day" else None
    if day is not None and not (start and _readings(start, day)):
        if start and math.isfinite(day):
            _check_date(start, day, cells.get("pickup_date"), (*place, "pickup_date"))
        # Tables in earlier output have seven digits. A day of two decimals is someone's choice.
        is_rounded = math.isfinite(day) and round(day, 2) != day and float(f"{day:.7g}") == day
        return day, 0.5 * 10.0 ** (math.floor(math.log10(abs(day))) - 6) if is_rounded else 0.0
    if not (readings := _readings(start, given)):
        wanted = _DATE if key == "pickup_date" else "a number" + f" or {_DATE}" * bool(start)
        raise Fault((*place, key), f"expected {wanted}, found {given!r:.40}")
    if start is None:
        raise Fault((*place, key), "is a date, but the case has no start_date; give the day")
    if len(readings) > 1 and order not in readings:
        one, other = (f"{when.day} {when:%B}" for when in readings.values())
        raise Fault((*place, key), f"{given!r} may be {one} or {other}; write {_DATE}")
    when = readings.get(order) or next(iter(readings.values()))
    return day_of(start, when), _MINUTE / 2 * (when.time() != time())


def _check_date(start: date, day: float, cell: Any, place: Place) -> None:
    def agrees(when: datetime) -> bool:
        return -_MINUTE <= day - day_of(start, when) < (1 if when.time() == time() else _MINUTE)

    if cell is not None and not any(map(agrees, _readings(start, cell).values())):
        cause = f"{str(cell)!r:.40} is not pickup day {day:g}, which is {day_text(start, day)}"
        raise Fault(place, f"{cause}; leave one of the two out")


def _readings(start: date | None, cell: Any) -> dict[str, datetime]:
    """Return what a cell may mean as a date, by the order of day and month."""
    from decomp.models.tramp.case.days import as_date, cell_of

    number = _number(cell)
    if number is None and not isinstance(cell, str | date):
        return {}
    # A number is a date only as a spreadsheet's serial number, which is past any horizon.
    found = as_date(cell_of(cell if number is None else number), start)
    return found.readings if found else {}


def _number(cell: Any) -> float | None:
    if isinstance(cell, str):
        from decomp.models.tramp.case.numbers import marks_in_use, read_number

        # A day of 12,500 has a decimal comma, but 1,012.5 has not.
        mark = min(marks_in_use([cell]), default="," if "," in cell else ".")
        return read_number(cell.strip(), mark)
    with suppress(TypeError, ValueError, OverflowError):
        return None if isinstance(cell, bool) else float(cell)
    return None
