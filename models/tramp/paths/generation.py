"""Column generation in one region: prices from the LP, then a bound and columns from pricing."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from decomp.methods.session import Session
from decomp.models.tramp.paths.asking import Prices
from decomp.models.tramp.paths.columns import Columns
from decomp.models.tramp.paths.economy import Economy
from decomp.models.tramp.paths.pricing import Priced, price_paths
from decomp.models.tramp.paths.regions import Region
from decomp.models.tramp.paths.restricted import Fractional, solve_restricted
from decomp.models.tramp.paths.rounding import rounded
import os
E=lambda k,d:float(os.environ.get(k,d))


@dataclass(eq=False)
class Node:
    """A region, with the best prices known for it. ``closed`` bounds the plans that it has lost."""

    region: Region
    prices: Prices
    columns: Columns = field(default_factory=Columns.empty)
    bound: float = -math.inf
    depth: int = 0
    solution: Fractional | None = None
    closed: float = math.inf

    def child(self, region: Region) -> "Node":
        return Node(region, self.prices, region.admitted(self.columns), self.bound, self.depth + 1)


class Generator:
    def __init__(self, session: Session, economy: Economy, end_round: Callable[[], None]) -> None:
        self._session, self._monitor, self._economy = session, session.monitor, economy
        self._end_round, self._tried = end_round, set[bytes]()

    def converge(self, node: Node, rounds: int, accuracy: float) -> None:
        """Raise the node's bound until it is this close to the LP's, as a share of what is open."""
        economy, monitor = self._economy, self._monitor
        is_cold = not len(node.columns.moves)
        radius, best, prices = E("R",0.3) if is_cold else E("RW",.1), -math.inf, node.prices
        doubt = economy.unit * len(node.region.stops.supply) if is_cold else monitor.cutoff - node.bound
        doubt = min(doubt, economy.unit * len(node.region.stops.supply))
        for turn in range(rounds):
            priced = self._price(node, prices, E("TOL",.2) * doubt)
            if node.bound >= monitor.cutoff:
                return
            if priced.estimate > best:
                best, node.prices = priced.estimate, prices
                radius *= E("GR",1.0)
            else:
                radius *= E("SH",.7)
            if turn and (solution := node.solution):
                doubt = max(solution.cost - node.bound, monitor.noise)
                wanted = accuracy * min(monitor.cutoff - node.bound, E("CAP",0.005) * abs(node.bound))
                if doubt <= max(wanted, 2 * monitor.noise) and solution.cost < monitor.cutoff:
                    return
                doubt = min(doubt, max(solution.cost - best, doubt / 4))
            self._solve(node, priced, prices, radius, E("LG",.03) * doubt)
            assert node.solution is not None
            prices = node.solution.prices
            if E("DBG",0)>1 or E("DBG",0) and node.depth==0:
                from decomp.solvers import barrier
                print(f"  {turn} lb {-priced.bound:.0f} est {-priced.estimate:.0f} lp {-node.solution.cost:.0f} inc {-monitor.incumbent:.0f} rad {radius:.3f} arcs {len(node.region.arcs)} moves {len(node.columns.moves)} segs {len(node.columns.costs)} its {barrier.STEPS[-1]} t {monitor.seconds:.1f}",flush=True)
            self._end_round()

    def narrow(self, node: Node) -> None:
        """Drop the arcs and days that no plan below the cutoff uses."""
        if (room := self._monitor.cutoff - node.bound) < math.inf:
            self._price(node, node.prices, room / 4, narrows=True)

    def _price(self, node: Node, prices: Prices, tolerance: float, narrows: bool = False) -> Priced:
        economy, cutoff = self._economy, self._monitor.cutoff
        points = int(E("PTS",20)) * len(economy.stops.opens)
        tolerance = max(tolerance, self._monitor.noise)
        priced = price_paths(self._session, economy, node.region.grid, prices, tolerance, points, cutoff, narrows)
        node.bound = max(node.bound, min(priced.bound, cutoff))
        node.region, node.closed = node.region.within(priced.grid), min(node.closed, cutoff)
        return priced

    def _solve(self, node: Node, priced: Priced, prices: Prices, radius: float, gap: float) -> None:
        economy, region = self._economy, node.region
        columns = node.columns if node.solution is None else self._thinned(node.columns, node.solution)
        columns = region.admitted(columns)
        node.columns = columns.extended(self._session, economy.stops, priced.moves, prices, int(E("K",3)))
        bounds = economy.around(node.prices, radius, region.forced)
        node.solution = solution = solve_restricted(economy, node.columns, bounds, max(gap, self._monitor.noise / 2))
        if solution.cost < self._monitor.incumbent:
            x, used = rounded(economy, node.columns.moves, solution.flows)
            if (key := x.round(6).tobytes()) not in self._tried:
                self._tried.add(key)
                self._session.evaluate(x)

    def _thinned(self, columns: Columns, solution: Fractional) -> Columns:
        economy = self._economy
        moves = solution.flows > 1e-2
        moves[np.argsort(solution.losses, kind="stable")[: int(E("KEEP",1.5) * economy.most_moves)]] = True
        costs = columns.priced(solution.prices)
        groups = columns.owners * len(economy.probabilities) + columns.scenarios
        least = np.full(groups.max(initial=0) + 1, np.inf)
        np.minimum.at(least, groups, costs)
        is_close = costs - least[groups] < E("SM",0.03) * economy.unit
        return columns.kept(moves, is_close | (columns.cargoes < 0).all(axis=1))
