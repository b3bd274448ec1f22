import dataclasses

import pytest

from decomp.experiments import solves
from tests.support import OPTIMA, SMALL


def test_methods_agree_side_by_side(cli):
    found = cli("compare", SMALL, "--json").json
    assert [method["name"] for method in found["methods"]] == ["lshaped", "extensive", "ph"]
    assert [m["objective"] for m in found["methods"]] == pytest.approx(
        [OPTIMA[SMALL.name]] * 3, rel=1e-4
    )


def test_a_plan_that_beats_a_bound_fails_the_command(cli, monkeypatch):
    honest = solves.run

    def with_a_low_bound(*arguments, **settings):
        result = honest(*arguments, **settings)
        return (
            dataclasses.replace(result, bound=0.99 * result.bound)
            if result.method == "lshaped"
            else result
        )

    monkeypatch.setattr(solves, "run", with_a_low_bound)
    done = cli("compare", SMALL, "--methods", "lshaped,extensive")
    assert done.code == 1
    assert "beats lshaped's bound" in done.err


def test_replications_are_paired(cli, case):
    found = cli(
        "compare", case, "--replications", 4, "--scenarios", 3, "--reference", 20, "--json"
    ).json
    lshaped = found["methods"][0]
    assert (found["baseline"], found["cores"]) == ("extensive", 1)
    assert (lshaped["optimal"], lshaped["agreeing"], lshaped["time_outs"]) == (4, 4, 0)
    assert (
        abs(lshaped["objective_difference"]["mean"]) <= 1e-4 * lshaped["saa"]["optimistic"]["mean"]
    )
    assert lshaped["value_difference"]["count"] == 4


def test_time_outs_are_counted(cli, case):
    found = cli(
        "compare", case, "--replications", 2, "--reference", 5, "--time-limit", 0, "--json"
    ).json
    assert [(m["time_outs"], m["optimal"]) for m in found["methods"]] == [(2, 0)] * 3
