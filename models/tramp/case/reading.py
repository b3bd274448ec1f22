"""Reads a case, and makes an instance of it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from decomp.core.errors import InputError
from decomp.core.text import folded
from decomp.models.tramp.case.assembly import Assembly
from decomp.models.tramp.case.columns import SETTINGS
from decomp.models.tramp.case.contents import CaseContents
from decomp.models.tramp.case.context import Context
from decomp.models.tramp.case.distance_tables import ADVICE
from decomp.models.tramp.case.settings_file import parse_section, read_settings_sheet, read_toml
from decomp.models.tramp.case.sources import Sources, locate_case
from decomp.models.tramp.generator import SCENARIO_STREAM
from decomp.models.tramp.instance import FORMAT_VERSION as INSTANCE_VERSION
from decomp.models.tramp.instance import Instance, Record, Scenario
from decomp.models.tramp.sampling import Sampler
from decomp.models.tramp.validation import Fault, parse_instance

SPOT_KEYS = ("spot.scenarios", "spot.seed", "spot.draws")


class _Spot(Record):
    scenarios: Annotated[int, Field(ge=1, le=100_000)] = 10
    seed: Annotated[int, Field(ge=0)] = 1
    draws: Annotated[int, Field(ge=0)] | None = None
    fuel_prices: list[Any] | None = None
    closures: list[Any] | None = None


def read_contents(path: Path, spot_settings: Mapping[str, str]) -> CaseContents:
    """``spot_settings`` override ``SPOT_KEYS``, which decide what is drawn from a pool.

    The contents' ``spot`` is None if the case lists its scenarios.
    """
    file, book = locate_case(path)
    context = Context()
    if book and book.path == file:
        sources = Sources(file, book, context)
        settings = read_settings_sheet(sources.require(SETTINGS), context)
    else:
        settings = read_toml(file, context)
        sources = Sources(file, book, context)
    assembly = Assembly(settings, sources, context)
    try:
        spot = _spot(settings.data.pop("spot", {}), spot_settings)
        assembly.add_network()
    except Fault as fault:
        raise InputError(f"{settings.place(fault.place)}: {fault}") from None
    assembly.add_fleet_and_contracts()
    listing = assembly.add_market(spot.model_dump(exclude={"scenarios", "seed"}, exclude_none=True))
    if listing and spot_settings:
        raise InputError(f"{listing.source}: lists its scenarios, so spot settings do not apply")
    assembly.add_charges_and_seasons()
    tables = [sheet.close() for sheet in assembly.sheets]
    sources.warn_of_the_rest()
    data = assembly.data | {"format": INSTANCE_VERSION}
    warnings = list(dict.fromkeys(context.warnings))
    return CaseContents(file, data, assembly.locate, None if listing else spot, tables, warnings)


def to_instance(contents: CaseContents) -> Instance:
    if not contents.data["distances"]:
        place = contents.locate(("distances",))
        raise InputError(f"{place}: the case has no distances; give a table of them, or {ADVICE}")
    try:
        instance = parse_instance(contents.data, contents.locate)
    except InputError as error:
        raise InputError(f"{error}{_advice(str(error), contents)}") from None
    if contents.spot is None:
        return instance
    scenarios = drawn_scenarios(instance, contents.spot.scenarios, contents.spot.seed)
    return parse_instance(
        instance.model_copy(update={"scenarios": scenarios}).to_document(),
        lambda place: f"{contents.locate(place[:1])}: a drawn scenario",
    )


def drawn_scenarios(instance: Instance, count: int, seed: int) -> list[Scenario]:
    """Draw from the pool alone, whatever scenarios the instance has."""
    bare = instance.model_copy(update={"scenarios": [Scenario(probability=1, spot_cargoes=[])]})
    return Sampler(bare).draw(seed, [(SCENARIO_STREAM, index) for index in range(count)])


def _spot(section: Any, overrides: Mapping[str, str]) -> _Spot:
    if isinstance(section, dict):
        section = {folded(key): value for key, value in section.items()}
        section |= {key.partition(".")[2]: value for key, value in overrides.items()}
    spot: _Spot = parse_section(_Spot, section, "spot")
    return spot


def _advice(error: str, contents: CaseContents) -> str:
    """The warnings are not shown if reading fails, though one may tell why it did."""
    if ": unknown port " in error:
        return f"{' If not,' if error.endswith('?') else ';'} it has no distances: {ADVICE}"
    clue = "looks like a date" if " is before " in error else None
    clue = "ignored the " if error.endswith(": missing") else clue
    for table in (table for table in contents.tables if clue and error.startswith(table.source)):
        for warning in contents.warnings:
            if warning.startswith(f"{table.source}: ") and str(clue) in warning:
                return f"; {warning.removeprefix(f'{table.source}: ')}"
    return ""
