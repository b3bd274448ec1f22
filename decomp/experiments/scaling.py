"""Strong and weak scaling on leading subsets of the ranks, and a projection beyond them."""

from collections.abc import Callable, Sequence
from functools import partial
from statistics import median_low
from typing import Any

from decomp.core.problem import Problem
from decomp.core.result import Result
from decomp.experiments.sampling import SAMPLE_STREAM
from decomp.experiments.scaling_results import Projection, ScalingResult, ScalingRun
from decomp.experiments.solves import solve_task
from decomp.methods.options import Options
from decomp.parallel.scenarios import assign
from decomp.parallel.tasks import TaskRunner
from decomp.parallel.team import Team

PROJECTED_RANKS = (16, 32, 64, 128, 256, 512)


def measure_scaling(
    problem: Problem,
    options: Options,
    runner: TaskRunner,
    ranks: Sequence[int],
    repeats: int,
    weak: int | None,
    seed: int,
) -> ScalingResult:
    """``weak`` is the scenarios a rank in the weak study. The runner has one group of all ranks."""
    runner.progress.expect(2 if weak else 1)

    def grown(count: int) -> Problem:
        return problem.sample(count * (weak or 1), seed, (SAMPLE_STREAM,))

    def study(name: str, build: Callable[[int], Problem]) -> list[tuple[Result, list[float]]]:
        # Repeats are interleaved, so that a slow spell of the machine hits every rank count.
        tasks = {
            f"{name}, {count} ranks, run {repeat + 1}": partial(_on_ranks, count, build, options)
            for repeat in range(repeats)
            for count in ranks
        }
        solves = runner.run(tasks)
        return [_typical(solves[index :: len(ranks)]) for index in range(len(ranks))]

    timed, strong, growing = study("strong", lambda count: problem.fresh()), [], []
    for result, times in timed:
        speed_up = timed[0][0].seconds / result.seconds
        strong.append(ScalingRun(result, times, speed_up, speed_up * ranks[0] / result.ranks))
    timed = study("weak", grown) if weak else []
    for result, times in timed:
        # A larger sample is another problem with other rounds, so only time a round compares.
        first, own = (r.seconds / max(r.iterations, 1) for r in (timed[0][0], result))
        growing.append(ScalingRun(result, times, None, first / own))
    return ScalingResult(strong, growing, _project(problem, strong[0].result, strong[-1].result))


def _on_ranks(
    count: int, build: Callable[[int], Problem], options: Options, everyone: Team
) -> dict[str, Any] | None:
    team = everyone.split(int(everyone.rank < count))
    solve = solve_task(partial(build, count), options, team) if everyone.rank < count else None
    return everyone.broadcast(solve)


def _typical(solves: list[dict[str, Any]]) -> tuple[Result, list[float]]:
    times = [solve["seconds"] for solve in solves]
    return Result.from_document(solves[times.index(median_low(times))]), times


def _project(problem: Problem, base: Result, widest: Result) -> list[Projection]:
    """Serial time stays, scenario time follows the real assignment, messages their volume."""
    root, seconds = base.timings[0], base.scenario_seconds
    if len(seconds) != len(problem.probabilities):
        return []
    shared_work = sum(rank["compute"] for rank in base.timings)
    serial = base.seconds - root["compute"] - root["wait"] - root["communication"]
    # The root receives the other ranks' share of the scenarios' answers.
    traffic = widest.timings[0]["communication"] / (1 - 1 / max(widest.ranks, 2))
    efforts = [problem.effort(scenario) for scenario in range(len(seconds))]
    rows = []
    for count in PROJECTED_RANKS:
        loads = [0.0] * count
        for scenario, rank in enumerate(assign(efforts, count)):
            loads[rank] += seconds[scenario]
        parallel = shared_work * max(loads) / (sum(loads) or 1.0)
        total = serial + parallel + traffic * (1 - 1 / count)
        rows.append(Projection(count, total, base.seconds / total, 1 - parallel / total))
    return rows
