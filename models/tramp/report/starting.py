"""Reads a plan to start from, which may have been made for an earlier state of the case."""

from datetime import date
from typing import Any

from decomp.models.tramp.plan import TrampPlan, read_lines
from decomp.models.tramp.problem import TrampProblem
from decomp.models.tramp.repair import Repair
from decomp.models.tramp.report.rounding import unrounded_lines


def adapted(
    problem: TrampProblem, data: Any, source: str, origin: Any
) -> tuple[TrampPlan, list[str]]:
    """Return a plan for this case, and the changes. ``origin`` is a result file's instance."""
    changes: list[str] = []
    lines = read_lines(problem.instance, data, source, changes)
    if shift := _days_since(origin, problem.instance.start_date):
        changes.append(f"kept the dates of its pickups, as start_date has moved by {shift} days")
        lines = [(line | {"pickup_day": line["pickup_day"] - shift}, d) for line, d in lines]
    problem.prepare(None)
    plan, repairs = Repair(problem).repaired(unrounded_lines(problem, lines, source))
    return plan, changes + repairs


def _days_since(origin: Any, start: date | None) -> int:
    # A risk measure wraps the instance.
    while isinstance(origin, dict) and "problem" in origin:
        origin = origin["problem"]
    then = origin.get("start_date") if isinstance(origin, dict) else None
    return (start - date.fromisoformat(then)).days if start and then else 0
