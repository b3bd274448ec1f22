"""The result file: what was asked, of which problem, on what machine, and what came out."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from decomp.core.errors import InputError

FORMAT, VERSION = "decomp-result", 1


@dataclass(frozen=True)
class Record:
    """All members are JSON data. ``kind`` is the command that made it."""

    kind: str
    inputs: dict[str, Any]
    request: dict[str, Any]
    environment: dict[str, Any]
    results: dict[str, Any]

    def write(self, path: Path) -> None:
        from decomp.store.hdf5 import write_tree

        tree = {item.name: getattr(self, item.name) for item in fields(self)}
        write_tree(path, FORMAT, VERSION, tree)

    @classmethod
    def read(cls, path: Path) -> "Record":
        from decomp.store.hdf5 import read_tree

        tree = read_tree(path, FORMAT, VERSION)
        for item in fields(cls):
            if item.name not in tree:
                raise InputError(f"{path}: /{item.name} is missing")
        return cls(**{item.name: tree[item.name] for item in fields(cls)})
