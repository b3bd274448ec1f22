"""Raises what a computing command would before its first solve. It solves and writes nothing."""

from argparse import Namespace
from collections.abc import Mapping
from contextlib import suppress
from typing import NoReturn

from decomp.cli.computing import prepare, shard_of
from decomp.cli.jobs import perform
from decomp.cli.requests import group_size_of
from decomp.core.arguments import require_count
from decomp.core.errors import InputError
from decomp.core.problem import Problem
from decomp.methods.options import Options
from decomp.methods.settings import Extensive
from decomp.parallel.tasks import Task, TaskRunner
from decomp.parallel.team import Team
from decomp.store.checkpoint import Checkpoint


class _Ready(Exception):
    """A series has come as far as its first task."""


class _Rehearsal(TaskRunner):
    def run(self, tasks: Mapping[str, Task], work: float = 1.0) -> NoReturn:
        raise _Ready


def check(arguments: Namespace, ranks: int) -> None:
    require_count("--check", ranks)
    shard_of(arguments)
    if ranks % (group_size := group_size_of(arguments, ranks)):
        raise InputError(f"{ranks} ranks cannot be split into groups of {group_size}")
    problem, request, _ = prepare(arguments, ranks)
    for method in request.get("methods", [request] if "options" in request else []):
        _check_method(problem, Options.from_document(method["options"]), arguments)
    if sampling := request.get("sampling"):
        problem.sample(1, sampling["seed"], (0,), sampling["latin"])
    if request.get("weak"):
        problem.sample(1, request["seed"], (0,))
    if arguments.command == "study":
        with suppress(_Ready):
            perform("study", problem, request, _Rehearsal(Team()))


def _check_method(problem: Problem, options: Options, arguments: Namespace) -> None:
    checkpoint = getattr(arguments, "checkpoint", None)
    if not isinstance(method := options.method, Extensive):
        if checkpoint:
            Checkpoint(checkpoint, problem, options).verify()
    elif checkpoint:
        raise InputError("the extensive form takes no checkpoint")
    elif method.reductions is not None or method.formulation is not None:
        _check_formulation(problem, method)


def _check_formulation(problem: Problem, method: Extensive) -> None:
    """The model judges these settings as it builds, so let it build for one scenario."""
    is_default = problem.format_name == "tramp" and method == Extensive(
        "segment", None, method.threads
    )
    # That form needs compiled kernels, and has nothing to refuse.
    if not is_default:
        problem.sample(1, 1, (0,)).extensive_form(method)
