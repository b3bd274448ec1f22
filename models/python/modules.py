"""Runs a user's file as a module that any process can import by name.

Pickle finds a class by its module's name. Here that name spells the file's path and lies under
this module, so a rank that unpickles a problem imports this first, and then the file.
"""

import hashlib
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from itertools import count
from os import fsdecode
from pathlib import Path
from types import ModuleType

from decomp.core.errors import InputError
from decomp.linear import user_code
from decomp.parallel.team import has_joined, world

__path__: list[str] = []

# Each load gets a module of its own, so that an earlier problem's classes still pickle.
_serials = count()
_added_folders: set[Path] = set()


def run_file(path: Path) -> ModuleType:
    spelled = bytes(path.absolute()).hex()
    return import_module(f"{__name__}.m{next(_serials)}_{_digest(path.read_bytes())}_{spelled}")


def has_added(folder: Path) -> bool:
    """Whether a folder's modules can be imported only because a file in it was run."""
    return folder in _added_folders


@contextmanager
def alone() -> Iterator[None]:
    """Let a user's code call ``decomp.load`` or print, though no other rank is running it."""
    with redirect_stdout(sys.stderr):
        if not has_joined():
            yield
            return
        team = world()
        place, (team.rank, team.size) = (team.rank, team.size), (0, 1)
        try:
            yield
        finally:
            team.rank, team.size = place


class _Importer(MetaPathFinder, Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name.startswith(f"{__name__}.") else None

    def exec_module(self, module: ModuleType) -> None:
        digest, spelled = module.__name__.split("_")[-2:]
        path = Path(fsdecode(bytes.fromhex(spelled)))
        if not path.is_file() or _digest(source := path.read_bytes()) != digest:
            raise InputError(f"{path}: is missing or has changed; every rank needs the same file")
        vars(module).update(__file__=str(path), __decomp_source__=True)
        if str(path.parent) not in sys.path:
            sys.path.insert(0, str(path.parent))
            _added_folders.add(path.parent)
        with alone(), user_code.reported(str(path)):
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))


def _digest(source: bytes) -> str:
    return hashlib.sha256(source).hexdigest()[:12]


sys.meta_path.append(_Importer())
