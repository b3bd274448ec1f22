"""Labelling with dominance against a list of every route."""

import numpy as np
import pytest

from decomp.models.tramp.segments import frontier, pricing
from decomp.models.tramp.segments import tables as t
from decomp.models.tramp.segments.engine import Engine
from tests.tramp.segment_truth import draw, routes, separate_costs

SEEDS = range(16)


@pytest.fixture
def price(monkeypatch):
    """Run the pricing's source as Python: only kernels can call it compiled."""
    for module in (pricing, frontier):
        for name, function in list(vars(module).items()):
            if hasattr(function, "py_func"):
                monkeypatch.setattr(module, name, function.py_func)

    def run(fleet, task, terms, prices, margin):
        work = t.new_scratch(fleet, len(task.spots), 4000, 2000)
        work.steps_left[0], work.prices[:], terms[:, t.CEILING] = 10**7, prices, np.inf
        arcs = np.arange(len(task.arcs))
        pricing.price_arcs(fleet, task, work, arcs, terms, fleet.fuel_price, 1.0, margin)
        count, values, paths = work.columns
        found = zip(values[: count[0]], (path[1 : path[0] + 1] for path in paths), strict=False)
        return {
            (row[t.ARC], tuple(path[2:-1:3]), tuple(np.delete(path, np.s_[2:-1:3]))): row[t.PRICED]
            for row, path in found
        }

    return run


def truth(fleet, task, terms, prices, arc):
    listed = routes(fleet, task, arc)
    costs = separate_costs(fleet, task, terms, listed)
    return {r: c + prices[list(r.cargoes)].sum() for r, c in zip(listed, costs, strict=True)}


def test_dominance_keeps_every_route_within_the_margin(price):
    dropped = 0
    for seed in SEEDS:
        fleet, task, terms = draw(seed, arcs=1, spots=6)
        prices = np.random.default_rng(seed).uniform(0, 25, 6)
        costs = truth(fleet, task, terms, prices, 0)
        least = min(costs.values())
        assert price(fleet, task, terms, prices, np.inf) == pytest.approx(costs)
        near = price(fleet, task, terms, prices, 8.0)
        assert {route for route, cost in costs.items() if cost < least + 8} <= set(near)
        dropped += len(costs) - len(near)
        ((route, cost),) = price(fleet, task, terms, prices, 0.0).items()
        assert [cost, costs[route], terms[0, t.LEAST]] == pytest.approx([least] * 3)
    assert dropped > 100


def test_arcs_that_share_their_labels_get_their_own_answers(price):
    for seed in SEEDS[:8]:
        fleet, task, terms = draw(seed, arcs=3, spots=5)
        task.arcs[:, : t.NEXT_PORT] = task.arcs[0, : t.NEXT_PORT]
        task.windows[:, : t.END_FROM] = task.windows[0, : t.END_FROM]
        terms[:2, t.START_PRICE] = terms[0, t.START_PRICE]
        price(fleet, task, terms, np.zeros(5), 0.0)
        least = [min(truth(fleet, task, terms, np.zeros(5), arc).values()) for arc in range(3)]
        assert terms[:, t.LEAST] == pytest.approx(least)


def test_the_compiled_pricing_finds_the_cheapest_route():
    for seed in SEEDS:
        fleet, task, terms = draw(100 + seed, arcs=1, spots=6)
        least = min(truth(fleet, task, terms, np.zeros(6), 0).values())
        # On one arc, the packing's LP is the pricing problem.
        assert Engine(fleet, 6).pack(task, np.arange(1), terms)[:2] == pytest.approx((least, least))
