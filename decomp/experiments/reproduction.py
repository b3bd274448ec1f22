"""Reruns a stored result from the file alone."""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from decomp.core.problem import Problem
from decomp.core.table import Table, Tabular
from decomp.experiments.jobs import Job
from decomp.parallel.tasks import Progress, TaskRunner
from decomp.parallel.team import Team
from decomp.store.environment import describe_environment
from decomp.store.record import Record

# These describe the effort and the machine, not the answer.
_VARYING = frozenset(
    {
        "timings",
        "trace",
        "ranks",
        "cores",
        "iterations",
        "nodes",
        "speed_up",
        "efficiency",
        "projection",
    }
)
_STATISTICS = (".mean", ".standard_error", ".low", ".high")


@dataclass(frozen=True)
class Reproduction(Tabular):
    """How a rerun differs from a stored result, in its values and in the software's versions."""

    differences: list[str]
    changed_versions: list[str]

    @property
    def reproduced(self) -> bool:
        """Whether every value agrees."""
        return not self.differences

    def summary(self) -> str:
        """Return the verdict in one line."""
        count = len(self.differences)
        return f"{count} values differ" if count else "reproduced: every value agrees"

    def to_document(self) -> dict[str, Any]:
        """Return JSON data."""
        return {"reproduced": self.reproduced, **vars(self)}

    def _tables(self) -> Mapping[str, Callable[[], Table]]:
        rows = [[line] for line in (*self.changed_versions, *self.differences)]
        return {"summary": lambda: Table("Reproduction", ["difference"], rows, self.summary())}


def rerun(
    record: Record, job: Job, problem: Problem, team: Team, progress: Progress
) -> Reproduction:
    """Collective over ``team``."""
    group_size = team.size
    if record.request.get("sampling"):
        group_size = math.gcd(record.environment["group_size"], team.size)
    try:
        result = job.perform(problem, TaskRunner(team, group_size, progress=progress))
    finally:
        progress.clear()
    results = json.loads(json.dumps(result.to_document()))
    versions = record.environment["versions"], describe_environment(team)["versions"]
    return Reproduction(
        list(_differences(record.results, results, "results")),
        list(_differences(*versions, "versions")),
    )


def _differences(stored: Any, rerun: Any, place: str, size: float = 0.0) -> Iterator[str]:
    """``size`` is that of the objective, whose rounding errors its statistics inherit."""
    # A model may have come to give an account of second stages since the file was written.
    if place == "results.scenario_details" and not any(stored or ()):
        return
    if isinstance(stored, dict) and isinstance(rerun, dict):
        if isinstance(bound := stored.get("optimistic"), dict) and "standard_error" in bound:
            size = abs(bound["mean"])
        # Names under these keys are the user's, and may be anything.
        is_ours = not any(key in place for key in (".plan", ".scenario_details"))
        # Only a plan must have no more keys than before.
        for key in stored | rerun if ".plan" in place else stored:
            if not (is_ours and (key in _VARYING or key.endswith("seconds"))):
                yield from _differences(stored.get(key), rerun.get(key), f"{place}.{key}", size)
    elif isinstance(stored, list) and isinstance(rerun, list) and len(stored) == len(rerun):
        for index, pair in enumerate(zip(stored, rerun, strict=True)):
            yield from _differences(*pair, f"{place}[{index}]", size)
    elif stored != rerun:
        are_numbers = isinstance(stored, int | float) and isinstance(rerun, int | float)
        noise = max(1e-9, 1e-13 * size if place.endswith(_STATISTICS) else 0.0)
        if not (are_numbers and math.isclose(stored, rerun, rel_tol=1e-9, abs_tol=noise)):
            yield f"{place}: stored {stored!r:.60}, now {rerun!r:.60}"
