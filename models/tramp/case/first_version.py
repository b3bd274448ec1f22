"""The settings of the paper's case, which version 1 of the format holds."""

import json
import re
from typing import Any

from decomp.models.tramp.case.layout import FIRST_VERSION

_HEAD = """\
# Ports and routes are those named in distances.csv. Money is in USD, fuel and CO2 in tonnes.
format = "{version}"
horizon_days = {horizon_days}
fuel_usd_per_t = {fuel_usd_per_t}
co2_t_per_fuel_t = {co2_t_per_fuel_t}
port_dues_usd = {port_dues_usd}

# A scenario draws this many cargoes from spot.csv and keeps each by its availability.
# To list scenarios instead, replace that column by `scenario` and `probability`.
[spot]
draws = {spot_pool[draws]}
scenarios = {count}
seed = {seed}

# Needed only where a table is ambiguous.
[files]
# encoding = "cp1250"
# decimal = ","

# Each [[carbon_tax]] is a marginal rate on the fleet's CO2, up to a cumulative limit.
# The last has no limit; none at all means no tax.
"""


def fits(instance: dict[str, Any]) -> bool:
    """Whether the layout below holds an instance whose scenarios are drawn from its pool."""
    if instance["format"] != "tramp-instance/1" or instance["spot_pool"]["draws"] is None:
        return False
    names = [kind["name"] for kind in instance["vessel_types"]]
    routes = [route for kind in instance["vessel_types"] for route in kind["routes"]]
    is_plain = all(re.fullmatch(r"[A-Za-z0-9_-]+", route) for route in routes)
    has_routes = all(kind["routes"] for kind in instance["vessel_types"])
    return is_plain and has_routes and all(name.isascii() for name in names)


def settings_text(instance: dict[str, Any], seed: int) -> str:
    count = len(instance["scenarios"])
    blocks = [_block("[[carbon_tax]]", level) for level in instance["carbon_tax"]]
    for kind in instance["vessel_types"]:
        blocks.append(_block("[[vessel_types]]", kind | {"routes": None}))
        for route, profile in kind["routes"].items():
            blocks.append(_block(f"[vessel_types.routes.{route}]", profile))
    return _HEAD.format(version=FIRST_VERSION, count=count, seed=seed, **instance) + "\n".join(
        blocks
    )


def _block(title: str, values: dict[str, Any]) -> str:
    lines = [f"{key} = {json.dumps(value)}" for key, value in values.items() if value is not None]
    return "\n".join([title, *lines, ""])
