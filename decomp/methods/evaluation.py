"""Exact evaluation of a plan over all scenarios."""

import logging
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from decomp.core.deadlines import CutShort, allowance, interruptible
from decomp.core.errors import Interrupted
from decomp.core.problem import Outcome, Plan, Problem
from decomp.core.result import Evaluation
from decomp.parallel.scenarios import blame, share
from decomp.parallel.team import Team
from decomp.solvers import Solver
from decomp.solvers.interface import release_threads


def evaluate_plan(
    problem: Problem, plan: Plan, solver: Solver, team: Team, details: bool = True
) -> Evaluation:
    """Evaluate a valid plan, with the model's check of each second stage; collective.

    Only the root receives the second stages, and only if ``details`` asks for them.
    """
    with team.abort_on_error(), suppress(CutShort):
        interruptible(lambda: problem.prepare(None))
    outcomes = [o for o in scenario_outcomes(problem, plan, solver, team, details) if o is not None]
    release_threads()
    if len(outcomes) < len(problem.probabilities):
        raise Interrupted("stopped by a signal")
    if team.is_root and (inexact := sum(not outcome.is_exact for outcome in outcomes)):
        logging.getLogger("decomp").warning(
            "accuracy ran out in %d scenarios, whose recourse may not be the best", inexact
        )
    return summarise(problem, outcomes)


def scenario_outcomes(
    problem: Problem, plan: Plan, solver: Solver, team: Team, details: bool
) -> list[Outcome | None]:
    """Evaluate a plan until the time is up; collective. A scenario not reached has None."""
    scenarios = range(len(problem.probabilities))
    own: dict[int, Outcome] = {}
    with team.abort_on_error():
        with team.stopwatch.phase("compute"), suppress(CutShort):
            for scenario in share([problem.effort(index) for index in scenarios], team):
                allowance()
                with blame(f"scenario {scenario + 1}"):
                    (own[scenario],) = problem.evaluate([plan], scenario, solver, True)
        brief = {scenario: replace(outcome, details=None) for scenario, outcome in own.items()}
        parts = team.all_gather(brief) + (team.gather(own) if details else [])
    found = {scenario: outcome for part in parts for scenario, outcome in part.items()}
    return [found.get(scenario) for scenario in scenarios]


def summarise(problem: Problem, outcomes: Sequence[Outcome]) -> Evaluation:
    faults = {s: outcome.fault for s, outcome in enumerate(outcomes) if outcome.cost == math.inf}
    values = [None if s in faults else problem.reported(o.cost) for s, o in enumerate(outcomes)]
    objective = None
    if not faults:
        pairs = zip(problem.probabilities, outcomes, strict=True)
        objective = problem.reported(math.fsum(p * outcome.cost for p, outcome in pairs if p))
    return Evaluation(objective, values, [outcome.details for outcome in outcomes], faults)
