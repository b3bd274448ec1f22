"""Birge and Louveaux's farmer, in Pyomo.

Run it as a script, or as `decomp solve examples/pyomo_farmer.py --set count=30`.
"""

import numpy as np
import pyomo.environ as pyo

import decomp

CROPS = ["wheat", "corn", "beets"]
PLANTING = {"wheat": 150, "corn": 230, "beets": 260}
MEAN_YIELD = {"wheat": 2.5, "corn": 3, "beets": 20}
FEED = {"wheat": 200, "corn": 240, "beets": 0}
SELLING = {"wheat": 170, "corn": 150, "beets": 36}
BUYING = {"wheat": 238, "corn": 210}


def farm(weather: float) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.acres = pyo.Var(CROPS, bounds=(0, 500))
    model.sold = pyo.Var(CROPS, within=pyo.NonNegativeReals)
    model.bought = pyo.Var(list(BUYING), within=pyo.NonNegativeReals)
    model.over_quota = pyo.Var(within=pyo.NonNegativeReals)
    model.land = pyo.Constraint(expr=sum(model.acres.values()) <= 500)
    model.quota = pyo.Constraint(expr=model.sold["beets"] <= 6000)
    model.balance = pyo.Constraint(CROPS)
    for crop in CROPS:
        harvest = weather * MEAN_YIELD[crop] * model.acres[crop]
        traded = model.bought[crop] if crop in BUYING else -model.over_quota
        model.balance[crop] = harvest + traded - model.sold[crop] >= FEED[crop]
    model.profit = pyo.Objective(
        expr=sum(SELLING[c] * model.sold[c] - PLANTING[c] * model.acres[c] for c in CROPS)
        - sum(price * model.bought[crop] for crop, price in BUYING.items())
        + 10 * model.over_quota,
        sense=pyo.maximize,
    )
    return model


def problem(count: int = 3) -> decomp.LinearProblem:
    weather = np.linspace(0.8, 1.2, count).tolist()
    return decomp.LinearProblem(lambda i: farm(weather[i]), ["acres"], count=count)


if __name__ == "__main__":
    result = decomp.solve(problem(), gap=1e-8)
    print(result.summary(), result.plan)
    assert np.isclose(result.objective, 108_390)
