"""The tramp model's tables of a plan: what it accepts and declines, its accounts and voyages."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from decomp.core.cells import exact_style
from decomp.core.table import Table
from decomp.models.tramp.instance import Cargo, Contract, Instance
from decomp.models.tramp.plan import TrampPlan, describe_plan
from decomp.models.tramp.report.days import Calendar
from decomp.report.sections import ByScenario, Exact

MONEY = {
    "revenue": "revenue_usd",
    "laden cost": "laden_cost_usd",
    "ballast cost": "ballast_cost_usd",
    "idle cost": "idle_cost_usd",
    "tax": "tax_usd",
    "margin": "margin_usd",
}
COSTS = (
    "Laden and ballast costs are fuel, dues and fees. The idle cost is fuel, port time included."
)
WHOLE = ",.0f"
CO2, QUANTITY, REVENUE = "CO2 (t)", ("quantity (t)", WHOLE), ("revenue (USD)", WHOLE)
# A tenth of the model's tolerance on days, so that a printed plan keeps its value.
_PRINTED_DAYS = 1e-7

Keys = tuple[list[str], list[list[Any]]]
"""The headings that name a scenario, and each scenario's cells under them."""


def accepted(instance: Instance, plan: TrampPlan) -> Table:
    header, rows = describe_plan(instance, plan)
    contracts = {cargo.id: cargo for cargo in instance.contract_cargoes}
    cargoes = [contracts[line["cargo"]] for line in plan]
    sized = any(cargo.quantity_t is not None for cargo in contracts.values())
    columns: list[Any] = [*header, *[QUANTITY] * sized, REVENUE]
    rows = [
        [*row, *[cargo.quantity_t] * sized, cargo.revenue_usd]
        for row, cargo in zip(rows, cargoes, strict=True)
    ]
    at, days = header.index("pickup day"), [line["pickup_day"] for line in plan]
    note = f"{len(plan)} of {len(contracts)} contracts accepted."
    if any(cargo.load_days for cargo in cargoes):
        note += " The pickup is the start of loading."

    def with_day(*column: Any) -> list[Any]:
        return [*columns[:at], *column, *columns[at + 1 :]]

    if instance.start_date:
        rounded = Table("Plan", with_day(), [[*row[:at], *row[at + 1 :]] for row in rows], note)
    else:
        rounded = Table("Plan", with_day((header[at], ".2f")), rows, note)
    exact = with_day((header[at], exact_style(days, _PRINTED_DAYS).lstrip(",")))
    return Exact("Plan", exact, rows, note, rounded)


def declined(instance: Instance, plan: TrampPlan) -> list[Table]:
    taken, days = {line["cargo"] for line in plan}, Calendar(instance.start_date)
    cargoes = [cargo for cargo in instance.contract_cargoes if cargo.id not in taken]
    fleet = {(vessel.type, instance.capacity(vessel)) for vessel in instance.vessels}
    misfits = [c.id for c in cargoes if not any(c.fits(*vessel) for vessel in fleet)]
    note = f"No vessel is of the size or type for {', '.join(misfits)}." * bool(misfits)
    return [listed("Declined contracts", cargoes, offer(days), note)] if cargoes else []


def offer(days: Calendar) -> dict[Any, Any]:
    """Return the columns that describe a contract, each with what reads it."""
    return {
        "cargo": lambda cargo: cargo.id,
        "from": lambda cargo: cargo.origin,
        "to": lambda cargo: cargo.destination,
        days.column("window opens"): lambda cargo: days.cell(cargo.earliest_day),
        days.column("window closes"): lambda cargo: days.cell(cargo.latest_day),
        QUANTITY: lambda cargo: cargo.quantity_t,
        REVENUE: lambda cargo: cargo.revenue_usd,
    }


def listed(title: str, records: Iterable[Any], columns: Mapping[Any, Any], note: str = "") -> Table:
    """A column in which no record has a value is left out."""
    rows = [[read(record) for read in columns.values()] for record in records]
    kept = [n for n in range(len(columns)) if any(row[n] is not None for row in rows)]
    headings = list(columns)
    return Table(title, [headings[n] for n in kept], [[row[n] for n in kept] for row in rows], note)


def accounts(keys: Keys, details: Sequence[Any], mean: Mapping[str, float]) -> Table:
    header, names = keys
    fields = [*MONEY.values(), "co2_t"]
    rows = [[*name, *map(books.get, fields)] for name, books in zip(names, details, strict=True)]
    rows.append(["mean", *[""] * (len(header) - 1), *map(mean.get, fields)])
    columns = [*header, *((name, WHOLE) for name in (*MONEY, CO2))]
    return Table("Accounts in USD", columns, rows, COSTS)


def voyages(instance: Instance, keys: Keys, details: Sequence[Any]) -> Table:
    (header, names), days = keys, Calendar(instance.start_date)
    sailed = [
        ([*name, vessel], voyage)
        for name, books in zip(names, details, strict=True)
        for vessel, own in books["schedule"].items()
        for voyage in own
    ]
    times = {"departs": "depart_day", "arrives": "arrive_day"}
    if any(pickup_day(voyage) < voyage["depart_day"] for _, voyage in sailed):
        times = {"pickup": "pickup_day"} | times
    rows = [
        [
            *(*name, voyage["cargo"] or "(ballast)", voyage["from"], voyage["to"], voyage["route"]),
            *(days.cell(voyage.get(key)) for key in times.values()),
            voyage["speed_kn"],
        ]
        for name, voyage in sailed
    ]
    columns: list[Any] = [*header, "vessel", "cargo", "from", "to", "route"]
    columns += [*(days.column(name, ".2f") for name in times), ("speed (kn)", ".1f")]
    return ByScenario("Voyages", columns, rows, keys=len(header))


def pickup_day(voyage: Mapping[str, Any]) -> float:
    """Ballast voyages have none, nor has any voyage in an early result file."""
    return float(voyage.get("pickup_day", voyage["depart_day"]))


def cargoes_of(instance: Instance, scenario: int) -> dict[str, Cargo | Contract]:
    spots = instance.scenarios[scenario].spot_cargoes
    return {cargo.id: cargo for cargo in (*instance.contract_cargoes, *spots)}
