"""The field's measures of a set of solves."""

import math
from collections.abc import Mapping, Sequence
from statistics import geometric_mean

from decomp.experiments.benchmark.runs import Point

# Clocks do not tell shorter times apart, and a ratio needs a denominator.
_LEAST_SECONDS = 1e-3


def shifted_geometric_mean(seconds: Sequence[float], shift: float) -> float:
    return geometric_mean(max(value, _LEAST_SECONDS) + shift for value in seconds) - shift


def bounded_gap(objective: float | None, bound: float | None) -> float:
    """Return the gap from 0 to 1 that the primal-dual integral is made of."""
    if objective is None or bound is None:
        return 1.0
    if math.isclose(objective, bound, abs_tol=1e-9):
        return 0.0
    return min(abs(objective - bound) / max(abs(objective), abs(bound)), 1.0)


def primal_dual_integral(trace: Sequence[Point], end: float) -> float:
    """Integrate the bounded gap from 0 to ``end``. It is 1 until the first point."""
    total, since, gap = 0.0, 0.0, 1.0
    for point in trace:
        now = min(max(point.seconds, since), end)
        total += gap * (now - since)
        since, gap = now, bounded_gap(point.objective, point.bound)
    return total + gap * (end - since)


def performance_ratios(seconds: Mapping[str, Sequence[float]]) -> dict[str, list[float]]:
    """Return Dolan and Moré's ratios to the fastest. Infinity stands for unsolved, in and out."""
    floored = {name: [max(s, _LEAST_SECONDS) for s in own] for name, own in seconds.items()}
    best = [min(column) for column in zip(*floored.values(), strict=True)]
    return {
        name: [s / least if s < math.inf else s for s, least in zip(own, best, strict=True)]
        for name, own in floored.items()
    }
