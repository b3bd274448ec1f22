"""Keeps each measurement, so that the suites can resume. Solves are those of decomp benchmark."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from decomp.core.errors import DecompError
from decomp.core.statistics import algorithms_of
from decomp.core.table import Table
from decomp.experiments.benchmark import instances
from decomp.experiments.benchmark.configurations import Configuration, parse_configuration
from decomp.experiments.benchmark.process import launcher, solve_apart
from decomp.experiments.benchmark.runs import BenchmarkRun, contradictions
from decomp.methods.interface import Method
from decomp.models.tramp.paper import CASES
from decomp.parallel.cores import group_cores
from decomp.parallel.team import Team
from decomp.store.ledger import Ledger

Solve = dict[str, Any]

BIN = Path(sys.executable).parent
DECOMP = (sys.executable, "-m", "decomp")
_KEPT = (
    *("status", "objective", "bound", "gap", "seconds", "maximize", "iterations", "nodes"),
    "wall_seconds",
)
# A solve is long if it takes these seconds on one rank.
_LONG_SECONDS = 20.0


@dataclass(frozen=True)
class Size:
    """How much a suite does: seeds for each case, and the seconds for a baseline."""

    seeds: int = 3
    limit: float = 90.0
    cases: Sequence[str] = tuple(CASES)

    def __str__(self) -> str:
        """Return the flags that differ from the default."""
        flags = zip(self._flags(), Size()._flags(), strict=True)
        return " ".join(own for own, usual in flags if own != usual)

    def _flags(self) -> list[str]:
        cases = ",".join(self.cases)
        return [f"--seeds {self.seeds}", f"--limit {self.limit:g}", f"--cases {cases}"]


@dataclass(frozen=True)
class Instance:
    """A generated tramp instance; ``sizes`` are further arguments of ``decomp generate``."""

    case: str
    seed: int
    scenarios: int = 10
    sizes: str = ""

    def __str__(self) -> str:
        words = f"--case {self.case} --seed {self.seed} --scenarios {self.scenarios}"
        return f"{words} {self.sizes}".strip()


@dataclass(frozen=True)
class Model:
    """A Python model with its ``--set`` values. A ``title`` stands in for those in results."""

    path: Path
    settings: tuple[tuple[str, str], ...]
    title: str = ""

    def __str__(self) -> str:
        return self.title or " ".join(map("=".join, self.settings))


def smps_folder() -> Path | None:
    if folder := os.environ.get("DECOMP_SMPS_DIR"):
        return Path(folder)
    print("skipped: set DECOMP_SMPS_DIR to the published SMPS problems", file=sys.stderr)
    return None


def hard_smps_folder() -> Path | None:
    if folder := os.environ.get("DECOMP_SMPS_HARD_DIR"):
        return Path(folder)
    print("skipped: set DECOMP_SMPS_HARD_DIR to the harder SMPS problems", file=sys.stderr)
    return None


def launched(line: Sequence[object], ranks: int) -> list[str]:
    return [*([launcher(), "-n", str(ranks)] if ranks > 1 else []), *map(str, line)]


def timed(line: Sequence[str]) -> tuple[str, dict[str, float]]:
    """Return a whole command's output, its wall time, and its largest process's peak memory."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        process = subprocess.Popen(line, stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        cost = {
            "wall_seconds": time.perf_counter() - began,
            "peak_gb": usage.ru_maxrss * 1024 / 1e9,
        }
        output.seek(0)
        if process.returncode:
            errors.seek(0)
            message = errors.read().strip()
            raise DecompError(f"`{' '.join(line)}` ended with {process.returncode}: {message}")
        return output.read(), cost


class Lab:
    def __init__(
        self,
        ledger: Ledger,
        folder: Path,
        seeds: int,
        limit: float,
        cases: Sequence[str] = tuple(CASES),
    ) -> None:
        self.cases, self._pairs = cases, list[list[Any]]()
        self.seeds, self.limit, self.folder = range(1, seeds + 1), limit, folder
        self.suite = ""
        self.solves: list[Solve] = []
        self._ledger = ledger
        self._by_problem: dict[str, dict[str, BenchmarkRun]] = {}
        self._cpus = group_cores(Team(), 1).root_cpus

    def once(self, key: str, measure: Callable[[], Any]) -> Any:
        if (value := self._ledger.get(key)) is None:
            value = measure()
            self._ledger.put(key, value)
            brief = {name: value[name] for name in ("status", "seconds", "gap") if name in value}
            print(f"{key}: {brief}", file=sys.stderr, flush=True)
        return value

    def file(self, problem: Instance | Model | Path) -> Path:
        if not isinstance(problem, Instance):
            return problem.path if isinstance(problem, Model) else problem
        path = self.folder / f"{str(problem).replace(' ', '').strip('-')}.json"
        if not path.exists():
            timed([*DECOMP, "generate", *str(problem).split(), "-o", str(path)])
        return path

    def solve(
        self,
        problem: Instance | Model | Path,
        label: str,
        spec: str,
        sample: instances.Sample | None = None,
        method: Method | None = None,
        repeat: int = 0,
    ) -> Solve:
        """Solve as ``--methods spec`` would, and stop if that contradicts an earlier result.

        A ``method`` stands in for the spec's.
        """
        name = problem.name if isinstance(problem, Path) else str(problem)
        if sample:
            name += f" --sample {sample.size} --seed {sample.seed}"
        configuration = parse_configuration(spec)
        if method:
            configuration, spec = replace(configuration, method=method), f"{spec} as {method}"
        settings = problem.settings if isinstance(problem, Model) else ()
        instance = instances.Instance(name, self.file(problem), None, sample, settings)
        run = BenchmarkRun.from_document(
            self.once(
                f"{name}: {spec}" + f", repeat {repeat}" * bool(repeat),
                lambda: self._measure(instance, configuration),
            )
        )
        rivals = self._by_problem.setdefault(name, {})
        rivals[spec] = run
        if found := contradictions(list(rivals.values())):
            raise DecompError(str(found[0]))
        solve = {key: getattr(run, key) for key in _KEPT} | {"peak_gb": run.rank_peak_gb}
        solve["algorithms"] = algorithms_of([run.statistics]) or ""
        if run.status == "size_limit":
            solve |= {"status": "refused", "seconds": run.wall_seconds}
        size = problem.scenarios if isinstance(problem, Instance) else 0
        in_growth = (
            isinstance(problem, Instance) and not problem.sizes and self.suite != "reductions"
        )
        labels = {"suite": self.suite, "problem": name, "method": label, "scenarios": size}
        self.solves.append(labels | {"in_growth": in_growth} | solve)
        return solve | {"trace": run.trace}

    def on_two_ranks(
        self,
        problem: Instance | Path,
        name: str,
        spec: str,
        sample: instances.Sample | None = None,
    ) -> Solve:
        """Solve on two ranks. If that may be long on one rank, do that too, straight afterwards."""
        method = spec.partition(":")[0]
        two = self.solve(problem, f"{method}, 2 ranks", f"{spec}:ranks=2", sample)
        if two["seconds"] >= _LONG_SECONDS / 2 and not two["status"].endswith("limit"):
            unlimited = ":".join(part for part in spec.split(":") if "time_limit" not in part)
            one = self.solve(problem, method, f"{unlimited}:ranks=1", sample)
            if any(one[key] != two[key] for key in ("objective", "bound", "iterations", "nodes")):
                raise DecompError(f"{name}: one rank and two end differently")
            if one["seconds"] >= _LONG_SECONDS:
                seconds = one["seconds"], two["seconds"]
                gain = seconds[0] / seconds[1]
                self._pairs.append([name, two["nodes"], *seconds, gain, two["algorithms"]])
        return two

    def long_solves(self) -> list[Table]:
        """Return the table of what ``on_two_ranks`` has found since the last call, if anything."""
        times = [(name, ".1f") for name in ("1 rank, seconds", "2 ranks, seconds")]
        columns = ["solve", "nodes", *times, ("speed-up", ".2f"), "algorithms"]
        rows, self._pairs = self._pairs, []
        note = f"Every solve of {_LONG_SECONDS:g} s or more on one rank. Target: 1.7x."
        return [Table("Two ranks against one", columns, rows, note)] * bool(rows)

    def command(self, problem: Instance, spec: str, limit: float) -> Solve:
        """Time ``decomp solve`` as a user would: the solve, and the whole process."""

        def measure() -> Solve:
            flags = ["--method", spec, f"--time-limit={limit}", "--json", "--quiet"]
            output, cost = timed([*DECOMP, "solve", str(self.file(problem)), *flags])
            found = json.loads(output)
            kept = {key: value for key, value in found.items() if key in _KEPT}
            return kept | cost | {"algorithms": algorithms_of([found["statistics"]])}

        return dict(self.once(f"{problem}: decomp solve {spec}", measure))

    def _measure(self, instance: instances.Instance, configuration: Configuration) -> Solve:
        run = solve_apart(instance, configuration, self._cpus)
        if run is None:
            raise KeyboardInterrupt
        # The suites' means take a solve's own seconds, which a crash would flatter.
        if run.status in ("crashed", "unreadable", "memory_limit"):
            raise DecompError(f"{instance.name}: {configuration.label}: {run.message}")
        if run.shared_cores:
            print(f"{instance.name}: warning: the solve shared its cores", file=sys.stderr)
        return run.to_document()
