"""Finds overrides that are valid but change nothing, or less than their key suggests."""

from collections.abc import Iterator

from decomp.models.tramp.instance import Instance
from decomp.models.tramp.wording import counted


def shortfall(key: str, instance: Instance) -> str | None:
    """Say why a key, in its own spelling, falls short in the instance that it has led to."""
    return next(_shortfalls(key, instance), None)


def _shortfalls(key: str, instance: Instance) -> Iterator[str]:
    has_spot = next(instance.spot_cargoes(), None) is not None
    if key == "fuel_usd_per_t":
        yield from _fuel_price(instance)
    if key == "port_dues_usd" and instance.ports:
        yield from _dues(instance)
    if key == "dues_factor" and not (instance.port_dues_usd or instance.ports):
        yield "leaves all dues at 0; port_dues_usd sets them"
    if key.startswith("contracts.") and not instance.contract_cargoes:
        yield "has no effect, since there are no contracts"
    if key.startswith("spot.") and not has_spot:
        yield "has no effect, since there are no spot cargoes"
    yield from _of_types(key, instance)
    yield from _of_routes(key, instance)
    cargoes = (c for part in (instance.contract_cargoes, instance.spot_cargoes()) for c in part)
    if key.endswith(".capacity_t") and not any(cargo.quantity_t for cargo in cargoes):
        yield "has no effect, since no cargo has a quantity_t"
    if key.endswith(".quantity_t") and not any(map(instance.capacity, instance.vessels)):
        yield "has no effect, since no vessel has a capacity_t"


def _fuel_price(instance: Instance) -> Iterator[str]:
    remedy = "fuel_price_factor scales every price"
    priced = sum(scenario.fuel_usd_per_t is not None for scenario in instance.scenarios)
    if priced == len(instance.scenarios):
        yield f"has no effect, since every scenario has its own fuel price; {remedy}"
    elif instance.spot_pool and instance.spot_pool.fuel_prices:
        yield f"has no effect on sampled scenarios, which draw their fuel price; {remedy}"
    elif priced:
        yield f"has no effect on {counted(priced, 'scenario')} with another fuel price; {remedy}"


def _dues(instance: Instance) -> Iterator[str]:
    cargoes = [*instance.contract_cargoes, *instance.spot_cargoes()]
    called = {port for cargo in cargoes for port in (cargo.origin, cargo.destination)}
    remedy = "dues_factor scales all dues, and ports.NAME.dues_usd sets one port's"
    if (own := called & {port.name for port in instance.ports}) == called:
        yield f"has no effect, since every port of call has its own dues; {remedy}"
    elif own:
        yield f"has no effect on {counted(len(own), 'port')} with other dues; {remedy}"


def _of_types(key: str, instance: Instance) -> Iterator[str]:
    for kind in instance.vessel_types:
        if not key.startswith(own := f"vessel_types.{kind.name}."):
            continue
        vessels = [vessel for vessel in instance.vessels if vessel.type == kind.name]
        sized = sum(vessel.capacity_t is not None for vessel in vessels)
        if not vessels:
            yield f"has no effect, since no vessel is of the type {kind.name!r}"
        elif key == f"{own}capacity_t" and sized:
            whom = "" if sized == len(vessels) else f" on {counted(sized, 'vessel')}"
            yield f"has no effect{whom}, since a vessel's own counts; set vessels.NAME.capacity_t"


def _of_routes(key: str, instance: Instance) -> Iterator[str]:
    charted = {row.route for row in instance.distances}
    manned = {vessel.type for vessel in instance.vessels}
    for route in charted.union(*(kind.routes for kind in instance.vessel_types)):
        stem, _, field = key.rpartition(".")
        if stem != f"routes.{route}" and not stem.endswith(f".routes.{route}"):
            continue
        fees = [
            kind.routes[route].fee_usd
            for kind in instance.vessel_types
            if kind.name in manned and route in kind.routes
            if stem in (f"routes.{route}", f"vessel_types.{kind.name}.routes.{route}")
        ]
        if route not in charted:
            yield f"has no effect, since the route {route!r} has no distances"
        elif not fees and field != "closed":
            yield f"has no effect, since no vessel sails the route {route!r}"
        elif field == "fee_factor" and not any(fees):
            yield f"leaves the fee at 0; {stem}.fee_usd sets it"
