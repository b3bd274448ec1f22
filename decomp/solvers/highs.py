"""The HiGHS back end."""

import errno
import math
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import highspy
import numpy as np
from scipy import sparse

from decomp.errors import SolverError
from decomp.linear_model import Floats, Ints, LinearModel
from decomp.solvers.interface import (
    LoadedModel,
    Profile,
    Solution,
    SolverFailure,
    Status,
    Watcher,
    compressed,
)

_STATUS = highspy.HighsModelStatus
_ENDINGS: dict[Any, Status] = {
    _STATUS.kOptimal: "optimal",
    _STATUS.kInfeasible: "infeasible",
    _STATUS.kUnbounded: "unbounded",
    _STATUS.kTimeLimit: "time_limit",
    _STATUS.kInterrupt: "interrupted",
}
_FEASIBLE = 2
_COSTLY_OPTIONS = (
    "mip_heuristic_run_feasibility_jump",
    "mip_heuristic_run_rins",
    "mip_heuristic_run_rens",
    "mip_heuristic_run_root_reduced_cost",
    "mip_allow_restart",
    "mip_detect_symmetry",
)
_pool_threads = 1


def write_mps(model: LinearModel, path: Path, maximize: bool) -> None:
    """Write a model of costs; with ``maximize``, as the profits that they negate."""
    if maximize:
        model = replace(model, cost=0.0 - model.cost, offset=-model.offset)
    loaded = Model(model, 1, "general")
    if maximize:
        loaded._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    loaded.write(path)
    # HiGHS does not notice a full disk.
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 16, 0))
        if b"ENDATA" not in file.read():
            raise OSError(errno.ENOSPC, "the file came out incomplete")


def _int32(indices: Ints) -> Any:
    return np.asarray(indices, dtype=np.int32)


class Model(LoadedModel):
    def __init__(self, model: LinearModel, threads: int, profile: Profile) -> None:
        self._highs = cast(Any, highspy.Highs())
        self._threads = threads
        self._is_mip = bool(model.integer.any())
        self._offset = model.offset
        self._names = model.names
        self._set(output_flag=False, threads=threads, mip_abs_gap=1e-9, small_matrix_value=1e-12)
        if profile != "general":
            self._set(**dict.fromkeys(_COSTLY_OPTIONS, False))
        if profile == "tight":
            # On the tramp forms presolve and most heuristics cost more than they save.
            self._set(presolve="off", mip_heuristic_run_rens=True)
        starts, indices, values = compressed(model.matrix)
        self._check(
            self._highs.passModel(
                *(model.num_columns, model.num_rows, len(values)),
                *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)),
                *(model.offset, model.cost, model.lower, model.upper),
                *(model.row_lower, model.row_upper, _int32(starts), _int32(indices), values),
                model.integer.astype(np.int32),
            )
        )

    def add_rows(self, matrix: Floats | sparse.csr_array, lower: Floats, upper: Floats) -> None:
        starts, indices, values = compressed(matrix)
        self._check(
            self._highs.addRows(
                len(lower), lower, upper, len(values), _int32(starts), _int32(indices), values
            )
        )

    def delete_rows(self, rows: Ints) -> None:
        self._check(self._highs.deleteRows(len(rows), _int32(rows)))

    def set_cost(self, columns: Ints, cost: Floats) -> None:
        self._check(self._highs.changeColsCost(len(columns), _int32(columns), cost))

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._check(self._highs.changeColsBounds(len(columns), _int32(columns), lower, upper))

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        self._check(self._highs.changeRowsBounds(len(rows), _int32(rows), lower, upper))

    def solve(
        self, *, gap: float = 0.0, time_limit: float = math.inf, watcher: Watcher | None = None
    ) -> Solution:
        status = self._run(gap, time_limit, watcher)
        if status == _STATUS.kModelEmpty:
            return self._solve_without_columns()
        if status == _STATUS.kUnboundedOrInfeasible:
            return self._settle_unbounded_or_infeasible(time_limit)
        if status not in _ENDINGS:
            # A stale basis is the usual cause, so try once from scratch.
            self._highs.clearSolver()
            status = self._run(gap, time_limit, watcher)
        if status not in _ENDINGS:
            reason = self._highs.modelStatusToString(status)
            raise SolverFailure(f"HiGHS failed with status {reason!r}", self)
        return self._solution(_ENDINGS[status])

    def write(self, path: Path) -> None:
        for column, name in enumerate(self._names):
            self._highs.passColName(column, name)
        if self._highs.writeModel(str(path)) == highspy.HighsStatus.kError:
            raise SolverError(f"{path}: HiGHS could not write the model")

    def _run(self, gap: float, time_limit: float, watcher: Watcher | None) -> Any:
        global _pool_threads
        if _pool_threads != self._threads:
            # All instances share one thread pool, whose size is fixed until it is reset.
            highspy.Highs.resetGlobalScheduler(True)
            _pool_threads = self._threads
        # The LP clock adds up over runs; the MILP clock starts anew.
        spent = 0.0 if self._is_mip else self._highs.getRunTime()
        self._set(time_limit=spent + max(time_limit, 0.0), mip_rel_gap=gap)
        if watcher is None:
            self._highs.run()
            return self._highs.getModelStatus()

        def watch(event: Any) -> None:
            progress = (math.inf, -math.inf)
            if self._is_mip:
                progress = (event.data_out.mip_primal_bound, event.data_out.mip_dual_bound)
            event.interrupt(watcher(*progress))

        events = self._highs.cbMipInterrupt if self._is_mip else self._highs.cbSimplexInterrupt
        events.subscribe(watch)
        try:
            self._highs.run()
        finally:
            events.unsubscribe(watch)
        return self._highs.getModelStatus()

    def _solution(self, status: Status) -> Solution:
        if status in ("infeasible", "unbounded"):
            value = math.inf if status == "infeasible" else -math.inf
            return Solution(status, value, value)
        if self._is_mip:
            info = self._highs.getInfo()
            bound, nodes = info.mip_dual_bound, max(info.mip_node_count, 0)
            if not info.valid or info.mip_node_count < 0:
                bound = -math.inf
            if info.primal_solution_status != _FEASIBLE:
                return Solution(status, bound=bound, nodes=nodes)
            x = np.array(self._highs.getSolution().col_value)
            return Solution(status, info.objective_function_value, bound, x, nodes=nodes)
        if status != "optimal":
            return Solution(status)
        found, objective = self._highs.getSolution(), self._highs.getObjectiveValue()
        arrays = (np.array(found.col_value), np.array(found.row_dual), np.array(found.col_dual))
        return Solution(status, objective, objective, *arrays)

    def _solve_without_columns(self) -> Solution:
        lp = self._highs.getLp()
        if max(lp.row_lower_, default=0.0) > 1e-7 or min(lp.row_upper_, default=0.0) < -1e-7:
            return self._solution("infeasible")
        return Solution("optimal", self._offset, self._offset, row_duals=np.zeros(lp.num_row_))

    def _settle_unbounded_or_infeasible(self, time_limit: float) -> Solution:
        cost = np.array(self._highs.getLp().col_cost_)
        columns = np.arange(len(cost))
        self.set_cost(columns, np.zeros(len(cost)))
        status = self._run(0.0, time_limit, None)
        self.set_cost(columns, cost)
        if status == _STATUS.kTimeLimit:
            return Solution("time_limit")
        return self._solution("unbounded" if status == _STATUS.kOptimal else "infeasible")

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            self._check(self._highs.setOptionValue(name, value))

    def _check(self, status: Any) -> None:
        if status == highspy.HighsStatus.kError:
            raise SolverFailure("HiGHS rejected the model's data as out of range", self)
