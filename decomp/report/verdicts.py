"""The sentences that open a report: what was found, and whether it is proven."""

from collections.abc import Iterator

from decomp.core.result import Evaluation, Result, format_gap
from decomp.experiments.estimates import Estimate
from decomp.experiments.saa import SaaResult
from decomp.experiments.sampling import Sampling
from decomp.report.presenter import Presenter

_ENDINGS = {
    "time_limit": "the time limit was reached",
    "iteration_limit": "the iteration limit was reached",
    "interrupted": "the run was interrupted",
    "converged": "the method settled with the gap open",
    "stalled": "numerical accuracy ran out",
    "unproven": "the formulation may have lost the optimum",
}


def proof(words: Presenter, result: Result) -> str:
    if result.status == "infeasible":
        return "Infeasible: no plan meets every constraint in every scenario."
    if result.status == "unbounded":
        return f"Unbounded: the {words.objective} can be improved without limit."
    if result.status == "optimal":
        return f"Proven optimal, to a gap of {format_gap(result.gap)}."
    why = _ENDINGS.get(result.status, f"the run stopped ({result.status})")
    if result.objective is None:
        return f"No plan was found: {why}."
    if result.bound is None:
        return f"Not proven optimal: {why}. There is no bound on how much better a plan may be."
    return (
        f"Not proven optimal: {why}. A better plan may reach {words.amount(result.bound)}, "
        f"a gap of {format_gap(result.gap)}."
    )


def worth(words: Presenter, result: Result | Evaluation) -> str:
    if result.objective is None:
        return ""
    mark = "" if isinstance(result, Evaluation) or result.objective_is_exact else " or better"
    return f"The {words.objective} is {words.amount(result.objective)}{mark}."


def evaluation(result: Evaluation) -> str:
    if not result.faults:
        return "A given plan, valued exactly. Whether a better one exists was not examined."
    scenario, cause = next(iter(result.faults.items()))
    return (
        f"Infeasible in {len(result.faults):,} of {len(result.scenario_values):,} scenarios. "
        f"In scenario {scenario + 1}, {cause}."
    )


def sampled(words: Presenter, saa: SaaResult, sampling: Sampling) -> Iterator[str]:
    level = f"{100 * sampling.confidence:g}%"

    def estimated(found: Estimate) -> str:
        if found.low is None or found.high is None or found.low == found.high:
            return words.amount(found.mean)
        ends = f"{words.amount(found.low)} to {words.amount(found.high)}"
        return f"{words.amount(found.mean)} ({level} interval: {ends})"

    if saa.plan is None:
        yield "No plan was found that is feasible in every reference scenario."
        return
    gap = f" The estimated gap is {saa.relative_gap:.2%}." if saa.relative_gap is not None else ""
    yield f"Chosen by sampling, and not proven optimal.{gap}"
    yield words.plan_sentence(saa.plan)
    if found := saa.pessimistic:
        yield f"The {words.objective} is {estimated(found)}."
        if found.standard_error and not words.risk:
            deviation = words.amount(found.standard_error * found.count**0.5)
            yield f"Its standard deviation over {found.count:,} new scenarios is {deviation}."
    yield words.side_sentence(saa.measures)


def notes(found: list[str]) -> Iterator[str]:
    return (f"Note: {note}." for note in found)
