"""A bundle of scenarios with its own copy of the first stage."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from decomp.core.deadlines import CutShort
from decomp.core.linear_model import Floats, LinearModel
from decomp.core.magnitudes import Magnitudes
from decomp.core.problem import Problem, conditional
from decomp.core.result import GAP_FLOOR
from decomp.methods.cuts.rounds import Rounds, Worker
from decomp.methods.hedging.inner_approximation import Hull
from decomp.methods.monitor import Monitor
from decomp.methods.options import Options
from decomp.methods.settings import LShaped
from decomp.methods.tree.master import Master
from decomp.methods.tree.nodes import Node, OpenNodes
from decomp.methods.tree.search import Tree
from decomp.parallel.scenarios import Folder, ScenarioPool
from decomp.parallel.team import Team
from decomp.solvers import Solver

T = TypeVar("T")

_KEPT_CUTS = 300
_LOOSEST_GAP = 1e-2


class Minimum(NamedTuple):
    """A proven bound on the priced cost, infinite if there is no solution, and a minimiser."""

    bound: float
    x: Floats | None = None
    priced: float = math.inf


class Bundle:
    def __init__(
        self,
        problem: Problem,
        index: int,
        scenarios: Sequence[int],
        magnitudes: Magnitudes,
        solver: Solver,
    ) -> None:
        self._index, first = index, problem.first_stage()
        self._weights = conditional(problem.probabilities[list(scenarios)])
        self._oracles = ScenarioPool(
            Team(),
            [1.0] * len(scenarios),
            lambda k: Worker(
                problem.subproblem(scenarios[k], solver), problem.probabilities[scenarios[k]]
            ),
        )
        units = magnitudes.coordinates[: first.num_columns]
        self._hull, self._first, self._money = Hull(units), first, min(magnitudes.money, 1.0)
        self._is_free = not problem.probabilities[list(scenarios)].any()
        model = problem.bundle_model(scenarios)
        self._minimiser: _Monolith | _OwnTree
        if model is None:
            self._minimiser = _OwnTree(problem, scenarios, self._oracles, magnitudes, solver)
        else:
            if self._is_free:
                # Only its constraints count, and its own costs may have no floor.
                model = replace(model, cost=np.pad(first.cost, (0, model.num_columns - len(units))))
            self._minimiser = _Monolith(model, units, solver)

    def minimise(self, prices: Floats, tolerance: float, rounds: int) -> Minimum:
        """Minimise the cost plus this bundle's row of ``prices``; a tree stops after ``rounds``."""
        own = prices[self._index]
        known = self._hull.cheapest(own)
        gap = 1e-3 if known is None else tolerance / max(abs(known[1]), GAP_FLOOR * self._money)
        found = self._minimiser.minimise(own, known, min(gap, _LOOSEST_GAP), rounds)
        if found.x is not None:
            self._hull.add(found.x, found.priced - float(own @ found.x))
        return found

    def project(self, prices: Floats, centre: Floats, rho: Floats) -> tuple[Floats, float]:
        return self._hull.project(prices[self._index], centre, rho)

    def each(self, function: Callable[..., T], *arguments: Any) -> list[T]:
        """Call every scenario's oracle. An evaluated plan is a point that all hulls then share."""
        answers = self._oracles.map(function, *arguments)
        if (
            function is Worker.value
            and not self._is_free
            and np.isfinite(values := np.array(answers)).all()
        ):
            first_cost = self._first.offset + self._first.cost @ arguments[0]
            self._hull.add(arguments[0], float(first_cost + self._weights @ values))
        return answers


class ByScenario:
    """Shows a pool of bundles as a pool of their scenarios."""

    def __init__(self, bundles: ScenarioPool[Bundle]) -> None:
        self._bundles = bundles

    def map(self, function: Callable[..., T], *arguments: Any, urgent: bool = False) -> list[T]:
        answers = self._bundles.map(Bundle.each, function, *arguments, urgent=urgent)
        return [answer for bundle in answers for answer in bundle]

    def fold(
        self, folder: Folder, function: Callable[..., Any], *arguments: Any
    ) -> tuple[Floats, list[Any]]:
        answers = self.map(function, *arguments)
        return folder(list(range(len(answers))), answers)


class _Monolith:
    def __init__(self, model: LinearModel, units: Floats, solver: Solver) -> None:
        self._model, self._loaded = model, solver.load(model, "small")
        self._columns, self._units = np.arange(len(units)), units

    def minimise(
        self,
        prices: Floats,
        known: tuple[Floats, float] | None,
        gap: float,
        rounds: int,
    ) -> Minimum:
        model, columns, loaded = self._model, self._columns, self._loaded
        loaded.set_cost(columns, model.cost[columns] + prices)
        found = loaded.solve(gap=gap)
        bound = found.bound
        if found.status == "unbounded":
            # No bound from these prices, but a far point teaches the hull to avoid them.
            lower, upper = model.lower[columns], model.upper[columns]
            centre = np.clip(0.0, lower, upper) if known is None else known[0]
            reach = 1e3 * self._units + 30 * np.abs(centre)
            loaded.set_bounds(
                columns, np.maximum(lower, centre - reach), np.minimum(upper, centre + reach)
            )
            found = loaded.solve(gap=gap)
            loaded.set_bounds(columns, lower, upper)
        if not math.isfinite(found.objective):
            return Minimum(bound)
        return Minimum(bound, found.x[columns] + 0.0, found.objective)


class _OwnTree:
    """Solves a bundle through its oracles. Cuts do not depend on the prices, so they are kept."""

    def __init__(
        self,
        problem: Problem,
        scenarios: Sequence[int],
        oracles: ScenarioPool[Worker],
        magnitudes: Magnitudes,
        solver: Solver,
    ) -> None:
        self._problem, self._first, self._magnitudes = problem, problem.first_stage(), magnitudes
        weights = conditional(problem.probabilities[list(scenarios)])
        self._rounds = Rounds(oracles, weights, len(scenarios), self._first.num_columns, magnitudes)
        floors = self._rounds.floors([problem.recourse_floor(s) for s in scenarios])
        self._master = Master(self._first, floors, magnitudes, solver)
        self._nodes = OpenNodes()

    def minimise(
        self,
        prices: Floats,
        known: tuple[Floats, float] | None,
        gap: float,
        rounds: int,
    ) -> Minimum:
        monitor = nested_monitor(
            self._problem, self._magnitudes, gap, None if known is None else rounds
        )
        cuts, self._nodes = self._nodes.shared_cuts[-_KEPT_CUTS:], OpenNodes()
        self._nodes.shared_cuts = cuts
        active = [row for row in self._master.active if not row.local]
        self._nodes.push(Node(self._problem.root_box(), active=active))
        self._master.set_cost(self._first.cost + prices)
        tree = Tree(
            self._problem,
            LShaped(),
            self._master,
            self._rounds,
            monitor,
            self._nodes,
            reusable=True,
        )
        if known is not None:
            tree.appraiser.best_x = known[0]
            monitor.offer(known[1], self._problem.plan(known[0]))
        status = tree.search()
        if status in ("time_limit", "interrupted"):
            raise CutShort
        bound = -math.inf if status == "unbounded" else min(monitor.bound, monitor.incumbent)
        return Minimum(bound, tree.appraiser.best_x, monitor.incumbent)


def nested_monitor(
    problem: Problem, magnitudes: Magnitudes, gap: float, iteration_limit: int | None = None
) -> Monitor:
    options = Options(gap=gap, iteration_limit=iteration_limit)
    return Monitor(problem, options, quiet=True, magnitudes=magnitudes)
