"""Small random problems with the structures of the published ones."""

import numpy as np

from decomp import LinearModel, LinearProblem


def servers(seed, sites=4, clients=7, count=4, penalty=50.0, spare=0, is_integer=True):
    """Open sites, and assign the clients that turn up. Each site has a capacity and an overflow."""
    random = np.random.default_rng(seed)
    sizes, rents = random.integers(1, 12, (sites, clients)), random.integers(5, 20, sites)
    loads = np.kron(np.eye(sites), np.ones(clients)) * sizes.ravel()
    choices = np.pad(np.tile(np.eye(clients), sites), ((0, 0), (sites, sites)))
    matrix = np.vstack([np.hstack([-25 * np.eye(sites), loads, -np.eye(sites)]), choices])
    cost = np.concatenate([rents, -sizes.ravel(), np.full(sites, penalty)])
    kinds = np.repeat([0, 1, 2], [sites, sizes.size, sites])
    scenarios = [
        LinearModel.from_arrays(
            cost,
            matrix,
            np.append(np.full(sites, -np.inf), present),
            np.append(np.full(sites, spare), present),
            upper=np.where(kinds < 2, 1, np.inf),
            integer=kinds < 1 + is_integer,
        )
        for present in 1.0 * (random.random((count, clients)) < 0.7)
    ]
    return LinearProblem(scenarios, sites)


def knapsacks(seed, size=32, rows=10, count=3, is_integer=True):
    """A covering knapsack of many rows, which a small one in each scenario completes."""
    random = np.random.default_rng(seed)
    matrix = random.integers(1, 100, (rows + 2, size + 17))
    matrix[:rows, size:], matrix[rows:, :size] = 0, matrix[rows:, :size] // 4
    first, sides = random.integers(1, 100, size), matrix.sum(axis=1) * 3 // 4
    integer = np.arange(size + 17) < size + 17 * is_integer
    scenarios = [
        LinearModel.from_arrays(np.append(first, own), matrix, sides, upper=1, integer=integer)
        for own in random.integers(1, 100, (count, 17))
    ]
    return LinearProblem(scenarios, size)


def lots(seed, count=3):
    """Stock three products now, or pay for a set-up and make them later."""
    random, unit = np.random.default_rng(seed), np.eye(3)
    matrix = np.block([[unit + 0.5 * unit[::-1], unit, 0 * unit], [0 * unit, -unit, 60 * unit]])
    scenarios = [
        LinearModel.from_arrays(
            np.repeat([3, 2, 40], 3),
            matrix,
            np.append(demand, np.zeros(3)),
            upper=np.repeat([50, 60, 1], 3),
            integer=np.arange(9) >= 6,
        )
        for demand in random.integers(5, 50, (count, 3))
    ]
    return LinearProblem(scenarios, 3)


def network(seed, count=30, may_buy=True, odd=()):
    """Capacities, shipped to random demands at random costs. ``odd`` scenarios lose more."""
    random = np.random.default_rng(seed)
    supply = np.hstack([np.eye(3), -np.kron(np.eye(3), np.ones(4)), np.zeros((3, 4))])
    demand = np.hstack([np.zeros((4, 3)), np.tile(np.eye(4), 3), np.eye(4)])
    upper, base = np.append(np.full(15, np.inf), np.full(4, 99 * may_buy)), random.uniform(1, 9, 12)
    scenarios = [
        LinearModel.from_arrays(
            np.concatenate([[4, 5, 6], base * random.uniform(0.7, 1.3, 12), np.full(4, 30)]),
            np.vstack([supply, demand * (0.9 if scenario in odd else 1)]),
            np.append(np.zeros(3), random.uniform(5, 20, 4)),
            upper=upper,
        )
        for scenario in range(count)
    ]
    return LinearProblem(scenarios, 3)
