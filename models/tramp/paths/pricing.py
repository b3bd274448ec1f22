"""Bounds all vessels' paths at given prices, on ever finer grids of days."""

from dataclasses import dataclass

import numpy as np

from decomp.core.linear_model import Floats, Ints
from decomp.methods.session import Session
from decomp.models.tramp.paths import asking
from decomp.models.tramp.paths.asking import Prices
from decomp.models.tramp.paths.economy import Economy
from decomp.models.tramp.paths.grid import Grid
from decomp.models.tramp.paths.sweeps import Blocks
from decomp.models.tramp.paths.walks import Walks

_MOST_PIECES, _MOST_LEVELS = 3, 16


@dataclass(frozen=True, eq=False)
class Priced:
    """``bound`` is proven. ``estimate`` is what the same prices could prove at best.

    ``moves`` lie on cheap paths. ``grid`` holds every plan below the cutoff.
    """

    bound: float
    estimate: float
    moves: Ints
    grid: Grid


def price_paths(
    session: Session,
    economy: Economy,
    grid: Grid,
    prices: Prices,
    tolerance: float,
    most_points: int,
    cutoff: float = np.inf,
    narrows: bool = False,
) -> Priced:
    """Refine until the bound is within ``tolerance`` of the estimate, or the grid is too large.

    Only the best paths are followed closely, unless it ``narrows``: then all below the cutoff are.
    """
    supply, constant, tolls = grid.stops.supply, economy.constant(prices), economy.tolls(prices)
    # By start: the best real path, a bound on all, and a bound on those that were dropped.
    best, least, dropped = np.outer([np.inf, -np.inf, np.inf], np.ones(len(supply)))
    kept, moves = grid, [np.empty((0, 3), np.int64)]
    for level in range(_MOST_LEVELS):
        asked = grid.departures(), grid.size, prices
        costs = session.expectation(grid.size, asking.least_costs, *asked)
        blocks = Blocks(grid.table, costs, tolls[grid.arcs])
        real, relaxed = Walks(grid, blocks, False), Walks(grid, blocks, True)
        best = np.minimum(best, real.by_vessel)
        least = np.maximum(least, np.minimum(relaxed.by_vessel, dropped))
        if (room := cutoff - constant - supply @ least) <= 0 or np.isinf(least).any():
            break
        real.measure_from(np.where(best < np.inf, best, least))
        moves.append(real.moves(economy.most_moves, np.inf))
        if narrows or not level:
            relaxed.measure_from(least, room)
            kept, gains = relaxed.narrowed(real)
            grid, dropped = kept, np.minimum(dropped, least + room)
        if not narrows:
            bases = np.minimum(best - tolerance / supply.sum() / 2, least + economy.prohibitive)
            relaxed.measure_from(bases, 0.0)
            (grid, gains), dropped = relaxed.narrowed(real), np.minimum(dropped, bases)
        pieces = np.ceil(np.minimum(gains * economy.pickups / tolerance, _MOST_PIECES)).astype(np.int64)
        finer = grid.divided(pieces if pieces.max(initial=0) > 1 else 2 * grid.joined)
        if supply @ (best - least) <= tolerance or not len(grid.points) < len(finer.points) <= most_points:
            break
        grid = finer
    return Priced(constant + supply @ least, constant + supply @ best, np.vstack(moves[-2:]), kept)
