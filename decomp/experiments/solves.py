"""A solve as a task."""

from collections.abc import Callable
from typing import Any

from decomp.core.problem import Problem
from decomp.methods.options import Options
from decomp.methods.run import run
from decomp.parallel.team import Team

_BULKY = ("scenario_details", "scenario_values")


def solve_task(
    build: Callable[[], Problem], options: Options, group: Team
) -> dict[str, Any] | None:
    """Return the result without its second stages; None if a signal ended it."""
    result = run(build(), options, group, details=False, quiet=True)
    if result.status == "interrupted":
        return None
    return {key: value for key, value in result.to_document().items() if key not in _BULKY}
