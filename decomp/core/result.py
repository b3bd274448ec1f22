"""What solving and evaluating return. Values are in the user's objective sense."""

import math
from dataclasses import asdict, dataclass, field, fields
from typing import Any

GAP_FLOOR = 1e-3
"""The least denominator of a relative gap, so that an optimum of zero can be proved."""


def relative_gap(objective: float, bound: float, floor: float = GAP_FLOOR) -> float:
    """Return ``|objective - bound| / |objective|``; infinite while either is missing."""
    if not (math.isfinite(objective) and math.isfinite(bound)):
        return math.inf
    return abs(objective - bound) / max(abs(objective), floor)


def finite(value: float) -> float | None:
    """Replace what JSON cannot hold by None."""
    return float(value) if math.isfinite(value) else None


@dataclass(frozen=True)
class Iteration:
    """The state after one iteration. A missing value is None."""

    iteration: int
    seconds: float
    objective: float | None
    bound: float | None
    gap: float | None
    nodes: int = 0


@dataclass(frozen=True)
class Result:
    """The end of a solve.

    Attributes
    ----------
    status
        "optimal" (the bound proves the requested gap), "infeasible", "unbounded", "time_limit",
        "iteration_limit", "interrupted", "converged" (progressive hedging settled with the gap
        open), "stalled" (numerical accuracy ran out), "unproven" (the formulation may have lost
        the optimum) or a stopping rule's own reason.
    objective, plan
        The best plan found and its exact expected value; None if there is none.
    bound, gap
        A proven bound on the optimum and its relative distance from the objective, or None.
    seconds
        Wall time, model building included.
    startup_seconds
        Compiling or loading compiled code, which ``seconds`` leaves out.
    scenario_values, scenario_details
        The plan's value in each scenario, and the model's account of the second stage there.
    trace
        One record per iteration.
    timings
        Per rank, seconds by phase: build, compute, master, communication and wait.
    scenario_seconds
        Compute time by scenario, for methods that decompose.
    objective_is_exact
        False if time or accuracy ran out before every second stage of the plan was solved to
        optimality. The objective is then that of a known feasible recourse.
    notes
        Warnings about the run and the problem's numbers.
    """

    status: str
    objective: float | None
    bound: float | None
    gap: float | None
    seconds: float
    plan: Any
    method: str
    maximize: bool
    ranks: int = 1
    iterations: int = 0
    nodes: int = 0
    startup_seconds: float = 0.0
    scenario_values: list[float] = field(default_factory=list, repr=False)
    scenario_details: list[Any] = field(default_factory=list, repr=False)
    trace: list[Iteration] = field(default_factory=list, repr=False)
    timings: list[dict[str, float]] = field(default_factory=list, repr=False)
    scenario_seconds: list[float] = field(default_factory=list, repr=False)
    objective_is_exact: bool = True
    notes: list[str] = field(default_factory=list)

    def summary(self) -> str:
        """Return the outcome in one line."""
        mark = "" if self.objective_is_exact else " or better"
        return (
            f"{self.method}: {self.status}, objective {format_value(self.objective)}{mark}, "
            f"bound {format_value(self.bound)}, gap {format_gap(self.gap)}, {self.seconds:.2f} s"
        )

    def to_document(self) -> dict[str, Any]:
        """Return JSON data."""
        document = {item.name: getattr(self, item.name) for item in fields(self)}
        return document | {"trace": [asdict(record) for record in self.trace]}


@dataclass(frozen=True)
class Evaluation:
    """A plan's exact value.

    Attributes
    ----------
    objective
        The expected value, or None if the plan is infeasible in any scenario.
    scenario_values, scenario_details
        Per scenario; None where infeasible.
    faults
        Why the plan is infeasible, by zero-based scenario index.
    """

    objective: float | None
    scenario_values: list[float | None]
    scenario_details: list[Any] = field(repr=False)
    faults: dict[int, str]

    @property
    def feasible(self) -> bool:
        return not self.faults


def format_value(value: float | None) -> str:
    if value is None:
        return "none"
    return f"{value:,.2f}" if abs(value) >= 1e4 else f"{value:.7g}"


def format_gap(gap: float | None) -> str:
    return "none" if gap is None else f"{gap:.4%}"
