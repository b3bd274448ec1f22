"""Branch and cut over first-stage boxes.

In each box the master is cut until the scenarios' relaxations are met. A fractional point is
branched on. An integer one is evaluated exactly; if the bound is still below that value, the
scenarios strengthen their cuts or vote on where to split the box.
"""

import math
from collections.abc import Callable

import numpy as np

from decomp.core.deadlines import CutShort
from decomp.core.linear_model import Floats
from decomp.core.problem import Box, Problem, Split
from decomp.methods.cuts.rounds import Rounds
from decomp.methods.cuts.separation import Separator, as_row
from decomp.methods.incumbent import Appraiser
from decomp.methods.monitor import Monitor, Stop
from decomp.methods.settings import LShaped
from decomp.methods.tree import branching
from decomp.methods.tree.bounding_box import FARTHEST, Reach
from decomp.methods.tree.master import FEASIBILITY, Master, Point, Row
from decomp.methods.tree.nodes import Node, OpenNodes
from decomp.methods.tree.stabilisation import Stabiliser, stabiliser

_INHERITED_CUTS = 400
# Splits that can only help the arithmetic, in a whole run; and the depth of an endless box.
_BLIND_SPLITS, _ENDLESS_DEPTH = 200, 200


class Tree:
    def __init__(
        self,
        problem: Problem,
        settings: LShaped,
        master: Master,
        rounds: Rounds,
        monitor: Monitor,
        nodes: OpenNodes,
        reusable: bool = False,
    ) -> None:
        """With ``reusable``, the shared cuts stay valid when the master's costs change."""
        self.current: Node | None = None
        self.appraiser = Appraiser(problem, master.first.cost, rounds, monitor)
        self._units = monitor.magnitudes.coordinates
        self._blind_splits, self._is_precise = 0, False
        self._problem, self._settings, self._first = problem, settings, master.first
        self._master, self._rounds, self._monitor, self._nodes = master, rounds, monitor, nodes
        self._cuts = Separator(master, rounds, nodes, problem.root_box() if reusable else None)
        self._reach = Reach()
        self._next_dive = 0
        self._evaluates_eagerly = True

    def search(self, after_round: Callable[[], None] = lambda: None) -> str:
        """Work through the open nodes and return the status."""
        monitor, self._after_round = self._monitor, after_round
        try:
            while self._nodes:
                self.current = self._nodes.pop()
                monitor.nodes += 1
                self._process(self.current)
                self.current = None
        except Stop as stop:
            return str(stop)
        except CutShort:
            return monitor.reason_to_stop() or "time_limit"
        monitor.raise_bound(self._nodes.bound)
        if monitor.bound == math.inf and monitor.plan is None:
            return "infeasible"
        return "optimal" if monitor.proven else "stalled"

    @property
    def _cutoff(self) -> float:
        return self._monitor.incumbent - 0.999 * self._monitor.tolerance

    @property
    def _noise(self) -> float:
        """Violations below this cannot matter to the gap."""
        return 0.05 * self._monitor.tolerance

    def _process(self, node: Node) -> None:
        if node.bound >= self._cutoff:
            self._nodes.close(node.bound)
            return
        if node.depth == 0:
            node.box = branching.integral(node.box, self._first.integer)
            if (node.box.lower > node.box.upper).any():
                return
        self._master.set_bounds(node.box.lower, node.box.upper)
        self._master.load(node.active, self._nodes.shared_cuts + node.cuts)
        steady = stabiliser("none" if node.depth else self._settings.stabilisation, self._first)
        last: Point | None = None
        repeats = 0
        while (point := self._solve_master(node, precise=repeats > 0)) is not None:
            # Below the solver's tolerance, a violated cut no longer moves the master.
            is_stuck = (
                last is not None
                and point.objective <= last.objective
                and np.array_equal(point.x, last.x)
            )
            last, repeats = point, (repeats + 1) * is_stuck
            own = [
                as_row(c)
                for family in self._settings.cut_families
                for c in family(point.x, node.box)
            ]
            if self._cuts.add_violated(node, own, point, self._noise) and repeats < 3:
                continue
            if not repeats and self._cut_nearby(node, point, steady):
                continue
            if not self._cut_or_branch(node, point, steady, may_cut=repeats < 3):
                break

    def _solve_master(self, node: Node, precise: bool) -> Point | None:
        """Return the master's optimum, or None if that closes the node."""
        master, self._is_precise = self._master, precise
        point: Point | str | None = master.solve(self._noise, precise)
        while point == "unbounded" and self._cuts.cut_off(master.ray, node):
            point = master.solve(self._noise, precise)
        if self._cuts.is_unbounded_if_feasible and self._monitor.plan is not None:
            raise Stop("unbounded")
        if (
            point == "unbounded"
            and (point := self._reach.solve(master, node.box, self._noise)) is None
        ):
            far = f"the search reached a size of {FARTHEST:.0e} with no bound"
            self._monitor.note(f"{far}; the problem may be unbounded")
        if not isinstance(point, Point):
            if point != "infeasible":
                self._nodes.close(node.bound)
            return None
        if not self._cuts.is_unbounded_if_feasible:
            node.bound = max(node.bound, point.bound)
        self._monitor.raise_bound(min(node.bound, self._nodes.bound))
        node.active = list(self._master.active)
        if node.bound >= self._cutoff:
            self._nodes.close(node.bound)
            return None
        if reason := self._monitor.reason_to_stop():
            raise Stop(reason)
        if self._settings.reduced_cost_fixing:
            self._fix_by_reduced_cost(node, point)
        return point

    def _fix_by_reduced_cost(self, node: Node, point: Point) -> None:
        size, box = len(point.x), node.box
        if self._cuts.is_unbounded_if_feasible or not math.isfinite(point.bound + self._cutoff):
            return
        moved = point.bound + np.abs(point.reduced_costs)
        fixed = self._first.integer & (moved >= self._cutoff) & (box.lower < box.upper)[:size]
        fixed &= point.x == np.where(point.reduced_costs > 0, box.lower[:size], box.upper[:size])
        if fixed.any():
            self._nodes.close(float(moved[fixed].min()))
            lower, upper = box.lower.copy(), box.upper.copy()
            lower[:size][fixed] = upper[:size][fixed] = point.x[fixed]
            node.box = Box(lower, upper)
            self._master.set_bounds(lower, upper)

    def _cut_nearby(self, node: Node, point: Point, steady: Stabiliser) -> bool:
        """Cut at the stabiliser's point; return whether the master should be solved again."""
        x = steady.propose(self._master, point, node.box)
        if x is point.x:
            return False
        answer = self._cuts.ask(x, node)
        cost = self.appraiser.first_cost(x) + answer.recourse
        steady.learn(x, cost)
        is_integer = branching.fractional_split(x, self._first.integer) is None
        if is_integer and self._evaluates_eagerly and cost < self._monitor.incumbent:
            self._evaluates_eagerly = self.appraiser.attempt(x) <= cost + self._noise
        self._cuts.add(node, answer.rows)
        self._end_round()
        gap = max(self._cutoff - point.objective, 0.0) if math.isfinite(self._cutoff) else 0.0
        is_close = cost - point.objective <= max(self._noise, self._settings.root_tail * gap)
        return not is_close and point.bound > -math.inf

    def _cut_or_branch(self, node: Node, point: Point, steady: Stabiliser, may_cut: bool) -> bool:
        """Cut at the master's optimum. Return False once the node is branched on or closed."""
        split = branching.fractional_split(point.x, self._first.integer)
        x = point.x if split else self.appraiser.rounded(point.x)
        if not (split or (is_plan := self.appraiser.admits(x))):
            # A big-M can make much of what rounding takes away.
            x, split = point.x, branching.fractional_split(point.x, self._first.integer, 0.0)
        answer = self._cuts.ask(x, node)
        relaxed = self.appraiser.first_cost(x) + answer.recourse
        steady.learn(x, relaxed)
        violation = self._cuts.add_violated(node, answer.rows, point, self._noise)
        gap = (
            self._cutoff - point.objective
            if self._cutoff < math.inf
            else 0.01 * abs(point.objective)
        )
        worthwhile = (
            0.0
            if relaxed >= self._cutoff
            else max(
                self._noise,
                (self._settings.node_tail if node.depth else self._settings.root_tail) * gap,
            )
        )
        goes_on, shortfall = may_cut and violation > worthwhile, 0.0
        if not split and math.isfinite(relaxed):
            if not goes_on or (self._evaluates_eagerly and relaxed < self._monitor.incumbent):
                shortfall = (self.appraiser.evaluate(x) if is_plan else relaxed) - relaxed
                self._evaluates_eagerly = shortfall <= self._noise
            if not goes_on and self._can_wait(node):
                self._end_round()
                self._nodes.push(node)
                return False
            if not goes_on and is_plan:
                goes_on, split = self._at_integer(node, point, x, shortfall, violation, may_cut)
        elif not goes_on:
            goes_on, split = self._at_fraction(node, point, x, split)
        self._end_round()
        if not goes_on:
            is_blind = not split and shortfall <= self._noise
            self._branch(node, split or self._fallback_split(point, x, node, is_blind))
        return goes_on

    def _can_wait(self, node: Node) -> bool:
        """Refining is costly, so nodes whose bounds lie far lower go first."""
        lowest = self._nodes.lowest_open
        return lowest + 0.5 * (self._cutoff - lowest) < node.bound < self._cutoff

    def _at_fraction(
        self, node: Node, point: Point, x: Floats, split: Split | None
    ) -> tuple[bool, Split | None]:
        """Return whether to solve the master again, or else where to split."""
        if len(node.box.lower) > len(x):
            votes = self._rounds.early_splits(x, node.box)
            split = (
                branching.voted_split(
                    votes, node.box, self._units, self._settings.early_split_quorum
                )
                or split
            )
        if self._settings.diving and self._monitor.nodes >= self._next_dive:
            self._next_dive = 2 * self._monitor.nodes + 1
            found = branching.dive(self._master, point, self._first.integer, node.box, self._cutoff)
            if found is not None:
                self.appraiser.attempt(found)
        return node.bound >= self._cutoff, split

    def _at_integer(
        self, node: Node, point: Point, x: Floats, shortfall: float, violation: float, may_cut: bool
    ) -> tuple[bool, Split | None]:
        """The same, where the exact value exceeds the scenarios' cuts by ``shortfall``."""
        if node.bound >= self._cutoff or (may_cut and violation >= shortfall and violation > 0):
            return True, None
        if point.is_confined and shortfall <= self._noise:
            if not (violation and may_cut):
                self._reach.widen()
            return True, None
        answer, votes, suggestion = self._rounds.refine(x, node.box, self._noise)
        gain = self.appraiser.first_cost(x) + answer.recourse - point.objective
        if gain - violation > self._noise:
            self._cuts.add_violated(node, answer.rows, point, self._noise)
        if suggestion is not None:
            self.appraiser.attempt(suggestion)
        split = branching.voted_split(votes, node.box, self._units)
        if votes and split is None and may_cut and not self._is_precise:
            # The point may lie just outside its box, within the master's tolerance.
            return True, None
        is_enough = gain >= min(self._cutoff - point.objective, shortfall / 2)
        return may_cut and gain > self._noise and (is_enough or split is None), split

    def _fallback_split(self, point: Point, x: Floats, node: Node, is_blind: bool) -> Split | None:
        """A split is blind if the cuts meet the value, and only accuracy holds the bound back."""
        self._blind_splits += is_blind
        if is_blind and self._blind_splits > _BLIND_SPLITS:
            return None
        if is_blind and (split := branching.fractional_split(point.x, self._first.integer, 0.0)):
            return split
        position, root = self._problem.coordinates(x), self._problem.root_box()
        return branching.fallback_split(position, self._first.integer, node.box, root, self._units)

    def _branch(self, node: Node, split: Split | None) -> None:
        if split is None or self._is_endless(node, split):
            self._nodes.close(node.bound)
            return
        active = [row for row in self._master.active if row.idle < 2]
        if node.depth == 0:
            self._nodes.root_cuts = active
        # Box rows define the node, so they are never forgotten.
        cuts = [row for row in node.cuts[:-_INHERITED_CUTS] if row.group == FEASIBILITY]
        cuts += node.cuts[-_INHERITED_CUTS:]
        for box in branching.halves(node.box, split):
            limits: list[Row] = []
            if split.coordinate >= self._first.num_columns:
                limits = [as_row(cut) for cut in self._problem.box_rows(split.coordinate, box)]
            self._nodes.push(Node(box, node.bound, active + limits, cuts + limits, node.depth + 1))

    def _is_endless(self, node: Node, split: Split) -> bool:
        """Splitting a range without an end may never exhaust it."""
        width = node.box.upper[split.coordinate] - node.box.lower[split.coordinate]
        is_vast = width > FARTHEST * self._units[split.coordinate]
        return is_vast and node.depth > _ENDLESS_DEPTH + 2 * self._first.num_columns

    def _end_round(self) -> None:
        self._monitor.end_iteration()
        self._after_round()
