"""Other solvers of SMPS files, each as a command line, and what its output says."""

import json
import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

from bench.lab import DECOMP, Solve, launched
from bench.tuning import SOLVER_SETTINGS
from decomp.core.statistics import algorithms_of

_HERE = Path(__file__).resolve().parent
_SPPY = (sys.executable, "-m", "mpi4py", "-m", "mpisppy.generic_cylinders")
_SPPY_FLAGS = "--max-solver-threads 1 --rel-gap 1e-4 --max-iterations 100000"
HEDGING = "--solver-name appsi_highs --linearize-proximal-terms --xhatshuffle"
_PROGRESS = re.compile(r"\] +\d+ +(?:[A-Za-z*] +)*(-?[\d.]+) +(-?[\d.]+) +\S+% ")
# Seconds past its limit in which a command can still say how far it came.
_GRACE = 5.0


class Files(NamedTuple):
    path: Path
    scenarios: int


class Rival(NamedTuple):
    """``line`` makes the command from the files, one of the ``settings``, and the limit."""

    line: Callable[[Files, str, float], list[str]]
    settings: Sequence[str] = ("",)


def _ours(flags: str, ranks: int, files: Files, setting: str, limit: float) -> list[str]:
    words = f"{flags}{':' * bool(setting)}{setting} --time-limit={limit} --json --quiet".split()
    return launched([*DECOMP, "solve", files.path, *words], ranks)


def _extensive(solver: str, settings: Sequence[str]) -> Rival:
    return Rival(partial(_ours, f"--method extensive --threads 2 --solver {solver}", 1), settings)


def _scip_benders(files: Files, setting: str, limit: float) -> list[str]:
    script = _HERE / "scip_benders.py"
    return launched([sys.executable, script, files.path, limit, *setting.split()], 1)


def sppy(flags: str, ranks: int, files: Files, setting: str, limit: float) -> list[str]:
    model = ["--module-name", _HERE / "sppy_model", "--problem", files.path]
    words = f"--num-scens {files.scenarios} {_SPPY_FLAGS} {flags} {setting}".split()
    return ["env", "PYTHONUNBUFFERED=1", *launched([*_SPPY, *model, *words], ranks)]


AUTO = Rival(partial(_ours, "--method auto", 2))
_LAZY = "--solver gurobi --method textbook:solver_master=lazy-constraints"
_TEXTBOOK = partial(_ours, "--method textbook", 2)
# Fewer groups also keep the master within the size that Gurobi's licence allows.
_GROUPS = "", "cut_groups=20", "cut_groups=1"
_DECOMPOSING = {
    "Benders, Gurobi": Rival(partial(_ours, _LAZY, 2), _GROUPS),
    "SCIP's Benders": Rival(
        _scip_benders,
        ("", "constraints/benderslp/active=1", "benders/default/cutstrengthenenabled=1"),
    ),
    "mpi-sppy's hedging": Rival(
        # It needs a rank for each bound.
        partial(sppy, f"{HEDGING} --lagrangian", 3),
        [f"--default-rho {rho}" for rho in (1, 10, 100, 1000)],
    ),
}
ON_MILPS = {
    "HiGHS": _extensive("highs", SOLVER_SETTINGS["highs"]),
    # Its best setting differs between sslp and dcap.
    "HiGHS's defaults": _extensive("highs", ("",)),
    "SCIP": _extensive("scip", SOLVER_SETTINGS["scip"]),
    "Gurobi": _extensive("gurobi", SOLVER_SETTINGS["gurobi"]),
    "textbook": Rival(_TEXTBOOK, _GROUPS),
    **_DECOMPOSING,
}
# Small instances cannot tell whether the barrier or grouped cuts pay on large ones, so both run.
ON_LPS = {
    "HiGHS": _extensive("highs", ("", "simplex_strategy=3", "simplex_strategy=4")),
    "HiGHS's barrier": _extensive("highs", ("solver=ipm", "solver=ipm:run_crossover=off")),
    "SCIP": _extensive("scip", ("", "lp/initalgorithm=p")),
    "Gurobi": _extensive("gurobi", ("",)),
    "textbook": Rival(_TEXTBOOK),
    "textbook, grouped": Rival(_TEXTBOOK, ("cut_groups=1", "cut_groups=20", "cut_groups=100")),
    **_DECOMPOSING,
    # Pyomo's cut generator fails with appsi_highs.
    "mpi-sppy's L-shaped": Rival(
        partial(sppy, "--solver-name highs --lshaped-hub --xhatlshaped", 2)
    ),
}


def race(line: Sequence[str], folder: Path, limit: float) -> Solve:
    """Time a whole process. A proof that comes after the limit is none, but a refusal stands."""
    with tempfile.TemporaryFile("w+") as output:
        began, process = time.perf_counter(), start(line, folder, output)
        try:
            with suppress(subprocess.TimeoutExpired):
                process.wait(limit + _GRACE)
        finally:
            seconds = time.perf_counter() - began
            end(process)
        output.seek(0)
        found = read(text := output.read())
    if seconds > limit and found.get("status") != "too large":
        found["status"] = "limit"
    elif process.returncode and "status" not in found:
        # A rival that breaks down must not pass for a slow one.
        found["status"] = "error"
        print(f"{shlex.join(line)} ended with {process.returncode}: {text[-500:]}", file=sys.stderr)
    return {"status": "no proof", "seconds": seconds} | found


def read(output: str) -> Solve:
    """Return the plan's value and the bound, with a status if they are a proof or a refusal."""
    if "size limit of this Gurobi licence" in output:
        return {"status": "too large"}
    with suppress(ValueError, KeyError):
        found = json.JSONDecoder().raw_decode(output, output.index("{"))[0]
        solve = {key: found[key] for key in ("objective", "bound")}
        if "statistics" in found:
            solve["algorithms"] = algorithms_of([found["statistics"]])
        return solve | ({"status": "optimal"} if found["status"] == "optimal" else {})
    if not (progress := _PROGRESS.findall(output)):
        return {}
    bound, cost = map(float, progress[-1])
    is_proven = abs(cost - bound) <= 1e-4 * abs(cost)
    return {"objective": cost, "bound": bound} | ({"status": "optimal"} if is_proven else {})


def start(line: Sequence[str], folder: Path, output: IO[str] | int) -> subprocess.Popen[str]:
    return subprocess.Popen(
        line,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=output,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    )


def end(process: subprocess.Popen[str]) -> None:
    """A launcher passes only the gentler signal on to its ranks."""
    for number in (signal.SIGTERM, signal.SIGKILL):
        if process.poll() is None:
            with suppress(ProcessLookupError, subprocess.TimeoutExpired):
                os.killpg(process.pid, number)
                process.wait(timeout=5)
