"""Finds prices, speeds, fuel rates and distances that look as if they were in another unit.

The limits lie beyond any merchant ship, so that a true figure is not doubted.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from decomp.models.tramp.inspection.survey import Finding, Survey, lane_of, papers_miles
from decomp.models.tramp.instance import Instance
from decomp.models.tramp.validation import Place
from decomp.models.tramp.wording import and_more, figure

MOST_FUEL_T_PER_NM = 1.0
_LONGEST_ROUTE_NM, _KM_PER_NM = 19_000, 1.852


class _Rule(NamedTuple):
    field: str
    is_odd: Callable[[float], bool]
    doubt: str


_IN_THOUSANDS = "looks like thousands of USD or a rate a tonne; it is read as USD a voyage"
_AS_FACTOR = "it is read as a factor on laden fuel, such as 0.85"
_RULES = (
    _Rule(
        "horizon_days", lambda v: v >= 1440 and v % 24 == 0, "looks like hours; it is read as days"
    ),
    _Rule(
        "fuel_usd_per_t",
        lambda v: 0 < v < 5,
        "looks like USD a kg or litre, or a factor; it is read as USD a tonne",
    ),
    _Rule(
        "fuel_usd_per_t",
        lambda v: v > 5000,
        "looks like USD a day or another currency; it is read as USD a tonne",
    ),
    _Rule(
        "co2_t_per_fuel_t",
        lambda v: v > 10,
        "looks like kg; it is read as tonnes of CO2 a tonne of fuel, about 3.1",
    ),
    _Rule("dues_usd", lambda v: 0 < v < 500, _IN_THOUSANDS),
    _Rule("fee_usd", lambda v: 0 < v < 1000, _IN_THOUSANDS),
    _Rule(
        "usd_per_t",
        lambda v: 0 < v < 1,
        "looks like a share or USD a kg; it is read as USD a tonne of CO2",
    ),
    _Rule(
        "up_to_t", lambda v: v < 100, "looks like thousands of tonnes; it is read as tonnes of CO2"
    ),
    _Rule(
        "ballast_factor",
        lambda v: v > 2,
        f"looks like a percentage or tonnes a day; {_AS_FACTOR}",
    ),
    _Rule(
        "ballast_factor",
        lambda v: 0 < v < 0.35,
        f"looks like the saving; {_AS_FACTOR}",
    ),
    _Rule(
        "idle_fuel_t_per_day", lambda v: v > 100, "looks like kg or USD; it is read as tonnes a day"
    ),
    _Rule("capacity_t", lambda v: v < 500, "looks like thousands of tonnes; it is read as tonnes"),
    _Rule(
        "capacity_t",
        lambda v: v > 600_000,
        "looks like kg, barrels or cubic feet; it is read as tonnes",
    ),
    _Rule("speeds_kn", lambda v: 22 < v <= 60, "looks like km/h; it is read as knots"),
    _Rule(
        "speeds_kn", lambda v: v > 60, "looks like miles a day or a percentage; it is read as knots"
    ),
    _Rule("speeds_kn", lambda v: v < 2, "looks like a share of full speed; it is read as knots"),
    _Rule(
        "fuel_t_per_nm",
        lambda v: v > MOST_FUEL_T_PER_NM,
        "looks like tonnes a day or kg a mile; it is read as tonnes a nautical mile, "
        "and a case takes tonnes a day as fuel_t_per_day",
    ),
    _Rule(
        "fuel_t_per_nm",
        lambda v: 0 < v < 0.002,
        "tonnes a mile is too little for a ship; were tonnes a mile given as tonnes a day?",
    ),
)


def findings(survey: Survey, seek_points: bool) -> Iterator[Finding]:
    """``seek_points`` asks for distances such as 11.280 too, meant as thousands."""
    instance = survey.instance
    values: dict[str, list[tuple[Place, float]]] = {}
    for field, place, value in _values(instance):
        if value is not None:
            values.setdefault(field, []).append((place, value))
    for rule in _RULES:
        if odd := [(place, v) for place, v in values.get(rule.field, ()) if rule.is_odd(v)]:
            yield Finding(odd[0][0], f"{figure(odd[0][1])}{and_more(len(odd))} {rule.doubt}")
    yield from _fuel_curves(instance)
    yield from _distances(survey, seek_points)


def _values(instance: Instance) -> Iterator[tuple[str, Place, float | None]]:
    for field in ("horizon_days", "fuel_usd_per_t", "co2_t_per_fuel_t"):
        yield field, (field,), getattr(instance, field)
    yield "dues_usd", ("port_dues_usd",), instance.port_dues_usd
    for number, port in enumerate(instance.ports):
        yield "dues_usd", ("ports", number, "dues_usd"), port.dues_usd
    for number, level in enumerate(instance.carbon_tax):
        for field in ("usd_per_t", "up_to_t"):
            yield field, ("carbon_tax", number, field), getattr(level, field)
    # Scenarios that are drawn from the pool's prices have no place of their own.
    seen: set[float | None] = {None}
    for number, price in enumerate(instance.spot_pool.fuel_prices if instance.spot_pool else ()):
        seen.add(price.usd_per_t)
        yield "fuel_usd_per_t", ("spot_pool", "fuel_prices", number, "usd_per_t"), price.usd_per_t
    for number, scenario in enumerate(instance.scenarios):
        if (own := scenario.fuel_usd_per_t) not in seen:
            seen.add(own)
            yield "fuel_usd_per_t", ("scenarios", number, "fuel_usd_per_t"), own
    for number, vessel in enumerate(instance.vessels):
        yield "capacity_t", ("vessels", number, "capacity_t"), vessel.capacity_t
    for number, kind in enumerate(instance.vessel_types):
        for field in ("ballast_factor", "idle_fuel_t_per_day", "capacity_t"):
            yield field, ("vessel_types", number, field), getattr(kind, field)
        for route, profile in kind.routes.items():
            place = ("vessel_types", number, "routes", route)
            yield "fee_usd", (*place, "fee_usd"), profile.fee_usd
            for field in ("speeds_kn", "fuel_t_per_nm"):
                yield field, (*place, field), max(getattr(profile, field))


def _fuel_curves(instance: Instance) -> Iterator[Finding]:
    falling: list[Place] = []
    for number, kind in enumerate(instance.vessel_types):
        for route, profile in kind.routes.items():
            points = sorted(zip(profile.speeds_kn, profile.fuel_t_per_nm, strict=True))
            if points[1:] and all(slow[1] > fast[1] for slow, fast in pairwise(points)):
                falling.append(("vessel_types", number, "routes", route, "fuel_t_per_nm"))
    if falling:
        yield Finding(
            falling[0],
            f"the fuel a mile{and_more(len(falling))} falls as the speed rises, so top speed is "
            "always best; are the two lists in the same order?",
        )


def _distances(survey: Survey, seek_points: bool) -> Iterator[Finding]:
    rows = survey.instance.distances
    in_km = [row for row in rows if row.nm > _LONGEST_ROUTE_NM]
    if survey.has_papers_network:
        in_km = [r for r in rows if abs(r.nm / papers_miles()[lane_of(r)] - _KM_PER_NM) < 0.02]
    # Among distances of thousands of whole miles, 11.28 was 11.280 with a point for thousands.
    has_points = (
        seek_points
        and median(row.nm for row in rows) > 300
        and 2 * sum(r.nm % 1 > 0 for r in rows) < len(rows)
    )
    doubts = {
        "is too long for that route, and looks like km": in_km,
        "looks like thousands of miles": [r for r in rows if has_points and r.nm < 20 and r.nm % 1],
        "looks like thousands of miles, or days": rows * (max(row.nm for row in rows) < 50),
    }
    for doubt, odd in doubts.items():
        if odd:
            row = max(odd, key=lambda row: row.nm)
            yield Finding(
                ("distances",),
                f"{figure(row.nm)} from {row.origin} to {row.destination} by {row.route}"
                f"{and_more(len(odd))} {doubt}; it is read as nautical miles",
            )
