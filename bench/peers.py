"""The default solve beside other solvers of SMPS files: whole processes, one clock, two cores."""

import math
import shutil
import sys
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import decomp
from bench.lab import DECOMP, Lab, Solve, smps_folder, timed
from bench.ratios import open_gap, outcome
from bench.rivals import AUTO, ON_LPS, ON_MILPS, Files, Rival, race
from bench.siplib import Published, available
from bench.tuning import Tuning
from decomp.core.table import Table
from decomp.experiments.benchmark.runs import shifted_geometric_mean
from decomp.experiments.estimates import TIME_SHIFT_SECONDS

_AGREEMENT, _TUNING_SHARE = 3e-4, 0.1


class _Contest(NamedTuple):
    """``problems`` are the starts of names; ``tuned_on`` has each name's sample, or 0 for all."""

    title: str
    rivals: dict[str, Rival]
    problems: tuple[str, ...]
    tuned_on: dict[str, int]


_MILPS = _Contest(
    "MILPs", ON_MILPS, ("sslp", "dcap"), {"sslp_5_25_50": 0, "sslp_15_45_5": 0, "dcap233_200": 0}
)
_LPS = _Contest(
    "LPs",
    ON_LPS,
    ("stormG2", "rand", "4node", "20term", "ssn"),
    {"stormG2_27": 0, "4node_16": 0, "ssn": 100},
)


def peers(lab: Lab) -> Iterator[Table]:
    return _compare(lab, _MILPS)


def linear_peers(lab: Lab) -> Iterator[Table]:
    return _compare(lab, _LPS)


def _compare(lab: Lab, contest: _Contest) -> Iterator[Table]:
    if not all(map(find_spec, ("mpisppy", "pyscipopt", "gurobipy"))):
        print("skipped: the peers need the extras `peers` and `scip`", file=sys.stderr)
        return
    problems = [own for own in available() if own.name.startswith(contest.problems)]
    if not (problems and (folder := smps_folder())):
        return
    tuning = Tuning(_TUNING_SHARE * lab.limit)
    settings = _tuned(lab, tuning, folder, contest)
    rows, times = [], list[list[float]]()
    for problem in problems:
        ours = _run(lab, problem, "auto", AUTO, "", lab.limit)
        theirs = (
            _within_licence(lab, problem, name, rival, settings[name])
            for name, rival in contest.rivals.items()
        )
        proof = ours["objective"] if ours["status"] == "optimal" else math.nan
        outcomes = [judged(run, problem.optimum or proof) for run in (ours, *theirs)]
        times.append([lab.limit if isinstance(each, str) else each for each in outcomes])
        cells = [each if isinstance(each, str) else f"{each:.1f} s" for each in outcomes]
        ratio = _ratio(times[-1][0], min(times[-1][1:]), lab.limit)
        rows.append([str(problem), *cells, ratio, ours.get("algorithms")])
    best = [min(own[1:]) for own in times]
    *means, rival = (
        shifted_geometric_mean(column, TIME_SHIFT_SECONDS)
        for column in (*zip(*times, strict=True), best)
    )
    ratio = f"{'at least ' * (max(best) >= lab.limit)}{rival / means[0]:.1f}x"
    rows.append(["shifted geometric mean", *(f"{mean:.1f} s" for mean in means), ratio, ""])
    note = (
        "Seconds from the start of the process to a proof of 0.01%, reading included, or the gap "
        f"that was left. Any other ending counts as the limit of {lab.limit:g} s. Target: 30x."
    )
    columns = ["problem", "auto", *contest.rivals, "best rival", "auto ran"]
    yield Table(f"Against other solvers on {contest.title}", columns, rows, note)
    yield tuning.table()


def _tuned(lab: Lab, tuning: Tuning, folder: Path, contest: _Contest) -> dict[str, str]:
    problems = [Published(folder / name, sample=size) for name, size in contest.tuned_on.items()]

    def best(name: str, rival: Rival) -> str:
        def trial(setting: str) -> list[Solve]:
            return [_run(lab, own, name, rival, setting, tuning.limit) for own in problems]

        return tuning.best(name, rival.settings, trial) if rival.settings[1:] else rival.settings[0]

    return {name: best(name, rival) for name, rival in contest.rivals.items()}


def _within_licence(lab: Lab, problem: Published, name: str, rival: Rival, kept: str) -> Solve:
    """A setting that the licence refuses gives way to the next, at no cost in time."""
    for setting in (kept, *rival.settings):
        if (run := _run(lab, problem, name, rival, setting, lab.limit))["status"] != "too large":
            break
    return run


def _run(
    lab: Lab, problem: Published, name: str, rival: Rival, setting: str, limit: float
) -> Solve:
    def measure() -> Solve:
        return race(rival.line(_written(problem, lab.folder), setting, limit), lab.folder, limit)

    return dict(lab.once(f"{problem}: {name} {setting}, whole", measure))


@cache
def _written(problem: Published, scratch: Path) -> Files:
    """All read the same files: the published ones with an index for SCIP, or a sample's export."""
    (folder := scratch / f"{problem.name}-{problem.sample}").mkdir()
    index = folder / "problem.smps"
    if problem.sample:
        sample = ["--sample", str(problem.sample), "--seed", "1"]
        timed([*DECOMP, "export", str(problem.folder), *sample, "-o", str(index)])
    else:
        for kind in ("cor", "tim", "sto"):
            shutil.copyfile(next(problem.folder.glob(f"*.{kind}")), index.with_suffix(f".{kind}"))
        index.write_text("problem.cor\nproblem.tim\nproblem.sto\n")
    return Files(index, len(decomp.load(index).probabilities))


def judged(run: Solve, optimum: float) -> float | str:
    """Return the seconds of a proof, or what happened instead.

    All of these problems minimise. An unknown ``optimum`` is NaN, which nothing contradicts.
    """
    objective, bound, slack = run.get("objective"), run.get("bound"), _AGREEMENT * abs(optimum)
    if (objective is not None and objective < optimum - slack) or (
        bound is not None and bound > optimum + slack
    ):
        return "wrong"
    if run["status"] == "optimal":
        return "wrong" if run["objective"] > optimum + slack else float(run["seconds"])
    if run["status"] in ("limit", "no proof") and open_gap(run) < 1:
        return outcome(run)
    return str(run["status"])


def _ratio(ours: float, rival: float, limit: float) -> str:
    return "" if ours >= limit else f"{'at least ' * (rival >= limit)}{rival / ours:.1f}x"
