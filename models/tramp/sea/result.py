"""What ``decomp distances`` found."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from decomp.core.table import Table, Tabular

Pair: TypeAlias = tuple[str, str]


class Leg(NamedTuple):
    origin: str
    destination: str
    route: str
    nm: int
    way: str


@dataclass(frozen=True)
class DistanceEstimates(Tabular):
    """Estimated sea distances. Its tables are ``summary``, which lists them, and ``ports``.

    Attributes
    ----------
    distances
        Each estimate's ``from``, ``to``, ``route``, ``nm`` and ``way``.
    ports
        What each name was taken for: ``port``, ``country``, ``locode``, ``latitude`` and
        ``longitude``.
    routes
        The case's routes for each way that has any.
    kept
        How many rows of an earlier run stay as they are: those edited, or all in an instance.
    files
        The files that this run changed.
    warnings
        What was guessed or left out, and the given distances that disagree.
    """

    distances: list[dict[str, Any]]
    ports: dict[str, dict[str, Any]]
    routes: dict[str, list[str]]
    kept: int
    files: list[str]
    warnings: list[str]

    def _tables(self) -> Mapping[str, Callable[[], Table]]:
        return {"summary": self._distances, "ports": self._ports}

    def _distances(self) -> Table:
        columns = ["from", "to", "route", "nm", "way"]
        rows = [[row[column] for column in columns] for row in self.distances]
        return Table("Estimated distances", columns, rows)

    def _ports(self) -> Table:
        degrees = [("latitude", ".2f"), ("longitude", ".2f")]
        rows = [[name, *port.values()] for name, port in self.ports.items()]
        return Table("Ports", ["name", "taken for", "country", "UN/LOCODE", *degrees], rows)
