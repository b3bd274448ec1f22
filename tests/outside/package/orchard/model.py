"""Pick apples at 1 a crate before the demand is known, and sell them at 3."""

import numpy as np
from matplotlib.figure import Figure

import decomp

PRICE = 3.0


class Market(decomp.Subproblem):
    def __init__(self, demand):
        self.demand = demand

    def value(self, x):
        return -PRICE * min(x[0], self.demand)

    def cut(self, x, box):
        slopes = np.array([-PRICE * (x[0] < self.demand)])
        return decomp.Cut(self.value(x) - slopes @ x, slopes)

    def describe_second_stage(self, x):
        return {"sold": float(min(x[0], self.demand))}


class Orchard(decomp.Problem):
    format_name = "orchard"

    def __init__(self, demands):
        self.demands = demands

    @property
    def probabilities(self):
        return np.full(len(self.demands), 1 / len(self.demands))

    def first_stage(self):
        return decomp.LinearModel.from_arrays([1], upper=100, names=["crates"])

    def subproblem(self, scenario, solver):
        return Market(self.demands[scenario])

    def to_document(self):
        return self.demands


def tables(problem, result):
    sold = [details["sold"] for details in result.scenario_details]
    yield decomp.Table("Apples", ["demand", "sold"], list(zip(problem.demands, sold, strict=True)))


def charts(problem, result, most):
    figure = Figure()
    figure.subplots().plot(problem.demands)
    yield decomp.Chart("Appetite for apples", figure)


FORMAT = decomp.ModelFormat(
    restore=Orchard,
    recognises=lambda path: path.suffix == ".apples",
    load=lambda path, settings: Orchard([float(word) for word in path.read_text().split()]),
    tables=tables,
    charts=charts,
)
