"""The commands that compute: solve, evaluate, compare, saa, study and scaling."""

import gc
import re
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from decomp.cli.console import ProgressBar, logger, print_json, print_text, stdout_reserved
from decomp.cli.inputs import problem_of, source_of
from decomp.cli.jobs import perform
from decomp.cli.requests import group_size_of, request_of
from decomp.core.errors import DecompError, InputError, Interrupted
from decomp.core.formats import files_of
from decomp.core.problem import Problem
from decomp.core.text import check_writable
from decomp.parallel.signals import graceful_stop
from decomp.parallel.tasks import TaskRunner
from decomp.parallel.team import Team
from decomp.report.table import Table
from decomp.report.tables import tables_of
from decomp.store.environment import describe_environment
from decomp.store.fingerprint import fingerprint
from decomp.store.ledger import Ledger
from decomp.store.record import Record


def compute(arguments: Namespace, team: Team) -> int:
    kind, bar, shard = arguments.command, ProgressBar(), shard_of(arguments)
    runner = TaskRunner(team, group_size_of(arguments, team.size), progress=bar)
    problem, request, ledger = team.on_root(lambda: prepare(arguments, team.size))
    runner.keeper = ledger
    with graceful_stop(), _inputs_frozen():
        try:
            checkpoint = getattr(arguments, "checkpoint", None)
            with stdout_reserved():
                results = perform(kind, problem, request, runner, checkpoint, shard or (0, 1))
        except Interrupted as stop:
            remedy = "repeat the command to resume" if ledger else "with -o FILE a run can resume"
            raise Interrupted(f"{stop}; {remedy}") from None
        finally:
            bar.clear()
        if shard:
            logger.info("shard done; repeat the command without --shard to merge")
            return 0
        environment = describe_environment(team) | {"group_size": runner.group.size}
        record = Record(kind, {"source": source_of(arguments)}, request, environment, results)
        team.on_root(lambda: _deliver(arguments, problem, record, ledger))
    return 0


@contextmanager
def _inputs_frozen() -> Iterator[None]:
    """Keep the garbage collector from scanning the inputs, a pause that holds up every rank."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


def shard_of(arguments: Namespace) -> tuple[int, int] | None:
    if (text := getattr(arguments, "shard", None)) is None:
        return None
    found = re.fullmatch("([0-9]+)/([0-9]+)", text)
    if not (found and 1 <= int(found[1]) <= int(found[2]) and arguments.output):
        raise InputError(f"--shard {text}: expected I/N with I from 1 to N, and -o FILE")
    return int(found[1]) - 1, int(found[2])


def prepare(arguments: Namespace, ranks: int) -> tuple[Problem, dict[str, Any], Ledger | None]:
    if arguments.output:
        check_writable(arguments.output, arguments.force)
    problem = problem_of(arguments)
    request, ledger = request_of(arguments, problem, ranks), None
    if arguments.output:
        identity = fingerprint(problem, [arguments.command, request])
        if arguments.command not in ("solve", "evaluate"):
            ledger = Ledger(arguments.output, identity)
            ledger.verify()
    return problem, request, ledger


def _deliver(arguments: Namespace, problem: Problem, record: Record, ledger: Ledger | None) -> None:
    """Store and print. Either is done even if the other fails."""
    results, files = record.results, files_of(problem)
    named = {"files": files} if files else {}
    record.inputs.update(named)
    try:
        if results.get("status") == "interrupted" and arguments.checkpoint:
            logger.info("%s holds the state; repeat the command to resume", arguments.checkpoint)
        elif arguments.output:
            check_writable(arguments.output, arguments.force)
            record.inputs.update(model=problem.format_name, document=problem.to_document())
            record.write(arguments.output)
            if ledger:
                ledger.discard()
    finally:
        if arguments.json:
            print_json(results | named)
        else:
            tables = tables_of(record, problem)[0]
            if files:
                rows = [[role, name] for role, name in files.items()]
                tables = [Table("Files read", ["role", "file"], rows), *tables]
            print_text("\n\n".join(table.to_text() for table in tables))
    if faults := results.get("faults"):
        raise DecompError(
            f"{arguments.plan}: infeasible in {len(faults)} of {len(results['scenario_values'])} "
            f"scenarios; scenario {faults[0]['scenario']}: {faults[0]['cause']}"
        )
    if found := results.get("contradictions"):
        raise DecompError(f"the methods contradict each other: {found[0]}")
