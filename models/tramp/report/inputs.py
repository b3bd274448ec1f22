"""An instance as tables, for a reader to check a plan against."""

from collections.abc import Iterator, Sequence

from decomp.core.table import Table
from decomp.models.tramp.dates import day_text
from decomp.models.tramp.instance import Instance
from decomp.models.tramp.report.days import Calendar
from decomp.models.tramp.report.tables import WHOLE, listed, offer
from decomp.models.tramp.wording import counted, figure, listing
from decomp.report.outcomes import percent_style


def facts(instance: Instance) -> list[list[str]]:
    start, pool = instance.start_date, instance.spot_pool
    span = f", {start} to {day_text(start, instance.horizon_days)}" if start else ""
    tax = ", then ".join(
        f"{figure(level.usd_per_t)} USD/t" + (f" up to {figure(up)} t" if up else "")
        for level, up in ((level, level.up_to_t) for level in instance.carbon_tax)
    )
    guessed = sum(row.estimated for row in instance.distances)
    routes = listing(dict.fromkeys(row.route for row in instance.distances), 12)
    rows = {
        "horizon": f"{instance.horizon_days:g} days{span}",
        "fuel price": f"{figure(instance.fuel_usd_per_t)} USD/t",
        "CO2": f"{instance.co2_t_per_fuel_t:g} t for each tonne of fuel",
        "carbon tax": tax or "none",
        "port dues": f"{figure(instance.port_dues_usd)} USD a voyage"
        + ", unless the port has its own" * bool(instance.ports),
        "distances": f"{len(instance.distances):,}, by {routes or 'no route'}"
        + f"; {guessed:,} of them estimated" * bool(guessed),
    }
    if pool:
        drawn = "" if pool.draws is None else f", of which a sampled scenario draws {pool.draws:,}"
        rows["spot pool"] = counted(len(pool.cargoes), "cargo") + drawn
        prices = (
            f"{figure(p.usd_per_t)} USD/t ({100 * p.probability:g}%)" for p in pool.fuel_prices
        )
        rows["sampled fuel prices"] = listing(prices, 12)
        closures = (f"{each.route} ({100 * each.probability:g}%)" for each in pool.closures)
        rows["sampled closures"] = listing(closures, 12)
    return [[name, text] for name, text in rows.items() if text]


def tables(instance: Instance, probabilities: Sequence[float]) -> Iterator[Table]:
    days = Calendar(instance.start_date)
    found = [
        _vessels(instance, days),
        _types(instance),
        *_contracts(instance, days),
        _markets(instance, probabilities),
        Table(
            "Route seasons",
            ["route", days.column("opens"), days.column("closes")],
            [
                [season.route, days.cell(season.opens_day), days.cell(season.closes_day)]
                for season in instance.route_seasons
            ],
        ),
        Table(
            "Port dues",
            ["port", ("dues (USD)", WHOLE)],
            [[port.name, port.dues_usd] for port in instance.ports],
        ),
    ]
    return (table for table in found if table.rows)


def _vessels(instance: Instance, days: Calendar) -> Table:
    columns = {
        "vessel": lambda vessel: vessel.name,
        "type": lambda vessel: vessel.type,
        ("capacity (t)", WHOLE): instance.capacity,
        "port": lambda vessel: vessel.port,
        days.column("available"): lambda vessel: days.cell(vessel.available_day),
    }
    return listed("Vessels", instance.vessels, columns)


def _types(instance: Instance) -> Table:
    rows = [
        [
            *(kind.name, route, min(profile.speeds_kn), max(profile.speeds_kn)),
            *(24 * speed * rate for speed, rate in (min(points), max(points))),
            *(kind.idle_fuel_t_per_day, profile.fee_usd),
        ]
        for kind in instance.vessel_types
        for route, profile in kind.routes.items()
        for points in [list(zip(profile.speeds_kn, profile.fuel_t_per_nm, strict=True))]
    ]
    names = ("slowest (kn)", "fastest (kn)", "fuel, slowest (t/day)", "fuel, fastest (t/day)")
    numbers = [*((name, ".1f") for name in (*names, "idle fuel (t/day)")), ("fee (USD)", WHOLE)]
    return Table("Vessel types", ["type", "route", *numbers], rows, "Fuel at sea is when laden.")


def _contracts(instance: Instance, days: Calendar) -> list[Table]:
    cargoes = instance.contract_cargoes
    terms = {
        "cargo": lambda cargo: cargo.id,
        "loading (days)": lambda cargo: cargo.load_days or None,
        "discharge (days)": lambda cargo: cargo.discharge_days or None,
        days.column("deliver by"): lambda cargo: days.cell(cargo.delivery_latest_day),
        "vessel types": lambda cargo: ", ".join(cargo.vessel_types or ()) or None,
        "mandatory": lambda cargo: cargo.mandatory if any(c.mandatory for c in cargoes) else None,
    }
    further = listed("Contract terms", cargoes, terms)
    return [listed("Contracts", cargoes, offer(days)), *[further] * (len(further.columns) > 1)]


def _markets(instance: Instance, probabilities: Sequence[float]) -> Table:
    scenarios = instance.scenarios
    prices = [scenario.fuel_usd_per_t for scenario in scenarios]
    if any(price is not None for price in prices):
        prices = [instance.fuel_usd_per_t if price is None else price for price in prices]
    columns = {
        "scenario": lambda s: s + 1,
        "name": lambda s: scenarios[s].name,
        ("probability", percent_style(probabilities)): lambda s: probabilities[s],
        "spot cargoes": lambda s: len(scenarios[s].spot_cargoes),
        "fuel price (USD/t)": lambda s: prices[s],
        "closed routes": lambda s: ", ".join(scenarios[s].closed_routes) or None,
    }
    return listed("Scenario inputs", range(len(scenarios)), columns)
