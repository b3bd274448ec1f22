"""A back end on SciPy's solvers. It loads the model anew for each solve.

To use it as ``--solver scipy``, put it in a package whose pyproject.toml has:

    [project.entry-points."decomp.solvers"]
    scipy = "scipy_backend:SciPyModel"
"""

import math

import numpy as np
import scipy
from scipy import optimize, sparse

from decomp import BackendModel, Solution
from decomp.testing import check_backend

STATUSES = {0: "optimal", 1: "time_limit", 2: "infeasible", 3: "unbounded"}


class SciPyModel(BackendModel):
    @classmethod
    def version(cls):
        return scipy.__version__

    def solve(self, strategy=None, gap=0.0, time_limit=math.inf, watcher=None):
        model = self.model
        # linprog takes upper sides only, so a lower side becomes a negated row.
        sides = np.append(model.row_upper, -model.row_lower)
        used = np.isfinite(sides)
        found = optimize.linprog(
            model.cost,
            sparse.vstack([model.matrix, -model.matrix], "csr")[used],
            sides[used],
            bounds=np.column_stack([model.lower, model.upper]),
            integrality=model.integer,
            options={"time_limit": time_limit, "mip_rel_gap": gap},
        )
        status = STATUSES.get(found.status, "failed")
        if "unbounded or infeasible" in found.message:
            status = "unbounded"
        if found.x is None:
            return Solution(status, bound=math.inf if status == "infeasible" else -math.inf)
        objective = model.offset + found.fun
        if model.integer.any():
            bound = model.offset + found.get("mip_dual_bound", -math.inf)
            return Solution(status, objective, bound, found.x)
        duals = np.zeros(len(sides))
        duals[used] = found.ineqlin.marginals
        upper, lower = duals.reshape(2, -1)
        return Solution(status, objective, objective, found.x, row_duals=upper - lower)


if __name__ == "__main__":
    check_backend(SciPyModel)
    print("The back end conforms:", SciPyModel.probe())
