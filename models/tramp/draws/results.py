"""What a study over draws returns, and its paired estimates."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import partial
from statistics import StatisticsError
from typing import Any

from decomp.core.result import known_fields
from decomp.core.table import Table, Tabular
from decomp.experiments.estimates import Estimate, estimate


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
        from decomp.models.tramp.draws import tables

        makers = tables.effect, tables.claims, tables.planning, tables.runs
        names = "summary", "claims", "planning", "runs"
        return {name: partial(make, self) for name, make in zip(names, makers, strict=True)}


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


def _pairs(planned: Mapping[int, float | None]) -> list[dict[str, Any]]:
    return [{"scenarios": count, "margin": margin} for count, margin in planned.items()]
