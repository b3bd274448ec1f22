"""Capacity at 1 a unit, and whole trucks of 10 at 25 for any shortfall."""

import math

import numpy as np

import decomp


class Trucks(decomp.Subproblem):
    def __init__(self, demand):
        self.demand = demand

    def value(self, x):
        return 25 * max(math.ceil((self.demand - x[0] - 1e-6) / 10), 0)

    def cut(self, x, box):
        flat = decomp.Cut(Trucks.value(self, box.upper), np.zeros(1), local=True)
        return max(flat, sloped(self.demand), key=lambda cut: cut.at(x))

    def refine(self, x, box, value, tolerance):
        jump = self.demand - 10 * (value / 25 - 1)
        return decomp.Refinement(splits=[decomp.Split(0, jump - 2e-6, jump)])


class Capacity(decomp.Problem):
    demands = (23.5, 41.0, 64.9)
    probabilities = np.array([0.5, 0.25, 0.25])
    oracle = Trucks

    def first_stage(self):
        return decomp.LinearModel.from_arrays([1.0], upper=100)

    def subproblem(self, scenario, solver):
        return self.oracle(self.demands[scenario])


def sloped(demand):
    return decomp.Cut(2.5 * (demand - 1e-6), np.array([-2.5]))
