from pathlib import Path

import pytest

from tests.support import DATA, SMALL

NEWSVENDOR = DATA / "newsvendor"
EXTENSIVE = ["--method", "extensive"]


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", SMALL, "--checkpoint", "state.h5"],
        ["solve", SMALL, *EXTENSIVE, "--formulation", "segment"],
        ["solve", SMALL, *EXTENSIVE, "--formulation", "arc", "--reductions", "speeds"],
        ["compare", NEWSVENDOR, "--replications", 2, "--group-size", 2],
        ["saa", NEWSVENDOR, "--latin"],
        ["study", "--quick"],
        ["scaling", SMALL, "--ranks", "1,4", "--weak", 2],
    ],
)
def test_a_check_solves_and_writes_nothing(cli, monkeypatch, arguments):
    monkeypatch.setattr("decomp.solvers.Solver.load", None)
    done = cli("--check", 4, *arguments, "-o", "r.h5")
    assert (done.code, done.out, done.err) == (0, "", "")
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        (["solve", SMALL, "--rho", 2], "--rho applies"),
        (["solve", SMALL, "-o", "absent/r.h5"], "does not exist"),
        (["solve", SMALL, *EXTENSIVE, "--checkpoint", "state.h5"], "no checkpoint"),
        (["solve", SMALL, *EXTENSIVE, "--reductions", "speeds"], "--formulation arc"),
        (["solve", SMALL, *EXTENSIVE, "--formulation", "arc", "--reductions", "x"], "reduction"),
        (["solve", NEWSVENDOR], "--sample"),
        (["saa", SMALL, "--group-size", 3], "groups of 3"),
        (["study", NEWSVENDOR], "tramp"),
        (["study", SMALL, "--cases", "flta"], "'flat'"),
        (["study", SMALL, "--sweep", "fuel=1,2"], "unknown key"),
        (["scaling", SMALL, *EXTENSIVE], "one rank"),
        (["show", "r.h5"], "does not apply"),
    ],
)
def test_a_check_refuses_what_the_run_would(cli, arguments, phrase):
    done = cli("--check", 4, *arguments)
    done.refused(phrase)
    assert done.code == 2
