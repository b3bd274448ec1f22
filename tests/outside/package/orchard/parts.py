"""A method, a cut family and a solver."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, sparse

import decomp
from orchard.model import PRICE


@dataclass(frozen=True)
class Kelley(decomp.Method):
    """Cutting planes on a continuous first stage that has bounds and no rows."""

    name = "kelley"

    first_guess: float = decomp.setting(0.0, "where to cut first")

    def run(self, session):
        first, odds = session.first_stage, session.problem.probabilities
        x, rows, sides = np.full(first.num_columns, self.first_guess), [], []
        while True:
            session.evaluate(x)
            cuts = session.cuts(x)
            rows.append([*-(odds @ [cut.slopes for cut in cuts]), 1])
            sides.append(odds @ [cut.constant for cut in cuts])
            master = decomp.LinearModel.from_arrays(
                [*first.cost, 1],
                rows,
                sides,
                lower=[*first.lower, -np.inf],
                upper=[*first.upper, np.inf],
            )
            found = session.solver.load(replace(master, offset=first.offset)).solve()
            session.raise_bound(found.bound)
            session.end_iteration()
            x = found.x[:-1]


class SoldOut(decomp.CutFamily):
    """Markets earn no more than their mean demand, which in these tests is 25 crates."""

    def master_cuts(self, point):
        yield decomp.Cut(-PRICE * 25, np.zeros(1))


class Linprog(decomp.BackendModel):
    def solve(self, strategy=None, gap=0.0, time_limit=math.inf, watcher=None):
        model = self.model
        sides = np.append(model.row_upper, -model.row_lower)
        used, duals = np.isfinite(sides), np.zeros(len(sides))
        matrix = sparse.vstack([model.matrix, -model.matrix], "csr")[used]
        bounds = np.column_stack([model.lower, model.upper])
        found = optimize.linprog(model.cost, matrix, sides[used], bounds=bounds)
        if found.status:
            return decomp.Solution({2: "infeasible", 3: "unbounded"}.get(found.status, "failed"))
        duals[used] = found.ineqlin.marginals
        upper, lower = duals.reshape(2, -1)
        value = model.offset + found.fun
        return decomp.Solution("optimal", value, value, found.x, row_duals=upper - lower)
