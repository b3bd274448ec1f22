import pytest

import decomp
from tests.support import tramp
from tests.tramp.random_instances import detailed_instance, random_instance

SAFE_REDUCTIONS = [["windows"], ["speeds"], ["continuous"], ["binary"], None]


@pytest.mark.parametrize("seed", range(80))
def test_every_method_agrees(seed):
    """Each result has also passed the checker, without which `solve` raises."""
    problem = tramp(random_instance(seed))
    plain = decomp.solve(problem, decomp.Extensive("arc", reductions=[]), gap=1e-7)
    reduced = decomp.Extensive("arc", SAFE_REDUCTIONS[seed % len(SAFE_REDUCTIONS)])
    for method in ("lshaped", decomp.LShaped(cut_groups=1), "extensive", reduced):
        result = decomp.solve(problem, method, gap=1e-6)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(plain.objective, rel=2e-6, abs=0.05)
    hedged = decomp.solve(problem, decomp.ProgressiveHedging(bundle_size=1 + seed % 2))
    assert hedged.objective - 0.05 <= plain.objective <= hedged.bound + 0.05


@pytest.mark.parametrize("seed", range(48))
def test_every_method_agrees_on_voyage_details(seed):
    problem = tramp(detailed_instance(seed))
    plain = decomp.solve(problem, decomp.Extensive("arc", reductions=[]), gap=1e-7)
    reduced = decomp.Extensive("arc", SAFE_REDUCTIONS[seed % len(SAFE_REDUCTIONS)])
    for method in ("lshaped", "extensive", reduced):
        result = decomp.solve(problem, method, gap=1e-6)
        assert result.status == plain.status
        assert (result.objective or 0) == pytest.approx(plain.objective or 0, rel=2e-6, abs=0.05)
    other = decomp.solve(problem, ("ph", "dual")[seed % 2], iteration_limit=10)
    if plain.status == "infeasible":
        assert other.objective is None
        assert "mandatory contract" in plain.notes[-1]
    else:
        assert other.objective - 0.05 <= plain.objective <= other.bound + 0.05
