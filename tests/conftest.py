import json
import os
from dataclasses import dataclass
from functools import partial

import pytest
from hypothesis import settings

import decomp
from decomp.cli.main import main
from decomp.solvers.builtin.model import prepare
from tests.support import SMALL, TINY_SIZES

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")


@dataclass
class Finished:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)

    def refused(self, *phrases):
        assert self.code != 0
        assert self.out == ""
        assert len(self.err.splitlines()) == 1, self.err
        for phrase in phrases:
            assert phrase in self.err


@pytest.fixture(autouse=True, scope="session")
def compiled():
    """Compile first, so that no test sees the notice or spends its time limit on it."""
    steps = [partial(decomp.load(SMALL).prepare, method) for method in ("extensive", "lshaped")]
    steps.append(prepare)
    # Two workers start at opposite ends, and so do not wait for each other.
    for step in steps[:: -1 if os.environ.get("PYTEST_XDIST_WORKER") == "gw1" else 1]:
        step()


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capfd):
    """Run the command line in this process."""

    def call(*arguments):
        capfd.readouterr()
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
        return Finished(code, *capfd.readouterr())

    return call


@pytest.fixture
def case(cli, tmp_path):
    """A small editable case with a spot pool."""
    assert cli("init", "case", "--scenarios", 3, *TINY_SIZES).code == 0
    return tmp_path / "case"
