"""Overrides of an instance's settings, as ``--set`` and ``--sweep`` give them."""

from collections.abc import Iterator, Mapping
from typing import Any

from decomp.core.errors import InputError, suggestion
from decomp.core.text import folded
from decomp.models.tramp.generator import Sizes, generate
from decomp.models.tramp.instance import Instance
from decomp.models.tramp.validation import json_path, parse_instance

_PLAIN = ("horizon_days", "fuel_usd_per_t", "co2_t_per_fuel_t", "port_dues_usd")
_FLAT_TAX, _FEE_FACTOR = "tax_usd_per_t", "fee_factor"


def with_settings(instance: Instance, settings: Mapping[str, str]) -> Instance:
    for key, text in settings.items():
        instance = _with_setting(instance, key, text)
    return instance


def generated(
    case: str, seed: int, sizes: Sizes, nsr: bool, settings: Mapping[str, str]
) -> Instance:
    """Return a generated instance with its overrides."""
    document = generate(case, seed, sizes, nsr)
    instance = parse_instance(document, lambda place: f"generated: {json_path(place)}")
    return with_settings(instance, settings)


def _with_setting(instance: Instance, key: str, text: str) -> Instance:
    document, origin = instance.to_document(), f"setting {key}={text}"
    places = list(_places(document))
    matches = [(owner, field) for name, owner, field in places if folded(name) == folded(key)]
    if not matches:
        hint = suggestion(key, [name for name, _, _ in places])
        raise InputError(f"{origin}: unknown key{hint}")
    try:
        value = float(text)
    except ValueError:
        raise InputError(f"{origin}: expected a number such as 175.5") from None
    for owner, field in matches:
        if field == _FLAT_TAX:
            owner["carbon_tax"] = [{"up_to_t": None, "usd_per_t": value}]
        elif field == _FEE_FACTOR:
            owner["fee_usd"] *= value
        else:
            owner[field] = value
    return parse_instance(document, lambda place: f"{origin}: {json_path(place)}")


def _places(document: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any], str]]:
    """Yield each key with a record and field that it sets. One key may set several."""
    for field in (*_PLAIN, _FLAT_TAX):
        yield field, document, field
    for number, level in enumerate(document["carbon_tax"], start=1):
        for field in level:
            yield f"carbon_tax.{number}.{field}", level, field
    for kind in document["vessel_types"]:
        own = f"vessel_types.{kind['name']}."
        for field in ("ballast_factor", "idle_fuel_t_per_day"):
            yield own + field, kind, field
        for route, profile in kind["routes"].items():
            for field in ("fee_usd", _FEE_FACTOR):
                yield f"routes.{route}.{field}", profile, field
                yield f"{own}routes.{route}.{field}", profile, field
