"""Overrides of an instance's settings, as ``--set`` and ``--sweep`` give them."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from decomp.core.errors import InputError, suggestion
from decomp.core.text import folded
from decomp.models.tramp.generator import Sizes, generate
from decomp.models.tramp.instance import Instance
from decomp.models.tramp.setting_effects import shortfall
from decomp.models.tramp.setting_keys import Data, keys
from decomp.models.tramp.validation import json_path, parse_instance

_DRAWING = ("spot.scenarios", "spot.seed", "spot.draws")


@dataclass(frozen=True)
class Overridden:
    """``warnings`` name the overrides that fall short. ``closed`` are routes closed to a type."""

    instance: Instance
    warnings: list[str] = field(default_factory=list)
    closed: frozenset[str] = frozenset()


def overridden(instance: Instance, settings: Mapping[str, str]) -> Overridden:
    """Apply the settings in order. Only the outcome need be valid, so a window can move."""
    if not settings:
        return Overridden(instance)
    document, pairs = instance.to_document(), list(settings.items())
    names = [_apply(document, key, text) for key, text in pairs]
    try:
        changed = _parsed(document)
    except InputError as error:
        key, text = _culprit(instance, pairs, str(error))
        raise InputError(f"setting {key}={text}: {error}") from None
    # What a factor of 0 wipes out was there before, so that is judged by the instance as it was.
    causes = {
        name: shortfall(name, changed)
        for name in names
        if not name.endswith("_factor") or shortfall(name, instance)
    }
    kinds = zip(instance.vessel_types, changed.vessel_types, strict=True)
    return Overridden(
        changed,
        [f"setting {name}: {cause}" for name, cause in causes.items() if cause],
        frozenset(route for old, new in kinds for route in old.routes if route not in new.routes),
    )


def with_settings(instance: Instance, settings: Mapping[str, str]) -> Instance:
    changed = overridden(instance, settings)
    for warning in changed.warnings:
        logging.getLogger("decomp").warning("%s", warning)
    return changed.instance


def generated(
    case: str, seed: int, sizes: Sizes, nsr: bool, settings: Mapping[str, str]
) -> Instance:
    """Return a generated instance with its overrides."""
    document = generate(case, seed, sizes, nsr)
    instance = parse_instance(document, lambda place: f"generated: {json_path(place)}")
    return with_settings(instance, settings)


def _apply(document: Data, key: str, text: str) -> str:
    """Return the key in its own spelling."""
    known, wanted = list(keys(document)), folded(key)
    matches = [(name, change) for name, change in known if folded(name) == wanted]
    try:
        if wanted in _DRAWING:
            raise ValueError("applies only to --set on a case that draws from a pool")
        if not matches:
            raise ValueError(f"unknown key{suggestion(key, [name for name, _ in known])}")
        for _, change in matches:
            change(text)
    except ValueError as error:
        raise InputError(f"setting {key}={text}: {error}") from None
    return matches[0][0]


def _parsed(document: Data) -> Instance:
    return parse_instance(document, json_path)


def _culprit(instance: Instance, pairs: Sequence[tuple[str, str]], fault: str) -> tuple[str, str]:
    """Return the first setting after which the instance has this fault."""
    document = instance.to_document()
    for pair in pairs[:-1]:
        _apply(document, *pair)
        try:
            _parsed(document)
        except InputError as error:
            if str(error) == fault:
                return pair
    return pairs[-1]
