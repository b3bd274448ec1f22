"""Which figures each kind of result has."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from decomp.core.formats import formats_of
from decomp.experiments.comparison_results import Comparison, SaaComparison
from decomp.experiments.scaling_results import ScalingResult
from decomp.report import method_charts
from decomp.report.drawing import Chart
from decomp.report.stored import StoredResult
from decomp.report.tables import has_details


def solve(stored: StoredResult, most: int) -> Iterator[Chart]:
    yield method_charts.progress({stored.result.method: stored.result})
    yield method_charts.time_per_rank([stored.result])
    yield from of_model(stored, most)


def of_model(stored: StoredResult, most: int) -> Iterator[Chart]:
    """``most`` is the most scenarios to draw one by one."""
    for model, problem in formats_of(stored.problem):
        if model.charts and has_details(stored.result):
            yield from model.charts(problem, stored.result, most)


def saa(stored: StoredResult, most: int) -> Iterator[Chart]:
    yield method_charts.intervals({stored.request["options"]["method"]: stored.result})


def compare(stored: StoredResult, most: int) -> Iterator[Chart]:
    comparison: Comparison | SaaComparison = stored.result
    if isinstance(comparison, Comparison):
        yield method_charts.progress(comparison.methods)
        return
    runs = {name: method.saa for name, method in comparison.methods.items()}
    yield method_charts.intervals(runs)
    yield method_charts.profile({name: run.replications for name, run in runs.items()})


def scaling(stored: StoredResult, most: int) -> Iterator[Chart]:
    result: ScalingResult = stored.result
    yield method_charts.scaling(result)
    yield method_charts.time_per_rank([run.result for run in result.strong])


def bench(stored: StoredResult, most: int) -> Iterator[Chart]:
    suites: dict[str, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
    sized: dict[str, list[Any]] = defaultdict(list)
    for solve in stored.result.solves:
        suites[solve["suite"]][solve["method"]].append(solve)
        if solve["in_growth"]:
            sized[solve["method"]].append(solve)
    for suite, methods in suites.items():
        if len(methods) > 1 and len({len(each) for each in methods.values()}) == 1:
            yield method_charts.profile(methods, f"Performance profile: {suite}")
    if sized:
        yield method_charts.growth(sized)
