"""The command check, and the warnings' way through the other commands into result files."""

import json
import logging
from pathlib import Path

import pytest

import decomp
from decomp.store.record import Record
from tests.support import DATA, SMALL, document, run

CASES, SMPS = DATA / "faults" / "cases", DATA / "faults" / "smps"
RESCALED = SMPS / "probabilities-rescaled"
TYPO = "did you mean 'NSR'"


@pytest.fixture
def typo():
    data = document()
    routes = data["vessel_types"][0]["routes"]
    routes["NRS"] = routes.pop("NSR")
    Path("typo.json").write_text(json.dumps(data))
    return "typo.json"


def test_check_shows_what_was_read(cli):
    done = cli("check", CASES / "clean", "--strict")
    assert (done.code, done.err) == (0, "")
    assert done.out.endswith("No warnings.\n")
    tables = cli("check", CASES / "clean", "--json").json["tables"]
    assert {row["item"]: row["count"] for row in tables["counts"]}["spot cargoes"] == 20
    assert any(row["rows"] == 20 and "availability" in row["used"] for row in tables["columns"])
    assert [row["probability"] for row in tables["scenarios"]] == [0.1] * 10
    revenues = next(row for row in tables["ranges"] if row["column"] == "revenue_usd")
    assert (revenues["least"], revenues["most"]) == ("300,700", "1,791,700")


def test_check_shows_dates(cli):
    dated = document() | {"format": "tramp-instance/2", "start_date": "2027-03-01"}
    Path("dated.json").write_text(json.dumps(dated))
    assert "90 days, 2027-03-01 to 2027-05-30" in cli("check", "dated.json").out


def test_check_warns_and_refuses(cli, typo):
    done = cli("check", typo)
    assert (done.code, done.out.count(TYPO), done.err.count(TYPO)) == (0, 1, 1)
    assert cli("check", typo, "--strict").code == 1
    cli("check", "absent").refused("absent: no such file")


def test_check_takes_any_model(cli):
    found = cli("check", RESCALED, "--json").json
    assert "1.0009" in found["warnings"][0]
    assert [row["columns"] for row in found["tables"]["stages"]] == [1, 1]


def test_warnings_and_overrides_are_printed_once_and_kept(cli, typo):
    flags = ["--sample", 2, "--cvar-weight", 0.5, "--cvar-tail", 0.5, "-q", "--json"]
    done = cli("solve", typo, "--set", "fuel_usd_per_t=200", *flags, "-o", "r.h5")
    inputs = Record.read(Path("r.h5")).inputs
    assert done.err == f"decomp: warning: {inputs['warnings'][0]}\n"
    assert done.json["warnings"] == inputs["warnings"]
    assert done.json["overrides"] == inputs["overrides"] == {"fuel_usd_per_t": "200"}
    for line in (["reproduce"], ["show", "--json"], ["export", "-o", "r.mps"]):
        again = cli(line[0], "r.h5", *line[1:])
        assert (again.code, again.err.count(TYPO)) == (0, 1)


@pytest.mark.parametrize("source", ["typo.json", RESCALED])
def test_python_keeps_them_even_with_a_silent_log(typo, source, caplog):
    with caplog.at_level(logging.ERROR, "decomp"):
        problem = decomp.load(source)
    assert caplog.records == []
    decomp.solve(decomp.CVaR(0.5, 0.5).apply(problem.sample(3, 1, [1])).subset([0]), output="r.h5")
    assert len(Record.read(Path("r.h5")).inputs["warnings"]) == 1


def test_they_are_no_part_of_a_fingerprint(cli, typo):
    price = f"fuel_usd_per_t={document()['fuel_usd_per_t']}"
    assert cli("solve", typo, "--checkpoint", "state.h5", "--iteration-limit", 1).code == 0
    Path(typo).rename("other.json")
    assert cli("solve", "other.json", "--checkpoint", "state.h5", "--set", price).code == 0


def test_a_sound_problem_stores_empty_ones():
    decomp.solve(decomp.load(SMALL), output="r.h5")
    inputs = Record.read(Path("r.h5")).inputs
    assert (inputs["warnings"], inputs["overrides"]) == ([], {})


def test_ranks_print_them_once():
    done = run("solve", RESCALED, "-q", "--json", ranks=2)
    assert done.stderr.count("1.0009") == len(json.loads(done.stdout)["warnings"]) == 1


def test_a_benchmark_prints_them_once_for_an_instance(cli):
    done = cli("benchmark", RESCALED, "--methods", "a=extensive", "b=extensive", "-q")
    assert (done.code, done.err.count("1.0009")) == (0, 1)
