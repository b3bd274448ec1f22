"""What every method is handed."""

import math
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from decomp.core.problem import Problem
from decomp.methods.monitor import Monitor
from decomp.parallel.team import Team
from decomp.solvers import Solver


class StateFile(Protocol):
    """Where the root keeps a method's state: a dict of arrays and JSON data."""

    def load(self) -> dict[str, Any] | None: ...

    def is_due(self) -> bool: ...

    def save(self, state: dict[str, Any]) -> None: ...


@dataclass
class Session:
    """One solve on one rank. Only the root's ``monitor`` and ``checkpoint`` count."""

    problem: Problem
    solver: Solver
    team: Team
    monitor: Monitor
    checkpoint: StateFile | None = None
    scenario_seconds: list[float] = field(default_factory=list)

    def trivial_bound(self) -> float:
        """Return a bound that needs no solve, for runs that end before they have a better one."""
        problem = self.problem
        floors = [p * problem.recourse_floor(s) for s, p in enumerate(problem.probabilities) if p]
        if -math.inf in floors:
            return -math.inf
        first = problem.first_stage()
        cheapest = np.where(first.cost > 0, first.lower, np.where(first.cost < 0, first.upper, 0))
        return first.offset + float(first.cost @ cheapest) + math.fsum(floors)
