"""What each device is worth."""

from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path

from bench.lab import Instance, Lab, Solve, smps_folder
from bench.ratios import mean_seconds, proven
from bench.speed import TWICE
from decomp.experiments.benchmark.instances import Sample
from decomp.models.tramp.generator import CASES
from decomp.report.table import Table

# Device: the settings that switch it off.
DEVICES = {
    "reduced-cost fixing": ":reduced_cost_fixing=no",
    "diving": ":diving=no",
    "early day splits": ":early_split_quorum=1e9",
    "branching before cuts converge": ":root_tail=0:node_tail=0",
}
_SETTINGS = DEVICES | {
    # Any other setting keeps the model's own search out too.
    "nothing": ":model_search=no",
    "multi-cut": ":cut_groups=1",
    "trust region": ":stabilisation=none",
    "built-in simplex": ":built_in=no",
    "implied-bound cuts": ":model_cuts=no",
}
REDUCTIONS = (
    "none",
    "windows",
    "windows,speeds",
    "windows,speeds,continuous",
    "windows,speeds,binary",
    "windows,speeds,binary,routes",
)


def ablation(lab: Lab) -> Iterator[Table]:
    instances = [(Instance(c, s, sizes=TWICE), None) for c, s in product(CASES, lab.seeds)]
    yield _without(lab, "Tramp at twice the paper's size", instances, ["multi-cut", *DEVICES])
    if folder := smps_folder():
        samples = [
            (folder / name, Sample(size, seed))
            for (name, size), seed in product((("20term", 30), ("ssn", 30)), lab.seeds)
        ]
        devices = ["multi-cut", "trust region", "built-in simplex"]
        yield _without(lab, "20term and ssn with 30 scenarios", samples, devices)
        servers = [(folder / name, None) for name in ("sslp_5_25_50", "sslp_15_45_5")]
        yield _without(lab, "sslp", servers, ["built-in simplex", "implied-bound cuts"])


def _without(
    lab: Lab,
    title: str,
    problems: Sequence[tuple[Instance | Path, Sample | None]],
    devices: list[str],
) -> Table:
    runs: dict[str, list[Solve]] = {name: [] for name in ("nothing", *devices)}
    # All variants of a problem run back to back, so that the machine's drift hits them alike.
    for (problem, sample), name in product(problems, runs):
        spec = f"lshaped:time_limit=20{_SETTINGS[name]}"
        runs[name].append(lab.solve(problem, f"without {name}", spec, sample))
    rows = [
        [name, proven(own), mean_seconds(own), mean_seconds(own) / mean_seconds(runs["nothing"])]
        for name, own in runs.items()
    ]
    columns = ["left out", "proven", ("seconds", ".2f"), ("relative time", ".2f")]
    return Table(f"{title}, without each device", columns, rows, "Time-outs count as 20 s.")


def reductions(lab: Lab) -> Iterator[Table]:
    instances = [Instance(case, seed, 2) for case in ("flat", "prog") for seed in lab.seeds]
    spec = "extensive:formulation=arc:time_limit=30:reductions="
    runs: dict[str, list[Solve]] = {names: [] for names in REDUCTIONS}
    for each, names in product(instances, REDUCTIONS):
        runs[names].append(lab.solve(each, f"arc, {names}", spec + names.replace(",", "+")))
    rows = []
    for names, solves in runs.items():
        finished = sum(not solve["status"].endswith("time_limit") for solve in solves)
        rows.append([names, f"{finished} of {len(solves)}", mean_seconds(solves)])
    note = "Paper size with 2 scenarios, cases flat and prog; the limit is 30 s."
    yield Table(
        "The arc form by reductions", ["reductions", "finished", ("seconds", ".1f")], rows, note
    )
