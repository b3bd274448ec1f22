"""The first seeds of `make fuzz`."""

import pytest

from tests.fuzz.seeds import METHODS
from tests.fuzz.tally import table
from tests.fuzz.trial import FAILURES
from tests.fuzz.workers import run_trials

SEEDS = range(300)

# One group, so that the slice is solved once however the tests are spread.
pytestmark = pytest.mark.xdist_group("fuzz")


@pytest.fixture(scope="module")
def verdicts():
    return list(run_trials(SEEDS, METHODS))


def test_no_answer_is_wrong_and_no_run_fails(verdicts):
    assert len(verdicts) == len(SEEDS) * len(METHODS)
    failures = [str(verdict) for verdict in verdicts if verdict.kind in FAILURES]
    assert not failures, "\n".join(failures)


@pytest.mark.parametrize("method", ["lshaped", "extensive"])
def test_nearly_every_problem_is_proven(verdicts, method):
    proven = sum(verdict.kind == "proven" for verdict in verdicts if verdict.method == method)
    assert proven >= 0.95 * len(SEEDS), table(verdicts)
