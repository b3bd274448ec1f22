"""The study over draws of the cargoes."""

from dataclasses import replace
from pathlib import Path

import pytest
from scipy import stats

import decomp
from decomp.experiments.estimates import Estimate
from decomp.models.tramp.study.claims import CLAIMS, Claim
from tests.support import ROOT, SMALL, answers

SIZES = ["--replications", 2, "--scenarios", 2, "--reference", 6]
SAMPLING = decomp.Sampling(replications=2, scenarios=2, reference=6, seed=4)


@pytest.fixture(scope="module")
def published():
    return decomp.read_result(ROOT / "results" / "claims.h5").result


def test_a_draw_is_the_study_of_its_seed():
    drawn = decomp.study_draws(2, sampling=SAMPLING, cases=["tax"], plan_with=[4])
    single = decomp.study(sampling=replace(SAMPLING, seed=5), cases=["tax"])
    assert [run.seed for run in drawn.runs] == [4, 4, 5, 5]
    for run, whole in zip(drawn.runs[2:], single.runs, strict=True):
        assert (run.margin, run.measures) == (whole.saa.pessimistic.mean, whole.saa.measures)
    assert [list(run.planned) for run in drawn.runs] == [[], [2, 4]] * 2
    loss = sum(run.planned[4] - run.margin for run in drawn.runs[1::2]) / 2
    assert drawn.to_pandas("planning")["loss (USD)"][1] == pytest.approx(loss)


@pytest.mark.parametrize(
    ("method", "name"), [("auto", "lshaped"), ("branch-and-price", "branch-and-price")]
)
def test_a_draw_names_the_algorithm_that_ran(cli, method, name):
    study = ["study", "--draws", 2, "--cases", "tax", *SIZES, "--method", method, "-o", "d.h5"]
    assert {run["algorithms"] for run in cli(*study, "--json").json["runs"]} == {name}
    (solves,) = (own for own in decomp.read_result("d.h5").tables() if own.title == "Solves")
    assert solves.rows == [[name, 4, 8, 8]]


def test_an_older_study_names_no_algorithm():
    older = decomp.read_result(ROOT / "tests" / "data" / "stored" / "result-1-draws.h5").result
    assert {run.algorithms for run in older.runs} == {None}


def test_it_is_stored_sharded_reported_and_reproduced(cli):
    study = ["study", "--draws", 2, "--cases", "tax", *SIZES, "-o", "d.h5"]
    study += ["--set", "routes.NSR.season=0..85", "--sweep", "routes.NSR.closure_probability=0,1"]
    assert cli(*study, "--shard", "2/2").code == 0
    assert len(list(Path("d.h5.parts").glob("task-*"))) == 3
    runs = cli(*study, "--json").json["runs"]
    closed, opened, closed_again, shut = (run["optimistic"] for run in runs[:4])
    assert closed == closed_again == pytest.approx(shut, rel=2e-4) != opened
    assert answers(decomp.read_result("d.h5").result.to_document()["runs"]) == answers(runs)
    assert (cli("report", "d.h5").code, cli("reproduce", "d.h5").code) == (0, 0)
    assert "draw by draw" in Path("d.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        (["--draws", 1], "--draws must be a whole number of at least 2"),
        ([SMALL, "--draws", 3], "cannot take"),
        (["--plan-with", 100], "needs --draws"),
        (["--draws", 2, "--plan-with", 10], "--plan-with must be a whole number of at least 11"),
        (["--draws", 2, "--route", "Panama"], "'Panama'"),
        (["--draws", 2, "--sweep", "routes.NSR.closure_probability=2"], "closure_probability=2"),
    ],
)
def test_bad_requests_are_refused(cli, arguments, phrase):
    cli("study", *arguments).refused(phrase)


@pytest.mark.parametrize(
    ("low", "high", "verdict"),
    [
        (4.1, 5.9, "holds"),
        (5, 7, "undecided"),
        (3, 7, "undecided"),
        (6, 9, "fails"),
        (1, 3, "fails"),
    ],
)
def test_a_verdict_needs_the_whole_interval(low, high, verdict):
    assert Claim("", "", (4, 6), len).verdict(Estimate(5, 1, low, high, 30)) == verdict


def test_intervals_are_those_of_a_paired_test(published):
    margins = [
        [run.margin / 1e6 for run in published.runs if (run.case, run.nsr) == ("flat", nsr)]
        for nsr in (True, False)
    ]
    row = published.to_pandas().set_index("case").loc["flat"]
    truth = stats.ttest_rel(*margins).confidence_interval(0.95)
    assert (row["gain from"], row["gain to"]) == pytest.approx(truth)


def test_the_verdicts_follow_the_data(published):
    def verdicts(result):
        return dict(result.to_pandas("claims")[["the paper says", "verdict"]].values)

    swapped = replace(published, runs=[replace(run, nsr=not run.nsr) for run in published.runs])
    assert len(verdicts(published)) == len(CLAIMS)
    assert [verdicts(own)[CLAIMS[0].text] for own in (published, swapped)] == ["holds", "fails"]
    # A run without a value costs its draw only where it is needed.
    holed = replace(published, runs=[replace(published.runs[0], margin=None), *published.runs[1:]])
    assert [cell[-2:] for cell in holed.to_pandas()["draws with less CO2"]] == ["29", *["30"] * 4]
