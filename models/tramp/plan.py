"""Reading a user's plan."""

from typing import Any

from decomp.core.errors import InputError
from decomp.core.text import folded
from decomp.models.tramp.instance import Instance, Pickup
from decomp.models.tramp.validation import Fault, Names, json_path, parse_record

TrampPlan = list[dict[str, Any]]


def read_plan(instance: Instance, data: Any, source: str) -> TrampPlan:
    """Check a plan's form and names. Whether it can be sailed is for the evaluation to say."""
    while isinstance(data, dict):
        data = next((value for key, value in data.items() if folded(key) == "plan"), None)
    if not isinstance(data, list):
        raise InputError(f"{source}: plan: expected a list of cargo, vessel and pickup_day")
    cargoes = Names("contract cargo", (cargo.id for cargo in instance.contract_cargoes))
    vessels = Names("vessel", (vessel.name for vessel in instance.vessels))
    plan: TrampPlan = []
    try:
        for index, line in enumerate(data):
            pickup = parse_record(Pickup, line, ("plan", index))
            cargo = cargoes.resolve(pickup.cargo, ("plan", index, "cargo"))
            vessel = vessels.resolve(pickup.vessel, ("plan", index, "vessel"))
            if any(cargo == earlier["cargo"] for earlier in plan):
                raise Fault(("plan", index, "cargo"), f"duplicate cargo {cargo!r}")
            plan.append({"cargo": cargo, "vessel": vessel, "pickup_day": pickup.pickup_day})
    except Fault as fault:
        raise InputError(f"{source}: {json_path(fault.place)}: {fault}") from None
    return plan
