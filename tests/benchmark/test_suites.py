from dataclasses import fields
from pathlib import Path

from bench import crossing, everyday, peers
from bench.ablation import DEVICES
from bench.lab import Lab
from bench.ratios import algorithms
from bench.rivals import race
from bench.tuning import Tuning
from decomp import LShaped
from decomp.experiments.benchmark.configurations import parse_configuration
from decomp.experiments.benchmark.instances import Sample
from decomp.store.ledger import Ledger
from tests.benchmark.parts import kiosk
from tests.support import ROOT


def test_every_device_left_out_is_another_method():
    methods = {parse_configuration(f"lshaped{off}").method for off in DEVICES.values()}
    assert len(methods - {LShaped()}) == len(DEVICES)


def test_every_switch_of_lshaped_is_ablated():
    switches = {item.name for item in fields(LShaped) if item.default is True}
    # The suites `simplex` and `gains` time the first two; the third is `sampled_start`.
    elsewhere = {"built_in", "own_oracle", "rehearsal"}
    changes = [*DEVICES.values(), *(change for change, *_ in everyday.DEVICES.values())]
    assert {name for name in switches if f":{name}=no" not in changes} == elsewhere


def proven(seconds):
    return {"status": "optimal", "seconds": seconds}


def ended(bound):
    return {"status": "time_limit", "seconds": 30, "objective": 100, "bound": bound}


def test_a_crossing_point_holds_for_all_larger_sizes():
    def point(*ours):
        theirs = {3: [proven(1)], 30: [proven(9)], 300: [ended(None)]}
        return crossing.crossing_point(
            {n: [own] for n, own in zip(theirs, ours, strict=True)}, theirs
        )

    assert point(proven(0.5), proven(8), ended(50)) == 3
    assert point(proven(2), proven(8), ended(50)) == 30
    assert point(proven(0.5), ended(99.9), proven(20)) == 300
    assert point(proven(0.5), proven(8), ended(None) | {"seconds": 10}) is None


def test_tuning_puts_proofs_before_gaps_and_gaps_before_time():
    trials = {
        "": [ended(99.9), ended(99.9)],
        "quick": [proven(1), ended(50)],
        "close": [proven(20), ended(60)],
    }
    tuning = Tuning(30)
    assert tuning.best("rival", list(trials), trials.get) == "close"
    assert [row[-1] for row in tuning.table().rows] == ["", "", "yes"]


def test_tuning_keeps_the_defaults_against_a_slight_gain():
    def kept(defaults, changed):
        trials = {"": [defaults], "changed": [changed]}
        return Tuning(30).best("rival", list(trials), trials.get)

    assert kept(proven(10), proven(9.5)) == kept(ended(90), ended(90.5)) == ""
    assert kept(proven(10), proven(8.5)) == kept(ended(90), ended(92)) == "changed"


def test_tuning_goes_by_time_where_every_setting_leaves_the_same_gap():
    trials = {"": [ended(90), proven(10)], "changed": [ended(90), proven(2)]}
    assert Tuning(30).best("rival", list(trials), trials.get) == "changed"


def test_the_targets_are_judged_as_stated():
    assert everyday.beats(proven(4), proven(5)) and not everyday.beats(ended(99.9), proven(29))
    assert everyday.beats(ended(96), ended(90)) and not everyday.beats(ended(94), ended(90))
    assert everyday.keeps_up(proven(12), proven(5)) and not everyday.keeps_up(proven(13), proven(5))
    assert everyday.keeps_up(ended(89), ended(90)) and not everyday.keeps_up(ended(87), ended(90))


def test_a_rival_that_contradicts_the_optimum_is_wrong():
    def judged(status, objective, bound):
        run = {"status": status, "seconds": 7, "objective": objective, "bound": bound}
        return peers.judged(run, -100)

    assert judged("optimal", -100, -100.01) == 7
    assert judged("limit", -99, -110) == "10.00%" and judged("limit", None, -110) == "limit"
    assert judged("error", -99, -110) == "error"
    assert judged("optimal", -99, -99) == judged("limit", -101, -110) == "wrong"
    assert judged("limit", None, -99) == "wrong"


def test_a_late_proof_is_none_but_a_late_refusal_stands(tmp_path):
    def ending(output):
        return race(["echo", output], tmp_path, limit=0)["status"]

    assert ending('{"status": "optimal", "objective": 1, "bound": 1}') == "limit"
    assert ending("the model is beyond the size limit of this Gurobi licence") == "too large"


def test_a_suite_solves_an_everyday_family(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    lab = Lab(Ledger(tmp_path / "bench.h5", "test"), tmp_path, 1, 10)
    assert lab.solve(everyday.model("staffing", 3, 1, 1), "ours", "lshaped")["status"] == "optimal"


def test_a_suite_names_the_algorithms_that_ran(tmp_path):
    lab = Lab(Ledger(Path("bench.h5"), "test"), tmp_path, 1, 10)
    solves = [lab.solve(kiosk("a"), spec, spec) for spec in ("auto", "lshaped", "extensive")]
    assert solves[0]["algorithms"] in ("lshaped", "extensive")
    assert algorithms([*solves[1:], solves[0]]) == "lshaped + extensive"


def test_a_suite_solves_its_sample_once(tmp_path):
    lab = Lab(Ledger(Path("bench.h5"), "test"), tmp_path, 1, 10)
    first, again = (lab.solve(kiosk("a"), "ours", "lshaped", Sample(1)) for _ in range(2))
    assert first == again
    assert round(first["objective"]) in (-20, -200)
