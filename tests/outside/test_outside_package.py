"""A package that pip installs beside decomp adds a method, a cut family, a solver and a model."""

import os
import shutil
import sys
from pathlib import Path

import pytest

from tests.support import run, run_json

pytestmark = pytest.mark.xdist_group("outside")


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outside")
    source = shutil.copytree(Path(__file__).with_name("package"), folder / "source")
    offline = ["--no-deps", "--no-build-isolation", "--no-index"]
    done = run(
        "-m",
        "pip",
        "install",
        *offline,
        "--target",
        folder / "site",
        source,
        program=sys.executable,
    )
    assert done.returncode == 0, done.stderr
    return os.environ | {"PYTHONPATH": str(folder / "site")}


def test_its_model_solver_and_cuts_give_a_result_with_its_own_report(installed):
    Path("farm.apples").write_text("10 20 30 40")
    flags = ["--solver", "linprog", "--cut-families", "sold-out", "-o", "r.h5"]
    result = run_json("solve", "farm.apples", *flags, env=installed)
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(-37.5))
    # The family's cut is what keeps the first bound from -200.
    assert next(r["bound"] for r in result["trace"] if r["bound"]) == pytest.approx(-50)
    assert run("report", "r.h5", env=installed).returncode == 0
    page = Path("r.html").read_text()
    assert "Apples" in page
    assert "Appetite for apples" in page


def test_its_method_is_benchmarked_against_ours_under_mpiexec(installed):
    Path("farms").mkdir()
    Path("farms/north.apples").write_text("10 20 30 40")
    Path("farms/optima.csv").write_text("name,objective\nnorth,-37.5\n")
    methods = ["--methods", "kelley:first_guess=5:ranks=2", "lshaped"]
    result = run_json("benchmark", "farms", *methods, ranks=2, env=installed)
    assert [(each["status"], each["objective"]) for each in result["runs"]] == [
        ("optimal", pytest.approx(-37.5))
    ] * 2
    assert result["contradictions"] == []
