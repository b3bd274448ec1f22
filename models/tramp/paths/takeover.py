"""When the search over vessels' paths takes over. Its code loads only then."""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

from decomp.compiled.jit import compile_ahead
from decomp.methods.model_search import ModelSearch, PausedTree

if TYPE_CHECKING:
    from decomp.methods.session import Session
    from decomp.models.tramp.paths.economy import Economy

# The tree proves most networks of the paper's size within these rounds, and few of so many arcs.
_PATIENCE, _MANY_ARCS = 100, 500
# The LP of the paths holds all scenarios on one rank.
_MOST_SCENARIOS = 300


class FleetSearch(ModelSearch):
    def __init__(self, arcs: int, economy: Callable[[], "Economy"]) -> None:
        self.patience, self._economy = 0 if arcs >= _MANY_ARCS else _PATIENCE, economy

    def run(self, session: "Session", tree: PausedTree) -> str:
        from decomp.models.tramp.paths.search import PathSearch

        with session.phase("build"):
            economy = self._economy()
        return PathSearch(session, economy, tree, takes_turns=self.patience > 0).run()


def fleet_search(arcs: int, scenarios: int, economy: Callable[[], "Economy"]) -> FleetSearch | None:
    return FleetSearch(arcs, economy) if scenarios <= _MOST_SCENARIOS else None


@cache
def prepare_search() -> None:
    """Compile off the clock. Most runs never need these kernels, so they are not loaded."""
    compile_ahead(_exercise_sweeps)


def _exercise_sweeps() -> None:
    from decomp.models.tramp.paths.sweeps import exercise

    exercise()
