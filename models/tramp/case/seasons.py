"""Seasons whose dates name no year come back every year."""

from datetime import date, datetime
from typing import Any

from decomp.models.tramp.case.days import Yearless
from decomp.models.tramp.dates import day_of, moment

_YEAR = 366


def every_year(seasons: list[Any], start: date | None, horizon: Any) -> list[tuple[int, Any]]:
    """Return the seasons, each with the index of the one that it comes from."""
    # A year more, for a horizon that --set makes longer.
    last = (min(horizon, 10_000) if isinstance(horizon, int | float) else 0) + _YEAR
    found = []
    for index, season in enumerate(seasons):
        days = (
            [season.get(key) for key in ("opens_day", "closes_day")]
            if isinstance(season, dict)
            else []
        )
        if start is None or not days or not all(isinstance(day, Yearless) for day in days):
            found.append((index, season))
            continue
        opens, closes = (moment(start, day or 0.0) for day in days)
        assert opens and closes
        spans_new_year = (closes.month, closes.day) < (opens.month, opens.day)
        for year in range(start.year - 1, start.year + int(last // 365) + 2):
            first = day_of(start, _in_year(opens, year))
            final = day_of(start, _in_year(closes, year + spans_new_year))
            if final >= 0 and first <= last:
                found.append((index, season | {"opens_day": first, "closes_day": final}))
    return found


def _in_year(when: datetime, year: int) -> datetime:
    return when.replace(year=year, day=min(when.day, 28) if when.month == 2 else when.day)
