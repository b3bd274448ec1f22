"""Takes a job from the check of its output, through resuming, to its result file."""

from dataclasses import dataclass, replace
from pathlib import Path

from decomp.core.formats import files_of
from decomp.core.problem import Problem
from decomp.core.text import check_writable
from decomp.experiments.jobs import Job, Storable
from decomp.parallel.tasks import TaskRunner
from decomp.store.environment import describe_environment
from decomp.store.fingerprint import fingerprint
from decomp.store.ledger import Ledger
from decomp.store.record import Record


@dataclass(frozen=True)
class Execution:
    """``source`` is the problem as the user named it."""

    job: Job
    problem: Problem
    source: str
    output: Path | None = None
    overwrite: bool = False
    ledger: Ledger | None = None

    def opened(self) -> "Execution":
        """Refuse an unusable output before the run, and find a series' parts. For the root."""
        if self.output is None:
            return self
        check_writable(self.output, self.overwrite)
        # Without a stored form, nothing tells this problem's parts from another's.
        if not self.problem.format_name:
            return self
        identity = fingerprint(self.problem, [self.job.kind, self.job.to_request()])
        if not self.job.is_series:
            return self
        ledger = Ledger(self.output, identity)
        ledger.verify()
        return replace(self, ledger=ledger)

    def perform(self, runner: TaskRunner) -> Storable:
        """Collective over the runner's ranks."""
        runner.task_store = self.ledger
        try:
            return self.job.perform(self.problem, runner)
        finally:
            runner.progress.clear()

    def record(self, result: Storable, runner: TaskRunner) -> Record:
        """Collective. The problem itself is added only when the record is stored."""
        files = files_of(self.problem)
        inputs = {"source": self.source, **({"files": files} if files else {})}
        environment = describe_environment(runner.team) | {"group_size": runner.group.size}
        request = self.job.to_request()
        return Record(self.job.kind, inputs, request, environment, result.to_document())

    def store(self, record: Record) -> None:
        """Write the result file, if one is wanted, and drop the parts. For the root."""
        if self.output is None:
            return
        check_writable(self.output, self.overwrite)
        if self.problem.format_name:
            record.inputs.update(
                model=self.problem.format_name, document=self.problem.to_document()
            )
        record.write(self.output)
        if self.ledger:
            self.ledger.discard()
