"""Figures of bounds, intervals and time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from decomp.core.result import Result
from decomp.experiments.saa import SaaResult
from decomp.experiments.scaling_results import ScalingResult
from decomp.parallel.stopwatch import PHASES
from decomp.report.drawing import Chart, colour, logarithmic, new_chart

Solve = Mapping[str, Any]
"""A solve in its stored form."""


def _typed(solve: Result | Solve) -> Result:
    return solve if isinstance(solve, Result) else Result.from_document(solve)


def progress(solves: Mapping[str, Result | Solve]) -> Chart:
    chart, axes = new_chart("Bound and incumbent over time")
    shown = []
    for index, (name, given) in enumerate(solves.items()):
        solve = _typed(given)
        seconds = [record.seconds for record in solve.trace]
        for key, label, dashes in (("objective", "incumbent", "-"), ("bound", "bound", "--")):
            values = np.array([getattr(record, key) for record in solve.trace], dtype=float)
            style = {"color": colour(index), "ls": dashes, "marker": ".", "markevery": [-1]}
            axes.step(seconds, values, where="post", label=f"{name} {label}", **style)
        shown += [value for value in (solve.objective, solve.bound) if value is not None]
    if shown:
        # The first bounds are so loose that they would flatten the rest.
        margin = 0.1 * max(map(abs, shown)) or 1.0
        low, high = axes.get_ylim()
        axes.set_ylim(max(low, min(shown) - margin), min(high, max(shown) + margin))
    axes.set(xlabel="seconds", ylabel="objective")
    chart.figure.legend(loc="outside right upper")
    return chart


def time_per_rank(solves: Sequence[Result | Solve]) -> Chart:
    ranks = [(f"{r} of {s.ranks}", t) for s in map(_typed, solves) for r, t in enumerate(s.timings)]
    chart, axes = new_chart("Time per rank", height=min(1.4 + 0.22 * len(ranks), 12))
    left = np.zeros(len(ranks))
    for phase in PHASES:
        widths = [seconds[phase] for _, seconds in ranks]
        axes.barh(range(len(ranks)), widths, left=left, label=phase)
        left = left + widths
    step = 1 + len(ranks) // 50
    axes.set_yticks(range(0, len(ranks), step), [name for name, _ in ranks[::step]])
    axes.set(xlabel="seconds", ylabel="rank")
    axes.invert_yaxis()
    chart.figure.legend(loc="outside upper center", ncols=len(PHASES))
    return chart


def intervals(runs: Mapping[str, SaaResult]) -> Chart:
    chart, axes = new_chart(
        "SAA bounds with confidence intervals", height=min(1.5 + 0.4 * len(runs), 20)
    )
    kinds = {"optimistic": "optimistic", "pessimistic": "pessimistic", "same_sample": "same sample"}
    for index, (key, label) in enumerate(kinds.items()):
        known = [(row, e) for row, saa in enumerate(runs.values()) if (e := getattr(saa, key))]
        axes.errorbar(
            [each.mean for _, each in known],
            [row + 0.22 * (index - 1) for row, _ in known],
            xerr=[each.high - each.mean for _, each in known],
            fmt="o",
            markersize=4,
            capsize=2,
            label=label,
        )
    axes.set_yticks(range(len(runs)), list(runs))
    axes.set(xlabel="objective", ylim=(len(runs) - 0.5, -0.5))
    chart.figure.legend(loc="outside upper center", ncols=3)
    return chart


def profile(solves: Mapping[str, Sequence[Solve]], title: str = "Performance profile") -> Chart:
    """Dolan and Moré's profile over the same problems; an unproven solve never counts."""
    chart, axes = new_chart(title)
    seconds = np.array([[solve["seconds"] for solve in each] for each in solves.values()])
    proven = np.array(
        [[solve["status"] == "optimal" for solve in each] for each in solves.values()]
    )
    best = np.where(proven, seconds, np.inf).min(axis=0)
    widest = 2 * max((seconds / best).max(), 1.0)
    for name, own, counts in zip(solves, seconds / best, proven, strict=True):
        ratios = np.sort(own[counts])
        shares = np.arange(len(ratios) + 1) / len(own)
        axes.step([1, *ratios, widest], [*shares, shares[-1]], where="post", label=name)
    logarithmic(axes, "x")
    axes.set(
        xlabel="time over the fastest method's", ylabel="share proven optimal", ylim=(-0.03, 1.03)
    )
    chart.figure.legend(loc="outside right upper")
    return chart


def growth(solves: Mapping[str, Sequence[Solve]]) -> Chart:
    chart, axes = new_chart("Time by number of scenarios (hollow: stopped unproven)")
    for index, (name, own) in enumerate(solves.items()):
        sizes = sorted({solve["scenarios"] for solve in own})
        logs = [[np.log(s["seconds"]) for s in own if s["scenarios"] == size] for size in sizes]
        axes.plot(sizes, np.exp([np.mean(each) for each in logs]), color=colour(index), label=name)
        faces = [colour(index) if solve["status"] == "optimal" else "none" for solve in own]
        points = [solve["scenarios"] for solve in own], [solve["seconds"] for solve in own]
        axes.scatter(*points, s=14, edgecolors=colour(index), facecolors=faces)
    logarithmic(axes, "xy")
    axes.set(xlabel="scenarios", ylabel="seconds")
    chart.figure.legend(loc="outside right upper")
    return chart


def scaling(result: ScalingResult) -> Chart:
    chart, (gain, efficiency) = new_chart("Speed-up and efficiency", panels=2)

    def series(name: str, key: str) -> tuple[list[float], list[float]]:
        rows = getattr(result, name)
        counts = [row.ranks if name == "projection" else row.result.ranks for row in rows]
        return counts, [getattr(row, key) for row in rows]

    ranks = series("strong", "speed_up")[0]
    gain.plot(ranks, [count / ranks[0] for count in ranks], color="#999999", lw=1, label="ideal")
    gain.plot(*series("strong", "speed_up"), "o-", label="measured")
    gain.plot(*series("projection", "speed_up"), "o:", mfc="none", label="projection, not measured")
    logarithmic(gain, "x")
    gain.set(xlabel="ranks", ylabel="speed-up", ylim=(0, None))
    for name in ("strong", "weak"):
        if getattr(result, name):
            efficiency.plot(*series(name, "efficiency"), "o-", label=name)
    efficiency.set(xlabel="ranks", ylabel="efficiency", ylim=(0, None), xticks=ranks)
    gain.legend()
    efficiency.legend()
    return chart
