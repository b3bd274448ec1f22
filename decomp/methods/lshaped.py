"""The L-shaped method: one tree over the whole first stage."""

import math
from contextlib import suppress

from decomp.methods.session import Session
from decomp.methods.settings import LShaped
from decomp.methods.tree.master import Master, cut_groups
from decomp.methods.tree.nodes import Node, OpenNodes
from decomp.methods.tree.search import Tree


class _OutOfPatience(Exception):
    pass


def solve(session: Session, settings: LShaped) -> str:
    # Whoever tunes the tree, or adds to it, wants to see the tree.
    is_untuned = settings.to_settings() == LShaped().to_settings()
    if not is_untuned or (search := session.problem.model_search()) is None:
        return _search_tree(session, settings, math.inf)
    if session.monitor.iterations < search.patience:
        with suppress(_OutOfPatience):
            return _search_tree(session, settings, search.patience)
    return search.run(session)


def _search_tree(session: Session, settings: LShaped, patience: float) -> str:
    problem, monitor, first = session.problem, session.monitor, session.first_stage
    rounds = session.rounds(settings.cut_groups or cut_groups(first.num_columns))
    floors = rounds.floors([problem.recourse_floor(s) for s in range(len(problem.probabilities))])
    master = Master(first, floors, monitor.magnitudes, session.solver)
    if session.state and "open" in session.state:
        nodes = OpenNodes.from_state(session.state, problem.root_box())
    else:
        nodes = OpenNodes()
        nodes.push(Node(problem.root_box()))
    tree = Tree(problem, settings, master, rounds, monitor, nodes)
    session.keep(lambda: nodes.to_state(tree.current))

    def after_round() -> None:
        session.save_if_due()
        if monitor.iterations >= patience:
            monitor.check_limits()
            raise _OutOfPatience

    return tree.search(after_round)
