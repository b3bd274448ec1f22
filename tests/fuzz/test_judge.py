"""Planted wrong answers, hangs and crashes must be caught, in any units."""

import os
import time
from dataclasses import replace
from fractions import Fraction
from math import inf

import pytest

import decomp
from tests.fuzz import judge, truth
from tests.fuzz.base import Base, Scenario
from tests.fuzz.exact import Column, Row
from tests.fuzz.matrix_case import MatrixCase
from tests.fuzz.seeds import case_of
from tests.fuzz.trial import Verdict, run_trial
from tests.fuzz.units import Units
from tests.fuzz.workers import PATIENCE, run_trials


def stock_case(money=1, maximize=False, price=1, most=10, penalty=None):
    """Stock must cover demands of 2 and 5, unless there is a penalty. The optimum is 5."""
    short = Column(penalty) if penalty else Column(0, 0, 0)
    scenarios = [Scenario(1, [short], [Row(((0, 1), (1, 1)), lower=d)]) for d in (2, 5)]
    base = Base([Column(price, 0, most)], scenarios)
    units = Units([Fraction(1)], [Fraction(1)] * 2, Fraction(money))
    return MatrixCase(base, truth.optimum(base), units, maximize)


def faults(case, status="optimal", objective=5, bound=5, stock=5, early=(None, None)):
    objective, bound, *early = (v and v * case.factor for v in (objective, bound, *early))
    plan = None if stock is None else {"x0": stock}
    result = decomp.Result(status, objective, bound, None, 0.0, plan, "lshaped", case.maximize)
    trace = [decomp.Iteration(1, 0.0, *early, None)]
    return " ".join(judge.faults(case, replace(result, trace=trace), 1e-4))


NOTHING = {"objective": None, "bound": None, "stock": None}
PLANTED = [
    ({"objective": 5.001, "stock": 5.001}, '"optimal"'),
    ({"bound": 4.99}, "with the bound at"),
    ({"bound": None}, "without an objective and a bound"),
    ({"status": "stalled", "objective": 6, "stock": 6, "bound": 5.0001}, "passes the truth"),
    ({"early": (None, 5.0001)}, "in iteration 1 passes the truth"),
    ({"early": (4.9999, None)}, "in iteration 1 is better than the truth"),
    ({"objective": 4.9999, "bound": 4.9999}, "is better than the truth"),
    ({"status": "infeasible", **NOTHING}, '"infeasible", but'),
    ({"status": "unbounded", **NOTHING}, '"unbounded", but'),
    ({"status": "finished"}, "unexpected status"),
    ({"stock": 4.9999}, "is infeasible"),
    ({"status": "stalled", "objective": 11, "stock": 11}, "is infeasible"),
    ({"stock": 5.0001}, "is worth"),
    ({"objective": 5.0001}, "is worth"),
    ({"stock": None}, "without a plan"),
]


@pytest.mark.parametrize(("money", "maximize"), [("1e-5", False), (1, True), (10**9, False)])
def test_planted_wrong_answers_are_caught_and_right_ones_pass(money, maximize):
    case = stock_case(money, maximize)
    for answer, phrase in PLANTED:
        assert phrase in faults(case, **answer), answer
    assert not faults(case)
    assert not faults(case, objective=5.0004, stock=5.0004)
    assert not faults(case, objective=5 - 1e-7, bound=5 - 1e-7, stock=5 - 1e-7)
    assert not faults(case, "time_limit", objective=7, bound=1, stock=7)


def test_problems_without_an_optimum_allow_no_claim_of_one():
    infeasible, unbounded = stock_case(most=4), stock_case(price=-1, most=inf)
    assert not faults(infeasible, "infeasible", **NOTHING)
    assert not faults(unbounded, "unbounded", **NOTHING)
    assert "the truth is infeasible" in faults(infeasible, "unbounded", **NOTHING)
    assert "passes the truth" in faults(unbounded, "stalled", objective=-5, bound=-1e15)


def test_a_penalty_excuses_only_what_the_tolerance_explains():
    case = stock_case(penalty=10**9)
    assert not faults(case, stock=5 - 1e-7)
    assert not faults(case, "stalled", objective=55, stock=5 - 1e-7)
    assert "is worth" in faults(case, "stalled", objective=60, stock=5 - 1e-7)
    assert "is worth" in faults(case, objective=4, bound=4)


def test_any_exception_is_an_error(monkeypatch):
    def refuse(*arguments, **settings):
        raise decomp.DecompError("refused")

    monkeypatch.setattr(decomp, "solve", refuse)
    assert run_trial(case_of(0), 0, "lshaped").kind == "error"


def misbehave(case, seed, method, announce):
    announce("solving")
    if (seed, method) == (0, "lshaped"):
        time.sleep(60)
    if (seed, method) == (1, "lshaped"):
        os._exit(3)
    return Verdict(seed, method, "proven")


def test_a_hang_or_a_crash_costs_one_trial_only():
    verdicts = run_trials([0, 1], ["lshaped", "ph"], 1, misbehave, PATIENCE | {"solving": 2})
    assert [verdict.kind for verdict in verdicts] == ["hang", "proven", "error", "proven"]
