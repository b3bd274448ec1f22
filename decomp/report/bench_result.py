"""The stored kind ``bench``: finished tables, and the solves behind them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from decomp.core.table import Table


@dataclass(frozen=True)
class BenchResult:
    finished_tables: list[Table]
    solves: list[dict[str, Any]]

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> "BenchResult":
        return cls([Table(**table["document"]) for table in document["tables"]], document["solves"])

    def tables(self) -> list[Table]:
        return self.finished_tables
