"""The SCIP back end: SoPlex for LPs, and SCIP itself for MILPs. Both use one thread."""

import math

import numpy as np

from decomp.core.linear_model import Floats, Ints, LinearModel
from decomp.solvers.backend import USUAL, BackendModel, Profile, Solution, Strategy, Watcher

try:
    import pyscipopt
except ModuleNotFoundError:
    raise ImportError("PySCIPOpt is not installed; run pip install pyscipopt") from None

from decomp.solvers.scip_lp import Simplex
from decomp.solvers.scip_milp import solve_milp


class Model(BackendModel):
    """An LP keeps its basis. A MILP is loaded for each solve, as an idle SCIP holds megabytes."""

    def __init__(self, model: LinearModel, threads: int, profile: Profile) -> None:
        super().__init__(model, threads, profile)
        self._simplex = None if model.integer.any() else Simplex(model)

    def add_rows(self, matrix: Floats, lower: Floats, upper: Floats) -> None:
        super().add_rows(matrix, lower, upper)
        if self._simplex:
            self._simplex.add_rows(matrix, lower, upper)

    def delete_rows(self, rows: Ints) -> None:
        super().delete_rows(rows)
        if self._simplex:
            self._simplex.delete_rows(rows)

    def set_cost(self, columns: Ints, cost: Floats) -> None:
        super().set_cost(columns, cost)
        if self._simplex:
            self._simplex.set_cost(columns, cost)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        super().set_bounds(columns, lower, upper)
        if self._simplex:
            self._simplex.set_bounds(columns, lower, upper)

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        super().set_row_bounds(rows, lower, upper)
        if self._simplex and (np.isinf(lower) & np.isinf(upper)).any():
            # SoPlex cannot go on from a basis in which a free row binds.
            self._simplex = Simplex(self.model)
        elif self._simplex:
            self._simplex.set_row_bounds(rows, lower, upper)

    def solve(
        self,
        strategy: Strategy = USUAL,
        gap: float = 0.0,
        time_limit: float = math.inf,
        watcher: Watcher | None = None,
    ) -> Solution:
        model, self.incumbent = self.model, BackendModel.incumbent
        if (model.lower > model.upper).any() or (model.row_lower > model.row_upper).any():
            return Solution("infeasible", math.inf, math.inf)
        if self._simplex:
            return self._simplex.solve(strategy, time_limit, watcher)
        return solve_milp(model, self.profile, strategy, gap, time_limit, watcher, self._keep)

    @classmethod
    def version(cls) -> str:
        scip = pyscipopt.Model()
        return f"{scip.getMajorVersion()}.{scip.getMinorVersion()}.{scip.getTechVersion()}"

    def _keep(self, x: Floats) -> None:
        self.incumbent = x
