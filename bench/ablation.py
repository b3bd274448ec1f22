"""What each device is worth. As a program: ``ablation DEVICE ARGUMENTS`` runs decomp without it."""

import sys
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any
from unittest.mock import patch

from bench.lab import DECOMP, Instance, Lab, Solve, smps_folder
from bench.ratios import mean_seconds, proven
from bench.speed import TWICE
from decomp import Box, Cut
from decomp.cli.main import main
from decomp.core.linear_model import Floats
from decomp.models.tramp.generator import CASES
from decomp.models.tramp.segments.oracle import SegmentOracle
from decomp.report.table import Table

_METHOD, _ORACLE = "decomp.methods.lshaped", "decomp.models.tramp.segments.oracle.SegmentOracle"
_CUT = SegmentOracle.cut


def _cut_from_nothing(oracle: SegmentOracle, x: Floats, box: Box) -> Cut:
    # The pool is emptied rather than removed, because it also feeds the votes on splits.
    oracle._pool.size[0] = 0
    return _CUT(oracle, x, box)


# Device: (what to replace, and by what, to switch it off).
DEVICES: dict[str, tuple[str, Any]] = {
    "reduced-cost fixing": (f"{_METHOD}.tree.Tree._fix_by_reduced_cost", lambda *_: None),
    "diving": (f"{_METHOD}.branching.dive", lambda *_: None),
    "early day splits": (f"{_ORACLE}.early_splits", lambda *_: []),
    "branching before cuts converge": (f"{_METHOD}.tree._TAILS", (0.0, 0.0)),
    "remembered segments": (f"{_ORACLE}.cut", _cut_from_nothing),
}
# Devices that users can switch off themselves.
_FLAGS = {"nothing": "", "multi-cut": "--cuts single", "trust region": "--stabilisation none"}
REDUCTIONS = (
    "none",
    "windows",
    "windows,speeds",
    "windows,speeds,continuous",
    "windows,speeds,binary",
    "windows,speeds,binary,routes",
)


def ablation(lab: Lab) -> Iterator[Table]:
    instances = [(Instance(c, s, sizes=TWICE), "") for c, s in product(CASES, lab.seeds)]
    yield _without(lab, "Tramp at twice the paper's size", instances, ["multi-cut", *DEVICES])
    if folder := smps_folder():
        samples = [
            (folder / name, f"--sample {size} --seed {seed}")
            for (name, size), seed in product((("20term", 30), ("ssn", 30)), lab.seeds)
        ]
        devices = ["multi-cut", "trust region"]
        yield _without(lab, "20term and ssn with 30 scenarios", samples, devices)


def _without(
    lab: Lab, title: str, problems: Sequence[tuple[Instance | Path, str]], devices: list[str]
) -> Table:
    runs: dict[str, list[Solve]] = {name: [] for name in ("nothing", *devices)}
    # All variants of a problem run back to back, so that the machine's drift hits them alike.
    for (problem, sample), name in product(problems, runs):
        program = DECOMP if name in _FLAGS else (sys.executable, "-m", "bench.ablation", name)
        flags = f"--time-limit 20 {_FLAGS.get(name, '')}"
        runs[name].append(lab.solve(problem, f"without {name}", flags, 1, program, sample))
    rows = [
        [name, proven(own), mean_seconds(own), mean_seconds(own) / mean_seconds(runs["nothing"])]
        for name, own in runs.items()
    ]
    columns = ["left out", "proven", ("seconds", ".2f"), ("relative time", ".2f")]
    return Table(f"{title}, without each device", columns, rows, "Time-outs count as 20 s.")


def reductions(lab: Lab) -> Iterator[Table]:
    instances = [Instance(case, seed, 2) for case in ("flat", "prog") for seed in lab.seeds]
    flags = "--method extensive --formulation arc --time-limit 30 --reductions"
    runs: dict[str, list[Solve]] = {names: [] for names in REDUCTIONS}
    for each, names in product(instances, REDUCTIONS):
        runs[names].append(lab.solve(each, f"arc, {names}", f"{flags} {names}"))
    rows = []
    for names, solves in runs.items():
        finished = sum(solve["status"] != "time_limit" for solve in solves)
        rows.append([names, f"{finished} of {len(solves)}", mean_seconds(solves)])
    note = "Paper size with 2 scenarios, cases flat and prog; the limit is 30 s."
    yield Table(
        "The arc form by reductions", ["reductions", "finished", ("seconds", ".1f")], rows, note
    )


if __name__ == "__main__":
    with patch(*DEVICES[sys.argv[1]]):
        sys.exit(main(sys.argv[2:]))
