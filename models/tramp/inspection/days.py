"""Finds days that look like dates."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date, timedelta

import numpy as np

from decomp.core.linear_model import Floats
from decomp.models.tramp.inspection.survey import Finding, Survey
from decomp.models.tramp.validation import Place
from decomp.models.tramp.wording import and_more

_EXCEL_DAY_0 = date(1899, 12, 30)
_CARGO_DAYS = ("earliest_day", "latest_day", "delivery_latest_day")


def findings(survey: Survey, as_written: bool) -> Iterator[Finding]:
    """``as_written`` says that no reader of cells has already looked for a day and month."""
    instance = survey.instance
    for _, members in survey.tables():
        rows = np.flatnonzero(members)
        days = np.column_stack([survey.column(field)[rows] for field in _CARGO_DAYS])
        yield from _dates(survey, days, _CARGO_DAYS, lambda row, rows=rows: survey.place(rows[row]))
        if as_written and rows.size and _are_day_and_month(days[:, :2]):
            text = f"{days[0, 0]:.2f} and the other days of these windows look like dates, as "
            yield Finding(
                (*survey.place(rows[0]), "earliest_day"), f"{text}day.month; {_advice(survey)}"
            )
    for table, fields in (
        ("vessels", ("available_day",)),
        ("route_seasons", ("opens_day", "closes_day")),
    ):
        days = np.array([[getattr(row, f) for f in fields] for row in getattr(instance, table)])
        yield from _dates(survey, days, fields, lambda row, table=table: (table, row))


def _dates(
    survey: Survey, days: Floats, fields: Sequence[str], place: Callable[..., Place]
) -> Iterator[Finding]:
    # A round number such as 50,000 means "never". The others span the years 1990 to 2099.
    is_serial = (days >= 32_874) & (days <= 73_050) & (days % 5000 != 0)
    is_digits = (days >= 1_011_990) & (days <= 31_122_099) & (days % 1000 != 0) & (days % 1 == 0)
    for odd, is_excel in ((is_serial, True), (is_digits & (days % 10_000 != 9999), False)):
        if odd.any():
            row, column = np.argwhere(odd)[0].tolist()
            value = days[row, column]
            form = "a date without separators"
            if is_excel:
                form = f"a date, Excel's number for {_EXCEL_DAY_0 + timedelta(value)}"
            text = f"{value:.10g}{and_more(int(odd.sum()))} looks like {form}; {_advice(survey)}"
            yield Finding((*place(row), fields[column]), text)


def _are_day_and_month(days: Floats) -> bool:
    months = days % 1 * 100
    is_month = (abs(months - months.round()) < 1e-6) & (months > 0.5) & (months < 12.5)
    return bool((is_month & (days >= 1) & (days < 32)).all() and (months.round() != 10).any())


def _advice(survey: Survey) -> str:
    if survey.instance.start_date:
        return f"it is read as days after {survey.day(0)}; a case's tables take dates as 2027-03-14"
    return (
        "it is read as days after day 0; to give dates, set start_date = 2027-03-01 or the like in "
        "the settings, and write them as 2027-03-14"
    )
