"""The field's SMPS benchmarks, alone and side by side with mpi-sppy."""

import json
import os
import re
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from bench.lab import DECOMP, Lab, Solve, launched, smps_folder, timed
from bench.ratios import speed_up
from decomp.core.errors import DecompError
from decomp.report.table import Table

INTEGER = ("sslp_5_25_50", "sslp_15_45_5", "dcap233_200")
# Scenarios a replication, and the upper estimate of Linderoth, Shapiro and Wright (2006).
SAMPLED = {"lands3": (500, 225.624), "20term": (30, 254_311.55), "ssn": (100, 9.913)}
RHOS = (1, 10, 100)

_PEER = (sys.executable, "-m", "mpi4py", "-m", "mpisppy.generic_cylinders")
_CLOCK = re.compile(r"^\[ *([0-9.]+)\] *(.*)", re.MULTILINE)
_PROGRESS = re.compile(r"\d+ +(?:[A-Za-z*] +)*(-?[\d.]+|-inf) +(-?[\d.]+|inf) +\S+% ")


def _ours(lab: Lab, path: Path) -> Solve:
    return lab.solve(path, "lshaped, 2 ranks", "lshaped:time_limit=300:ranks=2")


def smps(lab: Lab) -> Iterator[Table]:
    if (folder := smps_folder()) is None:
        return
    rows = []
    for name in ("stormG2_27", *INTEGER, "sizes5"):
        whole = lab.solve(
            folder / name, "extensive", f"extensive:threads=2:time_limit={lab.limit:g}"
        )
        solves = (_ours(lab, folder / name), whole)
        rows.append(
            [name, *(solve[key] for solve in solves for key in ("objective", "gap", "seconds"))]
        )
    columns = [
        c for name in ("L-shaped", "extensive") for c in (name, ("gap", ".3%"), ("seconds", ".2f"))
    ]
    yield Table(
        "SMPS problems on 2 cores",
        ["problem", *columns],
        rows,
        f"Limits: 300 s and {lab.limit:g} s.",
    )


def estimates(lab: Lab) -> Iterator[Table]:
    if (folder := smps_folder()) is None:
        return

    def measure(name: str, scenarios: int) -> Solve:
        flags = (
            f"--replications 8 --scenarios {scenarios} --reference 2000 --latin --wait-and-see 0"
        )
        output, _ = timed(
            launched([*DECOMP, "saa", folder / name, *flags.split(), "--json", "-q"], 2)
        )
        found = json.loads(output)
        return {key: found[key] for key in ("optimistic", "pessimistic")}

    rows = []
    for name, (scenarios, published) in SAMPLED.items():
        found = lab.once(f"{name}: saa", partial(measure, name, scenarios))
        rows.append(
            [
                name,
                scenarios,
                *(bound[end] for bound in found.values() for end in ("low", "high")),
                published,
            ]
        )
    columns = [
        "problem",
        "scenarios",
        "lower bound from",
        "to",
        "upper bound from",
        "to",
        "published",
    ]
    note = "95% intervals from 8 Latin hypercube replications and 2,000 reference scenarios."
    yield Table("SAA against published estimates", columns, rows, note)


def peers(lab: Lab) -> Iterator[Table]:
    if (folder := smps_folder()) is None or not (find_spec("mpisppy") and find_spec("mip")):
        print("skipped: mpi-sppy needs the extra `peers` and the SMPS problems", file=sys.stderr)
        return
    rows, pairs = [], []
    for name in INTEGER:
        ours, copy = _ours(lab, folder / name), _readable_copy(folder / name, lab.folder)
        runs = {
            "extensive": lab.once(
                f"{name}: mpi-sppy extensive", partial(_extensive, copy, lab.limit)
            )
        }
        # Hedging matters only if it is the faster, so it gets no longer than that, or 20 s.
        limit = min(max(runs["extensive"]["seconds"], 20.0), lab.limit)
        for rho in RHOS:
            runs[f"PH, rho {rho}"] = lab.once(
                f"{name}: mpi-sppy rho {rho}", partial(_hedging, copy, rho, limit)
            )
        best = min(runs.values(), key=lambda run: (run["status"] != "optimal", run["seconds"]))
        if best["status"] == "optimal" and abs(best["objective"] / ours["objective"] - 1) > 2e-4:
            raise DecompError(f"{name}: mpi-sppy finds {best['objective']}, we {ours['objective']}")
        pairs.append((ours, best))
        rows.append(
            [
                name,
                "decomp L-shaped",
                ours["status"],
                ours["gap"],
                ours["seconds"],
                speed_up([ours], [best]),
            ]
        )
        rows += [
            [name, f"mpi-sppy {k}", run["status"], run["gap"], run["seconds"], ""]
            for k, run in runs.items()
        ]
    rows.append(["all", "geometric mean", "", None, None, speed_up(*zip(*pairs, strict=True))])
    columns = [
        "problem",
        "method",
        "status",
        ("gap", ".3%"),
        ("seconds", ".2f"),
        "ratio to its best",
    ]
    yield Table("Against mpi-sppy on 2 cores", columns, rows, "HiGHS on both sides. Target: 10x.")


def _readable_copy(source: Path, scratch: Path) -> Path:
    """mpi-sppy wants the right-hand side spelt as in the core file."""
    (copy := scratch / source.name).mkdir(exist_ok=True)
    for path in source.iterdir():
        content = path.read_bytes()
        (copy / path.name).write_bytes(
            content.replace(b" RHS ", b" rhs ") if path.suffix == ".sto" else content
        )
    return copy


def _extensive(folder: Path, limit: float) -> Solve:
    flags = "--EF --EF-solver-name appsi_highs --EF-mipgap 1e-4 --max-solver-threads 2"
    for seconds, text in _log(folder, flags, 1, limit):
        if text.startswith("EF objective:"):
            return {
                "status": "optimal",
                "seconds": seconds,
                "gap": None,
                "objective": float(text.split()[-1]),
            }
    return {"status": "time_limit", "seconds": limit, "gap": None}


def _hedging(folder: Path, rho: float, limit: float) -> Solve:
    flags = (
        f"--solver-name appsi_highs --max-solver-threads 1 --default-rho {rho} --rel-gap 1e-4 "
        "--max-iterations 100000 --linearize-proximal-terms --lagrangian --xhatshuffle"
    )
    gap = None
    for seconds, text in _log(folder, flags, 3, limit):
        if (found := _PROGRESS.match(text)) and "inf" not in found[0]:
            gap = abs(1 - float(found[1]) / (float(found[2]) or 1e-9))
            if gap <= 1e-4:
                return {
                    "status": "optimal",
                    "seconds": seconds,
                    "gap": gap,
                    "objective": float(found[2]),
                }
    return {"status": "time_limit", "seconds": limit, "gap": gap}


def _log(folder: Path, flags: str, ranks: int, limit: float) -> list[tuple[float, str]]:
    """Return mpi-sppy's lines with its own clock, which like ours starts after the imports."""
    line = launched([*_PEER, "--smps-dir", folder, *flags.split()], ranks)
    process = subprocess.Popen(
        line,
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    )
    try:
        output, _ = process.communicate(timeout=limit + 3)
        if process.returncode:
            raise DecompError(f"mpi-sppy failed on {folder.name}: {output[-300:]}")
    except subprocess.TimeoutExpired:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGTERM)
        output, _ = process.communicate()
    return [(float(seconds), text) for seconds, text in _CLOCK.findall(output)]
