import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.smps import toy
from tests.support import ROOT, SMALL

PARTS = ["decomp", "models", "scenarios", "setup.cfg", "pyproject.toml", "README.md", "LICENSE"]


def call(*line, **settings):
    done = subprocess.run(
        list(map(str, line)), capture_output=True, text=True, check=False, **settings
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
@pytest.mark.slow
def test_it_runs_when_installed_outside_the_checkout(tmp_path, source):
    (copy := tmp_path / "copy").mkdir()
    for part in PARTS:
        if (ROOT / part).is_dir():
            shutil.copytree(ROOT / part, copy / part, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / part, copy)
    pip, offline = (
        [sys.executable, "-m", "pip"],
        ["--no-deps", "--no-build-isolation", "--no-index"],
    )
    if source == "wheel":
        call(*pip, "wheel", *offline, copy)
        (package,) = Path().glob("*.whl")
    else:
        author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for step in (["init"], ["add", "."], [*author, "commit", "-m", "Copy"]):
            call("git", *step, cwd=copy)
        package = f"git+{copy.as_uri()}"
    call(*pip, "install", *offline, "--target", "site", package)
    shutil.rmtree(copy)
    assert [path.name for path in Path("site").iterdir() if (path / "__init__.py").exists()] == [
        "decomp"
    ]
    # -S leaves out the editable install, and so everything but the dependencies.
    python = [sys.executable, "-S", "-m", "decomp"]
    paths = os.pathsep.join([str(tmp_path / "site"), sysconfig.get_path("purelib")])
    environment = os.environ | {"PYTHONPATH": paths}
    # Compiling the tramp kernels anew takes a minute, so only one installation does it.
    for problem in [toy.write()] + [SMALL] * (source == "wheel"):
        result = call(*python, "solve", problem, "--json", "-o", "r.h5", "--force", env=environment)
        assert json.loads(result)["status"] == "optimal"
    call(*python, "report", "r.h5", env=environment)
