"""Finds what installed packages have registered. The built-in parts are registered the same way."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from decomp.core.arguments import require_choice
from decomp.core.errors import DecompError

METHODS, CUT_FAMILIES = "decomp.methods", "decomp.cut_families"
SOLVERS, MODELS = "decomp.solvers", "decomp.models"


def names(group: str) -> list[str]:
    """Return a group's names, without importing anything."""
    return list(_entries(group))


def registered(group: str) -> list[EntryPoint]:
    """Return a group's entry points. The installed packages are searched only once."""
    return list(_all().select(group=group))


def load(group: str, name: str, argument: str) -> Any:
    """Return a registered object. ``argument`` is what the user called it, for the error."""
    require_choice(argument, name, names(group))
    entry = _entries(group)[name]
    try:
        return entry.load()
    except (ImportError, AttributeError) as error:
        raise DecompError(
            f"{argument} {name} cannot be loaded from {entry.value}: {error}"
        ) from None


@cache
def _entries(group: str) -> dict[str, EntryPoint]:
    # Ours come first, and no other package can take their names.
    found: dict[str, EntryPoint] = {}
    for entry in sorted(registered(group), key=lambda e: not e.module.startswith("decomp.")):
        found.setdefault(entry.name, entry)
    return found


@cache
def _all() -> Any:
    return entry_points()
