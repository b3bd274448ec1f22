"""Turns the bundles' disagreeing solutions into feasible plans. It never touches the bound."""

import numpy as np

from decomp.core.linear_model import Floats
from decomp.core.problem import Box
from decomp.methods.cuts.rounds import Pool, Rounds
from decomp.methods.hedging.bundles import nested_monitor
from decomp.methods.incumbent import Appraiser
from decomp.methods.monitor import Monitor, Stop
from decomp.methods.session import Session
from decomp.methods.settings import LShaped
from decomp.methods.tree.master import Master
from decomp.methods.tree.nodes import Node, OpenNodes
from decomp.methods.tree.search import Tree

_POLISH_ROUNDS, _SETTLING_ROUNDS = 60, 1000
_POLISH_GROUPS = 20
_TRIES = 2


class Candidates:
    def __init__(self, session: Session, scenarios: Pool, polish: bool) -> None:
        self._session, problem, monitor = session, session.problem, session.monitor
        self._first = problem.first_stage()
        groups = min(len(problem.probabilities), _POLISH_GROUPS)
        self._rounds = Rounds(
            scenarios, problem.probabilities, groups, self._first.num_columns, monitor.magnitudes
        )
        self.appraiser = Appraiser(problem, self._first.cost, self._rounds, monitor)
        # With no integers to fix, polishing would be the whole L-shaped method.
        self._polishes = polish and self._first.integer.any() and not self._first.integer.all()
        self._tried: set[bytes] = set()

    def search(self, solutions: Floats, centre: Floats, rho: Floats) -> None:
        """Try the rounded average, and the untried solutions that are nearest to it."""
        self.attempt(self.appraiser.rounded(centre))
        tries = 0
        for index in np.argsort((solutions - centre) ** 2 @ rho, kind="stable"):
            if (tries := tries + self.attempt(solutions[index])) == _TRIES:
                break

    def attempt(self, x: Floats) -> bool:
        """Evaluate and polish a point; return whether it was new."""
        key = (x[self._first.integer] if self._polishes else x).tobytes()
        if key in self._tried or not self.appraiser.admits(x):
            return False
        self._tried.add(key)
        self.appraiser.evaluate(x)
        if self._polishes:
            self._polish(x)
        return True

    def settle_unboundedness(self) -> None:
        """Stop if the whole problem is unbounded or infeasible, which one bundle cannot tell."""
        inner = self._monitor(_SETTLING_ROUNDS)
        inner.add_rule(lambda trace: None if trace[-1].bound is None else "bounded")
        if (status := self._search(self._session.problem.root_box(), inner)) in (
            "unbounded",
            "infeasible",
        ):
            raise Stop(status)

    def _polish(self, x: Floats) -> None:
        """Optimise the continuous columns over all scenarios, with the integers fixed."""
        root, integer = self._session.problem.root_box(), self._first.integer
        lower, upper = root.lower.copy(), root.upper.copy()
        lower[: len(x)][integer] = upper[: len(x)][integer] = x[integer]
        if self._search(Box(lower, upper), self._monitor(_POLISH_ROUNDS)) == "unbounded":
            raise Stop("unbounded")

    def _monitor(self, rounds: int) -> Monitor:
        monitor = self._session.monitor
        return nested_monitor(self._session.problem, monitor.magnitudes, monitor.gap / 2, rounds)

    def _search(self, box: Box, inner: Monitor) -> str:
        """Run the L-shaped method in a box, and keep only its plan."""
        problem, monitor, nodes = self._session.problem, self._session.monitor, OpenNodes()
        nodes.push(Node(box))
        floors = [problem.recourse_floor(s) for s in range(len(problem.probabilities))]
        master = Master(
            self._first, self._rounds.floors(floors), monitor.magnitudes, self._session.solver
        )
        inner.offer(monitor.incumbent, monitor.plan)
        status = Tree(problem, LShaped(), master, self._rounds, inner, nodes).search()
        monitor.offer(inner.incumbent, inner.plan, inner.scenario_costs, inner.is_exact)
        for note in inner.notes:
            monitor.note(note)
        return status
