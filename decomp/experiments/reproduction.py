"""Reruns a stored result from the file alone, and finds where the values differ."""

import json
import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from decomp.core.table import Table, Tabular
from decomp.experiments.jobs import Job
from decomp.methods.options import as_it_ran
from decomp.parallel.tasks import Progress, TaskRunner
from decomp.parallel.team import Team
from decomp.protocol.problem import Problem
from decomp.solvers.spec import without_logs
from decomp.store.record import Record, describe_environment

# An evaluation has no gap, but its solves have tolerances.
_LEAST_GAP = 1e-7

# These describe the effort and the machine, not the answer.
_VARYING = frozenset(
    {"timings", "trace", "ranks", "cores", "iterations", "nodes", "speed_up", "efficiency"}
    | {"projection", "replayed", "network", "notes", "statistics"}
    | {"serial", "serial_fraction", "useful_ranks"}
)
_STATISTICS = (".mean", ".standard_error", ".low", ".high")
# These follow from the way that a search takes, however it ends.
_INCIDENTAL = frozenset(
    {"plan", "gap", "relative_gap", "candidate", "candidates", "scenario_details"}
    | {"objective_is_exact", "objective_difference", "value_difference", "contradictions"}
    | {"optimal", "time_outs", "agreeing", "proven", "method", "algorithms"}
)
_FOR_ANY_PLAN = frozenset({"status", "objective", "bound", "optimistic", "replications"})
_ON_ALL_RANKS = ("solve", "evaluate", "compare", "scaling")
_VERDICTS = ("optimal", "infeasible", "unbounded")


@dataclass(frozen=True)
class Reproduction(Tabular):
    """How a rerun differs from a stored result, in its values and in the software's versions.

    ``notes`` say if the file is of another release, and what was then left uncompared.
    """

    differences: list[str]
    changed_versions: list[str]
    notes: list[str] = field(default_factory=list)

    @property
    def reproduced(self) -> bool:
        """Whether every value agrees."""
        return not self.differences

    def summary(self) -> str:
        """Return the verdict in one line."""
        if count := len(self.differences):
            return f"{count} values differ{' by more than the gap' * bool(self.notes)}"
        agreement = "the values agree within the gap" if self.notes else "every value agrees"
        return f"reproduced: {agreement}"

    def to_document(self) -> dict[str, Any]:
        """Return JSON data."""
        return {"reproduced": self.reproduced, **vars(self)}

    def _tables(self) -> Mapping[str, Callable[[], Table]]:
        rows = [[line] for line in (*self.notes, *self.changed_versions, *self.differences)]
        return {"summary": lambda: Table("Reproduction", ["difference"], rows, self.summary())}


def request_to_rerun(record: Record) -> dict[str, Any]:
    request: dict[str, Any] = without_logs(record.request)
    is_older = _numbers(record.environment["versions"]["decomp"]) < [0, 3]
    return as_it_ran(request) if is_older else request


def rerun(
    record: Record, job: Job, problem: Problem, team: Team, progress: Progress
) -> Reproduction:
    """Collective over ``team``."""
    group_size = team.size
    if record.request.get("sampling") or record.kind not in _ON_ALL_RANKS:
        group_size = math.gcd(record.environment["group_size"], team.size)
    try:
        result = job.perform(problem, TaskRunner(team, group_size, progress=progress))
    finally:
        progress.clear()
    results = json.loads(json.dumps(result.to_document()))
    versions = record.environment["versions"], describe_environment(team)["versions"]
    changed, (then, now) = [*differences(*versions, "versions")], (v["decomp"] for v in versions)
    if then == now:
        return Reproduction([*differences(record.results, results, "results")], changed)
    gap = max([_LEAST_GAP, *(options.gap for options in job.all_options())])
    found = [*(lenient := WithinGap(gap)).differences(record.results, results, "results")]
    age = "an older" if _numbers(then) < _numbers(now) else "another"
    notes = [
        f"the file is from {age} release, {then}, and this is {now}; the search may take another "
        f"way, so values are compared within the gap of {100 * gap:g}%"
    ]
    if lenient.other_plans:
        notes.append(
            f"{lenient.other_plans} plans are not the stored ones, so what follows from them in "
            "single scenarios or out of sample is not compared"
        )
    return Reproduction(found, changed, notes)


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall("[0-9]+", version)]


def differences(stored: Any, rerun: Any, place: str, size: float = 0.0) -> Iterator[str]:
    """``size`` is that of the objective, whose rounding errors its statistics inherit."""
    # A model may have come to give an account of second stages since the file was written.
    if place == "results.scenario_details" and not any(stored or ()):
        return
    if isinstance(stored, dict) and isinstance(rerun, dict):
        size = _optimistic(stored) or size
        # Names under these keys are the user's, and may be anything.
        is_ours = not any(key in place for key in (".plan", ".scenario_details"))
        # Only a plan must have no more keys than before. Its lines may have come to say more.
        is_closed = ".plan" in place and not place.endswith("]")
        for key in stored | rerun if is_closed else stored:
            # Before there were statistics, "lshaped" stood for several algorithms.
            is_renamed = key == "method" and not stored.get("statistics")
            if not (is_ours and (_is_varying(key) or is_renamed)):
                yield from differences(stored.get(key), rerun.get(key), f"{place}.{key}", size)
    elif _are_alike(stored, rerun):
        for index, pair in enumerate(zip(stored, rerun, strict=True)):
            yield from differences(*pair, f"{place}[{index}]", size)
    else:
        noise = 1e-13 * size if place.endswith(_STATISTICS) else 0.0
        yield from _compared(stored, rerun, place, 1e-9, noise)


class WithinGap:
    """For two releases, which may stop at different plans that both prove the gap."""

    def __init__(self, gap: float) -> None:
        self._gap, self.other_plans = gap, 0

    def differences(self, stored: Any, rerun: Any, place: str, slack: float = 0.0) -> Iterator[str]:
        if isinstance(stored, dict) and isinstance(rerun, dict):
            slack = self._slack(stored, rerun) or slack
            for key in self._comparable(stored, rerun):
                yield from self.differences(stored[key], rerun.get(key), f"{place}.{key}", slack)
        elif _are_alike(stored, rerun):
            for index, pair in enumerate(zip(stored, rerun, strict=True)):
                yield from self.differences(*pair, f"{place}[{index}]", slack)
        elif stored is not None:
            slack = slack if isinstance(stored, float) else 0.0
            yield from _compared(stored, rerun, place, self._gap, slack)

    def _comparable(self, stored: dict[str, Any], rerun: dict[str, Any]) -> list[str]:
        keys = [key for key in stored if not (_is_varying(key) or key in _INCIDENTAL)]
        if stored.get("status") not in _VERDICTS:
            keys = [key for key in keys if key != "status"]
        # Where the plan is not kept, its measures tell whether it is the same.
        mark = "plan" if "plan" in stored else "measures"
        if any(differences(stored.get(mark), rerun.get(mark), ".plan")):
            self.other_plans += 1
            return [key for key in keys if key in _FOR_ANY_PLAN]
        return keys

    def _slack(self, stored: dict[str, Any], rerun: dict[str, Any]) -> float:
        """A solve that met a limit says only that the optimum lies between its plan and bound."""
        if "status" not in stored:
            solves = zip(
                stored.get("replications", ()), rerun.get("replications", ()), strict=False
            )
            return max((self._slack(*pair) for pair in solves), default=0.0)
        ends: list[Any] = [(own.get("objective"), own.get("bound")) for own in (stored, rerun)]
        if None in ends[0]:
            return math.inf
        widths = [abs(plan - bound) for plan, bound in ends if None not in (plan, bound)]
        return float(max(self._gap * abs(stored["objective"]), *widths))


def _optimistic(document: dict[str, Any]) -> float:
    bound = document.get("optimistic")
    return abs(bound["mean"]) if isinstance(bound, dict) and "standard_error" in bound else 0.0


def _is_varying(key: str) -> bool:
    return key in _VARYING or key.endswith("seconds")


def _are_alike(stored: Any, rerun: Any) -> bool:
    return isinstance(stored, list) and isinstance(rerun, list) and len(stored) == len(rerun)


def _compared(stored: Any, rerun: Any, place: str, share: float, slack: float) -> Iterator[str]:
    are_numbers = isinstance(stored, int | float) and isinstance(rerun, int | float)
    is_close = are_numbers and math.isclose(stored, rerun, rel_tol=share, abs_tol=max(slack, 1e-9))
    if stored != rerun and not is_close:
        yield f"{place}: stored {stored!r:.60}, now {rerun!r:.60}"
