"""The L-shaped method: one tree over the whole first stage."""

from decomp.methods.session import Session
from decomp.methods.settings import LShaped
from decomp.methods.tree.master import Master, cut_groups
from decomp.methods.tree.nodes import Node, OpenNodes
from decomp.methods.tree.search import Tree


def solve(session: Session, settings: LShaped) -> str:
    problem, monitor, first = session.problem, session.monitor, session.first_stage
    rounds = session.rounds(settings.cut_groups or cut_groups(first.num_columns))
    floors = rounds.floors([problem.recourse_floor(s) for s in range(len(problem.probabilities))])
    master = Master(first, floors, monitor.magnitudes, session.solver)
    if session.state:
        nodes = OpenNodes.from_state(session.state, problem.root_box())
    else:
        nodes = OpenNodes()
        nodes.push(Node(problem.root_box()))
    tree = Tree(problem, settings, master, rounds, monitor, nodes)
    session.keep(lambda: nodes.to_state(tree.current))
    return tree.search(after_round=session.save_if_due)
