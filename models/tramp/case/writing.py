"""Writes a generated instance as a case to edit."""

import csv
import io
import json
from pathlib import Path
from typing import Any

from decomp.core.errors import DecompError, InputError
from decomp.core.text import write_text
from decomp.models.tramp.case.layout import FORMAT_VERSION, SETTINGS_FILE, TABLES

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


def write_case(folder: Path, instance: dict[str, Any], seed: int, overwrite: bool) -> list[Path]:
    rows = instance | {"spot_cargoes": instance["spot_pool"]["cargoes"]}
    texts = {folder / SETTINGS_FILE: _settings(instance, seed)}
    for table, (name, columns) in TABLES.items():
        header = [*columns, "availability"] if table == "spot_cargoes" else columns
        writer = csv.DictWriter(text := io.StringIO(), header, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows[table])
        texts[folder / name] = text.getvalue()
    for path in texts:
        if path.exists() and not overwrite:
            raise InputError(f"{path}: exists; choose another folder or pass --force")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise DecompError(f"{folder}: cannot be created: {error.strerror}") from None
    for path, content in texts.items():
        write_text(path, content)
    return list(texts)


def _settings(instance: dict[str, Any], seed: int) -> str:
    count = len(instance["scenarios"])
    blocks = [_block("[[carbon_tax]]", level) for level in instance["carbon_tax"]]
    for kind in instance["vessel_types"]:
        blocks.append(_block("[[vessel_types]]", kind | {"routes": None}))
        for route, profile in kind["routes"].items():
            blocks.append(_block(f"[vessel_types.routes.{route}]", profile))
    return _HEAD.format(version=FORMAT_VERSION, count=count, seed=seed, **instance) + "\n".join(
        blocks
    )


def _block(title: str, values: dict[str, Any]) -> str:
    lines = [f"{key} = {json.dumps(value)}" for key, value in values.items() if value is not None]
    return "\n".join([title, *lines, ""])
