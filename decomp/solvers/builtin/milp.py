"""Settles a small MILP by the compiled tree, with annealing between its turns."""

import math
from functools import cached_property

import numpy as np

from decomp.core.deadlines import allowance
from decomp.solvers.branch_and_bound import Search
from decomp.solvers.builtin.annealing import Annealer
from decomp.solvers.builtin.deepening import Deepening
from decomp.solvers.builtin.lattice import Lattices
from decomp.solvers.builtin.model import BuiltInModel
from decomp.solvers.program import Program

# In steps of a few nanoseconds: the first and the longest turn, and all turns of one solve.
_FIRST_TURN, _LONGEST_TURN, _MOST_STEPS = 1_000_000, 30_000_000, 200_000_000


class BuiltInMilp:
    """A model on which it has failed gets less time, so that the solver is not kept waiting."""

    def __init__(self, program: Program, model: BuiltInModel) -> None:
        self.bound, self.nodes = -math.inf, 0
        self._program, self._model, self._budget = program, model, _MOST_STEPS

    def solve(self, search: Search) -> bool:
        """Give ``search`` the solutions, and return whether the tree came to its end."""
        self.bound, self.nodes = -math.inf, 0
        tree = Deepening(self._program, self._model, self._lattices.current())
        annealer, share = None, 1.0
        while not (tree.is_finished or tree.has_failed) and tree.steps < self._budget:
            allowance()
            turn, before = min(max(tree.steps // 2, _FIRST_TURN), _LONGEST_TURN), tree.steps
            # The first turn seeks the optimum whatever the gap, since it mostly finds it.
            cutoff = search.cutoff_at(0.0) if before < _FIRST_TURN else search.cutoff
            if (x := tree.advance(cutoff, turn)) is not None:
                search.offer(x)
                tree.settle()
            elif (
                tree.steps - before >= turn
                and tree.bound < search.cutoff
                and (annealer := annealer or self._annealer(search))
            ):
                limits = (value - self._program.offset for value in (search.cutoff, tree.bound))
                x = annealer.improve(self._model.current(), *limits, int(share * turn))
                if x is not None:
                    search.offer(x)
                # It keeps its share of the time while it looks as if it could close the gap.
                share = 1.0 if x is not None or tree.bound <= self.bound else share / 2
            self.bound, self.nodes = tree.bound, tree.nodes
        self._budget = min(2 * self._budget, _MOST_STEPS) if tree.is_finished else self._budget // 4
        self._budget = max(self._budget, _FIRST_TURN)
        return tree.is_finished

    @cached_property
    def _lattices(self) -> Lattices:
        return Lattices(self._program)

    def _annealer(self, search: Search) -> Annealer | None:
        program, root = self._program, self._model.solve()
        if root is None or root.status != "optimal":
            return None
        is_free = program.integer & (program.lower == 0) & (program.upper == 1)
        is_free &= root.bound + np.abs(root.reduced_costs) < search.cutoff
        x = np.where(program.integer, root.x.round(), root.x)
        return Annealer(self._model.current(), x, is_free)
