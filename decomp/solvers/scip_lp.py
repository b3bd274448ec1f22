"""An LP in SCIP's LP interface, whose duals and rays no presolve of SCIP's has touched."""

import math
import time
from itertools import pairwise

import numpy as np
from pyscipopt import LP, SCIP_LPPARAM
from scipy import sparse

from decomp.core.linear_model import Floats, Ints, LinearModel
from decomp.solvers.backend import Solution, Strategy, Watcher, compressed

# The LP interface has no callback and holds the GIL, so a solve pauses after so many pivots.
# Counting pivots rather than seconds keeps the answer the same on every run.
_PIVOTS_A_SLICE = 500
# A simplex that cycles has to fail rather than hang.
_PIVOTS_A_LINE, _LEAST_PIVOTS = 200, 10_000


class Simplex:
    def __init__(self, model: LinearModel) -> None:
        self._lp = LP()
        self._offset, self._infinity = model.offset, self._lp.infinity()
        self._lp.setIntParam(SCIP_LPPARAM.TIMING, 2)  # wall clock
        self._lp.setIntParam(SCIP_LPPARAM.LPITLIM, _PIVOTS_A_SLICE)
        # SoPlex's presolve loses the basis at a pause, and the ray of an infeasible LP.
        self._lp.setIntParam(SCIP_LPPARAM.PRESOLVING, 0)
        bounds = self._finite(model.lower), self._finite(model.upper)
        self._lp.addCols([[]] * model.num_columns, model.cost.tolist(), *bounds)
        self.add_rows(model.matrix, model.row_lower, model.row_upper)

    def add_rows(self, matrix: Floats | sparse.csr_array, lower: Floats, upper: Floats) -> None:
        starts, indices, values = compressed(matrix)
        entries = list(zip(indices.tolist(), values.tolist(), strict=True))
        if rows := [entries[first:end] for first, end in pairwise(starts.tolist())]:
            self._lp.addRows(rows, self._finite(lower), self._finite(upper))

    def delete_rows(self, rows: Ints) -> None:
        for row in rows[::-1].tolist():
            self._lp.delRows(row, row)

    def set_cost(self, columns: Ints, cost: Floats) -> None:
        for change in zip(columns.tolist(), cost.tolist(), strict=True):
            self._lp.chgObj(*change)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        for change in zip(columns.tolist(), self._finite(lower), self._finite(upper), strict=True):
            self._lp.chgBound(*change)

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        for change in zip(rows.tolist(), self._finite(lower), self._finite(upper), strict=True):
            self._lp.chgSide(*change)

    def solve(self, strategy: Strategy, time_limit: float, watcher: Watcher | None) -> Solution:
        lp, end = self._lp, time.perf_counter() + time_limit
        for tolerance in (SCIP_LPPARAM.FEASTOL, SCIP_LPPARAM.DUALFEASTOL):
            lp.setRealParam(tolerance, 1e-10 if strategy.precise else 1e-7)
        pivots = _LEAST_PIVOTS + _PIVOTS_A_LINE * (lp.nrows() + lp.ncols())
        for _ in range(pivots // _PIVOTS_A_SLICE):
            if (left := end - time.perf_counter()) <= 0:
                return Solution("time_limit")
            if watcher and watcher(math.inf, -math.inf):
                return Solution("interrupted")
            lp.setRealParam(SCIP_LPPARAM.LPTILIM, min(left, self._infinity))
            try:
                objective = self._offset + lp.solve(dual=strategy.algorithm != "primal")
                if found := self._answer(objective):
                    return found
            except MemoryError:
                raise
            except Exception:  # PySCIPOpt raises no narrower class.
                break
            if lp.getNIterations() < _PIVOTS_A_SLICE:
                break
        return Solution("failed" if time.perf_counter() < end else "time_limit")

    def _answer(self, objective: float) -> Solution | None:
        lp = self._lp
        if lp.isOptimal():
            x, duals = np.array(lp.getPrimal()), np.array(lp.getDual(), dtype=float)
            return Solution("optimal", objective, objective, x, duals)
        if (ray := lp.getDualRay()) is not None:
            return Solution("infeasible", math.inf, math.inf, row_duals=np.array(ray, dtype=float))
        return None if lp.getPrimalRay() is None else Solution("unbounded")

    def _finite(self, values: Floats) -> list[float]:
        return list(values.clip(-self._infinity, self._infinity).tolist())
