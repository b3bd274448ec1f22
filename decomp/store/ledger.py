"""Finished tasks, one file each, in a folder beside the result that they will become."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from decomp.core.errors import DecompError, InputError
from decomp.core.text import read_json, write_text
from decomp.store.fingerprint import digest

FORMAT = "decomp-parts/1"


class Ledger:
    """Several jobs may share one, as long as they work on different tasks."""

    def __init__(self, result: Path, fingerprint: str) -> None:
        self.folder = result.with_name(f"{result.name}.parts")
        self._manifest = {"format": FORMAT, "fingerprint": fingerprint}
        self._manifest_path = self.folder / "manifest.json"

    def verify(self) -> None:
        """Refuse a folder that holds other work."""
        if self._manifest_path.exists() and read_json(self._manifest_path) != self._manifest:
            raise InputError(
                f"{self.folder}: holds unfinished work with different inputs or options; "
                "repeat the original command, choose another output name or delete the folder"
            )

    def get(self, key: str) -> Any:
        """Return a finished task's value, or None."""
        path = self._path(key)
        return read_json(path)["value"] if path.exists() else None

    def put(self, key: str, value: Any) -> None:
        if not self._manifest_path.exists():
            try:
                self.folder.mkdir(exist_ok=True)
            except OSError as error:
                raise DecompError(f"{self.folder}: cannot be created: {error.strerror}") from None
            write_text(self._manifest_path, json.dumps(self._manifest))
        write_text(self._path(key), json.dumps({"task": key, "value": value}))

    def discard(self) -> None:
        """Delete our own files, and the folder unless the user has put something in it."""
        with suppress(OSError):
            for pattern in ("task-*.json", ".task-*.json", "manifest.json", ".manifest.*.json"):
                for path in self.folder.glob(pattern):
                    path.unlink()
            self.folder.rmdir()

    def _path(self, key: str) -> Path:
        # With the fingerprint in the name, a folder that lost its manifest cannot mislead.
        return self.folder / f"task-{digest([self._manifest['fingerprint'], key])[:32]}.json"
