"""Draws scenarios from an instance's pool: spot cargoes, a fuel price and closed routes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from decomp.models.tramp.instance import Cargo, Instance, Scenario
from decomp.scenarios.sampling import categories, draw_from_pool
from decomp.scenarios.streams import stream

# A stream of its own, so that the cargoes drawn do not depend on what else is.
_CONDITIONS = 2**31


class Sampler:
    """What the pool has no odds for is taken from one of the instance's own scenarios."""

    def __init__(self, instance: Instance) -> None:
        assert instance.spot_pool is not None
        self._pool, self._listed = instance.spot_pool, instance.scenarios
        self._odds = np.array([cargo.availability for cargo in self._pool.cargoes])
        rows = (c.model_dump(by_alias=True, exclude={"availability"}) for c in self._pool.cargoes)
        self._cargoes = [Cargo.model_validate(row) for row in rows]
        self._weights = np.array([scenario.probability for scenario in self._listed])
        self._price_odds = np.array([price.probability for price in self._pool.fuel_prices])
        prices = any(scenario.fuel_usd_per_t is not None for scenario in self._listed)
        closures = any(scenario.closed_routes for scenario in self._listed)
        self._varying = {
            "fuel prices": prices or bool(self._pool.fuel_prices),
            "closures": closures or bool(self._pool.closures),
        }

    def describe(self) -> str:
        others = " and ".join(name for name, varies in self._varying.items() if varies)
        return f"a pool of {len(self._cargoes)} spot cargoes" + (f", with {others}" * bool(others))

    def draw(self, seed: int, streams: Sequence[Sequence[int]]) -> list[Scenario]:
        """Return one equally likely scenario for each stream."""
        scenarios = []
        for position in streams:
            picks = draw_from_pool(self._odds, self._pool.draws, seed, position)
            cargoes = [self._cargoes[pick] for pick in picks]
            conditions = self._conditions(seed, position) if any(self._varying.values()) else {}
            scenarios.append(
                Scenario.model_construct(
                    probability=1 / len(streams), spot_cargoes=cargoes, **conditions
                )
            )
        return scenarios

    def _conditions(self, seed: int, position: Sequence[int]) -> dict[str, Any]:
        pool = self._pool
        draws = stream(seed, *position, _CONDITIONS).random(2 + len(pool.closures))
        listed = self._listed[categories(self._weights, draws[:1])[0]]
        price = listed.fuel_usd_per_t
        if pool.fuel_prices:
            price = pool.fuel_prices[categories(self._price_odds, draws[1:2])[0]].usd_per_t
        own = [closure.route for closure in pool.closures]
        closed = [route for route in listed.closed_routes if route not in own]
        pairs = zip(pool.closures, draws[2:], strict=True)
        closed += [closure.route for closure, draw in pairs if draw < closure.probability]
        return {"fuel_usd_per_t": price, "closed_routes": tuple(closed)}


def without_spot_cargoes(instance: Instance) -> tuple[Scenario, str]:
    """Return one scenario whose plans are feasible in all, and say what it assumes."""
    pool, listed = instance.spot_pool, instance.scenarios
    odds = [(instance.fuel_price(scenario), scenario.probability) for scenario in listed]
    closed = [route for scenario in listed for route in scenario.closed_routes]
    if pool is not None:
        odds = [(price.usd_per_t, price.probability) for price in pool.fuel_prices] or odds
        closed += [closure.route for closure in pool.closures if closure.probability]
    prices, weights = np.array(odds).T
    mean = float(np.clip(weights @ prices / weights.sum(), prices.min(), prices.max()))
    routes = tuple(dict.fromkeys(closed))
    description = "planning with no spot cargoes"
    description += " at the mean fuel price" if prices.min() < prices.max() else ""
    description += f", without {' or '.join(routes)}" if routes else ""
    price = None if mean == instance.fuel_usd_per_t else mean
    scenario = Scenario(probability=1, spot_cargoes=[], fuel_usd_per_t=price, closed_routes=routes)
    return scenario, description
