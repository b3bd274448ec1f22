import pytest

import decomp
from tests.support import OPTIMA, REFERENCE, answers, outside_smps, run_json


@pytest.mark.parametrize("name", ["farmer", "sslp_5_25_50"])
def test_dual_decomposition_proves_a_published_optimum(name):
    folder, optimum = outside_smps(name)
    result = decomp.solve(decomp.load(folder), "dual")
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-4))


def test_dual_decomposition_brackets_dcap():
    folder, optimum = outside_smps("dcap233_200")
    result = decomp.solve(decomp.load(folder), "dual", iteration_limit=1)
    assert 0.95 * optimum < result.bound <= optimum <= result.objective * (1 + 1e-7)


@pytest.mark.parametrize("name", [name for name in OPTIMA if name.startswith("small")])
def test_dual_decomposition_brackets_a_tramp_optimum(name):
    result = decomp.solve(decomp.load(REFERENCE / name), "dual", iteration_limit=5)
    assert result.objective - 3 <= OPTIMA[name] <= result.bound + 3


def duality_gap():
    """Each scenario wants its own parity of two binaries, which their averages cannot show."""
    rows = [[1, 1, -2, 1, -1]]
    models = [
        decomp.LinearModel.from_arrays(
            [0.1, 0.2, 0, 5, 5], rows, parity, parity, upper=1, integer=[1, 1, 1, 0, 0]
        )
        for parity in (0, 1)
    ]
    return decomp.LinearProblem(models, 2)


def test_branching_closes_a_duality_gap():
    result = decomp.solve(duality_gap(), "dual")
    assert (result.status, result.objective) == ("optimal", pytest.approx(2.5))
    assert result.nodes > 1


def test_a_resumed_run_finishes_the_proof():
    first = decomp.solve(duality_gap(), "dual", iteration_limit=4, checkpoint="state.h5")
    resumed = decomp.solve(duality_gap(), "dual", checkpoint="state.h5")
    assert (first.status, resumed.status) == ("iteration_limit", "optimal")
    assert (resumed.trace[0].iteration, resumed.objective) == (5, pytest.approx(2.5))


def test_the_ranks_make_no_difference(cli):
    arguments = [
        "solve",
        REFERENCE / "small-basic.json",
        "--method",
        "dual",
        "--iteration-limit",
        6,
    ]
    assert answers(run_json(*arguments, ranks=2)) == answers(cli(*arguments, "--json").json)
