"""The problem and plan that a command's arguments name."""

from argparse import Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any

from decomp.cli.flags import SMPS_ROLES
from decomp.core.arguments import require_count
from decomp.core.errors import InputError
from decomp.core.formats import read_files, restore_problem
from decomp.core.problem import Plan, Problem
from decomp.core.text import read_json
from decomp.experiments.sampling import MAX_SAMPLE, SAMPLE_STREAM
from decomp.store.hdf5 import is_hdf5
from decomp.store.record import Record


def seed_of(arguments: Namespace) -> int:
    require_count("--seed", arguments.seed, least=0)
    return 1 if arguments.seed is None else int(arguments.seed)


def given(arguments: Namespace, kind: Any) -> dict[str, Any]:
    """Return the arguments that the user gave for a dataclass's fields."""
    values = {item.name: getattr(arguments, item.name, None) for item in fields(kind)}
    return {name: value for name, value in values.items() if value is not None}


def split_setting(flag: str, text: str) -> tuple[str, str]:
    key, sign, value = text.partition("=")
    if not (sign and key.strip() and value.strip()):
        raise InputError(f"{flag} {text}: expected KEY=VALUE")
    return key.strip(), value.strip()


def settings_of(arguments: Namespace) -> dict[str, str]:
    return dict(split_setting("--set", text) for text in arguments.set)


def generated(arguments: Namespace, case: str, nsr: bool = True, **sizes: Any) -> dict[str, Any]:
    from decomp.models.tramp.generator import Sizes, generate
    from decomp.models.tramp.settings import with_settings
    from decomp.models.tramp.validation import json_path, parse_instance

    document = generate(case, seed_of(arguments), Sizes(**sizes), nsr)
    instance = parse_instance(document, lambda place: f"generated: {json_path(place)}")
    return with_settings(instance, settings_of(arguments)).to_document()


def source_of(arguments: Namespace) -> str:
    """Return the problem as the user named it."""
    paths = _paths(arguments) or filter(None, _roles(arguments).values())
    return ", ".join(map(str, paths)) or "the paper's case study"


def _paths(arguments: Namespace) -> list[Path]:
    return [arguments.file, *getattr(arguments, "more_files", ())] if arguments.file else []


def _roles(arguments: Namespace) -> dict[str, Path | None]:
    return {role: getattr(arguments, role, None) for role in SMPS_ROLES}


def _read(arguments: Namespace) -> Problem:
    paths, roles, settings = _paths(arguments), _roles(arguments), settings_of(arguments)
    if arguments.command != "export" or not (paths and is_hdf5(paths[0])):
        return read_files(paths, roles, settings)
    if paths[1:] or any(roles.values()) or settings:
        raise InputError(f"{paths[0]}: a stored problem takes no other file and no --set")
    inputs = Record.read(paths[0]).inputs
    if "model" not in inputs:
        raise InputError(f"{paths[0]}: holds no problem that could be exported")
    return restore_problem(inputs["model"], inputs["document"])


def problem_of(arguments: Namespace) -> Problem:
    if arguments.file is None and arguments.command == "study":
        return restore_problem("tramp", generated(arguments, "prog"))
    problem = _read(arguments)
    if "sample" not in arguments:
        return problem
    if arguments.sample is not None:
        require_count("--sample", arguments.sample, most=MAX_SAMPLE)
        return problem.sample(
            arguments.sample, seed_of(arguments), (SAMPLE_STREAM,), arguments.latin
        )
    if getattr(arguments, "replications", None) is None:
        if arguments.latin or (arguments.seed is not None and not getattr(arguments, "weak", None)):
            raise InputError("--seed and --latin need --sample N")
        # Refuses a distribution too large to list now, on one rank and in one line.
        len(problem.probabilities)
    return problem


def plan_of(problem: Problem, path: Path) -> Plan:
    data = Record.read(path).results if is_hdf5(path) else read_json(path)
    return problem.read_plan(data, str(path))
