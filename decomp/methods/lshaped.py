"""Sets up the L-shaped method on the ranks, and keeps its checkpoint."""

import numpy as np

from decomp.core.deadlines import CutShort
from decomp.methods.cuts.rounds import Rounds, Worker
from decomp.methods.monitor import Stop
from decomp.methods.session import Session
from decomp.methods.settings import LShaped
from decomp.methods.tree.master import Master
from decomp.methods.tree.nodes import Node, OpenNodes
from decomp.methods.tree.search import Tree
from decomp.parallel.scenarios import ScenarioPool

# The master slows with its cuts' non-zeros, so a wide first stage gets fewer groups.
_CUT_ENTRIES_A_ROUND = 4000
_LEAST_GROUPS = 40


def solve(session: Session, settings: LShaped) -> str:
    """Run on every rank and return the status."""
    problem, team = session.problem, session.team
    with team.abort_on_error():
        pool = ScenarioPool(
            team,
            [problem.effort(scenario) for scenario in range(len(problem.probabilities))],
            lambda scenario: Worker(
                problem.subproblem(scenario, session.solver), problem.probabilities[scenario]
            ),
        )
        session.scenario_seconds = pool.seconds
        with team.stopwatch.phase("build"):
            problem.first_stage()
        return pool.lead(lambda: _lead(session, settings, pool))


def _lead(session: Session, settings: LShaped, pool: ScenarioPool[Worker]) -> str:
    problem, monitor, checkpoint = session.problem, session.monitor, session.checkpoint
    first, count = problem.first_stage(), len(problem.probabilities)
    automatic = max(_CUT_ENTRIES_A_ROUND // max(first.num_columns, 1), _LEAST_GROUPS)
    groups = min(settings.cut_groups or automatic, count)
    rounds = Rounds(pool, problem.probabilities, groups, first.num_columns, monitor.magnitudes)
    floors = rounds.floors([problem.recourse_floor(s) for s in range(count)])
    master = Master(first, floors, monitor.magnitudes, session.solver)
    state = checkpoint.load() if checkpoint else None
    nodes = OpenNodes.from_state(state, problem.root_box()) if state else OpenNodes()
    tree = Tree(problem, settings, master, rounds, monitor, nodes)
    monitor.raise_bound(session.trivial_bound())
    if state:
        monitor.restore(state)
    else:
        nodes.push(Node(problem.root_box()))
        if (start := problem.start()) is not None:
            try:
                tree.appraiser.evaluate(np.asarray(start, dtype=float), urgent=True)
            except Stop as stop:
                return str(stop)
            except CutShort:
                return monitor.reason_to_stop() or "time_limit"

    def save(always: bool = False) -> None:
        if checkpoint and (always or checkpoint.is_due()):
            checkpoint.save(monitor.to_state() | nodes.to_state(tree.current))

    status = tree.search(after_round=save)
    save(always=True)
    return status
