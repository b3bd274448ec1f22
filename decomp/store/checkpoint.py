"""The state of one L-shaped or progressive hedging run."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from decomp.core.errors import InputError
from decomp.core.problem import Problem
from decomp.core.text import check_writable
from decomp.store.fingerprint import fingerprint
from decomp.store.hdf5 import read_tree, write_tree

if TYPE_CHECKING:
    from decomp.methods.options import Options

# A reader of version 1 would put the stored cuts into the wrong groups.
FORMAT, VERSION = "decomp-checkpoint", 2

_FIRST_SECONDS, _LONGEST_SECONDS = 1.0, 60.0
_SAVING_SHARE = 0.05


class Checkpoint:
    """Limits and the number of ranks may change between runs; problem and method may not."""

    def __init__(self, path: Path, problem: Problem, options: "Options") -> None:
        self._path = path
        described = options.to_document()
        self._fingerprint = fingerprint(problem, [described["method"], described["settings"]])
        self._began = time.perf_counter()
        self._due = self._began + _FIRST_SECONDS
        self._state: dict[str, Any] | None = None

    def verify(self) -> None:
        """Read the file if there is one, and refuse it if another run wrote it."""
        check_writable(self._path, overwrite=True)
        if not self._path.exists():
            return
        stored = read_tree(self._path, FORMAT, VERSION)
        if stored["fingerprint"] != self._fingerprint:
            raise InputError(
                f"{self._path}: is the checkpoint of a different problem or method; "
                "delete it or choose another name"
            )
        self._state = stored["state"]

    def load(self) -> dict[str, Any] | None:
        return self._state

    def is_due(self) -> bool:
        return time.perf_counter() >= self._due

    def save(self, state: dict[str, Any]) -> None:
        before = time.perf_counter()
        write_tree(self._path, FORMAT, VERSION, {"fingerprint": self._fingerprint, "state": state})
        now = time.perf_counter()
        pause = min((now - self._began) / 2, _LONGEST_SECONDS)
        self._due = now + max(pause, (now - before) / _SAVING_SHARE)
