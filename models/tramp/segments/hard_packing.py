"""The best packing that can be found: by search, else by a MILP, else by quicker labelling."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from decomp.compiled.jit import source_of
from decomp.core.linear_model import Floats, Ints, LinearModel
from decomp.core.matrices import sparse
from decomp.core.scaling import Units
from decomp.models.tramp.segments import tables as t
from decomp.models.tramp.segments.engine import Engine, SearchLimit
from decomp.models.tramp.segments.packing import EXACT, best_packing, list_near
from decomp.models.tramp.segments.relaxation import Demand
from decomp.models.tramp.segments.tables import Columns, Fleet, Task
from decomp.solvers import Solver

# Steps of the search: before a MILP is cheaper, and where there is none to turn to.
_PATIENCE, _LAST_PATIENCE = 3_000_000, 100_000_000
_FIRST_MARGIN, _LAST_MARGIN = 0.005, 1e3
_MOST_COLUMNS = 20_000


@dataclass(frozen=True, eq=False)
class Packing:
    """One column for each arc. Unless it ``is_exact``, ``cost`` is only known to be attainable."""

    cost: float
    relaxed_cost: float
    columns: Columns
    is_exact: bool


def pack(
    engine: Engine, fleet: Fleet, task: Task, arcs: Ints, terms: Floats, solver: Solver
) -> Packing:
    with suppress(SearchLimit):
        found = _pack(engine, fleet, task, arcs, terms, solver)
        if found.is_exact or found.cost < math.inf:
            return found
    for easier in (task._replace(rule=t.GREEDY), task._replace(spots=task.spots[:0])):
        with suppress(SearchLimit):
            if (found := _pack(engine, fleet, easier, arcs, terms, solver)).cost < math.inf:
                return replace(found, is_exact=False)
    return Packing(math.inf, -math.inf, t.new_columns(len(arcs), 0), False)


def _pack(
    engine: Engine, fleet: Fleet, task: Task, arcs: Ints, terms: Floats, solver: Solver
) -> Packing:
    best, rows = t.new_columns(len(arcs), len(task.spots)), np.empty((len(terms), 3), np.int64)
    demand = Demand(arcs, np.ones(len(terms)), np.empty((0, 2)), False, rows)
    # Under a stepped tax, days with a price make a segment's fuel a choice, which no column has.
    has_milp = not (len(fleet.kinks) and terms[arcs, t.START_PRICE : t.CEILING].any())
    patience = _PATIENCE if has_milp else _LAST_PATIENCE
    cost, bound, fuel_price, is_done = engine.run(
        lambda: best_packing(fleet, task, engine.work, engine.lp, demand, terms, best, patience)
    )
    found = Packing(cost, bound, best, is_done and task.rule == t.EXACT)
    if is_done or not has_milp:
        return found
    prices, margin, unit = engine.work.prices.copy(), 0.0, fleet.money_unit

    def listed() -> Columns:
        engine.work.prices[:] = prices
        list_near(fleet, task, engine.work, arcs, terms, fuel_price, margin)
        return engine.work.columns

    with suppress(SearchLimit):
        while found.cost - bound > margin + EXACT * unit:
            is_last = margin >= _LAST_MARGIN * unit
            margin = min(max(4 * margin, _FIRST_MARGIN * unit), found.cost - bound)
            if is_last or (columns := engine.run(listed)).size[0] > _MOST_COLUMNS:
                return found
            chosen = _choose(fleet, arcs, terms, columns, bound, solver)
            if not chosen.is_exact:
                return min(found, chosen, key=lambda packing: packing.cost)
            found = replace(chosen, is_exact=False) if chosen.cost < found.cost else found
        return replace(found, is_exact=task.rule == t.EXACT)
    return found


def _choose(
    fleet: Fleet, arcs: Ints, terms: Floats, columns: Columns, bound: float, solver: Solver
) -> Packing:
    """Return the best packing of these columns."""
    values, paths = columns.values[: columns.size[0]], columns.paths[: columns.size[0]]
    count, steps, own = len(values), len(fleet.kinks), values[:, t.ARC].astype(np.int64)
    days = (terms[own, t.START_PRICE : t.CEILING] * values[:, t.START : t.FUEL]).sum(axis=1)
    costs = values[:, t.MONEY] + days
    carrier, slot = np.nonzero(np.arange(3, paths.shape[1], 3) < paths[:, :1])
    cargoes, cargo = np.unique(paths[carrier, 3 + 3 * slot], return_inverse=True)
    places = np.append(np.unique(own, return_inverse=True)[1], len(arcs) + cargo), np.append(np.arange(count), carrier)
    uses = sparse.csr_array((np.ones(len(places[0])), places), (len(arcs) + len(cargoes), count + steps))
    taxed = sparse.csr_array(np.c_[np.tile(values[:, t.FUEL], (steps, 1)), -np.eye(steps)])
    model = LinearModel(
        np.append(costs + fleet.fuel_price * values[:, t.FUEL], fleet.kinks[:, 1]),
        np.zeros(count + steps),
        np.append(np.ones(count), np.full(steps, np.inf)),
        np.arange(count + steps) < count,
        sparse.csr_array(sparse.vstack([uses, taxed], format="csr")),
        np.append(np.ones(len(arcs)), np.full(len(cargoes) + steps, -np.inf)),
        np.append(np.ones(uses.shape[0]), fleet.kinks[:, 0]),
    )
    solution = solver.load(model, "small", Units.ones(model)).solve()
    picks, is_exact = np.flatnonzero(solution.x[:count] > 0.5), solution.status in ("optimal", "infeasible")
    if len(picks) != len(arcs):
        return Packing(math.inf, bound, columns, is_exact)
    bill = source_of(t.fuel_bill)(fleet, float(values[picks, t.FUEL].sum()))
    chosen = Columns(np.zeros(1, np.int64), values[picks], paths[picks])
    return Packing(float(costs[picks].sum()) + bill, bound, chosen, is_exact)
