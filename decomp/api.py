"""Loading, solving and evaluating. Under MPI every rank makes the same call and gets the result."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from decomp.core import plugins
from decomp.core.arguments import require_choice
from decomp.core.formats import files_of, read_files
from decomp.core.problem import Problem
from decomp.core.result import Evaluation, Result
from decomp.core.text import check_writable
from decomp.experiments.saa import SaaResult, approximate
from decomp.experiments.sampling import Sampling
from decomp.methods.evaluation import evaluate_plan
from decomp.methods.interface import Method
from decomp.methods.monitor import StoppingRule
from decomp.methods.options import Options, as_method
from decomp.methods.run import run
from decomp.parallel.blas import one_blas_thread
from decomp.parallel.tasks import TaskRunner
from decomp.parallel.team import world
from decomp.solvers import Solver
from decomp.store.environment import describe_environment
from decomp.store.record import Record


def load(
    path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] = (),
    settings: Mapping[str, Any] | None = None,
    *,
    core: str | os.PathLike[str] | None = None,
    time: str | os.PathLike[str] | None = None,
    stoch: str | os.PathLike[str] | None = None,
) -> Problem:
    """Read a tramp instance, a case folder, SMPS files or any other registered format.

    Parameters
    ----------
    path
        The file or folder, or a list of SMPS files in any order.
    settings
        Values that override the file's, as ``--set`` does.
    core, time, stoch
        SMPS files to read instead of those that ``path`` leads to.
    """
    overrides = {key: str(value) for key, value in (settings or {}).items()}
    paths = [Path(path)] if isinstance(path, str | os.PathLike) else [Path(one) for one in path]
    given = {"core": core, "time": time, "stoch": stoch}
    roles = {role: Path(file) for role, file in given.items() if file is not None}
    return world().on_root(lambda: read_files(paths, roles, overrides))


@one_blas_thread()
def solve(
    problem: Problem,
    method: Method | str = "lshaped",
    *,
    solver: str = "highs",
    gap: float = 1e-4,
    time_limit: float | None = None,
    iteration_limit: int | None = None,
    stop: Sequence[StoppingRule] = (),
    checkpoint: str | os.PathLike[str] | None = None,
    output: str | os.PathLike[str] | None = None,
) -> Result:
    """Solve a two-stage problem.

    Parameters
    ----------
    problem
        What to solve.
    method
        "lshaped", "extensive" or "ph", or that method's settings.
    solver
        "highs" or "gurobi".
    gap
        The relative gap that counts as optimal.
    time_limit, iteration_limit
        Limits, in seconds and rounds over the scenarios.
    stop
        Further stopping rules. Each sees the trace and returns a reason, or None to go on.
    checkpoint
        A file in which to keep the run's state, and from which to resume if it exists.
    output
        A new result file to write, for ``decomp show``, ``report`` and ``reproduce``.
    """
    options = Options(as_method(method), solver, gap, time_limit, iteration_limit)
    path = None if checkpoint is None else Path(checkpoint)
    store = _storer(output, "solve", problem, {"options": options.to_document()}, world().size)
    result = run(problem, options, world(), stop=stop, checkpoint=path)
    store(result.to_document())
    return result


@one_blas_thread()
def saa(
    problem: Problem,
    method: Method | str = "lshaped",
    sampling: Sampling | None = None,
    *,
    solver: str = "highs",
    gap: float = 1e-4,
    time_limit: float | None = None,
    group_size: int = 1,
    output: str | os.PathLike[str] | None = None,
) -> SaaResult:
    """Bound the true optimum by sample average approximation.

    ``gap`` and ``time_limit`` apply to each replication, which ``group_size`` ranks solve together.
    ``output`` is as for ``solve``.
    """
    options = Options(as_method(method), solver, gap, time_limit)
    sampling = sampling or Sampling()
    request = {"options": options.to_document(), "sampling": asdict(sampling)}
    store = _storer(output, "saa", problem, request, group_size)
    result = approximate(problem, options, sampling, TaskRunner(world(), group_size))
    store(result.to_document())
    return result


@one_blas_thread()
def evaluate(problem: Problem, plan: Any, *, solver: str = "highs") -> Evaluation:
    """Compute a plan's exact value in every scenario."""
    require_choice("solver", solver, plugins.names(plugins.SOLVERS))
    team = world()
    return team.broadcast(
        evaluate_plan(problem, problem.read_plan(plan, "plan"), Solver(solver), team)
    )


def _storer(
    output: str | os.PathLike[str] | None,
    kind: str,
    problem: Problem,
    request: dict[str, Any],
    group_size: int,
) -> Callable[[dict[str, Any]], None]:
    """Refuse an unusable ``output`` before the run, and return what writes it afterwards."""
    if output is None:
        return lambda results: None
    team, path = world(), Path(output)
    team.on_root(lambda: check_writable(path, overwrite=False))
    inputs: dict[str, Any] = {"source": type(problem).__name__}
    if files := files_of(problem):
        inputs["files"] = files
    if problem.format_name:
        inputs |= {"model": problem.format_name, "document": problem.to_document()}
    environment = describe_environment(team) | {"group_size": group_size}
    return lambda results: team.on_root(
        lambda: Record(kind, inputs, request, environment, results).write(path)
    )
