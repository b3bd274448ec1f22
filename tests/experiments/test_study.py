import pytest

from tests.support import answers

SIZES = ["--replications", 2, "--scenarios", 2, "--reference", 8]


def test_cases_order_as_the_model_implies(cli, case):
    runs = cli("study", case, *SIZES, "--json").json["runs"]
    bound = {(run["case"], run["nsr"]): run["saa"]["optimistic"]["mean"] for run in runs}
    assert len(bound) == 10
    # On shared scenarios a further route or speed cannot hurt, and a tax must.
    for nsr in (False, True):
        assert bound["speed", nsr] > bound["basic", nsr] > bound["tax", nsr]
        assert bound["speed", nsr] > bound["flat", nsr] > bound["tax", nsr]
    for run in runs:
        measures = run["saa"]["measures"]
        costs = sum(
            measures[f"{part}_usd"] for part in ("laden_cost", "ballast_cost", "idle_cost", "tax")
        )
        assert measures["revenue_usd"] - costs == pytest.approx(measures["margin_usd"])
        laden, ballast = (
            sum(v for k, v in measures.items() if k.startswith(s)) for s in ("laden:", "ballast:")
        )
        assert laden == pytest.approx(ballast)
        assert run["nsr"] or not any("NSR" in key for key in measures)
        assert bound[run["case"], True] >= bound[run["case"], False] - 200


def test_a_sweep_moves_the_setting(cli, case):
    runs = cli(
        "study", case, *SIZES, "--cases", "flat", "--sweep", "tax_usd_per_t=0,40", "--json"
    ).json["runs"]
    assert [run["value"] for run in runs] == ["0", "0", "40", "40"]
    for run in runs:
        measures = run["saa"]["measures"]
        assert measures["tax_usd"] == pytest.approx(float(run["value"]) * measures["co2_t"])


def test_shards_merge_into_the_same_study(cli, case, monkeypatch):
    study = ["study", case, *SIZES, "--cases", "basic,prog"]
    whole = cli(*study, "--json").json
    for shard in ("1/3", "2/3", "3/3"):
        assert cli(*study, "-o", "study.h5", "--shard", shard).code == 0
    cli(*study, "-o", "study.h5", "--seed", 2).refused("study.h5.parts", "different inputs")
    monkeypatch.setattr("decomp.experiments.solves.run", None)
    assert answers(cli(*study, "-o", "study.h5", "--json").json) == answers(whole)
