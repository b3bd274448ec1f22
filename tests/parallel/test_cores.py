import json
import os
import sys

import pytest

from decomp.parallel.cores import Binding, count_cores
from tests.support import DATA, run

# Binds each rank as a launcher would, and tells what the solver of the extensive form is given.
SCRIPT = """
import os, sys
from mpi4py import MPI
from decomp.cli.main import main
from decomp.experiments import solves

bound = {{{cpus}[MPI.COMM_WORLD.rank]}}
os.sched_setaffinity(0, bound)
honest = solves.run

def run(problem, options, team, **settings):
    if team.is_root:
        threads = getattr(options.method, "threads", 1)
        print(options.method.name, threads, "on", len(os.sched_getaffinity(0)), file=sys.stderr)
    return honest(problem, options, team, **settings)

solves.run = run
assert main(sys.argv[1:]) == 0
assert os.sched_getaffinity(0) == bound
"""
CPUS = sorted(os.sched_getaffinity(0))


def compare(cpus, *flags):
    if len(CPUS) < 2:
        pytest.skip("needs two cores")
    script = SCRIPT.format(cpus=[CPUS[index] for index in cpus])
    line = ["compare", DATA / "newsvendor", "--methods", "extensive,lshaped", "--json", *flags]
    done = run("-c", script, *line, program=sys.executable, ranks=2)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), done.stderr


@pytest.mark.parametrize(
    ("cpus", "cores", "flags"),
    [
        ([0, 1], 2, ["--sample", 4]),
        ([0, 0], 1, ["--sample", 4]),
        ([0, 1], 2, ["--replications", 2, "--reference", 5, "--group-size", 2]),
    ],
)
@pytest.mark.slow
def test_the_extensive_form_gets_the_cores_of_the_ranks(cpus, cores, flags):
    found, said = compare(cpus, *flags)
    assert [found["cores"], *(method["cores"] for method in found["methods"])] == [cores] * 3
    assert f"extensive {cores} on {cores}" in said
    assert "lshaped 1 on 1" in said


def test_unequal_cores_are_reported():
    found, said = compare([0, 1], "--sample", 4, "--threads", 1)
    assert [method["cores"] for method in found["methods"]] == [1, 2]
    assert "cores differ (extensive 1, lshaped 2)" in said


def bound(*cpus, host="a", reachable=range(8)):
    return Binding(host, frozenset(cpus), frozenset(reachable))


@pytest.mark.parametrize(
    ("bindings", "group_size", "of_ranks", "of_root"),
    [
        ([bound(0), bound(1), bound(0, host="b"), bound(1, host="b")], 4, 4, 2),
        ([bound(0, reachable=[0]), bound(1, reachable=[1])], 2, 2, 1),
        ([bound(0, 1)] * 4, 4, 2, 2),
        ([bound(0, 1)] * 4, 2, 1, 1),
        ([bound(0, 1, 2, 3), bound(0), bound(0)], 3, 2, 4),
    ],
    ids=["two hosts", "confined", "crowded", "groups that share", "uneven"],
)
def test_cores_are_counted(bindings, group_size, of_ranks, of_root):
    found = count_cores(bindings, group_size, 0)
    assert (found.of_ranks, found.of_root) == (of_ranks, of_root)
