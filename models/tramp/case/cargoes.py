"""What a table of cargoes says in other terms than the instance: rates, and time in port."""

import math
from collections.abc import Sequence
from typing import Any

from decomp.core.errors import InputError
from decomp.models.tramp.case.name_lists import read_names
from decomp.models.tramp.case.sheet import Sheet

_AMOUNTS = ("quantity_t", "load_days", "discharge_days", "port_days", "fuel_usd_per_t")
_LARGEST = 1e12


def complete_cargoes(sheet: Sheet, types: Sequence[str]) -> None:
    check_amounts(sheet, _AMOUNTS)
    read_names(sheet, "vessel_types", "vessel type", types)
    differing = [index for index in range(len(sheet.rows)) if not _price(sheet, index)]
    if differing:
        cause = f"is not the rate times the quantity in {len(differing)} row(s); the revenue counts"
        sheet.context.warn(sheet.place(differing[0], "revenue_usd"), cause)
    halved = [_split_port_days(sheet, index) for index in range(len(sheet.rows))]
    if any(halved):
        sheet.notes["port_days"] = "load_days and discharge_days, half each"
        cause = "half of it counts as loading and half as discharging"
        advice = "give load_days and discharge_days to split it otherwise"
        sheet.context.warn(sheet.column_place("port_days"), f"{cause}; {advice}")
    if "freight_usd_per_t" in sheet.headings:
        sheet.notes.setdefault("freight_usd_per_t", "a rate, times quantity_t")


def check_amounts(sheet: Sheet, columns: Sequence[str], least: float = 0.0) -> None:
    """Here and not in validation, which could only refuse."""
    for name in (name for name in columns if name in sheet.headings):
        for index, row in enumerate(sheet.rows):
            if name in row and not least <= row[name] <= _LARGEST:
                bound = "above 0" if least else "of at least 0"
                sheet.reject(index, name, f"expected an amount {bound}, found {row[name]:g}")


def _price(sheet: Sheet, index: int) -> bool:
    """Make a rate a revenue. False if the row gives both and they disagree."""
    row: dict[str, Any] = sheet.rows[index]
    if (rate := row.pop("freight_usd_per_t", None)) is None:
        return True
    if "quantity_t" not in row:
        if "revenue_usd" not in row:
            place = sheet.place(index, "freight_usd_per_t")
            raise InputError(f"{place}: a rate per tonne needs the cargo's quantity_t")
        return True
    revenue = round(rate * row["quantity_t"], 6)
    return math.isclose(row.setdefault("revenue_usd", revenue), revenue, rel_tol=5e-3)


def _split_port_days(sheet: Sheet, index: int) -> bool:
    """Give loading and discharging what is left of the total. True if that meant halving it."""
    row = sheet.rows[index]
    if (total := row.pop("port_days", None)) is None:
        return False
    lacking = [name for name in ("load_days", "discharge_days") if name not in row]
    given = row.get("load_days", 0.0) + row.get("discharge_days", 0.0)
    if total < given - 1e-9 or (not lacking and total > given + 1e-9):
        cause = f"{total:g} days in port, but loading and discharging take {given:g}"
        sheet.reject(index, "port_days", cause)
        return False
    for name in lacking:
        row[name] = max(total - given, 0.0) / len(lacking)
    return len(lacking) == 2 and total > 0
