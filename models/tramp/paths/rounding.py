"""Turns the LP's flows into a plan."""

import numpy as np

from decomp.core.linear_model import Floats, Ints
from decomp.core.problem import FeasibleCost
from decomp.methods.session import Session
from decomp.models.tramp.paths.columns import END, START
from decomp.models.tramp.paths.economy import Economy
from decomp.models.tramp.paths.restricted import Fractional
from decomp.models.tramp.paths.stops import SHIFT

# A move counts as this much flow at least, and a vessel's stopping short as this much.
_LEAST_FLOW, _STOPPING = 1e-4, 1e-9
# An exact value is for plans this close to the best, and within five times this of the bound.
_CLOSE, _ROUGH = 1e-3, 0.05


class Rounder:
    """Offers the run each new rounding that may beat its plan."""

    def __init__(self, session: Session, economy: Economy) -> None:
        self._session, self._economy, self._tried = session, economy, set[bytes]()

    def attempt(self, moves: Ints, solution: Fractional, bound: float, lp_gap: float) -> None:
        monitor = self._session.monitor
        # While the LP is far from its bound its plans are poor, and poor plans are slow to value.
        is_rough = solution.cost - bound > _ROUGH * abs(bound) and monitor.plan is not None
        if solution.cost + is_rough * (solution.cost - bound) >= monitor.incumbent:
            return
        x, used = _rounded(self._economy, moves, solution.flows)
        key, hope = x.round(6).tobytes(), solution.cost + solution.losses[used].sum() - lp_gap
        if hope >= monitor.incumbent or key in self._tried:
            return
        self._tried.add(key)
        cost = self._session.estimate(x)
        distance = max(cost - monitor.incumbent, (cost - monitor.bound) / 5)
        if isinstance(cost, FeasibleCost) and distance < _CLOSE * abs(cost):
            self._session.evaluate(x)


def _rounded(economy: Economy, moves: Ints, flows: Floats) -> tuple[Floats, Ints]:
    """Give one vessel after another the likeliest path that is left.

    Return the first stage, and the moves that it uses.
    """
    stops, network = economy.stops, economy.network
    order = np.argsort(-stops.days(moves[:, START]), kind="stable").tolist()
    order = [move for move in order if flows[move] > _LEAST_FLOW]
    left, vessels, taken = flows.copy(), stops.supply.copy(), set[int]()
    arcs, days, used = [], np.zeros(len(economy.is_mandatory) + 1), []
    table, contracts = moves.tolist(), stops.contracts.tolist()
    while vessels.any():
        paths = _widest_paths(table, order, left, contracts, taken)
        start = max(np.flatnonzero(vessels).tolist(), key=lambda s: paths.get(s, (0.0, []))[0])
        vessels[start] -= 1
        stop, twin, arrival = start, int(vessels[start]), start << SHIFT
        for move in paths.get(start, (0.0, []))[1]:
            if contracts[head := table[move][END] >> SHIFT] in taken:
                break
            days[contracts[stop]] = stops.days(np.array([arrival, table[move][START]])).mean()
            arcs.append(stops.twins[stop, head][twin])
            taken |= {contracts[head]} - {-1}
            stop, twin, arrival, left[move] = head, 0, table[move][END], left[move] - 1
            used.append(move)
        if not stops.is_final[stop]:
            final = np.flatnonzero(stops.is_final & (stops.classes == stops.classes[stop]))[0]
            days[contracts[stop]] = stops.days(np.array([arrival]))[0]
            arcs.append(stops.twins[stop, int(final)][twin])
    return network.point(np.array(arcs), days), np.array(used, dtype=np.int64)


def _widest_paths(
    table: list[list[int]], order: list[int], flows: Floats, contracts: list[int], taken: set[int]
) -> dict[int, tuple[float, list[int]]]:
    """Return for each stop the path from it with the greatest product of flows."""
    leaving: dict[int, list[tuple[int, float, list[int]]]] = {}
    for move in order:
        _, start, end = table[move]
        if contracts[end >> SHIFT] in taken or contracts[start >> SHIFT] in taken:
            continue
        odds, rest = (1.0 if contracts[end >> SHIFT] < 0 else _STOPPING), []
        for departure, own, path in leaving.get(end >> SHIFT, ()):
            if departure >= end and own > odds:
                odds, rest = own, path
        odds *= min(max(flows[move], _LEAST_FLOW), 1.0)
        leaving.setdefault(start >> SHIFT, []).append((start, odds, [move, *rest]))
    return {stop: max(path[1:] for path in paths) for stop, paths in leaving.items()}
