"""Beginning a solve from a given plan."""

import json
from pathlib import Path

import pytest

import decomp
from tests.support import DATA, FULL, OPTIMA, SMALL, answers, document, newsvendor, run_json, tramp


@pytest.fixture(scope="module")
def best():
    return decomp.solve(decomp.load(FULL), gap=1e-6)


@pytest.mark.parametrize("method", ["lshaped", "ph", "dual", "extensive"])
def test_no_method_reports_a_worse_plan(best, method):
    result = decomp.solve(decomp.load(FULL), method, start=best, time_limit=0.01)
    assert result.objective == pytest.approx(best.objective)
    assert result.plan == best.plan
    assert None not in result.scenario_details


def test_a_poor_start_is_left_behind():
    result = decomp.solve(decomp.load(SMALL), start=[])
    assert result.objective == pytest.approx(OPTIMA[SMALL.name], rel=1e-4)


def test_a_start_is_read_from_a_result_or_as_printed_and_is_reproduced(cli):
    Path("plan.txt").write_text(cli("solve", FULL, "-o", "old.h5").out)
    for name in ("plan.txt", "old.h5"):
        line = ["solve", FULL, "--start", name, "--iteration-limit", 1]
        result = cli(*line, "-o", f"{name}.h5", "--json").json
        assert result["objective"] == pytest.approx(OPTIMA[FULL.name], rel=1e-4)
    assert answers(run_json(*line, ranks=2)) == answers(result)
    Path("old.h5").unlink()
    assert cli("reproduce", "old.h5.h5").code == 0


def test_last_weeks_plan_is_repaired_and_each_change_is_said(best):
    data, (gone, late, *rest) = document(FULL), best.plan
    data["contract_cargoes"] = [c for c in data["contract_cargoes"] if c["id"] != gone["cargo"]]
    stale = [gone, late | {"pickup_day": late["pickup_day"] + 40}, *rest]
    result = decomp.solve(tramp(data), start=stale, time_limit=0.001)
    assert {line["cargo"] for line in result.plan} == {line["cargo"] for line in (late, *rest)}
    assert f"dropped cargo {gone['cargo']}" in result.notes[0]
    assert f"moved the pickup of cargo {late['cargo']}" in result.notes[1]


def test_a_mandatory_contract_is_added(best):
    data, (duty, *rest) = document(FULL), best.plan
    for cargo in data["contract_cargoes"]:
        cargo["mandatory"] = cargo["id"] == duty["cargo"]
    result = decomp.solve(
        tramp(data | {"format": "tramp-instance/2"}), start=rest, time_limit=0.001
    )
    assert duty["cargo"] in {line["cargo"] for line in result.plan}
    assert "gave the mandatory contract" in result.notes[0]


def test_an_infeasible_start_is_set_aside_and_said():
    problem = newsvendor([10, 30], must_serve=True)
    small = dict.fromkeys(decomp.solve(problem).plan, 20)
    result = decomp.solve(problem, start=small)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-30))
    assert "the start is not used: it is infeasible in 1 of 2 scenarios" in result.notes[0]


def test_a_start_serves_under_a_risk_measure(cli):
    line = ["solve", SMALL, "--cvar-weight", 0.5, "--cvar-tail", 0.3]
    first = cli(*line, "-o", "old.h5", "--json").json
    again = cli(*line, "--start", "old.h5", "--iteration-limit", 1, "--json").json
    assert again["objective"] == pytest.approx(first["objective"])


def test_a_start_that_is_no_plan_is_refused(cli):
    Path("plan.json").write_text(json.dumps({"cargo": 1}))
    cli("solve", SMALL, "--start", "plan.json").refused("plan.json")
    cli("solve", DATA / "newsvendor", "--sample", 3, "--start", "absent.json").refused(
        "absent.json"
    )
