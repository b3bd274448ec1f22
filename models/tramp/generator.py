"""The paper's instance generator (its section 6.2), and its five cases."""

from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np

from decomp.core.arguments import require_choice, require_count
from decomp.core.errors import InputError
from decomp.models.tramp.cases import CASES, NSR
from decomp.scenarios import case_data as data
from decomp.scenarios.sampling import draw_from_pool
from decomp.scenarios.streams import stream

TAXES: dict[str, Any] = {"none": [], "flat": data.FLAT_TAX, "progressive": data.PROGRESSIVE_TAX}

_POOL, _CONTRACTS, SCENARIO_STREAM = range(3)


@dataclass(frozen=True)
class Sizes:
    """The generator's parameters; the defaults are the paper's."""

    scenarios: int = 10
    vessels: int = 4
    contracts: int = 15
    spot_candidates: int = 35
    pool: int = 1000
    horizon: int = 90
    local_share: float = 0.3
    availability: float = 0.5

    def __post_init__(self) -> None:
        limits = {"scenarios": 100_000, "vessels": 100, "pool": 100_000, "horizon": 10_000}
        for name, most in (limits | {"contracts": 200, "spot_candidates": 500}).items():
            require_count(name, getattr(self, name), int(name in limits), most)
        for name in ("local_share", "availability"):
            if not 0 <= getattr(self, name) <= 1:
                raise InputError(f"{name} must lie between 0 and 1, not {getattr(self, name)}")
        if self.contracts + self.spot_candidates > self.pool:
            raise InputError("the pool must hold at least the contracts and the spot candidates")


def generate(case: str, seed: int, sizes: Sizes, nsr: bool = True) -> dict[str, Any]:
    """Return an instance as JSON data. The cargoes depend on the seed and sizes, not the case."""
    require_choice("case", case, CASES)
    require_count("seed", seed, least=0)
    distances = data.distances()
    pool = _cargo_pool(seed, sizes, distances)
    contracts = _take_contracts(pool, seed, sizes)
    odds = np.full(len(pool), sizes.availability)
    draws = (
        draw_from_pool(odds, sizes.spot_candidates, seed, (SCENARIO_STREAM, index))
        for index in range(sizes.scenarios)
    )
    instance = {
        "format": "tramp-instance/1",
        "horizon_days": sizes.horizon,
        "fuel_usd_per_t": data.FUEL_USD_PER_T,
        "co2_t_per_fuel_t": data.CO2_T_PER_FUEL_T,
        "port_dues_usd": data.PORT_DUES_USD,
        "carbon_tax": [],
        "distances": distances,
        "vessel_types": data.vessel_types(),
        "vessels": data.vessels(sizes.vessels),
        "contract_cargoes": contracts,
        "scenarios": [
            {"probability": 1 / sizes.scenarios, "spot_cargoes": [pool[index] for index in draw]}
            for draw in draws
        ],
        "spot_pool": {
            "draws": sizes.spot_candidates,
            "cargoes": [cargo | {"availability": sizes.availability} for cargo in pool],
        },
    }
    return as_case(instance, case, None if nsr else NSR, TAXES)


def as_case(
    instance: dict[str, Any], case: str, closed: str | None, taxes: dict[str, Any]
) -> dict[str, Any]:
    """Return the instance with a case's speeds and tax, and without the ``closed`` route."""
    optimises_speed, tax = CASES[case]
    types = deepcopy(instance["vessel_types"])
    for kind in types:
        kind["routes"].pop(closed, None)
        for route in kind["routes"].values() if not optimises_speed else ():
            speeds = route["speeds_kn"]
            design = design_point(speeds)
            route.update(speeds_kn=[speeds[design]], fuel_t_per_nm=[route["fuel_t_per_nm"][design]])
    return instance | {"vessel_types": types, "carbon_tax": deepcopy(taxes[tax])}


def design_point(speeds: list[float]) -> int:
    """Return the index of the middle speed, or of the lower of two."""
    return speeds.index(sorted(speeds)[(len(speeds) - 1) // 2])


def _cargo_pool(seed: int, sizes: Sizes, distances: list[dict[str, Any]]) -> list[dict[str, Any]]:
    random = stream(seed, _POOL)
    by_suez = {frozenset((r["from"], r["to"])): r for r in distances if r["route"] != "NSR"}
    local = round(sizes.pool * sizes.local_share)
    pool = []
    for index in range(sizes.pool):
        if index < sizes.pool - local:
            origin = str(random.choice(data.ASIA + data.EUROPE))
            destination = str(random.choice(data.EUROPE if origin in data.ASIA else data.ASIA))
        else:
            region = data.ASIA if index < sizes.pool - local // 2 else data.EUROPE
            origin, destination = map(str, random.choice(region, 2, replace=False))
        row = by_suez[frozenset((origin, destination))]
        cost = row["nm"] * data.FUEL_T_PER_NM[data.DESIGN_POINT] * data.FUEL_USD_PER_T
        cost += data.PORT_DUES_USD + (data.SUEZ_FEE_USD if row["route"] == "SCR" else 0)
        opens = int(random.integers(sizes.horizon))
        pool.append(
            {
                "id": f"C{index:03d}",
                "from": origin,
                "to": destination,
                "earliest_day": opens,
                "latest_day": opens + int(random.choice((3, 7))),
                "revenue_usd": round(cost * random.uniform(1.75, 2.0)),
            }
        )
    return pool


def _take_contracts(pool: list[dict[str, Any]], seed: int, sizes: Sizes) -> list[dict[str, Any]]:
    """Remove the contract cargoes from the pool: the earlier a cargo, the likelier it is known."""
    random = stream(seed, _CONTRACTS)
    contracts: list[dict[str, Any]] = []
    while len(contracts) < sizes.contracts:
        index = int(random.integers(len(pool)))
        if random.random() < 1 - pool[index]["earliest_day"] / sizes.horizon:
            contracts.append(pool.pop(index))
    return contracts
