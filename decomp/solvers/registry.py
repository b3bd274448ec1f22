"""Finds back ends by name, and remembers which ones this process has used."""

import inspect

from decomp.core import plugins
from decomp.core.errors import DecompError
from decomp.solvers.backend import BackendModel, Probe

_used: dict[str, type[BackendModel]] = {}


def backend_named(name: str) -> type[BackendModel]:
    if name not in _used:
        _used[name] = require_backend(name, plugins.load(plugins.SOLVERS, name, "solver"))
    return _used[name]


def require_backend(name: str, found: object) -> type[BackendModel]:
    if not (isinstance(found, type) and issubclass(found, BackendModel)):
        raise DecompError(f"solver {name} must be a subclass of BackendModel, not {found!r:.60}")
    if inspect.isabstract(found):
        raise DecompError(f"solver {name} lacks {', '.join(sorted(found.__abstractmethods__))}")
    return found


def probe(name: str) -> Probe:
    """Say whether a back end works. One that breaks must not hide the others."""
    try:
        return backend_named(name).probe()
    except Exception as error:
        kind = "" if isinstance(error, DecompError) else f"{type(error).__name__}: "
        return Probe(False, note=kind + " ".join(str(error).split()))


def release_threads() -> None:
    for backend in list(_used.values()):
        backend.release_threads()
