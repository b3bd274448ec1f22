"""The paper's case study: five cases, with and without the NSR, on shared scenarios."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

from decomp.core.arguments import require_choice
from decomp.core.errors import InputError
from decomp.core.problem import Problem
from decomp.experiments.saa import approximate
from decomp.experiments.sampling import Sampling
from decomp.methods.options import Options
from decomp.models.tramp.generator import CASES, TAXES, as_case
from decomp.models.tramp.instance import Instance
from decomp.models.tramp.problem import TrampProblem
from decomp.models.tramp.settings import with_settings
from decomp.models.tramp.validation import json_path, parse_instance
from decomp.parallel.tasks import TaskRunner

Sweep = dict[str, Any]
"""A setting's ``key`` and the ``values`` to try."""


def run_study(
    problem: Problem,
    options: Options,
    sampling: Sampling,
    runner: TaskRunner,
    cases: Sequence[str],
    sweep: Sweep | None,
    shard: tuple[int, int] = (0, 1),
) -> dict[str, Any]:
    """Approximate each variant, or every ``shard[1]``-th of them from ``shard[0]``."""
    if not isinstance(problem, TrampProblem):
        raise InputError("a study needs a tramp instance or case; use `decomp saa` for others")
    for case in cases:
        require_choice("case", case, CASES)
    variants = list(_variants(problem.instance, cases, sweep))[shard[0] :: shard[1]]
    runner.progress.expect(len(variants))
    sampling, runs = replace(sampling, wait_and_see=0), []
    for names, instance in variants:
        label = f"{names['case']} {'with' if names['nsr'] else 'without'} NSR, "
        if sweep:
            label = f"{sweep['key']}={names['value']}, {label}"
        result = approximate(TrampProblem(instance), options, sampling, runner, label)
        runs.append(names | {"saa": result.to_document()})
    return {"runs": runs}


def _variants(
    base: Instance, cases: Sequence[str], sweep: Sweep | None
) -> Iterator[tuple[dict[str, Any], Instance]]:
    for value in sweep["values"] if sweep else [""]:
        document = with_settings(base, {sweep["key"]: value} if sweep else {}).to_document()
        # The instance's own tax stands in for the scheme of its kind.
        taxes, own = dict(TAXES), document["carbon_tax"]
        if own:
            taxes["flat" if len(own) == 1 else "progressive"] = own
        for case, nsr in product(cases, (False, True)):
            instance = parse_instance(as_case(document, case, nsr, taxes), json_path)
            yield {"value": value, "case": case, "nsr": nsr}, instance
