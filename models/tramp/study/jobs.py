"""The jobs that solve a study's variants, for one draw of the cargoes or for many."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from statistics import fmean
from typing import Any, Self

from decomp import InputError, Interrupted, Problem, SaaResult, Sampling
from decomp.models.tramp.generator import Sizes
from decomp.models.tramp.instance import Instance
from decomp.models.tramp.io.settings import generated, overridden
from decomp.models.tramp.paper import CASES, NSR, OWN_CASE
from decomp.models.tramp.problem import TrampProblem
from decomp.models.tramp.study.results import DrawsResult, StudyResult, StudyRun, restored_run
from decomp.models.tramp.study.variants import (
    Sweep,
    compared_route,
    remarks,
    routes_in_use,
    variants,
)
from decomp.toolkit import (
    MAX_SAMPLE,
    SAMPLE_STREAM,
    VALIDATION_STREAM,
    Job,
    Options,
    Reference,
    TaskRunner,
    Team,
    approximate,
    folded,
    rehearse_sampling,
    require_choice,
    require_count,
    solve_task,
    solved_by,
)


@dataclass(frozen=True)
class StudyJob(Job):
    """``route`` is None for a stored study of the first release, which ran all cases twice."""

    kind = "study"

    options: Options
    sampling: Sampling
    cases: list[str]
    sweep: Sweep | None
    shard: tuple[int, int] | None = None
    route: str | None = NSR
    is_papers: bool = False

    @property
    def is_shard(self) -> bool:
        return self.shard is not None

    def perform(self, problem: Problem, runner: TaskRunner) -> StudyResult:
        number, count = self.shard or (1, 1)
        base = self._instance(problem)
        route = compared_route(base, self.route or NSR) or (None if self.route else NSR)
        own = list(variants(base, self.cases, self.sweep, route))[number - 1 :: count]
        runner.progress.expect(len(own))
        sampling, runs = replace(self.sampling, wait_and_see=0), []
        # Labels name the kept tasks, so they do not follow the data's spelling of the route.
        name = NSR if folded(route or NSR) == folded(NSR) else route
        for value, case, nsr, instance in own:
            label = f"{case} {'with' if nsr else 'without'} {name}, " if route else f"{case}, "
            if self.sweep:
                label = f"{self.sweep['key']}={value}, {label}"
            result = approximate(TrampProblem(instance), self.options, sampling, runner, label)
            runs.append(StudyRun(value, case, nsr, result))
        return StudyResult(runs, route)

    def to_request(self) -> dict[str, Any]:
        return {
            "options": self.options.to_document(),
            "sampling": self.sampling.to_document(),
            "cases": self.cases,
            "sweep": self.sweep,
            "route": self.route,
        }

    def identity(self) -> dict[str, Any]:
        request = self.to_request()
        # The first release knew only this route, and its parts stay valid.
        if folded(self.route or NSR) == folded(NSR):
            del request["route"]
        return request

    def remarks(self, problem: Problem) -> list[str]:
        base = self._instance(problem)
        return remarks(base, self.cases, self.sweep, self.route or NSR, self.is_papers)

    @classmethod
    def from_request(cls, request: Mapping[str, Any]) -> Self:
        options, sampling = request["options"], Sampling(**request["sampling"])
        cases, sweep, route = request["cases"], request["sweep"], request.get("route")
        return cls(Options.from_document(options), sampling, cases, sweep, route=route)

    def all_options(self) -> Sequence[Options]:
        return [self.options]

    def rehearse(self, problem: Problem) -> None:
        rehearse_sampling(problem, self.sampling)

    def _instance(self, problem: Problem) -> Instance:
        if not isinstance(problem, TrampProblem):
            raise InputError("a study needs a tramp instance or case; use `decomp saa` for others")
        for case in self.cases:
            require_choice("case", case, [*CASES, OWN_CASE])
        return problem.instance


@dataclass(frozen=True)
class DrawsJob(Job):
    """Its problem is the first draw, with the ``settings`` that every draw gets."""

    kind = "draws"

    options: Options
    sampling: Sampling
    count: int
    cases: list[str]
    route: str
    settings: Mapping[str, str]
    sweep: Sweep | None = None
    plan_with: Sequence[int] = ()
    shard: tuple[int, int] | None = None

    def checked(self, name: Callable[[str], str]) -> Self:
        """``name`` turns an argument into what the user called it."""
        require_count(name("draws"), self.count or 0, least=2, most=10_000)
        for case in self.cases:
            require_choice("case", case, CASES)
        for count in self.plan_with:
            require_count(name("plan_with"), count or 0, self.sampling.scenarios + 1, MAX_SAMPLE)
        return replace(self, plan_with=sorted(set(self.plan_with)))

    @property
    def is_shard(self) -> bool:
        return self.shard is not None

    def perform(self, problem: Problem, runner: TaskRunner) -> DrawsResult:
        route, (number, shards) = self._route(problem), self.shard or (1, 1)
        seeds = range(self.sampling.seed, self.sampling.seed + self.count)[number - 1 :: shards]
        values = self.sweep["values"] if self.sweep else [""]
        # Without the route, a sweep of that route's own settings changes nothing.
        is_own = bool(
            self.sweep and folded(self.sweep["key"]).startswith(folded(f"routes.{route}."))
        )
        runs = {
            (seed, value, case, nsr): (seed, values[0] if is_own and not nsr else value, case, nsr)
            for seed, value, case, nsr in product(seeds, values, self.cases, (False, True))
        }
        distinct = list(dict.fromkeys(runs.values()))
        runner.progress.expect(1)
        tasks = {_label(route, *run): partial(self._run, route, *run) for run in distinct}
        found = dict(zip(distinct, runner.run(tasks), strict=True))
        rows = [found[solved] | {"value": run[1]} for run, solved in runs.items()]
        return DrawsResult(list(map(restored_run, rows)), route, self.sampling.confidence)

    def to_request(self) -> dict[str, Any]:
        return {
            "options": self.options.to_document(),
            "sampling": self.sampling.to_document(),
            "draws": self.count,
            "cases": self.cases,
            "route": self.route,
            "settings": dict(self.settings),
            "sweep": self.sweep,
            "plan_with": list(self.plan_with),
        }

    @classmethod
    def from_request(cls, request: Mapping[str, Any]) -> Self:
        options, sampling = request["options"], Sampling(**request["sampling"])
        keys = "draws", "cases", "route", "settings", "sweep", "plan_with"
        return cls(Options.from_document(options), sampling, *(request[key] for key in keys))

    def remarks(self, problem: Problem) -> list[str]:
        return remarks(_instance(problem), self.cases, self.sweep, self._route(problem), True)

    def all_options(self) -> Sequence[Options]:
        return [self.options]

    def rehearse(self, problem: Problem) -> None:
        self._route(problem)

    def _route(self, problem: Problem) -> str:
        if (route := compared_route(_instance(problem), self.route)) is None:
            require_choice("route", self.route, routes_in_use(_instance(problem)))
            raise InputError(f"route: no vessel sails {self.route!r}")
        return route

    def _run(
        self, route: str, seed: int, value: str, case: str, nsr: bool, group: Team
    ) -> dict[str, Any] | None:
        base = overridden(generated("prog", seed, Sizes(), True, {}), self.settings).instance
        sweep = self.sweep and Sweep(key=self.sweep["key"], values=[value])
        (own,) = (each for each in variants(base, [case], sweep, route) if each.is_open == nsr)
        problem, runner = TrampProblem(own.instance), TaskRunner(group, group.size)
        sampling = replace(self.sampling, seed=seed, wait_and_see=0)
        try:
            saa = approximate(problem, self.options, sampling, runner)
            larger = self._larger_solves(problem, seed, runner) if nsr else {}
            planned = self._planned(problem, saa, larger, seed, runner) if larger else {}
        except Interrupted:
            return None
        solves = [*saa.replications, *larger.values()]
        return {
            **{"seed": seed, "value": value, "case": case, "nsr": nsr, "measures": saa.measures},
            "optimistic": saa.optimistic and saa.optimistic.mean,
            "margin": saa.pessimistic and saa.pessimistic.mean,
            "proven": sum(solve["status"] == "optimal" for solve in saa.replications),
            "planned": [{"scenarios": count, "margin": mean} for count, mean in planned.items()],
            "algorithms": solved_by(replace(saa, replications=solves)),
        }

    def _larger_solves(self, problem: Problem, seed: int, runner: TaskRunner) -> dict[int, Any]:
        samples = {n: partial(problem.sample, n, seed, (SAMPLE_STREAM,)) for n in self.plan_with}
        tasks = {
            f"{n:,} scenarios": partial(solve_task, own, self.options) for n, own in samples.items()
        }
        return dict(zip(samples, runner.run(tasks), strict=True))

    def _planned(
        self,
        problem: Problem,
        saa: SaaResult,
        solves: dict[int, Any],
        seed: int,
        runner: TaskRunner,
    ) -> dict[int, float | None]:
        """Value the replications' plans, and those of larger samples, on the independent sample."""
        larger = {n: solve["plan"] for n, solve in solves.items() if solve["plan"] is not None}
        plans = [*(candidate["plan"] for candidate in saa.candidates), *larger.values()]
        reference = Reference(problem, self.sampling.reference, seed, VALIDATION_STREAM)
        valued = reference.evaluate(plans, self.options.solver, runner, "plans", 0.0)
        found = [reference.mean(each.values, self.sampling.confidence) for each in valued]
        means = [each.mean if each else None for each in found]
        own = [None if (c := s["candidate"]) is None else means[c] for s in saa.replications]
        usual = None if None in own else fmean(mean for mean in own if mean is not None)
        by_size = dict(zip(larger, means[len(saa.candidates) :], strict=True))
        return {self.sampling.scenarios: usual} | {n: by_size.get(n) for n in self.plan_with}


def _instance(problem: Problem) -> Instance:
    assert isinstance(problem, TrampProblem)
    return problem.instance


def _label(route: str, seed: int, value: str, case: str, nsr: bool) -> str:
    parts = f"seed {seed}", value, f"{case} {'with' if nsr else 'without'} {route}"
    return ", ".join(filter(None, parts))
