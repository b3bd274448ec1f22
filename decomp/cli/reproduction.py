"""Reruns a stored result from the file alone."""

import json
import math
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from decomp.cli.console import ProgressBar, print_json, print_text
from decomp.cli.jobs import perform
from decomp.cli.viewers import open_result
from decomp.core.errors import InputError
from decomp.parallel.tasks import TaskRunner
from decomp.parallel.team import Team
from decomp.report.table import printable
from decomp.store.environment import describe_environment

# These describe the effort and the machine, not the answer.
_VARYING = frozenset(
    {
        "timings",
        "trace",
        "ranks",
        "cores",
        "iterations",
        "nodes",
        "speed_up",
        "efficiency",
        "projection",
    }
)
_SHOWN = 20


def reproduce(arguments: Namespace, team: Team) -> int:
    record, problem = team.on_root(lambda: open_result(arguments.file))
    if problem is None:
        raise InputError(f"{arguments.file}: holds no problem that could be run again")
    group_size, bar = team.size, ProgressBar()
    if record.request.get("sampling"):
        group_size = math.gcd(record.environment["group_size"], team.size)
    results = perform(
        record.kind, problem, record.request, TaskRunner(team, group_size, progress=bar)
    )
    bar.clear()
    found = list(_differences(record.results, json.loads(json.dumps(results)), "results"))
    changed = list(
        _differences(
            record.environment["versions"], describe_environment(team)["versions"], "versions"
        )
    )
    if team.is_root and arguments.json:
        print_json({"reproduced": not found, "differences": found, "changed_versions": changed})
    elif team.is_root:
        verdict = f"{len(found)} values differ" if found else "reproduced: every value agrees"
        print_text("\n".join(map(printable, [*changed, *found[:_SHOWN], verdict])))
    return int(bool(found))


def _differences(stored: Any, rerun: Any, place: str) -> Iterator[str]:
    if isinstance(stored, dict) and isinstance(rerun, dict):
        # Names under these keys are the user's, and may be anything.
        is_ours = not any(key in place for key in (".plan", ".schedule"))
        for key in stored | rerun if not is_ours else stored:
            if not (is_ours and (key in _VARYING or key.endswith("seconds"))):
                yield from _differences(stored.get(key), rerun.get(key), f"{place}.{key}")
    elif isinstance(stored, list) and isinstance(rerun, list) and len(stored) == len(rerun):
        for index, pair in enumerate(zip(stored, rerun, strict=True)):
            yield from _differences(*pair, f"{place}[{index}]")
    elif stored != rerun:
        are_numbers = isinstance(stored, int | float) and isinstance(rerun, int | float)
        if not (are_numbers and math.isclose(stored, rerun, rel_tol=1e-9, abs_tol=1e-9)):
            yield f"{place}: stored {stored!r:.60}, now {rerun!r:.60}"
