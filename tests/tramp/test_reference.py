import json

import pytest

import decomp
from tests.support import OPTIMA, REFERENCE

SMALL_NAMES = [name for name in OPTIMA if name.startswith("small")]
# The reference values are good to about 2 USD.
ROUNDING = 3


def assert_proves(name, method, gap=1e-4):
    result = decomp.solve(decomp.load(REFERENCE / name), method, gap=gap)
    optimum = OPTIMA[name]
    assert result.status == "optimal"
    assert result.gap <= gap
    assert result.objective - ROUNDING <= optimum <= result.bound + ROUNDING


@pytest.mark.parametrize("name", OPTIMA)
def test_lshaped_proves_the_optimum(name):
    assert_proves(name, "lshaped", gap=1e-6)


@pytest.mark.parametrize("name", SMALL_NAMES)
def test_single_cut_proves_the_optimum(name):
    assert_proves(name, decomp.LShaped(cut_groups=1), gap=1e-6)


@pytest.mark.parametrize("name", OPTIMA)
@pytest.mark.slow
def test_segment_form_proves_the_optimum(name):
    assert_proves(name, "extensive")


@pytest.mark.parametrize("name", SMALL_NAMES)
@pytest.mark.slow
def test_arc_form_proves_the_optimum(name):
    assert_proves(name, decomp.Extensive("arc"))


@pytest.mark.parametrize("name", ["full-basic-scr.json", "full-prog-nsr.json"])
@pytest.mark.slow
def test_hedging_comes_close_at_full_size(name):
    result = decomp.solve(decomp.load(REFERENCE / name), "ph", iteration_limit=15)
    assert 0.998 * OPTIMA[name] <= result.objective <= OPTIMA[name] + ROUNDING
    assert OPTIMA[name] - ROUNDING <= result.bound <= 1.015 * OPTIMA[name]


def test_evaluation_matches_the_reference(cli):
    folder = REFERENCE / "evaluate"
    found = cli("evaluate", folder / "instance.json", "--plan", folder / "plan.json", "--json").json
    expected = json.loads((folder / "expected.json").read_text())["scenario_values"]
    assert found["scenario_values"] == pytest.approx(expected, abs=ROUNDING)
    assert found["objective"] == pytest.approx(sum(expected) / len(expected), abs=ROUNDING)
