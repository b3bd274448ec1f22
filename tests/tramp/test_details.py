"""The voyage details: reference optima, rules worked by hand, and sampling."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import decomp
from decomp.models.tramp.checker import Checker, ScheduleError
from tests.support import DATA, tramp

FOLDER = DATA / "reference-2"
ROWS = list(csv.DictReader((FOLDER / "optima.csv").read_text().splitlines()))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["name"])
def test_the_reference_optimum_is_proven(row):
    problem = decomp.load(FOLDER / f"{row['name']}.json")
    if row["cvar_tail"]:
        problem = decomp.CVaR(float(row["cvar_weight"]), float(row["cvar_tail"])).apply(problem)
    methods = ["lshaped", "extensive", *["arc"] * row["name"].startswith(("all", "cvar-b"))]
    for method in methods:
        result = decomp.solve(problem, method, gap=1e-6)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(float(row["optimum_usd"]), abs=2)


def strait(cargo=(), scenario=(), **changes):
    """One vessel and one cargo, whose voyage takes 2 days and burns 48 t."""
    profile = {"speeds_kn": [10], "fuel_t_per_nm": [0.1], "fee_usd": 0}
    kind = {"name": "T", "ballast_factor": 1, "idle_fuel_t_per_day": 1, "capacity_t": 50}
    contract = {"id": "K", "from": "A", "to": "B", "earliest_day": 1, "latest_day": 2}
    contract |= {"revenue_usd": 9000, "load_days": 1, "discharge_days": 3}
    return {
        "format": "tramp-instance/2",
        "horizon_days": 20,
        "fuel_usd_per_t": 100,
        "co2_t_per_fuel_t": 3,
        "port_dues_usd": 500,
        "carbon_tax": [],
        "distances": [{"from": "A", "to": "B", "route": "ice", "nm": 480}],
        "vessel_types": [kind | {"routes": {"ice": profile}}],
        "vessels": [{"name": "V", "type": "T", "port": "A", "available_day": 0}],
        "contract_cargoes": [contract | dict(cargo)],
        "scenarios": [{"probability": 1, "spot_cargoes": []} | dict(scenario)],
    } | changes


def season(opens, closes):
    return {"route": "ice", "opens_day": opens, "closes_day": closes}


def test_a_laden_vessel_waits_for_the_second_season():
    ports = [{"name": "B", "dues_usd": 70}]
    instance = strait({}, {"fuel_usd_per_t": 10}, route_seasons=[season(0, 3), season(9, 11)])
    result = decomp.solve(tramp(instance | {"ports": ports}))
    assert result.objective == pytest.approx(9000 - 10 * (48 + 18) - 70)
    (voyage,) = result.scenario_details[0]["schedule"]["V"]
    assert 1 <= voyage["pickup_day"] <= 2
    assert (voyage["depart_day"], voyage["arrive_day"]) == pytest.approx((9, 11))


BREACHES = [
    (strait({"quantity_t": 51}), "too large", "does not fit V", "fits no vessel"),
    (strait({"vessel_types": []}), "not for a vessel", "may not be carried", "fits no vessel"),
    (strait({"delivery_latest_day": 3.5}), "deadline", "cannot deliver", "delivered by day 3.5"),
    (strait({"discharge_days": 17}), "horizon", "cannot deliver", "delivered by day 3 "),
    (strait({"load_days": 16}), "is loaded", "cannot deliver", "delivered by day 17"),
    (strait(route_seasons=[season(0, 3)]), "out of season", "cannot deliver", "seasons"),
    (strait({}, {"closed_routes": ["ICE"], "name": "war"}), "closed", "cannot deliver", "war"),
]


@pytest.mark.parametrize(("instance", "checked", "evaluated", "cause"), BREACHES)
def test_a_broken_detail_is_caught_and_named(instance, checked, evaluated, cause):
    plan = [{"cargo": "K", "vessel": "V", "pickup_day": 1}]
    days = {"pickup_day": 1, "depart_day": 2, "arrive_day": 4}
    voyage = {"cargo": "K", "from": "A", "to": "B", "route": "ice", "speed_weights": [1]} | days
    problem = tramp(instance)
    with pytest.raises(ScheduleError, match=checked):
        Checker(problem.instance).replay(plan, problem.instance.scenarios[0], {"V": [voyage]})
    assert evaluated in problem.evaluate([plan], 0, decomp.Solver("highs"))[0].fault
    assert decomp.solve(problem).plan == []
    bound = instance | {"contract_cargoes": [instance["contract_cargoes"][0] | {"mandatory": True}]}
    result = decomp.solve(tramp(bound))
    assert result.status == "infeasible"
    assert "the mandatory contract K" in result.notes[-1]
    assert cause in result.notes[-1]


@pytest.mark.parametrize("method", ["lshaped", "extensive", "ph", "dual"])
def test_only_the_contracts_that_clash_are_named(cli, method):
    instance = strait({"mandatory": True})
    first = instance["contract_cargoes"][0]
    later = first | {"id": "later", "earliest_day": 12, "latest_day": 13}
    instance["contract_cargoes"] += [later, first | {"id": "rival"}]
    Path("clash.json").write_text(json.dumps(instance))
    answer = cli("solve", "clash.json", "--method", method, "--json")
    assert answer.json["status"] == "infeasible"
    assert "mandatory contracts K and rival" in answer.err


def test_a_plan_without_a_mandatory_contract_is_infeasible():
    problem = tramp(strait({"mandatory": True}))
    assert "mandatory contract K" in problem.evaluate([[]], 0, decomp.Solver("highs"))[0].fault
    with pytest.raises(ScheduleError, match="mandatory"):
        Checker(problem.instance).replay([], problem.instance.scenarios[0], {"V": []})


def pooled(**odds):
    cargo = strait()["contract_cargoes"][0] | {"id": "S", "availability": 0.5}
    return {"cargoes": [cargo]} | odds


def test_fuel_prices_and_closures_are_sampled_by_their_odds():
    prices = [{"usd_per_t": 50, "probability": 0.8}, {"usd_per_t": 150, "probability": 0.2}]
    pool = pooled(fuel_prices=prices, closures=[{"route": "ice", "probability": 0.3}])
    drawn = tramp(strait(spot_pool=pool)).sample(2000, 1, (0,)).instance.scenarios
    plain = tramp(strait(spot_pool=pooled())).sample(2000, 1, (0,)).instance.scenarios
    assert [s.spot_cargoes for s in drawn] == [s.spot_cargoes for s in plain]
    events = np.array(
        [(s.fuel_usd_per_t > 99, any(s.closed_routes), len(s.spot_cargoes)) for s in drawn]
    )
    assert events.mean(axis=0) == pytest.approx([0.2, 0.3, 0.5], abs=0.035)
    assert np.corrcoef(events.T) == pytest.approx(np.eye(3), abs=0.07)


@pytest.mark.parametrize("pool", [None, pooled()])
def test_a_sample_keeps_the_conditions_of_the_listed_scenarios(pool):
    war = {"probability": 0.25, "spot_cargoes": [], "fuel_usd_per_t": 900, "closed_routes": ["ice"]}
    instance = strait(scenarios=[war, {"probability": 0.75, "spot_cargoes": []}], spot_pool=pool)
    drawn = tramp(instance).sample(1000, 1, (0,)).instance.scenarios
    assert {(s.fuel_usd_per_t, s.closed_routes) for s in drawn} == {(900, ("ice",)), (None, ())}
    assert np.mean([any(s.closed_routes) for s in drawn]) == pytest.approx(0.25, abs=0.04)


def test_saa_brackets_the_optimum_under_a_random_fuel_price():
    prices = [{"usd_per_t": 20, "probability": 0.5}, {"usd_per_t": 60, "probability": 0.5}]
    problem = tramp(strait(spot_pool={"cargoes": [], "fuel_prices": prices}))
    result = decomp.saa(
        problem, sampling=decomp.Sampling(replications=3, scenarios=4, reference=200)
    )
    truth = 9000 - 500 - 40 * (48 + 18)
    assert result.pessimistic.standard_error > 0
    assert abs(result.pessimistic.mean - truth) <= 3 * result.pessimistic.standard_error


def test_a_document_takes_the_first_version_that_holds_it():
    old = json.loads((DATA / "route-dominance.json").read_text())
    assert tramp(old | {"format": "tramp-instance/2", "ports": []}).to_document() == old
    stored = json.loads((DATA / "stored" / "instance-2.json").read_text())
    assert tramp(stored).to_document() == stored
    assert tramp(old | {"start_date": "2027-03-01"}).to_document()["format"] == "tramp-instance/2"
