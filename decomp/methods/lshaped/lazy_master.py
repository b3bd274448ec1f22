"""For a first stage that is hard on its own: a compiled tree that cuts at whole points only."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from decomp.methods.lshaped.branching import integral
from decomp.methods.lshaped.master import Master, Point
from decomp.methods.lshaped.whole_points import WholePoints
from decomp.methods.race import Runner
from decomp.methods.runtime.session import Session
from decomp.methods.settings import LShaped
from decomp.protocol.cut_families import families_of

if TYPE_CHECKING:
    from decomp.solvers.builtin.milp import LazyTree

_ROOT_ROUNDS, _MOST_CUTS, _TRACE_SECONDS = 30, 400, 1.0


class LazyMaster(Runner):
    """All scenarios share one value variable, since every row slows every node."""

    # Its bound moves in leaps, which no forecast sees coming, and its nodes cost next to nothing.
    least_share = 0.75

    def __init__(self, session: Session, settings: LShaped) -> None:
        self._session, self._monitor, self._settings = session, session.monitor, settings
        self._tree: LazyTree | None = None
        self._rounds_left, self._root_bound = _ROOT_ROUNDS, -math.inf

    @property
    def bound(self) -> float:
        return self._tree.bound if self._tree else self._root_bound

    def advance(self, must_pause: Callable[[], bool]) -> None:
        while not (self.is_over or must_pause()):
            if self._tree:
                self._search(self._tree)
            else:
                self._cut_root()

    def _search(self, tree: "LazyTree") -> None:
        monitor, master, nodes = self._monitor, self._master, tree.nodes
        found = tree.advance(monitor.cutoff)
        monitor.raise_bound(tree.bound)
        monitor.nodes += tree.nodes - nodes
        if found is not None:
            master.add(rows := self._points.cuts(master.as_point(found)))
            if not rows:
                tree.settle()
        self.is_over = tree.is_over or len(master.active) >= _MOST_CUTS
        monitor.record_every(_TRACE_SECONDS, monitor.incumbent)
        self._session.save_if_due()
        monitor.check_limits()

    def _cut_root(self) -> None:
        master, point = self._master, self._master.solve(self._monitor.noise)
        if not isinstance(point, Point):
            self.is_over = True
            return
        self._rounds_left, self._root_bound = self._rounds_left - 1, point.bound
        master.add(rows := self._points.relaxation_cuts(point))
        if rows and self._rounds_left:
            return
        self.is_over = point.bound == -math.inf
        if not self.is_over:
            monitor, self._tree = self._monitor, master.lazy_tree()
            known = monitor.bound if self._session.state else point.bound
            self._tree.start_between(known, monitor.cutoff)

    @cached_property
    def _master(self) -> Master:
        session, floor = self._session, np.array([-math.inf])
        self._monitor.log("searching the first stage depth first, with lazy cuts")
        self._box = integral(session.problem.root_box(), session.first_stage.integer)
        master = Master(session.first_stage, floor, self._monitor.magnitudes, session.solver)
        master.set_bounds(self._box.lower, self._box.upper)
        return master

    @cached_property
    def _points(self) -> WholePoints:
        session, families = self._session, families_of(self._settings.cut_families)
        return WholePoints(session, self._master, session.rounds(1), self._box, families)
