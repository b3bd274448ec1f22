"""Work that would go on for hours has to end. How promptly is measured in bench/limits.py."""

import json
import signal
import sys
import threading
import time

import numpy as np
import pytest

import decomp
from decomp.core import deadlines
from decomp.linear.oracle import MatrixOracle
from decomp.models.tramp.problem import TrampProblem
from tests.support import DATA, SMALL, newsvendor, run, start

# Market split: a feasible recourse is trivial, and the best one is out of reach.
ENDLESS = DATA / "faults" / "smps" / "time-limit-overrun"
PATIENCE = 30


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("method", ["lshaped", "extensive"])
def test_a_plan_cut_short_has_the_value_of_its_known_recourse(method, solver):
    result = decomp.solve(decomp.load(ENDLESS), method, solver=solver, time_limit=0.7)
    assert (result.status, result.objective_is_exact) == ("time_limit", False)
    assert result.objective == pytest.approx(np.mean(result.scenario_values))
    assert result.objective >= (result.bound or 0)
    assert "known feasible recourse" in result.notes[0]
    assert "or better" in result.summary()


@pytest.mark.parametrize(
    ("number", "method", "solver", "ranks"),
    [
        (signal.SIGTERM, "lshaped", "highs", 2),
        (signal.SIGINT, "lshaped", "gurobi", None),
        (signal.SIGUSR1, "ph", "gurobi", None),
        (signal.SIGTERM, "extensive", "highs", None),
    ],
)
@pytest.mark.slow
def test_a_signal_is_heard_inside_a_milp(number, method, solver, ranks):
    job = start("-c", announcing(method, solver), program=sys.executable, ranks=ranks)
    assert job.stderr.readline() == "solving\n"
    time.sleep(0.3)
    job.send_signal(number)
    out, err = job.communicate(timeout=PATIENCE)
    assert (job.returncode, json.loads(out)["status"]) == (0, "interrupted"), err


def announcing(method, solver):
    arguments = ["solve", str(ENDLESS), "--method", method, "--solver", solver, "--json", "-q"]
    return f"""
import sys
from decomp.cli.main import main
from decomp.solvers.checked_milp import MilpSolver

settle = MilpSolver._settle

def announced(*arguments):
    sys.stderr.write("solving\\n")
    sys.stderr.flush()
    return settle(*arguments)

MilpSolver._settle = announced
sys.exit(main({arguments!r}))
"""


def test_the_command_does_not_wait_for_a_deaf_solver():
    script = f"""
import sys, time
from decomp.cli.main import main
from decomp.solvers import highs

highs.Model._run = lambda *_: time.sleep(3600)
sys.argv = ["decomp", "solve", {str(ENDLESS)!r}, "--method=extensive", "--time-limit=0.2", "--json"]
sys.exit(main())
"""
    done = run("-c", script, program=sys.executable, timeout=PATIENCE)
    assert (done.returncode, json.loads(done.stdout)["status"]) == (0, "time_limit")


def test_a_signal_ends_an_evaluation(cli, tmp_path):
    (tmp_path / "plan.json").write_text('{"OPEN": 0}')
    timer = threading.Timer(0.5, deadlines.request_stop)
    timer.start()
    done = cli("evaluate", ENDLESS, "--plan", "plan.json")
    timer.join()
    assert (done.code, done.out) == (75, "")


@pytest.mark.parametrize("method", ["lshaped", "ph"])
def test_no_scenario_is_built_again_for_the_last_plan(monkeypatch, method):
    built, build = [], MatrixOracle.__init__
    monkeypatch.setattr(MatrixOracle, "__init__", lambda *a: built.append(1) or build(*a))
    result = decomp.solve(newsvendor([10, 20, 30]), f"{method}:built_in=no")
    assert len(built) == 3
    assert result.scenario_values == pytest.approx(
        decomp.evaluate(newsvendor([10, 20, 30]), result.plan).scenario_values
    )


def test_a_tramp_plan_keeps_its_value_when_its_schedules_are_cut_short(cli, monkeypatch):
    whole, evaluate = decomp.solve(decomp.load(SMALL)), TrampProblem.evaluate

    def first_only(self, plans, scenario, *arguments):
        if scenario:
            raise deadlines.CutShort
        return evaluate(self, plans, scenario, *arguments)

    monkeypatch.setattr(TrampProblem, "evaluate", first_only)
    result = cli("solve", SMALL, "-o", "r.h5", "--json").json
    assert result["scenario_values"] == pytest.approx(whole.scenario_values)
    assert result["scenario_details"][1] is None
    assert "second stages were checked" in " ".join(cli("show", "r.h5").out.split())
    assert cli("report", "r.h5").code == 0


def test_overtime_is_shared_and_ends():
    with deadlines.deadline(0):
        with pytest.raises(deadlines.CutShort):
            deadlines.allowance()
        with deadlines.overtime(), deadlines.overtime():
            assert deadlines.seconds_left() <= deadlines.OVERTIME_SECONDS
            with deadlines.deadline(100), deadlines.overtime():
                assert deadlines.seconds_left() <= deadlines.OVERTIME_SECONDS
    assert deadlines.allowance() == np.inf
