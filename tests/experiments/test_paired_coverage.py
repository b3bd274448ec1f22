"""The out-of-sample difference's interval, on problems whose truth is known."""

import numpy as np
import pytest

import decomp
from decomp.experiments.comparison import compare_replicated
from decomp.experiments.estimates import crossed, estimate
from decomp.methods.options import Options
from decomp.methods.settings import Extensive, LShaped
from decomp.parallel.tasks import TaskRunner
from decomp.parallel.team import Team
from tests.support import DATA, newsvendor

METHODS = {"extensive": Options(Extensive()), "cut short": Options(LShaped(), iteration_limit=1)}


def compared(problem, **sizes):
    found = compare_replicated(problem, METHODS, decomp.Sampling(**sizes), TaskRunner(Team()))
    return found.to_document()["methods"]


def true_cost(order):
    """Demand is uniform from 0 to 200."""
    stock = min(order, 200)
    return order - 3 * (stock - stock * stock / 400)


def test_the_interval_covers_the_newsvendors_true_difference():
    problem, covered = decomp.load(DATA / "newsvendor"), 0
    for seed in range(20):
        methods = compared(problem, replications=8, scenarios=10, reference=25, seed=seed)
        whole, short = (
            np.mean([true_cost(solve["plan"].get("X", 0)) for solve in m["saa"]["replications"]])
            for m in methods
        )
        interval = methods[1]["value_difference"]
        covered += interval["low"] <= short - whole <= interval["high"]
    # A 95% interval does worse than this in 1 of 400 sets of seeds.
    assert covered >= 16


def test_a_whole_distribution_adds_no_error():
    problem = newsvendor([10, 20, 30, 40], [0.4, 0.3, 0.2, 0.1])
    methods = compared(problem, replications=6, scenarios=3)
    whole, short = (
        np.array(
            [m["saa"]["candidates"][s["candidate"]]["value"] for s in m["saa"]["replications"]]
        )
        for m in methods
    )
    expected = estimate(short - whole, 0.95).standard_error
    assert methods[1]["value_difference"]["standard_error"] == pytest.approx(expected)
    assert expected > 0


@pytest.mark.parametrize(
    ("by_row", "by_column", "by_cell"), [(1, 0, 1), (0, 1, 1), (1, 2, 3), (0, 0, 1)]
)
def test_a_crossed_interval_has_its_level_whichever_error_rules(by_row, by_column, by_cell):
    normal = np.random.default_rng(1).standard_normal
    found = [
        crossed(by_row * normal((8, 1)) + by_column * normal(30) + by_cell * normal((8, 30)), 0.9)
        for _ in range(1500)
    ]
    assert 0.875 <= np.mean([each.low <= 0 <= each.high for each in found]) <= 0.97


def test_equal_plans_differ_by_exactly_nothing_and_one_pair_has_no_interval():
    assert crossed(np.zeros((3, 5)), 0.95) == decomp.Estimate(0, 0, 0, 0, 3)
    assert crossed([[1, 3]], 0.95) == decomp.Estimate(2, None, None, None, 1)
