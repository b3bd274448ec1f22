"""The best schedule for a given plan in one scenario."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from decomp.core.linear_model import Floats
from decomp.models.tramp.instance import Cargo
from decomp.models.tramp.plan import TrampPlan
from decomp.models.tramp.segments.engine import Engine
from decomp.models.tramp.segments.packing import time_legs
from decomp.models.tramp.segments.tables import Columns, Task
from decomp.models.tramp.segments.voyages import Voyages

PLAN_SLACK = 1e-6
"""Days by which a plan may miss a window."""


class Itinerary:
    """A plan as arcs with fixed days. It does not depend on the scenarios it was made for."""

    def __init__(self, voyages: Voyages, plan: TrampPlan) -> None:
        instance, ports, horizon = voyages.instance, voyages.ports, voyages.instance.horizon_days
        contracts = {cargo.id: cargo for cargo in instance.contract_cargoes}
        self._voyages = voyages
        self.revenue = sum(contracts[line["cargo"]].revenue_usd for line in plan)
        self.fault = next(filter(None, (_window_fault(contracts[p["cargo"]], p) for p in plan)), "")
        # Per arc: its vessel, the contract it starts with and the one it leads to.
        self._ends: list[tuple[str, Cargo | None, Cargo | None]] = []
        arcs: list[tuple[int, ...]] = []
        windows = []
        for vessel in instance.vessels:
            lines = sorted(
                (p for p in plan if p["vessel"] == vessel.name), key=lambda p: p["pickup_day"]
            )
            stops = [None, *(contracts[line["cargo"]] for line in lines), None]
            days = [min(vessel.available_day, horizon), *(p["pickup_day"] for p in lines), horizon]
            for tail, head, start, end in zip(stops, stops[1:], days, days[1:], strict=False):
                load, unload = (
                    (tail.origin, tail.destination) if tail else (vessel.port, vessel.port)
                )
                target = ports[head.origin] if head else voyages.anywhere
                arcs.append(
                    (voyages.kinds[vessel.type], len(arcs), ports[load], ports[unload], target)
                )
                windows.append((start, start, end, end))
                self._ends.append((vessel.name, tail, head))
        self._arcs = np.array(arcs, dtype=np.int64)
        self._windows = np.array(windows, dtype=float)

    def pack(self, engine: Engine, spots: Floats, arcs: int | None = None) -> tuple[float, Columns]:
        """Return the least recourse cost and its packing, of the first ``arcs`` arcs if given."""
        chosen = np.arange(len(self._arcs) if arcs is None else arcs)
        cost, _, best = engine.pack(self._task(spots), chosen, np.zeros((len(self._arcs), 4)))
        return cost, best

    def explain(self, engine: Engine, spots: Floats) -> str:
        """Name the first cargo at which an infeasible plan fails."""
        counts = range(1, len(self._arcs) + 1)
        arc = next(count for count in counts if self.pack(engine, spots, count)[0] == np.inf) - 1
        vessel, tail, head = self._ends[arc]
        start, end = self._windows[arc, 1:3]
        if head is None:
            assert tail is not None
            cargo = f"cargo {tail.id}, picked up on day {start:g},"
            return f"{vessel} cannot deliver {cargo} by day {end:g}"
        origin = f"picking up {tail.id} on day {start:g}" if tail else f"its start on day {start:g}"
        return (
            f"{vessel} cannot reach cargo {head.id} in {head.origin} by day {end:g} after {origin}"
        )

    def schedule(
        self, engine: Engine, spots: Floats, cargoes: Sequence[Cargo], best: Columns
    ) -> dict[str, list[dict[str, Any]]]:
        """Return each vessel's voyages."""
        vessels = self._voyages.instance.vessels
        schedule: dict[str, list[dict[str, Any]]] = {vessel.name: [] for vessel in vessels}
        ports = {vessel.name: vessel.port for vessel in vessels}
        timed = time_legs(engine.fleet, self._task(spots), engine.work, best)
        for arc, index, spot, departure, days in timed.tolist():
            if (leg := self._voyages.legs[int(index)]) is None:
                continue
            vessel, cargo, _ = self._ends[int(arc)]
            cargo = cargoes[int(spot)] if spot >= 0 else cargo
            row, origin = leg.row, ports[vessel]
            ports[vessel] = row.destination if row.origin == origin else row.origin
            schedule[vessel].append(
                {
                    "cargo": cargo.id if cargo and leg.laden else None,
                    "from": origin,
                    "to": ports[vessel],
                    "route": row.route,
                    "nm": row.nm,
                    "depart_day": departure,
                    "arrive_day": departure + days,
                    "speed_kn": row.nm / days / 24,
                    "speed_weights": leg.curve.weights(days / row.nm),
                }
            )
        return schedule

    def _task(self, spots: Floats) -> Task:
        return Task(spots, self._arcs, self._windows, PLAN_SLACK)


def _window_fault(cargo: Cargo, line: dict[str, Any]) -> str:
    if cargo.earliest_day - PLAN_SLACK <= line["pickup_day"] <= cargo.latest_day + PLAN_SLACK:
        return ""
    window = f"{cargo.earliest_day:g} to {cargo.latest_day:g}"
    day = line["pickup_day"]
    return f"cargo {cargo.id} is picked up on day {day:g}, outside its window of {window}"
