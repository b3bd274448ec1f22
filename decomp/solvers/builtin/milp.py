"""Settles a small MILP by the compiled tree. Between its turns, it shrinks and is annealed."""

import math

import numpy as np

from decomp.core.deadlines import allowance
from decomp.core.linear_model import Floats
from decomp.solvers.branch_and_bound import Search
from decomp.solvers.builtin.annealing import Annealer
from decomp.solvers.builtin.deepening import Deepening
from decomp.solvers.builtin.lattice import Lattice, Lattices
from decomp.solvers.builtin.reduction import Reduction, narrowed_bounds, reduced
from decomp.solvers.program import Program

# In steps of a few nanoseconds: the first and the longest turn, and all turns of one solve.
_FIRST_TURN, _LONGEST_TURN, _MOST_STEPS = 1_000_000, 30_000_000, 150_000_000
_WORTH_A_RESTART = 0.7


class BuiltInMilp:
    """A model on which it has failed gets less time, so that the solver is not kept waiting."""

    def __init__(self, program: Program) -> None:
        self.bound, self.nodes = -math.inf, 0
        self._program, self._lattices, self._budget = program, Lattices(program), _MOST_STEPS

    def solve(self, search: Search) -> bool:
        """Give ``search`` the solutions, and return whether the tree came to its end."""
        self.bound, self.nodes, steps = -math.inf, 0, 0
        run = _Run(self._program, search, self._lattices.current())
        while not (run.tree.is_finished or run.tree.has_failed) and steps < self._budget:
            allowance()
            tree, turn = run.tree, min(max(steps // 2, _FIRST_TURN), _LONGEST_TURN)
            before = tree.steps, tree.nodes
            # The first turn seeks the optimum whatever the gap, since it mostly finds it.
            run.advance(search.cutoff_at(0.0) if steps < _FIRST_TURN else search.cutoff, turn)
            steps, self.nodes = steps + tree.steps - before[0], self.nodes + tree.nodes - before[1]
            if tree.steps - before[0] >= turn and run.bound < search.cutoff:
                run.shrink()
                run.anneal(turn)
            self.bound = run.bound
        is_finished = run.tree.is_finished
        self._budget = min(2 * self._budget, _MOST_STEPS) if is_finished else self._budget // 4
        self._budget = max(self._budget, _FIRST_TURN)
        return is_finished


class _Run:
    def __init__(self, program: Program, search: Search, lattice: Lattice) -> None:
        self._whole, self._search, self._lattice = program, search, lattice
        self._part = Reduction(program, np.ones(len(program.cost), bool), program.lower)
        self.tree = Deepening(program, lattice)
        # A bound on the solutions that the reduction has dropped.
        self._dropped = self._shrunk_at = math.inf
        self._annealer: Annealer | None = None
        self._share, self._annealed_at = 1.0, math.inf

    @property
    def bound(self) -> float:
        return min(self.tree.bound, self._dropped)

    def advance(self, cutoff: float, steps: int) -> None:
        if (x := self.tree.advance(cutoff, steps)) is not None:
            self._offer(x)
            self.tree.settle()

    def shrink(self) -> None:
        ceiling = self._lattice.pruning_bound(self._search.cutoff_at(0.0))
        model, is_new = self._whole.built_in(), ceiling < self._shrunk_at
        if not (is_new and model and (root := model.solve()) and root.bound < ceiling):
            return
        lower, upper = narrowed_bounds(self._whole, root, ceiling)
        self._shrunk_at, size = ceiling, (lower < upper).sum()
        if (lower <= upper).all() and 0 < size <= _WORTH_A_RESTART * self._part.kept.sum():
            self._part, self._annealer = reduced(self._whole, lower, upper), None
            self.tree = Deepening(self._part.program, self._lattice, self.tree.bound)
            self._dropped = self._lattice.rounded_up(ceiling)

    def anneal(self, steps: int) -> None:
        """Its share of the time falls while it finds nothing, and above all if the bound rises."""
        program, model = self._part.program, self._part.program.built_in()
        if model and self._annealer is None and (root := model.solve()) and len(root.x):
            is_free = program.integer & (program.lower == 0) & (program.upper == 1)
            x = np.where(program.integer, root.x.round(), root.x)
            self._annealer = Annealer(model.current(), x, is_free)
        if model and self._annealer:
            limits = self._search.cutoff - program.offset, self.bound - program.offset
            found = self._annealer.improve(model.current(), *limits, int(self._share * steps))
            if found is not None:
                self._offer(found)
            self._share = 1.0 if found is not None else self._share * 0.8
            self._share *= 0.25 if self.bound > self._annealed_at else 1.0
            self._annealed_at = self.bound

    def _offer(self, x: Floats) -> None:
        self._search.offer(self._part.expanded(x))
