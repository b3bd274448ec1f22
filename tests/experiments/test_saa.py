import numpy as np
import pytest
from scipy import stats

import decomp
from decomp.experiments.estimates import difference, estimate, shifted_geometric_mean
from tests.smps import toy
from tests.support import newsvendor

UNIFORM = toy.stoch("INDEP UNIFORM", " RHS DEMAND 0 SECOND 90")
MAXIMISING = (
    toy.CORE.replace("ROWS", "OBJSENSE MAX\nROWS")
    .replace("  1.0   BUDGET", " -1.0   BUDGET")
    .replace("-3.0", " 3.0")
)


def true_profit(order):
    return 3 * (order - order**2 / 180) - order


def test_intervals_match_scipy():
    one, other = [1.0, 4.0, 2.5, 7.0], [0.5, 0.7, 3.0, -1.0, 2.0, 2.2]
    found = estimate(one, 0.9)
    assert (found.low, found.high) == pytest.approx(
        stats.ttest_1samp(one, 0).confidence_interval(0.9)
    )
    gap = difference(found, estimate(other, 0.9), 0.9)
    assert (gap.low, gap.high) == pytest.approx(
        stats.ttest_ind(one, other, equal_var=False).confidence_interval(0.9)
    )
    assert shifted_geometric_mean([0, 3]) == pytest.approx(1)


@pytest.mark.parametrize("sign", [1, -1], ids=["maximise", "minimise"])
@pytest.mark.slow
def test_coverage_where_the_optimum_is_known(sign):
    problem = decomp.load(toy.write(MAXIMISING if sign > 0 else toy.CORE, stoch=UNIFORM))
    optimum, runs = true_profit(60), 60
    values_held = optima_held = gaps_held = 0
    for seed in range(runs):
        found = decomp.saa(
            problem, "extensive", decomp.Sampling(4, 6, 25, seed, confidence=0.8, wait_and_see=0)
        )
        profit = true_profit(found.plan["ORDER"])
        values_held += found.pessimistic.low <= sign * profit <= found.pessimistic.high
        optima_held += max(sign * found.optimistic.low, sign * found.optimistic.high) >= optimum
        gaps_held += found.gap.high >= optimum - profit
        assert found.gap.mean == pytest.approx(
            sign * (found.optimistic.mean - found.pessimistic.mean)
        )
    # Intervals that were too wide would fail this as surely as narrow ones.
    assert stats.binomtest(values_held, runs, 0.8).pvalue > 0.01
    assert min(optima_held, gaps_held) >= stats.binom.ppf(0.01, runs, 0.9)


def test_the_optimistic_bound_uses_proven_bounds(case):
    sampling = decomp.Sampling(3, 3, 10, wait_and_see=0)
    found = decomp.saa(decomp.load(case), sampling=sampling, time_limit=0)
    assert found.optimistic.mean == pytest.approx(np.mean([s["bound"] for s in found.replications]))
    assert all(solve["bound"] > 1.5 * solve["objective"] for solve in found.replications)


def test_the_winner_is_valued_on_other_scenarios(case):
    found = decomp.saa(decomp.load(case), sampling=decomp.Sampling(6, 2, 30, wait_and_see=5))
    assert found.same_sample.mean == max(each["value"] for each in found.candidates)
    assert found.pessimistic.mean != found.same_sample.mean
    assert found.pessimistic.mean == pytest.approx(found.measures["margin_usd"])
    assert found.evpi.mean >= -1e-4 * found.pessimistic.mean
    assert found.vss_baseline == "planning with no spot cargoes"


def test_an_infeasible_plan_is_reported_and_never_chosen():
    problem = newsvendor([10, 50], [0.7, 0.3], must_serve=True)
    found = decomp.saa(problem, sampling=decomp.Sampling(12, 2))
    assert found.plan == pytest.approx({"x0": 50})
    assert sorted(each["infeasible"] for each in found.candidates) == [0, 1]
    assert "1 of 2 plans are infeasible" in found.notes[0]
    assert found.vss is None
    assert "VSS is infinite" in found.notes[1]


def test_no_bound_when_every_plan_fails():
    found = decomp.saa(
        newsvendor([10, 50], [0.9999, 0.0001], must_serve=True), sampling=decomp.Sampling(2, 2)
    )
    assert (found.plan, found.pessimistic, found.gap) == (None, None, None)


def test_evpi_and_vss_worked_by_hand():
    found = decomp.saa(newsvendor([10, 30]), sampling=decomp.Sampling(10, 4))
    # Foresight earns 40, ordering 30 earns 30, and ordering the mean of 20 earns 25.
    assert (found.evpi.mean, found.vss.mean) == pytest.approx((10, 5))
