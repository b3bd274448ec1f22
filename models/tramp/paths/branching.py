"""Divides a region where its LP is undecided: acceptance, then class, order and day."""

import numpy as np

from decomp.core.linear_model import Floats, Ints
from decomp.models.tramp.paths.columns import END, START
from decomp.models.tramp.paths.regions import Region
from decomp.models.tramp.paths.stops import SHIFT

_UNDECIDED = 0.03
_LEAST_SPREAD_DAYS = 0.02


def halves_by_route(region: Region, sailed: Floats, stakes: Floats) -> tuple[Region, Region] | None:
    """``stakes`` say how much each contract matters. None if the arcs' flows are whole."""
    stops = region.stops
    visits = np.bincount(stops.ends[:, 0], sailed, len(stops.opens))
    is_cargo = stops.contracts >= 0
    accepted = np.bincount(stops.contracts[is_cargo], visits[is_cargo], len(stakes))
    if (contract := _most_undecided(np.where(region.forced, 1, accepted), stakes)) is not None:
        return region.accepting(contract), region.avoiding(stops.contracts == contract)
    stakes = np.append(stakes, 0.0)[stops.contracts]
    shares = visits / np.append(np.maximum(accepted, 1e-9), 1.0)[stops.contracts]
    if (stop := _most_undecided(shares * (visits > _UNDECIDED), stakes)) is not None:
        is_own = np.arange(len(visits)) == stop
        others = (stops.contracts == stops.contracts[stop]) & ~is_own
        return region.avoiding(others), region.avoiding(is_own)
    stakes = stakes[stops.ends[region.arcs]].sum(axis=1)
    if (place := _most_undecided(sailed[region.arcs], stakes)) is not None:
        return region.using(region.arcs[[place]]), region.without(region.arcs == region.arcs[place])
    return None


def _most_undecided(shares: Floats, stakes: Floats) -> int | None:
    doubts = np.minimum(shares, 1 - shares)
    scores = np.where(doubts > _UNDECIDED, doubts * stakes, 0.0)
    return int(scores.argmax()) if scores.any() else None


def halves_by_day(region: Region, moves: Ints, flows: Floats) -> tuple[Region, Region] | None:
    """Split at the point that most flow arrives after, while other flow leaves before it."""
    moves, flows = moves[flows > _UNDECIDED / 3], flows[flows > _UNDECIDED / 3]
    arrivals, departures = moves[:, END], moves[:, START]
    late, early = np.nonzero(
        (arrivals[:, None] >> SHIFT == departures >> SHIFT) & (arrivals[:, None] > departures + 1)
    )
    days = region.stops.days(arrivals[late]) - region.stops.days(departures[early])
    scores = days * np.minimum(flows[late], flows[early])
    if scores.max(initial=0.0) < _LEAST_SPREAD_DAYS * _UNDECIDED:
        return None
    pair = scores.argmax()
    point = int(arrivals[late[pair]] + departures[early[pair]]) // 2
    return region.on_side(point, False), region.on_side(point, True)
