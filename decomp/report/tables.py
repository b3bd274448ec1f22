"""Which tables each kind of result has."""

from collections.abc import Callable, Iterable
from typing import Any

from decomp.core.problem import Problem
from decomp.parallel.stopwatch import PHASES
from decomp.report import statistics_tables, tramp_tables
from decomp.report.table import Table
from decomp.store.record import Record

_SOLVE_COLUMNS = ("status", "objective", "bound", ("gap", ".4%"), ("seconds", ".2f"))


def tables_of(record: Record, problem: Problem | None) -> tuple[list[Table], list[Table]]:
    """Return the tables worth printing after a run, and the rest."""
    main, further = _BUILDERS[record.kind](record, problem)
    return main, [*further, _provenance(record)]


def _solve(record: Record, problem: Problem | None) -> tuple[list[Table], list[Table]]:
    result = record.results
    outcome = Table(
        "Result",
        ["method", *_SOLVE_COLUMNS, "ranks", "iterations", "nodes"],
        [[result["method"], *_solve_row(result), *_pick(result, "ranks iterations nodes")]],
        _notes(result.get("notes", ())),
    )
    further = tramp_tables.second_stage(problem, result["scenario_details"])
    return [*_plan(problem, result["plan"]), outcome], [*further, _time_per_rank([result])]


def _evaluate(record: Record, problem: Problem) -> tuple[list[Table], list[Table]]:
    result = record.results
    faults = {fault["scenario"]: fault["cause"] for fault in result["faults"]}
    rows = [[n, value, faults.get(n, "")] for n, value in enumerate(result["scenario_values"], 1)]
    values = Table(
        "Scenarios", ["scenario", "value", "fault"], [*rows, ["mean", result["objective"], ""]]
    )
    further = [] if faults else tramp_tables.second_stage(problem, result["scenario_details"])
    return [*further, values], _plan(problem, record.request["plan"])


def _compare(record: Record, problem: Problem) -> tuple[list[Table], list[Table]]:
    results = record.results
    verdict = "; ".join(results["contradictions"]) or "No method's plan beats another's bound"
    note = f"{verdict}. {statistics_tables.cores_note(results)}"
    if "baseline" in results:
        return statistics_tables.comparison(results, record.request["sampling"], note), []
    solves = results["methods"]
    remarks = (f"{solve['name']}: {text}" for solve in solves for text in solve.get("notes", ()))
    note = f"{note} {_notes(remarks)}".strip()
    rows = [[solve["name"], *_solve_row(solve)] for solve in solves]
    planned = [solve for solve in solves if solve["objective"] is not None]
    best: dict[str, Any] = min(
        planned, key=lambda solve: problem.reported(solve["objective"]), default={}
    )
    return [
        *_plan(problem, best.get("plan")),
        Table("Methods", ["method", *_SOLVE_COLUMNS], rows, note),
    ], []


def _saa(record: Record, problem: Problem | None) -> tuple[list[Table], list[Table]]:
    results = record.results
    bounds = statistics_tables.bounds(results, record.request["sampling"])
    rows = [[n, *_solve_row(solve)] for n, solve in enumerate(results["replications"], start=1)]
    solves = Table("Replications", ["replication", *_SOLVE_COLUMNS], rows)
    return [*_plan(problem, results["plan"]), bounds], [
        solves,
        statistics_tables.candidates(results),
    ]


def _study(record: Record, problem: Problem) -> tuple[list[Table], list[Table]]:
    tables = tramp_tables.study(record.results["runs"], record.request)
    return (tables[:1], tables[1:]) if record.request["sweep"] else (tables, [])


def _scaling(record: Record, problem: Problem) -> tuple[list[Table], list[Table]]:
    strong, weak, projection = _pick(record.results, "strong weak projection")
    timed = ["ranks", "status", "objective", "iterations", ("seconds", ".2f")]
    keys, speed_up = "ranks status objective iterations seconds", ("speed-up", ".2f")
    tables = [
        Table(
            "Strong scaling",
            [*timed, speed_up, ("efficiency", ".0%")],
            [_pick(solve, f"{keys} speed_up efficiency") for solve in strong],
            f"The median of {record.request['repeats']} runs.",
        ),
        Table(
            "Weak scaling",
            [*timed, ("efficiency", ".0%")],
            [_pick(solve, f"{keys} efficiency") for solve in weak],
            f"{record.request['weak']} scenarios a rank; efficiency compares time per iteration.",
        ),
        _time_per_rank(strong),
        Table(
            "Projection (not measured)",
            ["ranks", ("seconds", ".2f"), speed_up, ("serial share", ".0%")],
            [_pick(row, "ranks seconds speed_up serial_share") for row in projection],
            "From the measured serial and per-scenario times; imbalance within a round is ignored.",
        ),
    ]
    return [table for table in tables if table.rows], []


def _bench(record: Record, problem: None) -> tuple[list[Table], list[Table]]:
    return [Table(**table["document"]) for table in record.results["tables"]], []


def _plan(problem: Problem | None, plan: Any) -> list[Table]:
    if plan is None:
        return []
    if problem is None:
        return [Table("Plan", ["plan"], [[_phrase(plan)]])]
    return [Table("Plan", *problem.describe_plan(plan))]


def _notes(notes: Iterable[str]) -> str:
    return " ".join(f"Note: {note}." for note in notes)


def _solve_row(solve: dict[str, Any]) -> list[Any]:
    return _pick(solve, "status objective bound gap seconds")


def _pick(data: dict[str, Any], keys: str) -> list[Any]:
    return [data[key] for key in keys.split()]


def _time_per_rank(solves: list[dict[str, Any]]) -> Table:
    rows = [
        [f"{rank} of {solve['ranks']}", *(seconds[phase] for phase in PHASES)]
        for solve in solves
        for rank, seconds in enumerate(solve["timings"])
    ]
    return Table("Seconds per rank", ["rank", *((phase, ".2f") for phase in PHASES)], rows)


def _provenance(record: Record) -> Table:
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


_BUILDERS: dict[str, Callable[[Record, Any], tuple[list[Table], list[Table]]]] = {
    "solve": _solve,
    "evaluate": _evaluate,
    "compare": _compare,
    "saa": _saa,
    "study": _study,
    "scaling": _scaling,
    "bench": _bench,
}
