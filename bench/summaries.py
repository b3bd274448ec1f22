"""Reads the committed result files, and sums them up for the README and the manual.

Files from before 0.3.0 call the default solve "lshaped", and later ones "auto".
"""

from collections import defaultdict
from functools import cache
from typing import Any

import decomp
from bench.crossing import COUNTS, FLEETS, MONOLITHS, NOT_RUN
from bench.ratios import mean_seconds
from bench.rerun import NAMES, STUDIES, SUITES, path_of, size_of
from decomp import StoredResult, Table
from decomp.core.errors import DecompError


@cache
def stored(name: str) -> StoredResult:
    return decomp.read_result(path_of(name))


def table(name: str, title: str) -> Table:
    """``title`` is the start of the table's slug."""
    for found in stored(name).tables():
        if found.slug.startswith(title):
            return found
    raise DecompError(f"{path_of(name)}: has no table {title}")


def files() -> Table:
    """Files that share their flags and their standing share a row."""
    names = defaultdict(list)
    for name in NAMES:
        flags = _code(STUDIES.get(name) or SUITES.get(name, ""))
        names[flags, *_made(name)].append(_code(name))
    rows = [[", ".join(own), *cells] for cells, own in names.items()]
    return Table("Result files", ["files", "stated flags", "run with", "decomp"], rows)


def _made(name: str) -> tuple[str, str]:
    if not path_of(name).exists():
        return "**not run**", ""
    is_short = name in SUITES and (size := size_of(stored(name))) != SUITES[name]
    version = stored(name).environment["versions"]["decomp"]
    flags = f"**{_code(size) or 'no flags'}**" if is_short else "those"
    return flags, version


def _code(text: object) -> str:
    return f"`{text}`" if str(text) else ""


def headlines() -> Table:
    paper, arc, hundred = (_total(name) for name in ("paper", "arc", "hundred"))
    rows = [
        [
            "The paper's size, one core",
            f"{paper['auto solve']:.2f} s",
            f"{paper['auto process']:.1f} s",
            f"our best extensive form takes {paper['solve ratio']} as long to solve, and "
            f"{paper['process ratio']} as a process",
        ],
        [
            "The same with speeds",
            *_times("arc", "auto"),
            f"the paper's extensive form takes {arc['ratio']} as long to solve",
        ],
        [
            "100 scenarios, one core",
            *_times("hundred", "auto"),
            f"our best extensive form takes {hundred['ratio']} as long to solve",
        ],
        [
            "1,000 scenarios, 2 ranks",
            *_times("thousand", "auto, 2 ranks", "--scenarios 1000"),
            "",
        ],
        ["12 vessels, 2 ranks", *_times("fleets", "auto, 2 ranks", "--vessels 12"), ""],
        [
            "20 vessels to a gap of 0.5%, 2 ranks",
            *_times("fleets", "auto, 2 ranks", "--vessels 20"),
            "the extensive form is too large to build",
        ],
        [
            "40 vessels to a gap of 1%, 2 ranks",
            *_times("largest", "auto, 2 ranks", "--vessels 40"),
            "the same",
        ],
        _against_peers("linear_peers", "stochastic LPs"),
        _against_peers("peers", "stochastic MILPs"),
        *map(_on_families, COUNTS),
    ]
    return Table("Headlines", ["Work", "Solve", "Whole process", "Against"], rows)


def every_solve() -> list[dict[str, Any]]:
    return _rows(table("crossing", "every-solve"))


def _against_peers(name: str, kind: str) -> list[str]:
    *problems, mean = _rows(table(name, "against"))
    least = min(float(own["best rival"].split()[-1].rstrip("x")) for own in problems)
    return [
        f"{len(problems)} published {kind}, 2 ranks",
        "",
        mean["auto"],
        f"the best tuned rival takes {mean['best rival']} as long, and {least:g}x at its closest",
    ]


def _on_families(scenarios: int) -> list[str]:
    """The winner of a trial leaves the least gap, or else takes the least time."""
    ours, theirs = {}, defaultdict(list)
    for own in every_solve():
        if own["scenarios"] == scenarios and own["model"] not in FLEETS:
            trial, standing = (own["model"], own["seed"]), (own["gap"], own["seconds"])
            if own["method"] == "lshaped":
                ours[trial], limit = standing, own["limit"]
            elif own["method"] in MONOLITHS and own["status"] not in NOT_RUN:
                theirs[trial].append(standing)
    proofs = sum(not gap for gap, _ in ours.values())
    losses = sum(min(theirs[trial]) <= standing for trial, standing in ours.items())
    return [
        f"Everyday families, {scenarios} scenarios, `lshaped` on 2 ranks",
        f"{proofs} of {len(ours)} proven in {limit:g} s",
        "",
        f"the best extensive form wins on {losses} of {len(ours)}",
    ]


def _rows(found: Table) -> list[dict[str, Any]]:
    return [dict(zip(found.header, row, strict=True)) for row in found.rows]


def _total(name: str) -> dict[str, Any]:
    return next(row for row in _rows(table(name, "")) if row["case"] == "all")


def _times(name: str, method: str, words: str = "") -> list[str]:
    solves = stored(name).result.solves
    labels = method, method.replace("auto", "lshaped")
    own = [s for s in solves if s["method"] in labels and f"{words} " in f"{s['problem']} "]
    means = (mean_seconds(own, clock) for clock in ("seconds", "wall_seconds"))
    return [f"{mean:.{2 if mean < 1 else 1 if mean < 10 else 0}f} s" for mean in means]
