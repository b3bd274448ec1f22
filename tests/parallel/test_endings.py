"""No rank waits for one that has gone."""

import signal
import sys

import pytest

from tests.support import DATA, finished_tasks, run, start, wait_for

SCRIPT = """
import os, sys, time
{before}
import decomp
rank = int(os.environ.get("PMI_RANK") or os.environ["PMIX_RANK"])

def call():
    from decomp.parallel.team import world
    world().broadcast(None)

{body}
"""
STARTED = "from mpi4py import MPI"


def on_ranks(body, before="", ranks=2):
    script = SCRIPT.format(before=before, body=body)
    return run("-c", script, program=sys.executable, ranks=ranks, timeout=60)


@pytest.mark.parametrize("before", ["", STARTED])
@pytest.mark.parametrize("others", ["call()", "time.sleep(600)"])
def test_an_exception_before_the_first_call_ends_the_job(before, others):
    done = on_ranks(f"if rank == 1: raise ValueError('no luck')\n{others}", before)
    assert done.returncode != 0
    assert "ValueError: no luck" in done.stderr


@pytest.mark.parametrize(
    ("before", "body"),
    [
        ("", "if rank == 1: sys.exit(3)\ncall()"),
        (STARTED, "if rank == 0: call()"),
        ("", "call()\nif rank == 0: sys.exit()\ncall()"),
    ],
)
def test_a_rank_that_exits_early_ends_the_job(before, body):
    assert on_ranks(body, before, ranks=3).returncode != 0


@pytest.mark.parametrize(
    "body",
    [
        "if rank == 1: sys.exit()",
        "call()\nif rank == 1: sys.exit()\ntime.sleep(0.2)",
        "call()\nfrom mpi4py import MPI\nMPI.Finalize()",
        "if rank: assert not os.system(f'{sys.executable} -c \"import decomp\"')\ncall()",
    ],
)
def test_an_ending_that_keeps_no_rank_waiting_is_no_error(body):
    done = on_ranks(f"{body}\nprint('done')")
    assert (done.returncode, done.stderr) == (0, "")
    assert "done" in done.stdout


def test_importing_leaves_mpi_to_a_later_program_of_the_task():
    first = "import sys, decomp; assert not {'mpi4py', 'numpy'} & set(sys.modules)"
    script = '"$0" -c "$1" && "$0" -c "$2"'
    done = run("-c", script, sys.executable, first, STARTED, program="sh", ranks=2, timeout=60)
    assert done.returncode == 0, done.stderr


def test_the_warning_signal_reaches_the_ranks_through_the_launcher():
    job = start("saa", DATA / "newsvendor", "--replications", 3000, "-o", "r.h5", ranks=2)
    try:
        wait_for(lambda: len(finished_tasks("r.h5")) > 5)
        job.send_signal(signal.SIGUSR1)
        assert "repeat the command to resume" in job.communicate(timeout=60)[1]
    finally:
        job.terminate()
