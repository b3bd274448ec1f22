"""Which figures each kind of result has."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from decomp.core.problem import Problem
from decomp.models.tramp.problem import TrampProblem
from decomp.report import method_charts, tramp_charts
from decomp.report.drawing import Chart
from decomp.report.tramp_tables import routes
from decomp.store.record import Record


def charts_of(record: Record, problem: Problem | None, schedules: int) -> Iterator[Chart]:
    """``schedules`` is the most scenarios to draw a Gantt chart for."""
    kind, results = record.kind, record.results
    if kind == "solve":
        yield method_charts.progress({results["method"]: results})
        yield method_charts.time_per_rank([results])
    elif kind == "saa":
        yield method_charts.intervals({record.request["options"]["method"]: results})
    elif kind == "compare":
        yield from _comparison({method["name"]: method for method in results["methods"]})
    elif kind == "study":
        yield from _study(results["runs"], record.request["sweep"])
    elif kind == "scaling":
        yield method_charts.scaling(results)
        yield method_charts.time_per_rank(results["strong"])
    elif kind == "bench":
        yield from _bench(results["solves"])
    details = results.get("scenario_details")
    if isinstance(problem, TrampProblem) and details and all(details):
        yield tramp_charts.accounts(details, problem.probabilities)
        for scenario, books in enumerate(details[:schedules]):
            yield tramp_charts.gantt(problem.instance, scenario, books)


def _comparison(methods: dict[str, Any]) -> Iterator[Chart]:
    runs = {name: method["saa"] for name, method in methods.items() if "saa" in method}
    if not runs:
        yield method_charts.progress(methods)
        return
    yield method_charts.intervals(runs)
    yield method_charts.profile({name: saa["replications"] for name, saa in runs.items()})


def _study(runs: list[dict[str, Any]], sweep: dict[str, Any] | None) -> Iterator[Chart]:
    yield tramp_charts.sensitivity(sweep["key"], runs) if sweep else tramp_charts.nsr_effect(runs)
    names = (f"{run['value']} {run['case']}, {routes(run)}".strip() for run in runs)
    yield method_charts.intervals({name: run["saa"] for name, run in zip(names, runs, strict=True)})


def _bench(solves: list[dict[str, Any]]) -> Iterator[Chart]:
    suites: dict[str, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
    sized: dict[str, list[Any]] = defaultdict(list)
    for solve in solves:
        suites[solve["suite"]][solve["method"]].append(solve)
        if solve["in_growth"]:
            sized[solve["method"]].append(solve)
    for suite, methods in suites.items():
        if len(methods) > 1 and len({len(each) for each in methods.values()}) == 1:
            yield method_charts.profile(methods, f"Performance profile: {suite}")
    if sized:
        yield method_charts.growth(sized)
