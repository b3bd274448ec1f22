"""The tramp model as a two-stage problem."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from decomp.core.arguments import require_choice
from decomp.core.errors import DecompError, InputError
from decomp.core.linear_model import Floats, LinearModel
from decomp.core.magnitudes import Magnitudes
from decomp.core.problem import Box, Cut, ExtensiveForm, Outcome, Problem, Subproblem, conditional
from decomp.core.scaling import Units, power_of_two
from decomp.methods.settings import Extensive
from decomp.models.tramp.checker import Checker
from decomp.models.tramp.instance import Cargo, Instance, Scenario
from decomp.models.tramp.plan import TrampPlan, describe_plan, read_plan
from decomp.models.tramp.segments.engine import Engine
from decomp.models.tramp.segments.extensive import build_model
from decomp.models.tramp.segments.network import Network
from decomp.models.tramp.segments.oracle import Queries, SegmentOracle
from decomp.models.tramp.segments.schedule import Itinerary
from decomp.models.tramp.segments.voyages import Voyages
from decomp.models.tramp.segments.warm_up import warm_up
from decomp.models.tramp.tally import Tally
from decomp.scenarios.sampling import draw_from_pool, draw_scenarios
from decomp.solvers import Solver

FORMULATIONS = ("segment", "arc")


class TrampProblem(Problem):
    """Maximise the expected gross margin of a validated instance."""

    maximize = True
    format_name = "tramp"

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self._spot_memo: dict[int, tuple[list[Cargo], Floats]] = {}
        self._itineraries: dict[tuple[Any, ...], Itinerary] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return TrampProblem, (self.instance,)

    @cached_property
    def _probabilities(self) -> Floats:
        weights = np.array([scenario.probability for scenario in self.instance.scenarios])
        return weights / math.fsum(weights)

    @property
    def probabilities(self) -> Floats:
        return self._probabilities

    def first_stage(self) -> LinearModel:
        return self._network.model

    def subproblem(self, scenario: int, solver: Solver) -> Subproblem:
        return SegmentOracle(
            self._network, self._queries, self._engine, self._spots(scenario)[1], solver
        )

    def plan(self, x: Floats) -> TrampPlan:
        return self._network.plan(x)

    def read_plan(self, data: Any, source: str) -> TrampPlan:
        return read_plan(self.instance, data, source)

    def describe_plan(self, plan: TrampPlan) -> tuple[list[str], list[list[Any]]]:
        return describe_plan(self.instance, plan)

    def evaluate(
        self, plans: Sequence[TrampPlan], scenario: int, solver: Solver, details: bool = False
    ) -> list[Outcome]:
        return [self._evaluate(plan, scenario, details) for plan in plans]

    def prepare(self, method: str | None) -> None:
        warm_up(method)

    def start(self) -> Floats:
        return self._network.idle_point()

    def recourse_floor(self, scenario: int) -> float:
        cargoes = self.instance.scenarios[scenario].spot_cargoes
        return -math.fsum(max(cargo.revenue_usd, 0.0) for cargo in cargoes)

    def effort(self, scenario: int) -> float:
        return (8.0 + len(self.instance.scenarios[scenario].spot_cargoes)) ** 2

    def typical_magnitudes(self) -> Magnitudes:
        # Flows and days need no scaling.
        coordinates, rows = (
            np.ones(len(self.root_box().lower)),
            np.ones(self.first_stage().num_rows),
        )
        money = power_of_two(self._voyages.fleet.money_unit / 64)
        return Magnitudes(coordinates, rows, money, self._voyages.warnings)

    def root_box(self) -> Box:
        return self._network.root_box

    def box_rows(self, coordinate: int, box: Box) -> Sequence[Cut]:
        return self._network.box_rows(coordinate, box)

    def coordinates(self, x: Floats) -> Floats:
        return np.append(x, self._network.pickup_days(x))

    def extensive_form(self, settings: Extensive) -> ExtensiveForm:
        require_choice("formulation", settings.formulation or "segment", FORMULATIONS)
        if settings.formulation == "arc":
            from decomp.models.tramp.arc.model import arc_form

            return arc_form(self.instance, settings.reductions)
        if settings.reductions is not None:
            raise InputError("reductions belong to the arc formulation; add --formulation arc")
        tables = self._spot_tables()
        model, rows = build_model(self._network, self._engine, tables, self.probabilities)
        units = Units.ones(model)
        return ExtensiveForm(model, self.plan, profile="tight", units=units, cost_rows=rows)

    def subset(self, scenarios: Sequence[int]) -> "TrampProblem":
        weights = conditional(self.probabilities[list(scenarios)])
        return self._with_scenarios(
            [self.instance.scenarios[s].spot_cargoes for s in scenarios], weights
        )

    def sample(
        self, count: int, seed: int, stream: Sequence[int], latin: bool = False
    ) -> "TrampProblem":
        pool, scenarios = self.instance.spot_pool, self.instance.scenarios
        drawn: list[Sequence[Cargo]]
        if pool is None:
            picks = draw_scenarios(self.probabilities, count, seed, stream, latin)
            drawn = [scenarios[pick].spot_cargoes for pick in picks]
        elif latin:
            raise InputError("a spot pool is sampled by Monte Carlo only; leave out --latin")
        else:
            odds = np.array([cargo.availability for cargo in pool.cargoes])
            draws = (draw_from_pool(odds, pool.draws, seed, (*stream, s)) for s in range(count))
            drawn = [[self._pool_cargoes[index] for index in draw] for draw in draws]
        return self._with_scenarios(drawn, np.full(count, 1 / count))

    def distribution(self) -> str:
        if self.instance.spot_pool is None:
            return f"the file's {len(self.instance.scenarios)} scenarios (it has no spot pool)"
        return f"a pool of {len(self.instance.spot_pool.cargoes)} spot cargoes"

    def support(self) -> int | None:
        return len(self.instance.scenarios) if self.instance.spot_pool is None else None

    def measures(self, details: Any) -> dict[str, float]:
        return self._tally.measures(details)

    def naive(self) -> tuple["TrampProblem", str]:
        return self._with_scenarios([[]], np.ones(1)), "planning with no spot cargoes"

    def to_document(self) -> dict[str, Any]:
        return self.instance.to_document()

    @cached_property
    def _voyages(self) -> Voyages:
        return Voyages(self.instance)

    @cached_property
    def _network(self) -> Network:
        return Network(self._voyages, self._spot_tables)

    @cached_property
    def _queries(self) -> Queries:
        return Queries(self._network)

    @cached_property
    def _engine(self) -> Engine:
        most_spots = max(len(scenario.spot_cargoes) for scenario in self.instance.scenarios)
        return Engine(self._voyages.fleet, most_spots)

    @cached_property
    def _checker(self) -> Checker:
        return Checker(self.instance)

    @cached_property
    def _tally(self) -> Tally:
        return Tally(self.instance)

    @cached_property
    def _pool_cargoes(self) -> list[Cargo]:
        pool = self.instance.spot_pool
        rows = (
            c.model_dump(by_alias=True, exclude={"availability"})
            for c in (pool.cargoes if pool else ())
        )
        return [Cargo.model_validate(row) for row in rows]

    def _with_scenarios(
        self, cargoes: Sequence[Sequence[Cargo]], weights: Floats
    ) -> "TrampProblem":
        scenarios = [
            Scenario.model_construct(probability=weight, spot_cargoes=list(spots))
            for weight, spots in zip(weights.tolist(), cargoes, strict=True)
        ]
        problem = TrampProblem(self.instance.model_copy(update={"scenarios": scenarios}))
        # These do not depend on the scenarios.
        problem._voyages, problem._checker = self._voyages, self._checker
        problem._itineraries = self._itineraries
        return problem

    def _spots(self, scenario: int) -> tuple[list[Cargo], Floats]:
        """Return the spot cargoes that can be delivered in time, by latest day, and their table."""
        if scenario not in self._spot_memo:
            cargoes = sorted(
                self.instance.scenarios[scenario].spot_cargoes, key=lambda c: c.latest_day
            )
            cargoes = [cargo for cargo in cargoes if self._voyages.is_deliverable(cargo)]
            self._spot_memo[scenario] = cargoes, self._voyages.cargo_table(cargoes)
        return self._spot_memo[scenario]

    def _spot_tables(self) -> Iterator[Floats]:
        return (self._spots(scenario)[1] for scenario in range(len(self.instance.scenarios)))

    def _evaluate(self, plan: TrampPlan, scenario: int, details: bool) -> Outcome:
        key = tuple((line["cargo"], line["vessel"], line["pickup_day"]) for line in plan)
        if key not in self._itineraries:
            self._itineraries[key] = Itinerary(self._voyages, plan)
        itinerary, (cargoes, spots) = self._itineraries[key], self._spots(scenario)
        if itinerary.fault:
            return Outcome(math.inf, itinerary.fault)
        recourse, packing = itinerary.pack(self._engine, spots)
        if recourse == math.inf:
            return Outcome(math.inf, itinerary.explain(self._engine, spots))
        cost = recourse - itinerary.revenue
        if not details:
            return Outcome(cost)
        schedule = itinerary.schedule(self._engine, spots, cargoes, packing)
        books = self._checker.replay(plan, self.instance.scenarios[scenario].spot_cargoes, schedule)
        if abs(books["margin_usd"] + cost) > 1e-7 * (self._voyages.fleet.money_unit + abs(cost)):
            raise DecompError(f"the checker finds a margin of {books['margin_usd']}, not {-cost}")
        return Outcome(cost, details=books | {"schedule": schedule})
