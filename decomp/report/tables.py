"""Which tables each kind of result has."""

from typing import TYPE_CHECKING, Any

from decomp.core.formats import formats_of
from decomp.core.problem import Problem
from decomp.core.result import Evaluation, Result, outcome_table
from decomp.core.result_tables import second_stage_table
from decomp.core.table import Table
from decomp.experiments.comparison_results import Comparison, SaaComparison, method_table
from decomp.experiments.saa import SaaResult, candidate_table, replication_table
from decomp.experiments.sampling import Sampling
from decomp.experiments.scaling_results import TIMED_COLUMNS, ScalingResult, timed_row
from decomp.parallel.stopwatch import PHASES
from decomp.report import statistics_tables
from decomp.store.record import Record

if TYPE_CHECKING:
    from decomp.report.stored import StoredResult

Tables = tuple[list[Table], list[Table]]
"""Those worth printing after a run, and the rest."""


def solve(stored: "StoredResult") -> Tables:
    result: Result = stored.result
    further = [*_of_model(stored), *_second_stage(result), _time_per_rank([result])]
    return [*_plan(stored.problem, result.plan), outcome_table(result)], further


_RISK_NOTE = "Each value is the scenario's risk-adjusted term, so that their mean is the objective."


def evaluate(stored: "StoredResult") -> Tables:
    result: Evaluation = stored.result
    rows = [[s + 1, v, result.faults.get(s, "")] for s, v in enumerate(result.scenario_values)]
    values = Table(
        "Scenarios",
        ["scenario", "value", "fault"],
        [*rows, ["mean", result.objective, ""]],
        _RISK_NOTE if stored.problem and stored.problem.format_name == "risk" else "",
    )
    further = [*_plan(stored.problem, stored.request["plan"]), *_second_stage(result)]
    return [*([] if result.faults else _of_model(stored)), values], further


def compare(stored: "StoredResult") -> Tables:
    result: Comparison | SaaComparison = stored.result
    if isinstance(result, SaaComparison):
        return statistics_tables.comparison(result, Sampling(**stored.request["sampling"])), []
    planned = [
        (-each.objective if each.maximize else each.objective, each.plan)
        for each in result.methods.values()
        if each.objective is not None
    ]
    _, best = min(planned, key=lambda pair: pair[0], default=(0.0, None))
    return [*_plan(stored.problem, best), method_table(result)], []


def saa(stored: "StoredResult") -> Tables:
    result: SaaResult = stored.result
    bounds = statistics_tables.bounds(result, Sampling(**stored.request["sampling"]))
    further = [replication_table(result), candidate_table(result)]
    return [*_plan(stored.problem, result.plan), bounds], further


def scaling(stored: "StoredResult") -> Tables:
    result: ScalingResult = stored.result
    speed_up, efficiency = ("speed-up", ".2f"), ("efficiency", ".0%")
    tables = [
        Table(
            "Strong scaling",
            [*TIMED_COLUMNS, speed_up, efficiency],
            [[*timed_row(run.result), run.speed_up, run.efficiency] for run in result.strong],
            f"The median of {stored.request['repeats']} runs.",
        ),
        Table(
            "Weak scaling",
            [*TIMED_COLUMNS, efficiency],
            [[*timed_row(run.result), run.efficiency] for run in result.weak],
            f"{stored.request['weak']} scenarios a rank; efficiency compares time per iteration.",
        ),
        _time_per_rank([run.result for run in result.strong]),
        Table(
            "Projection (not measured)",
            ["ranks", ("seconds", ".2f"), speed_up, ("serial share", ".0%")],
            [[row.ranks, row.seconds, row.speed_up, row.serial_share] for row in result.projection],
            "From the measured serial and per-scenario times; imbalance within a round is ignored.",
        ),
    ]
    return [table for table in tables if table.rows], []


def has_details(result: Result | Evaluation) -> bool:
    details = result.scenario_details
    return bool(details) and all(account is not None for account in details)


def _of_model(stored: "StoredResult") -> list[Table]:
    return [
        table
        for model, problem in formats_of(stored.problem)
        if model.tables and has_details(stored.result)
        for table in model.tables(problem, stored.result)
    ]


def _second_stage(result: Result | Evaluation) -> list[Table]:
    table = second_stage_table(result.scenario_details)
    rows = [row for row in table.rows if row[-1] != 0]
    return [Table(table.title, table.columns, rows, "Zeros are left out.")] if table.rows else []


def _plan(problem: Problem | None, plan: Any) -> list[Table]:
    if plan is None:
        return []
    if problem is None:
        return [Table("Plan", ["plan"], [[_phrase(plan)]])]
    return [Table("Plan", *problem.describe_plan(plan))]


def _time_per_rank(results: list[Result]) -> Table:
    rows = [
        [f"{rank} of {result.ranks}", *(seconds[phase] for phase in PHASES)]
        for result in results
        for rank, seconds in enumerate(result.timings)
    ]
    return Table("Seconds per rank", ["rank", *((phase, ".2f") for phase in PHASES)], rows)


def provenance(record: Record) -> Table:
    facts = {"input": record.inputs["source"], "files": record.inputs.get("files")}
    facts |= record.environment | record.request
    facts["hosts"] = sorted(set(facts["hosts"]))
    rows = [[key, _phrase(value)] for key, value in facts.items() if value and key != "plan"]
    return Table("Provenance", ["item", "value"], rows)


def _phrase(value: Any, nested: bool = False) -> str:
    if isinstance(value, dict):
        shown = {key: member for key, member in value.items() if member not in (None, {})}
        text = ", ".join(f"{key} {_phrase(member, True)}" for key, member in shown.items())
    elif isinstance(value, list):
        text = ", ".join(_phrase(member, True) for member in value)
    else:
        return str(value)
    return f"({text})" if nested else text
