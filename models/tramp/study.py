"""The paper's case study: five cases, with and without the NSR, on shared scenarios."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import product
from typing import Any, Self, TypedDict

from decomp.core.arguments import require_choice
from decomp.core.errors import InputError
from decomp.core.formats import restore_problem
from decomp.core.problem import Problem
from decomp.experiments.calls import PathLike, as_list, execute
from decomp.experiments.choices import single_options
from decomp.experiments.jobs import Job, Request, rehearse_sampling
from decomp.experiments.saa import approximate
from decomp.experiments.sampling import Sampling, as_sampling
from decomp.methods.interface import Method
from decomp.methods.options import Options
from decomp.models.tramp.cases import CASES
from decomp.models.tramp.generator import TAXES, Sizes, as_case
from decomp.models.tramp.instance import Instance
from decomp.models.tramp.problem import TrampProblem
from decomp.models.tramp.settings import generated, with_settings
from decomp.models.tramp.study_results import StudyResult, StudyRun
from decomp.models.tramp.validation import json_path, parse_instance
from decomp.parallel.blas import one_blas_thread
from decomp.parallel.tasks import TaskRunner
from decomp.parallel.team import team_of
from decomp.report.progress import ProgressBar

Variant = tuple[str, str, bool, Instance]
"""The swept value, the case, whether the NSR is open, and the instance."""


class Sweep(TypedDict):
    """A setting, and the values to try."""

    key: str
    values: list[str]


@one_blas_thread()
def study(
    problem: Problem | None = None,
    method: Method | str = "lshaped",
    sampling: Sampling | None = None,
    *,
    cases: Sequence[str] = tuple(CASES),
    sweep: Mapping[str, Sequence[float | str]] | None = None,
    shard: tuple[int, int] | None = None,
    solver: str = "highs",
    gap: float = 1e-4,
    time_limit: float | None = None,
    iteration_limit: int | None = None,
    group_size: int = 1,
    output: PathLike | None = None,
    overwrite: bool = False,
    comm: Any = None,
) -> StudyResult:
    """Run the tramp model's cases with and without the NSR. The rest is as for ``saa``.

    Parameters
    ----------
    problem
        A tramp problem; by default the paper's, drawn from the sampling's seed.
    cases
        Any of "basic", "tax", "speed", "flat" and "prog".
    sweep
        One setting with the values for which to repeat the study.
    shard
        ``(i, n)`` does and returns part i of n, from 1, and keeps it beside ``output`` for a later
        call without ``shard`` to merge.
    """
    options = single_options(method, solver, gap, time_limit, iteration_limit)
    sampling, names = as_sampling(sampling), as_list("cases", cases)
    if not names:
        raise InputError("cases: name at least one case")
    if shard is not None:
        parts = as_list("shard", shard)
        is_pair = len(parts) == 2 and all(isinstance(part, int) for part in parts)
        if not (is_pair and 1 <= parts[0] <= parts[1] and output):
            raise InputError(f"shard {shard!r}: expected (i, n) with i from 1 to n, and output")
    job = StudyJob(options, sampling, list(dict.fromkeys(map(str, names))), _sweep(sweep), shard)
    problem = case_study(sampling.seed, {}) if problem is None else problem
    with team_of(comm) as team:
        return execute(job, problem, team, group_size, ProgressBar(), output, overwrite)


def case_study(seed: int, settings: Mapping[str, str]) -> Problem:
    return restore_problem("tramp", generated("prog", seed, Sizes(), True, settings).to_document())


@dataclass(frozen=True)
class StudyJob(Job):
    kind = "study"

    options: Options
    sampling: Sampling
    cases: list[str]
    sweep: Sweep | None
    shard: tuple[int, int] | None = None

    @property
    def is_shard(self) -> bool:
        return self.shard is not None

    def perform(self, problem: Problem, runner: TaskRunner) -> StudyResult:
        number, count = self.shard or (1, 1)
        variants = self._variants(problem)[number - 1 :: count]
        runner.progress.expect(len(variants))
        sampling, runs = replace(self.sampling, wait_and_see=0), []
        for value, case, nsr, instance in variants:
            label = f"{case} {'with' if nsr else 'without'} NSR, "
            if self.sweep:
                label = f"{self.sweep['key']}={value}, {label}"
            result = approximate(TrampProblem(instance), self.options, sampling, runner, label)
            runs.append(StudyRun(value, case, nsr, result))
        return StudyResult(runs)

    def to_request(self) -> dict[str, Any]:
        return {
            "options": self.options.to_document(),
            "sampling": asdict(self.sampling),
            "cases": self.cases,
            "sweep": self.sweep,
        }

    @classmethod
    def from_request(cls, request: Request) -> Self:
        options, sampling = request["options"], Sampling(**request["sampling"])
        return cls(Options.from_document(options), sampling, request["cases"], request["sweep"])

    def all_options(self) -> Sequence[Options]:
        return [self.options]

    def rehearse(self, problem: Problem) -> None:
        rehearse_sampling(problem, self.sampling)
        self._variants(problem)

    def _variants(self, problem: Problem) -> list[Variant]:
        if not isinstance(problem, TrampProblem):
            raise InputError("a study needs a tramp instance or case; use `decomp saa` for others")
        for case in self.cases:
            require_choice("case", case, CASES)
        return list(_variants(problem.instance, self.cases, self.sweep))


def _sweep(sweep: Any) -> Sweep | None:
    if sweep is None:
        return None
    if isinstance(sweep, Mapping) and len(sweep) == 1:
        ((key, values),) = sweep.items()
        if texts := list(dict.fromkeys(map(str, as_list(f"sweep[{key!r}]", values)))):
            return Sweep(key=str(key), values=texts)
    raise InputError(f"sweep must map one setting to its values, not {sweep!r:.60}")


def _variants(base: Instance, cases: Sequence[str], sweep: Sweep | None) -> Iterator[Variant]:
    for value in sweep["values"] if sweep else [""]:
        document = with_settings(base, {sweep["key"]: value} if sweep else {}).to_document()
        # The instance's own tax stands in for the scheme of its kind.
        taxes, own = dict(TAXES), document["carbon_tax"]
        if own:
            taxes["flat" if len(own) == 1 else "progressive"] = own
        for case, nsr in product(cases, (False, True)):
            instance = parse_instance(as_case(document, case, nsr, taxes), json_path)
            yield value, case, nsr, instance
