"""The parts of a report, in the order of reading."""

from collections.abc import Iterable
from dataclasses import dataclass

from decomp.core.table import Table

DECISION, INPUTS, DETAILS, DIAGNOSTICS = "decision", "inputs", "details", "diagnostics"


@dataclass(frozen=True)
class Sections:
    """A result's tables. Generators keep a run from building more than it prints.

    Attributes
    ----------
    printed
        What the command prints after a run, picked from the other members.
    verdict
        The opening sentences.
    """

    printed: Iterable[Table]
    verdict: Iterable[str] = ()
    decision: Iterable[Table] = ()
    inputs: Iterable[Table] = ()
    details: Iterable[Table] = ()
    diagnostics: Iterable[Table] = ()


@dataclass(frozen=True)
class Exact(Table):
    """Has the digits that a program needs to read it back. People get ``rounded``."""

    rounded: Table | None = None


@dataclass(frozen=True)
class ByScenario(Table):
    """Its first ``keys`` columns name a scenario, by number first.

    A page shows a scenario's rows under its chart, grouped by the next column.
    """

    keys: int = 1


def for_reading(table: Table) -> Table:
    return table.rounded if isinstance(table, Exact) and table.rounded else table
