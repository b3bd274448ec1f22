"""Gathers listed scenarios from the spot table and the table of scenarios."""

import math
from dataclasses import dataclass, field
from typing import Any

from decomp.core.errors import InputError, suggestion
from decomp.core.text import folded
from decomp.models.tramp.case.headings import EXACT
from decomp.models.tramp.case.sheet import Sheet

_CONDITIONS = ("probability", "fuel_usd_per_t", "closed_routes")


@dataclass
class Listed:
    """``members`` are its cargoes' rows in the spot table."""

    name: str
    values: dict[str, Any] = field(default_factory=dict)
    members: list[int] = field(default_factory=list)


def is_pool(spots: Sheet) -> bool:
    """Tell a pool from a list of scenarios, and drop the columns that belong to the other."""
    kinds = [name for name in ("availability", "scenario") if name in spots.headings]
    exact = [name for name in kinds if spots.headings[name].rank == EXACT]
    if len(kinds) == 2 and len(exact) == 1:
        kinds.remove(exact[0])
        spots.ignore(kinds[0], f"the table has {exact[0]!r}")
    elif not kinds and "probability" in spots.headings:
        cause = "the table names no scenarios, so this is read as each cargo's availability"
        spots.context.warn(spots.column_place("probability"), cause)
        spots.headings["availability"] = spots.headings.pop("probability")
        for row in (row for row in spots.rows if "probability" in row):
            row["availability"] = row.pop("probability")
    elif len(kinds) != 1 and (kinds or spots.rows):
        raise InputError(f"{spots.source}: give either an availability or a scenario column")
    if "availability" not in spots.headings:
        return False
    for name in (name for name in _CONDITIONS if name in spots.headings):
        spots.ignore(name, "a pool takes its odds from availability, fuel_prices and closures")
    return True


def listed_scenarios(
    spots: Sheet, table: Sheet | None
) -> tuple[list[dict[str, Any]], list[Listed]]:
    """Return the scenarios in the instance's keys. A row without a cargo only describes one."""
    found: dict[str, Listed] = {}
    for sheet in filter(None, (table, spots)):
        for index, row in enumerate(sheet.rows):
            if "scenario" not in row:
                raise InputError(f"{sheet.place(index, 'scenario')}: missing")
            name = row["scenario"]
            if table and sheet is spots and folded(name) not in found:
                hint = suggestion(name, (scenario.name for scenario in found.values()))
                cause = f"{name!r} is not in {table.source}{hint}"
                raise InputError(f"{sheet.place(index, 'scenario')}: {cause}")
            if sheet is table and folded(name) in found:
                raise InputError(f"{sheet.place(index, 'scenario')}: duplicate scenario {name!r}")
            scenario = found.setdefault(folded(name), Listed(name))
            if sheet is spots and row.keys() & set(spots.table.required):
                scenario.members.append(index)
        for column in (name for name in _CONDITIONS if name in sheet.headings):
            _gather(sheet, column, found)
    scenarios = list(found.values()) or [Listed("1")]
    if not any("probability" in scenario.values for scenario in scenarios):
        _doubt_equal_odds(table or spots, len(scenarios))
    names: list[str | None] = [scenario.name for scenario in scenarios]
    if table and "label" in table.headings:
        names = [row.get("label") for row in table.rows]
    elif names == [str(number + 1) for number in range(len(names))]:
        names = [None] * len(names)
    for row in spots.rows:
        for column in ("scenario", *_CONDITIONS):
            row.pop(column, None)
    documents = [
        {"probability": 1 / len(scenarios), "name": name}
        | scenario.values
        | {"spot_cargoes": [spots.rows[index] for index in scenario.members]}
        for name, scenario in zip(names, scenarios, strict=True)
    ]
    return documents, scenarios


def _gather(sheet: Sheet, column: str, found: dict[str, Listed]) -> None:
    """Give each scenario the column's value, which may stand on any or all of its rows."""
    if sheet.headings[column].is_weight:
        _rescale(sheet)
    values = {key: s.values[column] for key, s in found.items() if column in s.values}
    fault = None
    for index, row in enumerate(sheet.rows):
        if (given := row.get(column)) is None:
            continue
        first = values.setdefault(folded(row["scenario"]), given)
        if column == "probability" and (first != given or not 0 <= given <= 1):
            cause = "must lie between 0 and 1, and be the same throughout a scenario"
            fault = fault or f"{sheet.place(index, column)}: {cause}"
        elif first != given and not (isinstance(given, list) and set(first) == set(given)):
            fault = fault or f"{sheet.place(index, column)}: must be the same throughout a scenario"
    if column == "probability" and values:
        for key in (key for key in found if key not in values):
            fault = fault or f"{sheet.source}: scenario {found[key].name!r} has no probability"
        if abs((total := math.fsum(values.values())) - 1) > 1e-5:
            fault = fault or f"{sheet.source}: the probability values sum to {total:.6g}, not 1"
    if fault and not sheet.is_excused(column):
        raise InputError(fault)
    if fault:
        sheet.ignore(column, fault.removeprefix(f"{sheet.source}: "))
        return
    for key, value in values.items():
        found[key].values[column] = value


def _rescale(sheet: Sheet) -> None:
    rows = [row for row in sheet.rows if "probability" in row]
    total = math.fsum({folded(row["scenario"]): row["probability"] for row in rows}.values())
    if total > 0 and abs(total - 1) > 1e-5:
        sheet.context.warn(sheet.column_place("probability"), f"divided by their sum, {total:g}")
        for row in rows:
            row["probability"] /= total


def _doubt_equal_odds(sheet: Sheet, count: int) -> None:
    """Equal odds are the rule without probabilities, but an unread column may have held them."""
    if count > 1 and (sheet.ignored or "probability" in sheet.headings):
        cause = f"no probability is read, so the {count} scenarios are equally likely"
        sheet.context.warn(sheet.source, cause)
