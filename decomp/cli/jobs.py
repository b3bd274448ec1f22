"""Carries out a request. A first run and its reproduction both come through here."""

from pathlib import Path
from typing import Any

from decomp.core.problem import Problem
from decomp.experiments.comparison import compare_once, compare_replicated
from decomp.experiments.saa import approximate
from decomp.experiments.sampling import Sampling
from decomp.experiments.scaling import measure_scaling
from decomp.methods.evaluation import evaluate_plan
from decomp.methods.options import Options
from decomp.methods.run import run
from decomp.parallel.tasks import TaskRunner
from decomp.solvers import Solver


def perform(
    kind: str,
    problem: Problem,
    request: dict[str, Any],
    runner: TaskRunner,
    checkpoint: Path | None = None,
    shard: tuple[int, int] = (0, 1),
) -> dict[str, Any]:
    """Return the results as JSON data; collective over the runner's ranks."""
    if kind == "evaluate":
        found = evaluate_plan(problem, request["plan"], Solver(request["solver"]), runner.team)
        found = runner.team.broadcast(found)
        faults = [{"scenario": index + 1, "cause": cause} for index, cause in found.faults.items()]
        return vars(found) | {"faults": faults, "feasible": found.feasible}
    if kind == "compare":
        methods = {m["name"]: Options.from_document(m["options"]) for m in request["methods"]}
        if request["sampling"] is None:
            return compare_once(problem, methods, runner)
        return compare_replicated(problem, methods, Sampling(**request["sampling"]), runner)
    options = Options.from_document(request["options"])
    if kind == "solve":
        return run(problem, options, runner.team, checkpoint=checkpoint).to_document()
    if kind == "scaling":
        settings = (request[key] for key in ("ranks", "repeats", "weak", "seed"))
        return measure_scaling(problem, options, runner, *settings)
    sampling = Sampling(**request["sampling"])
    if kind == "saa":
        runner.progress.expect(1)
        return approximate(problem, options, sampling, runner).to_document()
    from decomp.models.tramp.study import run_study

    return run_study(problem, options, sampling, runner, request["cases"], request["sweep"], shard)
