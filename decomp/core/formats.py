"""Finds the model that reads a file. Models register in the entry point group `decomp.models`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from decomp.core.errors import InputError
from decomp.core.problem import Problem

_GROUP = "decomp.models"


@dataclass(frozen=True)
class ModelFormat:
    """How a model's problems come from files.

    Attributes
    ----------
    restore
        Rebuilds a problem from ``Problem.to_document``.
    description
        The files it reads, for error messages.
    recognises
        Whether an existing file or folder is meant for this model.
    load
        Reads the path, with settings that override the file's. None if it reads no files.
    load_several
        Reads a problem that several paths name, given those, further files by their role, and
        the settings. None if one path always does.
    """

    restore: Callable[[Any], Problem]
    description: str = ""
    recognises: Callable[[Path], bool] = lambda path: False
    load: Callable[[Path, Mapping[str, str]], Problem] | None = None
    load_several: (
        Callable[[Sequence[Path], Mapping[str, Path], Mapping[str, str]], Problem] | None
    ) = None


def read_files(
    paths: Sequence[Path], roles: Mapping[str, Path | None], settings: Mapping[str, str]
) -> Problem:
    """Read a problem from one path or more, and from the files given for some ``roles``."""
    named = {role: path for role, path in roles.items() if path is not None}
    if len(paths) == 1 and not named:
        return read_problem(paths[0], settings)
    if not (every := [*paths, *named.values()]):
        raise InputError("no problem is named; give a FILE, or SMPS's core, time and stoch files")
    for path in every:
        _require(path)
    for entry in entry_points(group=_GROUP):
        model: ModelFormat = entry.load()
        if model.load_several is not None:
            return model.load_several(paths, named, settings)
    raise InputError(f"{every[0]}: no installed model reads a problem from several files")


def _require(path: Path) -> None:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")


def read_problem(path: Path, settings: Mapping[str, str]) -> Problem:
    _require(path)
    descriptions = []
    for entry in sorted(entry_points(group=_GROUP), key=lambda entry: entry.name, reverse=True):
        model: ModelFormat = entry.load()
        if model.load is not None and model.recognises(path):
            return model.load(path, settings)
        descriptions.append(model.description)
    raise InputError(
        f"{path}: not a known format; expected {'; or '.join(filter(None, descriptions))}"
    )


def files_of(problem: Problem) -> dict[str, str]:
    """Return the files read, by role, for a problem that has several."""
    return dict(getattr(problem, "files", {})) if problem.format_name == "smps" else {}


def restore_problem(format_name: str, document: Any) -> Problem:
    for entry in entry_points(group=_GROUP, name=format_name):
        model: ModelFormat = entry.load()
        return model.restore(document)
    raise InputError(f"no installed model is called {format_name!r}")
