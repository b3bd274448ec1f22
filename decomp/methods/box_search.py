"""Runs the L-shaped tree in one box, as a step of another search."""

from typing import TYPE_CHECKING

from decomp.core.problem import Box
from decomp.methods.cuts.rounds import Rounds
from decomp.methods.cuts.separation import as_row
from decomp.methods.monitor import Monitor
from decomp.methods.settings import LShaped
from decomp.methods.tree.master import Master
from decomp.methods.tree.nodes import Node, OpenNodes
from decomp.methods.tree.search import Tree

if TYPE_CHECKING:
    from decomp.methods.session import Session


def search_box(session: "Session", rounds: Rounds, box: Box, inner: Monitor) -> str:
    """Pass the best plan on to the run, and leave the box's bound in ``inner``."""
    problem, monitor, first = session.problem, session.monitor, session.first_stage
    root = problem.root_box()
    is_narrower = (box.lower > root.lower) | (box.upper < root.upper)
    added = [place for place in is_narrower.nonzero()[0].tolist() if place >= first.num_columns]
    limits = [as_row(cut) for place in added for cut in problem.box_rows(place, box)]
    nodes = OpenNodes()
    nodes.push(Node(box, active=limits, cuts=limits.copy()))
    floors = [problem.recourse_floor(s) for s in range(len(problem.probabilities))]
    master = Master(first, rounds.floors(floors), monitor.magnitudes, session.solver)
    inner.offer(monitor.incumbent, monitor.plan)
    status = Tree(problem, LShaped(), master, rounds, inner, nodes).search()
    monitor.offer(inner.incumbent, inner.plan, inner.scenario_costs, inner.is_exact, inner.x)
    for note in inner.notes:
        monitor.note(note)
    return status
