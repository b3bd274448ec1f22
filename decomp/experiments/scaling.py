"""Strong and weak scaling on leading subsets of the ranks, and a projection beyond them."""

from collections.abc import Callable, Sequence
from functools import partial
from statistics import median_low
from typing import Any

from decomp.core.errors import InputError
from decomp.core.problem import Problem
from decomp.experiments.sampling import SAMPLE_STREAM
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
) -> dict[str, Any]:
    """``weak`` is the scenarios a rank in the weak study. The runner has one group of all ranks."""
    if options.method.name == "extensive":
        raise InputError("the extensive form runs on one rank; scale lshaped or ph")
    if max(ranks) > runner.team.size:
        raise InputError(
            f"--ranks asks for {max(ranks)} of {runner.team.size} ranks; use mpiexec -n"
        )
    runner.progress.expect(2 if weak else 1)

    def grown(count: int) -> Problem:
        return problem.sample(count * (weak or 1), seed, (SAMPLE_STREAM,))

    def study(name: str, build: Callable[[int], Problem]) -> list[dict[str, Any]]:
        # Repeats are interleaved, so that a slow spell of the machine hits every rank count.
        tasks = {
            f"{name}, {count} ranks, run {repeat + 1}": partial(_on_ranks, count, build, options)
            for repeat in range(repeats)
            for count in ranks
        }
        solves = runner.run(tasks)
        return [_typical(solves[index :: len(ranks)]) for index in range(len(ranks))]

    strong = study("strong", lambda count: problem.fresh())
    for solve in strong:
        solve["speed_up"] = strong[0]["seconds"] / solve["seconds"]
        solve["efficiency"] = solve["speed_up"] * ranks[0] / solve["ranks"]
    growing = study("weak", grown) if weak else []
    for solve in growing:
        # A larger sample is another problem with other rounds, so only time a round compares.
        per_round = [s["seconds"] / max(s["iterations"], 1) for s in (growing[0], solve)]
        solve["efficiency"] = per_round[0] / per_round[1]
    return {"strong": strong, "weak": growing, "projection": _project(problem, strong)}


def _on_ranks(
    count: int, build: Callable[[int], Problem], options: Options, everyone: Team
) -> dict[str, Any] | None:
    team = everyone.split(int(everyone.rank < count))
    solve = solve_task(partial(build, count), options, team) if everyone.rank < count else None
    return everyone.broadcast(solve)


def _typical(solves: list[dict[str, Any]]) -> dict[str, Any]:
    times = [solve["seconds"] for solve in solves]
    return solves[times.index(median_low(times))] | {"all_seconds": times}


def _project(problem: Problem, strong: list[dict[str, Any]]) -> list[dict[str, float]]:
    """Serial time stays, scenario time follows the real assignment, messages their volume."""
    base, widest = strong[0], strong[-1]
    root, seconds = base["timings"][0], base["scenario_seconds"]
    if len(seconds) != len(problem.probabilities):
        return []
    shared_work = sum(rank["compute"] for rank in base["timings"])
    serial = base["seconds"] - root["compute"] - root["wait"] - root["communication"]
    # The root receives the other ranks' share of the scenarios' answers.
    traffic = widest["timings"][0]["communication"] / (1 - 1 / max(widest["ranks"], 2))
    efforts = [problem.effort(scenario) for scenario in range(len(seconds))]
    rows = []
    for count in PROJECTED_RANKS:
        loads = [0.0] * count
        for scenario, rank in enumerate(assign(efforts, count)):
            loads[rank] += seconds[scenario]
        parallel = shared_work * max(loads) / (sum(loads) or 1.0)
        total = serial + parallel + traffic * (1 - 1 / count)
        rows.append(
            {
                "ranks": count,
                "seconds": total,
                "speed_up": base["seconds"] / total,
                "serial_share": 1 - parallel / total,
            }
        )
    return rows
