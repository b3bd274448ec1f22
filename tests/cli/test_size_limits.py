import json
import shutil
import sys

import pytest

import decomp
from tests.support import DATA, run

SCRIPT = """
import sys
from mpi4py import MPI
from decomp.core import errors
from decomp.cli.main import main
from decomp.linear.problem import MatrixProblem

def refuse(*_):
    raise errors.{kind}("too large")

if MPI.COMM_WORLD.rank in {failing}:
    MatrixProblem.subproblem = refuse
sys.exit(main(sys.argv[1:]))
"""
TOO_MANY = ["solve", "wide"]


@pytest.fixture(autouse=True)
def wide(tmp_path):
    """A newsvendor with 200 ** 3 scenarios."""
    shutil.copytree(DATA / "newsvendor", tmp_path / "wide")
    lines = [
        f"    RHS       {row}    {value}.0    T2    0.005\n"
        if row == "DEM"
        else f"    Y         {row}    {value}.0    T2    0.005\n"
        for row in ("DEM", "SELL", "COST")
        for value in range(1, 201)
    ]
    (tmp_path / "wide" / "m.sto").write_text(f"STOCH M\nINDEP DISCRETE\n{''.join(lines)}ENDATA\n")


def failing_solve(kind, failing):
    script = SCRIPT.format(kind=kind, failing=failing)
    line = ["solve", DATA / "newsvendor", "--sample", 6, "--no-built-in", "--json"]
    return run("-c", script, *line, program=sys.executable, ranks=3, timeout=60)


def test_a_size_limit_is_json_on_request(cli):
    done = cli(*TOO_MANY, "--json")
    message = done.err.removeprefix("decomp: error: ").rstrip()
    assert (done.code, json.loads(done.out)) == (
        1,
        {"error": {"kind": "size_limit", "message": message}},
    )
    cli(*TOO_MANY).refused(message)
    cli("solve", "absent.json", "--json").refused("absent.json")


def test_a_size_limit_that_all_ranks_hear_of_is_one_object():
    done = run(*TOO_MANY, "--json", ranks=2)
    assert (done.returncode, json.loads(done.stdout)["error"]["kind"]) == (1, "size_limit")


@pytest.mark.parametrize("failing", [[2], [0, 1, 2]])
def test_a_size_limit_on_any_ranks_is_one_object(failing):
    done = failing_solve("LimitError", failing)
    error = json.loads(done.stdout)["error"]
    assert (done.returncode, error["kind"]) == (1, "size_limit")
    assert error["message"] in done.stderr


def test_another_error_on_a_rank_prints_no_json():
    done = failing_solve("SolverError", [1])
    assert (done.returncode, done.stdout) == (1, "")


def test_the_benchmarks_tell_a_size_limit_from_other_errors():
    runs = decomp.benchmark([TOO_MANY[1]], ["lshaped"], time_limit=60).runs
    assert [each.status for each in runs] == ["size_limit"]
