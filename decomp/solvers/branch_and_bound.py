"""A plain branch and bound on checked LPs, which proves a small MILP without a solver's word."""

import heapq
import math
from itertools import count

import numpy as np

from decomp.core.linear_model import Floats
from decomp.core.tolerances import FEASIBLE, INTEGRALITY, LEAST_GAP
from decomp.solvers import certificates
from decomp.solvers.backend import Solution
from decomp.solvers.checked_lp import solve_lp
from decomp.solvers.program import Program


class Search:
    """Keeps a MILP's best checked solution, and tries to prove it."""

    def __init__(self, program: Program, gap: float) -> None:
        self.objective, self.x = math.inf, np.empty(0)
        self._program, self._gap = program, gap
        self._columns = np.flatnonzero(program.integer)
        self._lower, self._upper = program.lower[self._columns], program.upper[self._columns]
        self._relaxation: Program | None = None

    @property
    def cutoff(self) -> float:
        """The bound that proves the best solution."""
        return self.cutoff_at(self._gap)

    def cutoff_at(self, gap: float) -> float:
        if self.objective == math.inf:
            return math.inf
        slack = max(gap, LEAST_GAP) * abs(self.objective) + LEAST_GAP * self._program.least_cost
        return self.objective - slack

    def offer(self, x: Floats) -> None:
        """Round a solution's integers and, if that moves it, solve for the rest again."""
        program, columns = self._program, self._columns
        whole = x[columns].round().clip(self._lower, self._upper) + 0.0
        rounded = x.clip(program.lower, program.upper)
        rounded[columns] = whole
        is_pure, violation = len(columns) == len(x), certificates.violation(program, rounded)
        if violation <= (certificates.loosest(program) if is_pure else FEASIBLE):
            self._keep(program.offset + float(program.cost @ rounded), rounded)
            if np.abs(rounded - x).max() <= 1e-12:
                return
        if not is_pure and (found := self._solve(whole, whole)).status != "unbounded":
            self._keep(found.objective, found.x)

    def prove(self, most_nodes: int) -> tuple[float, bool]:
        """Return a bound, and whether the tree was searched to its end."""
        if (self._lower > self._upper).any():
            return math.inf, True
        order, closed = count(), math.inf
        nodes = [(-math.inf, 0, self._lower, self._upper)]
        for _ in range(most_nodes):
            if not nodes or nodes[0][0] >= self.cutoff:
                break
            bound, _, lower, upper = heapq.heappop(nodes)
            found = self._solve(lower, upper)
            bound, is_fixed = max(bound, found.bound), (lower == upper).all()
            if bound < self.cutoff and len(found.x):
                values = found.x[self._columns]
                distances = np.where(lower < upper, np.abs(values - values.round()), -1.0)
                if distances.max() <= INTEGRALITY:
                    self.offer(found.x)
            if bound >= self.cutoff or is_fixed or not len(found.x):
                closed = min(closed, bound)
                continue
            column = int(distances.argmax())
            left, right = upper.copy(), lower.copy()
            left[column] = min(math.floor(values[column]), upper[column] - 1)
            right[column] = left[column] + 1
            heapq.heappush(nodes, (bound, -next(order), lower, left))
            heapq.heappush(nodes, (bound, -next(order), right, upper))
        lowest = nodes[0][0] if nodes else math.inf
        return min(closed, lowest, self.objective), lowest >= self.cutoff

    def _solve(self, lower: Floats, upper: Floats) -> Solution:
        if self._relaxation is None:
            self._relaxation = self._program.variant(self._program.model().relaxed())
            self._relaxation.tries_built_in = self._program.tries_built_in
        self._relaxation.set_bounds(self._columns, lower, upper)
        return solve_lp(self._relaxation)

    def _keep(self, objective: float, x: Floats) -> None:
        if objective < self.objective:
            self.objective, self.x = objective, x
