"""Chooses where to cut. Cutting at the master's optimum alone zigzags."""

import math

import numpy as np

from decomp.core.linear_model import Floats, LinearModel
from decomp.core.problem import Box
from decomp.methods.tree.master import Master, Point


class Stabiliser:
    """No stabilisation, and the interface."""

    def propose(self, master: Master, point: Point, box: Box) -> Floats:
        """Return where to cut next; ``point.x`` itself if that is the choice."""
        return point.x

    def learn(self, x: Floats, cost: float) -> None:
        """Take note of the relaxation's cost at a point; infinite if it is infeasible."""


class TrustRegion(Stabiliser):
    """Solves the master again in a box around the best point (Linderoth and Wright's method)."""

    def __init__(self) -> None:
        self._centre: Floats | None = None
        self._cost = math.inf
        self._radius = math.nan
        self._promised = math.nan

    def propose(self, master: Master, point: Point, box: Box) -> Floats:
        self._promised = math.nan
        if self._centre is None:
            return point.x
        units = master.units
        distance = float((np.abs(point.x - self._centre) / units).max(initial=0.0))
        if math.isnan(self._radius):
            self._radius = 0.1 * max(
                min(distance, np.abs(self._centre / units).max(initial=0.0)), 1.0
            )
        if distance <= self._radius:
            return point.x
        lower, upper = box.lower[: len(point.x)], box.upper[: len(point.x)]
        centre = np.clip(self._centre, lower, upper)
        reach = self._radius * units
        master.set_bounds(np.maximum(lower, centre - reach), np.minimum(upper, centre + reach))
        near = master.solve(0.0)
        master.set_bounds(lower, upper)
        if isinstance(near, str):
            return point.x
        self._promised = self._cost - near.objective
        return near.x

    def learn(self, x: Floats, cost: float) -> None:
        if self._promised > 0 and math.isfinite(cost):
            achieved = (self._cost - cost) / self._promised
            self._radius *= 2.0 if achieved > 0.5 else 0.6 if achieved < -1 else 1.0
        if cost < self._cost:
            self._centre, self._cost = x, cost


def stabiliser(name: str, first: LinearModel) -> Stabiliser:
    if name == "auto":
        name = "none" if first.integer.any() else "trust-region"
    return {"trust-region": TrustRegion, "none": Stabiliser}[name]()
