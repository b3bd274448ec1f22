"""The protocol between a model and the methods.

Everything here is a cost to minimise. A model that maximises supplies negated values and sets
``Problem.maximize``; results are turned back in one place, ``Problem.reported``.
"""

from __future__ import annotations

import pickle
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from decomp.core.errors import DecompError
from decomp.core.linear_model import Floats, LinearModel
from decomp.core.magnitudes import Magnitudes, first_stage_magnitudes
from decomp.core.plans import FirstStageCheck, column_names, read_named_plan
from decomp.core.scaling import Units

if TYPE_CHECKING:
    from decomp.methods.settings import Extensive
    from decomp.solvers import Solver
    from decomp.solvers.backend import Profile

Plan: TypeAlias = Any
"""A first-stage decision as JSON data, in the model's own terms."""


@dataclass(frozen=True, eq=False)
class Box:
    """Bounds on the first-stage columns, followed by any coordinates the model adds."""

    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class Cut:
    """``recourse cost >= constant + slopes @ x`` for every feasible first stage ``x``.

    Attributes
    ----------
    feasibility
        The left-hand side is 0 instead: the cut removes points with no feasible recourse.
    local
        The cut holds only inside the box it was asked for.
    """

    constant: float
    slopes: Floats
    feasibility: bool = False
    local: bool = False

    def at(self, x: Floats) -> float:
        return self.constant + float(self.slopes @ x)


@dataclass(frozen=True)
class Split:
    """A vote to divide a box into ``coordinate <= left`` and ``coordinate >= right``.

    ``right`` exceeds ``left`` by at most the model's feasibility tolerance, which lets one side
    exclude a jump of the recourse cost. ``weight`` is relative to the scenario's other votes.
    """

    coordinate: int
    left: float
    right: float
    weight: float = 1.0


@dataclass(frozen=True, eq=False)
class Refinement:
    """What a scenario offers when its cuts stay below its exact value.

    ``suggestion`` is a first stage that suits the scenario better, to be tried as a plan.
    """

    cut: Cut | None = None
    splits: Sequence[Split] = ()
    suggestion: Floats | None = None


class FeasibleCost(float):
    """The cost of a known recourse, which may not be the least; infinite if none was found."""


@dataclass(frozen=True)
class Outcome:
    """A plan in one scenario: its cost over both stages, infinite with a ``fault`` if infeasible.

    ``details`` is JSON data on the second stage, filled in on request.
    """

    cost: float
    fault: str = ""
    details: Any = None
    is_exact: bool = True


@dataclass(frozen=True, eq=False)
class CostRows:
    """Each scenario's cost over both stages, as ``constants + matrix @ x`` in a model's columns."""

    matrix: Any
    constants: Floats


@dataclass(frozen=True)
class ExtensiveForm:
    """All scenarios in one model, and how to read the plan off its solution.

    ``exact`` is false if the model may have lost the optimum, so that its bound proves nothing.
    ``scenario_costs`` reads each scenario's cost over both stages off a solution, whose leading
    columns must then be the first stage's. ``cost_rows`` builds those costs as the rows of a SciPy
    CSR array, not weighted by probability, for a risk measure.
    """

    model: LinearModel
    plan: Callable[[Floats], Plan]
    exact: bool = True
    profile: Profile = "general"
    units: Units | None = None
    scenario_costs: Callable[[Floats], Floats] | None = None
    cost_rows: Callable[[], CostRows] | None = None


def conditional(probabilities: Floats) -> Floats:
    """Rescale some scenarios' probabilities to sum to 1; equally if they are all zero."""
    total = probabilities.sum()
    return (
        probabilities / total if total > 0 else np.full(len(probabilities), 1 / len(probabilities))
    )


class Subproblem(ABC):
    """One scenario's recourse. It is built on one rank and stays there."""

    @abstractmethod
    def cut(self, x: Floats, box: Box) -> Cut:
        """Return a cut that is valid over ``box`` and as high as is cheap at ``x``.

        ``x`` lies in the box and may be fractional. A constant of minus infinity says that the
        recourse is unbounded wherever it is feasible.
        """

    @abstractmethod
    def value(self, x: Floats) -> float:
        """Return the exact recourse cost of an integer-feasible ``x``; infinite if infeasible."""

    def feasible_value(self, x: Floats) -> float:
        """Return the cost of any recourse that is quick to find, once time has run out."""
        return self.value(x)

    def second_stage(self, x: Floats) -> Any:
        """Return JSON data on the best recourse of a feasible ``x``, or None to give no account."""
        return None

    def recession_cut(self, direction: Floats) -> Cut | None:
        """Return a cut that rises along ``direction`` as the recourse cost does in the limit.

        Where the recourse ends up infeasible, return a feasibility cut that rises. Without this
        member an unbounded first stage is searched in growing steps, and never proven unbounded.
        """
        return None

    def refine(self, x: Floats, box: Box, value: float, tolerance: float) -> Refinement:
        """Offer a stronger cut, or splits, at an integer-feasible ``x`` where ``cut`` fell short.

        It is called right after ``cut(x, box)`` and ``value(x)``. Costs within ``tolerance``
        count as equal. Without an offer the tree splits the box by itself.
        """
        return Refinement()

    def early_splits(self, x: Floats, box: Box) -> Sequence[Split]:
        """Offer splits of added coordinates at a fractional ``x``, right after ``cut(x, box)``.

        A weight is the share of the relaxed solution that ``x`` could not really use. Where those
        shares are large, the tree splits there before it branches on an integer.
        """
        return ()


class Problem(ABC):
    """A two-stage problem with finitely many scenarios. It must pickle.

    L-shaped and progressive hedging need the three abstract members. The rest have defaults or
    enable one feature each.
    """

    maximize: bool = False
    """Whether the costs are negated profits, to be reported as profits."""

    format_name: str = ""
    """The registered ``ModelFormat`` that restores ``to_document``."""

    @property
    @abstractmethod
    def probabilities(self) -> Floats:
        """One probability per scenario."""

    @abstractmethod
    def first_stage(self) -> LinearModel:
        """Return the first-stage columns, costs and constraints."""

    @abstractmethod
    def subproblem(self, scenario: int, solver: Solver) -> Subproblem:
        """Build one scenario's oracle."""

    def reported(self, cost: float) -> float:
        """Convert a cost to the user's objective sense."""
        return (-cost if self.maximize else cost) + 0.0

    def fresh(self) -> Problem:
        """Return a copy as another process would get it, so that timed runs share no caches."""
        copy: Problem = pickle.loads(pickle.dumps(self))
        return copy

    # Plans

    def plan(self, x: Floats) -> Plan:
        """Describe an integer-feasible first stage; by default a map from name to value."""
        return dict(zip(column_names(self.first_stage()), (x + 0.0).tolist(), strict=True))

    def read_plan(self, data: Any, source: str) -> Plan:
        """Validate a user's plan, raising ``InputError`` that names ``source``."""
        return read_named_plan(self.first_stage(), data, source)

    def evaluate(
        self, plans: Sequence[Plan], scenario: int, solver: Solver, details: bool = False
    ) -> list[Outcome]:
        """Evaluate plans exactly in one scenario. They may come from another sample."""
        return self._outcomes(plans, self.subproblem(scenario, solver))

    def _outcomes(self, plans: Sequence[Plan], subproblem: Subproblem) -> list[Outcome]:
        first, outcomes = self.first_stage(), []
        check = FirstStageCheck(first, self.typical_magnitudes())
        for plan in plans:
            x = np.array([plan[name] for name in column_names(first)], dtype=float)
            fault = check.fault(x)
            x = np.where(first.integer, x.round(), x)
            recourse = np.inf if fault else subproblem.value(x)
            is_exact = not isinstance(recourse, FeasibleCost)
            if recourse == np.inf and not fault:
                fault = "the second stage has no solution" + ("" if is_exact else " that is known")
            cost = first.offset + float(first.cost @ x) + recourse
            outcomes.append(Outcome(cost, fault, is_exact=is_exact))
        return outcomes

    def _audits_plans(self) -> bool:
        """Whether ``evaluate`` does more than ask the oracles, whose answers a solve has."""
        return type(self).evaluate is not Problem.evaluate

    def describe_plan(self, plan: Plan) -> tuple[list[str], list[list[Any]]]:
        """Return the plan as a table's header and rows."""
        return ["variable", "value"], [[name, value] for name, value in plan.items() if value]

    # Help for the tree

    def prepare(self, method: str | None) -> None:
        """Do once-per-process work, such as compiling, for a method or for evaluation alone."""
        return None

    def start(self) -> Floats | None:
        """Return a first stage known to be feasible, if there is one."""
        return None

    def recourse_floor(self, scenario: int) -> float:
        """Return a cost that the scenario's recourse never goes below."""
        return -np.inf

    def effort(self, scenario: int) -> float:
        """Estimate the scenario's relative work, for balancing ranks."""
        return 1.0

    def typical_magnitudes(self) -> Magnitudes:
        """Return the units that tolerances refer to; by default the first stage's own."""
        return first_stage_magnitudes(self.first_stage(), len(self.root_box().lower))

    def root_box(self) -> Box:
        """Return the box that holds every plan."""
        first = self.first_stage()
        return Box(first.lower, first.upper)

    def box_rows(self, coordinate: int, box: Box) -> Sequence[Cut]:
        """Return feasibility cuts that hold the master to ``box`` in an added coordinate."""
        return ()

    def coordinates(self, x: Floats) -> Floats:
        """Return the position of ``x`` in a box; NaN where a coordinate does not apply."""
        return x

    # Optional features

    def extensive_form(self, settings: Extensive) -> ExtensiveForm:
        """Build the monolithic model."""
        raise self._lacks("an extensive form")

    def bundle_model(self, scenarios: Sequence[int]) -> LinearModel | None:
        """Return a model of some scenarios whose leading columns are ``first_stage()``'s.

        Probabilities are conditional on the bundle. Progressive hedging solves this model if
        there is one, and otherwise solves the bundle through its oracles.
        """
        return None

    def subset(self, scenarios: Sequence[int]) -> Problem:
        """Return the problem on some scenarios, with conditional probabilities."""
        raise self._lacks("subsets of its scenarios")

    def sample(self, count: int, seed: int, stream: Sequence[int], latin: bool = False) -> Problem:
        """Draw equally likely scenarios from the underlying distribution.

        Streams are independent. Unless ``latin`` asks for a Latin hypercube, a scenario depends
        on the seed, the stream and its own index only.
        """
        raise self._lacks("sampling")

    def distribution(self) -> str:
        """Say in a few words what ``sample`` draws from."""
        return "the problem's own distribution"

    def support(self) -> int | None:
        """Return the number of scenarios if they are all that ``sample`` draws from, else None."""
        return None

    def measures(self, details: Any) -> dict[str, float]:
        """Reduce an ``Outcome``'s details to named numbers, which SAA averages."""
        return {}

    def naive(self) -> tuple[Problem, str]:
        """Return the deterministic problem that VSS is measured against, and its description."""
        raise self._lacks("a deterministic counterpart")

    def to_document(self) -> Any:
        """Return JSON data from which the model's ``ModelFormat`` restores this problem."""
        raise self._lacks("saving its inputs")

    def _lacks(self, feature: str) -> DecompError:
        return DecompError(f"{type(self).__name__} does not support {feature}")
