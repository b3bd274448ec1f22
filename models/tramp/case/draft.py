"""A case about to be written, and how any instance becomes one."""

from dataclasses import dataclass, field
from datetime import date, time
from typing import Any

from decomp.core.text import folded
from decomp.models.tramp.case import columns
from decomp.models.tramp.case.columns import Table
from decomp.models.tramp.case.name_lists import join_names
from decomp.models.tramp.case.reading import drawn_scenarios
from decomp.models.tramp.dates import day_of, moment
from decomp.models.tramp.instance import Instance

_PLAIN = ("horizon_days", "fuel_usd_per_t", "co2_t_per_fuel_t", "port_dues_usd")
Rows = list[dict[str, Any]]


@dataclass
class Draft:
    """``settings`` are by key, as "spot.seed". ``tables`` are by file or sheet name."""

    remarks: list[str]
    settings: dict[str, Any]
    tables: dict[str, Rows]
    headers: dict[str, list[str]] = field(default_factory=dict)

    def header(self, name: str) -> list[str]:
        """Return the columns that the table must have, and those that some row fills."""
        table = next(t for t in (*columns.MAIN, *columns.FURTHER) if t.names[0] == name)
        given = dict.fromkeys(key for row in self.tables[name] for key in row)
        return list(given or [*table.required, *self.headers.get(name, ())])


def is_drawn(instance: Instance, seed: int) -> bool:
    """Whether reading the pool with this seed gives the instance's scenarios."""
    if instance.spot_pool is None:
        return False
    drawn = drawn_scenarios(instance, len(instance.scenarios), seed)
    return [s.model_dump() for s in drawn] == [s.model_dump() for s in instance.scenarios]


def draft_of(instance: Instance, seed: int, remarks: list[str]) -> Draft:
    document, start = instance.to_document(), instance.start_date
    draft = Draft(remarks, {"start_date": start} if start else {}, {})
    draft.settings |= {key: document[key] for key in _PLAIN}

    def add(table: Table, rows: Rows) -> None:
        if rows or table in columns.MAIN:
            draft.tables[table.names[0]] = [_row(table, row, start) for row in rows]

    add(columns.VESSEL_TYPES, [row for kind in document["vessel_types"] for row in _speeds(kind)])
    for table in (*columns.MAIN[:3], columns.PORTS, columns.SEASONS, columns.CARBON_TAX):
        add(table, document.get(table.key, []))
    pool = document.get("spot_pool", {})
    if pool.get("draws") is not None:
        draft.settings["spot.draws"] = pool["draws"]
    if is_drawn(instance, seed):
        draft.settings |= {"spot.scenarios": len(instance.scenarios), "spot.seed": seed}
        add(columns.SPOT, pool["cargoes"])
        draft.headers["spot"] = ["availability"]
    else:
        scenarios, cargoes = _listed(document["scenarios"])
        add(columns.SCENARIOS, scenarios)
        add(columns.SPOT, cargoes)
        draft.headers["spot"] = ["scenario"]
        if pool:
            draft.tables["pool"] = [_row(columns.POOL, row, start) for row in pool["cargoes"]]
    for table in (columns.FUEL_PRICES, columns.CLOSURES):
        add(table, pool.get(table.key, []))
    return draft


def _row(table: Table, record: dict[str, Any], start: date | None) -> dict[str, Any]:
    row = {}
    for key, value in record.items():
        if isinstance(value, list):
            value = join_names(value)
        elif isinstance(value, bool):
            value = "yes" if value else "no"
        elif start and table.column(key).kind == "day":
            value = _as_date(start, value)
        row[key] = value
    return row


def _as_date(start: date, day: float) -> Any:
    """A day stays a number if no date gives it back exactly."""
    when = moment(start, day)
    if when is None or day_of(start, when) != day or not (day > -366 and 1950 <= when.year < 9000):
        return day
    return when.date() if when.time() == time() else when


def _speeds(kind: dict[str, Any]) -> Rows:
    own = {key: value for key, value in kind.items() if key != "routes"}
    rows = [
        own
        | {"route": route, "fee_usd": profile["fee_usd"], "speed_kn": speed, "fuel_t_per_nm": rate}
        for route, profile in kind["routes"].items()
        for speed, rate in zip(profile["speeds_kn"], profile["fuel_t_per_nm"], strict=True)
    ]
    return rows or [own | dict.fromkeys(("speed_kn", "fuel_t_per_nm"))]


def _listed(scenarios: Rows) -> tuple[Rows, Rows]:
    """Scenarios go by their names if those tell them apart, and else by number."""
    names = [scenario.get("name") for scenario in scenarios]
    keys = [str(number + 1) for number in range(len(names))]
    distinct = {folded(name) for name in names if name} - {"total", "totals", "sum"}
    by_name = len(distinct) == len(names) and names != keys
    rows, cargoes = [], []
    for key, name, scenario in zip(keys, names, scenarios, strict=True):
        own = {"scenario": name if by_name else key}
        label = {"label": name} if any(names) and not by_name else {}
        rest = {k: v for k, v in scenario.items() if k not in ("name", "spot_cargoes")}
        rows.append(own | label | rest)
        cargoes += [own | cargo for cargo in scenario["spot_cargoes"]]
    return rows, cargoes
