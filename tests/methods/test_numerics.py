"""Small inputs on which a solver's word is wrong. The values are from independent solves."""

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
@pytest.mark.parametrize("method", ["lshaped", "extensive", "ph"])
@pytest.mark.parametrize("name", OPTIMA)
def test_the_optimum_is_bracketed_and_proven(name, method, solver):
    problem, optimum = decomp.load(FAULTS / name), OPTIMA[name]
    limit = 10 if method == "ph" else None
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
