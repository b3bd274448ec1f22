"""One solve of a MILP by SCIP."""

import math
import time
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING
from pyscipopt.scip import Term

from decomp.core.linear_model import Floats, LinearModel
from decomp.solvers.backend import Profile, Solution, Status, Strategy, Watcher

_INFINITY = 1e20
_ENDINGS: dict[str, Status] = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "unbounded",
    "timelimit": "time_limit",
    "userinterrupt": "interrupted",
}
_EVENTS = (
    SCIP_EVENTTYPE.BESTSOLFOUND,
    SCIP_EVENTTYPE.PRESOLVEROUND,
    SCIP_EVENTTYPE.LPEVENT,
    SCIP_EVENTTYPE.NODESOLVED,
    SCIP_EVENTTYPE.DUALBOUNDIMPROVED,
)


def solve_milp(
    model: LinearModel,
    profile: Profile,
    strategy: Strategy,
    gap: float,
    time_limit: float,
    watcher: Watcher | None,
    keep: Callable[[Floats], None],
) -> Solution:
    """``keep`` is given each new incumbent of a watched solve."""
    end, scip = time.perf_counter() + time_limit, pyscipopt.Model()
    try:
        _configure(scip, profile, strategy, gap)
        columns = _load(scip, model)
        listener = _Listener(columns, watcher, keep) if watcher else None
        if listener:
            scip.includeEventhdlr(listener, "decomp", "reports progress")
        scip.setParam("limits/time", min(max(end - time.perf_counter(), 0.0), _INFINITY))
        scip.optimizeNogil()
        found = _solution(scip, columns)
    except MemoryError:
        raise
    except Exception:  # PySCIPOpt raises no narrower class.
        return Solution("failed")
    finally:
        # The listener and SCIP refer to each other, so the memory would wait for a collection.
        scip.free()
    if listener and listener.error:
        raise listener.error
    return found


def _configure(scip: Any, profile: Profile, strategy: Strategy, gap: float) -> None:
    scip.hideOutput()
    if profile != "general":
        scip.setHeuristics(SCIP_PARAMSETTING.FAST)
        scip.setSeparating(SCIP_PARAMSETTING.FAST)
        scip.setParams({"presolving/maxrestarts": 0, "misc/usesymmetry": 0})
    if not strategy.presolve:
        scip.setPresolve(SCIP_PARAMSETTING.OFF)
    scip.setParams(
        {
            "misc/catchctrlc": False,
            "limits/gap": gap,
            "limits/absgap": 1e-9,
            "numerics/feastol": 1e-9 if strategy.precise else 1e-7,
        }
    )


def _load(scip: Any, model: LinearModel) -> list[Any]:
    kinds = np.where(model.integer, "I", "C").tolist()
    data = zip(kinds, _finite(model.lower), _finite(model.upper), model.cost.tolist(), strict=True)
    columns = [scip.addVar("", *column) for column in data]
    scip.addObjoffset(model.offset)
    terms, matrix = [Term(column) for column in columns], model.matrix
    entries = [(terms[j], a) for j, a in zip(matrix.indices, matrix.data.tolist(), strict=True)]
    sides = _finite(model.row_lower), _finite(model.row_upper)
    for (first, end), lower, upper in zip(pairwise(matrix.indptr), *sides, strict=True):
        scip.addCons(pyscipopt.ExprCons(pyscipopt.Expr(dict(entries[first:end])), lower, upper))
    return columns


def _solution(scip: Any, columns: list[Any]) -> Solution:
    status = _ENDINGS.get(scip.getStatus(), "failed")
    if status == "infeasible":
        return Solution(status, math.inf, math.inf)
    if status in ("unbounded", "failed"):
        return Solution(status)
    bound, nodes = _unclipped(scip.getDualbound()), scip.getNTotalNodes()
    objective, x = _best(scip, columns) if scip.getNSols() else (math.inf, np.empty(0))
    return Solution(status, objective, bound, x, nodes=nodes)


def _best(scip: Any, columns: list[Any]) -> tuple[float, Floats]:
    best = scip.getBestSol()
    return scip.getSolObjVal(best), np.array([best[column] for column in columns])


class _Listener(pyscipopt.Eventhdlr):
    def __init__(
        self, columns: list[Any], watcher: Watcher, keep: Callable[[Floats], None]
    ) -> None:
        self.error: BaseException | None = None
        self._columns, self._watcher, self._keep = columns, watcher, keep
        self._objective = math.inf

    def eventinit(self) -> None:
        for event in _EVENTS:
            self.model.catchEvent(event, self)

    def eventexec(self, event: Any) -> None:
        scip = self.model
        try:
            if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
                self._objective, x = _best(scip, self._columns)
                self._keep(x)
            stops = self._watcher(self._objective, _unclipped(scip.getDualbound()))
        except BaseException as error:
            # PySCIPOpt would swallow it, even if it is Ctrl-C.
            self.error, stops = error, True
        # SCIP refuses an interrupt between presolving and solving; the next event repeats it.
        if stops and scip.getStage() != pyscipopt.SCIP_STAGE.INITSOLVE:
            scip.interruptSolve()


def _finite(values: Floats) -> list[float]:
    return list(values.clip(-_INFINITY, _INFINITY).tolist())


def _unclipped(value: float) -> float:
    return value if abs(value) < _INFINITY else math.copysign(math.inf, value)
