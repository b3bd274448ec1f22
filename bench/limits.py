"""How promptly a run ends after its time limit, and after a signal."""

import json
import signal
import subprocess
import time
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path

from bench.fleets import sizes
from bench.lab import DECOMP, Instance, Lab, hard_smps_folder, launched, timed
from decomp.core.errors import DecompError
from decomp.core.table import Table

LIMIT = 10.0
_METHODS = ("auto", "ph", "extensive")
_SIGNALS = (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT)
_SIGNAL_AFTER = 8.0
_HARD = ("smkp_1", "sslp_10_50_1000", "4node-32768", "semi2")
_TOO_LARGE = ("40 vessels", "extensive")
_ENDLESS = Path(__file__).parents[1] / "tests" / "data" / "faults" / "smps" / "time-limit-overrun"


def limits(lab: Lab) -> Iterator[Table]:
    fleet = Instance("flat", 5, sizes=sizes(40))
    problems: dict[str, list[object]] = {
        "market split": [_ENDLESS],
        "market split, Gurobi": [_ENDLESS, "--solver=gurobi"],
    }
    problems["40 vessels"] = [lab.file(fleet)]
    if folder := hard_smps_folder():
        problems |= {name: [folder / name] for name in _HARD}
    rows: dict[str, list[float | None]] = {name: [] for name in problems}
    for (name, words), (method, number) in product(
        problems.items(), zip(_METHODS, _SIGNALS, strict=True)
    ):
        line = launched([*DECOMP, "solve", *words, "--method", method, "--json", "--quiet"], 2)
        found = {}
        if (name, method) != _TOO_LARGE:
            found = lab.once(f"limits: {name}, {method}", partial(_measure, line, number))
        rows[name] += [found.get("over"), found.get("heard")]
    yield Table(
        "Seconds past a limit",
        ["problem", *((f"{m}: {what}", ".1f") for m in _METHODS for what in ("limit", "signal"))],
        [[name, *seconds] for name, seconds in rows.items()],
        f"The whole command on 2 ranks, start-up and reading included. The limit is {LIMIT:g} s, "
        f"which allows {2 + 0.05 * LIMIT:g} s more; a signal allows 2 s. "
        "A cell is empty if the solve ends sooner, or is too large to begin.",
    )


def _measure(line: list[str], number: signal.Signals) -> dict[str, float]:
    # Compiling, which the limit leaves out, falls to this run.
    timed([*line, "--time-limit=1"])
    output, cost = timed([*line, f"--time-limit={LIMIT}"])
    if json.loads(output)["status"] != "time_limit":
        return {}
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as job:
        time.sleep(_SIGNAL_AFTER)
        job.send_signal(number)
        sent = time.perf_counter()
        output, errors = job.communicate()
    if '"interrupted"' not in output:
        raise DecompError(f"`{' '.join(line)}` did not report {number.name}: {errors.strip()}")
    return {"over": cost["wall_seconds"] - LIMIT, "heard": time.perf_counter() - sent}
