"""A user's plan that a run begins from, and never falls behind."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from decomp.core.linear_model import Floats
from decomp.core.problem import Outcome, Plan, Problem
from decomp.methods.evaluation import scenario_outcomes
from decomp.parallel.team import Team
from decomp.solvers import Solver


@dataclass(frozen=True)
class Start:
    """A valid plan, and what had to be changed to make it one."""

    plan: Plan
    notes: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class ValuedStart:
    """A start that is feasible in every scenario. Only the root has the second stages."""

    plan: Plan
    cost: float
    outcomes: list[Outcome]

    @property
    def scenario_costs(self) -> Floats:
        return np.array([outcome.cost for outcome in self.outcomes])

    @property
    def is_exact(self) -> bool:
        return all(outcome.is_exact for outcome in self.outcomes)


def value_start(
    problem: Problem, start: Start, solver: str, team: Team, details: bool
) -> tuple[ValuedStart | None, list[str]]:
    """Value it as ``evaluate`` would, and return what the user should know; collective."""
    with team.abort_on_error():
        backend = Solver(solver)
    found = scenario_outcomes(problem, start.plan, backend, team, details)
    outcomes = [outcome for outcome in found if outcome is not None]
    if len(outcomes) < len(found):
        cause = "a signal came before it was valued"
    elif failed := [s for s, outcome in enumerate(outcomes) if outcome.cost == math.inf]:
        cause = (
            f"it is infeasible in {len(failed)} of {len(found)} scenarios; "
            f"scenario {failed[0] + 1}: {outcomes[failed[0]].fault}"
        )
    else:
        pairs = zip(problem.probabilities, outcomes, strict=True)
        if (cost := math.fsum(p * outcome.cost for p, outcome in pairs if p)) > -math.inf:
            return ValuedStart(start.plan, cost, outcomes), list(start.notes)
        cause = "a second stage of it is unbounded"
    return None, [*start.notes, f"the start is not used: {cause}"]
