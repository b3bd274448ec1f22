"""Branch and price over the vessels' paths. What it cannot settle goes to the L-shaped tree."""

import math
from dataclasses import replace
from itertools import count

import numpy as np

from decomp.methods.model_search import PausedTree
from decomp.methods.session import Session
from decomp.models.tramp.paths.branching import Brancher, halves_by_day
from decomp.models.tramp.paths.economy import Economy
from decomp.models.tramp.paths.generation import Generator
from decomp.models.tramp.paths.nodes import Node, OpenRegions
from decomp.models.tramp.paths.regions import Region

_FIRST_PRICES = 0.2
# At most so many rounds, to within this share of the gap.
_AT_ROOT, _AT_NODE, _AT_LEAF, _IN_DIVE = (40, 0.1), (10, 0.3), (6, 0.05), (1, 1.0)
# Each wait for a dive is longer by so many nodes than all before. A step fixes a share of the arcs.
_DIVE_SPACING, _FIXED_SHARE = 8, 0.1
# After so many splits in a row that closed less than this share of the gap, days are not split.
_MOST_VAIN_SPLITS, _LEAST_GAIN = 2, 0.1
# A larger region is divided even if it is out of reach: the tree would be lost in it.
_FEW_ARCS = 100
# The tree's rounds for each of ours, which take about three times as long: ahead, and behind.
_TREE_AHEAD, _TREE_BEHIND = 9.0, 0.3


class PathSearch:
    """With ``takes_turns``, the whole tree goes on too, and the better bound gets more time."""

    def __init__(
        self, session: Session, economy: Economy, tree: PausedTree, takes_turns: bool
    ) -> None:
        self._session, self._monitor, self._economy = session, session.monitor, economy
        self._tree, self._takes_turns = tree, takes_turns
        self._generator = Generator(session, economy, self._end_round)
        self._brancher = Brancher(economy.contract_revenues, economy.unit)
        self._nodes, stops = OpenRegions(), economy.stops
        if session.state and "regions" in session.state:
            self._nodes = OpenRegions.from_state(session.state, stops)
        else:
            whole = Region(stops, stops.arcs, stops.whole_ranges(), economy.is_mandatory)
            self._nodes.push(Node(whole, economy.first_prices(_FIRST_PRICES)))

    def run(self) -> str:
        monitor, next_dive, owed = self._monitor, 0, 0.0
        self._session.keep(lambda: self._tree.to_state() | self._nodes.to_state())
        monitor.check_limits()
        for number in count():
            if not self._nodes:
                break
            node, dives, before = self._nodes.pop(), number == next_dive, monitor.iterations
            monitor.nodes += 1
            next_dive += dives * (number + _DIVE_SPACING)
            self._nodes.finish(self._process(node, dives))
            self._end_round()
            if self._takes_turns:
                share = _TREE_AHEAD if self._tree.bound > self._nodes.bound else _TREE_BEHIND
                rounds, owed = divmod(owed + share * (monitor.iterations - before), 1)
                self._tree.advance(rounds)
        if monitor.plan is None and monitor.bound == math.inf:
            return "infeasible"
        self._tree.advance(math.inf)
        return "stalled"

    def _process(self, node: Node, dives: bool) -> float:
        """Return a bound on the node's plans, unless its children have them all."""
        generator = self._generator
        if self._is_open(node):
            generator.converge(node, *_AT_NODE if node.depth else _AT_ROOT)
        self._learn(node)
        if self._is_open(node) and dives:
            self._dive(node)
        if self._is_open(node) and self._split(node) is None and not node.is_out_of_reach:
            generator.converge(node, *_AT_LEAF)
        if self._is_open(node):
            generator.narrow(node)
        if not self._is_open(node):
            return node.bound
        if (children := self._split(node)) is None:
            return max(self._session.search_box(node.region.box(self._economy.network)), node.bound)
        for child in children:
            self._nodes.push(child)
        return math.inf

    def _learn(self, node: Node) -> None:
        if node.parent_cost == -math.inf:
            return
        cutoff = self._generator.cutoff
        cost = node.solution.cost if node.solution and self._is_open(node) else cutoff
        gain, gap = min(cost, cutoff) - node.parent_cost, cutoff - node.parent_cost
        node.vain_splits = node.vain_splits + 1 if gain < _LEAST_GAIN * gap else 0
        if node.origin and self._monitor.plan is not None:
            self._brancher.learn(*node.origin, gain)

    def _is_open(self, node: Node) -> bool:
        return node.bound < self._generator.cutoff

    def _split(self, node: Node) -> list[Node] | None:
        if node.solution is None or (node.is_out_of_reach and len(node.region.arcs) <= _FEW_ARCS):
            return None
        if question := self._brancher.choose(node.region, node.sailed):
            halves = enumerate(question.halves())
            return [replace(node.child(half), origin=(question, side)) for side, half in halves]
        if node.vain_splits >= _MOST_VAIN_SPLITS:
            return None
        days = halves_by_day(node.region, node.columns.moves, node.solution.flows)
        return days and [node.child(half) for half in days]

    def _dive(self, node: Node) -> None:
        """Fix the surest arcs, again and again. Each LP's rounding is tried as a plan."""
        ends = self._economy.stops.contracts[self._economy.stops.ends]
        for _ in range(2 * self._economy.pickups):
            if not (node.solution and node.solution.cost < self._generator.cutoff):
                return
            sailed = node.sailed * (ends >= 0).any(axis=1)
            unsure = np.flatnonzero((sailed > 0.05) & (sailed < 0.95))
            if not len(unsure):
                return
            order = unsure[np.argsort(-sailed[unsure], kind="stable")]
            order = order[: 1 + int(len(unsure) * _FIXED_SHARE)]
            chosen = [order[0], *order[sailed[order] > 0.55], *np.flatnonzero(sailed >= 0.95)]
            parent, node = node, node.child(node.region.using(np.array(chosen)))
            if len(node.region.arcs) == len(parent.region.arcs):
                return
            self._generator.converge(node, *_IN_DIVE)

    def _end_round(self) -> None:
        self._session.raise_bound(self._nodes.bound)
        self._session.end_iteration()
