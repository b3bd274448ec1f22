"""Runs each measurement in a process of its own, and keeps it so that a benchmark can resume."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from decomp.core.errors import DecompError
from decomp.experiments.comparison import contradictions
from decomp.store.ledger import Ledger

Solve = dict[str, Any]

BIN = Path(sys.executable).parent
DECOMP = (sys.executable, "-m", "decomp")
_KEPT = ("status", "objective", "bound", "gap", "seconds", "maximize", "iterations", "nodes")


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


def smps_folder() -> Path | None:
    if folder := os.environ.get("DECOMP_SMPS_DIR"):
        return Path(folder)
    print("skipped: set DECOMP_SMPS_DIR to the published SMPS problems", file=sys.stderr)
    return None


def launched(line: Sequence[object], ranks: int) -> list[str]:
    launcher = shutil.which("mpiexec", path=f"{BIN}{os.pathsep}{os.environ['PATH']}") or "mpiexec"
    return [*([launcher, "-n", str(ranks)] if ranks > 1 else []), *map(str, line)]


def timed(line: Sequence[str], may_refuse: bool = False) -> tuple[str, dict[str, float]]:
    """Return a command's output, its wall time, and the peak memory of its largest process.

    With ``may_refuse``, a command with --json that meets a size limit gives no output.
    """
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
            if may_refuse and any(map(_is_size_limit, output)):
                return "", cost
            errors.seek(0)
            message = errors.read().strip()
            raise DecompError(f"`{' '.join(line)}` ended with {process.returncode}: {message}")
        return output.read(), cost


def _is_size_limit(line: str) -> bool:
    try:
        return bool(json.loads(line)["error"]["kind"] == "size_limit")
    except (ValueError, KeyError, TypeError):
        return False


class Lab:
    def __init__(self, ledger: Ledger, folder: Path, seeds: int, limit: float) -> None:
        self.seeds, self.limit, self.folder = range(1, seeds + 1), limit, folder
        self.suite = ""
        self.study_file = ledger.folder.with_suffix(".study.h5")
        self.solves: list[Solve] = []
        self._ledger = ledger
        self._by_problem: dict[str, dict[str, Solve]] = {}

    def once(self, key: str, measure: Callable[[], Any]) -> Any:
        if (value := self._ledger.get(key)) is None:
            value = measure()
            self._ledger.put(key, value)
            brief = {name: value[name] for name in ("status", "seconds", "gap") if name in value}
            print(f"{key}: {brief}", file=sys.stderr, flush=True)
        return value

    def file(self, problem: Instance | Path) -> Path:
        if isinstance(problem, Path):
            return problem
        path = self.folder / f"{str(problem).replace(' ', '').strip('-')}.json"
        if not path.exists():
            timed([*DECOMP, "generate", *str(problem).split(), "-o", str(path)])
        return path

    def solve(
        self,
        problem: Instance | Path,
        method: str,
        flags: str = "",
        ranks: int = 1,
        program: Sequence[str] = DECOMP,
        sample: str = "",
    ) -> Solve:
        """Solve, and stop the benchmark if the result contradicts an earlier one."""

        def measure() -> Solve:
            line = [*program, "solve", self.file(problem), "--json", "--quiet"]
            line += f"{sample} {flags}".split()
            output, cost = timed(launched(line, ranks), may_refuse=True)
            if not output:
                refusal = {"status": "refused", "seconds": cost["wall_seconds"], "maximize": True}
                return dict.fromkeys(_KEPT) | refusal | cost
            result = json.loads(output)
            return {name: result[name] for name in _KEPT} | cost

        name = f"{problem.name} {sample}".strip() if isinstance(problem, Path) else str(problem)
        variant = " ".join([*program[2:], flags, f"on {ranks}"])
        solve: Solve = self.once(f"{name}: {variant}", measure)
        rivals = self._by_problem.setdefault(name, {})
        rivals[variant] = solve
        if found := contradictions(rivals):
            raise DecompError(f"{name}: {found[0]}")
        size = problem.scenarios if isinstance(problem, Instance) else 0
        in_growth = (
            isinstance(problem, Instance) and not problem.sizes and self.suite != "reductions"
        )
        labels = {"suite": self.suite, "problem": name, "method": method, "scenarios": size}
        self.solves.append(labels | {"in_growth": in_growth} | solve)
        return solve
