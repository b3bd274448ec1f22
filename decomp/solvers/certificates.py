"""Checks a solver's answers against a scaled model, with nothing but matrix products."""

import math
from typing import NamedTuple, SupportsFloat

import numpy as np

from decomp.core.linear_model import Floats
from decomp.core.tolerances import CANCELLED, FEASIBLE, NEARLY_FEASIBLE, ROUNDING, TRIFLING
from decomp.solvers.program import Program

_FAR = 1e5
_REACH = 4.0
_REPAIR_ENTRIES = 1_000_000


class DualBound(NamedTuple):
    """A bound and its parts. ``rounding`` is how much floating point may have moved it."""

    value: float
    duals: Floats
    reduced_costs: Floats
    column_part: float
    rounding: float


def loosest(program: Program) -> float:
    """Return the largest violation that a solution may have."""
    return FEASIBLE if program.is_strict else NEARLY_FEASIBLE


def rounding_margin(sizes: SupportsFloat, money: float) -> float:
    """Return what to take off a bound whose terms have this total size, unless it is trifling."""
    margin = ROUNDING * float(sizes)
    return margin if margin > TRIFLING * money else 0.0


def dual_bound(program: Program, duals: Floats, x: Floats | None) -> DualBound:
    """Return the Lagrangian bound of any duals (Neumaier and Shcherbina, 2004).

    Without ``x``, the solver's solution, costs are taken as zero, so that a positive bound proves
    infeasibility.
    """
    sides = np.where(duals > 0, program.row_lower, program.row_upper)
    useless = np.isinf(sides)
    sides[useless], duals = 0.0, np.where(useless, 0.0, duals)
    prices, sizes = program.prices(duals)
    if x is None:
        reduced, constant = -prices, 0.0
    else:
        reduced, constant = program.cost - prices, program.offset
        sizes += np.abs(program.cost)
    ends = np.where(reduced > 0, program.lower, program.upper)
    far = (np.abs(ends) > _FAR).nonzero()[0]
    if len(far):
        # No floating-point duals cancel exactly, so a column without a near bound gets one.
        slips = np.abs(reduced[far])
        floor = 0.0 if x is None else program.least_cost / 10
        far = far[slips <= CANCELLED * (sizes[far] + floor)]
        reach = _REACH * (1.0 if x is None else np.maximum(np.abs(x[far]), 1.0))
        ends[far] = np.copysign(reach, ends[far]).clip(program.lower[far], program.upper[far])
    column_part = constant + float(reduced @ ends)
    reduced[far] = 0.0
    if not column_part > -math.inf:
        return DualBound(-math.inf, duals, reduced, -math.inf, 0.0)
    size = float(sizes @ np.abs(ends) + np.abs(duals) @ np.abs(sides))
    column_part -= rounding_margin(size, program.least_cost)
    rounding = ROUNDING * size
    return DualBound(column_part + float(duals @ sides), duals, reduced, column_part, rounding)


def repaired_bound(program: Program, duals: Floats, x: Floats | None) -> DualBound:
    """Return the best bound of duals near these: without specks, or cancelling more exactly."""
    specks = np.abs(duals) <= 1e-13 * np.abs(duals).max(initial=0.0)
    cleaned = dual_bound(program, np.where(specks, 0.0, duals), x)
    bounds = [cleaned, dual_bound(program, _without_specks(duals), x)]
    rows, reduced = cleaned.duals.nonzero()[0], cleaned.reduced_costs
    ends = np.where(reduced > 0, program.lower, program.upper)
    loose = np.abs(ends) > _FAR if x is None else x != ends
    if x is not None:
        loose &= (reduced != 0) | ((program.lower < x) & (x < program.upper))
    if 0 < len(rows) * loose.sum() <= _REPAIR_ENTRIES:
        # Each dual changes by a share of itself, so that signs and zeros are kept.
        terms = program.model().matrix[rows][:, loose].toarray().T * cleaned.duals[rows]
        sizes = np.maximum(np.abs(terms).sum(axis=1), 1e-300)
        shares = np.linalg.lstsq(
            terms / sizes[:, None], np.clip(reduced[loose], -sizes, sizes) / sizes, rcond=None
        )[0]
        shifted = cleaned.duals.copy()
        shifted[rows] *= np.where(shares > 1e-9 - 1, 1 + shares, 0.0)
        bounds.append(dual_bound(program, shifted, x))
    return max(bounds, key=lambda bound: bound.value)


def infeasibility_proof(program: Program, ray: Floats) -> DualBound | None:
    """Return Farkas's proof if the ray gives one by more than the data's own rounding."""
    if not (largest := np.abs(ray).max(initial=0.0)) > 0 or not math.isfinite(largest):
        return None
    for bound_of in (dual_bound, repaired_bound):
        proof = bound_of(program, ray / largest, None)
        if proof.value > 1e-10 + 100 * proof.rounding:
            return proof
    return None


def violation(program: Program, x: Floats) -> float:
    """Return by how much a point within its bounds misses the rows, beyond rounding."""
    values, sizes = program.activities(x)
    misses = np.maximum(program.row_lower - values, values - program.row_upper)
    return float((misses - 100 * ROUNDING * sizes).max(initial=0.0))


def keeps_rows(program: Program, direction: Floats) -> bool:
    """Whether going on for ever in a direction breaks no row."""
    values, sizes = program.activities(direction)
    falls, rises = values < -CANCELLED * sizes, values > CANCELLED * sizes
    return not (
        np.isfinite(program.row_lower[falls]).any() or np.isfinite(program.row_upper[rises]).any()
    )


def improving_ray(program: Program, direction: Floats) -> Floats | None:
    """Return the direction, or a cleaner one, if it lowers the cost for ever."""
    direction = direction.clip(cone(program.lower, -np.inf), cone(program.upper, np.inf))
    for ray in (_without_specks(direction), direction):
        falls = program.cost @ ray < -100 * CANCELLED * (np.abs(program.cost) @ np.abs(ray))
        if falls and keeps_rows(program, ray):
            return ray
    return None


def cone(bounds: Floats, endless: float) -> Floats:
    """Return the bounds on a direction: 0 where there is a bound, else ``endless``."""
    return np.where(np.isfinite(bounds), 0.0, endless)


def _without_specks(values: Floats) -> Floats:
    return np.where(np.abs(values) <= 1e-10 * np.abs(values).max(initial=0.0), 0.0, values)
