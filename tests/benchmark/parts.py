"""Tiny instances, made-up runs, and methods that misbehave."""

import json
import os
import signal
import time
from dataclasses import dataclass
from pathlib import Path

from decomp.experiments.benchmark.result import BenchmarkResult, Setup
from decomp.experiments.benchmark.runs import BenchmarkRun, Point
from decomp.methods.interface import Method
from decomp.methods.settings import Extensive

ROOT = Path(__file__).parents[2]
_STOCH = """STOCH M
INDEP DISCRETE
    RHS DEM {low} T2 0.5
    RHS DEM 100 T2 0.5
ENDATA
"""


def kiosk(folder, stem="m", low=10):
    """Order at 1 and sell at 3: the optimum orders 100 and is worth -50 - 1.5 low."""
    (folder := Path(folder)).mkdir(parents=True, exist_ok=True)
    for ending in ("cor", "tim"):
        text = (ROOT / "tests" / "data" / "newsvendor" / f"m.{ending}").read_text()
        (folder / f"{stem}.{ending}").write_text(text)
    (folder / f"{stem}.sto").write_text(_STOCH.format(low=low))
    return folder


@dataclass(frozen=True)
class Outsider(Method):
    """Leaves a note of its process in the working folder, and then does its ``deed``."""

    name = "outsider"
    deed: str = "solve"

    def run(self, session):
        note = {"pid": os.getpid(), "cpus": len(os.sched_getaffinity(0)), "names": [*os.environ]}
        Path(f".{os.getpid()}").write_text(json.dumps(note))
        Path(f".{os.getpid()}").rename(f"note-{os.getpid()}.json")
        if self.deed == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        if self.deed == "raise":
            raise ZeroDivisionError("no rho")
        hoard = b"x" * 600_000_000 if self.deed == "hoard" else b""
        while hoard or self.deed == "hang":
            time.sleep(0.05)
        return Extensive().run(session)


def notes():
    return [json.loads(path.read_text()) for path in sorted(Path().glob("note-*.json"))]


def made_run(instance, label, status="optimal", seconds=1.0, objective=10.0, bound=10.0, **more):
    trace = more.pop("trace", (Point(seconds, objective, bound),))
    gap = None if None in (objective, bound) else abs(1 - bound / objective)
    return BenchmarkRun(
        instance, label, status, seconds, objective, bound, gap, trace=trace, **more
    )


def made_result(runs, known=None, **second):
    """The limit is 15 s. ``second`` changes every configuration but the first."""
    usual = {"method": "lshaped", "settings": {}, "solver": "highs", "gap": 1e-4, "ranks": 1}
    usual |= {"time_limit": 15.0, "iteration_limit": None, "memory_limit": None, "cores": 1}
    labels = dict.fromkeys(run.configuration for run in runs)
    setups = [Setup(label, **usual | (second if i else {})) for i, label in enumerate(labels)]
    return BenchmarkResult({run.instance: "0" * 64 for run in runs}, setups, runs, known or {})
