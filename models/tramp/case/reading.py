"""Assembles a case's files into an instance."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from decomp.core.errors import InputError, suggestion
from decomp.core.text import folded, read_text
from decomp.models.tramp.case.contents import CaseContents, TableAccount
from decomp.models.tramp.case.layout import FORMAT_VERSION, SETTINGS_FILE, SPOT_COLUMNS, TABLES
from decomp.models.tramp.case.sheet import Sheet, read_sheet
from decomp.models.tramp.generator import SCENARIO_STREAM
from decomp.models.tramp.instance import FORMAT_VERSION as INSTANCE_VERSION
from decomp.models.tramp.instance import Instance, Record
from decomp.models.tramp.sampling import Sampler
from decomp.models.tramp.validation import Fault, Place, json_path, parse_instance, parse_record

SPOT_KEYS = ("spot.scenarios", "spot.seed", "spot.draws")


class _Spot(Record):
    scenarios: Annotated[int, Field(ge=1, le=100_000)] = 10
    seed: Annotated[int, Field(ge=0)] = 1
    draws: Annotated[int, Field(ge=0)] | None = None


class _Files(Record):
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None


def read_contents(path: Path, spot_settings: Mapping[str, str]) -> CaseContents:
    """``spot_settings`` override ``SPOT_KEYS``, which decide what is drawn from a pool."""
    source = _settings_file(path)
    data = _read_settings(source)
    try:
        files = _section(_Files, data.pop("files", {}), "files", {})
        spot = _section(_Spot, data.pop("spot", {}), "spot", spot_settings)
    except Fault as fault:
        raise InputError(f"{source}: {json_path(fault.place)}: {fault}") from None
    sheets = {}
    for table, (name, columns) in TABLES.items():
        optional = SPOT_COLUMNS if table == "spot_cargoes" else ()
        file = _find(source.parent, name)
        sheets[table] = read_sheet(file, columns, optional, files.encoding, files.decimal)
    spots = sheets.pop("spot_cargoes")
    data |= {table: sheet.rows for table, sheet in sheets.items()}
    members: list[list[int]] = []
    if ("availability" in spots.columns) == ("scenario" in spots.columns):
        raise InputError(f"{spots.path}: give either an availability or a scenario column")
    if "scenario" in spots.columns:
        if spot_settings:
            raise InputError(f"{spots.path}: lists its scenarios, so spot settings do not apply")
        data["scenarios"], members = _listed_scenarios(spots)
    else:
        data["spot_pool"] = {"draws": spot.draws, "cargoes": spots.rows}
        data["scenarios"] = [{"probability": 1.0, "spot_cargoes": []}]

    def locate(place: Place) -> str:
        match place:
            case (str(table), int(row), *column) if table in sheets:
                return sheets[table].place(row, *column[:1])
            case (str(table),) if table in sheets:
                return str(sheets[table].path)
            case ("spot_pool", "cargoes", int(row), *column):
                return spots.place(row, *column[:1])
            case ("scenarios", int(scenario), "spot_cargoes", int(row), *column):
                return spots.place(members[scenario][row], *column[:1])
            case ("spot_pool", "draws"):
                return f"{source}: spot.draws"
            case ("scenarios" | "spot_pool", *_):
                return str(spots.path)
        return f"{source}: {json_path(place)}"

    tables = [
        TableAccount(name, str(sheet.path), len(sheet.rows), {c: c for c in sheet.columns}, [])
        for name, sheet in (sheets | {"spot_cargoes": spots}).items()
    ]
    return CaseContents(source, data, locate, spot, tables)


def to_instance(contents: CaseContents) -> Instance:
    instance = parse_instance(contents.data, contents.locate)
    if instance.spot_pool is None:
        return instance
    return _with_drawn_scenarios(instance, contents.spot, contents.locate)


def _settings_file(path: Path) -> Path:
    if not path.is_dir():
        return path
    found = sorted(f for f in path.iterdir() if f.suffix.lower() == ".toml" and f.name[0] != ".")
    found = [file for file in found if file.name.lower() == SETTINGS_FILE] or found
    if len(found) != 1:
        raise InputError(f"{path}: holds {len(found)} TOML files; name the one to use")
    return found[0]


def _find(folder: Path, name: str) -> Path:
    matches = (file for file in sorted(folder.iterdir()) if file.name.lower() == name)
    return folder / name if (folder / name).exists() else next(matches, folder / name)


def _read_settings(source: Path) -> dict[str, Any]:
    try:
        data = tomllib.loads(read_text(source))
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        raise InputError(f"{source}: not valid TOML: {error}") from None
    plain = {folded(key): value for key, value in data.items()}
    if len(plain) < len(data):
        raise InputError(f"{source}: two keys differ only in letter case")
    if plain.get("format") != FORMAT_VERSION:
        found = plain.get("format", "none")
        raise InputError(f"{source}: format: expected {FORMAT_VERSION!r}, found {found!r}")
    for key in plain.keys() & {*TABLES, "scenarios", "spot_pool"}:
        raise InputError(f"{source}: {key}: belongs in a CSV table")
    return {"carbon_tax": []} | plain | {"format": INSTANCE_VERSION}


def _section(kind: type[Any], data: Any, name: str, overrides: Mapping[str, str]) -> Any:
    if isinstance(data, dict):
        data = {folded(key): value for key, value in data.items()}
        data |= {key.partition(".")[2]: value for key, value in overrides.items()}
        for key in data.keys() - kind.model_fields.keys():
            raise Fault((name, key), f"unknown key {key!r}{suggestion(key, kind.model_fields)}")
    return parse_record(kind, data, (name,))


def _listed_scenarios(spots: Sheet) -> tuple[list[dict[str, Any]], list[list[int]]]:
    """Return the scenarios and the rows of their cargoes. A row without a cargo only names one."""
    members: dict[str, list[int]] = {}
    odds: dict[str, float] = {}
    for index, row in enumerate(spots.rows):
        if "scenario" not in row:
            raise InputError(f"{spots.place(index, 'scenario')}: missing")
        name, given = folded(row.pop("scenario")), row.pop("probability", None)
        if given is not None and (odds.setdefault(name, given) != given or not 0 <= given <= 1):
            cause = "must lie between 0 and 1, and be the same throughout a scenario"
            raise InputError(f"{spots.place(index, 'probability')}: {cause}")
        members.setdefault(name, []).extend([index] if row else [])
    for name in members.keys() - odds.keys() if odds else ():
        raise InputError(f"{spots.path}: scenario {name!r} has no probability")
    members = members or {"": []}
    scenarios = [
        {
            "probability": odds.get(name, 1 / len(members)),
            "spot_cargoes": [spots.rows[index] for index in rows],
        }
        for name, rows in members.items()
    ]
    return scenarios, list(members.values())


def _with_drawn_scenarios(instance: Instance, spot: _Spot, locate: Any) -> Instance:
    assert instance.spot_pool is not None
    streams = [(SCENARIO_STREAM, index) for index in range(spot.scenarios)]
    drawn = instance.model_copy(update={"scenarios": Sampler(instance).draw(spot.seed, streams)})
    return parse_instance(
        drawn.to_document(), lambda place: f"{locate(place[:1])}: a drawn scenario"
    )
