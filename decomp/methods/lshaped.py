"""The L-shaped method: one tree over the whole first stage."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

from decomp.methods.monitor import Stop
from decomp.methods.rehearsal import rehearse
from decomp.methods.session import Session
from decomp.methods.settings import LShaped
from decomp.methods.tree.master import Master, cut_groups
from decomp.methods.tree.nodes import Node, OpenNodes
from decomp.methods.tree.search import Tree

_GROUP_SIZE, _MOST_CUT_ENTRIES = 50, 20_000


def solve(session: Session, settings: LShaped) -> str:
    tree = _WholeTree(session, settings)
    session.keep(tree.to_state)
    # Whoever tunes the tree, or adds to it, wants to see the tree.
    is_untuned = settings.to_settings() == LShaped().to_settings()
    if not is_untuned or (search := session.problem.model_search()) is None:
        tree.advance(math.inf)
        return "stalled"
    tree.advance(search.patience - session.monitor.iterations)
    return "stalled" if tree.has_stalled else search.run(session, tree)


def _default_groups(session: Session) -> int:
    """Large groups blur their scenarios' kinks, which costs a continuous first stage rounds."""
    first, count = session.first_stage, len(session.problem.probabilities)
    usual = cut_groups(first.num_columns)
    if session.state:
        # Stored cuts belong to their groups.
        return int(session.state.get("cut_groups", usual))
    finer = min(count // _GROUP_SIZE, _MOST_CUT_ENTRIES // max(first.num_columns, 1))
    return usual if first.integer.any() else max(usual, finer)


class _Pause(Exception):
    pass


class _WholeTree:
    """A ``PausedTree``. Its master is built on its first turn, which may never come."""

    def __init__(self, session: Session, settings: LShaped) -> None:
        self._session, self._settings, self.has_stalled = session, settings, False
        if session.state and "open" in session.state:
            self._nodes = OpenNodes.from_state(session.state, session.problem.root_box())
        else:
            self._nodes = OpenNodes()
            self._nodes.push(Node(session.problem.root_box()))
        self._groups = settings.cut_groups or _default_groups(session)

    @property
    def bound(self) -> float:
        return self._nodes.bound

    def advance(self, rounds: float) -> None:
        if rounds <= 0 or self.has_stalled:
            return
        session, tree = self._session, self._tree
        last = session.monitor.iterations + rounds

        def after_round() -> None:
            session.save_if_due()
            if session.monitor.iterations >= last:
                session.monitor.check_limits()
                raise _Pause

        try:
            if (status := tree.search(after_round)) != "stalled":
                raise Stop(status)
            self.has_stalled = True
        except _Pause:
            if tree.current:
                self._nodes.push(tree.current)
                tree.current = None

    def to_state(self) -> dict[str, Any]:
        current = self._tree.current if "_tree" in vars(self) else None
        return self._nodes.to_state(current) | {"cut_groups": self._groups}

    @cached_property
    def _tree(self) -> Tree:
        session, settings = self._session, self._settings
        problem, monitor, first = session.problem, session.monitor, session.first_stage
        rounds = session.rounds(self._groups)
        floors = [problem.recourse_floor(s) for s in range(len(problem.probabilities))]
        master = Master(first, rounds.floors(floors), monitor.magnitudes, session.solver)
        centre = None if session.state else rehearse(session, settings)
        families = [*settings.cut_families, *session._model_families]
        settings = replace(settings, cut_families=families)
        return Tree(problem, settings, master, rounds, monitor, self._nodes, centre=centre)
