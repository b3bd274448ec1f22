"""Columns of days, which hold dates if the instance has a ``start_date``."""

from dataclasses import dataclass
from datetime import date, datetime

from decomp.models.tramp.dates import moment


@dataclass(frozen=True)
class Calendar:
    start: date | None

    def column(self, name: str, style: str = "") -> tuple[str, str]:
        """``style`` is that of days."""
        return (name, "") if self.start else (f"{name} (day)", style)

    def cell(self, day: float | None) -> datetime | float | None:
        return day if self.start is None or day is None else moment(self.start, day)
