"""Registers the tramp model's files: JSON instances and editable cases."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from decomp.core.formats import ModelFormat
from decomp.core.problem import Problem
from decomp.core.text import folded, read_json, read_text


def _recognises(path: Path) -> bool:
    if path.is_dir():
        return any(file.suffix.lower() == ".toml" for file in path.iterdir())
    if path.suffix.lower() in (".json", ".toml"):
        return True
    return path.is_file() and read_text(path, "latin-1").lstrip().startswith("{")


def _load(path: Path, settings: Mapping[str, str]) -> Problem:
    from decomp.models.tramp.case.reading import SPOT_KEYS, read_case
    from decomp.models.tramp.lookalikes import lookalikes
    from decomp.models.tramp.problem import TrampProblem
    from decomp.models.tramp.settings import with_settings
    from decomp.models.tramp.validation import json_path, parse_instance

    if path.is_dir() or path.suffix.lower() == ".toml":
        spot = {folded(key): value for key, value in settings.items() if folded(key) in SPOT_KEYS}
        settings = {key: value for key, value in settings.items() if folded(key) not in spot}
        instance = read_case(path, spot)
    else:
        instance = parse_instance(read_json(path), lambda place: f"{path}: {json_path(place)}")
    for warning in lookalikes(instance):
        logging.getLogger("decomp").warning("%s: %s", path, warning)
    return TrampProblem(with_settings(instance, settings))


def _restore(document: Any) -> Problem:
    from decomp.models.tramp.problem import TrampProblem
    from decomp.models.tramp.validation import json_path, parse_instance

    return TrampProblem(parse_instance(document, lambda place: f"inputs: {json_path(place)}"))


FORMAT = ModelFormat(_restore, "a tramp instance (.json) or case folder", _recognises, _load)
