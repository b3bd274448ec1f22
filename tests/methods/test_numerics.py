"""Small inputs on which a solver's word is wrong. The values are from independent solves."""

import numpy as np
import pytest

import decomp
from tests.support import DATA

FAULTS = DATA / "faults" / "numerics"
OPTIMA = {
    "big-m-first-stage": 49,
    "big-m-recourse": 45,
    "endless-dive": 14,
    "false-infeasible": -31.5,
    "far-optimum": -10_900_000,
    "huge-integer-bound": 5,
    "one-huge-cost": -15_000_000,
    "small-costs-extensive": -8.45875,
    "small-costs-hedging": -1500,
    "solver-fails": -6.5,
    "steep-cut": -1862.5,
    "steep-cut-penalty": 78,
    "tramp-huge-price.json": 154_211.76,
    "zero-probability": 6,
}


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("method", ["lshaped", "extensive", "ph", "dual"])
@pytest.mark.parametrize("name", OPTIMA)
def test_the_optimum_is_bracketed_and_proven(name, method, solver):
    problem, optimum = decomp.load(FAULTS / name), OPTIMA[name]
    limit = min(1 + 400 // len(problem.probabilities), 10) if method in ("ph", "dual") else None
    result = decomp.solve(problem, method, solver=solver, iteration_limit=limit)
    sign, slack = -1 if problem.maximize else 1, 1e-7 * abs(optimum)
    assert sign * result.bound - slack <= sign * optimum <= sign * result.objective + slack
    assert result.status == "optimal" or (
        limit and result.status in ("converged", "iteration_limit")
    )
    if result.status == "optimal":
        assert result.objective == pytest.approx(optimum, rel=1e-4)
    value = decomp.evaluate(problem, result.plan, solver=solver).objective
    assert value == pytest.approx(result.objective, rel=1e-7)


@pytest.mark.parametrize(
    ("name", "phrase"),
    [
        ("big-m-recourse", "big-M"),
        ("steep-cut-penalty", "penalty"),
        ("tramp-huge-price.json", "1e+11 USD"),
    ],
)
def test_numbers_that_span_too_much_are_warned_of(cli, name, phrase):
    done = cli("solve", FAULTS / name, "--json", "--quiet")
    assert phrase in done.err
    assert phrase in done.json["notes"][0]


def test_units_alone_are_no_cause_for_a_warning():
    assert decomp.solve(decomp.load(FAULTS / "small-costs-extensive")).notes == []


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("method", ["lshaped", "extensive", "ph"])
def test_a_ray_through_both_stages_proves_unboundedness(method, solver):
    problem = decomp.load(DATA / "faults" / "smps" / "unbounded-crash")
    assert decomp.solve(problem, method, solver=solver).status == "unbounded"


class Sales(decomp.Problem, decomp.Subproblem):
    """Buy at 1 and sell at 2, up to a demand, with an oracle that knows nothing of rays."""

    probabilities = np.ones(1)

    def __init__(self, demand):
        self.demand = demand

    def first_stage(self):
        return decomp.LinearModel.from_arrays([1.0])

    def subproblem(self, scenario, solver):
        return self

    def value(self, x):
        return -2 * min(x[0], self.demand)

    def cut(self, x, box):
        if x[0] < self.demand:
            return decomp.Cut(0.0, np.array([-2.0]))
        return decomp.Cut(-2 * self.demand, np.zeros(1))


def test_a_users_oracle_reaches_a_far_optimum_in_few_rounds():
    result = decomp.solve(Sales(3e9), iteration_limit=30)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-3e9))


@pytest.mark.parametrize("method", ["lshaped", "ph"])
def test_size_alone_does_not_prove_unboundedness(method):
    result = decomp.solve(Sales(1e15), method)
    assert (result.status, result.bound) == ("stalled", None)
    assert any("may be unbounded" in note for note in result.notes)
