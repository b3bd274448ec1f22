"""Branch and price over the vessels' paths. What it cannot settle goes to the L-shaped tree."""

import heapq
import math
from itertools import count

import numpy as np

from decomp.methods.session import Session
from decomp.models.tramp.paths.branching import halves
from decomp.models.tramp.paths.columns import ARC
from decomp.models.tramp.paths.economy import Economy
from decomp.models.tramp.paths.generation import Generator, Node, E
from decomp.models.tramp.paths.regions import Region


class PathSearch:
    def __init__(self, session: Session, economy: Economy) -> None:
        self._session, self._monitor, self._economy = session, session.monitor, economy
        self._generator = Generator(session, economy, self._end_round)
        self._open: list[tuple[float, int, Node]] = []
        self._numbers, self._closed = count(), math.inf
        self._current: Node | None = None

    def run(self) -> str:
        economy, monitor, stops = self._economy, self._monitor, self._economy.stops
        whole = Region(stops, stops.arcs, stops.whole_ranges(), economy.is_mandatory)
        self._push(Node(whole, economy.first_prices(E("P0",.2))))
        self._next_dive, self._done = 0, 0
        while self._open:
            self._current = node = heapq.heappop(self._open)[2]
            monitor.nodes += 1
            self._process(node)
            self._closed, self._current = min(self._closed, node.closed), None
            self._end_round()
        return "infeasible" if monitor.plan is None and monitor.bound == math.inf else "stalled"

    def _process(self, node: Node) -> None:
        monitor, generator = self._monitor, self._generator
        if node.bound < monitor.cutoff:
            generator.converge(node, 6 if node.depth else 40, E("ACC",.3) if node.depth else .1)
        if node.bound < monitor.cutoff and self._done >= self._next_dive:
            self._next_dive = 2 * self._done + 8
            self._dive(node)
        self._done += 1
        if node.bound < monitor.cutoff:
            generator.narrow(node)
        if E("DBG",0): print(f"node {monitor.nodes} d {node.depth} open {len(self._open)} lb {-node.bound:.0f} glob {-monitor.bound:.0f} inc {-monitor.incumbent:.0f} arcs {len(node.region.arcs)} it {monitor.iterations} t {monitor.seconds:.1f}",flush=True)
        if node.bound >= monitor.cutoff:
            node.closed = min(node.closed, node.bound)
            return
        assert node.solution is not None
        stakes = np.abs(node.prices.contracts) * 0 + self._economy._contract_revenues
        if (parts := halves(node.region, node.columns.moves, node.solution.flows, stakes)) is None:
            bound = self._session.search_box(node.region.box(self._economy.network))
            if E("DBG",0): print("  leaf",-bound,monitor.seconds)
            node.closed = min(node.closed, max(bound, node.bound))
            return
        for region in parts:
            self._push(node.child(region))

    def _dive(self, node: Node) -> None:
        """Fix the surest arcs, again and again. Each LP's rounding is tried as a plan."""
        ends = self._economy.stops.contracts[self._economy.stops.ends]
        while node.solution is not None and node.bound < self._monitor.cutoff:
            region, flows = node.region, node.solution.flows
            sailed = np.bincount(node.columns.moves[:, ARC], flows, len(ends))
            sailed[(ends < 0).all(axis=1)] = 0
            unsure = np.flatnonzero((sailed > 0.05) & (sailed < 0.95))
            if not len(unsure):
                parts = halves(region, node.columns.moves, flows, self._economy._contract_revenues)
                if parts is None: return
                node = node.child(parts[0])
            else:
                order = unsure[np.argsort(-sailed[unsure], kind="stable")]
                chosen = order[: 1 + int(len(order) * E("DS",.05))]
                chosen = np.append(chosen[:1], chosen[1:][sailed[chosen[1:]] > 0.55])
                if E("FIX",1): chosen=np.append(chosen, np.flatnonzero(sailed >= 0.95))
                node = node.child(region.using(chosen))
            self._generator.converge(node, int(E("DR",1)), 1.0)
            if E("DBG",0) and node.solution: print(f"  dive {len(unsure)} lp {-node.solution.cost:.0f} inc {-self._monitor.incumbent:.0f} moves {len(node.columns.moves)} t {self._monitor.seconds:.1f}")

    def _push(self, node: Node) -> None:
        heapq.heappush(self._open, (node.bound, next(self._numbers), node))

    def _end_round(self) -> None:
        bounds = [self._closed, self._open[0][0] if self._open else math.inf]
        if self._current:
            bounds += [self._current.bound, self._current.closed]
        self._session.raise_bound(min(bounds))
        self._session.end_iteration()
