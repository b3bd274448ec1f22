"""A plan as a table, and a user's plan as data."""

import re
from collections.abc import Iterable
from typing import Any

from decomp.core.cells import printable
from decomp.core.errors import InputError
from decomp.core.plans import PlanRows, written_name
from decomp.core.text import folded
from decomp.models.tramp.dates import moment
from decomp.models.tramp.instance import Contract, Instance, Pickup
from decomp.models.tramp.pickups import date_order, read_pickup
from decomp.models.tramp.validation import Fault, Names, Place, json_path, parse_record

TrampPlan = list[dict[str, Any]]

_KEYS = ("cargo", "vessel", "pickup_day")
# The printed table's further columns.
_DESCRIBING = ("from", "to", "pickup_date", "quantity_t", "revenue_usd")
_BY_DATE = "took its pickup dates where its pickup days disagree with them"


def describe_plan(instance: Instance, plan: TrampPlan) -> tuple[list[str], list[list[Any]]]:
    cargoes = {cargo.id: cargo for cargo in instance.contract_cargoes}
    lines = [(line, cargoes[line["cargo"]]) for line in plan]
    header = ["vessel", "cargo", "from", "to", "pickup day"]
    rows: list[list[Any]] = [
        [p["vessel"], c.id, c.origin, c.destination, p["pickup_day"]] for p, c in lines
    ]
    if (start := instance.start_date) is None:
        return header, rows
    return [*header, "pickup date"], [[*row, moment(start, row[-1])] for row in rows]


def read_plan(instance: Instance, data: Any, source: str) -> TrampPlan:
    """Check a plan's form and names. Whether it can be sailed is for the evaluation to say."""
    return [line for line, _ in read_lines(instance, data, source)]


def read_lines(
    instance: Instance, data: Any, source: str, changes: list[str] | None = None
) -> list[tuple[dict[str, Any], float]]:
    """Return each line, and the days by which printing may have rounded its pickup.

    Given ``changes``, what is only out of date is told there instead of being refused.
    """
    while isinstance(data, dict):
        data = next((value for key, value in data.items() if folded(key) == "plan"), None)
    if not isinstance(data, list):
        raise InputError(f"{source}: plan: expected a list of cargo, vessel and pickup_day")
    if isinstance(data, PlanRows):
        _check_header(data, source)
    contracts = {cargo.id: cargo for cargo in instance.contract_cargoes}
    cargoes = _Printed("contract cargo", contracts)
    vessels = _Printed("vessel", (vessel.name for vessel in instance.vessels))
    lines: list[tuple[dict[str, Any], float]] = []
    order = date_order(
        instance.start_date,
        [c for row in data if isinstance(row, dict) for k, c in row.items() if "pickup" in _key(k)],
    )
    try:
        for index, given in enumerate(data):
            place, row, doubt = ("plan", index), given, 0.0
            if isinstance(given, dict):
                cells = _by_key(given, place, keeps_others=not isinstance(data, PlanRows))
                row = {key: cell for key, cell in cells.items() if key not in _DESCRIBING}
                if cells.keys() & {"pickup_day", "pickup_date"}:
                    row["pickup_day"], doubt = _pickup(instance, cells, order, place, changes)
            pickup = parse_record(Pickup, row, place)
            try:
                cargo = cargoes.find(pickup.cargo, (*place, "cargo"))
                vessel = vessels.find(pickup.vessel, (*place, "vessel"))
                _check_ports(contracts[cargo], cells, place)
            except Fault as fault:
                if changes is None:
                    raise
                changes.append(f"dropped cargo {pickup.cargo}: {fault}")
                continue
            if any(cargo == earlier["cargo"] for earlier, _ in lines):
                raise Fault((*place, "cargo"), f"duplicate cargo {cargo!r}")
            line = {"cargo": cargo, "vessel": vessel, "pickup_day": pickup.pickup_day}
            lines.append((line, doubt))
    except Fault as fault:
        raise InputError(f"{source}: {_located(data, fault.place)}: {fault}") from None
    return lines


def _pickup(
    instance: Instance, cells: dict[str, Any], order: str, place: Place, changes: list[str] | None
) -> tuple[float, float]:
    try:
        return read_pickup(instance.start_date, cells, order, place)
    except Fault as fault:
        if changes is None or fault.place[-1] != "pickup_date" or "pickup_day" not in cells:
            raise
    # The days count from another start_date.
    if _BY_DATE not in changes:
        changes.append(_BY_DATE)
    return read_pickup(instance.start_date, cells | {"pickup_day": None}, order, place)


class _Printed(Names):
    """Also knows each name as a table shows it."""

    def __init__(self, kind: str, names: Iterable[str]) -> None:
        known = list(names)
        super().__init__(kind, known)
        self._shown = {printable(name).strip(): name for name in known} | {n: n for n in known}

    def find(self, text: str, place: Place) -> str:
        name = written_name(text, self._shown)
        return self.resolve(self._shown.get(name, name), place)


def _key(heading: Any) -> str:
    return re.sub(r"[\W_]+", "_", folded(str(heading))).strip("_")


def _check_header(rows: PlanRows, source: str) -> None:
    keys = {_key(heading).replace("_date", "_day") for heading in rows.header}
    for key in _KEYS:
        if key not in keys:
            raise InputError(
                f"{source}: {rows.top}: no column {key.replace('_', ' ')!r}; a plan's table has "
                "the columns cargo, vessel and pickup day"
            )


def _by_key(row: dict[str, Any], place: Place, keeps_others: bool) -> dict[str, Any]:
    """A table's other columns are the user's notes. In JSON they are mistakes."""
    cells: dict[str, Any] = {}
    for heading, cell in row.items():
        if (key := _key(heading)) in cells:
            raise Fault((*place, heading), f"repeats {key!r}")
        if key in (*_KEYS, *_DESCRIBING):
            cells[key] = cell
        elif keeps_others:
            cells[heading] = cell
    return cells


def _check_ports(cargo: Contract, cells: dict[str, Any], place: Place) -> None:
    for key, port in (("from", cargo.origin), ("to", cargo.destination)):
        given = printable(written_name(cells.get(key, port), [port, printable(port)]))
        if folded(given) != folded(printable(port)):
            raise Fault(
                (*place, key),
                f"cargo {cargo.id} goes from {cargo.origin} to {cargo.destination} in this case, "
                f"not {key} {given:.40}",
            )


def _located(data: list[Any], place: Place) -> str:
    if not isinstance(data, PlanRows):
        return json_path(place)
    return f"{data.places[int(place[1])]}, column {str(place[-1]).replace('_', ' ')}"
