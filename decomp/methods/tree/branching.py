"""Chooses how to divide a box."""

from collections.abc import Sequence

import numpy as np

from decomp.core.linear_model import Flags, Floats
from decomp.core.problem import Box, Split
from decomp.methods.tree.master import Master, Point

INTEGRALITY = 1e-6
_NARROWEST = 1e-9
_SPARE_STEPS = 10


def integral(box: Box, integer: Flags) -> Box:
    """Round integer columns' bounds inward; a split beside a fractional one changes nothing."""
    lower, upper, columns = box.lower.copy(), box.upper.copy(), np.flatnonzero(integer)
    lower[columns] = np.ceil(lower[columns] - INTEGRALITY) + 0.0
    upper[columns] = np.floor(upper[columns] + INTEGRALITY)
    return Box(lower, upper)


def fractional_split(x: Floats, integer: Flags, tolerance: float = INTEGRALITY) -> Split | None:
    """Split at the most fractional integer column; None if there is none."""
    distance = np.where(integer, np.abs(x - np.round(x)), 0.0)
    if distance.max(initial=0.0) <= tolerance:
        return None
    column = int(distance.argmax())
    return Split(column, np.floor(x[column]), np.ceil(x[column]))


def dive(master: Master, point: Point, integer: Flags, box: Box, cutoff: float) -> Floats | None:
    """Return an integer point of the master that may beat the cutoff, if rounding up finds one."""
    lower, upper = box.lower.copy(), box.upper.copy()
    found: Point | str = point
    # Rounding a column without an upper bound may go on for ever.
    for _ in range(2 * int(integer.sum()) + _SPARE_STEPS):
        if not (isinstance(found, Point) and found.objective < cutoff):
            break
        x = found.x
        fractions = np.where(integer & (np.abs(x - np.round(x)) > INTEGRALITY), x - np.floor(x), 0)
        if not fractions.any():
            break
        column = int(fractions.argmax())
        previous, lower[column] = lower[column], np.ceil(x[column])
        master.set_bounds(lower, upper)
        if isinstance(found := master.solve(np.inf), str):
            lower[column], upper[column] = previous, np.floor(x[column])
            master.set_bounds(lower, upper)
            found = master.solve(np.inf)
    else:
        found = "endless"
    master.set_bounds(box.lower, box.upper)
    return found.x if isinstance(found, Point) and found.objective < cutoff else None


def voted_split(
    votes: Sequence[Split], box: Box, units: Floats, quorum: float = 0.0
) -> Split | None:
    """Take the coordinate with the most weight, and the weighted median of its votes."""
    ballots: dict[int, list[Split]] = {}
    for vote in votes:
        lower, upper = box.lower[vote.coordinate], box.upper[vote.coordinate]
        speck = _NARROWEST * units[vote.coordinate]
        divides = lower + speck < vote.right and vote.left < upper - speck
        if (
            divides
            and vote.weight > 0
            and lower <= vote.left + speck
            and vote.right <= upper + speck
        ):
            ballots.setdefault(vote.coordinate, []).append(vote)
    if not ballots:
        return None
    winners = max(ballots.values(), key=lambda cast: sum(vote.weight for vote in cast))
    winners.sort(key=lambda vote: vote.left)
    weights = np.cumsum([vote.weight for vote in winners])
    if weights[-1] < quorum:
        return None
    return winners[int(np.searchsorted(weights, weights[-1] / 2))]


def fallback_split(
    position: Floats, integer: Flags, box: Box, root: Box, units: Floats
) -> Split | None:
    """Without votes: fix an integer column, else halve the widest range. None if all are points.

    A model that adds bounded coordinates is split in those alone, since they determine its
    recourse. Endless ones are split by votes only.
    """
    size = len(integer)
    free = np.flatnonzero(integer & (box.lower[:size] < box.upper[:size]))
    if len(free):
        column = int(free[np.abs(position[free]).argmax()])
        left = position[column] - (position[column] >= box.upper[column])
        return Split(column, left, left + 1)
    with np.errstate(invalid="ignore"):
        widths, whole = (box.upper - box.lower) / units, (root.upper - root.lower) / units
        shares = np.nan_to_num(widths / np.maximum(whole, _NARROWEST), nan=1.0)
    shares = np.where(np.isfinite(whole), shares, np.minimum(widths, 1.0))
    shares[np.isnan(position) | (widths <= 1e-7)] = 0.0
    is_added = np.arange(len(shares)) >= size
    shares[is_added if np.isinf(whole[size:]).all() else ~is_added] = 0.0
    if not shares.any():
        return None
    coordinate = int(shares.argmax())
    lower, upper, here = box.lower[coordinate], box.upper[coordinate], position[coordinate]
    margin = min((upper - lower) / 4, units[coordinate] + abs(here))
    middle = float(np.clip(here, lower + margin, upper - margin))
    return Split(coordinate, middle, middle)


def halves(box: Box, split: Split) -> tuple[Box, Box]:
    upper, lower = box.upper.copy(), box.lower.copy()
    upper[split.coordinate] = max(split.left, box.lower[split.coordinate])
    lower[split.coordinate] = min(split.right, box.upper[split.coordinate])
    return Box(box.lower, upper), Box(lower, box.upper)
