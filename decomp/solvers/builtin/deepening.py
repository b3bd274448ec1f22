"""Runs the depth-first search in passes under a rising ceiling.

A low ceiling fixes most columns by their reduced costs, meets only the best solutions, and raises
the bound with every pass. Each pass takes a few times as long as the last, so little is lost.
"""

import math

import numpy as np

from decomp.core.linear_model import Flags, Floats
from decomp.solvers.builtin import search
from decomp.solvers.builtin import tables as t
from decomp.solvers.builtin.lattice import Lattice
from decomp.solvers.builtin.model import prepared_scratch
from decomp.solvers.program import Program

# The first pass has no ceiling, and ends after this many nodes for each row and 100 more.
_DIVE_NODES = 2
_FIRST_RISE, _GROWTH = 0.1, 3.0


class Deepening:
    """Rows may be added to the program between calls. ``bound`` is proven."""

    def __init__(
        self,
        program: Program,
        lattice: Lattice,
        bound: float = -math.inf,
        integer: Flags | None = None,
    ) -> None:
        model = program.built_in()
        assert model is not None
        self.bound, self.nodes, self.steps = bound, 0, 0
        self.is_finished = self.has_failed = False
        self._program, self._model, self._lattice = program, model, lattice
        integers = np.flatnonzero(program.integer if integer is None else integer)
        self._stack = search.new_stack(integers, len(program.cost))
        self._ceiling, self._rise, self._last_nodes = math.inf, math.nan, 0.0
        self._bounds: tuple[Floats, Floats]
        self._begin_pass()

    def advance(self, cutoff: float, steps: int) -> Floats | None:
        """Search for so many steps, or until a whole solution below the cutoff is found.

        Its node stays open until it is cut off, or until ``settle``.
        """
        program, state, width = self._program, self._stack.state, len(self._program.cost)
        lp, offset = self._model.current(), program.offset
        if self.bound >= cutoff or (lp.lower > lp.upper).any():
            self.is_finished, self.has_failed = self.bound >= cutoff, self.bound < cutoff
            return None
        lp.lower[:width], lp.upper[:width] = self._bounds
        work, etas = prepared_scratch(lp, program.least_cost)
        before = int(etas.counts[t.STEPS]), int(state[search.NODES])
        ceiling = self._lattice.pruning_bound(min(cutoff, self._ceiling)) - offset
        status = search.search(lp, work, etas, self._stack, ceiling, steps)
        self._bounds = lp.lower[:width].copy(), lp.upper[:width].copy()
        self.steps += int(etas.counts[t.STEPS]) - before[0]
        self.nodes += int(state[search.NODES]) - before[1]
        self._candidate_bound = float(work.figures[t.BOUND])
        self._raise_bound(status)
        if status == t.CANDIDATE:
            return work.by_variable[t.X, :width].copy()
        self.has_failed = status == t.FAILED
        self.is_finished = status == t.DONE and (self._ceiling >= cutoff or self.bound >= cutoff)
        dive = _DIVE_NODES * len(program.row_lower) + 100
        is_long_dive = math.isnan(self._rise) and state[search.NODES] > dive
        if not self.is_finished and (status == t.DONE or is_long_dive):
            self._raise_ceiling(cutoff)
        return None

    def settle(self) -> None:
        """Leave the last solution's node, with the bound that it has."""
        state = self._stack.state
        state[search.CLOSED] = min(state[search.CLOSED], self._candidate_bound)
        state[search.IS_SETTLED] = 1

    def _raise_bound(self, status: int) -> None:
        state, levels = self._stack.state, self._stack.levels
        if status == t.DONE:
            unseen = math.inf
        elif state[search.DEPTH]:
            unseen = levels[0, search.PARENT_BOUND]
        else:
            unseen = self._candidate_bound if status == t.CANDIDATE else -math.inf
        least = float(min(state[search.CLOSED], unseen)) + self._program.offset
        self.bound = max(self.bound, self._lattice.rounded_up(least))

    def _raise_ceiling(self, cutoff: float) -> None:
        nodes, gap = self._stack.state[search.NODES], cutoff - self.bound
        if math.isnan(self._rise):
            size = abs(self.bound) + self._program.least_cost
            self._rise, nodes = min(_FIRST_RISE * gap, 1e-3 * size), 0
        else:
            # The nodes grow about exponentially with the ceiling.
            growth = math.log(max(nodes / max(self._last_nodes, 20), 1.1))
            self._rise *= min(max(math.log(_GROWTH) / growth, 0.5), 2.0)
        self._last_nodes, ceiling = nodes, self._ceiling if nodes else -math.inf
        self._ceiling = max(self.bound, ceiling) + self._rise
        if self._ceiling + self._rise >= cutoff:
            self._ceiling = math.inf
        self._begin_pass()

    def _begin_pass(self) -> None:
        self._bounds = self._program.lower, self._program.upper
        self._stack.state[:] = 0
        self._stack.state[search.CLOSED] = math.inf
