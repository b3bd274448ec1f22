"""A series of tasks on fixed groups, and a pool's answers when the time is up."""

import json
import os
import sys

import pytest

from decomp.core.deadlines import request_stop
from decomp.core.errors import Interrupted
from decomp.parallel.tasks import TaskRunner
from decomp.parallel.team import Team
from tests.support import run

PRELUDE = """
import json, sys, time
from functools import partial
from pathlib import Path
from decomp.parallel.tasks import TaskRunner
from decomp.parallel.team import world

team = world()

class Files:
    def get(self, key):
        return None

    def put(self, key, value):
        Path(key).touch()
"""

GROUPS = """
runner = TaskRunner(team, 2)
found = runner.run({str(n): lambda group: group.all_gather(team.rank) for n in range(5)})
if team.is_root:
    print(json.dumps(found))
"""

OVERTAKEN = """
def wait_for_the_others(group):
    while not (Path("second").exists() and Path("third").exists()):
        time.sleep(0.01)
    return 1

tasks = {"first": wait_for_the_others, "second": lambda group: 2, "third": lambda group: 3}
found = TaskRunner(team, 1, Files()).run(tasks)
if team.is_root:
    print(json.dumps(found))
"""

STOPPED_POOL = """
from decomp.core.deadlines import request_stop
from decomp.parallel.scenarios import ScenarioPool, lead
from decomp.parallel.scheduling import Placement

def answer(scenario):
    if scenario == 2:
        request_stop()
    return scenario

pool = ScenarioPool(team, Placement.even(6), int)
found = lead(team, [pool], lambda: pool.map_partly(answer))
if team.is_root:
    print(json.dumps(found))
"""


class Store(dict):
    put = dict.__setitem__


def on_ranks(script, ranks, threads="multiple"):
    environment = os.environ | {"MPI4PY_RC_THREAD_LEVEL": threads}
    done = run(
        "-c", PRELUDE + script, program=sys.executable, ranks=ranks, env=environment, timeout=60
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("threads", ["multiple", "single"])
def test_each_task_has_a_whole_group_of_consecutive_ranks(threads):
    found = on_ranks(GROUPS, 4, threads)
    assert (len(found), set(map(tuple, found))) == (5, {(0, 1), (2, 3)})


@pytest.mark.parametrize("threads", ["multiple", "single"])
def test_a_task_is_stored_while_an_older_one_runs(threads):
    assert on_ranks(OVERTAKEN, 2, threads) == [1, 2, 3]


def test_after_a_signal_no_task_starts_and_the_series_resumes():
    store = Store(before=0)
    tasks = {"before": None, "signalled": lambda group: request_stop() or 1, "after": None}
    with pytest.raises(Interrupted):
        TaskRunner(Team(), 1, store).run(tasks)
    # The signal may have hurried its task.
    assert store == {"before": 0}
    tasks |= {"signalled": lambda group: 5, "after": lambda group: 2}
    assert TaskRunner(Team(), 1, store).run(tasks) == [0, 5, 2]


def test_a_pool_that_is_cut_short_keeps_what_it_has():
    assert on_ranks(STOPPED_POOL, 2) == [0, 1, 2, 3, None, 5]
