"""A benchmark's tables."""

import math
from typing import Any

from decomp.experiments.benchmark.checks import improves
from decomp.experiments.benchmark.result import BenchmarkResult
from decomp.report.sections import Sections
from decomp.report.table import Table

_FACTORS = (1, 1.25, 1.5, 2, 3, 5, 10, 30, 100)


def tables(result: BenchmarkResult) -> tuple[list[Table], list[Table]]:
    """Return the main tables and the further ones."""
    main = [_summary(result), _by_instance(result), _contradictions(result), _failures(result)]
    further = [_profile(result), _runs(result), _configurations(result), _instances(result)]
    return [table for table in [*main, _notes(result)] if table.rows], further


def sections(result: BenchmarkResult) -> Sections:
    main, (profile, runs, *inputs) = tables(result)
    total = len(result.instances)
    solved = "; ".join(f"{score.solved} by {score.configuration}" for score in result.scores)
    verdict = [f"Proven within the limit, of {total} instance{'s' * (total != 1)}: {solved}."]
    verdict += ["Some values contradict each other."] * bool(result.contradictions)
    verdict += result.warnings
    return Sections(main, verdict, [*main, profile], inputs=inputs, diagnostics=[runs])


def _summary(result: BenchmarkResult) -> Table:
    total, horizon = len(result.instances), f"{result.horizon:g} s"
    rows = [
        [
            *(s.configuration, s.solved, s.time_outs, s.failures, s.other_unsolved),
            *(s.mean_seconds, _bound_mark(s.solved, total), s.mean_seconds_common),
            *(s.mean_gap, s.mean_integral),
        ]
        for s in result.scores
    ]
    columns: list[Any] = [
        *("configuration", f"solved of {total}", "time-outs", "failures", "other"),
        *(("mean seconds", ".2f"), "mean seconds are", ("where all solved", ".2f")),
        *(("mean gap", ".3%"), ("mean integral", ".2f")),
    ]
    note = [f"Times are geometric means shifted by {result.shift:g} s."]
    if any(score.solved < total for score in result.scores):
        note.append(f"Unsolved runs count as {horizon}, so a mean with any is a lower bound.")
    else:
        rows, columns = [[*row[:6], *row[7:]] for row in rows], [*columns[:6], *columns[7:]]
    note += [
        f"All solved {len(result.common)} of {total}.",
        "A gap that is missing or larger counts as 100%.",
        f"The primal-dual integral is in seconds, over {horizon}.",
        # These travel with the figures into a paper.
        *result.warnings,
    ]
    if result.contradictions:
        note.append("Some values contradict each other; those runs count as failures.")
    return Table("Benchmark summary", columns, rows, " ".join(note))


def _bound_mark(solved: int, total: int) -> str:
    return "measured" if solved == total else "a lower bound"


def _by_instance(result: BenchmarkResult) -> Table:
    columns: list[Any] = ["instance"]
    for label in result.labels:
        columns += [(f"{label}: seconds", ".2f"), (f"{label}: gap", ".3%")]
    rows = []
    for name in result.instances:
        row: list[Any] = [name]
        for label in result.labels:
            run = result.run(name, label)
            outcome = result.outcome(run)
            gap = None if outcome == "contradicted" else run.gap
            row += [run.seconds if outcome == "solved" else outcome.replace("_", " "), gap]
        rows.append(row)
    return Table("Seconds and gap by instance", columns, rows, "Only a solved run has a time here.")


def _contradictions(result: BenchmarkResult) -> Table:
    rows = [[each.instance, each.configuration, each.message] for each in result.contradictions]
    return Table("Contradictions", ["instance", "in doubt", "contradiction"], rows)


def _failures(result: BenchmarkResult) -> Table:
    rows = [[r.instance, r.configuration, r.status, r.message] for r in result.runs if r.message]
    return Table("Failed solves", ["instance", "configuration", "status", "cause"], rows)


def _notes(result: BenchmarkResult) -> Table:
    better = [
        f"{run.instance}: {run.configuration}'s objective {run.objective:.10g} is better than the "
        f"best known value {result.known[run.instance].value:.10g}."
        for run in result.runs
        if improves(run, result.known.get(run.instance))
    ]
    return Table("Notes", ["note"], [[note] for note in [*result.notes, *better]])


def _profile(result: BenchmarkResult) -> Table:
    ratios = result.ratios()

    def shares(factor: float) -> list[float]:
        return [
            sum(r <= factor and r < math.inf for r in own) / len(own) for own in ratios.values()
        ]

    rows = [[factor, *shares(factor)] for factor in _FACTORS]
    return Table(
        "Performance profile",
        ["factor", *((label, ".0%") for label in ratios)],
        [*rows, ["any", *shares(math.inf)]],
        "The share of all instances solved within a factor of the fastest configuration's time.",
    )


def _runs(result: BenchmarkResult) -> Table:
    ratios = {k: dict(zip(result.instances, v, strict=True)) for k, v in result.ratios().items()}
    columns: list[Any] = [
        *("instance", "configuration", "status", "solved", "objective", "bound", ("gap", ".3%")),
        *(("seconds", ".2f"), ("ratio to fastest", ".2f"), ("integral", ".2f"), "iterations"),
        *("nodes", ("GB", ".2f"), ("wall seconds", ".1f"), "host", "shared cores"),
    ]
    rows = [
        [
            *(r.instance, r.configuration, r.status, result.is_solved(r), r.objective, r.bound),
            *(r.gap, r.seconds),
            ratios[r.configuration][r.instance] if result.is_solved(r) else None,
            *(result.integral(r), r.iterations, r.nodes, r.peak_gb, r.wall_seconds, r.host),
            r.shared_cores,
        ]
        for r in result.runs
    ]
    note = "Seconds leave out starting, reading and compiling; wall seconds do not."
    return Table("All solves", columns, rows, note)


def _configurations(result: BenchmarkResult) -> Table:
    columns: list[Any] = [
        *("label", "method", "settings", "solver", "gap", "time limit (s)"),
        *("iteration limit", "GB limit", "ranks", "cores"),
    ]
    rows = [
        [
            *(s.label, s.method),
            ", ".join(f"{key}={value}" for key, value in s.settings.items() if value is not None),
            *(s.solver, s.gap, s.time_limit, s.iteration_limit, s.memory_limit, s.ranks, s.cores),
        ]
        for s in result.configurations
    ]
    machines = sorted({f"{run.processor}; {run.software}." for run in result.runs})
    return Table("Configurations", columns, rows, " ".join(machines))


def _instances(result: BenchmarkResult) -> Table:
    rows = []
    for name, checksum in result.instances.items():
        runs = [result.run(name, label) for label in result.labels]
        best = max if any(run.maximize for run in runs) else min
        found = best((run.objective for run in runs if run.objective is not None), default=None)
        known = result.known.get(name)
        rows.append([name, found, known and known.value, known and known.kind, checksum[:12]])
    return Table("Instances", ["instance", "best found", "known value", "kind", "checksum"], rows)
