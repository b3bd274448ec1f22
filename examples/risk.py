"""A newsvendor orders less as the worst days weigh more."""

import numpy as np

import decomp
from decomp import CVaR

demands = np.random.default_rng(1).integers(0, 100, size=40)
days = [
    decomp.LinearModel.from_arrays(
        [1, -3], [[-1, 1]], row_upper=0, upper=[100, demand], names=["order", "sell"]
    )
    for demand in demands
]
plain = decomp.LinearProblem(days, ["order"])

orders = []
for weight in (0.1, 0.5, 0.9):
    result = decomp.solve(CVaR(weight, tail=0.2).apply(plain))
    plan = result.plan["plan"]
    costs = decomp.evaluate(plain, plan)
    orders.append(plan["order"])
    print(
        f"weight {weight}: order {plan['order']:.0f}, risk-adjusted cost {result.objective:.1f}, "
        f"mean {costs.objective:.1f}, worst {max(costs.scenario_values):.1f}"
    )
assert orders[0] > orders[1] > orders[2]
