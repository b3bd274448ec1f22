"""Runs every file in examples/ as a user would."""

import sys

import pytest

from tests.support import ROOT, run

EXAMPLES = sorted((ROOT / "examples").glob("*.py"))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
@pytest.mark.slow
def test_example_runs(path):
    done = run(path, program=sys.executable)
    assert done.returncode == 0, done.stderr
