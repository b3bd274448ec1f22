"""What the case study returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from decomp.core.table import Table, Tabular
from decomp.experiments.saa import BOUND_COLUMNS, SaaResult, bound_row
from decomp.models.tramp.cases import NSR


@dataclass(frozen=True)
class StudyRun:
    """One case, with or without the study's route.

    ``nsr`` is whether that route is open, whatever its name; false if there is none. ``value`` is
    the swept setting's, as text, or empty.
    """

    value: str
    case: str
    nsr: bool
    saa: SaaResult = field(repr=False)


@dataclass(frozen=True)
class StudyResult(Tabular):
    """A study's runs. ``to_pandas`` has the tables "summary" and "measures".

    Each case runs without ``route`` and then with it; or once, if ``route`` is None.
    """

    runs: list[StudyRun]
    route: str | None = NSR

    def to_document(self) -> dict[str, Any]:
        """Return JSON data."""
        runs = [vars(run) | {"saa": run.saa.to_document()} for run in self.runs]
        return {"runs": runs, "route": self.route}

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> "StudyResult":
        """Undo ``to_document``."""
        return cls(
            [
                StudyRun(run["value"], run["case"], run["nsr"], SaaResult.from_document(run["saa"]))
                for run in document["runs"]
            ],
            document.get("route", NSR),
        )

    def _tables(self) -> Mapping[str, Callable[[], Table]]:
        names = ["value", "case", "nsr"]
        named = [([run.value or None, run.case, run.nsr], run.saa) for run in self.runs]
        bounds = [[*cells, *bound_row(saa)] for cells, saa in named]
        measures = [[*cells, *pair] for cells, saa in named for pair in saa.measures.items()]
        return {
            "summary": lambda: Table("SAA bounds", [*names, *BOUND_COLUMNS], bounds),
            "measures": lambda: Table("Measures", [*names, "measure", "mean"], measures),
        }
