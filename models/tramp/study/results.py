"""What a study returns, and the paired estimates of one over draws."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import partial
from statistics import StatisticsError
from typing import Any

from decomp import Estimate, SaaResult, Table
from decomp.models.tramp.paper import NSR
from decomp.toolkit import BOUND_COLUMNS, Tabular, bound_row, estimate, known_fields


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


@dataclass(frozen=True)
class DrawRun:
    """One case of one draw, with or without the route.

    Attributes
    ----------
    seed
        The draw. ``study`` with this seed gives the same run in full.
    value, case, nsr
        As in ``StudyRun``.
    optimistic, margin
        The optimistic bound, and the chosen plan's margin on an independent sample, or None.
    proven
        How many replications were solved to a proof.
    measures
        The chosen plan's means over that sample.
    planned
        With ``plan_with``, margins on that sample by the number of scenarios planned with: for the
        sampling's own number, the mean over the replications' plans. None if a plan fails there.
    algorithms
        Those that ran in its solves, as in ``lshaped + branch-and-price``; None if not recorded.
    """

    seed: int
    value: str
    case: str
    nsr: bool
    optimistic: float | None
    margin: float | None
    proven: int
    measures: dict[str, float] = field(repr=False)
    planned: dict[int, float | None] = field(default_factory=dict)
    algorithms: str | None = None


Draw = Mapping[tuple[str, bool], DrawRun]
"""One draw's runs that have a margin, by case and by whether the route is open."""


@dataclass(frozen=True)
class DrawsResult(Tabular):
    """A study's runs over several draws.

    ``to_pandas`` has the tables "summary" (the route's effect), "claims", "planning" and "runs".
    """

    runs: list[DrawRun]
    route: str
    confidence: float

    def to_document(self) -> dict[str, Any]:
        """Return JSON data."""
        runs = [asdict(run) | {"planned": _pairs(run.planned)} for run in self.runs]
        return {"runs": runs, "route": self.route, "confidence": self.confidence}

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> "DrawsResult":
        """Undo ``to_document``."""
        runs = [restored_run(run) for run in document["runs"]]
        return cls(runs, document["route"], document["confidence"])

    def _tables(self) -> Mapping[str, Callable[[], Table]]:
        from decomp.models.tramp.report import draws

        return {
            "summary": partial(draws.effect_table, self),
            "claims": partial(draws.claims_table, self),
            "planning": partial(draws.planning_table, self),
            "runs": partial(draws.runs_table, self),
        }


def restored_run(row: Mapping[str, Any]) -> DrawRun:
    planned = {each["scenarios"]: each["margin"] for each in row["planned"]}
    return DrawRun(**known_fields(DrawRun, row, planned=planned))


def draws_of(result: DrawsResult, value: str) -> list[Draw]:
    draws: dict[int, dict[tuple[str, bool], DrawRun]] = {}
    for run in result.runs:
        if run.value == value and run.margin is not None:
            draws.setdefault(run.seed, {})[run.case, run.nsr] = run
    return list(draws.values())


def observed(draws: list[Draw], statistic: Callable[[Draw], float]) -> Iterator[float]:
    """Yield the statistic of each draw that has the runs and amounts that it needs."""
    for draw in draws:
        with suppress(KeyError, ZeroDivisionError, StatisticsError):
            yield statistic(draw)


def mean_of(values: list[float], confidence: float) -> Estimate | None:
    return estimate(values, confidence) if values else None


def interval(found: Estimate | None) -> list[Any]:
    """Return the mean, and the two ends of its interval."""
    return [found.mean, found.low, found.high] if found else [None] * 3


def _pairs(planned: Mapping[int, float | None]) -> list[dict[str, Any]]:
    return [{"scenarios": count, "margin": margin} for count, margin in planned.items()]
